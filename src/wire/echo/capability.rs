//! The MNA Capabilities Query and Response TLVs, in both numberings of the signalling draft.

use nom::Parser;
use nom::combinator::all_consuming;

use super::{EchoFault, OpaqueTlv};
use crate::wire::mpls::{MAX_NAS_ENTRIES, MIN_NAS_ENTRIES, OpcodeSet, Scope};
use crate::wire::parse::{Parsed, octets, word};
use crate::wire::tlv::{self, RawTlv, Tlvs};
use crate::wire::{EncodeError, Region};

const POST_STACK_SUPPORTED: u8 = 0x80;

/// The revision of the signalling draft whose flags and sub-TLV numbers a message uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbering {
    /// Revision -02.
    #[default]
    Draft02,
    /// Revisions -03 and -04.
    Draft04,
}

/// What a sub-TLV reports, whatever its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CapabilityKind {
    Rld,
    NasSizes,
    RldAndNasSizes,
    Opcodes,
    PostStack,
    PostStackOpcodes,
}

impl CapabilityKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Rld => "RLD",
            Self::NasSizes => "MLD_NAS",
            Self::RldAndNasSizes => "RLD and MLD_NAS",
            Self::Opcodes => "in-stack opcodes",
            Self::PostStack => "post-stack capabilities",
            Self::PostStackOpcodes => "post-stack opcodes",
        }
    }

    pub fn length(self) -> usize {
        match self {
            Self::Rld | Self::NasSizes | Self::RldAndNasSizes | Self::PostStack => 4,
            Self::Opcodes | Self::PostStackOpcodes => 16,
        }
    }

    fn parse(self, value: &[u8]) -> Parsed<'_, SubTlvValue> {
        let bitmap = |make: fn(OpcodeSet) -> Capability| {
            opcode_bitmap.map(|set| SubTlvValue { capability: make(set), reserved: 0 }).parse(value)
        };
        match self {
            Self::Rld => rld(value),
            Self::NasSizes => nas_sizes(value),
            Self::RldAndNasSizes => rld_and_nas_sizes(value),
            Self::Opcodes => bitmap(Capability::Opcodes),
            Self::PostStack => post_stack(value),
            Self::PostStackOpcodes => bitmap(Capability::PostStackOpcodes),
        }
    }
}

/// What a sub-TLV says, and the bits in it that should be 0.
struct SubTlvValue {
    capability: Capability,
    reserved: u32,
}

/// ```text
/// 0               8                                               31
/// |      RLD      |                   Reserved                    |
/// ```
fn rld(input: &[u8]) -> Parsed<'_, SubTlvValue> {
    let (rest, mut word) = word(input)?;
    let rld = word.bits(8) as u8;
    let reserved = word.bits(24);
    Ok((rest, SubTlvValue { capability: Capability::Rld(rld), reserved }))
}

/// ```text
/// 0               8               16              24              31
/// |    Select     |      HBH      |      I2E      |   Reserved    |
/// ```
fn nas_sizes(input: &[u8]) -> Parsed<'_, SubTlvValue> {
    let (rest, [select, hbh, i2e, reserved]) = octets(input)?;
    let capability = Capability::NasSizes([select, hbh, i2e]);
    Ok((rest, SubTlvValue { capability, reserved: reserved.into() }))
}

/// ```text
/// 0               8               16              24              31
/// |      RLD      |    Select     |      HBH      |      I2E      |
/// ```
fn rld_and_nas_sizes(input: &[u8]) -> Parsed<'_, SubTlvValue> {
    let (rest, [rld, select, hbh, i2e]) = octets(input)?;
    let capability = Capability::RldAndNasSizes(rld, [select, hbh, i2e]);
    Ok((rest, SubTlvValue { capability, reserved: 0 }))
}

