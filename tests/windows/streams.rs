//! Pipes.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::tools::run;
use crate::wine::{Desk, compile};

/// A sample with its packets over and over, which fills many batches.
pub fn long_capture(desk: &Desk) -> Vec<u8> {
    let sample = desk.read("traffic.pcap");
    let (header, packets) = sample.split_at(24);
    [header, &packets.repeat(2000)].concat()
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn standard_input_and_output_carry_captures() {
    let desk = Desk::new();
    let capture = long_capture(&desk);
    for line in ["lint --config lab.toml -", "dump -e mpls.label -"] {
        assert_eq!(run(&mut desk.command(line), &capture), desk.linux_with(line, &capture));
    }
    let line = "dump faults.pcap -w -";
    desk.linux("dump faults.pcap -w expected.pcapng").expect(0);
    assert_eq!(desk.command(line).output().unwrap().stdout, desk.read("expected.pcapng"));
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn a_quiet_pipe_does_not_hold_up_the_end() {
    let desk = Desk::new();
    let mut command = desk.command("dump -e frame.number -a 3 -");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut open_end = child.stdin.take().unwrap();
    open_end.write_all(&desk.read("faults.pcap")).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stdout.lines().count()), (Some(0), 17));
}

/// Its server takes one client, so any look at the pipe before the reading would use it up.
#[test]
#[ignore = "needs Wine and MinGW"]
fn a_named_pipe_is_opened_once() {
    let desk = Desk::new();
    compile("pipe.c", &desk.folder.join("pipe.exe"));
    let name = format!(r"\\.\pipe\mnascope-{}", std::process::id());
    let mut server = desk.wine("wine");
    server.args(["pipe.exe", &name, "faults.pcap"]).stdout(Stdio::piped());
    let mut server = server.spawn().unwrap();
    BufReader::new(server.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let options = "dump -Y mna.finding -e frame.number -P -w kept.pcapng";
    let ran = desk.windows(&format!("{options} {name}"));
    server.kill().and_then(|()| server.wait()).unwrap();
    fs::remove_file(desk.folder.join("kept.pcapng")).expect(&ran.stderr);
    assert_eq!(ran, desk.linux_with(&format!("{options} -"), &desk.read("faults.pcap")));
}
