//! A frame in one line: the columns of a packet list.

use std::net::IpAddr;

use super::digits::{push_address, push_hex, push_number};
use super::dissect::stop_text;
use super::headers::field_of;
use crate::capture::Frame;
use crate::wire::echo::{Echo, MessageType};
use crate::wire::igp::Update;
use crate::wire::mpls::notation::{Printer, Values};
use crate::wire::mpls::{PostStack, Stack};
use crate::wire::{Basis, Decoder, Header, Layer, Protocol, Visitor, ip_addresses};

/// How many parts of a stack a line shows.
const SHOWN_PARTS: usize = 24;

/// The columns of a packet list. They hold no text from the capture. Reuse one to save allocations.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The innermost source address.
    pub source: String,
    /// The innermost destination address.
    pub destination: String,
    /// `MNA` if the frame holds a NAS, and otherwise its most telling protocol.
    pub protocol: &'static str,
    /// The stacks and what they carry, as in `16001 HBH(115,116+2) | UDP 4000 > 4001`.
    pub info: String,
    /// How much of `info` is stacks and post-stack headers.
    stacks_length: usize,
    /// The IP addresses that `source` and `destination` hold. A flow's packets come in runs.
    addresses: Option<(IpAddr, IpAddr)>,
}

impl Summary {
    /// Describes a frame, in place of the last one.
    pub fn read(&mut self, decoder: &Decoder, frame: &Frame<'_>) {
        self.read_remembering(decoder, frame, None);
    }

    /// `memo` is the same for all frames of one shape. It keeps the words for their first MNA stack.
    pub(crate) fn read_remembering(
        &mut self,
        decoder: &Decoder,
        frame: &Frame<'_>,
        memo: Option<&mut Box<str>>,
    ) {
        self.info.clear();
        self.stacks_length = 0;
        let mut reader =
            Reader { summary: self, frame, memo, ends: None, last: None, carrier: None };
        decoder.walk(frame, &mut reader);
        let Reader { ends, last, carrier, .. } = reader;
        self.ends(ends.unwrap_or_default());
        self.protocol =
            carrier.or(last.map(|header| field_of(header.protocol).title())).unwrap_or("-");
        if let Some(header) = last {
            self.header(header.protocol, header.region.bytes(), header.basis);
        }
    }

    /// The part of [`Self::info`] that describes stacks and post-stack headers.
    #[doc(hidden)]
    pub fn stacks(&self) -> &str {
        &self.info[..self.stacks_length]
    }

    #[inline(always)]
    fn next_part(&mut self, text: &str) {
        if !self.info.is_empty() {
            self.info.push_str(" | ");
        }
        self.info.push_str(text);
    }

    fn ends(&mut self, header: &[u8]) {
        let addresses = ip_addresses(header);
        if std::mem::replace(&mut self.addresses, addresses) == addresses && addresses.is_some() {
            return;
        }
        self.source.clear();
        self.destination.clear();
        if let Some((source, destination)) = addresses {
            push_address(&mut self.source, source);
            push_address(&mut self.destination, destination);
        } else if let Some(macs) = header.get(..12) {
            push_hex(&mut self.source, &macs[6..], Some(':'));
            push_hex(&mut self.destination, &macs[..6], Some(':'));
        }
    }

    fn stack(
        &mut self,
        stack: &Stack<'_>,
        post_stack: &PostStack<'_>,
        memo: Option<&mut Box<str>>,
    ) {
        self.next_part("MPLS");
        let start = self.info.len();
        let remembered = memo.as_deref().filter(|words| !words.is_empty());
        if let Some(words) = remembered {
            self.info.push_str(words);
        } else {
            let mut printer = printer(&mut self.info);
            printer.stack(stack, post_stack.announced());
            if let Some(words) = memo.filter(|_| !printer.wrote_masked_bits) {
                *words = self.info[start..].into();
            }
        }
        printer(&mut self.info).end(stack, post_stack);
        self.stacks_length = self.info.len();
    }

