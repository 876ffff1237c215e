//! IS-IS and OSPF packets, written from the RFCs' figures. Router N is 192.0.2.N, named `RN`.

use super::{ethernet, ip_packet};

/// What a router says in the IGP. MSDs are pairs of type and value.
#[derive(Clone, Debug)]
pub struct Advert {
    pub router: u8,
    pub hostname: Vec<u8>,
    /// The LSP's fragment, or the instance of OSPFv2's Router Information LSA.
    pub fragment: u8,
    pub sequence: u32,
    pub is_purge: bool,
    pub msds: Vec<(u8, u8)>,
    pub srgb: u32,
    pub has_php: bool,
    pub has_checksums: bool,
    /// The neighbour, the adjacency SID and the link's MSDs.
    pub links: Vec<Link>,
}

pub type Link = (u8, u32, Vec<(u8, u8)>);

/// IS-IS, OSPFv2 and OSPFv3.
pub const IGPS: [fn(&Advert) -> Vec<u8>; 3] = [Advert::isis, Advert::ospf_v2, Advert::ospf_v3];

pub fn narrow(kind: u8, parts: &[&[u8]]) -> Vec<u8> {
    [&[kind, parts.concat().len() as u8], &parts.concat()[..]].concat()
}

pub fn wide(kind: u16, parts: &[&[u8]]) -> Vec<u8> {
    let value = parts.concat();
    let mut tlv = [&kind.to_be_bytes(), &(value.len() as u16).to_be_bytes(), &value[..]].concat();
    tlv.resize(tlv.len().next_multiple_of(4), 0);
    tlv
}

pub(super) fn pairs(msds: &[(u8, u8)]) -> Vec<u8> {
    msds.iter().flat_map(|&(kind, value)| [kind, value]).collect()
}

pub(super) fn u24(value: u32) -> Vec<u8> {
    value.to_be_bytes()[1..].to_vec()
}

/// Sets the Fletcher checksum at `at` (RFC 905, annex B).
pub(super) fn checksummed(mut bytes: Vec<u8>, at: usize, is_wanted: bool) -> Vec<u8> {
    if !is_wanted {
        return bytes;
    }
    let (c0, c1) = bytes
        .iter()
        .fold((0_i64, 0_i64), |(c0, c1), &byte| (c0 + i64::from(byte), c1 + c0 + i64::from(byte)));
    let after = (bytes.len() - at) as i64;
    let octet = |value: i64| ((value - 1).rem_euclid(255) + 1) as u8;
    (bytes[at], bytes[at + 1]) = (octet((after - 1) * c0 - c1), octet(c1 - after * c0));
    bytes
}

impl Advert {
    /// A router with SID index N, no PHP, RLD 20 and NAS sizes of 9.
    pub fn new(router: u8) -> Self {
        let (hostname, msds) =
            (format!("R{router}").into(), vec![(1, 10), (3, 20), (4, 9), (5, 9), (6, 9)]);
        Self {
            router,
            hostname,
            fragment: 0,
            sequence: 1,
            is_purge: false,
            msds,
            srgb: 16_000,
            has_php: false,
            has_checksums: true,
            links: Vec::new(),
        }
    }

    pub fn with_msd(mut self, kind: u8, value: u8) -> Self {
        self.msds.retain(|&(other, _)| other != kind);
        self.msds.push((kind, value));
        self
    }

    fn address(&self) -> [u8; 4] {
        [192, 0, 2, self.router]
    }

    pub fn isis(&self) -> Vec<u8> {
        let srgb = narrow(2, &[&[0x80], &u24(8000), &narrow(1, &[&u24(self.srgb)])]);
        let sid = narrow(3, &[&[if self.has_php { 0x40 } else { 0x60 }, 0, 0, 0, 0, self.router]]);
        let mut tlvs = vec![
            narrow(137, &[&self.hostname]),
            narrow(242, &[&self.address(), &[0], &srgb, &narrow(23, &[&pairs(&self.msds)])]),
            narrow(135, &[&[0, 0, 0, 10, 0x40 | 32], &self.address(), &[sid.len() as u8], &sid]),
        ];
        for (neighbour, label, msds) in &self.links {
            let sub_tlvs =
                [narrow(31, &[&[0x30, 0], &u24(*label)]), narrow(15, &[&pairs(msds)])].concat();
            tlvs.push(narrow(
                22,
                &[&[0, 0, 0, 0, 0, *neighbour, 0, 0, 0, 10, sub_tlvs.len() as u8], &sub_tlvs],
            ));
        }
        self.lsp(&tlvs.concat())
    }

