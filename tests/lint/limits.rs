//! Each stated limit (docs/limits.md), at its value and one past it.

use std::io::Cursor;
use std::net::IpAddr;

use mnascope::capture::{LinkType, Reader};
use mnascope::config;
use mnascope::filter::Filter;
use mnascope::lint::{Analysis, Judge, Linter, Rule};
use mnascope::wire::echo::{Capability, Numbering, Query, Response, Tlv};

use crate::harness::*;

fn address(number: u32) -> IpAddr {
    (0x0a00_0000 + number).to_be_bytes().into()
}

fn advert(node: u32, rld: u8) -> Vec<u8> {
    Exchange::new(0, 0).reply(
        address(node),
        3,
        vec![Tlv::Response(Response::new(Numbering::Draft02, vec![Capability::Rld(rld)]))],
    )
}

fn request(label: u32, ttl: u8) -> Vec<u8> {
    Exchange::new(0, 0).request_with(stack().ttl(ttl).label(16 + label), vec![])
}

/// Asserts that the first `limit` packets are learned, and that the next is refused.
#[track_caller]
fn assert_refused_past(limit: u32, what: &str, packet: impl Fn(u32) -> Vec<u8>) {
    let mut analysis = Analysis::new(settings(""));
    let mut learn =
        |at: u32| analysis.learn(&frame(u64::from(at) + 1, LinkType::ETHERNET, &packet(at)));
    (0..limit).for_each(|at| learn(at).unwrap());
    let error = learn(limit).unwrap_err().to_string();
    assert!(
        error.starts_with(&format!("frame {}: more than ", limit + 1)) && error.contains(what),
        "{error}"
    );
}

#[test]
fn nodes() {
    assert_refused_past(65_536, "65536 nodes", |at| advert(at, 9));
}

#[test]
fn paths() {
    assert_refused_past(65_536, "65536 paths", |at| request(at, 1));
}

#[test]
fn probed_hops() {
    assert_refused_past(262_144, "262144 probed hops", |at| request(at / 64, 1 + (at % 64) as u8));
}

#[test]
fn routers_at_one_hop() {
    assert_refused_past(257, "256 routers at one hop", |at| {
        if at == 0 { request(0, 1) } else { advert(at, 9) }
    });
}

#[test]
fn advertisements() {
    assert_refused_past(131_072, "131072 different advertisements", |at| {
        advert(at % 1024, 1 + (at / 1024) as u8)
    });
}

#[test]
fn past_a_limit_the_results_so_far_are_kept() {
    let capture = samples::faults()
        .and([request(0, 1)])
        .and((0..257).map(|node| advert(node, 9)))
        .and(samples::traffic().packets);
    let mut linter = Linter::new(settings(""));
    assert!(
        linter
            .read("test", &mut Reader::new("test", Cursor::new(capture.pcap())).unwrap())
            .is_err()
    );
    let summary = linter.finish().unwrap().summary;
    assert_eq!((summary.packets, summary.mna_packets, summary.errors), (17 + 1 + 257, 10, 3));
}

#[test]
fn pending_requests() {
    for (others, is_paired) in [(65_535, true), (65_536, false)] {
        let first = Exchange::new(1, 0);
        let noise = (1..=others)
            .map(|sequence| Exchange::new(1, sequence).request_with(stack().label(200), vec![]));
        let capture = Capture::of([first.request_with(stack().label(100), vec![])])
            .and(noise)
            .and([first.reply(address(1), 3, vec![])]);
        assert_eq!(analyse(&capture, "").survey().paths.len(), usize::from(is_paired));
    }
}

#[test]
fn groups_of_findings() {
    let unanswered = |label: u32| {
        Exchange::new(0, 0).request_with(stack().label(16 + label), vec![Tlv::Query(Query::ALL)])
    };
    for (paths, summed) in [(16_384, 0), (16_385, 1), (16_400, 16)] {
        let report =
            report(&Capture::of((0..paths).map(unanswered)), "rules.no-mna-traffic = 'allow'");
        let (listed, rest) = report.groups.split_at(16_384);
        assert!(listed.iter().all(|group| group.count == 1 && group.finding.path.is_some()));
        assert_eq!(rest.iter().map(|group| group.count).sum::<u64>(), summed);
    }
}

#[test]
fn stack_depth() {
    let toml = "nodes.R.mld_nas.hbh = 2\npaths = [{ labels = [100], hops = ['R'] }]";
    let deep = |entries: u32| {
        verdict_with(
            &Capture::of([]),
            toml,
            labelled(stack().labels(100..97 + entries).nas(&sized(Hbh, 3))),
        )
    };
    assert_eq!(deep(1024), ["error nas-too-large at R", "warning unchecked"]);
    assert_eq!(deep(1025), ["warning unchecked"]);
}

#[test]
fn post_stack_headers() {
    let with_headers = |count: u32| {
        let select = |at| NasSpec::new(Select, [action(6).data(2 * at)]).with_psmh();
        verdict_with(
            &traced(|_| {}),
            "",
            labelled_with(
                (0..count).fold(path(), |stack, at| stack.nas(&select(at))),
                &psmh(115, 1).repeat(count as usize),
            ),
        )
    };
    assert_eq!(with_headers(8), NONE);
    assert_eq!(with_headers(9), ["warning unchecked"]);
}

