//! Writes a stack in the notation.

use crate::wire::mpls::{Opcode, Part, PostStack, Scope, Stack};

/// Appends each part of a stack after a space, up to `most_parts` of them.
pub(crate) fn push_stack(out: &mut String, stack: &Stack<'_>, most_parts: usize) {
    for (at, part) in stack.parts().enumerate() {
        if at == most_parts {
            *out += &format!(" and {} more entries", stack.depth() - part.entries().start);
            return;
        }
        out.push(' ');
        match part {
            Part::Label(_, entry) => push_number(out, entry.label().0),
            Part::Entropy(..) => out.push_str("EL"),
            Part::Extension(_, [_, entry]) => *out += &format!("XL({})", entry.label().0),
            Part::FlowId(..) => out.push_str("FL"),
            Part::Nas(nas) => {
                out.push_str(nas.scope().map_or("MNA", Scope::name));
                push_actions(out, nas.actions().map(|action| (action.opcode(), action.nal())));
            }
        }
    }
}

/// Appends each post-stack header after a space.
pub(crate) fn push_post_stack(out: &mut String, post_stack: &PostStack<'_>) {
    for (header, _) in post_stack.headers() {
        out.push_str(" PSMH");
        push_actions(out, header.actions().map(|action| (action.opcode(), action.nal())));
    }
}

/// As in `(115,116+2)`, where `+2` counts data words.
#[inline]
fn push_actions(out: &mut String, actions: impl Iterator<Item = (Opcode, u8)>) {
    out.push('(');
    for (at, (opcode, data_words)) in actions.enumerate() {
        if at > 0 {
            out.push(',');
        }
        push_number(out, opcode.0);
        if data_words > 0 {
            out.push('+');
            push_number(out, data_words);
        }
    }
    out.push(')');
}

#[inline]
fn push_number(out: &mut String, number: impl itoa::Integer) {
    out.push_str(itoa::Buffer::new().format(number));
}
