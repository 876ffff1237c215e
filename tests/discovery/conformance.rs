//! `probe` against routers that follow RFC 8029, and `lint` on what it saved.

use std::path::Path;

use mnascope::wire::mpls::Scope::Hbh;
use proptest::prelude::*;
use serde_json::Value;

use crate::cases::{Case, Way, rows};
use crate::router::Operation::Switch;
use crate::router::{IMPLICIT_NULL, Quirk};
use crate::site::{Site, run};
use crate::synth::{Capture, labelled, sized, stack};
use crate::tools::{Ran, tshark};

impl Case {
    fn probe(&self, options: &str) -> Probed<'_> {
        let site = Site::new();
        let saved = site.scratch.path("probe.pcapng");
        let labels = self.labels.iter().map(u32::to_string).collect::<Vec<_>>().join(",");
        let egress = site.address(self.ways[0].last().unwrap().0);
        let mut line = format!("probe --via {} --labels {labels} --trace", site.endpoint(1));
        for (flag, value) in [("--fec", egress.to_string()), ("--timeout", "60".to_owned())] {
            if !options.contains(flag) {
                line += &format!(" {flag} {value}");
            }
        }
        line += &format!(" --format json -w {saved} {options}");
        let ran = self.network.during(&site, || run(&line));
        Probed { case: self, site, saved, ran }
    }
}

struct Probed<'a> {
    case: &'a Case,
    site: Site,
    saved: String,
    ran: Ran,
}

fn host(address: &str) -> usize {
    address.rsplit('.').next().unwrap().parse().unwrap()
}

/// Each link of the ways, with the pops before it and at its near end. The egress leads to 0.
fn links(ways: &[Way]) -> Vec<[usize; 4]> {
    let mut links = Vec::new();
    for way in ways {
        let mut popped = 0;
        for (at, &(router, pops)) in way.iter().enumerate() {
            links.push([router, popped, pops, way.get(at + 1).map_or(0, |next| next.0)]);
            popped += pops;
        }
    }
    links.sort_unstable();
    links.dedup();
    links
}

impl Probed<'_> {
    /// The routers that the lines of progress name.
    fn routers(&self) -> Vec<usize> {
        let answered = self.ran.stderr.lines().filter(|line| line.contains(" ms "));
        answered
            .map(|line| {
                host(
                    line.split("  ")
                        .find(|it| it.contains("127."))
                        .unwrap()
                        .rsplit(' ')
                        .next()
                        .unwrap(),
                )
            })
            .collect()
    }

    /// The ways that `caps` reads from the saved capture. Every hop and pop must be known.
    fn ways(&self) -> Vec<Way> {
        let survey = run(&format!("caps --format json {}", self.saved)).json();
        let mut found = Vec::new();
        for path in survey["paths"].as_array().unwrap() {
            let mut ways = vec![Way::new()];
            for hop in path["hops"].as_array().unwrap() {
                let pops = hop["pops"].as_u64().filter(|_| hop["kind"] == "known");
                let pops = pops.unwrap_or_else(|| panic!("{path}\n{}", self.ran.stderr)) as usize;
                let step = |node: &Value| (host(node.as_str().unwrap()), pops);
                let steps: Vec<_> = hop["nodes"].as_array().unwrap().iter().map(step).collect();
                let longer = |way: &Way| {
                    steps.iter().map(|&step| [&way[..], &[step]].concat()).collect::<Vec<_>>()
                };
                ways = ways.iter().flat_map(longer).collect();
            }
            found.extend(ways);
        }
        found
    }

    #[track_caller]
    fn assert_complete(&self) {
        assert_eq!(links(&self.ways()), links(&self.case.ways), "{}", self.ran.stderr);
        assert_eq!(self.ran.status, 0, "{}", self.ran.stderr);
    }

    /// A capture of one packet with an HBH sub-stack.
    fn traffic(&self) -> String {
        let labels = self.case.labels.iter().copied();
        let packet = labelled(stack().labels(labels).nas(&sized(Hbh, 2)));
        self.site.scratch.file("traffic.pcap", Capture::of([packet]).pcap())
    }

    /// The rules that `lint` finds broken by the probe and that packet.
    fn rules_for_traffic(&self) -> Vec<String> {
        let report = run(&format!("lint --format json {} {}", self.saved, self.traffic())).json();
        let findings = report["findings"].as_array().unwrap().iter();
        findings.map(|finding| finding["rule"].as_str().unwrap().to_owned()).collect()
    }

    #[track_caller]
    fn assert_incomplete(&self, reason: &str) {
        assert!(self.ran.status == 1 && self.ran.stderr.contains(reason), "{}", self.ran.stderr);
        let rules = self.rules_for_traffic();
        assert!(rules.iter().any(|rule| rule == "unchecked"), "{rules:?}\n{}", self.ran.stderr);
    }
}

