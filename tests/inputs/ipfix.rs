//! IPFIX, whose templates are state that spans packets.

use mnascope::lint::Linter;

use crate::support::tools::{Scratch, mnascope};
use crate::*;

const MISSING: &str = "warning undecoded-carrier";

fn template(id: u16) -> Vec<u8> {
    ipfix_template(id, &[(10, 4), (FRAME_SECTION, VARIABLE)])
}

fn data(id: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    let records: Vec<_> =
        frames.iter().map(|frame| [vec![0, 0, 0, 3], variable_field(frame)].concat()).collect();
    ipfix_set(id, &[&records.concat()])
}

#[test]
fn data_is_read_by_the_template_before_it() {
    let capture = Capture::of([
        in_ipfix(&[data(256, &[oversized()])]),
        in_ipfix(&[template(256)]),
        in_ipfix(&[data(256, &[sound(), oversized()])]),
        // The same id now stands for records without a packet.
        in_ipfix(&[ipfix_template(256, &[(10, 4), (82, VARIABLE)]), data(256, &[oversized()])]),
        in_ipfix(&[data(256, &[oversized()])]),
        in_ipfix(&[template(256), data(256, &[oversized()])]),
    ]);
    assert_eq!(
        all(&capture, LAB),
        [format!("1: {MISSING}"), format!("3: {TOO_LARGE}"), format!("6: {TOO_LARGE}")]
    );
    assert_undecoded(capture.packets[0].clone(), "IPFIX data without its template (256)");
}

#[test]
fn a_template_holds_for_its_exporter_and_domain_alone() {
    let message = |domain| ipfix_message(domain, &[data(256, &[oversized()])]);
    let known = Capture::of([in_ipfix(&[template(256)])]);
    let after = |packet| verdict_with(&known, LAB, packet);
    assert_eq!(after(in_udp(false, 4739, &[&message(1)])), [TOO_LARGE]);
    assert_eq!(after(in_udp(false, 4739, &[&message(2)])), [MISSING]);
    assert_eq!(after(in_udp(true, 4739, &[&message(1)])), [MISSING]);
}

/// Direct MNA traffic settles the encoding, and then templates come and go over many batches.
fn long_capture() -> Capture {
    let filler = ethernet(0x0800, &udp("10.0.0.1:9", "10.0.0.2:9", &[0; 1400]));
    let round = [
        in_ipfix(&[data(256, &[oversized()])]),
        in_ipfix(&[template(256)]),
        in_ipfix(&[data(256, &[oversized()])]),
        in_ipfix(&[ipfix_template(256, &[(10, 4), (82, VARIABLE)])]),
    ];
    let spaced = round
        .into_iter()
        .cycle()
        .take(20)
        .flat_map(|packet| [vec![filler.clone(); 200], vec![packet]].concat());
    Capture::of(vec![sound(); 64]).and(spaced)
}

#[test]
fn the_report_is_the_same_with_any_number_of_threads() {
    let bytes = long_capture().pcap();
    let single = report_of(bytes.clone(), &settings(LAB), 1);
    let counts: Vec<_> =
        single.groups.iter().map(|group| (brief(&group.finding), group.count)).collect();
    assert_eq!(counts, [(TOO_LARGE.to_owned(), 5), (MISSING.to_owned(), 1)]);
    assert_eq!(single.summary.checked, 64 + 5);
    for threads in 2..=4 {
        assert_eq!(report_of(bytes.clone(), &settings(LAB), threads), single);
    }
}

#[test]
fn fields_and_filters_know_the_templates_too() {
    let scratch = Scratch::new();
    let file = scratch.file("export.pcap", long_capture().pcap());
    let selected = mnascope(["dump", "-Y", "cflow && mpls", "-e", "mna.nas.nasl", &file]).expect(0);
    assert_eq!(selected, "2\n".repeat(5));
    let linted = mnascope(["lint", "-Y", "cflow && mpls", "--format", "json", &file]).json();
    assert_eq!(linted["summary"]["mna_packets"], 5);
}

#[test]
fn templates_carry_over_to_the_next_file() {
    let mut linter = Linter::new(settings(LAB));
    for sets in [vec![template(256)], vec![data(256, &[oversized()])]] {
        let bytes = std::io::Cursor::new(Capture::of([in_ipfix(&sets)]).pcap());
        linter.read("part", &mut mnascope::capture::Reader::new("part", bytes).unwrap()).unwrap();
    }
    let groups = linter.finish().unwrap().groups;
    assert_eq!(groups.iter().map(|group| brief(&group.finding)).collect::<Vec<_>>(), [TOO_LARGE]);
}

