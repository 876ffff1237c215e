//! Display filters on MNA fields. tests/peers compares the others with tshark.

use mnascope::filter::Filter;
use mnascope::lint::Analysis;

use crate::synth::samples;

/// The frames of captures/faults.pcap that a filter selects.
fn selected(filter: &str) -> Vec<u64> {
    let (capture, mut analysis) = (samples::faults(), Analysis::new(Default::default()));
    capture.frames().for_each(|frame| analysis.learn(&frame).unwrap());
    let mut matcher = Filter::parse(filter).unwrap().matcher();
    capture
        .frames()
        .filter(|frame| matcher.matches(&analysis, frame))
        .map(|frame| frame.number)
        .collect()
}

#[test]
fn filters_select_on_mna_fields_and_findings() {
    for (filter, expected) in [
        ("mna.finding", &[7, 13, 14, 15, 16, 17][..]),
        ("mna.finding == \"rld-exceeded\"", &[16]),
        ("mna.finding in {rld-exceeded, opcode-unsupported}", &[14, 16]),
        ("mna.finding contains \"opcode\" || mna.lint.node == \"192.0.2.1\"", &[14, 16]),
        ("mna.nas.scope == 2", &[10, 16]),
        ("mna.nas.scope == \"I2E\"", &[11]),
        ("mna.nas.scope != HBH", &[]),
        ("mna.nas.scope !== HBH", &[10, 11, 16]),
        ("mna.opcode != 0x73", &[14]),
        ("mna.cap.rld in {13..16, 32}", &[4, 6]),
        ("mna and not mna.nas and not mna.cap", &[1, 3, 5]),
        ("!mna", &[8]),
        ("mna xor mpls", &[2, 4, 6, 8]),
        ("mna.u == true", &[14]),
    ] {
        assert_eq!(selected(filter), expected, "{filter}");
    }
    assert_eq!(selected(" ").len(), 17);
}

#[test]
fn a_wrong_filter_gets_a_caret_and_a_hint() {
    for (filter, carets, message) in [
        (
            "ip && mpls.lable == 3",
            "      ^^^^^^^^^^",
            "`mpls.lable` is not a field; did you mean `mpls.label`?",
        ),
        ("mpls.label = 3", "           ^", "did you mean `==`?"),
        ("mpls.label ==", "             ^", "expected a value, but the filter ends"),
        ("mpls.label == x", "              ^", "not a number"),
        ("ip.src == ::1", "          ^^^", "not an IPv4 address"),
        ("(ip or udp", "          ^", "expected `)`"),
        ("ip udp", "   ^^^", "expected `and`"),
        (
            "mna.finding == nas-to-large",
            "               ^^^^^^^^^^^^",
            "did you mean `nas-too-large`?",
        ),
        ("igp.router == \"é\" é", "                  ^", "expected `and`"),
        ("igp.router == \"a", "              ^^", "never closed"),
    ] {
        let error = Filter::parse(filter).unwrap_err();
        assert_eq!(error.excerpt(filter), [filter, carets]);
        assert!(error.to_string().contains(message), "{error}");
    }
}
