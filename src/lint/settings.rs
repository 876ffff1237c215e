//! What the user may set. [`crate::config`] reads it from a file.

use std::collections::BTreeMap;

use super::{Rule, Severity};
use crate::network::{NodeDeclaration, Topology};
use crate::wire::mpls::{DataField, Encoding, Opcode};
use crate::wire::{CodePoints, DecodeAs, Decoder, Payload};

/// Everything that steers decoding and linting.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// The NAS encoding. With `None`, each capture's first MNA packets decide.
    pub encoding: Option<Encoding>,
    /// The code points in use.
    pub code_points: CodePoints,
    /// The payload under each label.
    pub payloads: BTreeMap<u32, Payload>,
    /// What ports, types and labels carry. The last rule that applies wins.
    pub decode_as: Vec<DecodeAs>,
    /// The severities that the user has changed.
    pub levels: Levels,
    /// The user's names for opcodes and flags.
    pub names: Names,
    /// The router that receives the captured packets, by name or address.
    pub at: Option<String>,
    /// The router that imposed their whole stacks, so that its MSD applies.
    pub ingress: Option<String>,
    pub(crate) topology: Topology,
}

impl Settings {
    /// The configured nodes.
    pub fn nodes(&self) -> &[NodeDeclaration] {
        &self.topology.nodes
    }

    /// The configured network, with what the other settings say about it.
    pub(super) fn whole_topology(&self) -> Topology {
        let bound = self.payloads.keys().map(|&label| label..=label);
        let payload_labels =
            bound.chain(self.decode_as.iter().filter_map(DecodeAs::labels)).collect();
        Topology {
            payload_labels,
            at: self.at.clone(),
            ingress: self.ingress.clone(),
            ..self.topology.clone()
        }
    }

    /// A decoder with these settings. It reads RFC 9994 if no encoding is set.
    pub fn decoder(&self) -> Decoder {
        Decoder {
            encoding: self.encoding.unwrap_or_default(),
            code_points: self.code_points,
            payloads: self.payloads.clone(),
            decode_as: self.decode_as.clone(),
            ..Decoder::default()
        }
    }
}

/// What the user wants of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// No finding.
    Allow,
    /// A note.
    Note,
    /// A warning.
    Warn,
    /// An error, certain or not.
    Deny,
}

/// The severities that the user has changed.
#[derive(Clone, Debug)]
pub struct Levels {
    by_rule: [Option<Level>; Rule::ALL.len()],
    of_warnings: Option<Level>,
}

impl Default for Levels {
    fn default() -> Self {
        Self { by_rule: [None; Rule::ALL.len()], of_warnings: None }
    }
}

impl Levels {
    /// Sets the level of one rule.
    pub fn set(&mut self, rule: Rule, level: Level) {
        self.by_rule[rule as usize] = Some(level);
    }

    /// Sets the level of every warning whose rule has no level of its own.
    pub fn set_warnings(&mut self, level: Level) {
        self.of_warnings = Some(level);
    }

    pub(super) fn is_on(&self, rule: Rule) -> bool {
        self.apply(rule, rule.severity()).is_some()
    }

    /// The severity to report for a finding that would have `severity`, if any.
    #[inline]
    pub fn apply(&self, rule: Rule, severity: Severity) -> Option<Severity> {
        match self.by_rule[rule as usize]
            .or(rule.is_off_by_default().then_some(Level::Allow))
            .or(self.of_warnings.filter(|_| severity == Severity::Warning))
        {
            None => Some(severity),
            Some(Level::Allow) => None,
            Some(Level::Note) => Some(Severity::Note),
            Some(Level::Warn) => Some(Severity::Warning),
            Some(Level::Deny) => Some(Severity::Error),
        }
    }
}

/// The user's names for private opcodes and flags.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Names {
    /// By opcode.
    pub opcodes: BTreeMap<u8, String>,
    /// By flag position.
    pub flags: BTreeMap<u32, String>,
    /// By opcode, the fields of its data.
    pub(crate) layouts: BTreeMap<u8, Vec<DataField>>,
}

impl Names {
    /// The user's name for an opcode, or else its registered one, or else that of its range.
    pub fn opcode(&self, opcode: Opcode, encoding: Encoding) -> &str {
        self.opcodes.get(&opcode.0).map_or(opcode.name(encoding), String::as_str)
    }

    /// `opcode 115`, with its name if it has one of its own.
    pub(crate) fn titled(&self, opcode: Opcode, encoding: Encoding) -> String {
        let mut text = String::new();
        self.push_titled(&mut text, opcode, encoding);
        text
    }

    pub(crate) fn push_titled(&self, out: &mut String, opcode: Opcode, encoding: Encoding) {
        out.extend(["opcode ", itoa::Buffer::new().format(opcode.0)]);
        match self.opcode(opcode, encoding) {
            "unassigned" | "private use" | "experimental" => {}
            name => out.extend([" (", name, ")"]),
        }
    }
}
