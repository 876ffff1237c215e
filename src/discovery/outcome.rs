//! What one hop had to say.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use crate::network::{Capabilities, Limit};
use crate::text::counted;
use crate::wire::echo::{DownstreamMapping, Echo, Query, ReturnCode, Tlv};
use crate::wire::mpls::Entry;

/// What a reply says about MNA.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Statement {
    /// The capabilities, and the names of the sub-TLVs that were asked for in vain.
    Capable(Capabilities, Vec<&'static str>),
    NotSupported,
    NotUnderstood,
    /// Neither a response nor a refusal.
    Nothing,
    Malformed,
}

#[derive(Clone, Debug)]
pub(super) struct Reply {
    pub from: IpAddr,
    pub delay: Duration,
    pub code: ReturnCode,
    pub subcode: u8,
    pub statement: Statement,
    pub mappings: Vec<DownstreamMapping>,
    /// How many forwarding labels the request arrived with, if the reply quotes them.
    pub received_labels: Option<usize>,
}

/// The result of asking at one distance.
#[derive(Clone, Debug)]
pub(crate) struct HopResult {
    /// The number of the hop, from 1. `None` in ping mode.
    pub(super) number: Option<u8>,
    pub(super) requests: u16,
    pub(super) reply: Option<Reply>,
    /// The router at which this hop's branch leaves those that were reported before.
    pub(super) fork: Option<IpAddr>,
    /// Why routers may lie unseen between the hop before and this one.
    pub(super) doubt: Option<&'static str>,
}

pub(super) fn forwarding_labels(entries: &[Entry]) -> usize {
    entries.iter().filter(|entry| entry.label().is_forwarding()).count()
}

impl Reply {
    /// `None` if the fixed header is not whole.
    pub fn read(echo: &Echo<'_>, query: Query, from: IpAddr, delay: Duration) -> Option<Self> {
        let header = echo.header()?;
        let message = echo.message();
        let mut tlvs = message.iter().flat_map(|message| &message.tlvs);
        let received_labels = tlvs.find_map(|tlv| match tlv {
            Tlv::Received(stack) => Some(forwarding_labels(&stack.entries)),
            _ => None,
        });
        Some(Self {
            from,
            delay,
            code: header.return_code,
            subcode: header.return_subcode,
            statement: Statement::read(echo, query),
            mappings: message.iter().flat_map(|message| message.mappings()).cloned().collect(),
            received_labels,
        })
    }

    /// Whether the router says that it would forward the request.
    pub fn is_transit(&self) -> bool {
        self.code.is_transit() || !self.mappings.is_empty()
    }
}

impl Statement {
    fn read(echo: &Echo<'_>, query: Query) -> Self {
        let Some(reply) = echo.message() else { return Self::Malformed };
        let points = echo.code_points();
        let quotes_query = |tlv: &Tlv| matches!(tlv, Tlv::Errored(tlvs) if tlvs.iter().any(|it| it.kind == points.query_tlv));
        match reply.response() {
            _ if reply.header.return_code.0 == points.not_supported_code => Self::NotSupported,
            _ if reply.tlvs.iter().any(quotes_query) => Self::NotUnderstood,
            Some(response) if !response.capabilities.is_empty() || query.flags != 0 => {
                let missing = response.missing(query).into_iter().map(|kind| kind.name());
                Self::Capable(Capabilities::from_response(response), missing.collect())
            }
            _ => Self::Nothing,
        }
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::NotSupported | Self::NotUnderstood)
    }
}

impl HopResult {
    pub fn may_follow_unseen_hops(&self) -> bool {
        self.doubt.is_some()
    }

    /// Whether the hop told all that was asked, or that it lacks MNA.
    pub fn is_conclusive(&self) -> bool {
        self.reply.as_ref().is_some_and(|reply| match &reply.statement {
            Statement::Capable(_, missing) => missing.is_empty(),
            other => other.is_refusal(),
        })
    }
}

impl fmt::Display for HopResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            Some(number) => write!(f, "hop {number:<2} ")?,
            None => write!(f, "ping   ")?,
        }
        if let Some(fork) = self.fork {
            write!(f, "(another branch of {fork}) ")?;
        }
        let Some(Reply { from, delay, code, statement, mappings, .. }) = &self.reply else {
            return write!(f, "no reply to {}", counted(self.requests, "request", "requests"));
        };
        write!(f, "{from}  {:.1} ms  code {}", delay.as_secs_f64() * 1000.0, code.0)?;
        if let Some(name) = code.name().filter(|_| !statement.is_refusal()) {
            write!(f, " ({name})")?;
        }
        write!(f, ": {statement}")?;
        if mappings.len() > 1 {
            write!(f, "; {} next hops", mappings.len())?;
        }
        self.doubt.map_or(Ok(()), |doubt| write!(f, "; {doubt}"))
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Capable(capabilities, missing) => {
                write!(f, "MNA capable")?;
                if let Some(rld) = capabilities.get(Limit::Rld) {
                    write!(f, ", RLD {rld}")?;
                }
                missing.iter().try_for_each(|name| write!(f, "; left out {name}"))
            }
            Self::NotSupported => write!(f, "MNA not supported"),
            Self::NotUnderstood => write!(f, "TLV not understood"),
            Self::Nothing => write!(f, "no capabilities in the reply"),
            Self::Malformed => write!(f, "malformed reply"),
        }
    }
}
