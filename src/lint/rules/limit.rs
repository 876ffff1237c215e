//! What a rule about a router's limit is made of.

use super::malformed::Place;
use crate::lint::packet::{Contents, HopWork};
use crate::lint::{Names, Rule};
use crate::network::{Capabilities, Duty, Limit, SubStack, Value};

/// The rule that enforces one limit. The walk, its fast path, `explain` and `stats` all use it.
pub struct LimitRule {
    pub test: Test,
    pub bound: Bound,
    /// Says what follows from a need that the router does not meet.
    pub fault: fn(&Unmet<'_>) -> Fault,
    /// Puts that into words about the router with this name.
    pub words: fn(&Unmet<'_>, &str, &Names) -> Words,
}

/// Works out what a hop's work needs of a limit, if anything. More work never needs less.
pub enum Test {
    /// For each sub-stack that the hop processes or removes.
    EachSubStack(fn(&HopWork<'_>, &Duty) -> Option<Value>),
    /// Once for the hop. It also gives the index of the sub-stack to blame.
    Once(fn(&HopWork<'_>) -> Option<(usize, Value)>),
}

/// What the limit asks of a plan for a stack. A depth comes with the rule that it keeps.
#[derive(Clone, Copy)]
pub enum Bound {
    /// No placement changes what is needed.
    Nothing,
    NasSize,
    /// How deep the sub-stack may end.
    NasDepth(Rule),
    /// How deep the stack may be, with the post-stack headers that are read.
    StackDepth(Rule),
}

/// One limit that a packet puts to the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Need {
    pub limit: Limit,
    /// The index of the sub-stack that has it.
    pub nas: usize,
    /// For a kind of support, whether the packet is lost without it.
    pub value: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Met,
    /// The node lacks the support that this limit belongs to, which is reported instead.
    Moot,
    Unknown,
    Broken,
}

impl Need {
    #[inline(always)]
    pub fn outcome(&self, node: &Capabilities) -> Outcome {
        match node.get(self.limit) {
            Some(allowed) if allowed.allows(self.value) => Outcome::Met,
            Some(_) => Outcome::Broken,
            None if node.is_moot(self.limit) => Outcome::Moot,
            None => Outcome::Unknown,
        }
    }
}

/// A need that a router does not meet.
#[derive(Clone, Copy)]
pub struct Unmet<'a> {
    pub work: &'a HopWork<'a>,
    pub need: Need,
    pub allowed: Value,
    /// What the whole path allows, for a remedy to name. For RLD_PSMH it is a header's length.
    pub on_path: Value,
}

impl Unmet<'_> {
    pub fn nas(&self) -> SubStack {
        self.work.packet.outline.sub_stacks[self.need.nas]
    }

    pub fn contents(&self) -> &Contents {
        &self.work.packet.contents[self.need.nas]
    }

    /// Where a drawing shows the sub-stack's post-stack header.
    pub fn psmh_place(&self) -> Place {
        self.contents().psmh.map_or(Place::Entry(self.nas().start), Place::Psmh)
    }

    /// `beyond RLD = 5`
    pub fn beyond(&self) -> String {
        format!("beyond {} = {}", self.need.limit.name(), self.allowed)
    }
}

/// What an unmet need leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    pub rule: Rule,
    /// Whether the packet is dropped or mishandled, rather than an action skipped.
    pub is_fatal: bool,
    /// Whether it rests on which post-stack header goes with which sub-stack.
    pub assumes_psmh_order: bool,
    /// Tells apart faults of one rule and scope that read differently.
    pub variant: u8,
}

impl Fault {
    pub fn new(rule: Rule, is_fatal: bool) -> Self {
        Self { rule, is_fatal, assumes_psmh_order: false, variant: 0 }
    }
}

pub struct Words {
    pub message: String,
    /// A more exact remedy than the rule's own.
    pub help: Option<String>,
    /// Where the drawing is marked, and with what.
    pub place: Place,
    pub note: String,
}
