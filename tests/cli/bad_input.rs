//! Bad input gets a clear error and loses nothing.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use mnascope::wire::mpls::Scope;

use crate::synth::traffic::Traffic;
use crate::synth::*;
use crate::tools::{BINARY, Ran, Scratch, command, mnascope, run};

const READERS: [&[&str]; 5] =
    [&["lint"], &["caps"], &["dump"], &["stats"], &["explain", "--frame", "7"]];

#[track_caller]
fn assert_refused(ran: &Ran, words: &[&str]) {
    assert!(ran.status == 2 && words.iter().all(|word| ran.stderr.contains(word)), "{ran:?}");
}

/// Runs the binary under a shell's limits or redirections.
fn in_shell(script: &str, args: &[&str]) -> Ran {
    run(Command::new("sh").args(["-c", script, BINARY]).args(args), &[])
}

#[test]
fn what_is_no_capture_is_refused_by_every_command() {
    let scratch = Scratch::new();
    let files = [
        scratch.path("missing"),
        scratch.file("empty", ""),
        scratch.file("text", "this is not a capture file at all"),
        scratch.path(""),
    ];
    for (args, file) in READERS.iter().flat_map(|args| files.iter().map(move |file| (args, file))) {
        let ran = mnascope([args, &[file.as_str()][..]].concat());
        assert_refused(&ran, &[file]);
        assert_eq!(ran.stdout, "");
    }
}

#[test]
fn a_cut_off_file_keeps_what_came_before() {
    let (scratch, bytes) = (Scratch::new(), samples::faults().pcap());
    let file = scratch.file("cut.pcap", &bytes[..bytes.len() - 9]);
    for args in READERS {
        let ran = mnascope([args, &[file.as_str()][..]].concat());
        assert_refused(&ran, &[&file, "offset"]);
        assert!(ran.stdout.contains("192.0.2.2") && ran.stderr.lines().count() == 1, "{ran:?}");
    }
    let report = mnascope(["lint", "--format", "json", &file]).json();
    assert!(
        report["summary"]["packets"] == 16 && report["failures"].as_array().unwrap().len() == 1
    );
}

#[test]
fn programs_get_a_report_even_if_no_packet_was_read() {
    let (scratch, sample) = (Scratch::new(), samples::faults());
    let (cut, cut_header) =
        (scratch.file("cut", &sample.pcap()[..30]), scratch.file("head", &sample.pcapng()[..9]));
    for (args, cause) in [
        (&[&*cut][..], "cut off"),
        (&[&cut_header], "cut off"),
        (&["-"], "standard input"),
        (&["absent.pcap"], "absent.pcap"),
        (&["--config", "absent.toml", "captures/faults.pcap"], "absent.toml"),
        (&["-Y", "mpsl", "captures/faults.pcap"], "mpsl"),
        (&["-w", "/no/such/folder", "captures/faults.pcap"], "/no/such"),
    ] {
        let lint = |format| {
            let ran = mnascope([&["lint", "--format", format], args].concat());
            assert_refused(&ran, &[cause]);
            ran
        };
        assert!(lint("json").json()["failures"][0].as_str().unwrap().contains(cause));
        assert_eq!(lint("sarif").json()["runs"][0]["invocations"][0]["executionSuccessful"], false);
        let junit = lint("junit").stdout;
        assert!(junit.contains("<error message=") && junit.ends_with("</testsuites>\n"), "{junit}");
        assert!(lint("github").stdout.contains("::error title=mnascope::"));
        assert_eq!(lint("text").stdout, "");
    }
    for tool in ["caps", "stats"] {
        let ran = mnascope([tool, "--format", "json", &cut]);
        assert!(ran.status == 2 && ran.json()["version"] == 1);
    }
}

#[test]
fn one_bad_file_does_not_hide_the_others() {
    let ran = mnascope(["lint", "no-such-file", "captures/faults.pcap"]);
    assert_refused(&ran, &["no-such-file"]);
    assert!(ran.stdout.ends_with("3 errors, 0 warnings in what could be read\n"));
}

#[test]
fn a_capture_without_mna_passes_and_says_so() {
    let ran = run(&mut command(["lint", "-"]), &Capture::of([]).pcap());
    assert!(ran.expect(0).contains("note[no-mna-traffic]"));
}

#[test]
fn mistakes_on_the_command_line_are_named() {
    let scratch = Scratch::new();
    let config = scratch.file("bad.toml", "[nodes.R1]\nrdl = 3");
    for (args, words) in [
        (&["lint", "--config", &config][..], &[&*config, "line 2", "`rld`"][..]),
        (&["lint", "--config", "absent.toml"], &["absent.toml"]),
        (&["lint", "--deny", "uncheked"], &["`unchecked`"]),
        (&["dump", "-e", "mna.opcdoe"], &["`mna.opcode`"]),
        (&["dump", "-Y", "ip and mpsl"], &["`mpls`", "\n  ip and mpsl\n         ^^^^\n"]),
        (&["explain", "--frame", "18"], &["no frame 18", "17 frames"]),
    ] {
        assert_refused(&mnascope([args, &["captures/faults.pcap"]].concat()), words);
    }
}

