//! Writes frames as pcapng or pcap, little-endian.

use std::io::{self, Write};

use super::format::pcap::MICROSECOND_MAGIC;
use super::format::pcapng::{
    BYTE_ORDER_MAGIC, END_OF_OPTIONS, ENHANCED_PACKET, EPB_FLAGS, FLAGS_FCS_SHIFT, IF_FCSLEN,
    IF_NAME, IF_TSRESOL, INTERFACE_DESCRIPTION, SECTION_HEADER,
};
use super::limits::{MAX_BLOCK_BYTES, MAX_INTERFACE_NAME_BYTES, MAX_PACKET_BYTES};
use super::{Frame, Interface, LinkType};

const SHB_USERAPPL: u16 = 4;

/// Writes pcapng with nanosecond times, and an interface for each interface, link type and FCS length met.
///
/// Each block is one write, so give it a buffered `W`.
#[derive(Debug)]
pub struct Writer<W: Write> {
    output: W,
    interfaces: Vec<(LinkType, u8, Option<Interface>)>,
    block: Block,
}

impl<W: Write> Writer<W> {
    /// Writes the section header.
    ///
    /// # Errors
    ///
    /// If `output` fails.
    pub fn new(mut output: W) -> io::Result<Self> {
        const VERSION_1_0: u32 = 1;
        const UNKNOWN_LENGTH: u32 = u32::MAX;
        let mut block = Block::default();
        block.start(
            SECTION_HEADER,
            &[BYTE_ORDER_MAGIC, VERSION_1_0, UNKNOWN_LENGTH, UNKNOWN_LENGTH],
        );
        block.option(SHB_USERAPPL, b"mnascope");
        block.option(END_OF_OPTIONS, &[]);
        output.write_all(block.finish()?)?;
        Ok(Self { output, interfaces: Vec::new(), block })
    }

    /// Appends a packet. One with no time, or a time before 1970, gets time 0. A frame that is
    /// [`LinkType::NOT_A_PACKET`] is left out.
    ///
    /// # Errors
    ///
    /// If the output fails, or the block would be past the 16 MiB that readers accept.
    pub fn write(&mut self, frame: &Frame<'_>) -> io::Result<()> {
        if frame.link == LinkType::NOT_A_PACKET {
            return Ok(());
        }
        let interface = self.interface(frame.link, frame.fcs_length, frame.interface)?;
        let time = frame.time.unwrap_or_default();
        let ticks = i128::from(time.seconds) * 1_000_000_000 + i128::from(time.nanoseconds);
        let ticks = ticks.clamp(0, u64::MAX.into());
        let (high, low, captured) = ((ticks >> 32) as u32, ticks as u32, frame.data.len() as u32);
        self.block.start(ENHANCED_PACKET, &[interface, high, low, captured, frame.length]);
        self.block.padded(frame.data);
        // Readers disagree on the unit of the interface's FCS length, but not on this one.
        let fcs_length = if frame.fcs_length < 16 { u32::from(frame.fcs_length) } else { 0 };
        let flags = fcs_length << FLAGS_FCS_SHIFT | frame.direction.map_or(0, |way| way as u32);
        if flags != 0 {
            self.block.option(EPB_FLAGS, &flags.to_le_bytes());
            self.block.option(END_OF_OPTIONS, &[]);
        }
        self.output.write_all(self.block.finish()?)
    }

    /// Flushes the output.
    ///
    /// # Errors
    ///
    /// If the output fails.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Flushes the output and returns it.
    ///
    /// # Errors
    ///
    /// If the output fails.
    pub fn finish(mut self) -> io::Result<W> {
        // libpcap refuses a file without an interface.
        if self.interfaces.is_empty() {
            self.interface(LinkType::ETHERNET, 0, None)?;
        }
        self.flush()?;
        Ok(self.output)
    }

