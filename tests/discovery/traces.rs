//! `probe` against a chain of responders.

use serde_json::{Value, json};

use crate::site::{Site, assert_table_3, respond, run};

/// For traces in which every hop replies.
const PATIENT: &str = "--trace --timeout 60";

fn hop_kinds(survey: &Value) -> Value {
    survey["paths"][0]["hops"].as_array().unwrap().iter().map(|hop| hop["kind"].clone()).collect()
}

#[test]
fn a_trace_gives_table_3_and_a_capture_that_says_the_same() {
    let site = Site::new();
    let (_routers, saved) = (site.chain([""; 3]), site.scratch.path("probe.pcapng"));
    for format in ["text", "json", "toml"] {
        let probed = run(&site.probe(&format!("{PATIENT} --format {format} -w {saved}")));
        let caps = run(&format!("caps --format {format} {saved}"));
        if format == "json" {
            assert_table_3(&probed.json());
        }
        let progress = if format == "text" { &probed.stdout } else { &probed.stderr };
        assert_eq!(progress.matches("MNA capable").count(), 3);
        let report = probed.expect(0);
        let summary = if format == "text" { report.split_once("\n\n").unwrap().1 } else { &report };
        assert_eq!(summary, caps.expect(0));
    }
    run(&format!("lint --deny warnings --config {} {saved}", site.config)).expect(0);
}

#[test]
fn every_flag_combination_yields_what_it_asks_for() {
    let keys = ["rld", "mld_nas_hbh", "opcodes", "mld_psmh_hbh", "ps_opcodes"];
    let values = [json!(20), json!(3), json!([1, 2, 115]), json!(8), json!([115])];
    for (revision, asking) in
        [("02", [0x80, 0x40, 0x20, 0x10, 0x10]), ("04", [0x80, 0x80, 0x40, 0x20, 0x10])]
    {
        let (site, revision) = (Site::new(), format!("--revision {revision}"));
        let _routers = site.chain([&revision; 3].map(String::as_str));
        for flags in (0..16).map(|bits| bits << 4) {
            let ran =
                run(&site.probe(&format!("{PATIENT} {revision} --query {flags} --format json")));
            for ((key, value), flag) in keys.iter().zip(&values).zip(asking) {
                let expected = if flags == 0 || flags & flag != 0 { value } else { &Value::Null };
                assert_eq!(
                    &ran.json()["paths"][0]["limits"][key],
                    expected,
                    "{revision} {flags:#x} {key}"
                );
            }
            ran.expect(0);
        }
    }
}

#[test]
fn a_ping_learns_only_the_egress() {
    let site = Site::new();
    let _routers = site.chain([""; 3]);
    let ran = run(&site.probe("--timeout 60 --format json"));
    let (survey, limits) = (ran.json(), &ran.json()["paths"][0]["limits"]);
    assert_eq!((ran.status, hop_kinds(&survey)), (0, json!(["gap", "known"])));
    assert_eq!(survey["nodes"][0]["address"], site.address(3).to_string());
    assert_eq!(json!([limits["mld_nas_i2e"], limits["rld"]]), json!([9, null]));
}

#[test]
fn both_kinds_of_incapable_node_are_told_apart() {
    let site = Site::changed(1, "mna = false");
    let _routers = site.chain(["", "--legacy", ""]);
    let ran = run(&site.probe(&format!("{PATIENT} --format json")));
    let verdicts: Vec<_> = ran.stderr.lines().map(|it| it.split_once("code ").unwrap().1).collect();
    assert_eq!(verdicts[..2], ["248: MNA not supported", "2: TLV not understood"]);
    let survey = ran.json();
    assert_eq!(json!([0, 1, 2].map(|at| &survey["nodes"][at]["mna"])), json!([false, false, true]));
    assert_eq!((ran.status, &survey["paths"][0]["limits"]["mna"]), (0, &json!(false)));
}

#[test]
fn an_incapable_egress_ends_the_trace_whoever_owns_the_fec() {
    for (keys, options) in [("mna = false", ""), ("", "--legacy")] {
        let site = Site::changed(3, keys);
        let _routers = site.chain(["", "", options]);
        let line = site.probe(&format!("{PATIENT} --format json"));
        for line in [line.replace("/32", "/24"), line] {
            let ran = run(&line);
            assert_eq!(
                (ran.status, hop_kinds(&ran.json())),
                (0, json!(vec!["known"; 3])),
                "{ran:?}"
            );
            assert_eq!(ran.stderr.lines().count(), 3);
        }
    }
}

