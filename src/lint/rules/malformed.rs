//! Runs the encoding rules on a stack, and says whether it can go on to the limits.

use super::{capture, post_stack, stack};
use crate::lint::findings::{LazyFinding, Reporter, StackDrawer};
use crate::lint::shape::StackShape;
use crate::lint::{Finding, Row, Rule, Severity};
use crate::network::stable_id;
use crate::wire::mpls::StackEnd;

/// How many entries are drawn on each side of a fault.
const DRAWN_REACH: usize = 40;

/// Whether a stack can go on to the capability checks. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Soundness {
    Sound,
    /// It cannot be read for certain, and no error says so.
    Unreadable,
    /// An error was reported.
    Faulty,
}

/// Where in a drawing a fault is marked.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// The entry with this index in the captured stack.
    Entry(usize),
    /// The post-stack header with this index.
    Psmh(usize),
}

/// A broken encoding rule.
pub(super) struct Malformation {
    pub rule: Rule,
    pub place: Place,
    /// What the drawing says there.
    pub note: &'static str,
    pub message: String,
    /// Whether what follows can no longer be read for certain.
    pub breaks_structure: bool,
    /// Whether routers drop or misread the packet, if the rule is an error.
    pub is_fatal: bool,
    /// A more exact remedy than the rule's own.
    pub help: Option<String>,
}

impl Malformation {
    pub fn new(rule: Rule, place: Place, note: &'static str, message: String) -> Self {
        Self { rule, place, note, message, breaks_structure: false, is_fatal: true, help: None }
    }

    /// The index of the entry at fault. Post-stack headers come after the last.
    fn entry(&self, shape: &StackShape<'_>) -> usize {
        match self.place {
            Place::Entry(entry) => entry,
            Place::Psmh(_) => shape.stack.depth(),
        }
    }

    fn drawing(&self, shape: &StackShape<'_>, drawer: StackDrawer<'_>) -> Vec<Row> {
        let entry = self.entry(shape);
        let first = entry.saturating_sub(DRAWN_REACH);
        let end = shape.stack.depth().min(entry + DRAWN_REACH);
        let mut rows = drawer.stack(&shape.stack, first..end, first + 1);
        let marked = match self.place {
            Place::Entry(_) => entry - first,
            Place::Psmh(at) => rows.len() + at,
        };
        rows.extend(shape.psmhs.iter().map(|psmh| drawer.psmh(psmh)));
        if let Some(row) = rows.get_mut(marked) {
            row.note = Some(self.note.to_owned());
        }
        rows
    }

    #[cold]
    fn report(&self, shape: &StackShape<'_>, reporter: &mut Reporter<'_>) -> Soundness {
        let entry = self.entry(shape);
        let words = || Finding {
            range: Some(shape.range_of(entry..entry + usize::from(shape.stack.depth() > 0))),
            help: self.help.clone().unwrap_or_else(|| self.rule.remedy().to_owned()),
            ..Finding::new(self.rule, self.message.clone())
        };
        let drawer = StackDrawer { names: &reporter.context.settings.names, shows_values: false };
        let drawing = || self.drawing(shape, drawer);
        let finding = LazyFinding::new(self.rule, &words)
            .drawn(&drawing)
            .variant(stable_id(self.note))
            .error_only_if(self.is_fatal);
        // A warning that the user has denied is still no reason to skip the other checks.
        match (finding.severity, reporter.report(finding)) {
            (Severity::Error, Some(Severity::Error)) => Soundness::Faulty,
            _ if self.breaks_structure => Soundness::Unreadable,
            _ => Soundness::Sound,
        }
    }
}

#[inline]
pub fn check(shape: &StackShape<'_>, reporter: &mut Reporter<'_>) -> Soundness {
    let mut soundness = Soundness::Sound;
    let mut report = |found: Malformation| soundness = soundness.max(found.report(shape, reporter));
    let mut is_structure_broken = false;
    shape.stack.for_each_fault(|fault| {
        is_structure_broken |= fault.kind.breaks_structure();
        report(stack::describe(fault));
    });
    if is_structure_broken {
        return soundness;
    }
    if let Some(short) = shape.stack.short_nasl() {
        report(stack::describe_short_nasl(&short));
    }
    for &fault in &shape.faults {
        report(post_stack::describe(fault));
    }
    if !shape.faults.iter().any(|fault| fault.is_certain()) {
        for (at, psmh) in shape.psmhs.iter().enumerate() {
            post_stack::check(at, psmh, &mut report);
        }
    }
    if shape.stack.end() == StackEnd::NotCaptured {
        capture::truncated(reporter, "the label stack");
    } else if shape.is_post_stack_cut() {
        capture::truncated(reporter, "a post-stack header");
    }
    soundness
}
