//! How paths are learned from LSP Ping, and which advertisement a packet is judged by.

use std::io::Cursor;

use mnascope::capture::Reader;
use mnascope::config;
use mnascope::lint::Linter;
use mnascope::network::PathLimit;
use mnascope::wire::echo::{
    DownstreamMapping, Interface, InterfaceId, Message, Numbering, ReceivedStack, Tlv,
};
use mnascope::wire::mpls::{Entry, Label};

use crate::harness::*;

fn narrow_middle() -> Capture {
    traced(|routers| routers[1].sizes = [3, 3, 3])
}

fn hbh(size: usize) -> Vec<u8> {
    labelled(path().nas(&sized(Hbh, size)))
}

/// A probe with these TTLs, and the router's answer with further TLVs.
fn probe(labels: &[u32], ttls: &[u8], router: &Router, code: u8, more: Vec<Tlv>) -> [Vec<u8>; 2] {
    let exchange = Exchange::new(
        labels[0],
        ttls.iter().fold(0, |sequence, &ttl| sequence << 8 | u32::from(ttl)),
    );
    let stack = labels
        .iter()
        .zip(ttls.iter().cycle())
        .fold(stack(), |stack, (&label, &ttl)| stack.ttl(ttl).label(label));
    let tlvs = [vec![router.response(Numbering::Draft04)], more].concat();
    [exchange.request(stack, Router::roomy(99).address), exchange.reply(router.address, code, tlvs)]
}

/// The `hops` and `pops` that a capture's first path is exported with.
fn exported(capture: &Capture) -> String {
    let toml = config::export(&analyse(capture, "").survey());
    assert_eq!(config::export(&analyse(&Capture::of([]), &toml).survey()), toml);
    let lines = toml.lines().filter(|line| line.starts_with("hops") || line.starts_with("pops"));
    lines.collect::<Vec<_>>().join(" ").replace("192.0.2.", "").replace('"', "")
}

#[test]
fn a_packet_is_judged_by_the_newest_advertisement_before_it_or_the_first_after() {
    let capture = Capture::of([hbh(4)])
        .and(narrow_middle().packets)
        .and([hbh(4)])
        .and(traced(|_| {}).packets)
        .and([hbh(4)])
        .and(narrow_middle().packets);
    let expected = [
        "1: error nas-too-large at 2",
        "8: error nas-too-large at 2",
        "12: note capability-changed at 2",
        "19: note capability-changed at 2",
    ];
    assert_eq!(all(&capture, ""), expected);
}

#[test]
fn repeats_and_interleaved_traces_are_ordinary() {
    let (first, second) =
        (narrow_middle().packets, trace(&[17001, 17002], &[Router::roomy(5), Router::roomy(6)]));
    let order = [
        &first[4], &second[0], &first[0], &first[2], &second[2], &first[3], &second[3], &first[1],
        &first[1], &second[1], &first[5],
    ];
    let capture = Capture::of(order.map(Vec::clone));
    assert_eq!(exported(&capture), "hops = [1, 2, 3] pops = [1, 1, 1] hops = [5, 6]");
    assert_eq!(all(&capture.and([hbh(4)]), ""), ["12: error nas-too-large at 2"]);
}

#[test]
fn a_lost_reply_leaves_an_unknown_hop() {
    let mut capture = narrow_middle();
    capture.packets.remove(1);
    // The second router may have popped a label of its own before the one that it switched.
    assert_eq!(exported(&capture), "hops = [?, 2, 3] pops = [[0, 1], [1, 2], 1]");
    assert_eq!(
        verdict_with(&capture, "", hbh(4)),
        ["error nas-too-large at 2", "warning unchecked"]
    );
    assert_eq!(verdict(&capture, path().nas(&sized(I2e, 4))), NONE);
    let survey = analyse(&capture, "").survey();
    assert!(
        PathLimit::ALL
            .iter()
            .all(|limit| survey.paths[0].bound(limit).is_some() == limit.is_egress_only)
    );
}

#[test]
fn a_trace_that_stops_short_has_no_egress() {
    let capture = Capture::of(narrow_middle().packets[..4].to_vec());
    assert_eq!(exported(&capture), "hops = [1, 2, ..., ?] pops = [1, 1, [0, 1], [0, 1]]");
    assert_eq!(
        verdict_with(&capture, "", hbh(4)),
        ["error nas-too-large at 2", "warning unchecked"]
    );
    assert_eq!(verdict(&capture, path().nas(&sized(I2e, 4))), ["warning unchecked"]);
}

