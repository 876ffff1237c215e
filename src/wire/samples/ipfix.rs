//! The packet sections in an IPFIX message (RFC 7011, with the elements of RFC 5477 and RFC 7133).

use std::collections::BTreeMap;

use nom::combinator::{cond, verify};
use nom::number::streaming::{be_u8, be_u16, be_u32};
use nom::{IResult, Parser};

use super::templates::{Element, Field};
use super::{Item, Template, TemplateKey, Templates, sampled};
use crate::capture::LinkType;
use crate::wire::undecoded::{Obstacle, Undecoded};
use crate::wire::{Protocol, Region, StopReason, ip, link};

pub const PORT: u16 = 4739;
const VERSION: u16 = 10;
const TEMPLATE_SET: u16 = 2;
const OPTIONS_TEMPLATE_SET: u16 = 3;
const FIRST_TEMPLATE_ID: u16 = 256;
const SET_HEADER_LENGTH: usize = 4;
const ENTERPRISE_BIT: u16 = 0x8000;
const VARIABLE_LENGTH: u16 = 0xffff;
/// The bit of `dataLinkFrameType` for Ethernet.
const ETHERNET: usize = 1;

/// Whether a UDP payload starts as an IPFIX message does. NetFlow shares its ports.
pub fn is_plausible(message: Region<'_>) -> bool {
    message.u16_at(0).map_or(message.is_cut(), |version| version == VERSION)
}

struct MessageHeader {
    length: u16,
    domain: u32,
}

fn message_header(input: &[u8]) -> IResult<&[u8], MessageHeader> {
    let (input, _version) = verify(be_u16, |&version| version == VERSION).parse(input)?;
    let (input, length) = be_u16(input)?;
    let (input, _export_time) = be_u32(input)?;
    let (input, _sequence) = be_u32(input)?;
    let (input, domain) = be_u32(input)?;
    Ok((input, MessageHeader { length, domain }))
}

/// Yields the set's id and the length of its body.
fn set_header(input: &[u8]) -> IResult<&[u8], (u16, usize)> {
    let (input, id) = be_u16(input)?;
    let (input, length) = verify(be_u16, |&length| length >= 4).parse(input)?;
    Ok((input, (id, usize::from(length) - SET_HEADER_LENGTH)))
}

/// Yields the template's id and fields. A withdrawal and padding have no fields.
fn template_record(input: &[u8], has_scope: bool) -> IResult<&[u8], (u16, Vec<Field>)> {
    let (input, id) = be_u16(input)?;
    let (input, field_count) = be_u16(input)?;
    let (input, _scope_field_count) = cond(has_scope && field_count > 0, be_u16).parse(input)?;
    let (input, fields) = nom::multi::count(field_specifier, field_count.into()).parse(input)?;
    Ok((input, (id, fields)))
}

fn field_specifier(input: &[u8]) -> IResult<&[u8], Field> {
    let (input, id) = be_u16(input)?;
    let (input, length) = be_u16(input)?;
    let (input, _enterprise) = cond(id & ENTERPRISE_BIT != 0, be_u32).parse(input)?;
    Ok((input, (Element::with_id(id), length)))
}

fn variable_length(input: &[u8]) -> IResult<&[u8], u16> {
    let (input, short) = be_u8(input)?;
    if short == u8::MAX { be_u16(input) } else { Ok((input, short.into())) }
}

/// The length of the message's header.
pub(super) fn header_length(message: Region<'_>) -> Result<usize, StopReason> {
    Ok(message.parse(message_header)?.0)
}

/// Hands over each template and section. `ip` carries the datagram, which is in frame `number`.
pub(super) fn read<'a>(
    mut datagram: Region<'a>,
    ip: &[u8],
    number: u64,
    earlier: &Templates,
    receive: &mut dyn FnMut(Item<'a>) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let session = ip::udp_ends(ip);
    let mut own = BTreeMap::new();
    // Some exporters put several messages into a datagram.
    loop {
        let (length, header) = datagram.parse(message_header)?;
        let sets_length =
            usize::from(header.length).checked_sub(length).ok_or(StopReason::Malformed)?;
        let key = |id| TemplateKey { session, domain: header.domain, id };
        let sets = datagram.part(length, sets_length)?;
        read_sets(sets, key, &mut own, |key| earlier.before(number, key), receive)?;
        datagram = datagram.skip(header.length.into());
        if datagram.u16_at(0) != Some(VERSION) {
            return Ok(());
        }
    }
}

