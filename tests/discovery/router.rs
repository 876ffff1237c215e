//! A network of routers that forward as RFC 3443 and answer as RFC 8029, section 4.4, step by step.
//! It uses nothing of the library, so that it shares no mistake with `respond`.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr, UdpSocket};
use std::thread;
use std::time::Duration;

use crate::peer::{QUERY, RESPONSE, find, split, tlv};
use crate::site::Site;

pub const IMPLICIT_NULL: u32 = 3;
const ALL_ROUTERS: [u8; 4] = [224, 0, 0, 2];
const LOCALHOST: [u8; 4] = [127, 0, 0, 1];

/// An entry of the Incoming Label Map.
#[derive(Clone, Debug)]
pub enum Operation {
    PopAndContinue,
    /// For each next hop, its number and the outgoing label. Implicit null pops.
    Switch(Vec<(usize, u32)>),
}

/// A way in which a router departs from the RFC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quirk {
    NoMapping,
    WrongLabel,
    WrongAddress,
    BrokenMapping,
    NoMultipath,
    Silent,
    /// It passes every packet on without counting it as a hop.
    KeepsTtl,
}

#[derive(Clone, Debug, Default)]
pub struct Router {
    pub labels: BTreeMap<u32, Operation>,
    pub is_short_pipe: bool,
    /// A router without one does not know the Query TLV.
    pub rld: Option<u8>,
    pub quirk: Option<Quirk>,
}

/// The routers by their numbers. Packets enter at router 1, from 0.
#[derive(Clone, Debug, Default)]
pub struct Network(pub BTreeMap<usize, Router>);

#[derive(Clone, Copy)]
struct Entry {
    label: u32,
    ttl: u8,
}

/// A request at the router where it ended.
struct Received<'a> {
    site: &'a Site,
    number: usize,
    router: &'a Router,
    interface: [u8; 4],
    stack: Vec<Entry>,
    message: &'a [u8],
}

fn word(bytes: &[u8], at: usize) -> [u8; 4] {
    bytes[at..at + 4].try_into().unwrap()
}

fn entries(bytes: &[u8]) -> impl Iterator<Item = Entry> {
    let words = bytes.chunks(4).map(|it| u32::from_be_bytes(word(it, 0)));
    words.map(|word| Entry { label: word >> 12, ttl: word as u8 })
}

fn encode(stack: &[Entry]) -> Vec<u8> {
    let word = |(at, entry): (usize, &Entry)| {
        entry.label << 12 | u32::from(at + 1 == stack.len()) << 8 | u32::from(entry.ttl)
    };
    stack.iter().enumerate().map(word).flat_map(u32::to_be_bytes).collect()
}

/// The address of the far end of a link.
fn interface(from: usize, to: usize) -> [u8; 4] {
    [10, from as u8, to as u8, 2]
}

