//! The corpus's synthetic cases, which were encoded independently of this project.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value, json};

use crate::tools::{Scratch, corpus, mnascope};
use crate::{assert_same_fields, ours};

fn case(name: &str) -> String {
    corpus("cases").join(name).to_str().unwrap().to_owned()
}

fn dump(name: &str, options: &[&str], fields: &str) -> String {
    ours(case(name).as_ref(), options, fields)
}

#[test]
#[ignore = "needs the corpus"]
fn findings_match_the_expected_table() {
    let table = std::fs::read_to_string(case("expected.tsv")).unwrap();
    let mut expected: BTreeMap<&str, BTreeSet<(String, String)>> = BTreeMap::new();
    for row in table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
        expected
            .entry(row[0])
            .or_default()
            .extend(row[2].split_whitespace().map(|rule| (row[1].to_owned(), rule.to_owned())));
    }
    assert!(expected.len() >= 10);
    let table3 = case("table3.toml");
    for (name, rows) in expected {
        let options = match name {
            "violations-no-discovery.pcap" => &["--config", &table3][..],
            "malformed.pcap" => &["--encoding", "rfc9994"],
            _ => &[],
        };
        let printed = dump(name, options, "frame.number mna.finding");
        let frames = printed.lines().map(|line| line.split_once('\t').unwrap());
        let found = frames.flat_map(|(frame, rules)| {
            rules.split_terminator(',').map(|rule| (frame.to_owned(), rule.to_owned()))
        });
        assert_eq!(found.collect::<BTreeSet<_>>(), rows, "{name}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn caps_gives_the_drafts_own_results() {
    for name in ["table3.pcap", "table3-signalling-04.pcap"] {
        assert_eq!(
            mnascope(["caps", "--format", "json", &case(name)]).json()["paths"][0]["limits"],
            json!({
                "mna": true, "rld": 20, "mld_nas_hbh": 3, "mld_nas_i2e": 9, "opcodes": [1, 2, 6, 7, 115], "post_stack": true,
                "mld_psmh_hbh": 8, "mld_psmh_i2e": 16, "rld_psmh": 36, "ps_opcodes": [115],
                "mld_nas_select": { "192.0.2.1": 9, "192.0.2.2": 9, "192.0.2.3": 9 },
            })
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn exported_capabilities_lint_like_the_written_ones() {
    let findings = |config: &str| -> Vec<Value> {
        let report = mnascope([
            "lint",
            "--format",
            "json",
            "--config",
            config,
            &case("violations-no-discovery.pcap"),
        ])
        .json();
        let keys = ["rule", "severity", "path", "hop", "address", "limit", "count", "frames"];
        report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|finding| keys.iter().map(|&key| finding[key].clone()).collect())
            .collect()
    };
    let scratch = Scratch::new();
    let exported = scratch
        .file("caps.toml", mnascope(["caps", "--format", "toml", &case("table3.pcap")]).expect(0));
    assert_eq!(
        (findings(&exported), findings(&exported).len()),
        (findings(&case("table3.toml")), 9)
    );
    assert_eq!(dump("violations-no-discovery.pcap", &[], "mna.finding"), "unchecked\n".repeat(10));
}

#[test]
#[ignore = "needs the corpus"]
fn each_encoding_is_detected() {
    for encoding in ["rfc9994", "draft-07", "draft-01"] {
        assert_eq!(
            dump(&format!("figure2-{encoding}.pcap"), &[], "mpls.label mna.nas.scope mna.nas.nasl"),
            "16001,4,16002,16003,4,4\t2,1,0\t2,5,2\n"
        );
    }
    let table = std::fs::read_to_string(case("p4-mna-library.tsv")).unwrap();
    let (heading, rows) = table.split_once('\n').unwrap();
    assert_eq!(dump("p4-mna-library.pcap", &[], &heading.replace("frame", "frame.number")), rows);
}

#[test]
#[ignore = "needs the corpus"]
fn awkward_packets_decode() {
    let column =
        |field| dump("awkward.pcap", &[], field).lines().map(str::to_owned).collect::<Vec<_>>();
    assert_eq!(column("udp.dstport"), [&["40001"; 7][..], &["3503"; 2], &["40001"; 2]].concat());
    assert_eq!(column("pwmcw.sequence_number")[..5], ["", "", "", "", "0"]);
    assert_eq!(
        column("mpls.label")[5..7]
            .iter()
            .map(|labels| labels.split(',').count())
            .collect::<Vec<_>>(),
        [3, 300]
    );
    assert_eq!(column("mpls_echo.tlv.fec.ldp_ipv4")[7], "192.0.2.1,192.0.2.2");
    assert_eq!(column("mpls_echo.tlv.type")[8], "1,3,10");
    assert_eq!(column("mna.psmh.len")[9..], ["", "1"]);
    mnascope(["lint", &case("awkward.pcap")]).expect(0);
}

#[test]
#[ignore = "needs the corpus and tshark"]
fn tshark_agrees_on_the_msds() {
    assert_eq!(
        assert_same_fields(
            case("isis.pcap").as_ref(),
            "isis.lsp.igp_msd_type isis.lsp.igp_msd_value"
        ),
        24
    );
    assert_eq!(
        assert_same_fields(
            case("ospf.pcap").as_ref(),
            "ospf.tlv.igp_msd_type ospf.tlv.igp_msd_value"
        ),
        24
    );
}
