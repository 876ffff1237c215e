//! The user's word on what a port, a type or a label carries, in the syntax of tshark's `-d`.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use super::mpls::Label;
use super::{Header, Payload, Protocol, link};
use crate::text::nearest;

/// A rule such as `udp.port==51234,mpls`, or `gre.proto==0x8949,eth+22` with an offset.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecodeAs {
    selector: Selector,
    values: RangeInclusive<u32>,
    target: Target,
}

/// Why a text is no [`DecodeAs`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct DecodeAsError(String);

/// The field that a rule looks at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Selector {
    UdpPort,
    EtherType,
    GreType,
    Label,
}

/// What a rule says is carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Target {
    /// None for bytes that are not to be decoded.
    pub protocol: Option<Protocol>,
    /// How many octets come before it.
    pub offset: u16,
}

const SELECTORS: [Selector; 4] =
    [Selector::UdpPort, Selector::EtherType, Selector::GreType, Selector::Label];

/// Wireshark's names, and those of `[payloads]`. A protocol's first name is the one that is printed.
const PROTOCOLS: &[(&str, Option<Protocol>)] = &[
    ("mpls", Some(Protocol::Mpls)),
    ("eth", Some(Protocol::Ethernet)),
    ("ip", Some(Protocol::Ipv4)),
    ("ipv6", Some(Protocol::Ipv6)),
    ("vlan", Some(Protocol::Vlan)),
    ("ppp", Some(Protocol::Ppp)),
    ("chdlc", Some(Protocol::CiscoHdlc)),
    ("fr", Some(Protocol::FrameRelay)),
    ("gre", Some(Protocol::Gre)),
    ("erspan", Some(Protocol::Erspan)),
    ("vxlan", Some(Protocol::Vxlan)),
    ("geneve", Some(Protocol::Geneve)),
    ("sflow", Some(Protocol::Sflow)),
    ("cflow", Some(Protocol::Ipfix)),
    ("tzsp", Some(Protocol::Tzsp)),
    ("mpls-echo", Some(Protocol::Echo)),
    ("pwethcw", Some(Protocol::ControlWord)),
    ("pwethnocw", Some(Protocol::Ethernet)),
    ("pwach", Some(Protocol::Ach)),
    ("data", None),
    ("eth_withoutfcs", Some(Protocol::Ethernet)),
    ("eth_maybefcs", Some(Protocol::Ethernet)),
    ("ethernet", Some(Protocol::Ethernet)),
    ("ethernet-cw", Some(Protocol::ControlWord)),
    ("pwmcw", Some(Protocol::ControlWord)),
    ("pw_hdlc_nocw_fr", Some(Protocol::FrameRelay)),
    ("pw_hdlc_nocw_hdlc_ppp", Some(Protocol::Ppp)),
    ("ach", Some(Protocol::Ach)),
    ("ipv4", Some(Protocol::Ipv4)),
    ("ipfix", Some(Protocol::Ipfix)),
    ("vxlan_gpe", Some(Protocol::Vxlan)),
];

impl Selector {
    pub fn name(self) -> &'static str {
        match self {
            Self::UdpPort => "udp.port",
            Self::EtherType => "ethertype",
            Self::GreType => "gre.proto",
            Self::Label => "mpls.label",
        }
    }

    fn max(self) -> u32 {
        match self {
            Self::UdpPort | Self::EtherType | Self::GreType => u16::MAX.into(),
            Self::Label => Label::MAX.0,
        }
    }

    /// One value, `FIRST-LAST` or `FIRST:COUNT`.
    fn values(self, text: &str) -> Option<RangeInclusive<u32>> {
        let (first, last) = if let Some((first, last)) = text.split_once('-') {
            (number(first)?, number(last)?)
        } else if let Some((first, count)) = text.split_once(':') {
            (number(first)?, number(first)?.checked_add(number(count)?.checked_sub(1)?)?)
        } else {
            (number(text)?, number(text)?)
        };
        (first <= last && last <= self.max()).then_some(first..=last)
    }
}

fn number(text: &str) -> Option<u32> {
    match text.trim().strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.trim().parse().ok(),
    }
}

