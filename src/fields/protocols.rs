//! The protocols of a frame, outermost first, under the names that Wireshark gives them.

use std::ops::Range;

use super::dissect::Sink;
use super::headers::field_of;
use super::table::Section;
use super::{Field, Value, applications};
use crate::capture::{Frame, LinkType};
use crate::wire::{Basis, Decoder, Header, Layer, Protocol};

/// A smaller number in the place of an EtherType is a length.
const FIRST_ETHER_TYPE: u16 = 0x600;

struct Found {
    name: &'static str,
    range: Range<usize>,
    /// Whether it only fills the list, and says nothing of what the frame is.
    is_incidental: bool,
}

/// The value of `frame.protocols`.
pub(super) fn joined(decoder: &Decoder, frame: &Frame<'_>) -> String {
    let mut text = String::with_capacity(64);
    for_each(decoder, frame, &mut |found| text.extend([found.name, ":"]));
    text.pop();
    text
}

/// Appends the Protocol column: the innermost protocol.
pub(super) fn push_column(out: &mut String, decoder: &Decoder, frame: &Frame<'_>) {
    let mut innermost = "";
    for_each(decoder, frame, &mut |found| {
        if !found.is_incidental {
            innermost = found.name;
        }
    });
    match innermost {
        "eth" => out.push_str("Ethernet"),
        "ip" => out.push_str("IPv4"),
        "ipv6" => out.push_str("IPv6"),
        "icmpv6" => out.push_str("ICMPv6"),
        "bfd" => out.push_str("BFD Control"),
        name => out.push_str(&name.replace(['.', '-'], " ").to_ascii_uppercase()),
    }
}

/// Adds the protocols that are fields only by their presence.
#[inline(never)]
pub(super) fn undecoded(decoder: &Decoder, frame: &Frame<'_>, sink: &mut impl Sink) {
    for_each(decoder, frame, &mut |found| {
        let fields = [Field::LDP, Field::BGP, Field::RSVP, Field::BFD, Field::PWETHCW];
        if let Some(field) = fields.into_iter().find(|field| field.name() == found.name) {
            debug_assert_eq!(field.section(), Section::Undecoded);
            sink.put(field, found.range, Value::Present);
        }
    });
}

fn for_each(decoder: &Decoder, frame: &Frame<'_>, receive: &mut dyn FnMut(Found)) {
    let mut lister = Lister { receive, previous: Previous::Other, is_quoted: false };
    if frame.link == LinkType::RAW {
        lister.incidental("raw");
    }
    decoder.decode(frame, |layer| lister.layer(layer));
    lister.start_payload(None);
}

#[derive(Clone, Copy)]
enum Previous<'a> {
    Header(Header<'a>),
    Stack,
    Other,
}

struct Lister<'a, 'r> {
    receive: &'r mut dyn FnMut(Found),
    previous: Previous<'a>,
    is_quoted: bool,
}

impl<'a> Lister<'a, '_> {
    fn protocol(&mut self, name: &'static str, range: Range<usize>) {
        (self.receive)(Found { name, range, is_incidental: self.is_quoted });
    }

    fn incidental(&mut self, name: &'static str) {
        (self.receive)(Found { name, range: 0..0, is_incidental: true });
    }

    fn layer(&mut self, layer: Layer<'a, '_>) {
        self.start_payload(if let Layer::Header(header) = layer { Some(header) } else { None });
        let previous = std::mem::replace(&mut self.previous, Previous::Other);
        match layer {
            Layer::Header(header) => {
                self.header(&header);
                self.previous = Previous::Header(header);
            }
            Layer::Stack(stack, ..) => {
                self.protocol(Field::MPLS.name(), 0..0);
                if stack.holds_nas() {
                    self.protocol(Field::MNA.name(), 0..0);
                }
                self.previous = Previous::Stack;
            }
            Layer::Echo(..) => self.protocol("mpls-echo", 0..0),
            Layer::Routing(packet) => self.routing(&packet),
            Layer::Data(data) => match previous {
                // What follows ARP is padding.
                Previous::Header(header) if header.protocol == Protocol::Arp => {}
                Previous::Header(header)
                    if let Some(field) = applications::after(&header, data) =>
                {
                    self.protocol(field.name(), data.range());
                }
                Previous::Header(_) | Previous::Stack | Previous::Other => self.incidental("data"),
            },
            Layer::QuotedStack(_) | Layer::Stop(_) => {}
        }
    }

    /// Names the start of a pseudowire, which depends on the header that comes `next`.
    fn start_payload(&mut self, next: Option<Header<'_>>) {
        let is_ethernet = next.is_some_and(|header| header.protocol == Protocol::Ethernet);
        let (name, first) = match (self.previous, next) {
            (Previous::Stack, Some(ethernet)) if is_ethernet => ("pwethnocw", ethernet),
            (Previous::Header(word), _) if word.protocol == Protocol::ControlWord => {
                (if is_ethernet { Field::PWETHCW } else { Field::PWMCW }.name(), word)
            }
            _ => return,
        };
        if is_ethernet && first.basis != Basis::Signalled {
            self.incidental("pwethheuristic");
        }
        self.protocol(name, first.region.range());
    }

    fn header(&mut self, header: &Header<'_>) {
        self.is_quoted = header.basis == Basis::Quoted;
        let (field, region) = (field_of(header.protocol), header.region);
        match field {
            // SNAP is a part of LLC there, and the next layer names a control word.
            Field::SNAP | Field::PWMCW => {}
            // Wireshark has no names for these.
            Field::SAMPLE | Field::SHIM => {}
            Field::PWACH => self.incidental(field.name()),
            _ => self.protocol(field.name(), region.range()),
        }
        let type_at = match header.protocol {
            Protocol::Ethernet => Some(12),
            Protocol::Vlan | Protocol::ServiceVlan => Some(2),
            Protocol::VnTag => Some(4),
            Protocol::ETag => Some(6),
            Protocol::Sll => Some(14),
            Protocol::Sll2 => Some(0),
            _ => None,
        };
        if type_at.and_then(|at| region.u16_at(at)) >= Some(FIRST_ETHER_TYPE) {
            self.incidental("ethertype");
        }
        if header.protocol == Protocol::Ipv6 {
            for number in applications::next_headers(region) {
                match number {
                    0 => self.incidental("ipv6.hopopts"),
                    43 => self.incidental("ipv6.routing"),
                    44 => self.incidental("ipv6.fraghdr"),
                    60 => self.incidental("ipv6.dstopts"),
                    _ => {}
                }
            }
        }
    }

    fn routing(&mut self, packet: &Header<'_>) {
        if packet.protocol != Protocol::Isis {
            return self.protocol(field_of(packet.protocol).name(), 0..0);
        }
        self.incidental("osi");
        self.protocol(Field::ISIS.name(), 0..0);
        match packet.region.bytes().get(4).map(|kind| kind & 0x1f) {
            Some(15..=17) => self.protocol("isis.hello", 0..0),
            Some(18 | 20) => self.protocol("isis.lsp", 0..0),
            Some(24 | 25) => self.protocol("isis.csnp", 0..0),
            Some(26 | 27) => self.protocol("isis.psnp", 0..0),
            _ => {}
        }
    }
}
