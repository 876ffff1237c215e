//! The rules. Each file holds a family of them: their texts, examples, checks and wording.
//! `mnascope rules` and docs/rules.md come from those texts.

pub(super) mod capture;
pub(super) mod carrier;
mod depth;
pub(super) mod doubt;
pub(super) mod echo;
pub(super) mod history;
pub(super) mod hop;
pub(super) mod igp;
pub(super) mod limit;
pub(super) mod malformed;
pub(super) mod mtu;
pub(super) mod mutable_data;
mod opcodes;
mod placement;
mod post_stack;
pub(super) mod segment_routing;
mod size;
mod stack;
mod support;
pub(super) mod unchecked;
pub(super) mod violation;

use std::fmt;

use hop::{HopRule, RoutedStack};
use limit::LimitRule;
use unchecked::Missing;

use super::findings::Reporter;
use super::{Level, Severity};
use crate::capture::LinkType;
use crate::network::Limit;

macro_rules! rules {
    ($($name:ident = $definition:path,)*) => {
        /// A rule of the linter.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        #[allow(missing_docs, reason = "`Rule::summary` describes each")]
        pub enum Rule { $($name,)* }

        impl Rule {
            /// Every rule, in the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$name,)*];
        }

        static DEFINITIONS: &[Definition] = &[$($definition,)*];
    };
}

// A new rule goes last, because the C ABI and SARIF refer to rules by number.
rules! {
    StackUnterminated = stack::STACK_UNTERMINATED,
    NasBottomOfStack = stack::NAS_BOTTOM_OF_STACK,
    NalOverflow = stack::NAL_OVERFLOW,
    DataMarker = stack::DATA_MARKER,
    ReservedOpcode = stack::RESERVED_OPCODE,
    ReservedScope = stack::RESERVED_SCOPE,
    I2eOrder = stack::I2E_ORDER,
    PsmhMissing = post_stack::PSMH_MISSING,
    PsmhLength = post_stack::PSMH_LENGTH,
    LegacyEncoding = capture::LEGACY_ENCODING,
    PsmhUnannounced = post_stack::PSMH_UNANNOUNCED,
    PsmhNonstandard = post_stack::PSMH_NONSTANDARD,
    PsmhOffset = post_stack::PSMH_OFFSET,
    OpcodeMisplaced = post_stack::OPCODE_MISPLACED,
    Truncated = capture::TRUNCATED,
    RldExceeded = depth::RLD_EXCEEDED,
    NasTooLarge = size::NAS_TOO_LARGE,
    ScopeUnsupported = size::SCOPE_UNSUPPORTED,
    OpcodeUnsupported = opcodes::OPCODE_UNSUPPORTED,
    MnaUnsupported = support::MNA_UNSUPPORTED,
    PsmhUnsupported = support::PSMH_UNSUPPORTED,
    PsmhTooLarge = size::PSMH_TOO_LARGE,
    RldPsmhExceeded = depth::RLD_PSMH_EXCEEDED,
    PsOpcodeUnsupported = opcodes::PS_OPCODE_UNSUPPORTED,
    NasRemovedEarly = placement::NAS_REMOVED_EARLY,
    Unchecked = unchecked::UNCHECKED,
    NoMnaTraffic = capture::NO_MNA_TRAFFIC,
    EchoMalformed = echo::ECHO_MALFORMED,
    CapabilityLength = echo::CAPABILITY_LENGTH,
    CapabilityValue = echo::CAPABILITY_VALUE,
    CapabilityMissing = history::CAPABILITY_MISSING,
    CapabilityMisplaced = echo::CAPABILITY_MISPLACED,
    CapabilityReservedBits = echo::CAPABILITY_RESERVED_BITS,
    CapabilityConflict = history::CAPABILITY_CONFLICT,
    QueryUnanswered = history::QUERY_UNANSWERED,
    CapabilityChanged = history::CAPABILITY_CHANGED,
    UnknownCodePoint = echo::UNKNOWN_CODE_POINT,
    IgpMalformed = igp::IGP_MALFORMED,
    UnknownLinkType = capture::UNKNOWN_LINK_TYPE,
    NestingTooDeep = capture::NESTING_TOO_DEEP,
    PacketsDropped = capture::PACKETS_DROPPED,
    ServiceLabelAssumed = unchecked::SERVICE_LABEL_ASSUMED,
    MsdExceeded = segment_routing::MSD_EXCEEDED,
    EntropyUnreadable = segment_routing::ENTROPY_UNREADABLE,
    MtuExceeded = mtu::MTU_EXCEEDED,
    NasUnused = placement::NAS_UNUSED,
    NaslShort = stack::NASL_SHORT,
    MutableData = mutable_data::MUTABLE_DATA,
    UndecodedCarrier = carrier::UNDECODED_CARRIER,
}

/// The checks that look at each way in which a packet may pass each hop.
pub(super) const HOP_RULES: &[&HopRule] =
    &[&placement::REMOVAL, &size::PATH_MINIMUM, &segment_routing::ENTROPY, &mtu::MTU];

/// Checks a stack once, with all its routes. It may add what it could not check.
type StackRule = fn(&RoutedStack<'_>, &mut Vec<Missing>, &mut Reporter<'_>);

