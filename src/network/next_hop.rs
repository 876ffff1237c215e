//! What a frame's link layer says about the router that receives it.

use std::fmt;
use std::str::FromStr;

use crate::capture::{Direction, Frame};
use crate::wire::{Cooked, Header, Protocol};

const MAC: u64 = 1 << 63;
const INTERFACE: u64 = 1 << 62;
/// Above a MAC address lies the number of its pcapng interface, plus 1.
const MAC_BITS: u32 = 48;
const MAX_MAC_INTERFACE: u32 = 0x3ffe;
/// Above an interface's index lies the direction.
const INDEX_BITS: u32 = 32;
const DIRECTIONS: [&str; 3] = ["any", "in", "out"];
/// The cooked packet type of a frame that the capturing host only overheard.
const TO_OTHER_HOST: u16 = 3;

/// A destination MAC address, or else an interface and a direction. It is one word, because it is
/// part of every packet's shape. As text it is `02:00:00:00:00:01`, or `in%2`, `out%2` or `any%2`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NextHop(pub u64);

impl NextHop {
    pub const UNKNOWN: Self = Self(0);

    #[inline(always)]
    fn mac([a, b, c, d, e, f]: [u8; 6], interface: Option<u32>) -> Self {
        let address = u64::from_le_bytes([a, b, c, d, e, f, 0, 0]).swap_bytes() >> 16;
        let interface = interface.map_or(0, |id| u64::from(id.min(MAX_MAC_INTERFACE)) + 1);
        // Neither a group address nor the zeros of a loopback capture name a router.
        if address == 0 || a & 1 == 1 {
            Self::UNKNOWN
        } else {
            Self(MAC | interface << MAC_BITS | address)
        }
    }

    fn interface(index: u32, direction: Option<Direction>) -> Self {
        Self(
            INTERFACE
                | direction.map_or(0, |direction| direction as u64) << INDEX_BITS
                | u64::from(index),
        )
    }

    /// The same MAC address on any interface.
    pub fn anywhere(self) -> Self {
        if self.0 & MAC == 0 { self } else { Self(MAC | self.0 & ((1 << MAC_BITS) - 1)) }
    }

    /// Whether both are MAC addresses or both interfaces, so that a difference means something.
    pub fn is_comparable_to(self, other: Self) -> bool {
        self.0 & other.0 & (MAC | INTERFACE) != 0
    }
}

impl fmt::Display for NextHop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 & MAC == 0 {
            return write!(
                f,
                "{}%{}",
                DIRECTIONS[(self.0 >> INDEX_BITS) as usize % 4 % 3],
                self.0 as u32
            );
        }
        let [_, _, a, b, c, d, e, g] = self.0.to_be_bytes();
        write!(f, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{g:02x}")?;
        match ((self.0 & !MAC) >> MAC_BITS).checked_sub(1) {
            Some(interface) => write!(f, "%{interface}"),
            None => Ok(()),
        }
    }
}

impl FromStr for NextHop {
    type Err = ();

    /// A MAC address may be parted by colons, hyphens or dots.
    fn from_str(text: &str) -> Result<Self, ()> {
        let text = text.trim().to_ascii_lowercase();
        let (address, interface) = match text.split_once('%') {
            Some((address, interface)) => (address, Some(interface.parse().map_err(|_| ())?)),
            None => (&text[..], None),
        };
        if let Some(at) = DIRECTIONS.iter().position(|&word| word == address) {
            let direction = [None, Some(Direction::Inbound), Some(Direction::Outbound)][at];
            return Ok(Self::interface(interface.unwrap_or(0), direction));
        }
        let digits = address.replace([':', '-', '.'], "");
        if digits.len() != 12 || !digits.bytes().all(|digit| digit.is_ascii_hexdigit()) {
            return Err(());
        }
        let [_, _, octets @ ..] = u64::from_str_radix(&digits, 16).map_err(|_| ())?.to_be_bytes();
        Some(Self::mac(octets, interface)).filter(|&hop| hop != Self::UNKNOWN).ok_or(())
    }
}

/// Follows a frame's headers, and knows the link that carries what comes next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LinkLayer {
    interface: Option<u32>,
    pub next_hop: NextHop,
}

impl LinkLayer {
    #[inline(always)]
    pub fn of(frame: &Frame<'_>) -> Self {
        let interface = frame.interface.map(|interface| interface.id);
        let next_hop =
            interface.map_or(NextHop::UNKNOWN, |id| NextHop::interface(id, frame.direction));
        Self { interface, next_hop }
    }

    #[inline(always)]
    pub fn pass(&mut self, header: &Header<'_>) {
        match header.protocol {
            Protocol::Ethernet => {
                let destination = header.region.bytes().first_chunk().copied();
                self.next_hop = NextHop::mac(destination.unwrap_or_default(), self.interface);
            }
            Protocol::Sll | Protocol::Sll2 => self.pass_cooked(header),
            // A tunnel may end at any router, and each sample has its own link.
            Protocol::Ipv4 | Protocol::Ipv6 | Protocol::Sample => self.next_hop = NextHop::UNKNOWN,
            _ => {}
        }
    }

    #[inline(never)]
    fn pass_cooked(&mut self, header: &Header<'_>) {
        if let Some(cooked) = Cooked::of(header) {
            let direction = cooked.direction().filter(|_| cooked.packet_type != TO_OTHER_HOST);
            self.next_hop = NextHop::interface(cooked.interface_index.unwrap_or(0), direction);
        }
    }

    /// What packets to the sender of a multicast `frame` have as their next hop. `link` is its
    /// innermost Ethernet or cooked header.
    pub fn back_to_sender(frame: &Frame<'_>, link: Option<&Header<'_>>) -> Option<NextHop> {
        let interface = frame.interface.map(|interface| interface.id);
        let (index, direction) = match link.map(|header| (header, Cooked::of(header))) {
            Some((_, Some(cooked))) => (cooked.interface_index.unwrap_or(0), cooked.direction()?),
            Some((ethernet, None)) => {
                let source = ethernet.region.bytes().get(6..12)?.try_into().ok()?;
                return Some(NextHop::mac(source, interface))
                    .filter(|&hop| hop != NextHop::UNKNOWN);
            }
            None => (interface?, frame.direction?),
        };
        let back = match direction {
            Direction::Inbound => Direction::Outbound,
            Direction::Outbound => Direction::Inbound,
        };
        Some(NextHop::interface(index, Some(back)))
    }
}