#[test]
fn an_unknown_link_type_is_named_by_every_command() {
    let wireless = Capture { link: mnascope::capture::LinkType(105), ..samples::faults() }.pcap();
    for args in READERS {
        let ran = run(&mut command([args, &["-"]].concat()), &wireless);
        assert!((ran.stdout + &ran.stderr).contains("IEEE802_11 (105)"), "{args:?}");
    }
}

#[test]
fn a_capture_is_never_saved_over_its_input() {
    let (scratch, bytes) = (Scratch::new(), samples::faults().pcap());
    let (file, link) = (scratch.file("in.pcap", &bytes), scratch.path("link.pcap"));
    std::os::unix::fs::symlink(&file, &link).unwrap();
    for tool in ["dump", "lint"] {
        assert_refused(&mnascope([tool, &file, "-w", &link]), &["its own input"]);
    }
    assert_refused(&in_shell(r#""$0" dump - -w "$1" <"$1""#, &[&file]), &["its own input"]);
    assert_refused(
        &mnascope([
            "dump",
            &scratch.file("text", "this is not a capture file at all"),
            "-w",
            &file,
        ]),
        &["text"],
    );
    assert_refused(
        &run(&mut command(["dump", "-", "-w", &file]), b"this is not a capture file at all"),
        &["standard input"],
    );
    assert_eq!(std::fs::read(file).unwrap(), bytes);
}

fn busy(scratch: &Scratch) -> String {
    scratch.file("busy.pcap", Capture::of(Traffic::typical(30_000).frames()).pcap())
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let scratch = Scratch::new();
    let file = busy(&scratch);
    for (args, status) in [("dump", 0), ("dump -V", 0), ("dump -w -", 0), ("lint", 1)] {
        let ran = in_shell(
            &format!(r#"{{ "$0" {args} "$1"; echo "status $?" >&2; }} | head -c 1"#),
            &[&file],
        );
        assert_eq!(ran.stderr, format!("status {status}\n"), "{args}");
    }
}

#[test]
fn a_full_disk_is_reported_and_leaves_no_half_file() {
    let scratch = Scratch::new();
    let file = busy(&scratch);
    for args in READERS {
        assert_refused(
            &in_shell(r#""$0" "$@" >/dev/full"#, &[args, &[file.as_str()][..]].concat()),
            &["No space left"],
        );
    }
    for tool in ["dump", "lint"] {
        let ran = in_shell(
            r#"trap "" XFSZ; ulimit -f 64; "$0" "$@" >/dev/null"#,
            &[tool, &file, "-w", &scratch.path("out.pcapng")],
        );
        assert_refused(&ran, &["out.pcapng", "too large"]);
        assert_eq!(scratch.0.path().read_dir().unwrap().count(), 1);
    }
}

#[test]
fn without_a_temporary_folder_the_results_so_far_are_kept() {
    let distinct = (0..200_000).map(|at| {
        labelled(stack().labels(samples::LABELS).nas(&sized(Scope::Hbh, 4)).label(16 + at))
    });
    let ran = run(
        command(["lint", "-"]).env("TMPDIR", "/no/such/folder"),
        &samples::healthy().and(distinct).pcap(),
    );
    assert_refused(&ran, &["TMPDIR"]);
    assert!(ran.stdout.contains("error[nas-too-large]"));
}

#[test]
fn a_file_that_shrinks_or_grows_while_it_is_read_gives_a_message_or_a_right_result() {
    for grows in [false, true] {
        let scratch = Scratch::new();
        let file = busy(&scratch);
        let mut child = command(["dump", "--threads=1", &file])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The dump now waits for us to read its first batch.
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        lines.next();
        let mut opened = std::fs::OpenOptions::new().append(true).open(&file).unwrap();
        if grows {
            opened.write_all(&samples::faults().pcap()[24..])
        } else {
            opened.set_len(1000)
        }
        .unwrap();
        let (printed, ended) = (1 + lines.count(), child.wait_with_output().unwrap());
        match grows {
            true => assert_eq!(
                (ended.status.code(), printed),
                (Some(0), Traffic::typical(30_000).frames().count() + 17)
            ),
            false => assert!(
                ended.status.code() == Some(2) && ended.stderr.starts_with(b"error: "),
                "{ended:?}"
            ),
        }
    }
}

#[test]
fn a_limit_is_refused_within_a_cap_on_memory_and_time() {
    let request = |at: u32| {
        Exchange::new(0, at).request(stack().ttl(1).label(16 + at), [192, 0, 2, 3].into())
    };
    let scratch = Scratch::new();
    let paths = scratch.file("paths.pcap", Capture::of((0..70_000).map(request)).pcap());
    let block = scratch.file(
        "block.pcapng",
        [&samples::faults().pcapng()[..], &[6, 0, 0, 0, 0xfc, 0xff, 0xff, 0x7f], &[0; 64]].concat(),
    );
    let capped =
        |args: &[&str]| in_shell(r#"ulimit -d 400000; ulimit -t 60; "$0" "$@" >/dev/null"#, args);
    assert_refused(&capped(&["lint", &paths]), &["paths.pcap", "frame 65537", "65536 paths"]);
    assert_refused(&capped(&["lint", &block]), &["block.pcapng", "offset"]);
    assert_refused(&capped(&["lint", "--config", "/dev/zero", &block]), &["larger than"]);
}
