//! A responder under load. Refusals are tested in `namespaces`, where nothing can get out.

use std::time::Instant;

use crate::background::Background;
use crate::peer::{Peer, codes, fec, full_request, labelled, query, request, stack};
use crate::site::Site;

/// A number from a responder's last line.
pub fn counted(stderr: &str, what: &str) -> usize {
    let mut columns = stderr.lines().last().unwrap().trim_start_matches("note: ").split(", ");
    columns.find_map(|it| it.strip_suffix(what)).unwrap().trim().replace(',', "").parse().unwrap()
}

#[test]
fn replies_are_limited_to_the_rate() {
    let site = Site::new();
    let (responder, start) = (site.transit(1, "--rate 5"), Instant::now());
    let (peer, next) = (Peer::at(site.address(100), 0), Peer::at(site.address(2), 6635));
    (0..60).for_each(|sequence| peer.tell(site.endpoint(1), &full_request(sequence)));
    // Once this is forwarded, all before it has been dealt with.
    let marker = labelled(&stack(&[16001, 16002], 9), peer.address(), &full_request(60));
    peer.send(site.endpoint(1), &marker);
    next.receive();
    let (replies, most) = (peer.drain(), 5.0 + 5.0 * start.elapsed().as_secs_f64());
    assert!(replies >= 5 && replies as f64 <= most, "{replies} replies");
    assert_eq!(counted(&responder.interrupt().stderr, "over the rate limit"), 60 - replies);
}

/// The memory that is the process's own, in KiB.
fn memory(process: &Background) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", process.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).unwrap();
    line.trim().trim_end_matches(" kB").parse().unwrap()
}

/// A datagram that is broken in one of six ways. None names another reply address than `sink`'s.
fn malformed(number: usize, sink: &Peer) -> Vec<u8> {
    let wrap = |message: &[u8]| labelled(&stack(&[16001], 1), sink.address(), message);
    let (variant, mut message) = (number / 6, full_request(0));
    message[8..16].copy_from_slice(&(number as u64).to_be_bytes());
    let noise = (0..variant % 300).map(|at| (((number + at) * 2_654_435_761) >> 13) as u8);
    match number % 6 {
        0 => noise.collect(),
        1 => wrap(&message)[..variant % 40].to_vec(),
        2 => wrap(&message[..variant % 44]),
        3 => wrap(&[message, vec![0, 3, 0xff, 0xff], noise.collect()].concat()),
        4 => wrap(&request(0, &[fec(), query(0)[..2].to_vec(), vec![0, 1, 0, 0, 0, 0]])),
        _ => [0, 0, 0x40, 1].repeat(variant % 200),
    }
}

#[test]
fn after_100_000_malformed_datagrams_it_answers_and_has_not_grown() {
    // Few enough for the socket's buffer, so that the responder sees every one.
    const BURST: usize = 50;
    let site = Site::new();
    let responder = site.egress(1, "--rate 1000000");
    let (peer, sink) = (Peer::at(site.address(100), 0), Peer::at(site.address(101), 0));
    let flood = |numbers: std::ops::Range<usize>| {
        for number in numbers {
            sink.send(site.endpoint(1), &malformed(number, &sink));
            if (number + 1) % BURST == 0 {
                assert_eq!(codes(&peer.ask(site.endpoint(1), &full_request(1))), [3, 1]);
            }
        }
        memory(&responder)
    };
    let (before, after) = (flood(0..2000), flood(2000..102_000));
    println!("{before} KiB before, {after} KiB after");
    assert!(after <= before + 16, "from {before} KiB to {after} KiB");
    assert_eq!(codes(&sink.receive().0), [1, 0]);
    let stderr = responder.interrupt().stderr;
    let seen = counted(&stderr, "answered") + counted(&stderr, "dropped");
    assert_eq!(seen, 102_000 + 102_000 / BURST);
}
