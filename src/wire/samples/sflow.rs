//! The raw packet headers in an sFlow version 5 datagram.

use nom::bytes::streaming::take;
use nom::combinator::{cond, map_opt};
use nom::number::streaming::be_u32;
use nom::{IResult, Parser};

use super::{Item, sampled};
use crate::capture::LinkType;
use crate::wire::undecoded::{Obstacle, Undecoded};
use crate::wire::{Region, StopReason, link};

const VERSION: u32 = 5;

const FLOW_SAMPLE: u32 = 1;
const EXPANDED_FLOW_SAMPLE: u32 = 3;
const DISCARDED_PACKET: u32 = 5;
const RAW_HEADER: u32 = 1;

/// Whether a UDP payload starts as any version of sFlow does.
pub fn is_plausible(datagram: Region<'_>) -> bool {
    datagram
        .array()
        .map_or(datagram.is_cut(), |start| matches!(start, [0, 0, 0, 2 | 4 | 5, 0, 0, 0, 0..=2]))
}

/// Yields the number of samples.
fn datagram_header(input: &[u8]) -> IResult<&[u8], u32> {
    let length_of = |kind: u32| [0_usize, 4, 16].get(kind as usize).copied();
    let (input, _version) = be_u32(input)?;
    let (input, address_length) = map_opt(be_u32, length_of).parse(input)?;
    let (input, _agent_address) = take(address_length)(input)?;
    let (input, _sub_agent) = be_u32(input)?;
    let (input, _sequence) = be_u32(input)?;
    let (input, _uptime) = be_u32(input)?;
    be_u32(input)
}

/// Yields the number of records. The expanded form gives the type of each interface a word.
fn flow_sample(input: &[u8], is_expanded: bool) -> IResult<&[u8], u32> {
    let mut interface = (cond(is_expanded, be_u32), be_u32);
    let (input, _sequence) = be_u32(input)?;
    let (input, _source) = interface.parse(input)?;
    let (input, _sampling_rate) = be_u32(input)?;
    let (input, _sample_pool) = be_u32(input)?;
    let (input, _drops) = be_u32(input)?;
    let (input, _input) = interface.parse(input)?;
    let (input, _output) = interface.parse(input)?;
    be_u32(input)
}

/// Yields the number of records.
fn discarded_packet(input: &[u8]) -> IResult<&[u8], u32> {
    let (input, _sequence) = be_u32(input)?;
    let (input, _source_class) = be_u32(input)?;
    let (input, _source_index) = be_u32(input)?;
    let (input, _drops) = be_u32(input)?;
    let (input, _input) = be_u32(input)?;
    let (input, _output) = be_u32(input)?;
    let (input, _reason) = be_u32(input)?;
    be_u32(input)
}

struct RawHeader {
    protocol: u32,
    /// Without the FCS and whatever else the agent removed.
    packet_length: Option<usize>,
    sample_length: usize,
}

fn raw_header(input: &[u8]) -> IResult<&[u8], RawHeader> {
    let (input, protocol) = be_u32(input)?;
    let (input, frame_length) = be_u32(input)?;
    let (input, stripped) = be_u32(input)?;
    let (input, sample_length) = be_u32(input)?;
    let packet_length = frame_length.checked_sub(stripped).map(|length| length as usize);
    Ok((input, RawHeader { protocol, packet_length, sample_length: sample_length as usize }))
}

/// The length of the datagram's header.
pub(super) fn header_length(datagram: Region<'_>) -> Result<usize, StopReason> {
    match datagram.word()? {
        VERSION => Ok(datagram.parse(datagram_header)?.0),
        version => Err(Undecoded::new(Obstacle::SflowVersion, version).into()),
    }
}

/// Hands over each raw header.
pub(super) fn read<'a>(
    datagram: Region<'a>,
    receive: &mut dyn FnMut(Item<'a>) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    let (length, samples) = datagram.parse(datagram_header)?;
    for_each(datagram.skip(length), samples, |format, sample| {
        let (length, records) = match format {
            FLOW_SAMPLE => sample.parse(|input| flow_sample(input, false))?,
            EXPANDED_FLOW_SAMPLE => sample.parse(|input| flow_sample(input, true))?,
            DISCARDED_PACKET => sample.parse(discarded_packet)?,
            _ => return Ok(()),
        };
        for_each(sample.skip(length), records, |format, record| {
            if format == RAW_HEADER { receive(packet(record)?) } else { Ok(()) }
        })
    })
}

/// Walks a list of samples or records, each of which is a format, a length and a body.
fn for_each<'a>(
    mut list: Region<'a>,
    count: u32,
    mut read: impl FnMut(u32, Region<'a>) -> Result<(), StopReason>,
) -> Result<(), StopReason> {
    for _ in 0..count {
        let (header_length, (format, length)) =
            list.parse(|input| (be_u32, be_u32).parse(input))?;
        let body = list.part(header_length, length as usize)?;
        read(format, body)?;
        list = list.skip(header_length + body.wire_length().next_multiple_of(4));
    }
    Ok(())
}

fn packet(record: Region<'_>) -> Result<Item<'_>, StopReason> {
    let (length, header) = record.parse(raw_header)?;
    let packet = sampled(record.part(length, header.sample_length)?, header.packet_length);
    let link = match header.protocol {
        1 => Some(LinkType::ETHERNET),
        5 => Some(LinkType::FRAME_RELAY),
        7 | 14 => Some(LinkType::PPP),
        10..=12 => Some(LinkType::RAW),
        13 => Some(LinkType::MPLS),
        _ => None,
    };
    Ok(match link.and_then(|link| link::first_protocol(link, packet)) {
        Some(first) => Item::Sample(first, packet),
        None => Item::Undecoded(
            Undecoded::new(Obstacle::SflowProtocol, header.protocol),
            record.offset(),
        ),
    })
}