/// ```text
/// 0 1             8               16              24              31
/// |S|  Reserved   |   MLD_PSMH    |   RLD_PSMH    |   Reserved    |
/// ```
fn post_stack(input: &[u8]) -> Parsed<'_, SubTlvValue> {
    let (rest, mut word) = word(input)?;
    let supported = word.flag();
    let reserved_flags = word.bits(7);
    let mld_psmh = word.bits(8) as u8;
    let rld_psmh = word.bits(8) as u8;
    let reserved = word.bits(8) | reserved_flags;
    let capability = Capability::PostStack { supported, mld_psmh, rld_psmh };
    Ok((rest, SubTlvValue { capability, reserved }))
}

/// 128 bits, of which the first stands for opcode 0.
fn opcode_bitmap(input: &[u8]) -> Parsed<'_, OpcodeSet> {
    octets.map(OpcodeSet::from_bitmap).parse(input)
}

impl Numbering {
    pub(crate) const ALL: [Self; 2] = [Self::Draft02, Self::Draft04];

    /// The sub-TLVs from type 1 on, each with the query flag that asks for it.
    pub(crate) fn sub_tlvs(self) -> &'static [(CapabilityKind, u8)] {
        use CapabilityKind::*;
        match self {
            Self::Draft02 => &[
                (Rld, 0x80),
                (NasSizes, 0x40),
                (Opcodes, 0x20),
                (PostStack, 0x10),
                (PostStackOpcodes, 0x10),
            ],
            Self::Draft04 => &[
                (RldAndNasSizes, 0x80),
                (Opcodes, 0x40),
                (PostStack, 0x20),
                (PostStackOpcodes, 0x10),
            ],
        }
    }

    pub(crate) fn kind_of(self, sub_type: u16) -> Option<CapabilityKind> {
        self.sub_tlvs().get(usize::from(sub_type).checked_sub(1)?).map(|&(kind, _)| kind)
    }

    fn sub_type_of(self, kind: CapabilityKind) -> Option<u16> {
        (1..).zip(self.sub_tlvs()).find(|(_, row)| row.0 == kind).map(|(sub_type, _)| sub_type)
    }

    /// The numbering in which more sub-TLVs have the right length, if one has more.
    fn by_lengths(list: Region<'_>) -> Option<Self> {
        let [old, new] = Self::ALL.map(|numbering| {
            let fits = |raw: &RawTlv<'_>| {
                numbering.kind_of(raw.kind).map(CapabilityKind::length)
                    == Some(raw.value.wire_length())
            };
            Tlvs::wide(list).flatten().filter(fits).count()
        });
        (new != old).then_some(if new > old { Self::Draft04 } else { Self::Draft02 })
    }

    /// Sub-TLV 1 has the same length in both, so on its own it is taken for -04 if it holds sizes
    /// where -02 has reserved octets.
    fn by_values(list: Region<'_>) -> Self {
        let holds_sizes =
            Tlvs::wide(list).flatten().any(|raw| match (raw.kind, raw.value.bytes()) {
                (1, [_, sizes @ ..]) => {
                    sizes.iter().any(|&size| size != 0)
                        && sizes.iter().all(|&size| is_valid_nas_size(size))
                }
                _ => false,
            });
        if holds_sizes { Self::Draft04 } else { Self::Draft02 }
    }
}

/// Whether an MLD_NAS may be sent. 0 means that the scope is not supported.
pub(crate) fn is_valid_nas_size(size: u8) -> bool {
    size == 0 || (MIN_NAS_ENTRIES..=MAX_NAS_ENTRIES).contains(&size)
}

/// The MNA Capabilities Query TLV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Query {
    /// What is asked for, from 0x80 down. With no flag set, everything is.
    pub flags: u8,
}

impl Query {
    /// Every flag that either numbering defines.
    pub const ALL: Self = Self { flags: 0xf0 };
}

