//! A frame in one line: the columns of a packet list.

use super::digits::{push_address, push_hex, push_number};
use super::dissect::stop_text;
use super::headers::field_of;
use crate::capture::Frame;
use crate::wire::echo::{Echo, MessageType};
use crate::wire::igp::Update;
use crate::wire::mpls::{Part, PostStack, Scope, Stack, StackEnd};
use crate::wire::{Basis, Decoder, Header, Layer, Protocol, ip_addresses};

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
}

impl Summary {
    /// Describes a frame, in place of the last one.
    pub fn read(&mut self, decoder: &Decoder, frame: &Frame<'_>) {
        self.source.clear();
        self.destination.clear();
        self.info.clear();
        self.stacks_length = 0;
        let (mut ends, mut last, mut carrier) = (None, None, None);
        decoder.walk(frame, &mut |layer: Layer<'_, '_>| {
            // Only the innermost header is put into words, once it is known.
            match layer {
                Layer::Header(header) if header.basis != Basis::Quoted => {
                    if matches!(
                        header.protocol,
                        Protocol::Ethernet | Protocol::Ipv4 | Protocol::Ipv6
                    ) {
                        ends = Some(header.region.range());
                        carrier = carrier.filter(|name| matches!(*name, "MNA" | "MPLS"));
                    }
                    last = Some((header.protocol, header.region.range(), header.basis));
                }
                Layer::Stack(stack, post_stack, basis) if basis != Basis::Quoted => {
                    self.stack(&stack, post_stack);
                    carrier = Some(if carrier == Some("MNA") || stack.holds_nas() {
                        "MNA"
                    } else {
                        "MPLS"
                    });
                    last = None;
                }
                Layer::Echo(echo, _) => {
                    self.echo(&echo);
                    (carrier, last) =
                        (carrier.filter(|&name| name == "MNA").or(Some("LSP Ping")), None);
                }
                Layer::Routing(packet) => {
                    self.routing(&packet);
                    (carrier, last) = (carrier.or(Some(field_of(packet.protocol).title())), None);
                }
                Layer::QuotedStack(stack) => {
                    self.next_part("ICMP error, quoting labels");
                    push_stack(&mut self.info, &stack);
                    (carrier, last) = (carrier.or(Some("ICMP")), None);
                }
                Layer::Stop(stop) => {
                    self.next_part(&stop_text(&stop, frame));
                    last = None;
                }
                _ => {}
            }
        });
        if let Some(header) = ends.and_then(|range| frame.data.get(range)) {
            self.ends(header);
        }
        self.protocol = carrier
            .or(last.as_ref().map(|&(protocol, ..)| field_of(protocol).title()))
            .unwrap_or("-");
        if let Some((protocol, range, basis)) = last {
            self.header(protocol, frame.data.get(range).unwrap_or_default(), basis);
        }
    }

    /// The part of [`Self::info`] that describes stacks and post-stack headers.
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
        if let Some((source, destination)) = ip_addresses(header) {
            push_address(&mut self.source, source);
            push_address(&mut self.destination, destination);
        } else if let Some(macs) = header.get(..12) {
            push_hex(&mut self.source, &macs[6..], ":");
            push_hex(&mut self.destination, &macs[..6], ":");
        }
    }

    fn stack(&mut self, stack: &Stack<'_>, post_stack: &PostStack<'_>) {
        self.next_part("MPLS");
        push_stack(&mut self.info, stack);
        if stack.end() != StackEnd::Bottom {
            self.info.push_str(" ...");
        }
        for (header, _) in post_stack.headers() {
            push_actions(
                &mut self.info,
                "PSMH",
                header.actions().map(|action| (action.opcode().0, action.nal())),
            );
        }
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

/// Appends each part of a stack after a space.
pub(super) fn push_stack(out: &mut String, stack: &Stack<'_>) {
    for (at, part) in stack.parts().enumerate().take(SHOWN_PARTS + 1) {
        match part {
            _ if at == SHOWN_PARTS => {
                *out += &format!(" and {} more entries", stack.depth() - part.entries().start)
            }
            Part::Label(_, entry) => {
                out.push(' ');
                push_number(out, entry.label().0);
            }
            Part::Entropy(..) => out.push_str(" EL"),
            Part::Extension(_, [_, entry]) => *out += &format!(" XL({})", entry.label().0),
            Part::Nas(nas) => {
                push_actions(
                    out,
                    nas.scope().map_or("MNA", Scope::name),
                    nas.actions().map(|action| (action.opcode().0, action.nal())),
                );
            }
        }
    }
}

/// As in ` HBH(115,116+2)`, where `+2` counts data words.
#[inline]
fn push_actions(out: &mut String, name: &str, actions: impl Iterator<Item = (u8, u8)>) {
    out.push(' ');
    out.push_str(name);
    out.push('(');
    for (at, (opcode, data_words)) in actions.enumerate() {
        if at > 0 {
            out.push(',');
        }
        push_number(out, opcode);
        if data_words > 0 {
            out.push('+');
            push_number(out, data_words);
        }
    }
    out.push(')');
}
