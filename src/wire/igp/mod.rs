//! What IS-IS and OSPF say about routers: their MSDs, names, segment identifiers and links.

mod isis;
mod ospf;

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::ops::Range;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::fail;

use super::tlv::{BrokenTlv, RawTlv, Tlvs};
use super::{Header, Protocol, Region, Shortfall};

/// The MSD type of the readable label depth (RFC 9789).
pub(crate) const MSD_RLD: u16 = 3;

/// How an IGP names a router.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum RouterId {
    Isis([u8; 6]),
    Ospf(Ipv4Addr),
}

impl fmt::Display for RouterId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Isis([a, b, c, d, e, g]) => {
                write!(f, "{a:02x}{b:02x}.{c:02x}{d:02x}.{e:02x}{g:02x}")
            }
            Self::Ospf(id) => id.fmt(f),
        }
    }
}

/// Tells apart the link-state records of one router.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum RecordId {
    Isis { instance: u16, level: u8, pseudonode: u8, fragment: u8 },
    Ospf { version: u8, area: u32, kind: u16, id: u32 },
}

impl RecordId {
    /// The sequence number that a router starts with.
    pub fn first_sequence(self) -> i64 {
        if let Self::Isis { .. } = self { 1 } else { i64::from(i32::MIN) + 1 }
    }

    /// Whether this record's node MSDs hide those of `other`. Of OSPF's Router Information LSAs,
    /// the lowest instance counts (RFC 7770, section 3).
    pub fn outranks(self, other: Self) -> bool {
        matches!((self, other), (Self::Ospf { version, area, kind, id }, Self::Ospf { id: other_id, .. })
            if id < other_id && other == Self::Ospf { version, area, kind, id: other_id })
    }
}

/// A segment identifier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sid {
    Label(u32),
    /// An index into the SRGB of the router that reads it.
    Index(u32),
}

impl Sid {
    /// Three octets are a label and four are an index.
    fn parse(value: &[u8]) -> Result<Self, Flaw> {
        match *value {
            [a, b, c] => Ok(Self::Label(u32::from_be_bytes([0, a & 0x0f, b, c]))),
            [a, b, c, d] => Ok(Self::Index(u32::from_be_bytes([a, b, c, d]))),
            _ => Err(Flaw::Malformed),
        }
    }

    pub fn value(self) -> u32 {
        let (Self::Label(value) | Self::Index(value)) = self;
        value
    }
}

/// One thing that a record says. Link facts belong to the last [`Fact::Link`] before them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fact {
    Hostname(Vec<u8>),
    /// An address of the router or of one of its interfaces.
    Address(IpAddr),
    NodeMsd {
        kind: u16,
        value: u16,
    },
    /// A range of the SRGB, or of the SRLB if it is local.
    Block {
        first: u32,
        size: u32,
        is_local: bool,
    },
    /// `is_own` is false for a prefix that the router only passes on or maps for another.
    PrefixSid {
        prefix: IpAddr,
        length: u8,
        sid: Sid,
        is_popped_before: bool,
        is_own: bool,
    },
    /// The number of prefixes that a mapping server's next SID stands for.
    MappedRange(u16),
    /// A link. On a LAN the neighbour is not one router.
    Link {
        neighbour: Option<RouterId>,
    },
    LinkMsd {
        kind: u16,
        value: u16,
    },
    /// On a LAN, each adjacency SID names its own neighbour.
    AdjacencySid {
        sid: Sid,
        neighbour: Option<RouterId>,
    },
}

/// An IS-IS LSP or an OSPF LSA.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub origin: RouterId,
    pub id: RecordId,
    /// Newer records compare greater.
    pub sequence: i64,
    /// The remaining lifetime in IS-IS, the age in OSPF.
    pub timer: u16,
    pub is_purge: bool,
    pub range: Range<usize>,
    pub facts: Facts,
}

/// Facts, each with its place in the frame.
pub(crate) type Facts = Vec<(Fact, Range<usize>)>;

