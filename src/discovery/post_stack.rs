//! What becomes of the post-stack headers when a node removes sub-stacks.

use super::packet::Packet;
use crate::wire::mpls::{
    Action, ActionSpec, Encoding, Entry, Nas, NasSpec, Opcode, Scope, StackBuilder,
};

/// A sub-stack that stays, and the index of the header that it announces.
struct Owner<'a> {
    nas: Nas<'a>,
    header: usize,
    has_start_offset: bool,
}

/// Returns what follows the stack once only the entries with the indices in `kept` remain, and
/// corrects the offsets in `entries`. A header stays as long as one of its sub-stacks does.
pub(super) fn rearrange(packet: &Packet<'_>, kept: &[usize], entries: &mut [Entry]) -> Vec<u8> {
    let below = &packet.bytes[4 * packet.stack.depth()..];
    let all = owners(packet);
    let staying: Vec<_> = all.iter().filter(|it| kept.contains(&it.nas.entries().start)).collect();
    if staying.len() == all.len() {
        return below.to_vec();
    }
    let placed = packet.post_stack.placed();
    let end = placed.iter().map(|(header, _)| header.range().end).max().unwrap_or_default();
    let is_in_header = |at: &usize| placed.iter().any(|(header, _)| header.range().contains(at));
    let others = (4 * packet.stack.depth()..end).filter(|at| !is_in_header(at));
    let mut control_word: Vec<u8> = others.map(|at| packet.bytes[at]).collect();

    let mut out = Vec::new();
    // Only an offset can point past a control word.
    if staying.first().is_some_and(|owner| owner.has_start_offset) {
        out.append(&mut control_word);
    }
    for index in header_order(&staying) {
        let (header, place) = placed[index];
        let (start, words) = (out.len() / 4, 1 + usize::from(header.length()));
        let owners = staying.iter().filter(|owner| owner.header == index);
        for action in owners.flat_map(|owner| offset_actions(&owner.nas, packet)) {
            let length = if action.opcode() == Opcode::PSMH_END { words } else { 0 };
            if let Some(unit) = unit_of(&action, place.start + length) {
                let data = ((start + length) * unit) as u32;
                let changed = changed_bits(&action, data, packet.stack.encoding());
                entries[action.entries().start].0 ^= changed.unwrap_or(0);
            }
        }
        out.extend(&packet.bytes[header.range()]);
    }
    [&out, &control_word, &packet.bytes[end..]].concat()
}

fn owners<'a>(packet: &Packet<'a>) -> Vec<Owner<'a>> {
    let places = || packet.post_stack.placed().iter().map(|(_, place)| place);
    let owner = |nas: Nas<'a>| {
        let start = offset_actions(&nas, packet).find(|it| it.opcode() == Opcode::PSMH_START);
        let own = places().position(|it| it.owner.is_some_and(|(_, at)| at == nas.entries().start));
        let shared = places().position(|place| match &start {
            Some(action) => unit_of(action, place.start).is_some(),
            None => place.owner.map(|(scope, _)| scope) == nas.scope(),
        });
        Some(Owner { nas, header: own.or(shared)?, has_start_offset: start.is_some() })
    };
    packet.stack.sub_stacks().filter(Nas::announces_psmh).filter_map(owner).collect()
}

/// The order in which a reader looks for the headers: that of their sub-stacks, except that a
/// second header of one scope comes last unless an offset points to it.
fn header_order(owners: &[&Owner<'_>]) -> Vec<usize> {
    let (mut first, mut last) = (Vec::new(), Vec::new());
    for (at, owner) in owners.iter().enumerate() {
        if first.contains(&owner.header) || last.contains(&owner.header) {
            continue;
        }
        let repeats_scope = owners[..at].iter().any(|above| above.nas.scope() == owner.nas.scope());
        let list = if repeats_scope && !owner.has_start_offset { &mut last } else { &mut first };
        list.push(owner.header);
    }
    [first, last].concat()
}

fn offset_actions<'a>(
    nas: &Nas<'a>,
    packet: &Packet<'_>,
) -> impl Iterator<Item = Action<'a>> + use<'a> {
    let has_offsets = packet.stack.encoding() != Encoding::Draft01;
    nas.actions().filter(move |action| {
        has_offsets && matches!(action.opcode(), Opcode::PSMH_START | Opcode::PSMH_END)
    })
}

/// What one word counts in the action's data, if that states `offset`. In Format C, some senders
/// use only the high 16 bits.
fn unit_of(action: &Action<'_>, offset: usize) -> Option<usize> {
    let data = action.data() as usize;
    if data == offset { Some(1) } else { (!action.is_first() && data / 16 == offset).then_some(16) }
}

/// The bits of the action's entry that flip when its data becomes `data`, if that fits.
fn changed_bits(action: &Action<'_>, data: u32, encoding: Encoding) -> Option<u32> {
    let entry_with = |data: u32| {
        let format_b = (!action.is_first()).then(|| ActionSpec::new(Opcode::NO_OPERATION.0));
        let own = ActionSpec::new(action.opcode().0).data(data);
        let nas = NasSpec::new(Scope::Hbh, format_b.into_iter().chain([own]));
        let bytes = StackBuilder::new(encoding).nas(&nas).encode().ok()?;
        bytes.last_chunk().map(|word| u32::from_be_bytes(*word))
    };
    Some(entry_with(action.data())? ^ entry_with(data)?)
}
