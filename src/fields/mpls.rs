//! The fields of label stacks, sub-stacks and post-stack headers.

use std::ops::Range;

use super::dissect::{Sink, part};
use super::summary::printer;
use super::table::Section;
use super::{Field, Value, push_number};
use crate::lint::Names;
use crate::text::counted;
use crate::wire::mpls::{
    Action, DataField, Encoding, Entry, FlowId, Nas, Opcode, Part, PostStack, Psmh, Scope, Stack,
    StackEnd,
};

/// Label, traffic class, S bit and TTL.
type EntryFields = [Field; 4];

#[inline]
pub(super) fn stack(
    stack: &Stack<'_>,
    post_stack: &PostStack<'_>,
    names: &Names,
    sink: &mut impl Sink,
) {
    let wants_actions = sink.wants(Section::Mna) || sink.wants(Section::ActionData);
    if !sink.wants(Section::Mpls) && !wants_actions {
        return;
    }
    let fields = [Field::MPLS_LABEL, Field::MPLS_EXP, Field::MPLS_BOTTOM, Field::MPLS_TTL];
    sink.open_with(Field::MPLS, stack.range_of(0..stack.depth()), |out| {
        heading("MPLS", stack, post_stack.announced(), out)
    });
    for part in stack.parts() {
        let Part::Nas(nas) = part else {
            ordinary(stack, &part, fields, sink);
            if let Part::FlowId(index, [.., label]) = part {
                flow_id(stack.range_of(index + 2..index + 3), label.flow_id(), sink);
            }
            continue;
        };
        let range = stack.range_of(nas.entries());
        sink.put(Field::MNA, range.clone(), Value::Present);
        sink.open_with(Field::MNA_NAS, range, |out| nas_heading(&nas, out));
        entry(stack, nas.entries().start, nas.indicator(), None, fields, sink);
        if wants_actions {
            nas_body(stack, &nas, names, sink);
        }
        sink.close();
    }
    sink.close();
    if wants_actions {
        post_stack.headers().for_each(|(header, scope)| psmh(&header, scope, names, sink));
    }
}

/// A quoted stack is not traffic, so its sub-stacks show as text and have no `mna` fields.
pub(super) fn quoted(stack: &Stack<'_>, names: &Names, sink: &mut impl Sink) {
    let fields =
        [Field::ICMP_MPLS_LABEL, Field::ICMP_MPLS_EXP, Field::ICMP_MPLS_S, Field::ICMP_MPLS_TTL];
    sink.open_with(Field::ICMP_MPLS, stack.range_of(0..stack.depth()), |out| {
        heading(Field::ICMP_MPLS.title(), stack, 0, out)
    });
    for part in stack.parts() {
        let Part::Nas(nas) = part else {
            ordinary(stack, &part, fields, sink);
            continue;
        };
        sink.open_with(Field::ICMP_MPLS, stack.range_of(nas.entries()), |out| {
            nas_heading(&nas, out);
            for action in nas.actions() {
                out.push_str(", ");
                names.push_titled(out, action.opcode(), stack.encoding());
            }
        });
        entry(stack, nas.entries().start, nas.indicator(), None, fields, sink);
        sink.close();
    }
    sink.close();
}

fn heading(title: &str, stack: &Stack<'_>, headers: usize, out: &mut String) {
    out.push_str(title);
    out.push(',');
    printer(out).stack(stack, headers);
    out.push_str(match stack.end() {
        StackEnd::Bottom => "",
        StackEnd::NotCaptured => " (the rest was not captured)",
        StackEnd::Unterminated => " (no bottom of stack)",
    });
}

fn nas_heading(nas: &Nas<'_>, out: &mut String) {
    out.push_str("Network action sub-stack, ");
    if let Some(scope) = nas.scope() {
        out.extend([scope.name(), ", "]);
    }
    push_number(out, nas.entries().len() as u64);
    out.push_str(if nas.entries().len() == 1 { " entry" } else { " entries" });
}

fn action_heading(opcode: Opcode, encoding: Encoding, names: &Names, out: &mut String) {
    out.push_str("Action, ");
    names.push_titled(out, opcode, encoding);
}

#[inline(always)]
fn ordinary(stack: &Stack<'_>, part: &Part<'_>, fields: EntryFields, sink: &mut impl Sink) {
    let (index, entries, roles): (_, &[Entry], &[&str]) = match part {
        Part::Label(index, only) => return entry(stack, *index, *only, None, fields, sink),
        Part::Entropy(index, entries) => (*index, entries, &["entropy"]),
        Part::Extension(index, entries) => (*index, entries, &["extended special label"]),
        Part::FlowId(index, entries) => (*index, entries, &["Flow-ID label indicator", "Flow-ID"]),
        Part::Nas(_) => return,
    };
    entry(stack, index, entries[0], None, fields, sink);
    for ((index, &found), role) in (index + 1..).zip(&entries[1..]).zip(roles) {
        entry(stack, index, found, Some(role), fields, sink);
    }
}

fn flow_id(range: Range<usize>, flow: FlowId, sink: &mut impl Sink) {
    sink.open(Field::MPLS_FLOW, range.clone(), || format!("Flow-ID label, flow {}", flow.id));
    sink.put(Field::MPLS_FLOW_ID, part(&range, 0, 3), flow.id);
    sink.put(Field::MPLS_FLOW_LOSS, part(&range, 2, 1), flow.loss);
    sink.put(Field::MPLS_FLOW_DELAY, part(&range, 2, 1), flow.delay);
    sink.put(Field::MPLS_FLOW_EDGE_TO_EDGE, part(&range, 2, 1), flow.is_edge_to_edge);
    sink.close();
}

