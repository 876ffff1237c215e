//! `probe` against an independent responder.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use crate::peer::{Peer, QUERY, RESPONSE, find, reply, stack, tlv};
use crate::site::{LABELS, Site, run, start};

/// A request, taken apart by the offsets of RFC 791 and RFC 768.
struct Request {
    labels: Vec<u8>,
    reply_to: SocketAddr,
    message: Vec<u8>,
}

fn next_request(first_hop: &Peer) -> Request {
    let datagram = first_hop.receive().0;
    let (labels, ip) = datagram.split_at(12);
    assert_eq!((ip[0], ip[8], ip[9], ip[16]), (0x46, 1, 17, 127), "TTL 1, UDP, to 127/8");
    assert_eq!((&ip[20..24], &ip[26..28]), (&[148, 4, 0, 0][..], &3503_u16.to_be_bytes()[..]));
    assert_eq!(ip[32..40], [0, 1, 0, 0, 1, 2, 0, 0], "a request for a reply by UDP");
    let source = Ipv4Addr::new(ip[12], ip[13], ip[14], ip[15]);
    let reply_to = (source, u16::from_be_bytes([ip[24], ip[25]])).into();
    Request { labels: labels.to_vec(), reply_to, message: ip[32..].to_vec() }
}

impl Request {
    fn ttls(&self) -> Vec<u8> {
        self.labels.chunks(4).map(|entry| entry[3]).collect()
    }

    fn reply(&self, code: u8, rld: u8) -> Vec<u8> {
        reply(&self.message, code, &[tlv(RESPONSE, &tlv(1, &[rld, 0, 0, 0]))])
    }

    /// Replies from a port that is not 3503.
    fn answer(&self, site: &Site, router: usize, reply: &[u8]) {
        Peer::at(site.address(router), 0).send(self.reply_to, reply);
    }
}

fn nil(label: u32) -> Vec<u8> {
    tlv(16, &(label << 12).to_be_bytes())
}

fn first_hop(site: &Site) -> Peer {
    Peer::at(site.address(1), 6635)
}

#[test]
fn a_ping_carries_the_chosen_flags_and_fec() {
    let site = Site::new();
    let hop = first_hop(&site);
    let ipv6 = [&[0x20, 1, 0x0d, 0xb8][..], &[0; 11], &[3, 128]].concat();
    for (options, flags, fec) in [
        ("--fec 192.0.2.3", 0xf0, tlv(34, &[192, 0, 2, 3, 32, 0, 0, 0])),
        ("--fec 192.0.2.3/24 --fec-type ldp --query 0", 0, tlv(1, &[192, 0, 2, 0, 24])),
        ("--fec 2001:db8::3/128 --fec-type ldp --query rld,opcodes", 0xa0, tlv(2, &ipv6)),
        ("--fec 2001:db8::3 --fec-type bgp --query ps-opcodes,0x40", 0x50, tlv(13, &ipv6)),
        (
            "--fec 2001:db8::3 --fec-type generic --revision 04 --query mld-nas",
            0x80,
            tlv(15, &ipv6),
        ),
        (
            "--fec 192.0.2.3 --fec-type bgp --revision 04 --query post-stack",
            0x20,
            tlv(12, &[192, 0, 2, 3, 32]),
        ),
    ] {
        let via = site.address(1);
        let probe =
            start(&format!("probe --via {via} --labels 16001,16002,16003 --timeout 60 {options}"));
        let request = next_request(&hop);
        assert_eq!(request.labels, stack(&LABELS, 255));
        assert_eq!(find(&request.message, QUERY).unwrap(), [flags, 0, 0, 0]);
        assert_eq!(find(&request.message, 1).unwrap(), [nil(16001), nil(16002), fec].concat());
        request.answer(&site, 3, &reply(&request.message, 248, &[]));
        assert!(probe.finish().expect(0).contains("MNA not supported"));
    }
}