#[test]
fn every_form_of_section_is_read() {
    let frame = oversized();
    let size = (frame.len() as u16).to_be_bytes();
    let padded = [frame.clone(), vec![0; 300 - frame.len()]].concat();
    let record = |fields: &[(u16, u16)], parts: &[&[u8]]| {
        judged(in_ipfix(&[ipfix_template(300, fields), ipfix_set(300, parts)]))
    };
    assert_eq!(record(&[(FRAME_SECTION, 300), (410, 2)], &[&padded, &size]), [TOO_LARGE]);
    assert_eq!(record(&[(FRAME_SECTION, VARIABLE)], &[&variable_field(&padded)]), [TOO_LARGE]);
    assert_eq!(record(&[(104, 300)], &[&padded]), [TOO_LARGE]);
    assert_eq!(record(&[(316, VARIABLE)], &[&variable_field(&frame[14..42])]), [TOO_LARGE]);
    assert_eq!(
        record(&[(313, VARIABLE)], &[&variable_field(&ip_packet(false, 137, &frame[14..]))]),
        [TOO_LARGE]
    );
    assert_eq!(
        record(&[(409, 1), (FRAME_SECTION, VARIABLE)], &[&[14], &variable_field(&frame[14..])]),
        [MISSING]
    );
    // The zeros after a section that was cut are no entries.
    let cut = [&frame[..34], &[0; 30]].concat();
    assert_eq!(
        record(&[(FRAME_SECTION, 64), (410, 1)], &[&cut, &[34]]),
        ["warning unchecked", "note truncated"]
    );
    // An enterprise's element 315 is something else, and an options template has a scope.
    let options =
        ipfix_set(3, &[&[1, 44, 0, 2, 0, 1, 0x81, 59, 0, 2, 0, 0, 0, 9, 1, 59, 0xff, 0xff, 0, 0]]);
    assert_eq!(
        judged(in_ipfix(&[options, ipfix_set(300, &[&[7, 7], &variable_field(&frame), &[0]])])),
        [TOO_LARGE]
    );
}

#[test]
fn every_message_of_a_datagram_is_read() {
    let messages = |domain| {
        let second = ipfix_message(domain, &[data(256, &[oversized()])]);
        judged(in_udp(false, 4739, &[&ipfix_message(1, &[template(256)]), &second]))
    };
    assert_eq!(messages(1), [TOO_LARGE]);
    assert_eq!(messages(2), [MISSING]);
}

#[test]
fn a_collectors_port_takes_either_kind_of_sample() {
    const HEADERS: usize = 14 + 20 + 8;
    let ipfix = ipfix_message(1, &[template(256), data(256, &[oversized()])]);
    let sflow = in_sflow(&[flow_sample(1, &oversized(), usize::MAX)]);
    for port in [2055, 2056, 4739, 6343, 6344, 9995, 9996] {
        for datagram in [&ipfix, &sflow[HEADERS..]] {
            assert_eq!(judged(in_udp(false, port, &[datagram])), [TOO_LARGE], "{port}");
        }
    }
}

#[test]
fn a_damaged_message_is_named_and_netflow_is_not() {
    let mut overlong = data(256, &[sound()]);
    overlong[8] = 250;
    assert_undecoded(in_ipfix(&[template(256), overlong]), "an IPFIX message is malformed");
    assert_eq!(judged(in_udp(false, 2055, &[&[0, 5, 0, 1], &[0; 68]])), NONE);
}

#[test]
fn the_limit_on_fields() {
    let message = |others: usize| {
        let fields = [vec![(4, 1); others], vec![(FRAME_SECTION, VARIABLE)]].concat();
        in_ipfix(&[
            ipfix_template(256, &fields),
            ipfix_set(256, &[&vec![0; others], &variable_field(&oversized())]),
        ])
    };
    assert_eq!(judged(message(255)), [TOO_LARGE]);
    assert_eq!(judged(message(256)), [MISSING]);
}

#[test]
fn the_limit_on_templates() {
    let others = |count: u16| {
        let sets: Vec<_> = (0..count).map(|at| ipfix_template(1000 + at, &[(10, 4)])).collect();
        Capture::of(sets.chunks(4096).map(in_ipfix))
    };
    let used = || in_ipfix(&[data(256, &[oversized()])]);
    let full = others(16_383).and([in_ipfix(&[template(256)]), in_ipfix(&[template(256)])]);
    assert_eq!(verdict_with(&full, LAB, used()), [TOO_LARGE]);
    assert_eq!(
        verdict_with(&others(16_384).and([in_ipfix(&[template(256)])]), LAB, used()),
        [MISSING]
    );
    // A definition that cannot be kept still ends the one before it.
    let changed = full.and([in_ipfix(&[ipfix_template(256, &[(FRAME_SECTION, VARIABLE)])])]);
    assert_eq!(verdict_with(&changed, LAB, used()), [MISSING]);
}