/// Why a packet cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    NotCaptured,
    Malformed,
    Checksum,
}

impl From<Shortfall> for Flaw {
    fn from(shortfall: Shortfall) -> Self {
        if shortfall == Shortfall::NotCaptured { Self::NotCaptured } else { Self::Malformed }
    }
}

impl From<BrokenTlv> for Flaw {
    fn from(broken: BrokenTlv) -> Self {
        broken.shortfall.into()
    }
}

impl From<nom::Err<()>> for Flaw {
    fn from(_: nom::Err<()>) -> Self {
        Self::Malformed
    }
}

/// The records of an IS-IS or OSPF packet, as far as they could be read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Update {
    pub records: Vec<Record>,
    pub flaw: Option<Flaw>,
}

impl Update {
    pub fn parse(packet: &Header<'_>) -> Self {
        let mut records = Vec::new();
        let parse = if packet.protocol == Protocol::Isis { isis::parse } else { ospf::parse };
        let flaw = parse(packet.region, &mut records).err();
        Self { records, flaw }
    }
}

/// The first `length` bytes of `region`, which must all have been captured.
fn whole(region: Region<'_>, length: usize) -> Result<Region<'_>, Flaw> {
    if region.bytes().len() < length {
        return Err(region.shortfall(length).into());
    }
    Ok(region.take(length))
}

/// What is left of `region` once a parser has reduced its bytes to `rest`.
fn remainder<'a>(region: Region<'a>, rest: &[u8]) -> Region<'a> {
    region.skip(region.bytes().len() - rest.len())
}

fn each<'a>(
    list: Tlvs<'a>,
    mut read: impl FnMut(RawTlv<'a>) -> Result<(), Flaw>,
) -> Result<(), Flaw> {
    list.into_iter().try_for_each(|item| read(item?))
}

/// A prefix of which `octets` octets are sent.
fn prefix(input: &[u8], octets: usize, is_ipv6: bool) -> nom::IResult<&[u8], IpAddr, ()> {
    if octets > if is_ipv6 { 16 } else { 4 } {
        return fail().parse(input);
    }
    let (input, sent) = take(octets)(input)?;
    let mut address = [0; 16];
    address[..octets].copy_from_slice(sent);
    let [a, b, c, d, ..] = address;
    Ok((input, if is_ipv6 { address.into() } else { [a, b, c, d].into() }))
}

/// Reads MSD pairs. The signalling draft draws OSPF's as two 16-bit fields; since type 0 is
/// reserved, a leading zero octet marks that form.
fn msds(list: Region<'_>, may_be_wide: bool, is_link: bool, facts: &mut Facts) -> Result<(), Flaw> {
    let bytes = list.bytes();
    let width = if may_be_wide && bytes.first() == Some(&0) && bytes.len().is_multiple_of(4) {
        2
    } else {
        1
    };
    if !bytes.len().is_multiple_of(2) {
        return Err(Flaw::Malformed);
    }
    let number =
        |octets: &[u8]| octets.iter().fold(0, |number, &octet| number << 8 | u16::from(octet));
    for (pair, at) in bytes.chunks(2 * width).zip((list.offset()..).step_by(2 * width)) {
        let (kind, value) = (number(&pair[..width]), number(&pair[width..]));
        let fact =
            if is_link { Fact::LinkMsd { kind, value } } else { Fact::NodeMsd { kind, value } };
        facts.push((fact, at..at + 2 * width));
    }
    Ok(())
}

/// Checks the Fletcher checksum (ISO 8473) that `bytes` hold. A checksum of 0 was not computed.
fn verify(bytes: &[u8], checksum: u16) -> Result<(), Flaw> {
    let sums = bytes.iter().fold((0, 0), |(a, b): (u64, u64), &octet| {
        (a + u64::from(octet), b + a + u64::from(octet))
    });
    if checksum == 0 || sums.0 % 255 == 0 && sums.1 % 255 == 0 {
        Ok(())
    } else {
        Err(Flaw::Checksum)
    }
}
