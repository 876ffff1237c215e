//! Names from a capture stay text in every output.

use std::process::Command;

use mnascope::wire::mpls::Scope;

use crate::synth::igp::Advert;
use crate::synth::*;
use crate::tools::{Scratch, mnascope, run};

const NODE: &str = "=1+1\"<a>&]]>\x1b[2J\u{9b}\u{202e}\r\n::error::x,%0A\0é";
const NODE_SPELLED_OUT: &str = r#"=1+1"<a>&]]>\u{1b}[2J\u{9b}\u{202e}\r\n::error::x,%0A\u{0}é"#;
const FILE: &str = "a b,c:<&>%\"\x1b\n::error::y.pcap";

/// A capture in which a router with a hostile name rejects frame 2.
fn hostile(scratch: &Scratch) -> String {
    let router = Advert { hostname: NODE.into(), ..Advert::new(2).with_msd(6, 3) };
    scratch.file(
        FILE,
        Capture::of([router.isis(), labelled(stack().label(16002).nas(&sized(Scope::Hbh, 4)))])
            .pcap(),
    )
}

/// What a Python program prints, given `input`.
fn python(program: &str, input: &str) -> String {
    run(Command::new("python3").args(["-X", "utf8", "-c", program]), input.as_bytes()).expect(0)
}

#[test]
fn no_control_character_reaches_any_output() {
    let scratch = Scratch::new();
    let file = hostile(&scratch);
    let formats = |tool: &str, formats: &str| {
        formats.split(' ').map(|format| format!("{tool} --format {format}")).collect::<Vec<_>>()
    };
    let lines = [
        formats("lint", "text json junit sarif github"),
        formats("caps", "text json toml"),
        formats("stats", "text json"),
        formats("explain --frame 2", "text json"),
        formats("dump -e isis.lsp.hostname -e mna.lint.message", "text csv jsonl"),
        formats("dump -Vx", "text"),
        ["-Tjson", "-Tek", "-Tjson -eisis.lsp.hostname"].map(|args| format!("dump {args}")).into(),
    ];
    for line in lines.concat() {
        let text = mnascope(line.split(' ').chain([&*file])).stdout;
        assert!(
            text.contains("=1+1") && !text.contains(['\x1b', '\u{9b}', '\u{202e}', '\r', '\0']),
            "{line}: {text:?}"
        );
        assert!(!text.contains("\n::error::"), "{line}: {text}");
    }
    assert!(!mnascope(["lint", &format!("{file}.missing")]).stderr.contains('\x1b'));
}

#[test]
fn json_keeps_names_exactly() {
    let scratch = Scratch::new();
    let file = hostile(&scratch);
    let finding = &mnascope(["lint", "--format", "json", &file]).json()["findings"][0];
    assert_eq!((finding["node"].as_str(), finding["file"].as_str()), (Some(NODE), Some(&*file)));
}

#[test]
fn a_workflow_command_is_one_line_with_its_values_escaped() {
    let scratch = Scratch::new();
    let text = mnascope(["lint", "--format", "github", &hostile(&scratch)]).expect(1);
    let [error, warning, _summary] = text.lines().collect::<Vec<_>>()[..] else { panic!("{text}") };
    let (properties, message) = error.strip_prefix("::error ").unwrap().split_once("::").unwrap();
    assert!(
        properties
            .ends_with(r#"a b%2Cc%3A<&>%25"\u{1b}%0A%3A%3Aerror%3A%3Ay.pcap,title=nas-too-large"#),
        "{properties}"
    );
    assert!(
        message.starts_with("HBH sub-stack has 4 entries")
            && message.contains("x,%250A")
            && warning.starts_with("::warning ")
    );
}

#[test]
#[ignore = "needs python3"]
fn python_reads_the_junit_report() {
    let program = "
import sys, xml.etree.ElementTree as tree
root = tree.fromstring(sys.stdin.buffer.read())
print(root.tag, root.get('tests'), root.get('failures'), root.get('errors'))
for failure in root.iter('failure'):
    print(failure.get('type'), failure.get('message'))";
    let scratch = Scratch::new();
    let report = mnascope(["lint", "--format", "junit", &hostile(&scratch), "missing"]).expect(2);
    assert_eq!(
        python(program, &report),
        format!(
            "testsuites 3 1 1\nnas-too-large HBH sub-stack has 4 entries, {NODE_SPELLED_OUT} accepts 3\n"
        )
    );
    assert_eq!(
        python(
            program,
            &mnascope(["lint", "--format", "junit", "captures/healthy.pcap"]).expect(0)
        ),
        "testsuites 1 0 0\n"
    );
}

#[test]
#[ignore = "needs python3"]
fn python_reads_the_sarif_report() {
    let program = "
import json, sys, urllib.parse
log = json.load(sys.stdin)
run = log['runs'][0]
result = run['results'][0]
assert log['version'] == '2.1.0' and run['invocations'][0]['executionSuccessful']
assert run['tool']['driver']['rules'][result['ruleIndex']]['id'] == result['ruleId']
identity = [result['ruleId'], result['level']] + [result['properties']['file'], result['properties']['limit']['name'], result['properties']['node']]
fnv = 0xcbf29ce484222325
for byte in '\\0'.join(identity).encode(): fnv = (fnv ^ byte) * 0x100000001b3 % 2**64
assert result['partialFingerprints']['primaryLocationLineHash'] == f'{fnv:016x}:1'
assert result['properties']['node'] in result['message']['text']
uri = urllib.parse.urlparse(result['locations'][0]['physicalLocation']['artifactLocation']['uri'])
print(result['level'], result['ruleId'], result['properties']['node'], urllib.parse.unquote(uri.path))";
    let scratch = Scratch::new();
    let file = hostile(&scratch);
    assert_eq!(
        python(program, &mnascope(["lint", "--format", "sarif", &file]).expect(1)),
        format!("error nas-too-large {NODE} {file}\n")
    );
}

#[test]
#[ignore = "needs python3"]
fn python_reads_the_csv_and_finds_no_formula() {
    let scratch = Scratch::new();
    let table =
        mnascope(["dump", "--format", "csv", "-e", "isis.lsp.hostname", &hostile(&scratch)])
            .expect(0);
    let cells = python("import csv, sys\nfor [cell] in csv.reader(sys.stdin): print(cell)", &table);
    assert_eq!(cells, format!("isis.lsp.hostname\n'{NODE_SPELLED_OUT}\n\n"));
}
