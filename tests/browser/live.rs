//! Pipes and interfaces.

use std::io::{PipeWriter, Write};

use crate::session::*;
use crate::synth::Capture;
use crate::tools::{BINARY, Scratch};
use crate::{FAULTS, listed, packets_of};

fn piped(args: &[&str]) -> (Session, PipeWriter) {
    let (reader, writer) = std::io::pipe().unwrap();
    (Session::start(mnascope(args).stdin(reader), LARGE), writer)
}

/// The bytes of the sample as pcap, from after frame `from` to after frame `to`.
fn part(from: usize, to: usize) -> Vec<u8> {
    let up_to = |count| Capture::of(packets_of(FAULTS).into_iter().take(count)).pcap();
    up_to(to).split_off(if from == 0 { 0 } else { up_to(from).len() })
}

#[test]
fn a_pipe_is_followed_paused_and_recorded() {
    let scratch = Scratch::new();
    let out = scratch.path("seen.pcapng");
    let (mut session, mut pipe) = piped(&["view", "-w", &out, "-"]);
    session.expect("waiting for a capture on standard input");
    assert!(!session.raw().contains("\x1b[?1049h"), "ssh may still need the terminal");

    pipe.write_all(&part(0, 6)).unwrap();
    assert!(session.expect("Frame 6: ").contains("● live"));
    session.press(" ").expect("paused");
    pipe.write_all(&part(6, 13)).unwrap();
    session.expect("13 packets");
    assert!(session.expect("✗ 1 error").contains("Frame 6: "));
    session.press(" fmna.error\r").expect("2 of 13");
    pipe.write_all(&part(13, 17)).unwrap();
    session.expect("Frame 17: ");
    assert_eq!(listed(&session.expect("6 of 17")), [7, 13, 14, 15, 16, 17]);

    session
        .press(CTRL_C)
        .wait("the end of the capture", |seen| (!seen.text().contains("● live")).then_some(()));
    assert_eq!(packets_of(&out), packets_of(FAULTS));
    session.press("q");
    assert_eq!(session.end().0.code(), Some(0));
}

#[test]
fn quitting_on_a_quiet_pipe_completes_the_recording() {
    let scratch = Scratch::new();
    let out = scratch.path("seen.pcapng");
    let (mut session, mut pipe) = piped(&["-", "-w", &out]);
    pipe.write_all(&part(0, 9)).unwrap();
    session.expect("9 packets");
    session.press("q");
    assert_eq!(session.end().0.code(), Some(0));
    assert_eq!(packets_of(&out), packets_of(FAULTS)[..9]);
}

#[test]
fn ctrl_c_ends_the_wait_for_a_silent_pipe() {
    let (mut session, _pipe) = piped(&["view", "-"]);
    session.expect("waiting for a capture");
    session.press(CTRL_C);
    assert!(!session.end().0.success());
}

#[test]
fn a_pipe_that_holds_no_capture_is_named() {
    let (session, mut pipe) = piped(&["view", "-"]);
    pipe.write_all(b"tcpdump: eth9: No such device exists\n").unwrap();
    drop(pipe);
    session.expect("standard input: not a");
}

#[test]
fn a_count_ends_the_list() {
    let session = Session::open(&["view", "-c", "8", FAULTS], LARGE);
    assert!(listed(&session.expect("✗ 1 error")).into_iter().eq(1..=8));
}

#[test]
#[ignore = "needs root, libpcap and iproute2"]
fn an_interface_is_followed() {
    // The namespace ends with the browser, and its loopback carries only these datagrams.
    let script = r#"ip link set lo up && exec "$0" view -i lo -f 'udp port 50001' -a 120"#;
    let mut session =
        Session::start(on_terminal("unshare").args(["--net", "sh", "-c", script, BINARY]), LARGE);
    session.expect("Waiting for packets");
    let (pid, send) =
        (session.child.id().to_string(), "for _ in 1 2 3; do echo >/dev/udp/127.0.0.1/50001; done");
    let sent = std::process::Command::new("nsenter")
        .args(["--net", "--target", &pid, "bash", "-c", send])
        .status();
    assert!(sent.unwrap().success());
    assert_eq!(listed(&session.expect("Frame 3: ")), [1, 2, 3]);
    session.press("s").expect("no MNA traffic");
    session.press("q");
    assert_eq!(session.end().0.code(), Some(0));
}
