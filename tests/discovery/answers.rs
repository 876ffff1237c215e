//! What `respond` replies to an independent querier.

use std::net::Ipv6Addr;
use std::time::SystemTime;

use crate::peer::{
    Peer, QUERY, RESPONSE, Tlvs, codes, fec, find, full_request, labelled, query, request, split,
    stack, tlv,
};
use crate::site::{Site, respond, run};

/// Opcode N is bit N, from the top of the first octet.
fn bitmap(opcodes: &[usize]) -> Vec<u8> {
    let mut bits = vec![0; 16];
    opcodes.iter().for_each(|opcode| bits[opcode / 8] |= 0x80 >> (opcode % 8));
    bits
}

/// A Downstream Detailed Mapping TLV. Index 0 as the interface makes it unnumbered.
fn mapping(flags: u8, router: [u8; 4], interface: [u8; 4], sub_tlvs: &[u8]) -> Vec<u8> {
    let fixed = [5, 220, if interface == [0; 4] { 2 } else { 1 }, flags];
    tlv(20, &[&fixed, &router, &interface, &[0, 0, 0, sub_tlvs.len() as u8], sub_tlvs].concat())
}

const ALL_ROUTERS: [u8; 4] = [224, 0, 0, 2];

fn querier(site: &Site) -> Peer {
    Peer::at(site.address(100), 0)
}

fn sub_tlvs(reply: &[u8]) -> Tlvs {
    split(&find(reply, RESPONSE).expect("the reply has a response"))
}

/// `offered` lists the sub-TLVs from type 1 on, each with the flag that asks for it.
fn assert_every_combination(site: &Site, revision: &str, offered: &[(u8, Vec<u8>)]) {
    let _responder = site.egress(2, &format!("--revision {revision}"));
    let peer = querier(site);
    for flags in (0..16).map(|bits| bits << 4) {
        let asked = (1..).zip(offered).filter(|(_, (flag, _))| flags == 0 || flags & flag != 0);
        let expected: Tlvs = asked.map(|(kind, (_, value))| (kind, value.clone())).collect();
        for reserved in [0, 0x0f] {
            let reply = peer.ask(site.endpoint(2), &request(1, &[fec(), query(flags | reserved)]));
            assert_eq!(sub_tlvs(&reply), expected, "-{revision}, flags {flags:#x}");
        }
    }
}

#[test]
fn all_16_flag_combinations_in_both_numberings() {
    let (site, opcodes, ps_opcodes) = (Site::new(), bitmap(&[1, 2, 115]), bitmap(&[115]));
    let (rld, sizes, post_stack) = (vec![51, 0, 0, 0], vec![9, 3, 0, 0], vec![0x80, 8, 59, 0]);
    let old = [rld, sizes, opcodes.clone(), post_stack.clone(), ps_opcodes.clone()];
    let old: Vec<_> = [0x80, 0x40, 0x20, 0x10, 0x10].into_iter().zip(old).collect();
    assert_every_combination(&site, "02", &old);
    let new = [(0x80, vec![51, 9, 3, 0]), (0x40, opcodes), (0x20, post_stack), (0x10, ps_opcodes)];
    assert_every_combination(&site, "04", &new);
}

#[test]
fn post_stack_opcodes_need_post_stack_support() {
    let site = Site::changed(2, "rld = 9\nopcodes = [1]\npost_stack = false");
    let (none, opcodes) = (vec![0; 4], bitmap(&[1]));
    let (rld, support) = ((0x80, vec![9, 0, 0, 0]), |flag| (flag, none.clone()));
    let old = [rld.clone(), (0x40, none.clone()), (0x20, opcodes.clone()), support(0x10)];
    assert_every_combination(&site, "02", &old);
    assert_every_combination(&site, "04", &[rld, (0x40, opcodes), support(0x20)]);
}

