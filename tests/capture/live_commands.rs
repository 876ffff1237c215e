//! `lint -i` and `dump -i`, as a user runs them.

use std::process::Command;

use mnascope::capture::Reader;

use crate::live::{become_nobody, labelled, receive};
use crate::support::background::Background;
use crate::support::netns::Namespace;
use crate::support::raw_capture::drain;
use crate::support::tools::{self, Ran, Scratch, mnascope};

const FAULTS: &str = "captures/faults.pcap";

fn packets_of(file: &str) -> Vec<Vec<u8>> {
    let (frames, error) = drain(&mut Reader::open(file).unwrap());
    assert!(error.is_none());
    frames.into_iter().map(|frame| frame.data).collect()
}

impl Namespace {
    fn capturing(&self, args: &[&str]) -> Background {
        self.enter(|| Background::start(args.iter().copied())).printing("capturing on wire")
    }

    fn send(&self, packets: &[Vec<u8>]) {
        let (mut sender, _) = self.capture(None);
        packets.iter().for_each(|packet| sender.send(packet).unwrap());
    }
}

#[test]
#[ignore = "needs root and libpcap"]
fn lint_finds_on_the_wire_what_it_finds_in_the_file() {
    let [a, b] = &Namespace::pair("lint");
    let (scratch, packets) = (Scratch::new(), packets_of(FAULTS));
    let (saved, count) = (scratch.path("saved.pcapng"), packets.len().to_string());
    let lint = b.capturing(&["lint", "-i", "wire", "-c", &count, "--format=json", "-w", &saved]);
    a.send(&packets);
    let (live, filed) = (lint.finish(), mnascope(["lint", "--format=json", FAULTS]));
    assert_eq!(filed.json()["summary"]["errors"], 3);
    assert_eq!(live.expect(1), filed.expect(1).replace(FAULTS, "wire"));
    assert_eq!(packets_of(&saved), packets);
}

#[test]
#[ignore = "needs root and libpcap"]
fn ctrl_c_on_a_quiet_link_prints_the_report() {
    let [a, b] = &Namespace::pair("ctrl-c");
    let report = b.capturing(&["lint", "-i", "wire"]).interrupt().expect(0);
    assert!(report.contains("0 packets"), "{report}");

    let lint = b.capturing(&["lint", "-i", "wire"]);
    let (mut witness, _) = b.capture(None);
    for packet in packets_of(FAULTS) {
        a.send(&[packet]);
        receive(&mut witness);
    }
    let filed = mnascope(["lint", FAULTS]).expect(1);
    assert_eq!(lint.interrupt().expect(1), filed.replace(FAULTS, "wire"));
}

#[test]
#[ignore = "needs root and libpcap"]
fn dump_filters_and_counts() {
    let [a, b] = &Namespace::pair("dump");
    let dump = b.capturing(&["dump", "-i", "wire", "-f", "mpls 17", "-c", "2", "-e", "mpls.label"]);
    a.send(&[16, 17, 18, 17, 17].map(labelled));
    assert_eq!(dump.finish().expect(0), "17\n17\n");
}

#[test]
#[ignore = "needs root and libpcap"]
fn dump_prints_at_once_and_ctrl_c_leaves_a_whole_file() {
    let [a, b] = &Namespace::pair("write");
    let scratch = Scratch::new();
    let saved = scratch.path("saved.pcapng");
    let dump = b.capturing(&["dump", "-i", "wire", "-w", &saved, "-e", "mpls.label"]);
    let packets = [70_001, 70_002].map(labelled);
    a.send(&packets);
    assert_eq!(dump.printing("70002").interrupt().expect(0), "70001\n70002\n");
    assert_eq!(packets_of(&saved), packets);
}

#[test]
#[ignore = "needs root and libpcap"]
fn a_duration_ends_a_capture_on_an_interface_from_the_list() {
    let [a, _b] = &Namespace::pair("duration");
    a.ip("address add 192.0.2.1/24 dev wire");
    let list = a.enter(|| mnascope(["dump", "-D"])).expect(0);
    assert_eq!(list, a.enter(|| mnascope(["lint", "-D"])).expect(0));
    let number = list.lines().find_map(|line| line.strip_suffix(". wire (192.0.2.1)"));
    for duration in ["0.2", "duration:0.2"] {
        let dump = a.capturing(&["dump", "-i", number.expect(&list), "-a", duration]);
        assert_eq!(dump.finish().expect(0), "");
    }
}

#[track_caller]
fn assert_fails(ran: Ran, remedy: &str) {
    assert!(ran.stderr.contains(remedy) && !ran.stderr.contains("capturing on"), "{ran:?}");
    assert_eq!(ran.expect(2), "");
}

#[test]
#[ignore = "needs root and libpcap"]
fn each_mistake_has_its_remedy_and_spares_the_output() {
    let [a, _b] = &Namespace::pair("mistakes");
    let scratch = Scratch::new();
    let (old, nowhere) = (scratch.file("old.pcapng", "precious"), scratch.path("absent/new"));
    for command in ["dump", "lint"] {
        for (args, remedy) in [
            (&["-i", "absent0", "-w", &old][..], "absent0: no such interface; `mnascope dump -D`"),
            (&["-i", "99"], "99: no such interface"),
            (&["-i", "lo", "-w", &old], "ip link set"),
            (&["-i", "wire", "-f", "mpls.label == 3", "-w", &old], "display filters go after -Y"),
            (&["-i", "wire", "-w", &nowhere], "cannot create a file in its directory"),
            (&["-i", "wire", "-a", "soon"], "expected a number of seconds"),
            (&["-i", "wire", "-c", "many"], "--count"),
            (&["-i", "wire", FAULTS], "cannot be used with"),
            (&["-f", "mpls", FAULTS], "cannot be used with"),
        ] {
            let args = [command].into_iter().chain(args.iter().copied());
            assert_fails(a.enter(|| Background::start(args)).finish(), remedy);
        }
    }
    assert_eq!(std::fs::read_to_string(old).unwrap(), "precious");
}

#[test]
#[ignore = "needs root and libpcap"]
fn a_user_without_permission_learns_how_to_get_it() {
    let [a, _b] = &Namespace::pair("nobody");
    // The build directory may be closed to other users, but an open file can still be run.
    let binary = std::fs::File::open(tools::BINARY).unwrap();
    let path = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&binary));
    let ran = a.enter(|| {
        become_nobody();
        tools::run(Command::new(path).args(["dump", "-i", "wire", "-a1"]).current_dir("/"), &[])
    });
    assert_fails(ran, "setcap cap_net_raw");
}
