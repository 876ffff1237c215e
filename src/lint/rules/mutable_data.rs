//! The rule about action data that changes within a flow. It needs the packets in order.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::{FixedState, FoldHasher};
use hashbrown::HashMap;

use super::{Definition, Example, Group, Sample};
use crate::capture::Frame;
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::{Finding, Level, Rule};
use crate::text::thousands;
use crate::wire::mpls::{Opcode, Part, Stack};
use crate::wire::{Basis, Decoder, Layer, Protocol};

/// A flow is remembered until at least this many others have been seen.
const REMEMBERED_FLOWS: usize = 65_536;

pub(super) const MUTABLE_DATA: Definition = Definition {
    id: "mutable-data",
    group: Group::Encoding,
    level: Level::Allow,
    summary: "Within one flow, an action's data changes in bits that routers hash as a label.",
    detail: "Routers that share the load by the whole stack then send the flow several ways, and reorder it. A flow is the packets with the same labels, actions, IP addresses and ports. Turn this rule on where routers hash so.",
    remedy: "keep data that changes out of the first 20 bits of each entry, or move it to a post-stack header",
    reference: "RFC 9994, section 5.2",
    example: Example {
        note: "The data of opcode 115 is 1, then 2.",
        config: "rules.mutable-data = \"warn\"",
        packets: &[
            Sample::Words(
                "00064040 00004040 e6001300 45000014 00000000 40fd0000 c0000201 c0000202",
            ),
            Sample::Words(
                "00064040 00004040 e6002300 45000014 00000000 40fd0000 c0000201 c0000202",
            ),
        ],
    },
};

/// What a packet shows beside the earlier ones of its flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlowEvent {
    Changed { opcode: Opcode, offset: usize },
    Forgotten,
}

/// The hashed bits of each flow's last packet: one word for each action.
#[derive(Clone, Debug, Default)]
pub struct Flows {
    recent: HashMap<u64, Box<[u64]>>,
    older: HashMap<u64, Box<[u64]>>,
}

/// An action, its place in the frame, and a hash of the first 20 bits of its entries.
type HashedAction = (Opcode, usize, u64);

impl Flows {
    pub fn follow(&mut self, decoder: &Decoder, frame: &Frame<'_>) -> Option<FlowEvent> {
        let packets = read(decoder, frame).into_iter().filter(|packet| packet.has_addresses);
        packets.fold(None, |event, packet| {
            event.or(self.follow_packet(packet.flow.finish(), &packet.actions))
        })
    }

    fn follow_packet(&mut self, flow: u64, actions: &[HashedAction]) -> Option<FlowEvent> {
        let bits: Box<[u64]> = actions.iter().map(|&(.., bits)| bits).collect();
        let earlier = self.recent.insert(flow, bits).or_else(|| self.older.remove(&flow));
        let changed = actions
            .iter()
            .zip(earlier.iter().flatten())
            .find(|(action, earlier)| action.2 != **earlier);
        let mut event =
            changed.map(|(&(opcode, offset, _), _)| FlowEvent::Changed { opcode, offset });
        if self.recent.len() >= REMEMBERED_FLOWS
            && (event.is_none() || self.recent.len() >= 2 * REMEMBERED_FLOWS)
        {
            let forgotten = std::mem::replace(&mut self.older, std::mem::take(&mut self.recent));
            event = (!forgotten.is_empty()).then_some(FlowEvent::Forgotten).or(event);
        }
        event
    }
}

/// A packet's flow and its actions.
struct Packet {
    flow: FoldHasher<'static>,
    actions: Vec<HashedAction>,
    /// Whether an IP header lies beneath the actions.
    has_addresses: bool,
}

/// The packets of a frame: its own, then each that it has sampled or mirrored.
fn read(decoder: &Decoder, frame: &Frame<'_>) -> Vec<Packet> {
    let empty = || Packet {
        flow: FixedState::default().build_hasher(),
        actions: Vec::new(),
        has_addresses: false,
    };
    let (mut packets, mut packet) = (Vec::new(), empty());
    decoder.decode(frame, |layer| match layer {
        Layer::Stack(stack, _, basis) if basis != Basis::Quoted => {
            read_stack(&stack, frame, &mut packet.flow, &mut packet.actions)
        }
        Layer::Header(header) if header.protocol.starts_copy() => {
            packets.push(std::mem::replace(&mut packet, empty()))
        }
        Layer::Header(header) if !packet.actions.is_empty() => {
            let (bytes, flow) = (header.region.bytes(), &mut packet.flow);
            match header.protocol {
                Protocol::Ipv4 => (bytes.get(9), bytes.get(12..20)).hash(flow),
                Protocol::Ipv6 => (bytes.get(6), bytes.get(8..40)).hash(flow),
                Protocol::Tcp | Protocol::Udp => bytes.get(..4).hash(flow),
                _ => {}
            }
            packet.has_addresses |= matches!(header.protocol, Protocol::Ipv4 | Protocol::Ipv6);
        }
        _ => {}
    });
    packets.push(packet);
    packets
}

fn read_stack(
    stack: &Stack<'_>,
    frame: &Frame<'_>,
    flow: &mut impl Hasher,
    actions: &mut Vec<HashedAction>,
) {
    let label_bits = |entries| {
        let words = frame.data.get(stack.range_of(entries)).unwrap_or_default().as_chunks().0;
        let hash = |sum: u64, word: &[u8; 4]| {
            FixedState::default().hash_one((sum, u32::from_be_bytes(*word) >> 12))
        };
        words.iter().fold(0, hash)
    };
    for part in stack.parts() {
        let Part::Nas(nas) = part else {
            flow.write_u64(label_bits(part.entries()));
            continue;
        };
        for action in nas.actions() {
            (nas.scope(), action.opcode(), action.entries()).hash(flow);
            actions.push((
                action.opcode(),
                stack.range_of(action.entries()).start,
                label_bits(action.entries()),
            ));
        }
    }
}

pub fn report(event: FlowEvent, reporter: &mut Reporter<'_>) {
    let FlowEvent::Changed { opcode, offset } = event else {
        let words = || Finding {
            help: "split the capture, or narrow it to fewer flows".to_owned(),
            ..Finding::new(
                Rule::Unchecked,
                format!(
                    "with more than {} flows, mutable-data has forgotten some",
                    thousands(REMEMBERED_FLOWS as u64)
                ),
            )
        };
        reporter.report(LazyFinding::new(Rule::Unchecked, &words).cause(u64::MAX));
        return;
    };
    let words = || Finding {
        range: Some(offset..offset + 4),
        ..Finding::new(
            Rule::MutableData,
            format!(
                "within one flow, the data of opcode {opcode} changes in bits that routers hash as a label"
            ),
        )
    };
    reporter.report(LazyFinding::new(Rule::MutableData, &words).variant(opcode.0.into()));
}
