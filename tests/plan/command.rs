//! `plan` as people and programs run it.

use std::path::Path;

use serde_json::json;

use crate::tools::{Ran, Scratch, arguments, mnascope};

/// Four routers in a row, each of which pops a label. A reads 6 entries, and B 5.
const ROW: &str =
    "default = { rld = 20, mld_nas = { select = 9, hbh = 9, i2e = 9 }, opcodes = [3, 115, 116] }
    nodes.In.msd = 11
    nodes.A.rld = 6
    nodes.B = { rld = 5, erld = 3 }
    nodes.C = {}
    nodes.D = {}
    paths = [{ labels = [101, 102, 103, 104], hops = ['A', 'B', 'C', 'D'], pops = [1, 1, 1, 1] }]";

fn ran(line: &str) -> Ran {
    mnascope(arguments(line))
}

fn with(config: &str, line: &str) -> Ran {
    let scratch = Scratch::new();
    ran(&format!("{line} --config '{}'", scratch.file("net.toml", config)))
}

#[test]
fn a_plan_has_the_stack_its_entries_and_the_headroom() {
    let line = "plan --stack '101 I2E(116) 102 103 104 HBH(3,115)'";
    let plan = with(ROW, &format!("{line} --format json")).json();
    assert_eq!((&plan["version"], &plan["fits"]), (&json!(1), &json!(true)));
    assert_eq!(plan["stack"], "101 102 103 HBH(3,115) 104 I2E(116)");
    let entries =
        "00065040 00066040 00067040 00004040 06000210 e6000000 00068040 00004040 e8000100";
    assert_eq!(plan["entries"], json!(Vec::from_iter(entries.split(' '))));
    let first =
        json!({ "hop": 1, "node": "A", "limit": "rld", "need": 6, "allowed": 6, "headroom": 0 });
    assert_eq!(plan["headroom"][0], first);
    let text = with(ROW, line).expect(0);
    for part in ["101 102 103 HBH(3,115) 104 I2E(116)", &entries[..71], "0 (6 of 6)"] {
        assert!(text.contains(part), "{text}");
    }
}

#[test]
fn the_msd_of_the_ingress_bounds_the_copies() {
    let line = "plan --stack '101 102 103 104 HBH(3,115+1)'";
    assert!(with(ROW, line).expect(0).contains("101 102 HBH(3,115+1) 103 104 HBH(3,115+1)"));
    let text = with(ROW, &format!("{line} --ingress In")).expect(1);
    assert!(text.starts_with("No stack fits"), "{text}");
    assert!(text.contains("raise the MSD of In from 11 to 12"), "{text}");
    assert!(text.contains("shorten the HBH sub-stack to 3 entries"), "{text}");
}

#[test]
fn an_equal_cost_way_that_no_label_names_is_in_the_way() {
    let line = "plan captures/equal-cost.pcap --at R2 --format json --stack";
    let blocked = ran(&format!("{line} '16005 HBH(3,115+1)'"));
    let plan = blocked.json();
    assert_eq!((blocked.status, &plan["fits"], &plan["stack"]), (1, &json!(false), &json!(null)));
    let usage = &plan["in_the_way"][0];
    assert_eq!((&usage["node"], &usage["limit"]), (&json!("R4"), &json!("mld_nas.hbh")));
    ran(&format!("{line} '16003 16005 HBH(3,115+1)'")).expect(0);
}

#[test]
fn unknown_limits_are_listed_and_nothing_is_written() {
    let scratch = Scratch::new();
    let out = scratch.path("out.pcapng");
    let config = ROW.replace("rld = 20, ", "");
    let line = format!("plan --stack '101 102 103 104 HBH(115)' -w '{out}'");
    assert!(with(&config, &line).expect(1).ends_with("Unknown limits:\n  C: RLD\n  D: RLD\n"));
    let plan = with(&config, &format!("{line} --format json")).json();
    assert_eq!(plan["fits"], false);
    assert_eq!(plan["unknown"][0], json!({ "node": "C", "limits": ["rld"] }));
    assert!(!Path::new(&out).exists());
}

#[test]
fn where_only_the_default_is_known_a_copy_lies_under_the_last_label() {
    let config = "default = { rld = 4, mld_nas.hbh = 9, opcodes = [115] }";
    let text = with(config, "plan --stack '101 102 103 HBH(115)'").expect(0);
    assert!(text.contains("\n  101 102 HBH(115) 103 HBH(115)\n"), "{text}");
}

