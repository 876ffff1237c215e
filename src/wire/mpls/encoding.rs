//! The three orders in which the low octet of Formats B and C has been specified.

use std::fmt;
use std::str::FromStr;

/// The bit order of a NAS.
///
/// ```text
///           Format B, bits 24-31    Format C, bits 24-31
/// rfc9994   | NASL  |U| NAL |       | Data  |U| NAL |
/// draft-07  |U| NASL  | NAL |       |U| Data  | NAL |
/// draft-01  | Rsv |U| NASL  |       | Data  |  NAL  |
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// The standard.
    #[default]
    Rfc9994,
    /// draft-ietf-mpls-mna-hdr-07, in which the U bit leads the octet.
    Draft07,
    /// draft-ietf-mpls-mna-hdr-01, in which Format B has no NAL and Format C no U bit.
    Draft01,
}

/// A field of the low octet. One that an encoding lacks has an empty mask.
#[derive(Clone, Copy)]
pub(super) struct Bits {
    pub shift: u8,
    pub max: u8,
}

impl Bits {
    const NONE: Self = Self { shift: 0, max: 0 };

    const fn new(shift: u8, width: u8) -> Self {
        Self { shift, max: (1 << width) - 1 }
    }

    #[inline(always)]
    pub const fn read(self, word: u32) -> u8 {
        word as u8 >> self.shift & self.max
    }

    /// The value of a one-bit field, if the encoding has it.
    #[inline(always)]
    pub fn flag(self, word: u32) -> Option<bool> {
        (self.max > 0).then_some(self.read(word) == 1)
    }

    #[inline(always)]
    pub const fn place(self, value: u32) -> u32 {
        (value & self.max as u32) << self.shift
    }
}

/// Where the low octet keeps its fields, in Format B (`nasl` and `first_*`) and in Format C.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub nasl: Bits,
    pub first_u: Bits,
    pub first_nal: Bits,
    pub data: Bits,
    pub u: Bits,
    pub nal: Bits,
}

impl Layout {
    const fn uniform(nibble: Bits, u: Bits) -> Self {
        let nal = Bits::new(0, 3);
        Self { nasl: nibble, first_u: u, first_nal: nal, data: nibble, u, nal }
    }
}

static LAYOUTS: [Layout; 3] = [
    Layout::uniform(Bits::new(4, 4), Bits::new(3, 1)),
    Layout::uniform(Bits::new(3, 4), Bits::new(7, 1)),
    Layout {
        nasl: Bits::new(0, 4),
        first_u: Bits::new(4, 1),
        first_nal: Bits::NONE,
        data: Bits::new(4, 4),
        u: Bits::NONE,
        nal: Bits::new(0, 4),
    },
];

impl Encoding {
    pub(crate) const ALL: [Self; 3] = [Self::Rfc9994, Self::Draft07, Self::Draft01];

    /// The name that `--encoding` takes.
    pub fn name(self) -> &'static str {
        ["rfc9994", "draft-07", "draft-01"][self as usize]
    }

    #[inline(always)]
    pub(super) const fn layout(self) -> &'static Layout {
        &LAYOUTS[self as usize]
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found =
            Self::ALL.into_iter().find(|encoding| encoding.name().eq_ignore_ascii_case(name));
        found.ok_or("the encodings are rfc9994, draft-07 and draft-01")
    }
}
