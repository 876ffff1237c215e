//! `lint` on traces that other tools make. These may pass routers unseen, which `probe` does not.

use std::io::Cursor;

use mnascope::capture::Reader;
use mnascope::lint::{Linter, Report, Settings, Severity};
use mnascope::wire::echo::{DownstreamMapping, Fec, Interface, InterfaceId, Query, Tlv};
use mnascope::wire::mpls::Scope::Hbh;
use proptest::prelude::*;

use crate::cases::{Case, rows};
use crate::site::Site;
use crate::synth::{Capture, Exchange, labelled, reply_bytes, sized, stack};

const ETHERNET_HEADER: usize = 14;
const SUB_STACK: usize = 2;

/// What the labels below the top get while its TTL rises.
#[derive(Clone, Copy, Debug)]
enum Lower {
    Highest,
    Same,
    Zero,
}

/// Raises the top TTL until the egress answers, or for a while.
fn trace(site: &Site, case: &Case, lower: Lower, asks_for_mapping: bool) -> Vec<Vec<u8>> {
    let egress = site.address(case.ways[0].len());
    let mut packets = Vec::new();
    for ttl in 1..=10 {
        let exchange = Exchange::new(lower as u32, ttl.into());
        let below = match lower {
            Lower::Highest => 255,
            Lower::Same => ttl,
            Lower::Zero => 0,
        };
        let labels = stack().ttl(ttl).label(case.labels[0]).ttl(below);
        let fec = Fec::PrefixSid { prefix: egress, length: 32, protocol: 0 };
        let mut tlvs = vec![Tlv::TargetFec(vec![fec]), Tlv::Query(Query::ALL)];
        let anyone = Interface { router: [224, 0, 0, 2].into(), id: InterfaceId::Index(0) };
        let mapping = DownstreamMapping::new(1500, anyone, Vec::new());
        tlvs.extend(asks_for_mapping.then_some(Tlv::Downstream(mapping)));
        let request = exchange.request_with(labels.labels(case.labels[1..].to_vec()), tlvs);
        let (from, reply) = case.network.answer(site, &request[ETHERNET_HEADER..]).unwrap();
        packets.extend([request, reply_bytes(from, &reply)]);
        if from == egress {
            break;
        }
    }
    packets
}

/// The report on `evidence` and one packet with an HBH sub-stack below the labels.
fn lint(case: &Case, evidence: Vec<Vec<u8>>) -> Report {
    let packet = labelled(stack().labels(case.labels.clone()).nas(&sized(Hbh, SUB_STACK)));
    let capture = Cursor::new(Capture::of(evidence).and([packet]).pcap());
    let mut linter = Linter::new(Settings::default()).with_threads(1);
    linter.read("trace", &mut Reader::new("trace", capture).unwrap()).unwrap();
    linter.finish().unwrap()
}

/// Lets each router read the packet and no more.
fn tight(mut case: Case) -> Case {
    let mut depth = case.labels.len() + SUB_STACK;
    for (router, (_, pops)) in case.network.0.values_mut().zip(&case.ways[0]) {
        router.rld = Some(depth as u8);
        depth -= pops;
    }
    case
}

#[test]
fn the_top_ttl_alone_checks_a_uniform_path_but_not_a_short_pipe() {
    let site = Site::new();
    for pops in [&[1, 1, 1, 1][..], &[0, 1, 0, 0, 1], &[1, 0, 1, 0]] {
        let cases = Case::popping(pops).under_both_models();
        for lower in [Lower::Highest, Lower::Same] {
            let checked = |case: &Case| lint(case, trace(&site, case, lower, true)).summary.checked;
            assert_eq!(cases.each_ref().map(checked), [1, 0], "{pops:?} {lower:?}");
        }
    }
}

#[test]
fn a_trace_that_may_have_skipped_hops_does_not_weaken_one_that_has_not() {
    let (site, [_, case]) = (Site::new(), Case::popping(&[1, 1, 0]).under_both_models());
    let mut evidence = trace(&site, &case, Lower::Highest, true);
    assert_eq!(lint(&case, evidence.clone()).summary.checked, 0);
    evidence.extend(trace(&site, &case, Lower::Zero, true));
    let exchange = Exchange::new(9, 1);
    let last = stack().ttl(255).label(case.labels[0]).ttl(2).label(case.labels[1]);
    let request = exchange.request(last, site.address(3));
    let (from, reply) = case.network.answer(&site, &request[ETHERNET_HEADER..]).unwrap();
    evidence.extend([request, reply_bytes(from, &reply)]);
    assert_eq!(lint(&case, evidence).summary.checked, 1);
}

#[test]
fn no_trace_hides_a_weak_router_or_blames_a_sound_one() {
    let site = Site::new();
    // With one TTL for all labels and no mappings, the TTL model leaves no sign.
    let styles = [
        (Lower::Highest, true),
        (Lower::Highest, false),
        (Lower::Same, true),
        (Lower::Zero, true),
        (Lower::Zero, false),
    ];
    let config = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    proptest!(config, |(case in rows(true), weak: prop::sample::Index)| {
        let sound = tight(case);
        let weak = 1 + weak.index(sound.ways[0].len());
        let weak = sound.clone().with(weak, |router| router.rld = router.rld.map(|rld| rld - 1));
        for (lower, asks) in styles {
            let report = lint(&sound, trace(&site, &sound, lower, asks));
            let mut findings = report.groups.iter().map(|group| &group.finding);
            let error = findings.find(|finding| finding.severity == Severity::Error);
            prop_assert!(error.is_none(), "{lower:?} {asks}: {error:?}");
            let report = lint(&weak, trace(&site, &weak, lower, asks));
            let is_reported = report.groups.iter().any(|it| it.finding.rule.id() == "rld-exceeded");
            prop_assert!(is_reported || report.summary.checked == 0, "{lower:?} {asks}");
        }
    });
}