/// Which of `count` next hops a router picks for a destination.
fn choice(router: usize, destination: u32, count: usize) -> usize {
    let mixed = (destination ^ (router as u32) << 10).wrapping_mul(0x9e37_79b1);
    ((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 20) as usize % count
}

impl Router {
    fn operation(&self, label: u32) -> Option<&Operation> {
        self.labels.get(&label).or(matches!(label, 0 | 2).then_some(&Operation::PopAndContinue))
    }

    /// The next router and the stack for it, unless the packet goes to the control plane.
    fn forward(&self, own: usize, stack: &[Entry], to: u32) -> Option<(usize, Vec<Entry>)> {
        let (top, mut rest) = (stack.first()?, stack[1..].to_vec());
        let ttl = match self.quirk {
            Some(Quirk::KeepsTtl) => top.ttl,
            _ => top.ttl.checked_sub(1).filter(|&ttl| ttl > 0)?,
        };
        let mut expose = |ttl: u8| match rest.first_mut() {
            Some(exposed) if !self.is_short_pipe => exposed.ttl = ttl,
            _ => {}
        };
        match self.operation(top.label)? {
            Operation::PopAndContinue => {
                expose(top.ttl);
                self.forward(own, &rest, to)
            }
            Operation::Switch(next_hops) => {
                let (next, label) = next_hops[choice(own, to, next_hops.len())];
                match label {
                    IMPLICIT_NULL => expose(ttl),
                    _ => rest.insert(0, Entry { label, ttl }),
                }
                Some((next, rest))
            }
        }
    }
}

impl Received<'_> {
    /// Steps 1 to 7.
    fn reply(&self) -> Vec<u8> {
        let tlvs = split(&self.message[32..]);
        let knows =
            |kind: u16| matches!(kind, 1 | 20) || kind == QUERY && self.router.rld.is_some();
        let unknown = tlvs.iter().filter(|(kind, _)| *kind < 0x8000 && !knows(*kind));
        let errored: Vec<u8> = unknown.flat_map(|(kind, value)| tlv(*kind, value)).collect();
        let count = |wanted: u16| tlvs.iter().filter(|(kind, _)| *kind == wanted).count();
        let (code, subcode, mut tlvs) = if count(1) != 1 || count(20) > 1 {
            (1, 0, Vec::new())
        } else if !errored.is_empty() {
            (2, 0, tlv(9, &errored))
        } else {
            self.check_labels()
        };
        if let Some(rld) = self.router.rld.filter(|_| code > 2 && count(QUERY) == 1) {
            let opcodes = [&[0; 14][..], &[0x10, 0]].concat();
            let limits = [tlv(1, &[rld, 0, 0, 0]), tlv(2, &[9, 9, 9, 0]), tlv(3, &opcodes)];
            tlvs.extend(tlv(RESPONSE, &[limits.concat(), tlv(4, &[0; 4])].concat()));
        }
        [&[0, 1, 0, 0, 2, 2, code, subcode], &self.message[8..32], &tlvs].concat()
    }

    /// Steps 3 and 4.
    fn check_labels(&self) -> (u8, u8, Vec<u8>) {
        let mapping = find(self.message, 20);
        for (at, entry) in self.stack.iter().enumerate() {
            let depth = (self.stack.len() - at) as u8;
            let next_hops = match self.router.operation(entry.label) {
                None => return (11, depth, Vec::new()),
                Some(Operation::PopAndContinue) => continue,
                Some(Operation::Switch(next_hops)) => next_hops,
            };
            let Some(mapping) = mapping else { return (8, depth, Vec::new()) };
            let (code, mut tlvs) = if word(&mapping, 4) == LOCALHOST {
                (6, self.quote())
            } else if !self.fits(&mapping) {
                return (5, depth, self.quote());
            } else {
                (8, Vec::new())
            };
            for branch in 0..next_hops.len() {
                tlvs.extend(self.mapping(&mapping, next_hops, branch, &self.stack[at + 1..]));
            }
            return (code, depth, tlvs);
        }
        match mapping {
            Some(it) if word(&it, 4) != LOCALHOST && !self.fits(&it) => (5, 1, self.quote()),
            _ => (self.check_egress_fec(), 1, Vec::new()),
        }
    }

    /// Step 6 and section 4.4.1. Taken literally, success would replace code 3 with 0.
    fn check_egress_fec(&self) -> u8 {
        let fecs = split(&find(self.message, 1).unwrap());
        match &fecs[..] {
            [(16, _), ..] | [.., (16, _)] => 3,
            [.., (_, prefix)] if prefix[..4] == self.site.octets(self.number) => 3,
            _ => 4,
        }
    }

    /// Whether a mapping matches Interface-I and Stack-R. Section 3.4 exempts ALLROUTERS.
    fn fits(&self, mapping: &[u8]) -> bool {
        let listed = sub_tlv(mapping, 2).unwrap_or_default();
        let labels = entries(&listed).map(|it| it.label).filter(|&it| it != IMPLICIT_NULL);
        word(mapping, 4) == ALL_ROUTERS
            || word(mapping, 4) == self.site.octets(self.number)
                && word(mapping, 8) == self.interface
                && labels.eq(self.stack.iter().map(|entry| entry.label))
    }

    /// The Interface and Label Stack TLV.
    fn quote(&self) -> Vec<u8> {
        let addresses = [[1, 0, 0, 0], self.site.octets(self.number), self.interface];
        tlv(7, &[addresses.concat(), encode(&self.stack)].concat())
    }

    fn mapping(
        &self,
        asked: &[u8],
        next_hops: &[(usize, u32)],
        branch: usize,
        below: &[Entry],
    ) -> Vec<u8> {
        let (mut next, mut label) = next_hops[branch];
        let mut multipath = sub_tlv(asked, 1);
        match self.router.quirk {
            Some(Quirk::NoMapping) => return Vec::new(),
            Some(Quirk::BrokenMapping) => return tlv(20, &[5, 220, 1, 0, 10]),
            Some(Quirk::WrongLabel) => label = 999,
            Some(Quirk::WrongAddress) => next = 99,
            Some(Quirk::NoMultipath) => multipath = None,
            Some(Quirk::Silent | Quirk::KeepsTtl) | None => {}
        }
        let labels = std::iter::once(label).chain(below.iter().map(|entry| entry.label));
        // The last octet names the protocol: IS-IS.
        let labels: Vec<_> = labels.map(|label| Entry { label, ttl: 6 }).collect();
        let mut sub_tlvs = tlv(2, &encode(&labels));
        if let Some(offered) = multipath {
            assert_eq!(offered[0], 8, "a bit-masked address set");
            assert_eq!(
                usize::from(u16::from_be_bytes([offered[1], offered[2]])),
                offered.len() - 4
            );
            let (base, mask) = (u32::from_be_bytes(word(&offered, 4)), &offered[8..]);
            let bits = 8 * mask.len() as u32;
            assert!(bits >= 32 && bits.is_power_of_two() && base % bits == 0 && base >> 24 == 127);
            let is_offered = |bit: &u32| mask[*bit as usize / 8] & 0x80 >> (bit % 8) != 0;
            let offered = (0..bits).filter(is_offered).map(|bit| base + bit);
            let leading = offered.filter(|&to| choice(self.number, to, next_hops.len()) == branch);
            // Ranges of one address each: another type than was sent, as the RFC's example has it.
            let ranges: Vec<_> =
                leading.flat_map(|to| [to; 2]).flat_map(u32::to_be_bytes).collect();
            let [high, low] = (ranges.len() as u16).to_be_bytes();
            let kind = if ranges.is_empty() { 0 } else { 4 };
            sub_tlvs.extend(tlv(1, &[&[kind, high, low, 0], &ranges[..]].concat()));
        }
        let [high, low] = (sub_tlvs.len() as u16).to_be_bytes();
        let downstream = [self.site.octets(next), interface(self.number, next)].concat();
        tlv(20, &[&[5, 220, 1, 0], &downstream[..], &[0, 0, high, low], &sub_tlvs].concat())
    }
}