#[inline(always)]
fn entry(
    stack: &Stack<'_>,
    index: usize,
    entry: Entry,
    role: Option<&str>,
    fields: EntryFields,
    sink: &mut impl Sink,
) {
    let (range, label) = (stack.range_of(index..index + 1), entry.label());
    let name = role.or_else(|| label.name());
    let heading = |out: &mut String| {
        out.push_str("Label ");
        push_number(out, label.0);
        if let Some(name) = name {
            out.extend([" (", name, ")"]);
        }
        out.push_str(", TTL ");
        push_number(out, entry.ttl());
    };
    sink.open_with(
        if fields[0] == Field::MPLS_LABEL { Field::MPLS_ENTRY } else { Field::ICMP_MPLS },
        range.clone(),
        heading,
    );
    sink.put_explained(fields[0], part(&range, 0, 3), label.0.into(), || name);
    sink.put(fields[1], part(&range, 2, 1), entry.traffic_class());
    sink.put(fields[2], part(&range, 2, 1), entry.is_bottom());
    sink.put(fields[3], part(&range, 3, 1), entry.ttl());
    sink.close();
}

fn nas_body(stack: &Stack<'_>, nas: &Nas<'_>, names: &Names, sink: &mut impl Sink) {
    let Some((scope, nasl)) = nas.scope().zip(nas.nasl()) else { return };
    let range = stack.range_of(nas.entries());
    sink.put(Field::MNA_NAS_P, part(&range, 6, 1), nas.announces_psmh());
    sink.put(Field::MNA_NAS_SCOPE, part(&range, 6, 1), scope as u8);
    sink.put(Field::MNA_NAS_NASL, part(&range, 7, 1), nasl);
    nas.actions().for_each(|found| action(stack, &found, names, sink));
}

fn action(stack: &Stack<'_>, action: &Action<'_>, names: &Names, sink: &mut impl Sink) {
    let (range, opcode, encoding) =
        (stack.range_of(action.entries()), action.opcode(), stack.encoding());
    sink.open_with(Field::MNA_ACTION, range.clone(), |out| {
        action_heading(opcode, encoding, names, out)
    });
    sink.put_explained(Field::MNA_OPCODE, part(&range, 0, 1), opcode.0.into(), || {
        Some(names.opcode(opcode, encoding))
    });
    sink.put(
        Field::MNA_DATA,
        part(&range, 0, if action.is_first() { 3 } else { 4 }),
        action.data(),
    );
    sink.put(Field::MNA_U, part(&range, 3, 1), action.drops_if_unknown());
    sink.put(Field::MNA_NAL, part(&range, 3, 1), action.nal());
    for (word, at) in action.ancillary().zip((4..).step_by(4)) {
        sink.put(Field::MNA_AD, part(&range, at, 4), word.data());
    }
    if sink.wants(Section::ActionData) {
        let layout = names.layouts.get(&opcode.0);
        let layout = layout.map_or_else(|| action.built_in_layout(encoding), Vec::as_slice);
        named_data(&range, action.data_fields(layout), sink);
    }
    if sink.wants_field(Field::MNA_FLAG) {
        for (position, entry) in action.flags() {
            sink.put_explained(
                Field::MNA_FLAG,
                stack.range_of(entry..entry + 1),
                position.into(),
                || names.flags.get(&position),
            );
        }
    }
    sink.close();
}

fn psmh(header: &Psmh<'_>, scope: Option<Scope>, names: &Names, sink: &mut impl Sink) {
    let (range, encoding) = (header.range(), Encoding::Rfc9994);
    let whose = scope.map_or("unannounced (guessed)", Scope::name);
    sink.open(Field::MNA_PSMH, range.clone(), || {
        format!("Post-stack MPLS header, {whose}, {}", counted(header.length(), "word", "words"))
    });
    sink.put(Field::MNA_PSMH_NIBBLE, part(&range, 0, 1), header.first_nibble());
    sink.put(Field::MNA_PSMH_LEN, part(&range, 1, 1), header.length());
    sink.put(Field::MNA_PSMH_TYPE, part(&range, 2, 2), header.kind());
    for action in header.actions() {
        let (range, opcode) = (action.range(), action.opcode());
        sink.open_with(Field::MNA_PSMH_ACTION, range.clone(), |out| {
            action_heading(opcode, encoding, names, out)
        });
        sink.put_explained(Field::MNA_PSMH_OPCODE, part(&range, 0, 1), opcode.0.into(), || {
            Some(names.opcode(opcode, encoding))
        });
        sink.put(Field::MNA_PSMH_NAL, part(&range, 1, 1), action.nal());
        sink.put(Field::MNA_PSMH_DATA, part(&range, 2, 2), action.data());
        for (word, at) in action.ancillary().zip((4..).step_by(4)) {
            sink.put(Field::MNA_PSMH_AD, part(&range, at, 4), word);
        }
        if sink.wants(Section::ActionData) {
            let layout = names.layouts.get(&opcode.0);
            let layout = layout.map_or_else(|| action.built_in_layout(), Vec::as_slice);
            named_data(&range, action.data_fields(layout), sink);
        }
        sink.close();
    }
    sink.close();
}

#[inline]
fn named_data(
    action: &Range<usize>,
    fields: impl Iterator<Item = (DataField, u64, Range<usize>)>,
    sink: &mut impl Sink,
) {
    for (field, value, octets) in fields {
        sink.put(Field::of_data(field), part(action, octets.start, octets.len()), value);
    }
}
