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
        ("count(mna.nas) == 2", &[10, 11, 16]),
        ("mna.nas.scope#1 == Select", &[10, 16]),
        ("mna.nas.scope#2 == HBH", &[10, 16]),
        ("mna.nas.scope#-1 != HBH", &[11]),
        ("mna.finding matches \"^(RLD|opcode)-\"", &[14, 16]),
        ("mna.finding[-8:] == \"exceeded\" && len(mna.finding) == 12", &[16]),
        ("mna.finding[12]", &[7, 13, 14, 15, 17]),
        ("_ws.col.Info contains \"error[rld\"", &[16]),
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
        ("eth.src[0:3 == 1", "       ^", "never closed"),
        ("eth.src[3-1]", "       ^^^^^", "not a range"),
        ("mpls.label[0]", "          ^^^", "cannot be sliced"),
        ("ip.src#0", "       ^", "counting from 1"),
        ("len(mpls.label) > 1", "^^^", "cannot take mpls.label"),
        ("max(mpls.label) > 1", "^^^", "not a function"),
        ("count(ip) == ip.src", "             ^^^^^^", "different kinds"),
        ("mpls.label ~ \"1\"", "           ^", "needs text or bytes"),
        ("frame ~ \"(a\"", "        ^^^^", "bad regular expression: unclosed group"),
        ("frame ~ \"a{999}{999}\"", "        ^^^^^^^^^^^^^", "size limit"),
        ("frame.time_delta_displayed", "^^^^^^^^^^^^^^^^^^^^^^^^^^", "use `frame.time_delta`"),
    ] {
        let error = Filter::parse(filter).unwrap_err();
        assert_eq!(error.excerpt(filter), [filter, carets]);
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn each_limit_of_a_filter_holds_at_its_value() {
    let patterns = |count| vec![r#"frame ~ "a""#; count].join("||");
    let ranges = |count| format!("frame[{}]", vec!["0:"; count].join(","));
    let calls = |count| "string(".repeat(count) + "ip.ttl" + &")".repeat(count);
    for (at_limit, past_it) in
        [(patterns(64), patterns(65)), (ranges(64), ranges(65)), (calls(128), calls(129))]
    {
        selected(&at_limit);
        assert!(Filter::parse(&past_it).is_err(), "{past_it}");
    }
}

#[test]
fn a_slice_beyond_its_value_has_none() {
    for range in ["6", "-7", "5:2", "0-6", "6:", "0,9", "4--4", "4294967295:4294967295"] {
        assert!(selected(&format!("eth.src[{range}]")).is_empty(), "{range}");
    }
}