    /// Its LSP with other contents.
    pub fn lsp(&self, tlvs: &[u8]) -> Vec<u8> {
        let (lifetime, tlvs) = if self.is_purge { (0_u16, &[][..]) } else { (1200, tlvs) };
        let covered = [
            &[0, 0, 0, 0, 0, self.router, 0, self.fragment],
            &self.sequence.to_be_bytes()[..],
            &[0, 0, 3],
            tlvs,
        ]
        .concat();
        let lengths = [(12 + covered.len() as u16).to_be_bytes(), lifetime.to_be_bytes()].concat();
        let llc = [
            &[0xfe, 0xfe, 3, 0x83, 27, 1, 0, 20, 1, 0, 0],
            &lengths[..],
            &checksummed(covered, 12, self.has_checksums),
        ]
        .concat();
        ethernet(llc.len() as u16, &llc)
    }

    pub fn lsa(&self, kind: u16, id: u32, body: &[&[u8]]) -> Vec<u8> {
        let (age, body) = (if self.is_purge { 3600_u16 } else { 1 }, body.concat());
        let (sequence, length) =
            ((0x8000_0000 + self.sequence).to_be_bytes(), (20 + body.len() as u16).to_be_bytes());
        let covered = [
            &kind.to_be_bytes()[..],
            &id.to_be_bytes(),
            &self.address(),
            &sequence,
            &[0, 0],
            &length,
            &body,
        ]
        .concat();
        [&age.to_be_bytes(), &checksummed(covered, 14, self.has_checksums)[..]].concat()
    }

    fn router_information(&self) -> Vec<u8> {
        let srgb = wide(9, &[&u24(8000), &[0], &wide(1, &[&u24(self.srgb)])]);
        [wide(7, &[&self.hostname]), srgb, wide(12, &[&pairs(&self.msds)])].concat()
    }

    fn prefix_sid(&self, kind: u16) -> Vec<u8> {
        wide(kind, &[&[if self.has_php { 0 } else { 0x40 }, 0, 0, 0, 0, 0, 0, self.router]])
    }

    pub fn update(&self, version: u8, lsas: &[Vec<u8>]) -> Vec<u8> {
        let rest = [
            &vec![0; if version == 2 { 16 } else { 8 }],
            &(lsas.len() as u32).to_be_bytes()[..],
            &lsas.concat(),
        ]
        .concat();
        let packet =
            [&[version, 4], &(8 + rest.len() as u16).to_be_bytes()[..], &self.address(), &rest]
                .concat();
        ethernet(if version == 2 { 0x0800 } else { 0x86dd }, &ip_packet(version == 3, 89, &packet))
    }

    pub fn ospf_v2(&self) -> Vec<u8> {
        let prefix = wide(1, &[&[1, 32, 0, 0x40], &self.address(), &self.prefix_sid(2)]);
        let mut lsas = vec![
            self.lsa(10, 4 << 24 | u32::from(self.fragment), &[&self.router_information()]),
            self.lsa(10, 7 << 24, &[&prefix]),
        ];
        for (neighbour, label, msds) in &self.links {
            let link = wide(
                1,
                &[
                    &[1, 0, 0, 0, 192, 0, 2, *neighbour, 10, 0, 0, 1],
                    &wide(2, &[&[0x60, 0, 0, 0], &u24(*label)]),
                    &wide(6, &[&pairs(msds)]),
                ],
            );
            lsas.push(self.lsa(10, 8 << 24 | label, &[&link]));
        }
        self.update(2, &lsas)
    }

    pub fn ospf_v3(&self) -> Vec<u8> {
        let loopback = [0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, self.router];
        let prefix = wide(6, &[&[0, 0, 0, 10, 128, 0x20, 0, 0], &loopback, &self.prefix_sid(4)]);
        let links = self.links.iter().map(|(neighbour, label, msds)| {
            let fixed = [1, 0, 0, 10, 0, 0, 0, 1, 0, 0, 0, 1, 192, 0, 2, *neighbour];
            wide(
                1,
                &[&fixed, &wide(5, &[&[0x60, 0, 0, 0], &u24(*label)]), &wide(9, &[&pairs(msds)])],
            )
        });
        let lsas = [
            self.lsa(0xa00c, 0, &[&self.router_information()]),
            self.lsa(0xa029, 0, &[&[0, 0, 0xa0, 0x21, 0, 0, 0, 0], &self.address(), &prefix]),
            self.lsa(0xa021, 0, &[&[0, 0, 0, 0x13], &links.collect::<Vec<_>>().concat()]),
        ];
        self.update(3, &lsas)
    }
}