#[test]
fn a_reply_goes_from_the_node_to_the_inner_source_with_the_received_stack() {
    let site = Site::new();
    let (listen, next) = (site.endpoint(22), site.endpoint(3));
    let _r2 =
        respond(&format!("--config {} --node R2 --listen {listen} --next {next}", site.config));
    let (tunnel, peer) = (Peer::at(site.address(101), 0), querier(&site));
    let (labels, request) =
        (stack(&[16002, 16003], 1), request(5, &[fec(), mapping(2, ALL_ROUTERS, [0; 4], &[])]));
    tunnel.send(listen, &labelled(&labels, peer.address(), &request));
    let (reply, from) = peer.receive();
    assert_eq!(from, (site.address(2), 3503).into());
    assert_eq!((&reply[..8], &reply[8..24]), (&[0, 1, 0, 0, 2, 2, 8, 2][..], &request[8..24]));
    let received = u64::from(u32::from_be_bytes(reply[24..28].try_into().unwrap()));
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() + 2_208_988_800;
    assert!(received.abs_diff(now % (1 << 32)) < 600);
    let octets = |host| site.octets(host);
    assert_eq!(
        find(&reply, 7).unwrap(),
        [&[1, 0, 0, 0], &octets(2), &octets(22), &labels[..]].concat()
    );
}

#[test]
fn the_receiving_interface_overrides_the_node() {
    let site = Site::changed(2, "rld = 51\nopcodes = [1]\n[nodes.R2.interfaces.slow]\nrld = 7");
    for (options, rld) in [("", 51), ("--as-interface slow", 7)] {
        let _responder = site.egress(2, options);
        let reply = querier(&site).ask(site.endpoint(2), &request(1, &[fec(), query(0xa0)]));
        assert_eq!(sub_tlvs(&reply), [(1, vec![rld, 0, 0, 0]), (3, bitmap(&[1]))]);
    }
}

#[test]
fn incapable_and_discreet_nodes_tell_no_capabilities() {
    for (keys, options, expected, errored) in [
        ("mna = false", "", [248, 0], None),
        ("rld = 9", "--legacy", [2, 0], Some(query(0xf0))),
        ("rld = 9\ndiscovery = false", "", [3, 1], None),
    ] {
        let site = Site::changed(2, keys);
        let (_responder, peer) = (site.egress(2, options), querier(&site));
        let reply = peer.ask(site.endpoint(2), &full_request(1));
        assert_eq!((codes(&reply), find(&reply, 9)), (expected, errored));
        assert_eq!(find(&reply, RESPONSE), None);
        assert_eq!(codes(&peer.ask(site.endpoint(2), &request(2, &[fec()]))), [3, 1]);
    }
}

#[test]
fn unknown_tlvs_pads_and_mappings_follow_rfc_8029() {
    let site = Site::new();
    let (_responder, peer) = (site.transit(2, ""), querier(&site));
    let with = |extra| peer.ask(site.endpoint(2), &request(1, &[fec(), extra, query(0x80)]));
    let mandatory = with(tlv(32767, b"odd"));
    assert_eq!((codes(&mandatory), find(&mandatory, 9)), ([2, 0], Some(tlv(32767, b"odd"))));
    for ignored in [tlv(32768, b"odd"), tlv(3, &[1, 9, 9, 9, 9]), tlv(10, &[0; 4])] {
        let kinds: Vec<_> = split(&with(ignored)[32..]).iter().map(|tlv| tlv.0).collect();
        assert_eq!(kinds, [RESPONSE]);
    }
    assert_eq!(find(&with(tlv(3, &[2, 9, 9, 9, 9])), 3).unwrap(), [2, 9, 9, 9, 9]);
    let all_routers = [5, 220, 2, 0, 224, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0];
    let mapping = find(&with(tlv(20, &all_routers)), 20).unwrap();
    assert_eq!(
        mapping[16..],
        tlv(2, &[0, 0, 0x30, 0, 0x03, 0xe8, 0x31, 0]),
        "implicit null, 16003"
    );
}

#[test]
fn a_mapping_is_verified_and_only_what_it_asks_for_comes_back() {
    let site = Site::new();
    let (_responder, peer) = (site.transit(2, "--pop 2"), querier(&site));
    let (here, elsewhere) = (site.octets(2), site.octets(9));
    let (right, wrong) = (tlv(2, &stack(&[3, 16002, 16003], 0)), tlv(2, &stack(&[16003], 0)));
    for (asked, code, kinds) in [
        (vec![], 8, &[][..]),
        (mapping(0, here, here, &right), 8, &[20]),
        (mapping(2, here, here, &right), 8, &[7, 20]),
        (mapping(0, ALL_ROUTERS, [0; 4], &wrong), 8, &[20]),
        (mapping(0, [127, 0, 0, 1], [0; 4], &right), 6, &[7, 20]),
        (mapping(0, here, here, &wrong), 5, &[7]),
        (mapping(0, here, elsewhere, &right), 5, &[7]),
    ] {
        let reply = peer.ask(site.endpoint(2), &request(1, &[fec(), asked]));
        let found: Vec<_> = split(&reply[32..]).iter().map(|tlv| tlv.0).collect();
        assert_eq!((codes(&reply), &found[..]), ([code, 1], kinds));
    }
}

