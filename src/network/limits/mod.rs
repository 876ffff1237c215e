//! What a node can do, and who says so.

mod table;

use std::fmt;

pub use table::{Capabilities, Limit};
pub(crate) use table::{Kind, LimitVisitor};

use super::Position;
use crate::wire::CodePoints;
use crate::wire::echo::{Response, is_valid_nas_size};
use crate::wire::mpls::{OpcodeSet, Scope};

impl Limit {
    /// The name that the signalling draft uses.
    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// The key in a configuration. A dot separates a table from its key.
    pub fn key(self) -> &'static str {
        self.row().key
    }

    pub(crate) fn heading(self) -> &'static str {
        self.row().heading
    }

    pub(crate) const fn field(self) -> Option<(&'static str, &'static str)> {
        self.row().field
    }

    pub(crate) const fn kind(self) -> Kind {
        self.row().kind
    }

    /// The limit that an MSD type stands for.
    pub(crate) fn of_msd_type(kind: u16, code_points: &CodePoints) -> Option<Self> {
        let kind = u8::try_from(kind).ok()?;
        Self::ALL.iter().copied().find(|limit| (limit.row().msd_type)(code_points) == Some(kind))
    }

    /// The kinds of support that this limit is part of, the narrowest first.
    fn supports(self) -> impl Iterator<Item = Self> {
        std::iter::successors(self.row().part_of, |limit| limit.row().part_of)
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

    #[inline]
    pub(crate) fn as_size(self) -> Option<usize> {
        if let Self::Size(size) = self { Some(size) } else { None }
    }

    #[inline]
    pub(crate) fn as_opcodes(self) -> Option<OpcodeSet> {
        if let Self::Opcodes(opcodes) = self { Some(opcodes) } else { None }
    }

    /// Whether a limit of this value meets `need`, which is of the same kind.
    #[inline(always)]
    pub(crate) fn allows(self, need: Self) -> bool {
        match self {
            Self::Flag(is_supported) => is_supported,
            Self::Size(size) => need.as_size().is_some_and(|need| need <= size),
            Self::Opcodes(set) => {
                need.as_opcodes().is_some_and(|need| need.difference(set).is_empty())
            }
        }
    }

    /// What both values allow. They are of the same kind.
    #[inline]
    pub(crate) fn meet(self, other: Self) -> Self {
        match self {
            Self::Flag(flag) => Self::Flag(flag && other == Self::Flag(true)),
            Self::Size(size) => Self::Size(size.min(other.as_size().unwrap_or(size))),
            Self::Opcodes(set) => {
                Self::Opcodes(set.intersection(other.as_opcodes().unwrap_or(set)))
            }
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
    /// The most entries in a NAS of this scope.
    #[inline]
    pub fn mld_nas(&self, scope: Scope) -> Option<u8> {
        match scope {
            Scope::I2e => self.mld_nas_i2e,
            Scope::Hbh => self.mld_nas_hbh,
            Scope::Select => self.mld_nas_select,
            Scope::Reserved => None,
        }
    }

    /// Sets a limit to a value of its kind. A depth of 0 means unknown, and a NAS size that must
    /// not be sent is read as 0.
    pub(crate) fn set(&mut self, limit: Limit, value: Value) {
        let is_valid_size = |size| u8::try_from(size).is_ok_and(is_valid_nas_size);
        let value = match limit.kind() {
            Kind::Depth if value == Value::Size(0) => None,
            Kind::NasSize if !value.as_size().is_some_and(is_valid_size) => Some(Value::Size(0)),
            Kind::Flag | Kind::Depth | Kind::NasSize | Kind::Opcodes => Some(value),
        };
        self.put(limit, value);
    }

    /// The limits that are known.
    pub fn known(&self) -> impl Iterator<Item = (Limit, Value)> {
        Limit::ALL.iter().filter_map(|&limit| Some((limit, self.get(limit)?)))
    }

    /// Whether nothing is known.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Whether the node lacks the support that `limit` is part of.
    pub(crate) fn is_moot(&self, limit: Limit) -> bool {
        let lacks = |support| self.get(support) == Some(Value::Flag(false));
        // Any router may state an RLD, but only MNA needs one.
        limit.supports().any(lacks) || limit == Limit::Rld && lacks(Limit::Mna)
    }

    /// These capabilities, with each limit that `other` knows taken from it.
    pub fn overridden_by(mut self, other: &Self) -> Self {
        other.known().for_each(|(limit, value)| self.set(limit, value));
        self
    }

    /// What a node that answers with `response` can do.
    pub fn from_response(response: &Response) -> Self {
        let mut found = Self { mna: Some(true), ..Self::default() };
        for (limit, value) in response.capabilities.iter().flat_map(Limit::stated_in) {
            found.set(limit, value);
        }
        found.normalised()
    }

    /// Drops the limits of what is unsupported, and marks as supported what has limits.
    pub(crate) fn normalised(self) -> Self {
        let mut normal = self;
        for (limit, value) in self.known() {
            if self.is_moot(limit) {
                normal.put(limit, None);
                continue;
            }
            // Routers without post-stack support send an empty set too.
            let is_empty_set = value == Value::Opcodes(OpcodeSet::default());
            for support in
                limit.supports().filter(|&support| !is_empty_set || support == Limit::Mna)
            {
                normal.put(support, Some(Value::Flag(true)));
            }
        }
        normal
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
    /// Whether the I2E size is a 0 that the node gave as a transit hop.
    has_transit_i2e: bool,
}

impl Limits {
    pub(super) fn of(values: &Capabilities, source: Source) -> Self {
        let mut limits = Self::default();
        values.known().for_each(|(limit, value)| limits.set(limit, value, source));
        limits
    }

    /// The values, as they were stated.
    #[inline]
    pub fn values(&self) -> &Capabilities {
        &self.values
    }

    /// Where a known limit comes from.
    pub fn source(&self, limit: Limit) -> Option<Source> {
        self.sources[limit as usize].filter(|_| self.values.get(limit).is_some())
    }

    /// The values that a packet is held against: the ERLD stands in for a missing RLD (RFC 9789,
    /// section 2.3.1), and a transit hop's I2E size of 0 for nothing.
    #[inline]
    pub(crate) fn effective(&self) -> Capabilities {
        let Capabilities { mna, rld, erld, mld_nas_i2e, .. } = self.values;
        Capabilities {
            rld: rld.or(erld.filter(|_| mna != Some(false))),
            mld_nas_i2e: mld_nas_i2e.filter(|_| !self.has_transit_i2e),
            ..self.values
        }
    }

    /// Where a value of [`Self::effective`] comes from.
    pub(crate) fn effective_source(&self, limit: Limit) -> Option<Source> {
        self.source(limit).or_else(|| self.source(Limit::Erld).filter(|_| limit == Limit::Rld))
    }

    pub(crate) fn has_transit_i2e(&self) -> bool {
        self.has_transit_i2e
    }

    pub(super) fn set(&mut self, limit: Limit, value: Value, source: Source) {
        self.values.set(limit, value);
        self.sources[limit as usize] = Some(source);
    }

    /// Shows the I2E size of 0 that the node gave as a transit hop, if it has no other.
    pub(super) fn show_transit_i2e(&mut self, source: Source) {
        if self.values.mld_nas_i2e.is_none() && !self.values.is_moot(Limit::MldNasI2e) {
            self.set(Limit::MldNasI2e, Value::Size(0), source);
            self.has_transit_i2e = true;
        }
    }

    /// These limits, overridden by `other`. One that stays the same keeps its source, so that a
    /// configured value still points at the frame that confirms it.
    pub(super) fn overlaid(mut self, other: &Self) -> Self {
        for (limit, value) in other.values.known() {
            if let Some(source) =
                other.source(limit).filter(|_| self.values.get(limit) != Some(value))
            {
                self.set(limit, value, source);
            }
        }
        self.values = self.values.normalised();
        self
    }
}