#[test]
fn each_label_has_a_fec() {
    let site = Site::new();
    let hop = first_hop(&site);
    let prefix = || tlv(34, &[192, 0, 2, 3, 32, 0, 0, 0]);
    let adjacency = |parts: &[&[u8]]| tlv(36, &parts.concat());
    let (one, two) = (Ipv6Addr::from(1).octets(), Ipv6Addr::from(2).octets());
    for (options, fecs) in [
        ("17,18,19", [nil(17), nil(18), nil(19)]),
        ("17,18,0 --fec 192.0.2.3", [nil(17), prefix(), nil(0)]),
        ("17,2,18 --fec ldp=192.0.2.1,192.0.2.3", [tlv(1, &[192, 0, 2, 1, 32]), nil(2), prefix()]),
        ("17,18,0 --fec nil,nil,192.0.2.3", [nil(17), nil(18), prefix()]),
        (
            "17,18,19 --fec adj=10.0.0.1-10.0.0.2,adj=7-8@1.1.1.1-2.2.2.2,adj=parallel",
            [
                adjacency(&[&[4, 0, 0, 0, 10, 0, 0, 1, 10, 0, 0, 2], &[0; 8]]),
                adjacency(&[&[0, 1, 0, 0, 0, 0, 0, 7, 0, 0, 0, 8], &[1; 4], &[2; 4]]),
                adjacency(&[&[1, 0, 0, 0], &[0; 16]]),
            ],
        ),
        (
            "17,18,19 --fec adj=::1-::2@0101.0101.0101-AAAA.aaaa.aaaa",
            [nil(17), nil(18), adjacency(&[&[6, 2, 0, 0], &one, &two, &[1; 6], &[0xaa; 6]])],
        ),
    ] {
        let _probe =
            start(&format!("probe --via {} --timeout 60 --labels {options}", site.address(1)));
        assert_eq!(find(&next_request(&hop).message, 1).unwrap(), fecs.concat(), "{options}");
    }
}

#[test]
fn a_mapping_is_copied_into_the_next_request_and_its_fec_changes_are_made() {
    let site = Site::new();
    let hop = first_hop(&site);
    let _probe = start(&site.probe("--trace --timeout 60"));
    let tunnel = tlv(1, &[192, 0, 2, 9, 32]);
    let pop = tlv(3, &[2, 0, 0, 0]);
    let push = tlv(3, &[&[1, 1, 12, 0, 192, 0, 2, 8], &tunnel[..]].concat());
    let labels = tlv(2, &stack(&LABELS, 6));
    let mapping = |flags: u8, changes: &[u8]| {
        let length = (labels.len() + changes.len()) as u8;
        [&[5, 0, 1, flags, 10, 0, 0, 1, 10, 0, 0, 2, 0, 0, 0, length], &labels[..], changes]
            .concat()
    };
    let mut request = next_request(&hop);
    let all_routers = [5, 220, 2, 2, 224, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0];
    assert_eq!(find(&request.message, 20).unwrap(), all_routers);
    let inner = find(&request.message, 1).unwrap()[8..].to_vec();
    let tunnelled = [&tunnel[..], &inner].concat();
    for (router, changes, fecs) in [
        (1, pop.clone(), &inner),
        (2, [push.clone(), pop.clone()].concat(), &inner),
        (4, pop.repeat(2), &inner),
        (5, push, &tunnelled),
    ] {
        request.answer(
            &site,
            router,
            &reply(&request.message, 15, &[tlv(20, &mapping(0, &changes))]),
        );
        request = next_request(&hop);
        assert_eq!(find(&request.message, 20).unwrap(), mapping(2, &[]));
        assert_eq!(&find(&request.message, 1).unwrap(), fecs, "after router {router}");
    }
    // The end of the tunnel is asked again, about the FEC below.
    request.answer(&site, 6, &request.reply(3, 9));
    let again = next_request(&hop);
    assert_eq!((again.ttls(), find(&again.message, 1).unwrap()), (request.ttls(), inner));
}

#[test]
fn stray_and_duplicate_replies_are_ignored() {
    let site = Site::new();
    let (hop, saved) = (first_hop(&site), site.scratch.path("probe.pcapng"));
    let probe =
        start(&site.probe(&format!("--trace --query rld --timeout 60 --format json -w {saved}")));
    for (router, code, rld) in [(1, 8, 20), (2, 8, 51), (3, 3, 35)] {
        let request = next_request(&hop);
        assert_eq!(request.ttls(), [router as u8, 0, 0]);
        // Another type, handle or sequence number.
        for at in [4, 8, 12] {
            let mut stray = request.reply(3, 1);
            stray[at] ^= 3;
            request.answer(&site, 9, &stray);
        }
        request.answer(&site, 9, b"noise");
        request.answer(&site, router, &request.reply(code, rld));
        if code == 8 {
            request.answer(&site, router, &request.reply(code, 2));
        }
    }
    let ran = probe.finish();
    assert_eq!((ran.status, &ran.json()["paths"][0]["limits"]["rld"]), (0, &20.into()));
    assert_eq!(run(&format!("dump -e mna.cap.rld {saved}")).expect(0), "\n20\n\n51\n\n35\n");
}