#[test]
fn every_hop_and_its_pops_under_both_ttl_models() {
    let pop_and_swap = Case::row(&[(0, true), (1, true), (0, true), (1, true), (1, false)]);
    let rows = [&[1, 1, 1][..], &[0, 1, 0, 1, 0], &[1, 2, 0, 1], &[2, 2, 0], &[0, 0, 2], &[1]];
    for case in rows.map(Case::popping).into_iter().chain([pop_and_swap]) {
        for case in case.under_both_models() {
            let probed = case.probe("");
            assert_eq!(probed.routers(), Vec::from_iter(1..=case.ways[0].len()));
            probed.assert_complete();
        }
    }
}

#[test]
fn lint_judges_the_router_that_raising_one_ttl_would_skip() {
    for (rld, rules) in [(4, vec![]), (3, vec!["rld-exceeded"])] {
        let case = Case::popping(&[1, 0, 1, 1]).with(3, |router| router.rld = Some(rld));
        for case in case.under_both_models() {
            assert_eq!(case.probe("").rules_for_traffic(), rules);
        }
    }
}

#[test]
fn a_router_that_does_not_know_the_query_still_tells_its_pops() {
    let mut case = Case::popping(&[0, 2, 0, 1, 1]);
    case.network.0.values_mut().for_each(|router| router.rld = None);
    for case in case.under_both_models() {
        let probed = case.probe("");
        probed.assert_complete();
        assert_eq!(probed.ran.stderr.matches("TLV not understood").count(), 5);
    }
}

#[test]
fn a_trace_needs_no_fec() {
    for case in Case::popping(&[1, 0, 2]).under_both_models() {
        case.probe("--fec nil").assert_complete();
    }
}

#[test]
fn explicit_null_is_no_segment() {
    for at in 0..=2 {
        let mut case = Case::popping(&[0, 1, 0, 1, 0]);
        case.labels.insert(at, 0);
        for case in case.under_both_models() {
            case.probe("").assert_complete();
        }
    }
}

#[test]
fn a_path_may_cross_its_egress() {
    let mut case = Case::popping(&[1, 1, 1]);
    case = case.with(3, |it| _ = it.labels.insert(16003, Switch(vec![(2, IMPLICIT_NULL)])));
    case.ways[0].push((2, 0));
    for case in case.under_both_models() {
        case.probe("").assert_complete();
    }
}

#[test]
fn multipath_finds_every_branch() {
    for case in Case::forks().under_both_models() {
        case.probe("--multipath").assert_complete();
        for (weak, depth) in [(3, 4), (4, 4), (6, 3), (7, 3)] {
            let case = case.clone().with(weak, |router| router.rld = Some(depth - 1));
            assert_eq!(case.probe("--multipath").rules_for_traffic(), ["rld-exceeded"], "R{weak}");
        }
    }
}

#[test]
fn a_branch_that_was_not_followed_leaves_the_answer_incomplete() {
    for case in Case::forks().under_both_models() {
        case.probe("").assert_incomplete("add --multipath");
        let case = case.with(5, |router| router.quirk = Some(Quirk::NoMultipath));
        let probed = case.probe("--multipath");
        probed.assert_incomplete("2 equal-cost branches");
        assert_eq!(probed.routers().last(), Some(&8));
    }
}

#[test]
fn a_wrong_or_missing_mapping_never_stops_a_trace() {
    for (quirk, reason) in [
        (Quirk::NoMapping, None),
        (Quirk::WrongLabel, Some("hops may have been skipped")),
        (Quirk::WrongAddress, Some("hops may have been skipped")),
        (Quirk::BrokenMapping, Some("malformed reply")),
    ] {
        let case = Case::popping(&[1, 1, 0, 1]).with(2, |router| router.quirk = Some(quirk));
        for case in case.under_both_models() {
            let probed = case.probe("");
            assert_eq!(probed.routers(), [1, 2, 3, 4], "{quirk:?}");
            match reason {
                Some(reason) => probed.assert_incomplete(reason),
                None => assert_eq!((probed.ran.status, probed.rules_for_traffic().len()), (0, 0)),
            }
        }
    }
}