#[test]
fn a_silent_hop_leaves_the_path_limits_unknown_whatever_is_configured() {
    let site = Site::new();
    let (_routers, saved) = (site.chain(["", "--silent", ""]), site.scratch.path("probe.pcapng"));
    let options = format!("--trace --timeout 1 --format json --config {} -w {saved}", site.config);
    let ran = run(&site.probe(&options));
    assert!(ran.stderr.contains("hop 2  no reply to 3 requests"), "{ran:?}");
    let (survey, limits) = (ran.json(), &ran.json()["paths"][0]["limits"]);
    assert_eq!((ran.status, hop_kinds(&survey)), (1, json!(["known", "unknown", "known"])));
    assert_eq!(json!([0, 1, 2].map(|at| &survey["nodes"][at]["name"])), json!(["R1", "R3", null]));
    assert_eq!(
        json!([limits["rld"], limits["mld_nas_hbh"], limits["mld_nas_i2e"]]),
        json!([null, null, 9])
    );
    assert!(run(&format!("lint {saved}")).expect(0).contains("query-unanswered"));
}

#[test]
fn a_hop_with_discovery_off_is_named_but_unknown() {
    let site = Site::changed(2, "rld = 5\ndiscovery = false");
    let _routers = site.chain([""; 3]);
    let ran = run(&site.probe(&format!("{PATIENT} --format json")));
    assert_eq!((ran.status, hop_kinds(&ran.json())), (1, json!(vec!["known"; 3])));
    assert!(ran.json()["paths"][0]["limits"]["rld"].is_null());
}

#[test]
fn a_trace_learns_swaps_and_ends_at_the_fec_or_the_limit() {
    let site = Site::new();
    let _routers = site.chain(["--swap 17", "", ""]);
    for (labels, egress, options, status, pops) in [
        ("16002,16003", 3, "", 0, json!([0, 1, 1])),
        ("16003", 3, "", 0, json!([0, 1, 0])),
        ("16002", 2, "", 0, json!([0, 1])),
        ("16002,16003", 3, "--max-ttl 2", 1, json!([0, 1, null, null])),
    ] {
        let (via, fec) = (site.address(1), site.address(egress));
        let target = format!("--via {via} --labels {labels} --fec {fec}");
        let ran = run(&format!("probe {target} {PATIENT} --format json {options}"));
        let hops = ran.json()["paths"][0]["hops"].take();
        let found: Value = hops.as_array().unwrap().iter().map(|hop| hop["pops"].clone()).collect();
        assert_eq!((ran.status, found), (status, pops), "{labels}");
    }
}

#[test]
fn short_pipe_responders_give_table_3_too() {
    let (site, pipe) = (Site::new(), "--ttl-model short-pipe");
    for options in [[pipe, pipe, ""], [pipe, "", ""], ["", pipe, ""]] {
        let _routers = site.chain(options);
        let ran = run(&site.probe(&format!("{PATIENT} --format json")));
        assert_table_3(&ran.json());
        assert_eq!((ran.status, hop_kinds(&ran.json())), (0, json!(vec!["known"; 3])));
    }
}

#[test]
fn multipath_finds_both_next_hops_of_a_responder() {
    let site = Site::new();
    let (second, other) = (site.endpoint(2), site.endpoint(4));
    let config =
        site.scratch.file("4.toml", format!("[nodes.R4]\naddress = '{}'\nrld = 7", other.ip()));
    let _routers = [
        site.egress(1, &format!("--next {second},{other}")),
        site.transit(2, ""),
        respond(&format!(
            "--config {config} --node R4 --listen {other} --next {}",
            site.endpoint(3)
        )),
        site.egress(3, ""),
    ];
    let ran = run(&site.probe(&format!("{PATIENT} --multipath --format json")));
    let paths = ran.json()["paths"].take();
    let rlds = paths.as_array().unwrap().iter().map(|path| path["limits"]["rld"].as_u64());
    assert_eq!((ran.status, rlds.min()), (0, Some(Some(7))), "{ran:?}");
    assert!(ran.stderr.contains("2 next hops") && ran.stderr.contains("another branch of"));
    assert_eq!(run(&site.probe(PATIENT)).status, 1);
}