#[test]
fn nesting_too_deep() {
    // Ethernet, the tags and MPLS. Plain user traffic beneath hides nothing, and is not counted.
    let tagged = |tags: usize| {
        let plain = labelled(stack().label(100));
        all(
            &Capture::of([[&plain[..12], &[0x81, 0, 0, 7].repeat(tags), &plain[12..]].concat()]),
            "",
        )
    };
    assert_eq!(tagged(62), NONE);
    assert_eq!(tagged(63), ["1: warning nesting-too-deep"]);
}

#[test]
fn labels_and_hops_of_a_path() {
    let declared = |labels: u32, hops: usize| {
        config::parse(
            "",
            &format!(
                "paths = [{{ labels = {:?}, hops = {:?} }}]",
                (100..100 + labels).collect::<Vec<_>>(),
                vec!["?"; hops]
            ),
        )
    };
    assert!(declared(64, 255).is_ok() && declared(65, 255).is_err() && declared(64, 256).is_err());
    let traced_paths = |labels: u32| {
        analyse(
            &Capture::of(trace(&(100..100 + labels).collect::<Vec<_>>(), &[Router::roomy(1)])),
            "",
        )
        .survey()
        .paths
        .len()
    };
    assert_eq!((traced_paths(64), traced_paths(65)), (1, 0));
}

#[test]
fn a_path_with_very_many_patterns_of_pops_is_walked() {
    let labels: Vec<u32> = (100..130).collect();
    let routers: Vec<_> =
        (1..=60).map(|host| Router { sizes: [2, 17, 17], ..Router::roomy(host) }).collect();
    let packet = stack().labels(100..115).nas(&sized(Select, 3)).labels(115..130);
    let found = verdict(&Capture::of(trace(&labels, &routers)), packet);
    // Any hop may pop the 15th label, and each would fail. So the fault is certain, but not its place.
    let at_each_hop = (1..=60).map(|hop| format!("warning nas-too-large at {hop}"));
    assert_eq!(
        found,
        Vec::from_iter(["error nas-too-large".to_owned()].into_iter().chain(at_each_hop))
    );
}

#[test]
fn full_caches_and_a_spilled_backlog_change_no_verdict() {
    // Every stack differs, and the limits come last. One in seven is too large.
    let packets = (0..150_000).map(|at| {
        labelled(path().nas(&sized(Hbh, if at % 7 == 0 { 4 } else { 3 })).label(16 + at))
    });
    let capture = Capture::of(packets).and(traced(|routers| routers[1].sizes[1] = 3).packets);
    let toml = "service_labels = [[16, 999999]]";
    let report = report(&capture, toml);
    let [group] = &report.groups[..] else { panic!("{report:?}") };
    assert_eq!(
        (group.finding.rule, group.count, report.summary.checked),
        (Rule::NasTooLarge, 150_000_u64.div_ceil(7), 150_000)
    );
    assert_eq!(group.frames, (1..).step_by(7).take(10).collect::<Vec<_>>());
    let (analysis, mut judge) = (analyse(&capture, toml), Judge::default());
    assert!(
        capture.frames().take(150_000).all(|frame| judge
            .marks(&analysis, &frame)
            .worst()
            .is_some()
            == (frame.number % 7 == 1))
    );
}

#[test]
fn filter_nesting_and_length() {
    let nested =
        |levels| Filter::parse(&format!("{}mpls{}", "(".repeat(levels), ")".repeat(levels)));
    assert!(
        nested(128).is_ok() && nested(129).unwrap_err().to_string().contains("deeper than 128")
    );
    assert!(Filter::parse(&("!".repeat(60_000) + "mpls")).is_err());
    let long = |bytes: usize| {
        Filter::parse(&("mpls||".repeat(10_000) + &" ".repeat(bytes - 60_002) + "ip"))
    };
    assert!(
        long(65_536).is_ok() && long(65_537).unwrap_err().to_string().contains("longer than 65536")
    );
}

#[test]
fn configuration_size() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load = |bytes: usize| {
        std::fs::write(&file, "#".repeat(bytes)).map(|()| config::load(&file)).unwrap()
    };
    assert!(
        load(32 << 20).is_ok()
            && load((32 << 20) + 1).unwrap_err().to_string().contains("larger than 32 MiB")
    );
    assert!(config::parse("", &format!("a = {}", "[".repeat(100_000))).is_err());
}

#[test]
#[ignore = "takes a while"]
fn flows_that_mutable_data_follows() {
    let of_flow = |flow: u32| labelled(stack().label(16 + flow).nas(&sized(Hbh, 2)));
    let has_forgotten = |flows: u32| {
        let report = report(&Capture::of((0..flows).map(of_flow)), "rules.mutable-data = 'warn'");
        report.groups.iter().any(|group| group.finding.message.contains("has forgotten some"))
    };
    assert!(!has_forgotten(65_536) && has_forgotten(131_072));
}
