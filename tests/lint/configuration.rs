//! Reading and writing `mnascope.toml`.

use mnascope::config;

use crate::harness::igp::Advert;
use crate::harness::*;

fn load(bytes: &[u8]) -> Result<String, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let settings = config::load(&file).map_err(|error| error.to_string())?;
    Ok(format!(
        "{:?} {}",
        settings.encoding,
        config::export(&mnascope::lint::Analysis::new(settings.clone()).survey())
    ))
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = "encoding = \"draft-07\"\n[nodes.\"Zürich\"]\nrld = 9\n[[paths]]\nlabels = [100]\nhops = [\"Zürich\"]\n";
    let expected = load(clean.as_bytes()).unwrap();
    assert!(
        expected.starts_with("Some(Draft07)") && expected.contains("[nodes.\"Zürich\"]\nrld = 9")
    );
    let recased = clean.replace("draft", "DRAFT").replace("[\"Zürich\"]", "[\"ZÜRICH\"]");
    for text in [clean.to_owned(), format!("\u{feff}{clean}"), clean.replace('\n', "\r\n"), recased]
    {
        let units = || text.encode_utf16();
        for bytes in [
            text.clone().into_bytes(),
            units().flat_map(u16::to_le_bytes).collect(),
            units().flat_map(u16::to_be_bytes).collect(),
        ] {
            assert_eq!(load(&bytes).as_ref(), Ok(&expected));
        }
    }
    assert!(
        load(b"version = 1\n[nodes.\"Z\xfcrich\"]")
            .unwrap_err()
            .ends_with("line 2: this is neither UTF-8 nor UTF-16; save the file as UTF-8")
    );
}

#[test]
fn a_mistake_is_named_with_its_line() {
    for (text, cause) in [
        ("[nodes.R1]\nrdl = 3", "unknown key `rdl`; did you mean `rld`?"),
        ("\n[node.R1]", "did you mean `nodes`?"),
        ("[nodes.R1]\nmld_nas = { hhb = 3 }", "did you mean `hbh`?"),
        ("[nodes.R1]\nrld = 256", "`rld` must be a number from 0 to 255, not 256"),
        ("[nodes.R1]\nrld = '9'", "not this string"),
        (
            "[nodes.R1]\nmld_nas = { hbh = 1 }",
            "`mld_nas.hbh` must be 0 (not supported) or a number from 2 to 17",
        ),
        ("[nodes.R1]\nmld_nas = { i2e = 18 }", "from 2 to 17"),
        ("[nodes.R1]\nopcodes = [128]", "from 0 to 127"),
        ("[nodes.R1]\naddress = '192.0.2'", "IPv4 or IPv6 address"),
        ("nodes.A.address = '::1'\nnodes.B.address = '::1'", "a second time"),
        (
            "nodes.core1 = {}\npaths = [{ labels = [16], hops = ['core2'] }]",
            "did you mean `core1`?",
        ),
        ("\npaths = [{ labels = [15], hops = ['?'] }]", "from 16 to 1048575"),
        ("\npaths = [{ labels = [16], hops = [] }]", "from 1 to 255 hops"),
        ("\npaths = [{ labels = [16], hops = [[]] }]", "no router"),
        ("\npaths = [{ labels = [16] }]", "needs the key `hops`"),
        (
            "\npaths = [{ labels = [16], hops = ['?'], pops = [1, 0] }]",
            "has 2 items, but `hops` has 1",
        ),
        ("\npaths = [{ labels = [16], hops = ['?', '?'], pops = [1, 1] }]", "adds up to 2"),
        ("[rules]\nuncheked = 'deny'", "did you mean `unchecked`?"),
        ("[rules]\nunchecked = 'dney'", "did you mean `deny`?"),
        ("[code_points]\nquery_tlv = 9", "Errored TLVs"),
        ("[payloads]\nlabel = 'ipv4'", "is not a label"),
        ("\nversion = 2\nfuture = true", "upgrade it"),
        ("[nodes.R1]\nrld = ", "not valid TOML"),
    ] {
        let error = config::parse("my.toml", text).unwrap_err().to_string();
        assert!(error.starts_with("my.toml: line 2: ") && error.contains(cause), "{text}\n{error}");
    }
}

#[test]
fn exported_capabilities_lint_like_the_discovery() {
    let toml = config::export(&analyse(&samples::faults(), "").survey());
    let unnumbered = |found: Vec<String>| {
        found.iter().map(|text| text.split_once(": ").unwrap().1.to_owned()).collect::<Vec<_>>()
    };
    let expected = unnumbered(all(&samples::faults(), ""));
    assert_eq!((unnumbered(all(&samples::traffic(), &toml)), expected.len()), (expected, 7));
}

#[test]
fn any_hostname_survives_an_export() {
    let names = [
        "a\"b\\c\n[[paths]]",
        "\u{1b}[2J\u{7f}\u{9b}\u{202e}",
        "?",
        "...",
        "R%1",
        "twin",
        "twin",
        "192.0.2.77",
        "ñ.ü",
    ];
    let capture = Capture::of(
        (1..)
            .zip(names)
            .map(|(router, name)| Advert { hostname: name.into(), ..Advert::new(router) }.isis()),
    );
    let capture = capture.and(trace(&[100], &[3, 4, 5, 7, 8, 77].map(Router::roomy)));
    let toml = config::export(&analyse(&capture, "").survey());
    assert!(toml.chars().all(|character| character == '\n' || !character.is_control()));
    let survey = analyse(&Capture::of([]), &toml).survey();
    assert_eq!(
        (config::export(&survey), survey.nodes.len(), &*survey.nodes[0].name),
        (toml, 10, names[0])
    );
}

/// Every key of format version 1. This file must never change: later releases have to read it.
#[test]
fn version_1_still_opens() {
    let toml = include_str!("version-1.toml");
    let (read, survey) = (settings(toml), analyse(&Capture::of([]), toml).survey());
    assert_eq!(
        (read.code_points.query_tlv, read.code_points.msd_hbh, read.payloads.len()),
        (31742, 202, 6)
    );
    assert_eq!(
        (
            read.names.opcodes[&115].as_str(),
            read.names.flags[&17].as_str(),
            read.nodes()[1].discovery
        ),
        ("timestamp", "colour", false)
    );
    assert_eq!(
        (survey.nodes.len(), survey.paths.len(), survey.default.unwrap().rld),
        (4, 2, Some(10))
    );
    let found = verdict_with(
        &Capture::of([]),
        toml,
        labelled(stack().labels([100, 200]).nas(&sized(Hbh, 4))),
    );
    assert_eq!(
        found,
        ["error nas-too-large at A", "error mna-unsupported at B", "error unchecked"]
    );
}