#[test]
fn a_ping_shows_only_the_egress() {
    for ttl in [255, 254, 64] {
        let capture = Capture::of(probe(
            &LABELS,
            &[ttl],
            &Router { sizes: [4; 3], ..Router::roomy(3) },
            3,
            vec![],
        ));
        assert_eq!(exported(&capture), "hops = [..., 3]");
        // The unknown hop before the egress may expose the sub-stack, which takes MNA support.
        assert_eq!(verdict(&capture, path().nas(&sized(I2e, 4))), ["warning unchecked"]);
        assert_eq!(
            verdict(&capture, path().nas(&sized(I2e, 5))),
            ["error nas-too-large at 3", "warning unchecked"]
        );
        assert_eq!(verdict_with(&capture, "", hbh(4)), ["warning unchecked"]);
        assert_eq!(
            verdict(&capture, stack().label(16001).nas(&sized(Select, 9)).labels([16002, 16003])),
            ["warning nas-too-large at 3", "warning unchecked"]
        );
    }
}

#[test]
fn probes_beyond_the_egress_add_no_hops() {
    let beyond = [4, 5, 255].map(|ttl| probe(&LABELS, &[ttl], &Router::roomy(3), 3, vec![]));
    assert_eq!(exported(&traced(|_| {}).and(beyond.concat())), "hops = [1, 2, 3] pops = [1, 1, 1]");
}

#[test]
fn ttls_order_the_hops_outermost_first() {
    let steps =
        [([1, 255], 1, 8), ([2, 255], 2, 3), ([255, 1], 2, 8), ([255, 2], 3, 8), ([255, 3], 4, 3)];
    let packets = steps.iter().rev().flat_map(|(ttls, host, code)| {
        probe(&[100, 200], ttls, &Router::roomy(*host), *code, vec![])
    });
    assert_eq!(exported(&Capture::of(packets)), "hops = [1, 2, 3, 4]");
}

#[test]
fn every_router_that_shares_a_hop_must_pass() {
    let capture = traced(|_| {}).and(probe(
        &LABELS,
        &[2],
        &Router { sizes: [3; 3], ..Router::roomy(9) },
        8,
        vec![],
    ));
    assert!(exported(&capture).starts_with("hops = [1, [2, 9], 3]"));
    assert_eq!(verdict_with(&capture, "", hbh(3)), NONE);
    assert_eq!(verdict_with(&capture, "", hbh(4)), ["error nas-too-large at 9"]);
}

#[test]
fn the_longest_prefix_of_forwarding_labels_names_the_path() {
    let short = trace(&[16001], &[Router { sizes: [2; 3], ..Router::roomy(7) }]);
    let capture = Capture::of(short).and(traced(|_| {}).packets);
    assert_eq!(
        verdict(&capture, stack().label(16001).entropy(16002).nas(&sized(I2e, 3))),
        ["error nas-too-large at 7"]
    );
    assert_eq!(
        verdict(
            &capture,
            stack().label(16001).entropy(999).labels([16002, 16003, 999]).nas(&sized(I2e, 3))
        ),
        ["note service-label-assumed"]
    );
    assert_eq!(verdict(&capture, stack().label(16002).nas(&sized(I2e, 3))), ["warning unchecked"]);
}

/// Three hops on two labels, in which the egress reads three entries.
fn three_hops_on_two_labels(tlvs: impl Fn(usize) -> Vec<Tlv>) -> Capture {
    let routers = routers(|routers| routers[2].rld = 3);
    Capture::of((0..3).flat_map(|hop| {
        probe(&[100, 200], &[hop as u8 + 1], &routers[hop], if hop == 2 { 3 } else { 8 }, tlvs(hop))
    }))
}

fn interface(host: u8) -> Interface {
    Interface {
        router: [192, 0, 2, host].into(),
        id: InterfaceId::Address([10, 0, 0, host].into()),
    }
}

fn entries(labels: &[u32]) -> Vec<Entry> {
    labels.iter().map(|&label| Entry::new(Label(label), 1)).collect()
}

