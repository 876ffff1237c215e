//! Builds capture files field by field, as their specifications draw them, and reads them back.

use std::io::{self, Cursor, Read};

use mnascope::capture::{Batch, Error, Frame, Reader, Source};

pub const MICRO: u32 = 0xa1b2_c3d4;
pub const NANO: u32 = 0xa1b2_3c4d;
pub const MODIFIED: u32 = 0xa1b2_cd34;

/// A byte order, with the structures that can be written in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Little,
    Big,
}

impl Order {
    pub fn int(self, value: u64, bytes: usize) -> Vec<u8> {
        match self {
            Self::Little => value.to_le_bytes()[..bytes].to_vec(),
            Self::Big => value.to_be_bytes()[8 - bytes..].to_vec(),
        }
    }

    pub fn words(self, words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.int(word.into(), 4)).collect()
    }

    pub fn pcap_header(self, magic: u32, snap_length: u32, link: u32) -> Vec<u8> {
        let rest = self.words(&[0, 0, snap_length, link]);
        [self.words(&[magic]), self.int(2, 2), self.int(4, 2), rest].concat()
    }

    pub fn pcap_record(self, seconds: u32, fraction: u32, length: u32, data: &[u8]) -> Vec<u8> {
        [&self.words(&[seconds, fraction, data.len() as u32, length]), data].concat()
    }

    pub fn block(self, block_type: u32, parts: &[&[u8]]) -> Vec<u8> {
        let body = padded(&parts.concat());
        let length = body.len() as u32 + 12;
        [self.words(&[block_type, length]), body, self.words(&[length])].concat()
    }

    pub fn option(self, code: u64, value: &[u8]) -> Vec<u8> {
        [self.int(code, 2), self.int(value.len() as u64, 2), padded(value)].concat()
    }

    pub fn section(self) -> Vec<u8> {
        let magic = self.words(&[0x1a2b_3c4d]);
        self.block(0x0a0d_0d0a, &[&magic, &self.int(1, 2), &self.int(0, 2), &[0xff; 8]])
    }

    pub fn interface(self, link: u64, snap_length: u32, options: &[Vec<u8>]) -> Vec<u8> {
        self.block(
            1,
            &[&self.int(link, 2), &[0; 2], &self.words(&[snap_length]), &options.concat()],
        )
    }

    pub fn packet(self, interface: u32, ticks: u64, data: &[u8], options: &[Vec<u8>]) -> Vec<u8> {
        let length = data.len() as u32;
        let fields = self.words(&[interface, (ticks >> 32) as u32, ticks as u32, length, length]);
        self.block(6, &[&fields, &padded(data), &options.concat()])
    }

    /// Two interfaces and every kind of block that is a frame, among some that are not.
    pub fn every_block(self) -> Vec<u8> {
        let binary_clock = [self.option(9, &[0x80 | 10]), self.option(14, &self.int(1000, 8))];
        [
            self.section(),
            self.interface(1, 18, &[]),
            self.packet(0, 1_700_000_000_123_456, &[1; 17], &[]),
            self.block(0x7777, &[b"unknown"]),
            self.block(4, &[&[0; 4]]),
            self.interface(219, 0, &binary_clock),
            self.packet(1, 5 * 1024 + 256, &[2; 4], &[self.option(1, b"comment")]),
            self.block(3, &[&self.words(&[60]), &[3; 18]]),
            self.block(3, &[&self.words(&[15]), &[4; 15]]),
            self.block(2, &[&self.int(1, 2), &[0xff; 2], &self.words(&[0, 512, 5, 9]), &[5; 5]]),
            self.block(0xbad, &[&self.words(&[32473]), &[6; 8]]),
            self.block(0x4000_0bad, &[&self.words(&[32473]), &[7; 5]]),
            self.block(9, &[b"__REALTIME_TIMESTAMP=1500000\nMESSAGE=link up\n"]),
        ]
        .concat()
    }
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat()
}

/// A pcap file of `count` different packets, each taking 116 bytes.
pub fn pcap(count: u32) -> Vec<u8> {
    let order = Order::Little;
    let record = |n: u32| order.pcap_record(n, 0, 100, &n.to_be_bytes().repeat(25));
    order.pcap_header(MICRO, 65535, 1).into_iter().chain((1..=count).flat_map(record)).collect()
}

/// An owned frame. The time is as tshark prints it.
#[derive(Clone, Debug, PartialEq)]
pub struct Seen {
    pub number: u64,
    pub time: String,
    pub link: u16,
    pub length: u32,
    pub fcs_length: u8,
    pub data: Vec<u8>,
}

impl From<Frame<'_>> for Seen {
    fn from(frame: Frame<'_>) -> Self {
        Self {
            number: frame.number,
            time: frame.time.map(|time| time.to_string()).unwrap_or_default(),
            link: frame.link.0,
            length: frame.length,
            fcs_length: frame.fcs_length,
            data: frame.data.to_vec(),
        }
    }
}

/// Every frame, and the error that ended the reading, if one did.
pub fn drain(source: &mut impl Source) -> (Vec<Seen>, Option<Error>) {
    let (mut batch, mut frames) = (Batch::default(), Vec::new());
    let error = loop {
        match source.fill(&mut batch) {
            Ok(true) => frames.extend(batch.frames().map(Seen::from)),
            end => break end.err(),
        }
    };
    assert!(batch.is_empty() && !source.fill(&mut batch).unwrap(), "the end is final");
    (frames, error)
}

pub fn read_from(input: impl Read + Send + 'static) -> (Vec<Seen>, Option<Error>) {
    match Reader::new("test.pcap", input) {
        Ok(mut reader) => drain(&mut reader),
        Err(error) => (Vec::new(), Some(error)),
    }
}

pub fn read(bytes: &[u8]) -> (Vec<Seen>, Option<Error>) {
    read_from(Cursor::new(bytes.to_vec()))
}

#[track_caller]
pub fn frames(bytes: &[u8]) -> Vec<Seen> {
    let (frames, error) = read(bytes);
    assert!(error.is_none(), "{error:?}");
    frames
}

#[track_caller]
pub fn error(bytes: &[u8]) -> Error {
    read(bytes).1.expect("reading fails")
}

/// Yields a byte at a time, with an interruption before each.
pub struct Dribble {
    bytes: Cursor<Vec<u8>>,
    interrupted: bool,
}

impl Dribble {
    pub fn new(bytes: &[u8]) -> Self {
        Self { bytes: Cursor::new(bytes.to_vec()), interrupted: false }
    }
}

impl Read for Dribble {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupted = !self.interrupted;
        if self.interrupted {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.bytes.by_ref().take(1).read(buffer)
    }
}
