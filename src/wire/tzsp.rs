//! The TaZmen Sniffer Protocol, in which MikroTik routers and others mirror packets.

use nom::combinator::verify;
use nom::multi::length_data;
use nom::number::streaming::{be_u8, be_u16};
use nom::{IResult, Parser};

use super::decoder::{Parsed, Step};
use super::undecoded::{Obstacle, Undecoded};
use super::{Region, link};
use crate::capture::LinkType;

const VERSION: u8 = 1;
const RECEIVED: u8 = 0;
const TO_TRANSMIT: u8 = 1;
const LAST_TYPE: u8 = 5;
const PADDING_TAG: u8 = 0;
const END_TAG: u8 = 1;

/// Whether a UDP payload starts as TZSP does. Its port is among the ephemeral ones.
pub(super) fn is_plausible(datagram: Region<'_>) -> bool {
    datagram.array().map_or(datagram.is_cut(), |start| matches!(start, [VERSION, ..=LAST_TYPE, 0]))
}

/// Yields the encapsulation, if a packet follows.
fn header(input: &[u8]) -> IResult<&[u8], Option<u16>> {
    let (input, _version) = verify(be_u8, |&version| version == VERSION).parse(input)?;
    let (input, message_type) = be_u8(input)?;
    let (input, encapsulation) = be_u16(input)?;
    if !matches!(message_type, RECEIVED | TO_TRANSMIT) {
        return Ok((input, None));
    }
    let (input, ()) = tags(input)?;
    Ok((input, Some(encapsulation)))
}

fn tags(mut input: &[u8]) -> IResult<&[u8], ()> {
    loop {
        input = match be_u8(input)? {
            (rest, END_TAG) => return Ok((rest, ())),
            (rest, PADDING_TAG) => rest,
            (rest, _) => length_data(be_u8).parse(rest)?.0,
        };
    }
}

pub(super) fn tzsp(region: Region<'_>) -> Parsed<'_> {
    let (length, encapsulation) = region.parse(header)?;
    let link = match encapsulation {
        None => return Step::over(region, length, None),
        Some(1) => LinkType::ETHERNET,
        Some(4) => LinkType::PPP,
        Some(7) => LinkType::RAW,
        Some(other) => return Err(Undecoded::new(Obstacle::TzspEncapsulation, other).into()),
    };
    Step::over(region.perhaps_cut(), length, link::first_protocol(link, region.skip(length)))
}
