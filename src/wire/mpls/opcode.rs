//! Network action opcodes, and sets of them.

use std::fmt;

use super::Encoding;

/// A 7-bit network action opcode. One IANA registry serves in-stack and post-stack actions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Opcode(pub u8);

impl Opcode {
    /// Flag-based actions.
    pub const FLAGS: Self = Self(1);
    /// No operation.
    pub const NO_OPERATION: Self = Self(2);
    /// Where the PSMH starts, in words after the bottom of the stack.
    pub const PSMH_START: Self = Self(6);
    /// Where the PSMH ends.
    pub const PSMH_END: Self = Self(7);
    /// The extension opcode, on which a node that lacks it drops the packet whatever U says.
    pub const EXTENSION: Self = Self(127);

    #[inline(always)]
    pub(super) fn read(word: u32) -> Self {
        Self((word >> 25) as u8)
    }

    /// The registered name, or else the name of the opcode's range.
    pub fn name(self, encoding: Encoding) -> &'static str {
        match (self.0, encoding) {
            (0, _) | (1, Encoding::Draft01) => "reserved",
            (2, Encoding::Draft01) | (1, _) => "flags",
            (3, Encoding::Draft01) => "flags with data",
            (4..=110, Encoding::Draft01) | (8..=110, _) => "unassigned",
            (2, _) => "no operation",
            (3, _) => "NRP selector, 13 bits",
            (4, _) => "NRP selector, 20 bits",
            (5, _) => "entropy and NRP selector",
            (6, _) => "PSMH start offset",
            (7, _) => "PSMH end offset",
            (111..=114, _) => "experimental",
            (115..=126, _) => "private use",
            _ => "extension",
        }
    }

    #[inline]
    pub(crate) fn is_reserved(self, encoding: Encoding) -> bool {
        self.0 == 0 || self.0 == 1 && encoding == Encoding::Draft01
    }

    /// Whether the registry keeps this opcode out of post-stack headers.
    pub(crate) fn is_in_stack_only(self) -> bool {
        matches!(self.0, 1 | 3..=7)
    }
}

impl fmt::Display for Opcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A set of opcodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OpcodeSet(u128);

impl OpcodeSet {
    /// Reads the bitmap of a capability sub-TLV, whose first bit is opcode 0.
    pub fn from_bitmap(bitmap: [u8; 16]) -> Self {
        Self(u128::from_be_bytes(bitmap).reverse_bits())
    }

    /// The bitmap of a capability sub-TLV.
    pub fn to_bitmap(self) -> [u8; 16] {
        self.0.reverse_bits().to_be_bytes()
    }

    /// Bit N stands for opcode N.
    #[inline]
    pub(crate) fn from_bits(bits: u128) -> Self {
        Self(bits)
    }

    #[inline]
    pub(crate) fn to_bits(self) -> u128 {
        self.0
    }

    /// Adds an opcode.
    #[inline]
    pub fn insert(&mut self, opcode: Opcode) {
        self.0 |= 1 << (opcode.0 & 127);
    }

    /// Whether the set holds `opcode`.
    #[inline]
    pub fn contains(self, opcode: Opcode) -> bool {
        self.0 >> (opcode.0 & 127) & 1 == 1
    }

    /// Whether the set holds nothing.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The opcodes in both sets.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The opcodes that `other` lacks.
    #[inline]
    pub fn difference(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// The opcodes, lowest first.
    pub fn iter(self) -> impl Iterator<Item = Opcode> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let lowest = (rest != 0).then(|| Opcode(rest.trailing_zeros() as u8))?;
            rest &= rest - 1;
            Some(lowest)
        })
    }
}

impl FromIterator<Opcode> for OpcodeSet {
    fn from_iter<I: IntoIterator<Item = Opcode>>(opcodes: I) -> Self {
        let mut set = Self::default();
        opcodes.into_iter().for_each(|opcode| set.insert(opcode));
        set
    }
}

impl fmt::Display for OpcodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let opcodes: Vec<_> = self.iter().map(|opcode| opcode.to_string()).collect();
        f.pad(&if opcodes.is_empty() { "none".to_owned() } else { opcodes.join(",") })
    }
}
