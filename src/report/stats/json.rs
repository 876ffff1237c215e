//! Traffic statistics as JSON. These types are its schema.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use crate::lint;
use crate::report::{JSON_VERSION, write_json};
use crate::wire::mpls::Opcode;

#[derive(Serialize)]
struct Statistics<'a> {
    version: u32,
    packets: u64,
    mna_packets: u64,
    stacks: Vec<Count<'a>>,
    stacks_approximate: bool,
    scopes: Vec<Count<'a>>,
    opcodes: Vec<Count<'a>>,
    ps_opcodes: Vec<Count<'a>>,
    depths: Vec<Count<'a>>,
    headroom: Vec<Headroom<'a>>,
}

#[derive(Serialize)]
struct Count<'a> {
    #[serde(flatten)]
    of: Counted<'a>,
    packets: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Counted<'a> {
    Stack(&'a str),
    Scope(&'static str),
    Opcode(u8),
    Depth(usize),
}

#[derive(Serialize)]
struct Headroom<'a> {
    node: &'a str,
    limit: &'static str,
    allowed: usize,
    peak: usize,
    headroom: i64,
    frame: u64,
}

fn counts<Key>(
    packets: &BTreeMap<Key, u64>,
    of: impl Fn(&Key) -> Counted<'static>,
) -> Vec<Count<'static>> {
    packets.iter().map(|(key, &packets)| Count { of: of(key), packets }).collect()
}

pub(crate) fn write_as_json(out: &mut impl Write, stats: &lint::Statistics) -> io::Result<()> {
    let opcode = |opcode: &Opcode| Counted::Opcode(opcode.0);
    let stacks = stats
        .stacks
        .iter()
        .map(|(stack, packets)| Count { of: Counted::Stack(stack), packets: *packets });
    let headroom = stats.headroom.iter().map(|found| Headroom {
        node: &found.node,
        limit: found.limit.key(),
        allowed: found.allowed,
        peak: found.peak,
        headroom: found.left(),
        frame: found.frame,
    });
    let statistics = Statistics {
        version: JSON_VERSION,
        packets: stats.packets,
        mna_packets: stats.mna_packets,
        stacks: stacks.collect(),
        stacks_approximate: stats.are_stacks_approximate,
        scopes: counts(&stats.scopes, |scope| Counted::Scope(scope.name())),
        opcodes: counts(&stats.opcodes, opcode),
        ps_opcodes: counts(&stats.ps_opcodes, opcode),
        depths: counts(&stats.depths, |&depth| Counted::Depth(depth)),
        headroom: headroom.collect(),
    };
    write_json(out, &statistics)
}