#[test]
fn routers_that_need_the_same_change_are_named_together() {
    let text = with(ROW, "plan --stack '101 102 103 104 HBH(117)'").expect(1);
    assert!(text.contains("and 1 more finding of this rule"), "{text}");
    assert!(text.ends_with("  add 117 to the opcodes of A, B, C, D\n"), "{text}");
}

#[test]
fn entropy_pairs_are_placed_within_the_erld() {
    let text = with(ROW, "plan --entropy --stack '101 102 103 104'").expect(0);
    assert!(text.contains("\n  101 102 EL 103 104\n"), "{text}");
}

#[test]
fn lint_passes_the_packet_that_is_written() {
    let scratch = Scratch::new();
    let out = scratch.path("out.pcapng");
    for (evidence, wish) in [
        ("--config captures/lab.toml", "captures/faults.pcap --frame 16"),
        ("--config captures/lab.toml", "--stack '16001 HBH(timestamp) 16002 16003 PSMH(115+2)'"),
        ("captures/healthy.pcap", "--stack '16001 HBH(3,115) 16002 16003 I2E(116)'"),
        ("captures/equal-cost.pcap", "--frame 19"),
        ("captures/equal-cost.pcap --at R2", "--stack '16003 HBH(3,115+1) 16005'"),
    ] {
        ran(&format!("plan {evidence} {wish} -w '{out}'")).expect(0);
        let report = ran(&format!("lint {evidence} '{out}' --format json")).json();
        let mut findings = report["findings"].as_array().unwrap().iter();
        assert!(findings.all(|finding| finding["file"] != *out), "{wish}: {report}");
        assert_eq!(ran(&format!("dump '{out}' -Y mna")).expect(0).lines().count(), 1);
    }
}

#[test]
fn a_captured_packet_keeps_its_data_and_its_payload() {
    let scratch = Scratch::new();
    let out = scratch.path("out.pcapng");
    ran(&format!("plan captures/faults.pcap --frame 16 -w '{out}'")).expect(0);
    let fields = "-e eth.dst -e mna.opcode -e mna.op.nrp.selector -e ip.dst -e frame.len";
    assert_eq!(
        ran(&format!("dump '{out}' {fields}")).expect(0),
        ran(&format!("dump captures/faults.pcap -Y frame.number==16 {fields}")).expect(0)
    );
}

#[test]
fn what_cannot_be_planned_is_refused() {
    for (line, cause) in [
        ("captures/faults.pcap", "--stack <TEXT>"),
        ("captures/faults.pcap --frame 18", "the capture has 17 frames"),
        ("captures/equal-cost.pcap --frame 1", "no label stack"),
        ("captures/faults.pcap --frame 16 --stack 16001", "cannot be used with"),
        ("captures/faults.pcap --frame 16 --ingress R9", "R9"),
        ("captures/faults.pcap --frame 16 -w -", "needs a file"),
    ] {
        let refused = ran(&format!("plan {line}"));
        assert!(refused.status == 2 && refused.stderr.contains(cause), "{line}: {refused:?}");
    }
}

#[test]
fn every_json_key_is_documented() {
    let page = std::fs::read_to_string("docs/json.md").unwrap();
    for wish in ["--at R2 --stack '16005 HBH(3,115+1)'", "--all-pairs --stack HBH(3,115+1)"] {
        let mut plan = ran(&format!("plan captures/equal-cost.pcap --format json {wish}")).json();
        // These are the keys of `lint`.
        plan.as_object_mut().unwrap().remove("findings");
        let text = serde_json::to_string_pretty(&plan).unwrap();
        for (key, _) in text.lines().filter_map(|line| line.trim().split_once("\": ")) {
            assert!(page.contains(&format!("`{}`", &key[1..])), "docs/json.md lacks {key}");
        }
    }
}

#[test]
fn a_typed_stack_starts_at_the_next_hops_of_its_ingress() {
    let lint = |stack| {
        let words = ["lint", "captures/equal-cost.pcap", "--ingress", "R2", "--format", "json"];
        crate::tools::mnascope([&words[..], &["--stack", stack]].concat()).json()
    };
    assert_eq!(lint("16005 HBH(3,115)")["summary"]["checked"], 1);
    assert_eq!(lint("16005 HBH(3,115+1)")["findings"][0]["node"], "R4");
}
