//! sFlow version 5.

use crate::*;

fn whole(frame: &[u8]) -> Vec<u8> {
    flow_sample(1, frame, usize::MAX)
}

#[test]
fn every_sample_of_a_datagram_is_checked() {
    let counters = sflow_item(2, &[&[0; 12]]);
    let reserved = labelled(path().nas(&NasSpec::new(Hbh, [action(0)])));
    let samples = [
        whole(&sound()),
        counters,
        expanded_flow_sample(&oversized()),
        discarded_packet(&reserved),
    ];
    let mut expected = [judged(oversized()), judged(reserved)].concat();
    let mut found = judged(in_sflow(&samples));
    expected.sort();
    found.sort();
    assert_eq!((found.len(), found), (2, expected));
}

#[test]
fn a_whole_trace_is_learned_from_one_datagram() {
    let trace = traced(|routers| *routers = samples::routers());
    let datagram = in_sflow(&trace.packets.iter().map(|frame| whole(frame)).collect::<Vec<_>>());
    assert_eq!(
        verdict_with(&Capture::of([datagram]), "", oversized()),
        ["error nas-too-large at 2"]
    );
}

#[test]
fn each_sample_belongs_to_its_own_flow() {
    let with_data = |data| labelled(path().nas(&NasSpec::new(Hbh, [action(115).data(data)])));
    let changes = |second| {
        let datagram =
            in_sflow(&[whole(&with_data(0)), whole(&sound()), whole(&with_data(second))]);
        judged_with("rules.mutable-data = 'warn'", datagram)
    };
    assert_eq!(changes(0), NONE);
    assert_eq!(changes(1), ["warning mutable-data"]);
}

#[test]
fn a_short_sample_is_checked_if_it_holds_the_stack() {
    let stack_end = 14 + 4 * 7;
    for kept in 0..stack_end {
        let found = judged(in_sflow(&[whole(&sound()), flow_sample(1, &oversized(), kept)]));
        assert_eq!(found.last().unwrap(), "note truncated", "{kept}");
        assert!(!found.concat().contains("error"), "{kept}: {found:?}");
    }
    for kept in stack_end..oversized().len() {
        assert_eq!(judged(in_sflow(&[flow_sample(1, &oversized(), kept)])), [TOO_LARGE], "{kept}");
    }
}

#[test]
fn samples_that_the_snap_length_hides_are_reported() {
    let datagram = in_sflow(&[whole(&sound()), whole(&oversized())]);
    let snap_length = in_sflow(&[whole(&sound())]).len() + 6;
    assert_eq!(
        all(&Capture { snap_length, ..Capture::of([datagram]) }, LAB),
        ["1: note truncated"]
    );
}

#[test]
fn a_damaged_datagram_keeps_the_samples_before_the_damage() {
    let mut overlong = whole(&sound());
    overlong[6] = 0x7f;
    assert_eq!(
        judged(in_sflow(&[whole(&oversized()), overlong])),
        [TOO_LARGE, "warning undecoded-carrier"]
    );
}

#[test]
fn what_is_not_read_is_named() {
    assert_undecoded(in_sflow(&[flow_sample(15, &sound(), 64)]), "sFlow header protocol 15");
    assert_undecoded(
        in_udp(false, 6343, &[&[0, 0, 0, 4, 0, 0, 0, 1], &[0; 16]]),
        "sFlow version 4",
    );
    assert_eq!(judged(in_udp(false, 6343, &[b"any other program's traffic"])), NONE);
}

#[test]
fn the_limit_on_samples() {
    let lldp = sflow_item(
        1,
        &[&[0, 0, 0, 1], &[0, 0, 0, 14], &[0; 4], &[0, 0, 0, 14], &[2; 12], &[0x88, 0xcc, 0, 0]],
    );
    let datagram = |records: u32| {
        let filler =
            sflow_item(1, &[&[0; 28], &records.to_be_bytes(), &lldp.repeat(records as usize)]);
        in_sflow(&[filler, whole(&oversized())])
    };
    assert_eq!(judged(datagram(1023)), [TOO_LARGE]);
    assert_undecoded(datagram(1024), "the first 1024 samples");
}
