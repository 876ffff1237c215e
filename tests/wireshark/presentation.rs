//! Byte ranges, the Info column, filters, expert info and colours.

use crate::synth::{Capture, action, labelled_with, psmh, stack};
use crate::user::{PLUGIN_SOURCE, User};
use mnascope::wire::mpls::NasSpec;
use mnascope::wire::mpls::Scope::Hbh;

/// The offset and length of each occurrence of a field.
fn places(pdml: &str, field: &str) -> Vec<(usize, usize)> {
    let number = |line: &str, attribute: &str| {
        let (_, rest) = line.split_once(&format!(" {attribute}=\"")).unwrap();
        rest.split('"').next().unwrap().parse().unwrap()
    };
    let lines = pdml.lines().filter(|line| line.contains(&format!(" name=\"{field}\"")));
    lines.map(|line| (number(line, "pos"), number(line, "size"))).collect()
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn items_are_tied_to_their_bytes() {
    let nas = NasSpec::new(Hbh, [action(2), action(115).ancillary([5])]).with_psmh();
    let frame = labelled_with(stack().label(16001).nas(&nas), &psmh(116, 2));
    let user = User::with_plugin();
    let file = user.file("one.pcap", Capture::of([frame]).pcap());
    let pdml = user.tshark(&file, &["-T", "pdml"]).expect(0);
    // Ethernet takes 14 bytes, and each entry and PSMH word 4.
    assert_eq!(places(&pdml, "mpls.label"), [(14, 3), (18, 3)]);
    assert_eq!(places(&pdml, "mna.nas"), [(18, 16)]);
    assert_eq!(places(&pdml, "mna.action"), [(22, 4), (26, 8)]);
    assert_eq!(places(&pdml, "mna.ad"), [(30, 4)]);
    assert_eq!(places(&pdml, "mna.psmh"), [(34, 12)]);
    assert_eq!(places(&pdml, "mna.psmh.ad"), [(42, 4)]);
    assert_eq!(places(&pdml, "ip"), [(46, 20)]);

    // The response follows Ethernet, IP, UDP, 32 bytes of echo header and 36 of downstream mapping.
    let file = user.copy("captures/faults.pcap");
    let pdml = user.tshark(&file, &["-T", "pdml", "-Y", "frame.number == 2"]).expect(0);
    assert_eq!(places(&pdml, "mna.cap"), [(110, 68)]);
    assert_eq!(places(&pdml, "mna.cap.rld"), [(118, 1)]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn the_info_column_leads_with_the_broken_rules_and_the_actions() {
    let user = User::with_plugin();
    let lines = user.tshark(&user.copy("captures/faults.pcap"), &[]).expect(0);
    let lines: Vec<_> = lines.lines().collect();
    assert!(lines[0].ends_with(" MNA query | MPLS Echo Request"), "{lines:?}");
    assert!(lines[1].ends_with(" MNA capabilities | MPLS Echo Reply"), "{lines:?}");
    let faulty = " error[nas-too-large] | MPLS 16001 16002 16003 HBH(3,115+1) | 50000 ";
    assert!(lines[6].contains(faulty), "{lines:?}");
    let marked = (1..).zip(&lines).filter(|(_, line)| line.contains("error["));
    assert_eq!(marked.map(|(number, _)| number).collect::<Vec<_>>(), [7, 13, 14, 15, 16, 17]);
    let unchecked = user.tshark(&user.copy("captures/traffic.pcap"), &["-c1"]).expect(0);
    assert!(unchecked.contains(" warning[unchecked] | MPLS 16001 "), "{unchecked}");
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn filters_work_on_a_tree_that_is_not_shown() {
    let user = User::with_plugin();
    let file = user.copy("captures/faults.pcap");
    for (filter, expected) in [
        ("mna.nas.scope == \"Select\"", "10 16"),
        ("mna.finding == \"rld-exceeded\"", "16"),
        ("mna.cap.mld_nas.hbh < 4", "4"),
        ("mna.lint.advertised_in == 2", "16"),
        ("mna.expert.error.opcode-unsupported && mpls.label == 4", "14"),
        ("mpls && !mna", "8"),
    ] {
        let lines = user.tshark(&file, &["-Y", filter]).expect(0);
        let numbers: Vec<_> =
            lines.lines().flat_map(|line| line.split_whitespace().next()).collect();
        assert_eq!(numbers.join(" "), expected, "{filter}");
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn findings_are_expert_info_of_their_severity() {
    let user = User::with_plugin();
    for (file, section, words) in [
        (
            "captures/faults.pcap",
            "Errors (6)",
            "error[rld-exceeded]: HBH sub-stack ends at entry 13",
        ),
        ("captures/traffic.pcap", "Warns (10)", "warning[unchecked]"),
        ("captures/draft-07.pcap", "Notes (8)", "reading sub-stacks as draft-07"),
    ] {
        let report = user.tshark(&user.copy(file), &["-2", "-q", "-z", "expert"]).expect(0);
        let (_, listed) = report.split_once(section).unwrap_or_else(|| panic!("{report}"));
        assert!(listed.split("\n\n").next().unwrap().contains(words), "{report}");
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn the_colouring_rules_match() {
    let user = User::with_plugin();
    let rules = std::fs::read(format!("{PLUGIN_SOURCE}/colorfilters")).unwrap();
    user.file(".config/wireshark/colorfilters", rules);
    let colours = |file| user.fields(&user.copy(file), &["--color"], &["frame.coloring_rule.name"]);
    assert_eq!(colours("captures/faults.pcap")[6..9], ["MNA error", "", "MNA"]);
    assert_eq!(colours("captures/traffic.pcap")[0], "MNA warning");
}
