//! A stack as rows of text, for any output to lay out and colour.

use crate::lint::Names;
use crate::lint::shape::PsmhShape;
use crate::text::counted;
use crate::wire::mpls::{Entry, Nas, Part, Scope, Stack};

/// One entry of a drawn stack, or one post-stack header.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The depth in the drawn stack, with the top entry as 1. A post-stack header has none.
    pub depth: Option<usize>,
    /// The index of the entry in the captured stack.
    pub entry: Option<usize>,
    /// The row's place in its sub-stack.
    pub bracket: Option<Bracket>,
    /// The scope of its sub-stack or header.
    pub scope: Option<Scope>,
    /// What it is, such as `label 16002` or `opcode 115`.
    pub text: String,
    /// A remark to show beside it.
    pub note: Option<String>,
}

/// A row's place in its sub-stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bracket {
    /// The Format A entry.
    Top,
    /// Neither the first nor the last entry.
    Middle,
    /// The last entry.
    Bottom,
}

impl Bracket {
    /// The box-drawing character for it.
    #[doc(hidden)]
    pub fn symbol(self) -> char {
        ['┌', '│', '└'][self as usize]
    }
}

/// Draws the stacks of packets, or of shapes, which have no TTLs or data to show.
#[derive(Clone, Copy)]
pub struct StackDrawer<'a> {
    pub names: &'a Names,
    pub shows_values: bool,
}

impl StackDrawer<'_> {
    /// Draws the entries with these rising indices, which are whole parts or the deep end of one.
    /// The first is at depth `top`.
    pub fn stack(
        &self,
        stack: &Stack<'_>,
        entries: impl Iterator<Item = usize>,
        top: usize,
    ) -> Vec<Row> {
        let (mut wanted, mut rows) = (entries.peekable(), Vec::new());
        for part in stack.parts() {
            let Some(&next) = wanted.peek() else { break };
            let span = part.entries();
            if !span.contains(&next) {
                continue;
            }
            let (texts, scope) = match part {
                Part::Label(_, entry) => (vec![self.label(entry)], None),
                Part::Entropy(_, [first, value]) => {
                    (vec![self.label(first), self.valued("entropy", value.label().0)], None)
                }
                Part::Extension(_, [first, value]) => (
                    vec![self.label(first), format!("extended special label {}", value.label().0)],
                    None,
                ),
                Part::FlowId(_, [first, _, value]) => {
                    let indicator = "label 18 (Flow-ID label indicator)".to_owned();
                    (
                        vec![self.label(first), indicator, self.valued("Flow-ID", value.label().0)],
                        None,
                    )
                }
                Part::Nas(nas) => (self.nas(&nas, stack), nas.scope()),
            };
            for (entry, text) in
                span.clone().zip(texts).filter(|(entry, _)| wanted.next_if_eq(entry).is_some())
            {
                let bracket = matches!(part, Part::Nas(_)).then_some(match entry {
                    _ if entry == span.start => Bracket::Top,
                    _ if entry + 1 == span.end => Bracket::Bottom,
                    _ => Bracket::Middle,
                });
                rows.push(Row {
                    depth: Some(top + rows.len()),
                    entry: Some(entry),
                    bracket,
                    scope,
                    text,
                    note: None,
                });
            }
        }
        rows
    }

    pub fn psmh(&self, psmh: &PsmhShape) -> Row {
        let scope = psmh.owner.map(|(scope, _)| scope);
        let whose = scope.map_or("unannounced", Scope::name);
        let text = format!(
            "PSMH, {whose}, {}, opcodes {}",
            counted(psmh.length, "word", "words"),
            psmh.opcodes
        );
        Row { depth: None, entry: None, bracket: None, scope, text, note: None }
    }

    fn valued(&self, what: &str, value: u32) -> String {
        if self.shows_values { format!("{what} {value:#x}") } else { what.to_owned() }
    }

    fn label(&self, entry: Entry) -> String {
        let label = entry.label();
        label.name().map_or_else(
            || format!("label {}", label.0),
            |name| format!("label {} ({name})", label.0),
        )
    }

    fn nas(&self, nas: &Nas<'_>, stack: &Stack<'_>) -> Vec<String> {
        let scope = nas.scope().map_or(String::new(), |scope| format!(", {scope}"));
        let mut texts =
            vec![format!("MNA{scope}{}", if nas.announces_psmh() { ", with PSMH" } else { "" })];
        for action in nas.actions() {
            let mut text = self.names.titled(action.opcode(), stack.encoding());
            if self.shows_values {
                text += &format!(", data {:#x}", action.data());
            }
            if action.drops_if_unknown() {
                text += ", U";
            }
            texts.push(text);
            texts.extend(action.ancillary().map(|word| self.valued("  data", word.data())));
        }
        texts
    }
}