fn unknown(what: &str, typed: &str, known: &[&str]) -> DecodeAsError {
    DecodeAsError(match nearest(typed, known.iter().copied()) {
        Some(name) => format!("`{typed}` is no {what}; did you mean `{name}`?"),
        None => format!("`{typed}` is no {what}; expected one of: {}", known.join(", ")),
    })
}

impl FromStr for DecodeAs {
    type Err = DecodeAsError;

    fn from_str(text: &str) -> Result<Self, DecodeAsError> {
        let text = text.to_ascii_lowercase();
        let form = || DecodeAsError("expected the form udp.port==51234,mpls".to_owned());
        let (field, rest) = text.split_once('=').ok_or_else(form)?;
        let (values, target) = rest.trim_start_matches('=').split_once(',').ok_or_else(form)?;
        let selector = SELECTORS.into_iter().find(|selector| selector.name() == field.trim());
        let selector = selector.ok_or_else(|| {
            unknown("field to decode by", field.trim(), &SELECTORS.map(Selector::name))
        })?;
        let values = selector.values(values).ok_or_else(|| {
            let max = selector.max();
            DecodeAsError(format!("`{values}` is no number from 0 to {max}, nor a range of them"))
        })?;
        Ok(Self { selector, values, target: target.parse()? })
    }
}

impl FromStr for Target {
    type Err = DecodeAsError;

    fn from_str(text: &str) -> Result<Self, DecodeAsError> {
        let (name, offset) = text.split_once('+').unwrap_or((text, "0"));
        let Some(&(_, protocol)) = PROTOCOLS.iter().find(|(known, _)| *known == name.trim()) else {
            let known: Vec<_> = PROTOCOLS.iter().map(|&(known, _)| known).collect();
            return Err(unknown("protocol that is decoded", name.trim(), &known));
        };
        let octets = number(offset).and_then(|octets| octets.try_into().ok());
        let no_offset = || DecodeAsError(format!("`{offset}` is no offset from 0 to 65535 octets"));
        Ok(Self { protocol, offset: octets.ok_or_else(no_offset)? })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = PROTOCOLS.iter().find(|&&(_, protocol)| protocol == self.protocol);
        f.write_str(named.map_or("data", |&(name, _)| name))?;
        if self.offset > 0 { write!(f, "+{}", self.offset) } else { Ok(()) }
    }
}

impl From<Option<Protocol>> for Target {
    fn from(protocol: Option<Protocol>) -> Self {
        Self { protocol, offset: 0 }
    }
}

impl From<Payload> for Target {
    fn from(payload: Payload) -> Self {
        Self::from(match payload {
            Payload::Ipv4 => Some(Protocol::Ipv4),
            Payload::Ipv6 => Some(Protocol::Ipv6),
            Payload::Ethernet => Some(Protocol::Ethernet),
            Payload::EthernetWithControlWord => Some(Protocol::ControlWord),
            Payload::Ach => Some(Protocol::Ach),
            Payload::Data => None,
        })
    }
}

impl DecodeAs {
    /// The labels whose payload it names, if it is a rule for labels.
    pub(crate) fn labels(&self) -> Option<RangeInclusive<u32>> {
        (self.selector == Selector::Label).then(|| self.values.clone())
    }
}

/// What the last rule for this value says.
pub(super) fn find(rules: &[DecodeAs], selector: Selector, value: u32) -> Option<Target> {
    let applies = |rule: &&DecodeAs| rule.selector == selector && rule.values.contains(&value);
    rules.iter().rfind(applies).map(|rule| rule.target)
}

/// What the rules say follows `header`.
#[inline(never)]
pub(super) fn after(rules: &[DecodeAs], header: Header<'_>) -> Option<Target> {
    let by = |selector, value: Option<u16>| find(rules, selector, value?.into());
    if header.protocol == Protocol::Udp {
        let by_port = |at| by(Selector::UdpPort, header.region.u16_at(at));
        return by_port(2).or_else(|| by_port(0));
    }
    let ether_type = link::ether_type_in(&header);
    let gre_type = ether_type.filter(|_| header.protocol == Protocol::Gre);
    by(Selector::GreType, gre_type).or_else(|| by(Selector::EtherType, ether_type))
}
