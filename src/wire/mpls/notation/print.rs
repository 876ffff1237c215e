//! Writes a stack in the notation.

use std::fmt::Write;
use std::ops::Range;

use super::implied_owners;
use super::parse::DEFAULT_VALUE;
use crate::wire::mpls::psmh::{MAX_PS_NAL, STANDARD_TYPE};
use crate::wire::mpls::{
    Action, Encoding, Entry, FlowId, Nas, Opcode, OpcodeSet, Part, PostStack, Psmh, Scope, Stack,
    StackEnd,
};

/// A stack and its post-stack headers, with all their data. [`super::StackSpec::parse`] reads it.
pub fn print(stack: &Stack<'_>, post_stack: &PostStack<'_>) -> String {
    let mut text = String::new();
    let mut printer = Printer::new(&mut text, Values::All, usize::MAX);
    printer.stack(stack, post_stack.announced());
    printer.end(stack, post_stack);
    text.trim_start().to_owned()
}

/// Which entropy labels, Flow-IDs and action data are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Values {
    /// Those that a verdict depends on.
    Needed,
    All,
}

/// The base header of a post-stack header, and whether a sub-stack announces it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Base {
    pub first_nibble: u8,
    pub kind: u16,
    pub length: u8,
    pub is_announced: bool,
}

/// Appends words, each after a space.
pub(crate) struct Printer<'a> {
    out: &'a mut String,
    values: Values,
    most_parts: usize,
    /// Whether it wrote something that masking drops, so that the text is not that of every stack
    /// with this shape.
    pub wrote_masked_bits: bool,
}

impl<'a> Printer<'a> {
    /// A printer that sums up the parts of a stack after the first `most_parts`.
    pub fn new(out: &'a mut String, values: Values, most_parts: usize) -> Self {
        Self { out, values, most_parts, wrote_masked_bits: false }
    }

    /// Writes a stack whose sub-stacks announce `headers` post-stack headers.
    pub fn stack(&mut self, stack: &Stack<'_>, headers: usize) {
        let marks_p = stack.may_announce_psmh() && !are_p_bits_implied(stack, headers);
        let short_nasl = if stack.may_hold_nas() { stack.short_nasl() } else { None };
        let left_out = short_nasl.map_or(0..0, |short| short.left_out);
        for (at, part) in stack.parts().enumerate() {
            if at == self.most_parts {
                let rest = stack.depth() - part.entries().start;
                let _ = write!(self.out, " and {rest} more entries");
                return;
            }
            self.out.push(' ');
            match part {
                Part::Label(index, entry) => self.label(entry, left_out.contains(&index)),
                Part::Entropy(_, [_, entropy]) => {
                    self.out.push_str("EL");
                    self.value(entropy.label().0);
                }
                Part::Extension(_, [_, entry]) => {
                    let _ = write!(self.out, "XL({})", entry.label().0);
                }
                Part::FlowId(_, [.., label]) => self.flow_id(label.flow_id()),
                Part::Nas(nas) if stack.structure_fault(&nas).is_some() => {
                    self.raw(stack, nas.entries());
                }
                Part::Nas(nas) => self.nas(&nas, stack.encoding(), marks_p),
            }
        }
    }

    /// Writes what follows the entries: `...` if the last is not the bottom, or else the headers.
    pub fn end(&mut self, stack: &Stack<'_>, post_stack: &PostStack<'_>) {
        if stack.end() != StackEnd::Bottom {
            self.out.push_str(" ...");
        }
        let mut next = 0;
        for (header, place) in post_stack.placed() {
            let at = (place.start != next).then_some(place.start);
            self.header(header, at, place.owner.is_some());
            next = next.max(place.start + header.range().len() / 4);
        }
    }

    fn label(&mut self, entry: Entry, needs_ttl: bool) {
        self.number(entry.label().0);
        if needs_ttl {
            self.wrote_masked_bits = true;
            self.out.push('/');
            self.number(entry.ttl());
        }
    }

    fn flow_id(&mut self, flow: FlowId) {
        self.out.push_str("FL");
        if self.values == Values::All {
            let marks = [(flow.loss, "L"), (flow.delay, "D"), (flow.is_edge_to_edge, "T")];
            self.options(marks.map(|(is_set, mark)| is_set.then(|| mark.to_owned())));
        }
        self.value(flow.id);
    }

    fn value(&mut self, value: u32) {
        if self.values == Values::All && value != DEFAULT_VALUE {
            self.out.push('=');
            self.number(value);
        }
    }

    fn raw(&mut self, stack: &Stack<'_>, entries: Range<usize>) {
        self.wrote_masked_bits = true;
        self.out.push_str("MNA");
        self.list(&stack.words()[entries][1..], |printer, word| {
            let _ = write!(printer.out, "{:#010x}", Entry::read(word).0);
        });
    }

