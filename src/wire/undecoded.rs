//! Tells a payload that may hide label stacks from one that is known to hold none.

use std::fmt;

use super::decode_as::{Selector, Target};
use super::frame_relay::{self, PayloadType};
use super::link::{self, FIRST_ETHER_TYPE};
use super::payload::{checked_ip, ethernet_evidence};
use super::samples::{MAX_SAMPLES, ipfix};
use super::{Basis, Header, Protocol, Region, StopReason};

/// How far into an unknown payload a frame or a stack is looked for.
const MAX_SHIM_LENGTH: usize = 64;
/// What is looked for there.
const FINDABLE: [Protocol; 2] = [Protocol::Ethernet, Protocol::Mpls];

/// Something that is not decoded and may hide label stacks. It prints as a clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Undecoded {
    obstacle: Obstacle,
    /// The value of the field that the obstacle names.
    code: u16,
    /// What the payload seems to hold: an index into [`FINDABLE`], and an offset.
    found: Option<(u8, u8)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obstacle {
    EtherType,
    GreType,
    GreSourceRoute,
    PppProtocol,
    Nlpid,
    EncryptedMacsec,
    AristaSubtype,
    JuniperPayload,
    JuniperCookie,
    ErspanFormat,
    VxlanProtocol,
    TzspEncapsulation,
    SflowVersion,
    SflowProtocol,
    MissingTemplate,
    IpfixSection,
    IpfixOverTcp,
    TooManySamples,
    Malformed,
}

impl Obstacle {
    /// In the order of the declaration.
    const ALL: [Self; Self::Malformed as usize + 1] = [
        Self::EtherType,
        Self::GreType,
        Self::GreSourceRoute,
        Self::PppProtocol,
        Self::Nlpid,
        Self::EncryptedMacsec,
        Self::AristaSubtype,
        Self::JuniperPayload,
        Self::JuniperCookie,
        Self::ErspanFormat,
        Self::VxlanProtocol,
        Self::TzspEncapsulation,
        Self::SflowVersion,
        Self::SflowProtocol,
        Self::MissingTemplate,
        Self::IpfixSection,
        Self::IpfixOverTcp,
        Self::TooManySamples,
        Self::Malformed,
    ];
}

/// The headers whose damage hides a packet that may itself be sound.
const WRAPPERS: [(Protocol, &str); 6] = [
    (Protocol::Sflow, "an sFlow datagram"),
    (Protocol::Ipfix, "an IPFIX message"),
    (Protocol::Tzsp, "a TZSP header"),
    (Protocol::Juniper, "a Juniper header"),
    (Protocol::FrameRelay, "a Frame Relay header"),
    (Protocol::Macsec, "a MACsec tag"),
];

impl Undecoded {
    pub(super) fn new(obstacle: Obstacle, code: impl TryInto<u16>) -> Self {
        Self { obstacle, code: code.try_into().unwrap_or(u16::MAX), found: None }
    }

    /// What a malformed header of this protocol hides, if anything.
    pub(super) fn by_malformed(protocol: Protocol) -> Option<Self> {
        let index = WRAPPERS.iter().position(|&(wrapper, _)| wrapper == protocol)?;
        Some(Self::new(Obstacle::Malformed, index))
    }

    /// Judges the payload of a header that names no protocol which is decoded.
    #[inline(never)]
    pub(super) fn after(header: Header<'_>, payload: Region<'_>) -> Option<Self> {
        let bytes = header.region.bytes();
        let (obstacle, code) = match (header.protocol, bytes) {
            _ if payload.wire_length() == 0 => return None,
            (Protocol::Gre, &[flags, ..]) if flags & 0x40 != 0 => (Obstacle::GreSourceRoute, 0),
            (Protocol::Macsec, &[flags, ..]) if flags & 0x0c != 0 => (Obstacle::EncryptedMacsec, 0),
            (Protocol::Tcp, _) => {
                (ipfix::is_plausible(payload).then_some(Obstacle::IpfixOverTcp)?, 0)
            }
            (Protocol::Erspan, _) => (Obstacle::ErspanFormat, 0),
            (Protocol::Vxlan, &[_, _, _, protocol, ..]) => {
                (Obstacle::VxlanProtocol, protocol.into())
            }
            // Bridging, multilink, encryption, multiplexing and compression.
            (Protocol::Ppp, &[protocol] | &[.., 0 | 3, protocol]) => {
                let may_hide = matches!(protocol, 0x31 | 0x3d | 0x53 | 0x55 | 0x59 | 0xfb | 0xfd);
                (may_hide.then_some(Obstacle::PppProtocol)?, protocol.into())
            }
            (Protocol::FrameRelay, _)
                if let Ok((_, PayloadType::Nlpid(nlpid))) = frame_relay::header(bytes) =>
            {
                // Link management and OSI.
                let may_hide = !matches!(nlpid, 0x08 | 0x09 | 0x81 | 0x82);
                (may_hide.then_some(Obstacle::Nlpid)?, nlpid.into())
            }
            // Keepalives have this type, and so do some vendors' mirrors.
            (Protocol::Gre, &[_, _, 0, 0, ..]) => {
                let found = Some(search(payload)?);
                return Some(Self { obstacle: Obstacle::GreType, code: 0, found });
            }
            (protocol, _) => {
                let code = link::ether_type_in(&header).filter(|&code| may_hold_labels(code))?;
                let is_gre = protocol == Protocol::Gre;
                let obstacle = if is_gre { Obstacle::GreType } else { Obstacle::EtherType };
                return Some(Self { obstacle, code, found: search(payload) });
            }
        };
        Some(Self::new(obstacle, code))
    }