#[test]
fn a_rule_broken_under_only_some_pops_is_a_warning() {
    let (capture, packet) = (three_hops_on_two_labels(|_| vec![]), |size| {
        stack().labels([100, 200]).nas(&sized(I2e, size))
    });
    // The egress may receive both labels, one, or none.
    assert_eq!(verdict(&capture, packet(2)), ["warning rld-exceeded at 3"]);
    assert_eq!(verdict(&capture, packet(3)), ["warning rld-exceeded at 3"]);
    assert_eq!(verdict(&capture, packet(4)), ["error rld-exceeded at 3"]);
    assert!(
        findings(&capture.and([labelled(packet(3))]), "")[6][0]
            .assumption
            .as_ref()
            .unwrap()
            .contains("to be sure, trace the path with downstream mappings")
    );
}

#[test]
fn replies_tell_the_pops() {
    let packet = || stack().labels([100, 200]).nas(&sized(I2e, 3));
    let received = |stacks: [&[u32]; 3]| {
        three_hops_on_two_labels(|hop| {
            vec![Tlv::Received(ReceivedStack {
                interface: interface(1),
                entries: entries(stacks[hop]),
            })]
        })
    };
    let sent = |stacks: [&[u32]; 3]| {
        three_hops_on_two_labels(|hop| {
            let next = interface(hop as u8 + 2);
            vec![Tlv::Downstream(DownstreamMapping::new(1500, next, entries(stacks[hop])))]
        })
    };
    for late in [received([&[100, 200], &[101, 200], &[200]]), sent([&[101, 200], &[3, 200], &[]])]
    {
        assert_eq!(exported(&late), "hops = [1, 2, 3] pops = [0, 1, 1]");
        assert_eq!(verdict(&late, packet()), ["error rld-exceeded at 3"]);
    }
    for early in [
        received([&[100, 200], &[200], &[]]),
        sent([&[3, 200], &[3], &[]]),
        sent([&[3, 7, 99_999, 200], &[3], &[]]),
    ] {
        assert_eq!(exported(&early), "hops = [1, 2, 3] pops = [1, 1, 0]");
        assert_eq!(verdict(&early, packet()), NONE);
    }
    let pushing = received([&[100, 200], &[7000, 101, 200], &[200]]);
    let toml = config::export(&analyse(&pushing, "").survey());
    for (capture, toml) in [(pushing, ""), (Capture::of([]), &toml)] {
        assert_eq!(
            verdict_with(
                &capture,
                toml,
                labelled(stack().labels([100, 200]).nas(&sized(Select, 2)))
            )
            .last()
            .unwrap(),
            "warning unchecked"
        );
    }
}

#[test]
fn limits_may_differ_from_one_interface_to_the_next() {
    let over = |label, size, host| {
        let received =
            Tlv::Received(ReceivedStack { interface: interface(host), entries: entries(&[label]) });
        probe(&[label], &[1], &Router { sizes: [size; 3], ..Router::roomy(1) }, 3, vec![received])
    };
    let capture = Capture::of(over(100, 9, 1)).and(over(200, 3, 2));
    let toml = config::export(&analyse(&capture, "").survey());
    for (capture, toml) in [(capture, ""), (Capture::of([]), &toml)] {
        assert_eq!(
            verdict_with(&capture, toml, labelled(stack().label(100).nas(&sized(Hbh, 4)))),
            NONE
        );
        assert_eq!(
            verdict_with(&capture, toml, labelled(stack().label(200).nas(&sized(Hbh, 4)))),
            ["error nas-too-large at 1"]
        );
    }
}

#[test]
fn the_default_is_a_floor_for_traffic_on_no_known_path() {
    let default = "[default]\nrld = 7\nmld_nas = { select = 4, hbh = 4, i2e = 4 }\nopcodes = [115]";
    let judged = |stack| verdict_with(&traced(|_| {}), default, labelled(stack));
    assert_eq!(judged(stack().labels([100, 200, 300]).nas(&sized(Hbh, 4))), NONE);
    assert_eq!(
        judged(stack().labels([100, 200]).nas(&sized(Hbh, 5))),
        ["warning nas-too-large at [default]"]
    );
    assert_eq!(
        judged(stack().labels([100, 200, 300, 400]).nas(&sized(Hbh, 4))),
        ["warning rld-exceeded at [default]"]
    );
    // With no label, the receiver is the egress, and the trace has shown its own limits.
    assert_eq!(judged(stack().nas(&sized(I2e, 5))), NONE);
    assert_eq!(judged(path().nas(&sized(Hbh, 9))), NONE);
}