    fn header(&mut self, protocol: Protocol, bytes: &[u8], basis: Basis) {
        self.next_part(field_of(protocol).title());
        match (protocol, bytes) {
            (Protocol::Udp | Protocol::Tcp, &[a, b, c, d, ..]) => {
                self.info.push(' ');
                push_number(&mut self.info, u16::from_be_bytes([a, b]));
                self.info.push_str(" > ");
                push_number(&mut self.info, u16::from_be_bytes([c, d]));
            }
            (Protocol::Icmp, &[8, ..]) | (Protocol::Icmpv6, &[128, ..]) => {
                self.info.push_str(" echo request")
            }
            (Protocol::Icmp, &[0, ..]) | (Protocol::Icmpv6, &[129, ..]) => {
                self.info.push_str(" echo reply")
            }
            (Protocol::Icmp, &[11, ..]) | (Protocol::Icmpv6, &[3, ..]) => {
                self.info.push_str(" time exceeded")
            }
            (Protocol::Icmp, &[3, ..]) | (Protocol::Icmpv6, &[1, ..]) => {
                self.info.push_str(" unreachable")
            }
            (Protocol::Icmp | Protocol::Icmpv6, &[kind, ..]) => {
                self.info += &format!(" type {kind}")
            }
            _ => {}
        }
        if basis == Basis::WeakGuess {
            self.info.push_str(" (guessed)");
        }
    }

    fn echo(&mut self, echo: &Echo<'_>) {
        let Some(message) = echo.parse(|_| {}) else {
            return self.next_part("echo message, unreadable");
        };
        let header = message.header;
        self.next_part(&format!(
            "echo {} {}",
            header.message_type.name().unwrap_or("message"),
            header.sequence
        ));
        if header.message_type != MessageType::REQUEST {
            let is_refusal = header.return_code.0 == echo.code_points().not_supported_code;
            let name =
                if is_refusal { Some("MNA not supported") } else { header.return_code.name() };
            self.info += &format!(
                ", code {}{}",
                header.return_code.0,
                name.map_or(String::new(), |name| format!(" ({name})"))
            );
        }
        self.info.push_str(if message.query().is_some() { ", MNA query" } else { "" });
        self.info.push_str(if message.response().is_some() { ", MNA capabilities" } else { "" });
    }

    fn routing(&mut self, packet: &Header<'_>) {
        self.next_part(field_of(packet.protocol).title());
        if let Some(first) = Update::parse(packet).records.first() {
            self.info += &format!(
                " {} from {}",
                if first.is_purge { "purge" } else { "update" },
                first.origin
            );
        }
    }
}

/// Takes the layers of one frame. Only the innermost header is put into words, once it is known.
struct Reader<'a, 'b> {
    summary: &'b mut Summary,
    frame: &'b Frame<'a>,
    memo: Option<&'b mut Box<str>>,
    /// The innermost header with addresses, and the innermost of all if it is still to be described.
    ends: Option<&'a [u8]>,
    last: Option<Header<'a>>,
    /// What the protocol column shows instead of the innermost header.
    carrier: Option<&'static str>,
}

impl<'a> Visitor<'a> for Reader<'a, '_> {
    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        let carrier = self.carrier;
        self.carrier = match layer {
            Layer::Header(Header { basis: Basis::Quoted, .. })
            | Layer::Stack(.., Basis::Quoted)
            | Layer::Data(_) => return,
            Layer::Header(header) => {
                if matches!(header.protocol, Protocol::Ethernet | Protocol::Ipv4 | Protocol::Ipv6) {
                    self.ends = Some(header.region.bytes());
                }
                return self.last = Some(header);
            }
            Layer::Stack(stack, post_stack, _) => {
                self.summary.stack(&stack, post_stack, self.memo.take_if(|_| stack.holds_nas()));
                Some(if stack.holds_nas() || carrier == Some("MNA") { "MNA" } else { "MPLS" })
            }
            Layer::Echo(echo, _) => {
                self.summary.echo(&echo);
                carrier.filter(|&name| name == "MNA").or(Some("LSP Ping"))
            }
            Layer::Routing(packet) => {
                self.summary.routing(&packet);
                carrier.or(Some(field_of(packet.protocol).title()))
            }
            Layer::QuotedStack(stack) => {
                self.summary.next_part("ICMP error, quoting labels");
                printer(&mut self.summary.info).stack(&stack, 0);
                carrier.or(Some("ICMP"))
            }
            Layer::Stop(stop) => {
                self.summary.next_part(&stop_text(&stop, self.frame));
                carrier
            }
        };
        self.last = None;
    }
}

/// A printer of as much of a stack as a line shows.
pub(super) fn printer(out: &mut String) -> Printer<'_> {
    Printer::new(out, Values::Needed, SHOWN_PARTS)
}