/// One sub-TLV of a response. Sizes are in the order Select, HBH, I2E, and 0 means unsupported.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capability {
    /// The readable label depth (-02). 0 means unknown.
    Rld(u8),
    /// The largest NAS of each scope (-02).
    NasSizes([u8; 3]),
    /// Both of these (-04).
    RldAndNasSizes(u8, [u8; 3]),
    /// The in-stack opcodes.
    Opcodes(OpcodeSet),
    /// Post-stack support.
    PostStack {
        /// Whether the node processes post-stack headers.
        supported: bool,
        /// The largest PSMH length field. 0 means unknown.
        mld_psmh: u8,
        /// The readable depth including the PSMH. 0 means unknown.
        rld_psmh: u8,
    },
    /// The post-stack opcodes.
    PostStackOpcodes(OpcodeSet),
    /// A sub-TLV of unknown type or wrong length.
    Other(OpaqueTlv),
}

impl Capability {
    /// The scopes, in the order of a sub-TLV's sizes.
    pub(crate) const SIZE_ORDER: [Scope; 3] = [Scope::Select, Scope::Hbh, Scope::I2e];

    pub(crate) fn kind(&self) -> Option<CapabilityKind> {
        Some(match self {
            Self::Rld(_) => CapabilityKind::Rld,
            Self::NasSizes(_) => CapabilityKind::NasSizes,
            Self::RldAndNasSizes(..) => CapabilityKind::RldAndNasSizes,
            Self::Opcodes(_) => CapabilityKind::Opcodes,
            Self::PostStack { .. } => CapabilityKind::PostStack,
            Self::PostStackOpcodes(_) => CapabilityKind::PostStackOpcodes,
            Self::Other(_) => return None,
        })
    }

    /// Its type, if `numbering` has one for it.
    fn sub_type(&self, numbering: Numbering) -> Option<u16> {
        if let Self::Other(other) = self {
            return Some(other.kind);
        }
        numbering.sub_type_of(self.kind()?)
    }

    /// Reads a sub-TLV that was captured whole, and reports its faults.
    pub(crate) fn parse(
        raw: RawTlv<'_>,
        numbering: Numbering,
        mut report: impl FnMut(CapabilityFault),
    ) -> Self {
        let Some(kind) = numbering.kind_of(raw.kind) else { return Self::Other(raw.into()) };
        let value = raw.value.bytes();
        let parsed = all_consuming(|input| kind.parse(input)).parse(value);
        let Ok((_, SubTlvValue { capability, reserved })) = parsed else {
            report(CapabilityFault::Length(Some(kind), value.len()));
            return Self::Other(raw.into());
        };
        if reserved != 0 {
            report(CapabilityFault::ReservedBits(Some(kind)));
        }
        for (scope, size) in Self::SIZE_ORDER.into_iter().zip(capability.nas_sizes()) {
            if !is_valid_nas_size(size) {
                report(CapabilityFault::Size(scope, size));
            }
        }
        capability
    }

    /// The sizes that it states, or else zeros.
    fn nas_sizes(&self) -> [u8; 3] {
        match *self {
            Self::NasSizes(sizes) | Self::RldAndNasSizes(_, sizes) => sizes,
            Self::Rld(_)
            | Self::Opcodes(_)
            | Self::PostStack { .. }
            | Self::PostStackOpcodes(_)
            | Self::Other(_) => [0; 3],
        }
    }

    fn value(&self) -> Vec<u8> {
        match *self {
            Self::Rld(rld) => vec![rld, 0, 0, 0],
            Self::NasSizes([select, hbh, i2e]) => vec![select, hbh, i2e, 0],
            Self::RldAndNasSizes(rld, [select, hbh, i2e]) => vec![rld, select, hbh, i2e],
            Self::Opcodes(set) | Self::PostStackOpcodes(set) => set.to_bitmap().to_vec(),
            Self::PostStack { supported, mld_psmh, rld_psmh } => {
                vec![if supported { POST_STACK_SUPPORTED } else { 0 }, mld_psmh, rld_psmh, 0]
            }
            Self::Other(ref other) => other.value.clone(),
        }
    }
}

/// Something in an MNA TLV that must not be sent. A kind of `None` means the Query TLV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CapabilityFault {
    Length(Option<CapabilityKind>, usize),
    ReservedBits(Option<CapabilityKind>),
    Size(Scope, u8),
    /// A sub-TLV runs past the end of the Response TLV.
    Overrun,
}

