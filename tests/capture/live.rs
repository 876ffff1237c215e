//! Live capture, on a veth pair between two network namespaces that each test makes and removes.
#![allow(unsafe_code, reason = "the standard library has no per-thread user")]

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use mnascope::capture::{Batch, ErrorKind, LinkType, Live, Source, interfaces};

use crate::support::netns::Namespace;
use crate::support::raw_capture::drain;

impl Namespace {
    pub fn capture(&self, filter: Option<&str>) -> (Live, Arc<AtomicBool>) {
        let stop = Arc::new(AtomicBool::new(false));
        (self.enter(|| Live::open("wire", filter, Arc::clone(&stop))).unwrap(), stop)
    }
}

/// Takes root away from this thread, and from the processes that it starts.
pub fn become_nobody() {
    // SAFETY: it takes integers. Unlike libc's wrapper, it changes only this thread's user.
    assert_eq!(unsafe { libc::syscall(libc::SYS_setresuid, 65534, 65534, 65534) }, 0);
}

pub fn labelled(label: u32) -> Vec<u8> {
    [&[2; 12][..], &[0x88, 0x47], &(label << 12 | 0x140).to_be_bytes(), &[0; 46]].concat()
}

/// Waits for a batch, which must hold one frame.
pub fn receive(live: &mut Live) -> Vec<u8> {
    let mut batch = Batch::default();
    assert!(live.fill_within(&mut batch, Duration::from_secs(60)).unwrap());
    assert_eq!(batch.len(), 1);
    batch.frame(0).data.to_vec()
}

#[test]
#[ignore = "needs root and libpcap"]
fn packets_from_before_the_stop_are_delivered() {
    let [a, b] = &Namespace::pair("deliver");
    let ((mut sender, _), (mut receiver, stop)) = (a.capture(None), b.capture(None));
    assert_eq!(receiver.link_type(), LinkType::ETHERNET);
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let start = now();
    (1..=2000).for_each(|label| sender.send(&labelled(label)).unwrap());
    stop.store(true, Ordering::Relaxed);
    let (frames, error) = drain(&mut receiver);
    assert!(error.is_none());
    assert_eq!((frames.len(), receiver.dropped()), (2000, 0));
    for (frame, label) in frames.into_iter().zip(1u32..) {
        assert_eq!((frame.number, frame.length, frame.data), (label.into(), 64, labelled(label)));
        let seconds = frame.time.split('.').next().unwrap().parse().unwrap();
        assert!((start..=now()).contains(&seconds));
    }
}

#[test]
#[ignore = "needs root and libpcap"]
fn a_quiet_link_times_out_and_stops() {
    let [a, _b] = &Namespace::pair("quiet");
    let (mut live, stop) = a.capture(None);
    let mut batch = Batch::default();
    assert!(live.fill_within(&mut batch, Duration::from_millis(30)).unwrap() && batch.is_empty());
    let waiting = thread::spawn(move || live.fill(&mut batch));
    thread::sleep(Duration::from_millis(50));
    stop.store(true, Ordering::Relaxed);
    assert!(!waiting.join().unwrap().unwrap());
}

#[test]
#[ignore = "needs root and libpcap"]
fn the_filter_and_direction_select_packets() {
    let [a, b] = &Namespace::pair("select");
    let (mut receiver, _) = b.capture(Some("mpls 16"));
    receiver.inbound_only().unwrap();
    b.capture(None).0.send(&[labelled(16), vec![0xff]].concat()).unwrap();
    let (mut sender, _) = a.capture(None);
    sender.send(&labelled(17)).unwrap();
    sender.send(&labelled(16)).unwrap();
    assert_eq!(receive(&mut receiver), labelled(16));
    assert!(sender.send(&[0; 3000]).unwrap_err().to_string().starts_with("wire: cannot send"));
}

#[test]
#[ignore = "needs root and libpcap"]
fn packets_are_cut_only_past_the_snap_length() {
    let [a, b] = &Namespace::pair("snap");
    [a, b].iter().for_each(|side| _ = side.ip("link set wire mtu 20000"));
    let ((mut sender, _), (mut receiver, _)) = (a.capture(None), b.capture(None));
    for length in [16_000, 16_001] {
        let mut frame = labelled(16);
        frame.resize(length, 0);
        sender.send(&frame).unwrap();
        assert_eq!(receive(&mut receiver).len(), 16_000);
    }
}

#[test]
#[ignore = "needs root and libpcap"]
fn an_overflow_is_counted() {
    let [a, b] = &Namespace::pair("overflow");
    let ((mut sender, _), (mut receiver, stop)) = (a.capture(None), b.capture(None));
    let frame = labelled(16);
    (0..60_000).for_each(|_| sender.send(&frame).unwrap());
    stop.store(true, Ordering::Relaxed);
    let received = drain(&mut receiver).0.len() as u64;
    assert!(receiver.dropped() > 0);
    assert_eq!(received + receiver.dropped(), 60_000);
}

#[test]
#[ignore = "needs root and libpcap"]
fn a_vanished_interface_is_an_error() {
    let [a, _] = &Namespace::pair("vanish");
    let (mut live, _) = a.capture(None);
    a.ip("link delete wire");
    assert_eq!(drain(&mut live).1.unwrap().kind(), ErrorKind::Interface);
}

#[test]
#[ignore = "needs root and libpcap"]
fn each_refusal_has_its_remedy() {
    let [a, _] = &Namespace::pair("refuse");
    let open = |name, filter| Live::open(name, filter, Arc::default()).unwrap_err();
    let as_nobody = || {
        become_nobody();
        open("wire", None)
    };
    for (error, kind, remedy) in [
        (a.enter(|| open("absent0", None)), ErrorKind::NoSuchInterface, "-D"),
        (a.enter(|| open("wire", Some("mpls.label == 3"))), ErrorKind::BadFilter, "pcap-filter"),
        (a.enter(|| open("lo", None)), ErrorKind::Interface, "ip link set"),
        (a.enter(as_nobody), ErrorKind::NoPermission, "setcap"),
    ] {
        assert_eq!(error.kind(), kind, "{error}");
        assert!(error.to_string().contains(remedy), "{error}");
    }
}

#[test]
#[ignore = "needs root and libpcap"]
fn interfaces_are_listed_with_addresses() {
    let [a, _] = &Namespace::pair("list");
    let addresses = ["192.0.2.1", "2001:db8::1"];
    addresses.iter().for_each(|address| _ = a.ip(&format!("address add {address} dev wire")));
    let found = a.enter(interfaces).unwrap();
    let named = |name| found.iter().find(|interface| interface.name == name).unwrap();
    assert_eq!(named("wire").addresses, addresses.map(|text| text.parse::<IpAddr>().unwrap()));
    assert!(named("wire").up && !named("wire").loopback);
    assert!(named("lo").loopback && !named("lo").up);
}