    /// What the user can do about it.
    pub fn remedy(&self) -> String {
        let selector = match self.obstacle {
            Obstacle::EtherType => Selector::EtherType,
            Obstacle::GreType => Selector::GreType,
            Obstacle::EncryptedMacsec => {
                return "capture where the frames are decrypted, as on the MACsec interface".into();
            }
            Obstacle::MissingTemplate => {
                return "start the capture before the exporter sends its templates, or name a \
                        capture that holds them first"
                    .into();
            }
            Obstacle::IpfixOverTcp => return "set the exporter to UDP".into(),
            Obstacle::SflowVersion => return "set the agent to sFlow version 5".into(),
            Obstacle::Malformed => return "`mnascope dump -V` shows where decoding stops".into(),
            Obstacle::GreSourceRoute
            | Obstacle::PppProtocol
            | Obstacle::Nlpid
            | Obstacle::AristaSubtype
            | Obstacle::JuniperPayload
            | Obstacle::JuniperCookie
            | Obstacle::ErspanFormat
            | Obstacle::VxlanProtocol
            | Obstacle::TzspEncapsulation
            | Obstacle::SflowProtocol
            | Obstacle::IpfixSection
            | Obstacle::TooManySamples => {
                return "capture the packets outside this carrier, or allow the rule".into();
            }
        };
        let option = format!("-d {}=={:#06x}", selector.name(), self.code);
        match self.found {
            Some((index, offset)) => {
                let protocol = FINDABLE.get(usize::from(index)).copied();
                format!("{option},{} seems to read it", Target { protocol, offset: offset.into() })
            }
            None => format!(
                "{option},eth+N reads a frame after N octets, {option},mpls+N a label stack, \
                 and {option},data says that it holds neither"
            ),
        }
    }

    /// The same for all that one entry of a report stands for.
    pub(crate) fn cause(&self) -> u64 {
        (self.obstacle as u64) << 16 | u64::from(self.code)
    }

    pub(crate) fn to_bytes(self) -> [u8; 5] {
        let [high, low] = self.code.to_be_bytes();
        let (index, offset) = self.found.unwrap_or((u8::MAX, 0));
        [self.obstacle as u8, high, low, index, offset]
    }

    pub(crate) fn from_bytes([obstacle, high, low, index, offset]: [u8; 5]) -> Option<Self> {
        Some(Self {
            obstacle: *Obstacle::ALL.get(usize::from(obstacle))?,
            code: u16::from_be_bytes([high, low]),
            found: (index != u8::MAX).then_some((index, offset)),
        })
    }
}