/// The MNA Capabilities Response TLV.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The numbering of its sub-TLVs.
    pub numbering: Numbering,
    /// The sub-TLVs, in order.
    pub capabilities: Vec<Capability>,
}

impl Response {
    /// A response with these sub-TLVs. Any that `numbering` lacks is left out when it is encoded.
    pub fn new(numbering: Numbering, capabilities: Vec<Capability>) -> Self {
        Self { numbering, capabilities }
    }

    /// Whether the lengths of its sub-TLVs show their numbering. If they do not, it was guessed
    /// from their values or given to [`super::Echo::assuming`].
    pub fn is_numbering_certain(&self) -> bool {
        self.value().is_ok_and(|value| Numbering::by_lengths(Region::whole(&value)).is_some())
    }

    /// Reads the sub-TLVs that were captured whole.
    pub(crate) fn parse(list: Region<'_>, report: impl FnMut(EchoFault)) -> Self {
        Self::parse_assuming(list, None, report)
    }

    /// The same, in the `assumed` numbering unless their lengths show another.
    pub(super) fn parse_assuming(
        list: Region<'_>,
        assumed: Option<Numbering>,
        mut report: impl FnMut(EchoFault),
    ) -> Self {
        let known = Numbering::by_lengths(list).or(assumed);
        let numbering = known.unwrap_or_else(|| Numbering::by_values(list));
        let mut capabilities = Vec::new();
        // The sub-TLV that was cut off could have given the other numbering away.
        if known.is_some() || !list.is_cut() {
            for sub_tlv in Tlvs::wide(list) {
                match sub_tlv {
                    Ok(raw) if raw.value.is_cut() => break,
                    Ok(raw) => capabilities.push(Capability::parse(raw, numbering, |fault| {
                        report(EchoFault::Capability(fault))
                    })),
                    Err(_) if list.is_cut() => break,
                    Err(_) => report(EchoFault::Capability(CapabilityFault::Overrun)),
                }
            }
        }
        Self { numbering, capabilities }
    }

    /// The sub-TLVs that `query` asks for and this response lacks. If the response does not give
    /// its numbering away, it is complete if it is so in either.
    pub(crate) fn missing(&self, query: Query) -> Vec<CapabilityKind> {
        // A query without flags asks for what the node knows, which any sub-TLV may be all of.
        let asks_for_everything = query.flags & Query::ALL.flags == 0;
        let query =
            if asks_for_everything && self.capabilities.is_empty() { Query::ALL } else { query };
        let has_post_stack = self
            .capabilities
            .iter()
            .any(|found| matches!(found, Capability::PostStack { supported: true, .. }));
        let is_present = |numbering: Numbering, kind: CapabilityKind| {
            let sub_type = numbering.sub_type_of(kind);
            self.capabilities.iter().any(|found| found.sub_type(self.numbering) == sub_type)
        };
        let missing_in = |numbering: Numbering| -> Vec<_> {
            let asked = numbering.sub_tlvs().iter().filter(|&&(_, flag)| query.flags & flag != 0);
            let owed = asked
                .map(|&(kind, _)| kind)
                .filter(|&kind| kind != CapabilityKind::PostStackOpcodes || has_post_stack);
            owed.filter(|&kind| !is_present(numbering, kind)).collect()
        };
        let is_ambiguous = self
            .capabilities
            .iter()
            .all(|found| matches!(found, Capability::Rld(_) | Capability::Other(_)));
        if is_ambiguous && missing_in(Numbering::Draft04).is_empty() {
            return Vec::new();
        }
        missing_in(self.numbering)
    }

    pub(super) fn value(&self) -> Result<Vec<u8>, EncodeError> {
        let mut value = Vec::new();
        for capability in &self.capabilities {
            if let Some(sub_type) = capability.sub_type(self.numbering) {
                tlv::write_wide(&mut value, sub_type, &capability.value())?;
            }
        }
        Ok(value)
    }
}
