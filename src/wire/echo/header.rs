//! The fixed part of an echo message (RFC 8029, section 3).

use nom::number::complete::{be_u8, be_u16, be_u32, be_u64};

use super::{Parsed, VERSION};

/// The kind of an echo message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MessageType(pub u8);

impl MessageType {
    /// An echo request.
    pub const REQUEST: Self = Self(1);
    /// An echo reply.
    pub const REPLY: Self = Self(2);

    /// The registered name.
    pub fn name(self) -> Option<&'static str> {
        ["request", "reply", "proxy request", "proxy reply", "relayed reply"]
            .get(usize::from(self.0).checked_sub(1)?)
            .copied()
    }
}

/// The outcome that a reply reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReturnCode(pub u8);

impl ReturnCode {
    /// No return code, as in a request.
    pub const NONE: Self = Self(0);
    /// The request was malformed.
    pub const MALFORMED: Self = Self(1);
    /// One or more of the TLVs was not understood.
    pub const TLV_NOT_UNDERSTOOD: Self = Self(2);
    /// The replying router is an egress for the FEC.
    pub const EGRESS: Self = Self(3);
    /// The request did not arrive as its downstream mapping says.
    pub const MAPPING_MISMATCH: Self = Self(5);
    /// The request's downstream mapping does not name the interface.
    pub const UPSTREAM_INTERFACE_UNKNOWN: Self = Self(6);
    /// The replying router would switch the label.
    pub const LABEL_SWITCHED: Self = Self(8);

    /// Whether the replying router would forward the request.
    pub(crate) fn is_transit(self) -> bool {
        matches!(self.0, 6 | 8 | 14 | 15)
    }

    /// Whether the replying router cannot forward the request's label.
    pub(crate) fn is_dead_end(self) -> bool {
        matches!(self.0, 9 | 11)
    }

    /// The registered meaning.
    pub fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            0 => "no return code",
            1 => "malformed request",
            2 => "TLV not understood",
            3 => "egress for the FEC",
            4 => "no mapping for the FEC",
            5 => "downstream mapping mismatch",
            6 => "upstream interface index unknown",
            8 => "label switched",
            9 => "label switched, but no MPLS forwarding",
            10 => "the FEC maps to another label",
            11 => "no label entry",
            12 => "protocol not associated with the interface",
            13 => "premature termination",
            14 => "see the downstream mapping",
            15 => "label switched with FEC change",
            35 => "the FEC does not match the incoming interface",
            _ => return None,
        })
    }
}

/// The fixed part of an echo message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EchoHeader {
    /// The protocol version.
    pub version: u16,
    /// The global flags.
    pub flags: u16,
    /// Request or reply.
    pub message_type: MessageType,
    /// How the sender wants its reply: 1 not at all, 2 by UDP.
    pub reply_mode: u8,
    /// The outcome.
    pub return_code: ReturnCode,
    /// For most codes, the stack depth at which processing ended.
    pub return_subcode: u8,
    /// The sender's handle, which the reply repeats.
    pub handle: u32,
    /// The sequence number, which the reply repeats.
    pub sequence: u32,
    /// When the request was sent, in NTP format.
    pub sent: u64,
    /// When the request was received, in NTP format.
    pub received: u64,
}

impl EchoHeader {
    pub(crate) const LENGTH: usize = 32;
    const DO_NOT_REPLY: u8 = 1;
    const REPLY_BY_UDP: u8 = 2;

    /// The header of a request that asks for a reply by UDP.
    pub fn request(handle: u32, sequence: u32) -> Self {
        Self {
            version: VERSION,
            flags: 0,
            message_type: MessageType::REQUEST,
            reply_mode: Self::REPLY_BY_UDP,
            return_code: ReturnCode::NONE,
            return_subcode: 0,
            handle,
            sequence,
            sent: 0,
            received: 0,
        }
    }

    /// The header of a reply to this request.
    pub fn reply(&self, return_code: ReturnCode, return_subcode: u8) -> Self {
        Self {
            version: VERSION,
            flags: 0,
            message_type: MessageType::REPLY,
            return_code,
            return_subcode,
            ..*self
        }
    }

    /// Whether the sender of this request wants a reply.
    pub fn wants_reply(&self) -> bool {
        self.reply_mode != Self::DO_NOT_REPLY
    }

    pub(super) fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let (input, version) = be_u16(input)?;
        let (input, flags) = be_u16(input)?;
        let (input, message_type) = be_u8(input)?;
        let (input, reply_mode) = be_u8(input)?;
        let (input, return_code) = be_u8(input)?;
        let (input, return_subcode) = be_u8(input)?;
        let (input, handle) = be_u32(input)?;
        let (input, sequence) = be_u32(input)?;
        let (input, sent) = be_u64(input)?;
        let (input, received) = be_u64(input)?;
        let (message_type, return_code) = (MessageType(message_type), ReturnCode(return_code));
        let header = Self {
            version,
            flags,
            message_type,
            reply_mode,
            return_code,
            return_subcode,
            handle,
            sequence,
            sent,
            received,
        };
        Ok((input, header))
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.version.to_be_bytes());
        out.extend(self.flags.to_be_bytes());
        out.extend([self.message_type.0, self.reply_mode, self.return_code.0, self.return_subcode]);
        out.extend(self.handle.to_be_bytes());
        out.extend(self.sequence.to_be_bytes());
        out.extend(self.sent.to_be_bytes());
        out.extend(self.received.to_be_bytes());
    }
}
