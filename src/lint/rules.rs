//! Every rule with its documentation. `mnascope rules` and docs/rules.md come from this table.

use std::fmt;

use super::Severity;

struct Text {
    id: &'static str,
    group: &'static str,
    severity: Severity,
    summary: &'static str,
    detail: &'static str,
    remedy: &'static str,
    reference: &'static str,
}

macro_rules! rules {
    ($($group:literal {
        $($name:ident $id:literal $severity:ident $summary:literal,
          $detail:literal, $remedy:literal, $reference:literal;)*
    })*) => {
        /// A rule of the linter.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Rule { $($(#[doc = $summary] $name,)*)* }

        impl Rule {
            /// Every rule, in the order of the reference.
            pub const ALL: &[Self] = &[$($(Self::$name,)*)*];
        }

        static TEXTS: &[Text] = &[$($(Text {
            id: $id, group: $group, severity: Severity::$severity, summary: $summary,
            detail: $detail, remedy: $remedy, reference: $reference,
        },)*)*];
    };
}

rules! {
"Encoding" {
    StackUnterminated "stack-unterminated" Error "The packet ends before any entry has the S bit.",
    "Routers take the payload for more labels, and cannot find where it starts.",
    "set the S bit on the last entry of the stack", "RFC 3032, section 2.1";

    NasBottomOfStack "nas-bottom-of-stack" Error "The S bit is set before the last entry of a sub-stack.",
    "Routers drop a packet whose stack ends on a Format A entry, or while NASL still promises entries.",
    "set the S bit only on the last entry, and make NASL count the Format C and D entries",
    "RFC 9994, sections 4.1 to 4.4";

    NalOverflow "nal-overflow" Error "An action claims more data entries than its sub-stack has left.",
    "Routers drop a packet in which NAL reaches past the end that NASL gives.",
    "make NAL count the action's Format D entries, and NASL count all Format C and D entries",
    "RFC 9994, sections 4.2, 4.3 and 5";

    DataMarker "data-marker" Error "A Format D entry does not start with a 1 bit.",
    "The bit keeps routers that do not know MNA from reading the data as a special label.",
    "set the first bit of each Format D entry", "RFC 9994, section 4.4";

    ReservedOpcode "reserved-opcode" Error "An action has a reserved opcode.",
    "Opcode 0 makes an entry look like a special label. The draft-01 encoding also reserves opcode 1.",
    "use the no-operation opcode for an action that does nothing", "RFC 9994, section 6.1";

    ReservedScope "reserved-scope" Error "A sub-stack has scope 3, which is reserved.",
    "No router processes it: each one skips it or drops the packet, as its U bit says.",
    "use scope 0 (I2E), 1 (HBH) or 2 (Select)", "RFC 9994, section 5.3";

    I2eOrder "i2e-order" Error "An HBH or Select sub-stack lies below an I2E sub-stack.",
    "Transit routers may stop looking at the first I2E sub-stack.",
    "move the I2E sub-stack below all HBH and Select sub-stacks", "RFC 9994, section 5.3";

    PsmhMissing "psmh-missing" Error "The P bit is set, but no post-stack header follows.",
    "A router that trusts the bit takes the start of the payload for a header. A header behind a control word needs opcode 6.",
    "add the post-stack header, give its offset with opcode 6, or clear the P bit", "draft-ietf-mpls-mna-ps-hdr";

    PsmhLength "psmh-length" Error "A post-stack header's lengths do not add up.",
    "Either its length runs past the end of the packet, or an action's PS-NAL runs past the end of the header.",
    "make the length count every word after the base header, and PS-NAL the data words of one action",
    "draft-ietf-mpls-mna-ps-hdr";

    LegacyEncoding "legacy-encoding" Error "The capture only makes sense in a draft's bit order.",
    "Routers that follow RFC 9994 misread these packets, and broken packets can look like old ones. So the run fails until the encoding is named.",
    "update the sender, or name its encoding with --encoding", "RFC 9994, section 4";

    PsmhUnannounced "psmh-unannounced" Warning "A post-stack header follows a stack in which no P bit is set.",
    "Routers that go by the P bit leave the header in front of the payload. It is not checked against limits.",
    "set the P bit in the sub-stack that the header belongs to", "draft-ietf-mpls-mna-ps-hdr";

    PsmhNonstandard "psmh-nonstandard" Warning "A post-stack header has a first nibble or type that only some implementations use.",
    "The registry assigns nibble 0 and type 1. Nibbles 3 and 5 with type 1, and nibble 10 with type 42, are decoded all the same.",
    "send first nibble 0 and type 1", "draft-ietf-mpls-mna-ps-hdr";

    PsmhOffset "psmh-offset" Warning "A start or end offset does not match where the post-stack header lies.",
    "Opcodes 6 and 7 are taken to count words from the bottom of the stack. That is an assumption, so this is never an error.",
    "make the offsets count 4-octet words from the bottom of the stack", "draft-ietf-mpls-mna-ps-hdr";

    OpcodeMisplaced "opcode-misplaced" Warning "A post-stack header holds an opcode that is for the stack only.",
    "The registry allows opcodes 1 and 3 to 7 only in a sub-stack.",
    "move the action into the sub-stack", "IANA registry of Network Action Opcodes";

    Truncated "truncated" Note "The capture lacks bytes that the checks need.",
    "The snap length, a mirror port or fragmentation cut the packet before the end of its stack, post-stack header or signalling. This is no fault of the packet.",
    "capture with a larger snap length", "";
}
"Capabilities" {
    RldExceeded "rld-exceeded" Error "A sub-stack ends deeper than the router that must process it can read.",
    "Depth is counted in the stack as that router receives it, with the top entry as 1.",
    "move the sub-stack up, or put a copy of an HBH sub-stack nearer the top", "RFC 9994, section 7";

    NasTooLarge "nas-too-large" Error "A sub-stack has more entries than a router accepts for its scope.",
    "The size counts Formats A to D. Every hop limits HBH, the selected hop Select, and the egress I2E.",
    "shorten the sub-stack, or move its data into a post-stack header", "draft-ihlesong-mpls-mna-signaling-02, section 4.1";

    ScopeUnsupported "scope-unsupported" Error "A router must process a sub-stack of a scope that it does not support.",
    "It advertises an MLD_NAS of 0 for that scope.",
    "use another scope, or route around the router", "draft-ihlesong-mpls-mna-signaling-02, section 3.2.2";

    OpcodeUnsupported "opcode-unsupported" Error "A router must process an in-stack opcode that it does not support.",
    "It is an error if the router drops the packet (U is 1, or the opcode is 127), and a warning if it skips the action.",
    "use only opcodes that the router supports", "RFC 9994, sections 5.4 and 6.4";

    MnaUnsupported "mna-unsupported" Error "A router that does not support MNA must process or remove a sub-stack.",
    "It is an error if the router must remove the sub-stack, and a warning if it can forward the packet with the actions undone.",
    "send no sub-stack that this router must handle, or route around it", "RFC 9994, section 7";

    PsmhUnsupported "psmh-unsupported" Error "A router without post-stack support must process or remove a post-stack header.",
    "It is an error if the router must remove the header, and a warning if it can forward the packet with the actions undone.",
    "carry the data in the stack, or route around the router", "draft-ihlesong-mpls-mna-signaling-02, section 2.2.1";

    PsmhTooLarge "psmh-too-large" Error "A post-stack header is longer than a router accepts.",
    "The length counts the words after the base header.",
    "shorten the post-stack header", "draft-ihlesong-mpls-mna-signaling-02, section 2.2.2";

    RldPsmhExceeded "rld-psmh-exceeded" Error "The stack and its post-stack headers are deeper than a router can read.",
    "The depth is the whole arriving stack plus the headers that the router processes, base headers included and offsets left out.",
    "shorten the stack or the post-stack header", "draft-ihlesong-mpls-mna-signaling-02, section 2.2.3";

    PsOpcodeUnsupported "ps-opcode-unsupported" Error "A router must process a post-stack opcode that it does not support.",
    "It is an error if the router drops the packet (the sub-stack's U is 1, or the opcode is 127), and a warning if it skips the action.",
    "use only post-stack opcodes that the router supports", "draft-ihlesong-mpls-mna-signaling-02, section 2.2.4";

    NasRemovedEarly "nas-removed-early" Warning "A transit router removes a sub-stack that later routers need.",
    "A router removes every sub-stack that its pops expose. Only the hop before the egress keeps the I2E sub-stack and the last HBH copy.",
    "put the sub-stack, or a copy of it, below the path's last label", "RFC 9994, sections 7 and 9.3";

    Unchecked "unchecked" Warning "A packet could not be checked against every limit that applies to it.",
    "Its path, a hop or a limit is unknown. What is known was checked. Deny this rule to fail a run that leaves packets unchecked.",
    "capture an LSP traceroute with the MNA query, or describe the path in mnascope.toml", "";

    NoMnaTraffic "no-mna-traffic" Note "No packet holds a sub-stack.",
    "Nothing was checked against capabilities. Deny this rule to fail a run on the wrong capture.",
    "check that the capture was taken where MNA packets pass", "";
}
"Signalling" {
    EchoMalformed "echo-malformed" Error "An LSP Ping message cannot be parsed.",
    "Its header is short, its version is not 1, or a TLV does not fit its parent or its type. No capability is learned from it.",
    "correct the sender's lengths; a length leaves out the padding to 4 octets", "RFC 8029, section 3";

    CapabilityLength "capability-length" Error "An MNA TLV or sub-TLV has the wrong length.",
    "Opcode bitmaps have 16 octets. The query and the other sub-TLVs have 4. Nothing is learned from the wrong one.",
    "send the length that the signalling draft gives", "draft-ihlesong-mpls-mna-signaling-02, section 3";

    CapabilityValue "capability-value" Error "A router advertises a value that must not be sent.",
    "An MLD_NAS of 1, or of 18 and more, is read as 0: the scope is not supported.",
    "advertise an MLD_NAS of 0, or from 2 to 17", "draft-ihlesong-mpls-mna-signaling-02, section 3.2.2";

    CapabilityMissing "capability-missing" Error "A response lacks a sub-TLV that its query asked for.",
    "Post-stack opcodes are owed only by a router with post-stack support.",
    "answer with a sub-TLV for each query flag", "draft-ihlesong-mpls-mna-signaling-02, section 4.2";

    CapabilityMisplaced "capability-misplaced" Error "A reply holds a query, or a request holds a response.",
    "The misplaced TLV is ignored.",
    "send the Query TLV in requests and the Response TLV in replies", "draft-ihlesong-mpls-mna-signaling-02, section 3";

    CapabilityReservedBits "capability-reserved-bits" Warning "Reserved bits of an MNA TLV are set.",
    "Receivers ignore them, but they may come from a revision of the draft that is not decoded.",
    "send reserved bits as zero", "draft-ihlesong-mpls-mna-signaling-02, section 3";

    CapabilityConflict "capability-conflict" Warning "The configuration and a router disagree.",
    "The router advertises another limit, or answers at a hop where the configuration has another router. The configuration wins.",
    "correct the configuration, or export it again with `mnascope caps --format toml`", "";

    QueryUnanswered "query-unanswered" Warning "A capability query got no answer.",
    "Neither it nor a retry has a reply in the capture, or the reply has neither a response nor a refusal.",
    "capture both directions, and check that the router has capability discovery switched on",
    "draft-ihlesong-mpls-mna-signaling-02, sections 4.2 and 4.3";

    CapabilityChanged "capability-changed" Note "A router's advertisement differs from its earlier one.",
    "Each packet is judged by the newest advertisement before it, or else by the first after it.",
    "check that the ingress has learned the new limits", "";

    UnknownCodePoint "unknown-code-point" Note "An unknown echo TLV looks like an MNA response.",
    "IANA has not assigned the MNA TLV types, so implementations choose their own.",
    "set response_tlv and query_tlv under [code_points] in mnascope.toml", "draft-ihlesong-mpls-mna-signaling-02, section 7";

    IgpMalformed "igp-malformed" Note "An IS-IS or OSPF packet cannot be trusted.",
    "A length does not fit, or the checksum is wrong in an LSP, or in an LSA that states limits. Nothing is learned from the packet.",
    "capture the router's next refresh", "ISO 10589; RFC 2328, section 12.1.7";
}
"Capture" {
    UnknownLinkType "unknown-link-type" Warning "Packets have a link type that is not decoded.",
    "They may hold MNA traffic that was not checked.",
    "capture on an Ethernet interface, or on Linux's `any`", "";

    NestingTooDeep "nesting-too-deep" Warning "A packet nests more than 64 headers.",
    "What lies beneath them was not checked.",
    "capture nearer to the MPLS link, outside the tunnels", "";

    PacketsDropped "packets-dropped" Warning "The capture lost packets.",
    "The kernel or the capturing program dropped them, so they were not checked.",
    "narrow the capture with -f, or write it to a file first", "";
}
}

// A set of rules is one machine word.
const _: () = assert!(Rule::ALL.len() <= 64);

impl Rule {
    /// The rule with this id, in any letter case.
    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.id().eq_ignore_ascii_case(id))
    }

    fn text(self) -> &'static Text {
        &TEXTS[self as usize]
    }

    /// The id, such as `nas-too-large`.
    pub fn id(self) -> &'static str {
        self.text().id
    }

    /// The heading under which the reference lists it.
    pub fn group(self) -> &'static str {
        self.text().group
    }

    /// The severity of a finding that is certain, unless the user sets another.
    #[inline]
    pub fn severity(self) -> Severity {
        self.text().severity
    }

    /// What it checks, in one sentence.
    pub fn summary(self) -> &'static str {
        self.text().summary
    }

    /// Why that matters, and the fine print.
    pub fn detail(self) -> &'static str {
        self.text().detail
    }

    /// What to do about a finding.
    pub fn remedy(self) -> &'static str {
        self.text().remedy
    }

    /// The specification that it rests on.
    pub fn reference(self) -> Option<&'static str> {
        Some(self.text().reference).filter(|reference| !reference.is_empty())
    }

    #[inline]
    pub(super) fn bit(self) -> u64 {
        1 << self as u32
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}
