//! Network action opcodes, and sets of them.

use std::fmt;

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
        for opcode in opcodes {
            set.insert(opcode);
        }
        set
    }
}

impl fmt::Display for OpcodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::with_capacity(64);
        for opcode in self.iter() {
            text.extend([itoa::Buffer::new().format(opcode.0), ","]);
        }
        f.pad(text.strip_suffix(',').unwrap_or("none"))
    }
}
