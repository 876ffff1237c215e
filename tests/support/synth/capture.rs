//! Packets, and captures of them.

use std::net::SocketAddr;

use mnascope::capture::{Frame, LinkType, PcapWriter, Timestamp, Writer};
use mnascope::wire::mpls::{ActionSpec, Encoding, NasSpec, PsmhSpec, Scope, StackBuilder};
use mnascope::wire::packet::{self, Datagram};

/// The UDP destination port of [`payload`].
pub const PAYLOAD_PORT: u16 = 50_001;
const FIRST_SECOND: i64 = 1_790_000_000;

pub fn stack() -> StackBuilder {
    StackBuilder::new(Encoding::Rfc9994)
}

pub fn action(opcode: u8) -> ActionSpec {
    ActionSpec::new(opcode)
}

/// A NAS of this many entries, with private-use opcode 115 throughout.
pub fn sized(scope: Scope, entries: usize) -> NasSpec {
    NasSpec::new(scope, vec![action(115); entries - 1])
}

/// A PSMH with this length field and one action.
pub fn psmh(opcode: u8, length: u32) -> Vec<u8> {
    PsmhSpec::new([action(opcode).ancillary(1..length)]).encode().unwrap()
}

pub fn udp(source: &str, destination: &str, data: &[u8]) -> Vec<u8> {
    let parse = |text: &str| text.parse::<SocketAddr>().unwrap();
    Datagram::new(parse(source), parse(destination)).encode(data).unwrap()
}

/// A customer's IPv4 packet.
pub fn payload() -> Vec<u8> {
    udp("198.51.100.10:50000", "203.0.113.20:50001", b"synthetic mnascope traffic")
}

pub fn ethernet(ether_type: u16, payload: &[u8]) -> Vec<u8> {
    packet::ethernet([2, 0, 0, 0, 0, 1], [2, 0, 0, 0, 0, 100], ether_type, payload)
}

/// An Ethernet frame with this stack, then `post_stack`, then [`payload`].
pub fn labelled_with(stack: StackBuilder, post_stack: &[u8]) -> Vec<u8> {
    ethernet(packet::ETHER_TYPE_MPLS, &[&stack.encode().unwrap(), post_stack, &payload()].concat())
}

pub fn labelled(stack: StackBuilder) -> Vec<u8> {
    labelled_with(stack, &[])
}

/// The frame with this number. Frames are a millisecond apart.
pub fn frame(number: u64, link: LinkType, data: &[u8]) -> Frame<'_> {
    let mut frame = Frame::new(number, link, data);
    frame.time = Some(Timestamp {
        seconds: FIRST_SECOND + (number / 1000) as i64,
        nanoseconds: (number % 1000) as u32 * 1_000_000,
    });
    frame
}

#[derive(Clone, Debug)]
pub struct Capture {
    pub link: LinkType,
    pub packets: Vec<Vec<u8>>,
    pub snap_length: usize,
}

impl Capture {
    /// An Ethernet capture.
    pub fn of(packets: impl IntoIterator<Item = Vec<u8>>) -> Self {
        Self {
            link: LinkType::ETHERNET,
            packets: packets.into_iter().collect(),
            snap_length: usize::MAX,
        }
    }

    pub fn and(mut self, packets: impl IntoIterator<Item = Vec<u8>>) -> Self {
        self.packets.extend(packets);
        self
    }

    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        (1..).zip(&self.packets).map(|(number, data)| {
            let mut frame = frame(number, self.link, data);
            frame.data = &data[..data.len().min(self.snap_length)];
            frame
        })
    }

    pub fn pcap(&self) -> Vec<u8> {
        let mut writer = PcapWriter::new(Vec::new(), self.link).unwrap();
        self.frames().for_each(|frame| writer.write(&frame).unwrap());
        writer.finish().unwrap()
    }

    pub fn pcapng(&self) -> Vec<u8> {
        let mut writer = Writer::new(Vec::new()).unwrap();
        self.frames().for_each(|frame| writer.write(&frame).unwrap());
        writer.finish().unwrap()
    }
}