#[test]
fn a_lost_reply_is_retried_and_ignored_when_it_turns_up() {
    let site = Site::new();
    let hop = first_hop(&site);
    let probe = start(&site.probe("--query rld --timeout 3 --retries 1 --format json"));
    let (lost, retry) = (next_request(&hop), next_request(&hop));
    assert_ne!(lost.message[12..16], retry.message[12..16]);
    lost.answer(&site, 3, &lost.reply(3, 2));
    retry.answer(&site, 3, &retry.reply(3, 35));
    let ran = probe.finish();
    assert_eq!((ran.status, &ran.json()["nodes"][0]["rld"]), (0, &35.into()));
}

#[test]
fn a_reply_that_falls_short_is_incomplete() {
    let site = Site::new();
    let hop = first_hop(&site);
    let rld = tlv(RESPONSE, &tlv(1, &[9, 0, 0, 0]));
    for (router, code, tlvs, query, expected) in [
        (3, 3, rld.clone(), "all", "left out in-stack opcodes"),
        (3, 3, vec![0x7b, 0xfd, 0, 99], "all", "malformed reply"),
        (3, 1, vec![], "all", "code 1 (malformed request): no capabilities"),
        (2, 11, rld, "rld", "not the egress"),
    ] {
        let probe = start(&site.probe(&format!("--timeout 60 --query {query}")));
        let request = next_request(&hop);
        request.answer(&site, router, &reply(&request.message, code, &[tlvs]));
        let ran = probe.finish();
        assert!(ran.status == 1 && format!("{ran:?}").contains(expected), "{ran:?}");
    }
}

#[test]
fn ctrl_c_keeps_what_was_learned_and_a_whole_capture() {
    let site = Site::new();
    let (hop, saved) = (first_hop(&site), site.scratch.path("probe.pcapng"));
    let probe = start(&site.probe(&format!("--trace --timeout 600 --format json -w {saved}")));
    let request = next_request(&hop);
    request.answer(&site, 1, &request.reply(8, 20));
    next_request(&hop);
    let ran = probe.printing("hop 1").interrupt();
    assert_eq!((ran.status, &ran.json()["nodes"][0]["rld"]), (1, &20.into()));
    assert!(ran.json()["paths"][0]["limits"]["rld"].is_null());
    assert_eq!(run(&format!("dump -e mpls_echo.msg_type {saved}")).expect(0), "1\n2\n1\n");
}

#[test]
fn silence_ends_a_trace() {
    let site = Site::new();
    let hop = first_hop(&site);
    let ran = run(&site.probe("--trace --timeout 0.01 --retries 1"));
    assert!(ran.stderr.contains("the egress did not reply"), "{ran:?}");
    assert_eq!((ran.expect(1).matches("no reply to 2 requests").count(), hop.drain()), (3, 6));
}

#[test]
fn a_probe_that_cannot_run_says_why_and_sends_nothing() {
    let site = Site::new();
    let (hop, old) = (first_hop(&site), site.scratch.file("old.pcapng", "precious"));
    for (line, cause) in [
        ("probe --labels 16 --fec 127.0.0.1".to_owned(), "--via"),
        (site.probe("--labels 1048576"), "a label from 16 to 1048575"),
        (site.probe("--labels 3"), "or 0 or 2"),
        (site.probe("--fec nil,nil,nil"), "more FECs than there are labels"),
        (site.probe("--fec rsvp=192.0.2.1"), "the types of FEC are"),
        (site.probe("--fec adj=10.0.0.1-::1"), "of one family"),
        (site.probe("--fec adj=1-2@1.1.1.1-0000.0000.0002"), "two OSPF router ids or"),
        (site.probe("--multipath"), "--trace"),
        (site.probe("--query opcode"), "did you mean `opcodes`?"),
        (site.probe("--query 0x0f"), "reserved"),
        (site.probe("--timeout 0"), "above 0"),
        (site.probe("-w -"), "-w needs a file"),
        (site.probe(&format!("-w {old}.d/new")), "cannot create"),
        (site.probe(&format!("-w {old} -i lo")), "must be a MAC address"),
    ] {
        let ran = run(&line);
        assert!(ran.stderr.contains(cause), "{ran:?}");
        assert_eq!(ran.expect(2), "");
    }
    assert_eq!((hop.drain(), std::fs::read_to_string(old).unwrap().as_str()), (0, "precious"));
}