#[test]
fn a_router_that_no_ttl_reveals_leaves_the_answer_incomplete() {
    let case = Case::popping(&[1, 0, 0, 1]).with(3, |router| router.quirk = Some(Quirk::KeepsTtl));
    for case in case.under_both_models() {
        let probed = case.probe("");
        assert_eq!(probed.routers(), [1, 2, 4]);
        probed.assert_incomplete("hops may have been skipped");
    }
}

#[test]
fn a_trace_passes_a_silent_router_at_the_start_of_a_segment() {
    let case = Case::popping(&[1, 0, 1, 0]).with(2, |router| router.quirk = Some(Quirk::Silent));
    for case in case.under_both_models() {
        let probed = case.probe("--timeout 0.5 --max-silent 2");
        assert_eq!(probed.routers(), [1, 3, 4]);
        probed.assert_incomplete("did not tell");
    }
}

#[test]
fn a_trace_that_is_cut_where_a_router_answers_again_has_no_egress() {
    let [_, case] = Case::popping(&[1, 1, 1]).under_both_models();
    let probed = case.probe("--fec nil");
    let bytes = std::fs::read(&probed.saved).unwrap();
    let (mut end, mut checked) = (0, Vec::new());
    while end < bytes.len() {
        end += u32::from_le_bytes(bytes[end + 4..end + 8].try_into().unwrap()) as usize;
        std::fs::write(&probed.saved, &bytes[..end]).unwrap();
        let knows_third = run(&format!("caps {}", probed.saved))
            .stdout
            .contains(&probed.site.address(3).to_string());
        checked.push((probed.rules_for_traffic().is_empty(), knows_third));
    }
    assert!(checked.contains(&(true, true)) && !checked.contains(&(true, false)), "{checked:?}");
}

#[test]
fn explain_walks_the_hops_and_pops_that_were_probed() {
    for case in Case::popping(&[0, 2, 0, 1, 1]).under_both_models() {
        let probed = case.probe("");
        let learned = run(&format!("caps --format toml {}", probed.saved)).expect(0);
        let config = probed.site.scratch.file("learned.toml", learned);
        let line =
            format!("explain --format json --config {config} {} --frame 1", probed.traffic());
        let hops = run(&line).json()["stacks"][0]["hops"].take();
        let depth = |hop: &Value| hop["stack"].as_array().unwrap().len();
        assert_eq!(Vec::from_iter(hops.as_array().unwrap().iter().map(depth)), [6, 6, 4, 4, 3]);
    }
}

#[test]
fn a_router_without_the_label_is_no_egress() {
    let case = Case::popping(&[1, 1, 1]).with(2, |router| router.labels.clear());
    let probed = case.probe("");
    assert_eq!(probed.routers(), [1, 2]);
    probed.assert_incomplete("not the egress");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, max_shrink_iters: 60, ..ProptestConfig::default() })]

    #[test]
    fn any_row_of_routers_with_any_mix_of_models(case in rows(false)) {
        let probed = case.probe("");
        assert_eq!(probed.routers(), Vec::from_iter(1..=case.ways[0].len()));
        probed.assert_complete();
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_the_requests_as_they_are_meant() {
    let [_, case] = Case::forks().under_both_models();
    let probed =
        case.probe("--multipath --fec adj=10.0.0.1-10.0.0.2@0000.0000.00a1-0000.0000.00b2,nil");
    let requests = |fields: &[&str]| {
        let fields = fields.iter().flat_map(|field| ["-e", field]);
        let options = ["-Y", "mpls_echo.msg_type == 1", "-Tfields"].into_iter().chain(fields);
        tshark(Path::new(&probed.saved), options).lines().map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(requests(&["mpls.ttl"])[..5], ["1,0", "2,0", "3,0", "4,0", "255,2"]);
    let fec = [
        "type",
        "igp_adj_type",
        "igp_protocol",
        "igp_adj_remote_id.ipv4",
        "igp_adj_rec_node_id.isis",
        "nil_label",
    ]
    .map(|field| format!("mpls_echo.tlv.fec.{field}"));
    let fecs = requests(&fec.each_ref().map(String::as_str));
    assert_eq!(fecs[0], "36,16\t4\t2\t10.0.0.2\t0000000000b2\t16008");
    let mappings = requests(&[
        "mpls_echo.tlv.dd_map.int_ip",
        "mpls_echo.subtlv.label",
        "mpls_echo.subtlv.dd_map.multipath_type",
    ]);
    assert_eq!(mappings[1], "10.1.2.2\t16005,16008\t8");
    assert_eq!(requests(&["_ws.malformed"]).concat(), "");
}
