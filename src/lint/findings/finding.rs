//! What the linter has to say about a frame.

use std::fmt;
use std::net::IpAddr;
use std::ops::Range;

use crate::lint::{Row, Rule};
use crate::network::{Limit, Position, Value};
use crate::wire::mpls::Encoding;

/// How much a finding weighs. The heaviest compares least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    /// The fault is certain, or the user has denied the rule.
    Error,
    /// The packet survives, or the fault rests on an assumption.
    Warning,
    /// Worth knowing.
    Note,
}

impl Severity {
    /// `error`, `warning` or `note`.
    pub fn name(self) -> &'static str {
        ["error", "warning", "note"][self as usize]
    }
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One broken rule. Its texts may hold names from a capture or configuration, with any character.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// The severity, after the user's settings.
    pub severity: Severity,
    /// What is wrong, in one line.
    pub message: String,
    /// What would fix it.
    pub help: String,
    /// The assumption that the finding rests on, if it is not certain.
    pub assumption: Option<String>,
    /// The labels of the path, as in `16001/16002`.
    pub path: Option<String>,
    /// The name that the configuration gives the path.
    pub path_name: Option<String>,
    /// The index of the hop in [`crate::network::Path::hops`].
    pub hop_index: Option<usize>,
    /// The number of the hop, from 1, if the hops before it can be counted.
    pub hop: Option<usize>,
    /// The name of the node at fault.
    pub node: Option<String>,
    /// Its address.
    pub address: Option<IpAddr>,
    /// The limit that is broken, and its value.
    pub limit: Option<(Limit, Value)>,
    /// The frame that advertised the limit.
    pub advertised_in: Option<Position>,
    /// The bytes of the frame that it is about.
    pub range: Option<Range<usize>>,
    /// The stack as the node receives it, with the fault marked.
    pub drawing: Vec<Row>,
    /// The stack that `help` names, if it names one.
    pub proposal: Option<Proposal>,
}

/// A stack that would not get a finding. It has the actions of the captured one, but may lack their data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proposal {
    /// The stack in the notation.
    pub stack: String,
    /// The octets of the captured stack without its data, and of this one.
    pub(in crate::lint) octets: [Vec<u8>; 2],
    pub(in crate::lint) encoding: Encoding,
}

impl Proposal {
    /// The entries of the captured stack, and those of this one.
    #[cfg(feature = "cli")]
    pub(crate) fn rows(&self, names: &crate::lint::Names) -> [Vec<Row>; 2] {
        self.octets.each_ref().map(|octets| {
            let stack =
                crate::wire::mpls::Stack::parse(crate::wire::Region::whole(octets), self.encoding);
            super::StackDrawer { names, shows_values: false }.stack(&stack, 0..stack.depth(), 1)
        })
    }
}

impl Finding {
    /// A finding with the rule's own severity and remedy.
    pub(in crate::lint) fn new(rule: Rule, message: String) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            message,
            help: rule.remedy().to_owned(),
            assumption: None,
            path: None,
            path_name: None,
            hop_index: None,
            hop: None,
            node: None,
            address: None,
            limit: None,
            advertised_in: None,
            range: None,
            drawing: Vec::new(),
            proposal: None,
        }
    }
}