fn sub_tlv(mapping: &[u8], kind: u16) -> Option<Vec<u8>> {
    split(&mapping[16..]).into_iter().find(|it| it.0 == kind).map(|it| it.1)
}

fn split_stack(packet: &[u8]) -> (&[u8], &[u8]) {
    packet.split_at(4 + 4 * packet.chunks(4).position(|entry| entry[2] & 1 == 1).unwrap())
}

impl Network {
    /// Carries a labelled request to where it ends. Returns that router's address and its reply.
    pub fn answer(&self, site: &Site, packet: &[u8]) -> Option<(IpAddr, Vec<u8>)> {
        let (stack, ip) = split_stack(packet);
        assert_eq!((ip[0], ip[8], ip[9], ip[16]), (0x46, 1, 17, 127), "TTL 1, UDP, to 127/8");
        let destination = u32::from_be_bytes(word(ip, 16));
        let (mut from, mut number, mut stack) = (0, 1, entries(stack).collect::<Vec<_>>());
        while let Some((next, sent)) = self.0[&number].forward(number, &stack, destination) {
            (from, number, stack) = (number, next, sent);
        }
        let (router, interface) = (&self.0[&number], interface(from, number));
        let received = Received { site, number, router, interface, stack, message: &ip[32..] };
        (router.quirk != Some(Quirk::Silent)).then(|| (site.address(number), received.reply()))
    }

    fn deliver(&self, site: &Site, packet: &[u8]) {
        if let Some((from, reply)) = self.answer(site, packet) {
            let (_, ip) = split_stack(packet);
            let querier = SocketAddr::from((word(ip, 12), u16::from_be_bytes([ip[24], ip[25]])));
            UdpSocket::bind((from, 3503)).unwrap().send_to(&reply, querier).unwrap();
        }
    }

    /// Serves at the site's first endpoint while `test` runs.
    pub fn during<T: Send>(&self, site: &Site, test: impl FnOnce() -> T + Send) -> T {
        let (socket, mut buffer) = (UdpSocket::bind(site.endpoint(1)).unwrap(), [0; 4096]);
        socket.set_read_timeout(Some(Duration::from_millis(10))).unwrap();
        thread::scope(|scope| {
            let test = scope.spawn(test);
            while !test.is_finished() {
                if let Ok(length) = socket.recv(&mut buffer) {
                    self.deliver(site, &buffer[..length]);
                }
            }
            test.join().unwrap()
        })
    }
}
