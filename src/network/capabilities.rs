//! What a node can do, and who says so.

use std::fmt;

use super::Position;
use crate::wire::echo::{Capability, Response, is_valid_nas_size};
use crate::wire::mpls::{OpcodeSet, Scope};

/// What a node can do. `None` is unknown, which is neither a pass nor a failure.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// Whether it supports MNA at all.
    pub mna: Option<bool>,
    /// How many entries it can read.
    pub rld: Option<u8>,
    /// The most entries in a Select NAS. 0 means that it supports none.
    pub mld_nas_select: Option<u8>,
    /// The same for an HBH NAS.
    pub mld_nas_hbh: Option<u8>,
    /// The same for an I2E NAS.
    pub mld_nas_i2e: Option<u8>,
    /// Its in-stack opcodes.
    pub opcodes: Option<OpcodeSet>,
    /// Whether it supports post-stack headers.
    pub post_stack: Option<bool>,
    /// The largest PSMH length field.
    pub mld_psmh: Option<u8>,
    /// How many words of stack and PSMHs it can read.
    pub rld_psmh: Option<u8>,
    /// Its post-stack opcodes.
    pub ps_opcodes: Option<OpcodeSet>,
}

/// Names one field of [`Capabilities`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are documented")]
pub enum Limit {
    Mna,
    Rld,
    MldNasSelect,
    MldNasHbh,
    MldNasI2e,
    Opcodes,
    PostStack,
    MldPsmh,
    RldPsmh,
    PsOpcodes,
}

impl Limit {
    /// Every limit, in the order of the fields.
    pub const ALL: &[Self] = &[
        Self::Mna,
        Self::Rld,
        Self::MldNasSelect,
        Self::MldNasHbh,
        Self::MldNasI2e,
        Self::Opcodes,
        Self::PostStack,
        Self::MldPsmh,
        Self::RldPsmh,
        Self::PsOpcodes,
    ];

    /// The name that the signalling draft uses.
    pub fn name(self) -> &'static str {
        [
            "MNA support",
            "RLD",
            "MLD_NAS_Select",
            "MLD_NAS_HBH",
            "MLD_NAS_I2E",
            "opcodes",
            "post-stack support",
            "MLD_PSMH",
            "RLD_PSMH",
            "post-stack opcodes",
        ][self as usize]
    }

    /// The key in a configuration. A dot separates a table from its key.
    pub fn key(self) -> &'static str {
        [
            "mna",
            "rld",
            "mld_nas.select",
            "mld_nas.hbh",
            "mld_nas.i2e",
            "opcodes",
            "post_stack",
            "mld_psmh",
            "rld_psmh",
            "ps_opcodes",
        ][self as usize]
    }

    /// The limit on the size of a NAS of this scope.
    #[inline]
    pub fn nas_size(scope: Scope) -> Self {
        match scope {
            Scope::Hbh => Self::MldNasHbh,
            Scope::I2e => Self::MldNasI2e,
            Scope::Select | Scope::Reserved => Self::MldNasSelect,
        }
    }
}

/// The value of a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// Supported or not.
    Flag(bool),
    /// A number of entries or words.
    Size(usize),
    /// Supported opcodes.
    Opcodes(OpcodeSet),
}

impl Value {
    #[inline]
    pub(crate) fn size(size: u8) -> Self {
        Self::Size(size.into())
    }

    /// What both values allow.
    pub(super) fn meet(self, other: Self) -> Self {
        match (self, other) {
            (Self::Flag(a), Self::Flag(b)) => Self::Flag(a && b),
            (Self::Size(a), Self::Size(b)) => Self::Size(a.min(b)),
            (Self::Opcodes(a), Self::Opcodes(b)) => Self::Opcodes(a.intersection(b)),
            _ => self,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => f.pad(if *flag { "yes" } else { "no" }),
            Self::Size(size) => size.fmt(f),
            Self::Opcodes(opcodes) => opcodes.fmt(f),
        }
    }
}

impl Capabilities {
    /// The value of one limit.
    #[inline(always)]
    pub fn get(&self, limit: Limit) -> Option<Value> {
        match limit {
            Limit::Mna => self.mna.map(Value::Flag),
            Limit::Rld => self.rld.map(Value::size),
            Limit::MldNasSelect => self.mld_nas_select.map(Value::size),
            Limit::MldNasHbh => self.mld_nas_hbh.map(Value::size),
            Limit::MldNasI2e => self.mld_nas_i2e.map(Value::size),
            Limit::Opcodes => self.opcodes.map(Value::Opcodes),
            Limit::PostStack => self.post_stack.map(Value::Flag),
            Limit::MldPsmh => self.mld_psmh.map(Value::size),
            Limit::RldPsmh => self.rld_psmh.map(Value::size),
            Limit::PsOpcodes => self.ps_opcodes.map(Value::Opcodes),
        }
    }

    /// The most entries in a NAS of this scope.
    #[inline]
    pub fn mld_nas(&self, scope: Scope) -> Option<u8> {
        [self.mld_nas_i2e, self.mld_nas_hbh, self.mld_nas_select, None][scope as usize]
    }