#[test]
fn each_next_hop_gets_the_addresses_that_its_mapping_lists() {
    let site = Site::new();
    let _responder = site.transit(2, &format!("--next {}", site.endpoint(4)));
    let (peer, next) = (querier(&site), [3, 4].map(|host| Peer::at(site.address(host), 6635)));
    let offer = tlv(1, &[4, 0, 8, 0, 127, 0, 0, 0, 127, 0, 0, 31]);
    let asking = request(1, &[fec(), mapping(0, ALL_ROUTERS, [0; 4], &offer)]);
    let (mappings, mut covered) = (split(&peer.ask(site.endpoint(2), &asking)[32..]), 0);
    assert_eq!(mappings.len(), 2);
    for ((_, mapping), (host, next)) in mappings.iter().zip((3..).zip(&next)) {
        let multipath = split(&mapping[16..]).into_iter().find(|tlv| tlv.0 == 1).unwrap().1;
        assert_eq!(mapping[4..8], site.octets(host));
        assert_eq!(multipath[..8], [8, 0, 8, 0, 127, 0, 0, 0]);
        let mask = u32::from_be_bytes(multipath[8..].try_into().unwrap());
        covered ^= mask;
        for last_octet in (0..32).filter(|bit| mask << bit >> 31 == 1) {
            let mut packet = labelled(&stack(&[16002, 16003], 9), peer.address(), &full_request(2));
            packet[8 + 19] = last_octet;
            peer.send(site.endpoint(2), &packet);
            assert_eq!(next.receive().0[4 + 19], last_octet);
        }
    }
    assert_eq!(covered, u32::MAX);
}

#[test]
fn a_malformed_request_gets_code_1() {
    let site = Site::new();
    let (_responder, peer) = (site.egress(2, ""), querier(&site));
    for malformed in [
        request(1, &[query(0xf0)]),
        request(2, &[fec(), tlv(QUERY, &[0xf0])]),
        request(3, &[fec(), vec![0, 3, 0, 200, 1, 0, 0, 0]]),
        request(4, &[tlv(1, &tlv(1, &[198]))]),
        request(6, &[fec(), mapping(0, ALL_ROUTERS, [0; 4], &[]).repeat(2)]),
        [&[0, 2], &full_request(5)[2..]].concat(),
    ] {
        let reply = peer.ask(site.endpoint(2), &malformed);
        assert_eq!((codes(&reply), &reply[8..16], reply.len()), ([1, 0], &malformed[8..16], 32));
    }
}

#[test]
fn some_messages_get_no_reply() {
    let site = Site::new();
    let (_responder, peer, to) = (site.egress(2, ""), querier(&site), site.endpoint(2));
    let with = |sequence, at: usize, octet| {
        let mut message = full_request(sequence);
        message[at] = octet;
        message
    };
    let [reply_mode_1, a_reply, only_if_expired] = [with(1, 5, 1), with(2, 4, 2), with(3, 3, 2)];
    [&reply_mode_1, &a_reply, &full_request(4)[..31]].iter().for_each(|it| peer.tell(to, it));
    peer.send(to, &labelled(&stack(&[16002], 9), peer.address(), &only_if_expired));
    assert_eq!(peer.ask(to, &with(9, 3, 2))[15], 9, "the first reply is to the last request");
}

#[test]
fn a_responder_that_cannot_run_says_why() {
    let site = Site::new();
    let _squatter = Peer::at(site.address(1), 6635);
    let (taken, free) = (site.endpoint(1), site.endpoint(2));
    for (options, cause) in [
        (format!("--node r2 --listen {free}"), "did you mean `R2`?"),
        (format!("--node R1 --listen {taken}"), "cannot listen on"),
        (format!("--node R2 --listen {free} --as-interface x"), "R2 has no interface `x`"),
        (format!("--node R2 --listen {free} --next 02:00:00:00:00:01"), "needs an interface"),
        (format!("--node R2 --listen {free} --allow {}/129", Ipv6Addr::LOCALHOST), "LENGTH"),
        (format!("--node R2 --listen {free} --swap 17"), "--next"),
        ("--node R2".to_owned(), "--listen"),
    ] {
        let ran = run(&format!("respond --config {} -a 5 {options}", site.config));
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{ran:?}");
    }
}
