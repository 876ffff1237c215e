//! The Multipath Data sub-TLV: the destination addresses that lead a request along one branch
//! (RFC 8029, section 3.4.1.1).

use std::net::Ipv4Addr;

use nom::Parser;
use nom::bytes::complete::{tag, take};
use nom::combinator::{fail, opt};
use nom::multi::many0;
use nom::number::complete::{be_u8, be_u16, be_u32};

use super::Parsed;
use super::address::write_address;

const NO_MULTIPATH: u8 = 0;
const ADDRESSES: u8 = 2;
const ADDRESS_RANGES: u8 = 4;
const BIT_MASKED_ADDRESSES: u8 = 8;

/// What an IPv6 message puts before an address of 127/8.
const IPV4_MAPPED: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];
/// A receiver may consider only some of the addresses.
const MAX_ADDRESSES: usize = 256;
const SHORTEST_MASK: u32 = 32;
const LONGEST_MASK: u32 = 4096;

fn address(input: &[u8]) -> Parsed<'_, u32> {
    let (input, _) = opt(tag(IPV4_MAPPED)).parse(input)?;
    be_u32(input)
}

fn first_of(addresses: impl IntoIterator<Item = u32>) -> Vec<Ipv4Addr> {
    addresses.into_iter().take(MAX_ADDRESSES).map(Ipv4Addr::from).collect()
}

pub(super) fn parse(input: &[u8]) -> Parsed<'_, Vec<Ipv4Addr>> {
    let (input, kind) = be_u8(input)?;
    let (input, length) = be_u16(input)?;
    let (input, _reserved) = be_u8(input)?;
    let (input, information) = take(length)(input)?;
    let addresses = match kind {
        NO_MULTIPATH => Vec::new(),
        ADDRESSES => first_of(many0(address).parse(information)?.1),
        ADDRESS_RANGES => {
            let (_, ranges) = many0((address, address)).parse(information)?;
            first_of(ranges.into_iter().flat_map(|(low, high)| low..=high))
        }
        BIT_MASKED_ADDRESSES => {
            let (mask, base) = address(information)?;
            let bits = mask.iter().flat_map(|octet| (0..8).map(move |bit| octet << bit >= 0x80));
            first_of((base..=u32::MAX).zip(bits).filter(|(_, is_set)| *is_set).map(|(it, _)| it))
        }
        _ => return fail().parse(input),
    };
    Ok((input, addresses))
}

/// A bit mask if the addresses lie close together, or else a list.
pub(super) fn value(addresses: &[Ipv4Addr], is_ipv6: bool) -> Vec<u8> {
    let addresses = &addresses[..addresses.len().min(MAX_ADDRESSES)];
    let first = addresses.first().map_or(0, |address| address.to_bits());
    let differing = addresses.iter().fold(0, |bits, address| bits | (address.to_bits() ^ first));
    let mut information = Vec::new();
    let kind = if addresses.is_empty() {
        NO_MULTIPATH
    } else if differing < LONGEST_MASK {
        let size = (differing + 1).next_power_of_two().max(SHORTEST_MASK);
        write_address(&mut information, Ipv4Addr::from(first - first % size).into(), is_ipv6);
        let mut mask = vec![0; size as usize / 8];
        for position in addresses.iter().map(|address| address.to_bits() % size) {
            mask[position as usize / 8] |= 0x80 >> (position % 8);
        }
        information.extend(mask);
        BIT_MASKED_ADDRESSES
    } else {
        for &address in addresses {
            write_address(&mut information, address.into(), is_ipv6);
        }
        ADDRESSES
    };
    let [high, low] = (information.len() as u16).to_be_bytes();
    [vec![kind, high, low, 0], information].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_example_of_rfc_8029_in_both_families() {
        let hosts = [0..=0, 5..=15, 20..=29].into_iter().flatten();
        let addresses: Vec<_> = hosts.map(|host| Ipv4Addr::new(127, 2, 1, host)).collect();
        let information = [127, 2, 1, 0, 0x87, 0xff, 0x0f, 0xfc];
        let ipv4 = [&[8, 0, 8, 0], &information[..]].concat();
        let ipv6 = [&[8, 0, 20, 0], IPV4_MAPPED, &information].concat();
        for (bytes, is_ipv6) in [(ipv4, false), (ipv6, true)] {
            assert_eq!(value(&addresses, is_ipv6), bytes);
            assert_eq!(parse(&bytes).unwrap().1, addresses);
        }
    }

    #[test]
    fn a_wide_range_is_read_in_part_and_scattered_addresses_are_listed() {
        let everything = [4, 0, 8, 0, 127, 0, 0, 0, 127, 255, 255, 255];
        assert_eq!(parse(&everything).unwrap().1.len(), MAX_ADDRESSES);
        let scattered = [Ipv4Addr::new(127, 0, 0, 1), Ipv4Addr::new(127, 9, 0, 1)];
        let listed = [2, 0, 8, 0, 127, 0, 0, 1, 127, 9, 0, 1];
        assert_eq!(value(&scattered, false), listed);
        assert_eq!(parse(&listed).unwrap().1, scattered);
    }
}
