//! The corpus's networks: synthetic faults, and the flooding and tables of real FRR routers.

use std::collections::BTreeSet;
use std::fs;

use mnascope::wire::mpls::Scope;
use mnascope::wire::packet::{ETHER_TYPE_MPLS, ethernet};

use crate::routes::{Tables, differences, number_in};
use crate::support::faults::{Case, assert_rows_hold};
use crate::synth::{Capture, payload, sized, stack};
use crate::tools::{Ran, Scratch, corpus, mnascope};

#[test]
#[ignore = "needs the corpus"]
fn every_fault_gets_its_verdict() {
    assert_rows_hold("network");
}

#[test]
#[ignore = "needs the corpus"]
fn the_ways_are_those_of_frrs_tables() {
    for igp in ["isis", "ospf"] {
        let table = fs::read_to_string(corpus(&format!("frr/{igp}.tsv"))).unwrap();
        let route = |line: &str| {
            let routers: Vec<_> = line.split(['\t', ' ', ',']).map(number_in).collect();
            ((routers[0], routers[1]), routers[2..].iter().copied().collect())
        };
        let tables: Tables = table.lines().skip(1).map(route).collect();
        assert_eq!(tables.len(), 8 * 7);
        let flooding = fs::read(corpus(&format!("frr/{igp}.pcap"))).unwrap();
        assert_eq!(differences(&flooding, &tables, |_| 16_000), [""; 0], "{igp}");
    }
}

/// The count of checked packets, and each finding's rule, severity, node and count.
fn verdicts(ran: &Ran) -> (u64, BTreeSet<String>) {
    let report = ran.json();
    let brief = |finding: &serde_json::Value| {
        let node = if finding["rule"] == "unchecked" { "" } else { "node" };
        ["severity", "rule", node, "count"].map(|key| finding[key].to_string()).join(" ")
    };
    let findings = report["findings"].as_array().unwrap().iter().map(brief).collect();
    (report["summary"]["checked"].as_u64().unwrap(), findings)
}

#[test]
#[ignore = "needs the corpus"]
fn an_export_gives_the_verdicts_of_each_fault() {
    let scratch = Scratch::new();
    let mut failures = Vec::new();
    for case in Case::all_in("network") {
        let config = scratch.file("caps.toml", case.run(&["caps", "--format", "toml"]).expect(0));
        let traffic = scratch.path("traffic.pcapng");
        // The traffic is in the last capture.
        mnascope(["dump", "-Y", "mna.nas", "-w", &traffic, &case.last_capture()]).expect(0);
        let captured = verdicts(&case.run(&["lint", "--format", "json", "-Y", "mna.nas"]));
        let exported =
            verdicts(&mnascope(["lint", "--format", "json", "--config", &config, &traffic]));
        if captured != exported {
            failures.push(format!("{:?}: {captured:?}, but exported {exported:?}", case.arguments));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Every way from r2 to another router is tried, with r6 too weak.
#[test]
#[ignore = "needs the corpus"]
fn an_export_of_frrs_flooding_names_the_same_transit_router() {
    let scratch = Scratch::new();
    let node = |number: u8| {
        let hbh = if number == 6 { 3 } else { 9 };
        let limits = format!("rld = 20\nmld_nas = {{ hbh = {hbh} }}\nopcodes = [115]");
        format!("[nodes.r{number}]\naddress = \"10.0.0.{number}\"\n{limits}\n")
    };
    let limits = scratch.file("limits.toml", (1..=8).map(node).collect::<String>());
    let packet = |label| {
        let stack = stack().label(label).nas(&sized(Scope::Hbh, 4)).encode().unwrap();
        let (r1, r2) = ([2, 0, 0, 0, 1, 2], [2, 0, 0, 0, 2, 1]);
        ethernet(r2, r1, ETHER_TYPE_MPLS, &[stack, payload()].concat())
    };
    let traffic = scratch.file("traffic.pcap", Capture::of((16_003..=16_008).map(packet)).pcap());
    for igp in ["isis", "ospf"] {
        let flooding = corpus(&format!("frr/{igp}.pcap"));
        let flooding = flooding.to_str().unwrap();
        let export =
            mnascope(["caps", "--format", "toml", "--config", &limits, flooding]).expect(0);
        let export = scratch.file("caps.toml", export);
        let lint = |arguments: &[&str]| {
            verdicts(&mnascope([&["lint", "--format", "json", "--config"], arguments].concat()))
        };
        let (checked, findings) = lint(&[&limits, flooding, &traffic]);
        assert_eq!((checked, findings.len()), (6, 1), "{igp}: {findings:?}");
        assert!(findings.first().unwrap().starts_with(r#""error" "nas-too-large" "r6""#));
        assert_eq!(lint(&[&export, &traffic]), (checked, findings), "{igp}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_fault_of_the_walk_gets_its_verdict() {
    assert_rows_hold("walk");
}