/// `own` holds the templates of this datagram, and `earlier` finds those of others.
fn read_sets<'a, 't>(
    mut sets: Region<'a>,
    key: impl Fn(u16) -> TemplateKey,
    own: &mut BTreeMap<TemplateKey, Template>,
    earlier: impl Fn(&TemplateKey) -> Option<&'t Template>,
    receive: &mut dyn FnMut(Item<'a>) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    while sets.wire_length() > 0 {
        let (_, (id, length)) = sets.parse(set_header)?;
        let mut set = sets.part(SET_HEADER_LENGTH, length)?;
        match id {
            TEMPLATE_SET | OPTIONS_TEMPLATE_SET => {
                // What is too short for a record is padding.
                while set.wire_length() >= 4 {
                    let (length, (defined, fields)) =
                        set.parse(|input| template_record(input, id == OPTIONS_TEMPLATE_SET))?;
                    // Over UDP, a withdrawal is ignored (RFC 7011, section 8.4).
                    if !fields.is_empty() {
                        let template = Template::new(&fields);
                        receive(Item::Template(key(defined), template.clone()))?;
                        own.insert(key(defined), template);
                    }
                    set = set.skip(length);
                }
            }
            FIRST_TEMPLATE_ID.. => match own.get(&key(id)).or_else(|| earlier(&key(id))) {
                Some(Template::WithSection(fields)) => data_set(set, id, fields, receive)?,
                Some(Template::WithoutSection) => {}
                Some(Template::NotKept) | None => {
                    let missing = Undecoded::new(Obstacle::MissingTemplate, id);
                    receive(Item::Undecoded(missing, sets.offset()))?;
                }
            },
            _ => return Err(StopReason::Malformed),
        }
        sets = sets.skip(SET_HEADER_LENGTH + length);
    }
    Ok(())
}

fn data_set<'a>(
    mut set: Region<'a>,
    id: u16,
    fields: &[Field],
    receive: &mut dyn FnMut(Item<'a>) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let least = |length: u16| if length == VARIABLE_LENGTH { 1 } else { usize::from(length) };
    let shortest_record: usize = fields.iter().map(|&(_, length)| least(length)).sum();
    // What is too short for a record is padding.
    while set.wire_length() >= shortest_record.max(1) {
        let mut record = Record::default();
        for &(element, length) in fields {
            let (start, length) =
                if length == VARIABLE_LENGTH { set.parse(variable_length)? } else { (0, length) };
            record.note(element, set.part(start, length.into())?);
            set = set.skip(start + usize::from(length));
        }
        record.packet(id).map(&mut *receive).transpose()?;
        if set.bytes().is_empty() && set.wire_length() >= shortest_record {
            return Err(StopReason::NotCaptured);
        }
    }
    Ok(())
}

/// What a data record says about its packet.
#[derive(Default)]
struct Record<'a> {
    frame: Option<Region<'a>>,
    stack: Option<Region<'a>>,
    ip: Option<Region<'a>>,
    frame_size: Option<usize>,
    frame_type: Option<usize>,
    section_offset: Option<usize>,
    exported_octets: Option<usize>,
}

impl<'a> Record<'a> {
    fn note(&mut self, element: Element, value: Region<'a>) {
        let section = Some(value).filter(|value| value.wire_length() > 0);
        let number = || {
            let append =
                |number: usize, &octet: &u8| number.checked_mul(256)?.checked_add(octet.into());
            section.filter(|value| !value.is_cut())?.bytes().iter().try_fold(0, append)
        };
        match element {
            Element::FrameSection => self.frame = self.frame.or(section),
            Element::LabelStackSection => self.stack = self.stack.or(section),
            Element::IpHeaderSection => self.ip = self.ip.or(section),
            Element::FrameSize => self.frame_size = number(),
            Element::FrameType => self.frame_type = number(),
            Element::SectionOffset => self.section_offset = number(),
            Element::ExportedOctets => self.exported_octets = number(),
            Element::Other => {}
        }
    }

    /// The outermost section, which holds the others.
    fn packet(&self, template: u16) -> Option<Item<'a>> {
        let section = self.frame.or(self.stack).or(self.ip)?;
        let is_ethernet = self.frame_type.is_none_or(|bits| bits == 0 || bits & ETHERNET != 0);
        if self.section_offset.is_some_and(|offset| offset > 0)
            || self.frame.is_some() && !is_ethernet
        {
            let undecoded = Undecoded::new(Obstacle::IpfixSection, template);
            return Some(Item::Undecoded(undecoded, section.offset()));
        }
        // A field of fixed length is filled up with zeros.
        let section = section.take(self.exported_octets.unwrap_or(usize::MAX));
        Some(if self.frame.is_some() {
            let size = self.frame_size.filter(|&size| size > 0);
            Item::Sample(
                Protocol::Ethernet,
                sampled(section.take(size.unwrap_or(usize::MAX)), size),
            )
        } else if self.stack.is_some() {
            Item::Sample(Protocol::Mpls, section.open_ended())
        } else {
            Item::Sample(link::first_protocol(LinkType::RAW, section)?, section.perhaps_cut())
        })
    }
}