    /// The number of the matching interface, which is described first if it is new.
    fn interface(
        &mut self,
        link: LinkType,
        fcs_length: u8,
        interface: Option<&Interface>,
    ) -> io::Result<u32> {
        const NO_SNAP_LENGTH: u32 = 0;
        const NANOSECONDS: u8 = 9;
        let is_same = |known: &(_, _, Option<_>)| {
            (known.0, known.1, known.2.as_ref()) == (link, fcs_length, interface)
        };
        if let Some(id) = self.interfaces.iter().position(is_same) {
            return Ok(id as u32);
        }
        self.block.start(INTERFACE_DESCRIPTION, &[link.0.into(), NO_SNAP_LENGTH]);
        if let Some(name) = interface.and_then(|interface| interface.name.as_deref()) {
            self.block.option(
                IF_NAME,
                &name.as_bytes()[..name.floor_char_boundary(MAX_INTERFACE_NAME_BYTES)],
            );
        }
        self.block.option(IF_TSRESOL, &[NANOSECONDS]);
        if fcs_length > 0 {
            self.block.option(IF_FCSLEN, &[fcs_length.saturating_mul(8)]);
        }
        self.block.option(END_OF_OPTIONS, &[]);
        self.output.write_all(self.block.finish()?)?;
        self.interfaces.push((link, fcs_length, interface.cloned()));
        Ok(self.interfaces.len() as u32 - 1)
    }
}

/// The pcapng block under construction.
#[derive(Debug, Default)]
struct Block(Vec<u8>);

impl Block {
    fn start(&mut self, block_type: u32, fields: &[u32]) {
        self.0.clear();
        for word in [block_type, 0].iter().chain(fields) {
            self.0.extend_from_slice(&word.to_le_bytes());
        }
    }

    fn padded(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn option(&mut self, code: u16, value: &[u8]) {
        self.0.extend_from_slice(&code.to_le_bytes());
        self.0.extend_from_slice(&(value.len() as u16).to_le_bytes());
        self.padded(value);
    }

    fn finish(&mut self) -> io::Result<&[u8]> {
        let length = self.0.len() + 4;
        if length > MAX_BLOCK_BYTES {
            return Err(refusal(format!("a block of {length} bytes is too large for pcapng")));
        }
        let length = (length as u32).to_le_bytes();
        self.0[4..8].copy_from_slice(&length);
        self.0.extend_from_slice(&length);
        Ok(&self.0)
    }
}

/// Writes classic pcap with microsecond times. Give it a buffered `W`.
#[derive(Debug)]
pub struct PcapWriter<W: Write> {
    output: W,
    link: LinkType,
}

impl<W: Write> PcapWriter<W> {
    /// Writes the file header. Every frame must be of type `link`.
    ///
    /// # Errors
    ///
    /// If `output` fails.
    pub fn new(mut output: W, link: LinkType) -> io::Result<Self> {
        const VERSION_2_4: u32 = 4 << 16 | 2;
        let header = [MICROSECOND_MAGIC, VERSION_2_4, 0, 0, MAX_PACKET_BYTES as u32, link.0.into()];
        output.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        Ok(Self { output, link })
    }

    /// Appends a packet. Its FCS length is not recorded, and one with no time gets time 0.
    ///
    /// # Errors
    ///
    /// If the output fails, or the frame has another link type or more than 256 KiB.
    pub fn write(&mut self, frame: &Frame<'_>) -> io::Result<()> {
        let captured = frame.data.len();
        if frame.link != self.link {
            return Err(refusal(format!(
                "a pcap file of {} cannot hold {}",
                self.link, frame.link
            )));
        }
        if captured > MAX_PACKET_BYTES {
            return Err(refusal(format!("a packet of {captured} bytes is too large for pcap")));
        }
        let time = frame.time.unwrap_or_default();
        let seconds = time.seconds.clamp(0, u32::MAX.into()) as u32;
        let header = [seconds, time.nanoseconds / 1000, captured as u32, frame.length];
        self.output.write_all(header.map(u32::to_le_bytes).as_flattened())?;
        self.output.write_all(frame.data)
    }

    /// Flushes the output and returns it.
    ///
    /// # Errors
    ///
    /// If the output fails.
    pub fn finish(mut self) -> io::Result<W> {
        self.output.flush()?;
        Ok(self.output)
    }
}

fn refusal(cause: String) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}
