//! A busy network's worth of traffic, the same for the same seed.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;

use mnascope::capture::{LinkType, PcapWriter, Writer};
use mnascope::wire::mpls::Scope::{self, Hbh, I2e, Select};
use mnascope::wire::mpls::{ActionSpec, NasSpec, PsmhSpec};
use mnascope::wire::packet::{ETHER_TYPE_IPV4, ETHER_TYPE_IPV6, ETHER_TYPE_MPLS};

use super::{Router, action, ethernet, frame, ip_packet, mapped_trace, stack, udp};

/// One stack in this many breaks a limit.
const FAULTY_ONE_IN: u32 = 25;
const TCP: u8 = 6;
const UDP: u8 = 17;

/// SplitMix64.
#[derive(Clone, Debug)]
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: u32) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((((mixed ^ mixed >> 31) >> 32) * u64::from(bound)) >> 32) as u32
    }
}

/// What to generate.
#[derive(Clone, Copy, Debug)]
pub struct Traffic {
    pub packets: u64,
    pub paths: u32,
    /// How many distinct stacks to draw from. With `None`, every packet has its own.
    pub stacks: Option<u32>,
}

impl Traffic {
    /// 40 paths and 4,000 stacks.
    pub fn typical(packets: u64) -> Self {
        Self { packets, paths: 40, stacks: Some(4000) }
    }

    /// Three to five labels, each popped by one hop.
    fn labels(path: u32) -> Vec<u32> {
        (0..3 + path % 3).map(|hop| 16_000 + 8 * path + hop).collect()
    }

    fn discovery(self) -> impl Iterator<Item = Vec<u8>> {
        (0..self.paths).flat_map(|path| {
            let router = |&label: &u32| Router {
                address: (0x0a00_0000 + label).to_be_bytes().into(),
                rld: 40,
                sizes: [9; 3],
                post_stack: Some((12, 60)),
                ..Router::roomy(0)
            };
            mapped_trace(
                &Self::labels(path),
                &Self::labels(path).iter().map(router).collect::<Vec<_>>(),
            )
        })
    }

    /// The traceroute of each path, then the packets in random order, as Ethernet frames.
    pub fn frames(self) -> impl Iterator<Item = Vec<u8>> {
        let (mut values, payload) =
            (Random(1), udp("198.51.100.10:50000", "203.0.113.20:50001", &[0; 40]));
        self.discovery().chain((0..self.packets).map(move |packet| {
            let kind = self.stacks.map_or(packet, |stacks| values.below(stacks).into());
            ethernet(ETHER_TYPE_MPLS, &[self.headers(kind, &mut values), payload.clone()].concat())
        }))
    }

    /// As [`Self::frames`], but with the packets of [`user_packet`]. A tenth of them have a NAS, and
    /// a fifth plain labels.
    pub fn mixed_frames(self) -> impl Iterator<Item = Vec<u8>> {
        let mut values = Random(1);
        self.discovery().chain((0..self.packets).map(move |packet| {
            let (ether_type, ip) = user_packet(&mut values);
            let headers = match values.below(10) {
                0 => {
                    let kind = self.stacks.map_or(packet, |stacks| values.below(stacks).into());
                    self.headers(kind, &mut values)
                }
                1 | 2 => stack().labels(Self::labels(values.below(self.paths))).encode().unwrap(),
                _ => return ethernet(ether_type, &ip),
            };
            ethernet(ETHER_TYPE_MPLS, &[headers, ip].concat())
        }))
    }

