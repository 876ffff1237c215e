//! One parser for each kind of word in a stack and after it.

use super::{Encoding, Entry, FlowId, Label, Opcode, Scope};
use crate::wire::parse::{Parsed, Word, word};

/// Any entry, not yet taken apart.
#[inline(always)]
pub(super) fn entry(input: &[u8]) -> Parsed<'_, Entry> {
    let (rest, word) = word(input)?;
    Ok((rest, Entry(word.0)))
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Ordinary {
    pub label: Label,
    pub traffic_class: u8,
    pub is_bottom: bool,
    pub ttl: u8,
}

/// An ordinary entry (RFC 3032, section 2.1), which with label 4 is Format A.
///
/// ```text
/// 0                                       20    23 24             31
/// |                 Label                 | TC  |S|      TTL      |
/// ```
#[inline(always)]
pub(super) fn ordinary(entry: Entry) -> Ordinary {
    let mut word = Word(entry.0);
    let label = Label(word.bits(20));
    let traffic_class = word.bits(3) as u8;
    let is_bottom = word.flag();
    let ttl = word.bits(8) as u8;
    Ordinary { label, traffic_class, is_bottom, ttl }
}

/// A Flow-ID label (RFC 9714, section 2).
///
/// ```text
/// 0                                       20    23 24             31
/// |                Flow-ID                |L|D|T|S|      TTL      |
/// ```
#[inline(always)]
pub(super) fn flow_id(entry: Entry) -> FlowId {
    let mut word = Word(entry.0);
    let id = word.bits(20);
    let loss = word.flag();
    let delay = word.flag();
    let is_edge_to_edge = word.flag();
    FlowId { id, loss, delay, is_edge_to_edge }
}

/// What Formats B and C both say of their action.
#[derive(Clone, Copy, Debug)]
pub(super) struct ActionEntry {
    pub opcode: Opcode,
    pub data: u32,
    /// Format C of `draft-01` has none.
    pub u: Option<bool>,
    pub nal: u8,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct FormatB {
    pub action: ActionEntry,
    pub p: bool,
    pub scope: Scope,
    pub nasl: u8,
}

/// Format B (RFC 9994, figure 3). The drafts order the low octet otherwise: see [`Encoding`].
///
/// ```text
/// 0             7                        20 21  23 24     28 29   31
/// |   Opcode    |          Data           |P|IHS|S| NASL  |U| NAL |
/// ```
#[inline(always)]
pub(super) fn format_b(input: &[u8], encoding: Encoding) -> Parsed<'_, FormatB> {
    let layout = encoding.layout();
    let (rest, mut word) = word(input)?;
    let opcode = Opcode(word.bits(7) as u8);
    let data = word.bits(13);
    let p = word.flag();
    let scope = Scope::from_bits(word.bits(2));
    let _is_bottom = word.flag();
    let low_octet = word.bits(8);
    let nasl = layout.nasl.read(low_octet);
    let u = layout.first_u.flag(low_octet);
    let nal = layout.first_nal.read(low_octet);
    Ok((rest, FormatB { action: ActionEntry { opcode, data, u, nal }, p, scope, nasl }))
}

/// Format C (RFC 9994, figure 4).
///
/// ```text
/// 0             7                               23 24     28 29   31
/// |   Opcode    |             Data              |S| Data  |U| NAL |
/// ```
#[inline(always)]
pub(super) fn format_c(input: &[u8], encoding: Encoding) -> Parsed<'_, ActionEntry> {
    let layout = encoding.layout();
    let (rest, mut word) = word(input)?;
    let opcode = Opcode(word.bits(7) as u8);
    let high_data = word.bits(16);
    let _is_bottom = word.flag();
    let low_octet = word.bits(8);
    let low_data = layout.data.read(low_octet);
    let u = layout.u.flag(low_octet);
    let nal = layout.nal.read(low_octet);
    Ok((rest, ActionEntry { opcode, data: high_data << 4 | u32::from(low_data), u, nal }))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FormatD {
    pub has_marker: bool,
    pub data: u32,
}

/// Format D (RFC 9994, figure 5).
///
/// ```text
/// 0 1                                           23 24             31
/// |1|                   Data                    |S|     Data      |
/// ```
#[inline(always)]
pub(super) fn format_d(input: &[u8]) -> Parsed<'_, FormatD> {
    let (rest, mut word) = word(input)?;
    let has_marker = word.flag();
    let high_data = word.bits(22);
    let _is_bottom = word.flag();
    let low_data = word.bits(8);
    Ok((rest, FormatD { has_marker, data: high_data << 8 | low_data }))
}

#[derive(Clone, Copy, Debug)]
pub(super) struct BaseHeader {
    pub first_nibble: u8,
    pub length: u8,
    pub kind: u16,
}

/// The first word of a post-stack header.
///
/// ```text
/// 0       4       8               16                              31
/// |Nibble |  Rsv  |    Length     |             Type              |
/// ```
#[inline(always)]
pub(super) fn base_header(input: &[u8]) -> Parsed<'_, BaseHeader> {
    let (rest, mut word) = word(input)?;
    let first_nibble = word.bits(4) as u8;
    let _reserved = word.bits(4);
    let length = word.bits(8) as u8;
    let kind = word.bits(16) as u16;
    Ok((rest, BaseHeader { first_nibble, length, kind }))
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PostStackAction {
    pub opcode: Opcode,
    pub nal: u8,
    pub data: u16,
}

/// The first word of a post-stack action.
///
/// ```text
/// 0             7   9             16                              31
/// |   Opcode    |Rsv|   PS-NAL    |             Data              |
/// ```
#[inline(always)]
pub(super) fn post_stack_action(input: &[u8]) -> Parsed<'_, PostStackAction> {
    let (rest, mut word) = word(input)?;
    let opcode = Opcode(word.bits(7) as u8);
    let _reserved = word.bits(2);
    let nal = word.bits(7) as u8;
    let data = word.bits(16) as u16;
    Ok((rest, PostStackAction { opcode, nal, data }))
}