    fn nas(&mut self, nas: &Nas<'_>, encoding: Encoding, marks_p: bool) {
        self.out.push_str(nas.scope().map_or("MNA", Scope::name));
        if marks_p && nas.announces_psmh() {
            self.out.push_str("[P]");
        }
        self.list(nas.actions(), |printer, action| {
            printer.number(action.opcode().0);
            if printer.values == Values::All || is_data_needed(nas, &action, encoding) {
                printer.data(action.data(), action.ancillary().map(|word| word.data()));
            }
            printer.count(action.nal());
            if action.drops_if_unknown() {
                printer.out.push('!');
            }
        });
    }

    fn header(&mut self, header: &Psmh<'_>, at: Option<usize>, is_announced: bool) {
        let words: usize = header.actions().map(|action| 1 + usize::from(action.nal())).sum();
        let base = Base {
            first_nibble: header.first_nibble(),
            kind: header.kind(),
            length: header.length(),
            is_announced,
        };
        self.base(base, at, words);
        self.list(header.actions(), |printer, action| {
            printer.number(action.opcode().0);
            if printer.values == Values::All {
                printer.data(action.data().into(), action.ancillary());
            }
            printer.count(action.nal());
        });
    }

    /// Writes a header of which only the set of opcodes is known. They share its data words.
    pub fn header_of_shape(&mut self, base: Base, opcodes: OpcodeSet) {
        let mut actions: Vec<_> = opcodes.iter().map(|opcode| (opcode, 0)).collect();
        let mut rest = base.length.saturating_sub(actions.len() as u8);
        while let (Some((opcode, nal)), 1..) = (actions.last_mut(), rest) {
            *nal = rest.min(MAX_PS_NAL);
            rest -= *nal;
            if rest > 0 {
                rest -= 1;
                let another = (*opcode, 0);
                actions.push(another);
            }
        }
        self.base(base, None, usize::from(base.length - rest));
        self.list(actions, |printer, (opcode, nal)| {
            printer.number(opcode.0);
            printer.count(nal);
        });
    }

    /// The start of a header whose actions take `words`.
    fn base(&mut self, base: Base, at: Option<usize>, words: usize) {
        let Base { first_nibble, kind, length, is_announced } = base;
        self.out.push_str(" PSMH");
        self.options([
            (!is_announced).then(|| "unannounced".to_owned()),
            at.map(|at| format!("at={at}")),
            (first_nibble != 0).then(|| format!("nibble={first_nibble}")),
            (kind != STANDARD_TYPE).then(|| format!("type={kind}")),
            (words != usize::from(length)).then(|| format!("length={length}")),
        ]);
    }

    /// As in `=7:0:9`, without the zeros at the end.
    fn data(&mut self, first: u32, further: impl Iterator<Item = u32>) {
        self.wrote_masked_bits = true;
        let mut end = self.out.len();
        for (at, word) in std::iter::once(first).chain(further).enumerate() {
            self.out.push(if at == 0 { '=' } else { ':' });
            self.number(word);
            if word != 0 {
                end = self.out.len();
            }
        }
        self.out.truncate(end);
    }

    fn count(&mut self, data_words: u8) {
        if data_words > 0 {
            self.out.push('+');
            self.number(data_words);
        }
    }

    fn options<const N: usize>(&mut self, options: [Option<String>; N]) {
        let options: Vec<String> = options.into_iter().flatten().collect();
        if !options.is_empty() {
            let _ = write!(self.out, "[{}]", options.join(","));
        }
    }

    #[inline]
    fn list<T>(&mut self, items: impl IntoIterator<Item = T>, write: impl Fn(&mut Self, T)) {
        self.out.push('(');
        for (at, item) in items.into_iter().enumerate() {
            if at > 0 {
                self.out.push(',');
            }
            write(self, item);
        }
        self.out.push(')');
    }

    #[inline]
    fn number(&mut self, number: impl itoa::Integer) {
        self.out.push_str(itoa::Buffer::new().format(number));
    }
}

/// Whether the parser would set just these P bits by itself.
fn are_p_bits_implied(stack: &Stack<'_>, headers: usize) -> bool {
    let is_owner = implied_owners(stack.sub_stacks().filter_map(|nas| nas.scope()), headers);
    let is_implied = |nas: Nas<'_>| {
        nas.announces_psmh() == nas.scope().is_some_and(|scope| is_owner[scope as usize])
    };
    stack.sub_stacks().all(is_implied) && stack.has_sound_structure()
}

/// Offsets place a post-stack header, and in `draft-01` flags tell an action from a no-operation.
fn is_data_needed(nas: &Nas<'_>, action: &Action<'_>, encoding: Encoding) -> bool {
    match action.opcode() {
        Opcode::PSMH_START | Opcode::PSMH_END => {
            encoding != Encoding::Draft01 && nas.announces_psmh()
        }
        Opcode::NO_OPERATION => !action.is_no_operation(),
        _ => false,
    }
}