pub(super) const STACK_RULES: &[StackRule] =
    &[unchecked::check_ends, placement::check_use, segment_routing::check_msd];

/// The rule that each hop's value of a limit is held against.
#[inline(always)]
pub(super) const fn for_limit(limit: Limit) -> Option<&'static LimitRule> {
    match limit {
        Limit::Mna => Some(&support::MNA),
        Limit::Rld => Some(&depth::RLD),
        Limit::MldNasSelect => Some(&size::SELECT),
        Limit::MldNasHbh => Some(&size::HBH),
        Limit::MldNasI2e => Some(&size::I2E),
        Limit::Opcodes => Some(&opcodes::IN_STACK),
        Limit::PostStack => Some(&support::POST_STACK),
        Limit::MldPsmh => Some(&size::PSMH),
        Limit::RldPsmh => Some(&depth::RLD_PSMH),
        Limit::PsOpcodes => Some(&opcodes::POST_STACK),
        // These are about no sub-stack, and have checks of their own above.
        Limit::Msd | Limit::Erld => None,
    }
}

/// All that the reference says about a rule.
struct Definition {
    id: &'static str,
    group: Group,
    /// What a certain finding is, unless the user sets another level.
    level: Level,
    summary: &'static str,
    detail: &'static str,
    remedy: &'static str,
    /// Empty if no specification asks for it.
    reference: &'static str,
    example: Example,
}

/// The headings of the reference, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    Encoding,
    Capabilities,
    Signalling,
    Capture,
}

/// A capture that breaks a rule. A test lints each one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Example {
    /// What to look for, where the packets do not show it plainly.
    pub note: &'static str,
    pub config: &'static str,
    pub packets: &'static [Sample],
}

/// A packet of an example. Octets are in hexadecimal.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sample {
    /// A stack in the notation, over an IP packet.
    Stack(&'static str),
    /// A label stack and all that follows it.
    Words(&'static str),
    /// The same, of a longer packet that the capture cut.
    CutWords(&'static str),
    /// The TLVs of an echo request under label 100.
    Request(&'static str),
    /// The TLVs of an echo reply from 192.0.2.1.
    Reply(&'static str),
    Frame(LinkType, &'static str),
    /// An Ethernet frame with this many VLAN tags.
    VlanTags(usize),
    /// This many packets that the capture lost.
    Dropped(u64),
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stack(text) => write!(f, "stack: {text}"),
            Self::Words(hex) => write!(f, "MPLS packet: {hex}"),
            Self::CutWords(hex) => write!(f, "start of an MPLS packet: {hex}"),
            Self::Request(hex) => write!(f, "echo request with the TLVs: {hex}"),
            Self::Reply(hex) => write!(f, "echo reply from 192.0.2.1 with the TLVs: {hex}"),
            Self::Frame(link, hex) => write!(f, "frame of link type {link}: {hex}"),
            Self::VlanTags(count) => write!(f, "Ethernet frame with {count} VLAN tags"),
            Self::Dropped(count) => write!(f, "packets that the kernel dropped: {count}"),
        }
    }
}

impl Rule {
    /// The rule with this id, in any letter case.
    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.id().eq_ignore_ascii_case(id))
    }

    fn definition(self) -> &'static Definition {
        &DEFINITIONS[self as usize]
    }

    /// The id, such as `nas-too-large`.
    pub fn id(self) -> &'static str {
        self.definition().id
    }

    /// The heading under which the reference lists it.
    pub fn group(self) -> &'static str {
        match self.definition().group {
            Group::Encoding => "Encoding",
            Group::Capabilities => "Capabilities",
            Group::Signalling => "Signalling",
            Group::Capture => "Capture",
        }
    }

    /// The severity of a finding that is certain, unless the user sets another.
    #[inline]
    pub fn severity(self) -> Severity {
        match self.definition().level {
            Level::Deny => Severity::Error,
            Level::Warn | Level::Allow => Severity::Warning,
            Level::Note => Severity::Note,
        }
    }

    /// What it checks, in one sentence.
    pub fn summary(self) -> &'static str {
        self.definition().summary
    }

    /// Why that matters, and the fine print.
    pub fn detail(self) -> &'static str {
        self.definition().detail
    }

    /// What to do about a finding.
    pub fn remedy(self) -> &'static str {
        self.definition().remedy
    }

    /// The specification that it rests on.
    pub fn reference(self) -> Option<&'static str> {
        Some(self.definition().reference).filter(|reference| !reference.is_empty())
    }

    /// Whether it is checked only if the user gives it a level.
    pub fn is_off_by_default(self) -> bool {
        self.definition().level == Level::Allow
    }

    pub(crate) fn is_about_encoding(self) -> bool {
        self.definition().group == Group::Encoding
    }

    pub(crate) fn example(self) -> &'static Example {
        &self.definition().example
    }

    /// Every rule, in the order of the reference.
    pub(crate) fn by_group() -> Vec<Self> {
        let mut rules = Self::ALL.to_vec();
        rules.sort_by_key(|rule| rule.definition().group);
        rules
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}