impl fmt::Display for Undecoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let code = self.code;
        match self.obstacle {
            Obstacle::EtherType => write!(f, "EtherType {code:#06x}"),
            Obstacle::GreType => write!(f, "GRE type {code:#06x}"),
            Obstacle::GreSourceRoute => write!(f, "GRE with a source route"),
            Obstacle::PppProtocol => write!(f, "PPP protocol {code:#06x}"),
            Obstacle::Nlpid => write!(f, "Frame Relay NLPID {code:#04x}"),
            Obstacle::EncryptedMacsec => write!(f, "encrypted MACsec"),
            Obstacle::AristaSubtype => write!(f, "this version of Arista's header {code}"),
            Obstacle::JuniperPayload => write!(f, "Juniper payload type {code}"),
            Obstacle::JuniperCookie => write!(f, "this link header of Juniper link type {code}"),
            Obstacle::ErspanFormat => write!(f, "this version or frame type of ERSPAN"),
            Obstacle::VxlanProtocol => write!(f, "VXLAN-GPE protocol {code}"),
            Obstacle::TzspEncapsulation => write!(f, "TZSP encapsulation {code}"),
            Obstacle::SflowVersion => write!(f, "sFlow version {code}"),
            Obstacle::SflowProtocol => write!(f, "sFlow header protocol {code}"),
            Obstacle::MissingTemplate => write!(f, "IPFIX data without its template ({code})"),
            Obstacle::IpfixSection => {
                write!(f, "an IPFIX section (template {code}) that starts no Ethernet frame")
            }
            Obstacle::IpfixOverTcp => write!(f, "IPFIX over TCP"),
            Obstacle::TooManySamples => {
                write!(f, "what follows the first {MAX_SAMPLES} samples of a datagram")
            }
            Obstacle::Malformed => {
                let name = WRAPPERS.get(usize::from(code)).map_or("a header", |&(_, name)| name);
                return write!(f, "{name} is malformed");
            }
        }?;
        f.write_str(" is not decoded")
    }
}

impl From<Undecoded> for StopReason {
    fn from(undecoded: Undecoded) -> Self {
        Self::Undecoded(undecoded)
    }
}

#[rustfmt::skip]
fn may_hold_labels(ether_type: u16) -> bool {
    !matches!(ether_type,
        // Lengths, Linux's own numbers, GRE keepalives and OSI in GRE.
        ..FIRST_ETHER_TYPE
        // Wake-on-LAN, Cisco's discovery and management, NHRP.
        | 0x0842 | 0x2000..=0x2004
        // Audio and video bridging, and IS-IS for bridges.
        | 0x22ea | 0x22f0 | 0x22f4
        // DEC, reverse ARP (SLARP on Cisco HDLC), AppleTalk, IPX, and Nortel's loop detection.
        | 0x6001..=0x6004 | 0x8035 | 0x809b | 0x80f3 | 0x8102..=0x8104 | 0x8137 | 0x8138
        // Flow control, slow protocols (LACP, link OAM, ESMC), PPPoE discovery, HomePlug, EAPOL.
        | 0x8808 | 0x8809 | 0x8863 | 0x887b | 0x88e1 | 0x8912 | 0x888e | 0x88c7
        // The heartbeats of Intel's teaming and Microsoft's load balancing, and 3Com's management.
        | 0x886d | 0x886f | 0x9001..=0x9003
        // PROFINET, ATA, EtherCAT, POWERLINK, IEC 61850, SERCOS, and ring redundancy.
        | 0x8892 | 0x88a2 | 0x88a4 | 0x88ab | 0x88b8..=0x88ba | 0x88cd | 0x88e3 | 0x88fb
        // LLDP, LLTD, E-LMI, MVRP, MMRP, PTP, NC-SI, CFM, IEEE 1905 and edge control.
        | 0x88cc | 0x88d9 | 0x88ee | 0x88f5..=0x88f8 | 0x8902 | 0x893a | 0x8940
        // Circuit emulation, Fibre Channel, RoCE, loopback tests, eCPRI and OSI.
        | 0x88d8 | 0x8906 | 0x8914 | 0x8915 | 0x9000 | 0xaefe | 0xfefe
    )
}

/// Looks for a frame or a stack that a checksum bears out, to advise a `-d` that works.
fn search(payload: Region<'_>) -> Option<(u8, u8)> {
    let is_stack = |region: Region<'_>| {
        let bottom = region.words().iter().position(|entry| entry[2] & 1 == 1);
        bottom.is_some_and(|bottom| checked_ip(region.skip(4 * bottom + 4)).is_some())
    };
    let is_labelled = |offset: usize| matches!(payload.u16_at(offset), Some(0x8847 | 0x8848));
    let is_frame = |offset: usize| {
        let tags = if payload.u16_at(offset + 12) == Some(0x8100) { 4 } else { 0 };
        is_labelled(offset + 12 + tags) && is_stack(payload.skip(offset + 14 + tags))
            || ethernet_evidence(payload.skip(offset)) == Some(Basis::CheckedGuess)
    };
    let frame = (0..=MAX_SHIM_LENGTH).step_by(2).find(|&offset| is_frame(offset));
    // A tag that is too short to hold addresses ends in the next EtherType.
    let tag = || (0..12).find(|&at| is_labelled(at) && is_stack(payload.skip(at + 2)));
    let stack = || tag().map(|at| at + 2).or(is_stack(payload).then_some(0));
    frame.map(|offset| (0, offset as u8)).or_else(|| Some((1, stack()? as u8)))
}