#[test]
fn files_share_what_they_teach_in_any_order() {
    let (requests, replies): (Vec<_>, Vec<_>) =
        narrow_middle().packets.into_iter().partition(|frame| frame[12] == 0x88);
    let files = [Capture::of(requests), Capture::of(replies), Capture::of([hbh(4)])];
    for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
        let mut linter = Linter::new(settings(""));
        order.iter().for_each(|&at| {
            linter
                .read("part", &mut Reader::new("part", Cursor::new(files[at].pcap())).unwrap())
                .unwrap()
        });
        let report = linter.finish().unwrap();
        let [group] = &report.groups[..] else { panic!("{report:?}") };
        assert_eq!(
            (
                brief(&group.finding).as_str(),
                order[group.file],
                order[group.finding.advertised_in.unwrap().file]
            ),
            ("error nas-too-large at 2", 2, 1)
        );
    }
}

#[test]
fn a_lost_reply_is_an_unknown_hop_when_each_label_has_its_own_ttl() {
    let ttls = [[1, 255, 255], [255, 1, 255], [255, 255, 1]];
    for (lost, expected) in ["[?, 2, 3]", "[1, ?, 3]"].into_iter().enumerate() {
        let mut packets: Vec<_> = (1..)
            .zip(ttls)
            .flat_map(|(host, ttls)| probe(&LABELS, &ttls, &Router::roomy(host), 3, vec![]))
            .collect();
        packets.remove(2 * lost + 1);
        assert!(exported(&Capture::of(packets)).starts_with(&format!("hops = {expected}")));
    }
}

#[test]
fn the_end_of_a_segment_is_not_the_egress_of_a_trace_that_went_on() {
    let mut packets: Vec<_> = [(1, 8), (2, 3), (3, 3)]
        .iter()
        .flat_map(|&(hop, code)| probe(&LABELS, &[hop], &Router::roomy(hop), code, vec![]))
        .collect();
    assert_eq!(exported(&Capture::of(packets[..4].to_vec())), "hops = [1, ..., 2]");
    packets.pop();
    assert_eq!(exported(&Capture::of(packets)), "hops = [1, 2, ..., ?]");
}

#[test]
fn a_router_that_answers_for_every_further_ttl_is_the_egress() {
    let packets = [1, 2, 3, 3, 3]
        .into_iter()
        .zip(1..)
        .flat_map(|(host, ttl)| probe(&LABELS, &[ttl], &Router::roomy(host), 8, vec![]));
    assert!(exported(&Capture::of(packets)).starts_with("hops = [1, 2, 3]"));
}

#[test]
fn the_time_of_sending_tells_apart_requests_with_the_same_numbers() {
    let exchange = |sent| {
        let mut exchange = Exchange::new(1, 1);
        exchange.0.sent = sent;
        exchange
    };
    let request = |sent, label| exchange(sent).request_with(stack().ttl(1).label(label), vec![]);
    let reply = |sent, host| exchange(sent).reply(Router::roomy(host).address, 3, vec![]);
    let crossed =
        Capture::of([request(5, 100), request(6, 200), reply(5, 1), reply(6, 2), reply(7, 3)]);
    assert_eq!(exported(&crossed), "hops = [1] pops = [1] hops = [2] pops = [1]");
    assert_eq!(exported(&Capture::of([request(5, 100), reply(6, 1)])), "hops = [1] pops = [1]");
}

#[test]
fn a_request_under_an_ach_pairs_with_a_reply_by_udp() {
    let exchange = Exchange::new(1, 1);
    let message = Message { header: exchange.0, tlvs: vec![] }.encode(&Default::default()).unwrap();
    let request = ethernet(
        0x8847,
        &[stack().ttl(255).labels([100, 13]).encode().unwrap(), vec![0x10, 0, 0, 0x25], message]
            .concat(),
    );
    assert_eq!(
        exported(&Capture::of([request, exchange.reply(Router::roomy(3).address, 3, vec![])])),
        "hops = [..., 3]"
    );
}