    /// The stack and PSMH of one kind of packet. `values` supplies what differs among its packets.
    fn headers(self, kind: u64, values: &mut Random) -> Vec<u8> {
        let mut layout = Random(kind.wrapping_mul(0x2545_f491_4f6c_dd1d));
        let labels = Self::labels(layout.below(self.paths));
        let [has_entropy, has_select, has_i2e, has_psmh] =
            [3, 3, 3, 8].map(|one_in| layout.below(one_in) == 0);
        let fault = (layout.below(FAULTY_ONE_IN) == 0).then(|| layout.below(2));
        let selected = layout.below(labels.len() as u32);
        let mut stack = stack();
        for (hop, label) in (0..).zip(labels) {
            stack = stack.label(label);
            if has_entropy && hop == 0 {
                stack = stack.entropy(16 + values.below(1_000_000));
            }
            if has_select && hop == selected {
                stack = stack.nas(&nas(Select, 2 + layout.below(4), &mut layout, values));
            }
        }
        let mut hbh =
            nas(Hbh, if fault == Some(0) { 10 } else { 2 + layout.below(6) }, &mut layout, values);
        if fault == Some(1) {
            hbh.actions[0] =
                action(120).drop_if_unknown().ancillary(hbh.actions[0].ancillary.clone());
        }
        hbh.announces_psmh = has_psmh;
        stack = stack.nas(&hbh);
        if has_i2e {
            stack = stack.nas(&nas(I2e, 2 + layout.below(4), &mut layout, values));
        }
        if self.stacks.is_none() {
            stack = stack.labels(
                [16 + (kind % 1_000_000) as u32]
                    .into_iter()
                    .chain((kind >= 1_000_000).then_some(16 + (kind / 1_000_000) as u32)),
            );
        }
        let psmh = has_psmh.then(|| {
            PsmhSpec::new([
                action(115).ancillary((0..layout.below(6)).map(|_| values.below(u32::MAX)))
            ])
        });
        [stack.encode().unwrap(), psmh.map_or(Vec::new(), |psmh| psmh.encode().unwrap())].concat()
    }

    pub fn write(self, path: &Path) -> io::Result<()> {
        write_frames(path, self.frames())
    }
}

/// Ethernet frames of [`user_packet`], with no MPLS.
pub fn plain_frames(packets: u64) -> impl Iterator<Item = Vec<u8>> {
    let mut values = Random(1);
    (0..packets).map(move |_| {
        let (ether_type, ip) = user_packet(&mut values);
        ethernet(ether_type, &ip)
    })
}

/// TCP or UDP over IPv4 or IPv6, of 64, 576 or 1,500 octets in the ratio 7:4:1, and its EtherType.
fn user_packet(values: &mut Random) -> (u16, Vec<u8>) {
    let size = match values.below(12) {
        0..7 => 64,
        7..11 => 576,
        _ => 1500,
    };
    let is_ipv6 = values.below(5) == 0;
    let mut transport = vec![0; size - if is_ipv6 { 40 } else { 20 }];
    let port = 49_152 + values.below(16_384) as u16;
    transport[..4].copy_from_slice(&[port, 443].map(u16::to_be_bytes).concat());
    // UDP's length, or TCP's header length and ACK flag.
    let (protocol, at, field) = match values.below(5) {
        0 => (UDP, 4, transport.len() as u16),
        _ => (TCP, 12, 0x5010),
    };
    transport[at..at + 2].copy_from_slice(&field.to_be_bytes());
    let ether_type = if is_ipv6 { ETHER_TYPE_IPV6 } else { ETHER_TYPE_IPV4 };
    (ether_type, ip_packet(is_ipv6, protocol, &transport))
}

/// Writes pcapng if the name ends so, and pcap otherwise.
pub fn write_frames(path: &Path, frames: impl Iterator<Item = Vec<u8>>) -> io::Result<()> {
    let file = BufWriter::new(File::create(path)?);
    let mut frames = (1..).zip(frames);
    let file = if path.extension().is_some_and(|extension| extension == "pcapng") {
        let mut writer = Writer::new(file)?;
        frames.try_for_each(|(number, data)| {
            writer.write(&frame(number, LinkType::ETHERNET, &data))
        })?;
        writer.finish()?
    } else {
        let mut writer = PcapWriter::new(file, LinkType::ETHERNET)?;
        frames.try_for_each(|(number, data)| {
            writer.write(&frame(number, LinkType::ETHERNET, &data))
        })?;
        writer.finish()?
    };
    file.into_inner()?.sync_all()
}

fn nas(scope: Scope, entries: u32, layout: &mut Random, values: &mut Random) -> NasSpec {
    let (mut actions, mut left) = (Vec::<ActionSpec>::new(), entries - 1);
    while left > 0 {
        let words = layout.below(left.min(3));
        let opcode = [1, 3, 115, 116, 117][layout.below(5) as usize];
        actions.push(
            action(opcode)
                .data(values.below(1 << 13))
                .ancillary((0..words).map(|_| values.below(1 << 30))),
        );
        left -= 1 + words;
    }
    NasSpec::new(scope, actions)
}
