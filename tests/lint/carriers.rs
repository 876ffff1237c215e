//! The same packets give the same findings, however they were captured.

use mnascope::capture::LinkType;
use mnascope::config;
use mnascope::lint::Report;

use crate::harness::igp::{Advert, IGPS};
use crate::harness::*;

/// All of a report but the byte ranges, which move with the carrier.
fn essence(mut report: Report) -> Report {
    report.groups.iter_mut().for_each(|group| group.finding.range = None);
    report
}

#[test]
fn every_carrier_gives_the_same_findings() {
    let capture = samples::faults().and(samples::post_stack().packets.split_off(6));
    let expected = essence(report(&capture, ""));
    assert_eq!(expected.summary.errors, 4);
    for (name, wrapped) in carriers(&capture) {
        for bytes in [wrapped.pcap(), wrapped.pcapng()] {
            assert_eq!(essence(report_of(bytes, &settings(""), 1)), expected, "{name}");
        }
    }
}

#[test]
fn cut_to_any_snap_length_a_conforming_capture_gives_no_error() {
    let conforming = samples::healthy().and(samples::post_stack().packets[6..9].to_vec());
    let with_igps = conforming.clone().and(IGPS.map(|encode| encode(&Advert::new(9))));
    let cuts = |capture: &Capture| -> Vec<_> {
        let longest = capture.packets.iter().map(Vec::len).max().unwrap();
        (1..=longest)
            .map(|snap_length| Capture { snap_length, ..capture.clone() }.pcapng())
            .collect()
    };
    for (snap_length, bytes) in (1..).zip(cuts(&with_igps)) {
        let report = report_of(bytes, &settings(""), 1);
        assert!(!has_error(&report), "cut to {snap_length}: {report:?}");
    }
    // A carrier's cuts are the sections of one capture, which is much faster.
    for (name, capture) in carriers(&conforming) {
        let report = report_of(cuts(&capture).concat(), &settings(""), 1);
        assert!(!has_error(&report), "{name}: {report:?}");
    }
}

#[test]
fn a_packet_that_a_mirror_or_fragmentation_cut_gives_no_error() {
    let start = &labelled(path().nas(&sized(Hbh, 9)))[..40];
    let mirrored = in_ip(
        false,
        47,
        &[&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10, 0, 0x04, 1, 0, 0, 0, 0], start],
    );
    let mut first_fragment = in_ip(false, 137, &[&start[14..]]);
    first_fragment[20] = 0x20;
    let shortened =
        in_udp(true, 6635, &[&labelled(path().nas(&sized(Hbh, 9)))[14..]])[..90].to_vec();
    for packet in [mirrored, first_fragment, shortened] {
        assert_eq!(all(&Capture::of([packet]), ""), ["1: warning unchecked", "1: note truncated"]);
    }
}

#[test]
fn a_guess_causes_no_error() {
    let unterminated = ethernet(0x8847, &[0, 1, 0, 64]);
    let pseudowire = Capture::of([ethernet(
        0x8847,
        &[stack().label(100).encode().unwrap(), unterminated].concat(),
    )]);
    assert_eq!(all(&pseudowire, ""), ["1: warning stack-unterminated"]);
    assert_eq!(all(&pseudowire, "payloads.100 = 'ethernet'"), ["1: error stack-unterminated"]);
    assert_eq!(all(&pseudowire, "payloads.100 = 'data'"), NONE);
}

#[test]
fn is_is_is_learned_under_every_link_type() {
    let frame = Advert::new(9).isis();
    let nodes = |capture: &Capture| config::export(&analyse(capture, "").survey());
    let expected = nodes(&Capture::of([frame.clone()]));
    assert_ne!(expected, nodes(&Capture::of([])));
    for (name, capture) in is_is_carriers(&frame) {
        assert_eq!(nodes(&capture), expected, "{name}");
    }
}

#[test]
fn unknown_link_type() {
    let wireless = Capture { link: LinkType(105), ..samples::faults() };
    let report = report(&wireless, "");
    assert_eq!(
        (brief(&report.groups[0].finding).as_str(), report.groups[0].count),
        ("warning unknown-link-type", 17)
    );
    assert!(report.groups[0].finding.message.contains("IEEE802_11 (105)"));
}

#[test]
fn packets_dropped() {
    let with_drops = |dropped: u64| {
        // An interface statistics block with the isb_ifdrop option.
        let words = [5, 40, 0, 0, 0, 8 << 16 | 5, dropped as u32, 0, 0, 40_u32];
        report_of(
            [samples::healthy().pcapng(), words.map(u32::to_le_bytes).concat()].concat(),
            &settings("service_labels = [[900000, 999999]]"),
            1,
        )
    };
    assert_eq!(with_drops(0).groups, []);
    let report = with_drops(1);
    assert_eq!(
        (brief(&report.groups[0].finding).as_str(), report.summary.dropped),
        ("warning packets-dropped", 1)
    );
}

#[test]
fn a_cut_does_not_make_an_offset_point_at_another_header() {
    let at = |scope, offset| NasSpec::new(scope, [action(2), action(6).data(offset)]).with_psmh();
    let packet = labelled_with(
        path().nas(&at(Hbh, 5)).nas(&at(I2e, 0)),
        &[psmh(115, 4), psmh(115, 1)].concat(),
    );
    let toml = config::export(
        &analyse(&traced(|routers| routers[1].post_stack = Some((1, 255))), "").survey(),
    );
    for snap_length in 1..=packet.len() {
        assert!(
            !has_error(&report(&Capture { snap_length, ..Capture::of([packet.clone()]) }, &toml)),
            "{snap_length}"
        );
    }
}
