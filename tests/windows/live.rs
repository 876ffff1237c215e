//! Live capture, with a stand-in for Npcap.

use std::fs;

use crate::tools::run;
use crate::wine::{Desk, compile, drive};

#[test]
#[ignore = "needs Wine, MinGW and libpcap's headers"]
fn npcap_is_loaded_if_it_is_there() {
    let desk = Desk::new();
    let folder = drive().join("windows/system32/Npcap");
    let _ = fs::remove_dir_all(&folder);
    // One in the working directory is not trusted.
    compile("wpcap.c", &desk.folder.join("Npcap/wpcap.dll"));
    let missing = desk.windows("dump -i 1");
    assert!(missing.status == 2 && missing.stderr.contains("needs Npcap"), "{missing:?}");

    compile("wpcap.c", &folder.join("wpcap.dll"));
    let listed = desk.windows("dump -D").expect(0);
    assert_eq!(listed, "1. \\Device\\NPF_{1} (Ethernet, 192.0.2.1, 2001:db8::1)\n");

    let live = |line: &str| run(desk.command(line).env("REPLAY", "faults.pcap"), &[]);
    let fields = "dump -e frame.time_epoch -e frame.len -e mpls.label";
    let captured = live(&format!("{fields} -i 1 -f mpls -a 1"));
    assert!(captured.stderr.contains("dropped 2 packets"), "{captured:?}");
    assert_eq!(captured.expect(0), desk.linux(&format!("{fields} faults.pcap")).expect(0));
    assert!(live("dump -i eth0").stderr.contains("no such interface"));
}