    /// Sets a limit to a value of its kind. A depth of 0 means unknown, and a NAS size that must
    /// not be sent is read as 0.
    pub(crate) fn set(&mut self, limit: Limit, value: Value) {
        let octet = |size: usize| u8::try_from(size).unwrap_or(u8::MAX);
        let depth = |size| (size > 0).then_some(octet(size));
        let nas_size =
            |size| Some(Some(octet(size)).filter(|&size| is_valid_nas_size(size)).unwrap_or(0));
        match (limit, value) {
            (Limit::Mna, Value::Flag(flag)) => self.mna = Some(flag),
            (Limit::Rld, Value::Size(size)) => self.rld = depth(size),
            (Limit::MldNasSelect, Value::Size(size)) => self.mld_nas_select = nas_size(size),
            (Limit::MldNasHbh, Value::Size(size)) => self.mld_nas_hbh = nas_size(size),
            (Limit::MldNasI2e, Value::Size(size)) => self.mld_nas_i2e = nas_size(size),
            (Limit::Opcodes, Value::Opcodes(set)) => self.opcodes = Some(set),
            (Limit::PostStack, Value::Flag(flag)) => self.post_stack = Some(flag),
            (Limit::MldPsmh, Value::Size(size)) => self.mld_psmh = depth(size),
            (Limit::RldPsmh, Value::Size(size)) => self.rld_psmh = depth(size),
            (Limit::PsOpcodes, Value::Opcodes(set)) => self.ps_opcodes = Some(set),
            _ => {}
        }
    }

    /// The limits that are known.
    pub fn known(&self) -> impl Iterator<Item = (Limit, Value)> {
        Limit::ALL.iter().filter_map(|&limit| Some((limit, self.get(limit)?)))
    }

    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// These capabilities, with each limit that `other` knows taken from it.
    pub fn overridden_by(mut self, other: &Self) -> Self {
        other.known().for_each(|(limit, value)| self.set(limit, value));
        self
    }

    /// What a node that answers with `response` can do.
    pub fn from_response(response: &Response) -> Self {
        let mut found = Self { mna: Some(true), ..Self::default() };
        for capability in &response.capabilities {
            if let Capability::Rld(rld) | Capability::RldAndNasSizes(rld, _) = *capability {
                found.set(Limit::Rld, Value::size(rld));
            }
            match *capability {
                Capability::NasSizes(sizes) | Capability::RldAndNasSizes(_, sizes) => {
                    for (scope, size) in Capability::SIZE_ORDER.into_iter().zip(sizes) {
                        found.set(Limit::nas_size(scope), Value::size(size));
                    }
                }
                Capability::Opcodes(set) => found.opcodes = Some(set),
                Capability::PostStack { supported, mld_psmh, rld_psmh } => {
                    found.post_stack = Some(supported);
                    found.set(Limit::MldPsmh, Value::size(mld_psmh));
                    found.set(Limit::RldPsmh, Value::size(rld_psmh));
                }
                Capability::PostStackOpcodes(set) => found.ps_opcodes = Some(set),
                _ => {}
            }
        }
        found.normalised()
    }

    /// Drops the limits of what is unsupported, and marks as supported what has limits.
    pub(crate) fn normalised(mut self) -> Self {
        if self.post_stack == Some(false) {
            (self.mld_psmh, self.rld_psmh, self.ps_opcodes) = (None, None, None);
        } else if self.mld_psmh.or(self.rld_psmh).is_some()
            || self.ps_opcodes.is_some_and(|set| !set.is_empty())
        {
            self.post_stack = Some(true);
        }
        match self.mna {
            Some(false) => Self { mna: Some(false), ..Self::default() },
            // Any router may state an RLD.
            _ if self.known().any(|(limit, _)| limit != Limit::Rld) => {
                Self { mna: Some(true), ..self }
            }
            _ => self,
        }
    }
}

/// Where the value of a limit comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The configuration.
    Configuration,
    /// An echo reply.
    Echo(Position),
    /// An IS-IS or OSPF packet.
    Igp(Position),
}

impl Source {
    /// The advertising frame, if there is one.
    pub fn position(self) -> Option<Position> {
        match self {
            Self::Configuration => None,
            Self::Echo(position) | Self::Igp(position) => Some(position),
        }
    }
}

/// Capabilities, each with its source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    values: Capabilities,
    sources: [Option<Source>; Limit::ALL.len()],
}

impl Limits {
    /// The values.
    #[inline]
    pub fn values(&self) -> &Capabilities {
        &self.values
    }

    /// Where a known limit comes from.
    pub fn source(&self, limit: Limit) -> Option<Source> {
        self.sources[limit as usize].filter(|_| self.values.get(limit).is_some())
    }

    pub(super) fn set(&mut self, limit: Limit, value: Value, source: Source) {
        self.values.set(limit, value);
        self.sources[limit as usize] = Some(source);
    }

    /// Overrides these limits. One that stays the same keeps its source, so that a configured
    /// value still points at the frame that confirms it.
    pub(super) fn overlay(mut self, values: &Capabilities, source: Source) -> Self {
        for (limit, value) in values.known() {
            if self.values.get(limit) != Some(value) {
                self.set(limit, value, source);
            }
        }
        self.values = self.values.normalised();
        self
    }
}
