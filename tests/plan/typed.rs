//! `lint` and `explain` on stacks that are typed.

use serde_json::{Value, json};

use crate::tools::{Ran, Scratch, arguments, command, mnascope, run};

const LAB: &str = "--config captures/lab.toml";
/// The fourth line is too large for R2, and the fifth too deep for R1.
const POLICIES: &str = "# policies\n\n16001 16002 16003 HBH(3,timestamp)  # passes\n\
    16001 16002 16003 HBH(3,115+1)\n16001 Select(115+5) 16002 16003 HBH(3=42,115)\n";

fn ran(line: &str) -> Ran {
    mnascope(arguments(line))
}

fn lint_lines(bytes: &[u8], format: &str) -> Ran {
    let scratch = Scratch::new();
    let file = scratch.file("policies.txt", bytes);
    ran(&format!("lint {LAB} --format {format} --stacks '{file}'"))
}

fn column(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|each| each[key].clone()).collect()
}

#[test]
fn a_typed_stack_gets_the_verdict_of_the_captured_one() {
    let stack = "--stack '16001 16002 16003 HBH(3,115+1)'";
    let captured = ran(&format!("explain {LAB} captures/traffic.pcap --frame 1 --format json"));
    let expected = &captured.json()["findings"];
    assert_eq!(column(expected, "rule"), json!(["nas-too-large"]));
    let typed = ran(&format!("explain {LAB} {stack} --format json"));
    assert_eq!((typed.status, &typed.json()["findings"]), (0, expected));
    let linted = ran(&format!("lint {LAB} {stack} --format json"));
    assert_eq!(linted.status, 1);
    assert_eq!(column(&linted.json()["findings"], "message"), column(expected, "message"));
}

#[test]
fn a_capture_gives_the_limits_and_its_own_faults_do_not_count() {
    let report = ran("lint captures/faults.pcap --stack '16001 16002 16003 HBH(3,115)'").expect(0);
    assert!(report.starts_with("1 packet, 1 with MNA: 1 checked"), "{report}");
    let report = ran("lint captures/equal-cost.pcap --at R2 --stack '16005 HBH(3,115+1)'");
    assert!(report.expect(1).contains("R4 accepts 3"));
}

#[test]
fn every_format_points_at_the_line() {
    let [text, json, junit, sarif, github] =
        ["text", "json", "junit", "sarif", "github"].map(|it| lint_lines(POLICIES.as_bytes(), it));
    assert_eq!(column(&json.json()["findings"], "line"), json!([4, 5]));
    let results = sarif.json()["runs"][0]["results"].clone();
    for (at, line) in [4, 5].into_iter().enumerate() {
        assert!(text.stdout.contains(&format!("policies.txt, line {line}; ")));
        assert!(junit.stdout.contains(&format!(", line {line}\" classname")));
        assert!(github.stdout.contains(&format!("policies.txt,line={line},")));
        assert_eq!(results[at]["locations"][0]["physicalLocation"]["region"]["startLine"], line);
    }
    assert!([text, json, junit, sarif, github].iter().all(|ran| ran.status == 1));
}

#[test]
fn the_remedy_of_a_typed_stack_keeps_its_data() {
    let findings = &lint_lines(POLICIES.as_bytes(), "json").json()["findings"];
    let stack = "16001 Select(115+5) 16002 HBH(3=42,115) 16003";
    assert_eq!(column(findings, "proposed_stack"), json!([null, stack]));
    ran(&format!("lint {LAB} --deny warnings --stack '{stack}'")).expect(0);
}

#[test]
fn the_lines_may_come_from_any_editor() {
    let marked = format!("\u{feff}{}", POLICIES.replace('\n', "\r\n"));
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        POLICIES.replace('\n', "\r").into_bytes(),
        POLICIES.trim_end().replace(' ', "\t").into_bytes(),
    ] {
        let report = lint_lines(&bytes, "json").json();
        assert_eq!(column(&report["findings"], "line"), json!([4, 5]));
        assert_eq!(report["summary"]["checked"], 3);
    }
}

#[test]
fn a_bad_line_is_pointed_at_and_the_others_are_still_checked() {
    let mut lint = command(arguments(&format!("lint {LAB} --stacks -")));
    let piped = run(&mut lint, format!("16001 HBX(3)\n{POLICIES}").as_bytes());
    assert!(piped.stderr.starts_with("error: standard input: line 1: `HBX`"), "{piped:?}");
    assert!(piped.stderr.ends_with("  16001 HBX(3)\n        ^^^\n"), "{piped:?}");
    assert!(piped.expect(2).contains("2 errors"));
}

#[test]
fn stacks_without_mna_fail_if_that_is_denied() {
    ran(&format!("lint {LAB} --stack 16001")).expect(0);
    ran(&format!("lint {LAB} --stack 16001 --deny no-mna-traffic")).expect(1);
}

#[test]
fn what_is_no_stack_is_refused() {
    for tool in ["lint", "explain", "plan"] {
        let refused = ran(&format!("{tool} --stack '16001 HBH(timestamp)'"));
        assert!(refused.stderr.ends_with("\n            ^^^^^^^^^\n"), "{refused:?}");
        assert_eq!(refused.expect(2), "");
    }
    for (bytes, cause) in [(&b"# none\n"[..], "no stack in it"), (b"17\n\xff\xc0", "line 2")] {
        let refused = lint_lines(bytes, "text");
        assert!(refused.status == 2 && refused.stderr.contains(cause), "{refused:?}");
    }
}

#[test]
fn a_file_of_stacks_may_have_32_mib() {
    let mut bytes = b"16001 #".to_vec();
    bytes.resize(32 << 20, b' ');
    lint_lines(&bytes, "text").expect(0);
    bytes.push(b' ');
    let refused = lint_lines(&bytes, "text");
    assert!(refused.status == 2 && refused.stderr.contains("at most 32 MiB"), "{refused:?}");
}
