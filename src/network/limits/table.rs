//! Every limit, declared once, and the sub-TLVs of LSP Ping that carry them. The configuration,
//! `caps`, the fields, `respond`, the IGPs' MSD types and the walk all follow this table.

use super::Value;
use crate::wire::CodePoints;
use crate::wire::echo::{Capability, CapabilityKind};
use crate::wire::mpls::{OpcodeSet, Scope};

/// What the value of a limit is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Whether something is supported.
    Flag,
    /// A number of entries or words. 0 means unknown.
    Depth,
    /// The size of a NAS. 0 means that its scope is not supported.
    NasSize,
    Opcodes,
}

pub(super) struct Row {
    pub kind: Kind,
    /// In the configuration and in JSON. A dot separates a table from its key.
    pub key: &'static str,
    pub name: &'static str,
    /// Of its column in `caps`.
    pub heading: &'static str,
    /// The support without which a router has no such limit, and which stating it implies.
    pub part_of: Option<Limit>,
    /// The name and title of the field that shows it in an echo reply, if a sub-TLV carries it.
    pub field: Option<(&'static str, &'static str)>,
    /// The MSD type that advertises it in the IGPs.
    pub msd_type: fn(&CodePoints) -> Option<u8>,
}

macro_rules! limits {
    ($($(#[$doc:meta])* $variant:ident, $field:ident: $type:ty = $row:expr;)*) => {
        /// What a node can do. `None` is unknown, which is neither a pass nor a failure.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Capabilities { $($(#[$doc])* pub $field: Option<$type>,)* }

        /// Names one field of [`Capabilities`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Limit { $($(#[$doc])* $variant,)* }

        impl Limit {
            /// Every limit, in the order of the fields.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            #[inline]
            pub(super) const fn row(self) -> &'static Row {
                match self { $(Self::$variant => &$row,)* }
            }

            /// Calls `visit` with each limit. Unlike a loop, each call is compiled for its limit.
            #[inline(always)]
            pub(crate) fn for_each(visit: &mut impl LimitVisitor) {
                $(visit.visit(Self::$variant);)*
            }
        }

        impl Capabilities {
            /// The value of one limit.
            #[inline(always)]
            pub fn get(&self, limit: Limit) -> Option<Value> {
                match limit { $(Limit::$variant => self.$field.map(Field::into_value),)* }
            }

            /// What both allow. A limit that one of them does not know is unknown.
            #[inline]
            pub(crate) fn meet(self, other: &Self) -> Self {
                Self { $($field: self.$field.zip(other.$field).map(|(a, b)| a.meet(b)),)* }
            }

            #[inline(always)]
            pub(super) fn put(&mut self, limit: Limit, value: Option<Value>) {
                match limit { $(Limit::$variant => self.$field = value.and_then(Field::from_value),)* }
            }
        }
    };
}

limits! {
    /// Whether it supports MNA at all.
    Mna, mna: bool = Row {
        kind: Kind::Flag, key: "mna", name: "MNA support", heading: "MNA",
        field: None,
        part_of: None, msd_type: |_| None,
    };
    /// How many entries it can read.
    Rld, rld: u8 = Row {
        kind: Kind::Depth, key: "rld", name: "RLD", heading: "RLD",
        field: Some(("mna.cap.rld", "Readable label depth (RLD)")),
        part_of: None, msd_type: |_| Some(3),
    };
    /// The most entries in a Select NAS. 0 means that it supports none.
    MldNasSelect, mld_nas_select: u8 = Row {
        kind: Kind::NasSize, key: "mld_nas.select", name: "MLD_NAS_Select", heading: "Select",
        field: Some(("mna.cap.mld_nas.select", "Largest Select sub-stack")),
        part_of: Some(Limit::Mna), msd_type: |points| Some(points.msd_select),
    };
    /// The same for an HBH NAS.
    MldNasHbh, mld_nas_hbh: u8 = Row {
        kind: Kind::NasSize, key: "mld_nas.hbh", name: "MLD_NAS_HBH", heading: "HBH",
        field: Some(("mna.cap.mld_nas.hbh", "Largest HBH sub-stack")),
        part_of: Some(Limit::Mna), msd_type: |points| Some(points.msd_hbh),
    };
    /// The same for an I2E NAS.
    MldNasI2e, mld_nas_i2e: u8 = Row {
        kind: Kind::NasSize, key: "mld_nas.i2e", name: "MLD_NAS_I2E", heading: "I2E",
        field: Some(("mna.cap.mld_nas.i2e", "Largest I2E sub-stack")),
        part_of: Some(Limit::Mna), msd_type: |points| Some(points.msd_i2e),
    };
    /// Its in-stack opcodes.
    Opcodes, opcodes: OpcodeSet = Row {
        kind: Kind::Opcodes, key: "opcodes", name: "opcodes", heading: "Opcodes",
        field: Some(("mna.cap.opcode", "Supported opcode")),
        part_of: Some(Limit::Mna), msd_type: |_| None,
    };
    /// Whether it supports post-stack headers.
    PostStack, post_stack: bool = Row {
        kind: Kind::Flag, key: "post_stack", name: "post-stack support", heading: "PSMH",
        field: Some(("mna.cap.ps_supported", "Post-stack support")),
        part_of: Some(Limit::Mna), msd_type: |_| None,
    };
    /// The largest PSMH length field.
    MldPsmh, mld_psmh: u8 = Row {
        kind: Kind::Depth, key: "mld_psmh", name: "MLD_PSMH", heading: "MLD_PSMH",
        field: Some(("mna.cap.mld_psmh", "Largest post-stack header (MLD_PSMH)")),
        part_of: Some(Limit::PostStack), msd_type: |_| None,
    };
    /// How many words of stack and PSMHs it can read.
    RldPsmh, rld_psmh: u8 = Row {
        kind: Kind::Depth, key: "rld_psmh", name: "RLD_PSMH", heading: "RLD_PSMH",
        field: Some(("mna.cap.rld_psmh", "Readable depth with post-stack headers (RLD_PSMH)")),
        part_of: Some(Limit::PostStack), msd_type: |_| None,
    };
    /// Its post-stack opcodes.
    PsOpcodes, ps_opcodes: OpcodeSet = Row {
        kind: Kind::Opcodes, key: "ps_opcodes", name: "post-stack opcodes", heading: "PS opcodes",
        field: Some(("mna.cap.ps_opcode", "Supported post-stack opcode")),
        part_of: Some(Limit::PostStack), msd_type: |_| None,
    };
    /// How many entries it can impose.
    Msd, msd: u8 = Row {
        kind: Kind::Depth, key: "msd", name: "MSD", heading: "MSD",
        field: None,
        part_of: None, msd_type: |_| Some(1),
    };
    /// How deep it looks for an entropy label.
    Erld, erld: u8 = Row {
        kind: Kind::Depth, key: "erld", name: "ERLD", heading: "ERLD",
        field: None,
        part_of: None, msd_type: |_| Some(2),
    };
}

impl Limit {
    /// The limit on the size of a NAS of this scope.
    #[inline]
    pub fn nas_size(scope: Scope) -> Self {
        match scope {
            Scope::Hbh => Self::MldNasHbh,
            Scope::I2e => Self::MldNasI2e,
            Scope::Select | Scope::Reserved => Self::MldNasSelect,
        }
    }

    /// What a sub-TLV states, in wire order. Each value but a set of opcodes takes one octet.
    pub(crate) fn stated_in(capability: &Capability) -> Vec<(Self, Value)> {
        let sizes = |sizes: [u8; 3]| {
            Capability::SIZE_ORDER.map(Self::nas_size).into_iter().zip(sizes.map(Value::size))
        };
        match *capability {
            Capability::Rld(rld) => vec![(Self::Rld, Value::size(rld))],
            Capability::NasSizes(nas) => sizes(nas).collect(),
            Capability::RldAndNasSizes(rld, nas) => {
                [(Self::Rld, Value::size(rld))].into_iter().chain(sizes(nas)).collect()
            }
            Capability::Opcodes(set) => vec![(Self::Opcodes, Value::Opcodes(set))],
            Capability::PostStack { supported, mld_psmh, rld_psmh } => vec![
                (Self::PostStack, Value::Flag(supported)),
                (Self::MldPsmh, Value::size(mld_psmh)),
                (Self::RldPsmh, Value::size(rld_psmh)),
            ],
            Capability::PostStackOpcodes(set) => vec![(Self::PsOpcodes, Value::Opcodes(set))],
            Capability::Other(_) => Vec::new(),
        }
    }
}

impl Capabilities {
    /// The sub-TLV of this kind that states them, if one is due. The wire has no other way to leave a
    /// value out than 0, or an empty set.
    pub(crate) fn sub_tlv(&self, kind: CapabilityKind) -> Option<Capability> {
        let rld = self.rld.unwrap_or(0);
        let sizes = Capability::SIZE_ORDER.map(|scope| self.mld_nas(scope).unwrap_or(0));
        let supported = self.post_stack == Some(true);
        Some(match kind {
            CapabilityKind::Rld => Capability::Rld(rld),
            CapabilityKind::NasSizes => Capability::NasSizes(sizes),
            CapabilityKind::RldAndNasSizes => Capability::RldAndNasSizes(rld, sizes),
            CapabilityKind::Opcodes => Capability::Opcodes(self.opcodes.unwrap_or_default()),
            CapabilityKind::PostStack => Capability::PostStack {
                supported,
                mld_psmh: self.mld_psmh.unwrap_or(0),
                rld_psmh: self.rld_psmh.unwrap_or(0),
            },
            CapabilityKind::PostStackOpcodes if !supported => return None,
            CapabilityKind::PostStackOpcodes => {
                Capability::PostStackOpcodes(self.ps_opcodes.unwrap_or_default())
            }
        })
    }
}

/// See [`Limit::for_each`]. It is a trait because a closure cannot be forced inline.
pub(crate) trait LimitVisitor {
    fn visit(&mut self, limit: Limit);
}

/// The type of a field of [`Capabilities`].
trait Field: Sized {
    fn into_value(self) -> Value;
    fn from_value(value: Value) -> Option<Self>;
    /// What both allow.
    fn meet(self, other: Self) -> Self;
}

impl Field for bool {
    fn into_value(self) -> Value {
        Value::Flag(self)
    }

    fn from_value(value: Value) -> Option<Self> {
        if let Value::Flag(flag) = value { Some(flag) } else { None }
    }

    fn meet(self, other: Self) -> Self {
        self && other
    }
}

impl Field for u8 {
    fn into_value(self) -> Value {
        Value::size(self)
    }

    fn from_value(value: Value) -> Option<Self> {
        value.as_size().map(|size| size.try_into().unwrap_or(Self::MAX))
    }

    fn meet(self, other: Self) -> Self {
        self.min(other)
    }
}

impl Field for OpcodeSet {
    fn into_value(self) -> Value {
        Value::Opcodes(self)
    }

    fn from_value(value: Value) -> Option<Self> {
        value.as_opcodes()
    }

    fn meet(self, other: Self) -> Self {
        self.intersection(other)
    }
}
