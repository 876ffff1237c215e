//! What each command prints for the sample captures.

use std::io::Write;

use serde_json::json;

use crate::synth::traffic::Traffic;
use crate::synth::{Capture, samples};
use crate::tools::{BINARY, Scratch, command, mnascope, run};

const FAULTS: &str = "captures/faults.pcap";

/// Runs a command line with no quoted arguments.
fn line(args: &str) -> crate::tools::Ran {
    mnascope(args.split(' '))
}

#[test]
fn the_samples_lint_as_their_readme_says() {
    for (args, errors, unchecked) in [
        ("healthy.pcap", 0, 0),
        ("faults.pcap", 3, 0),
        ("traffic.pcap", 0, 10),
        ("traffic.pcap --config captures/lab.toml", 3, 0),
        ("traffic.pcap captures/healthy.pcap", 3, 0),
        ("post-stack.pcapng", 1, 0),
        ("draft-07.pcap", 1, 0),
        ("draft-07.pcap --encoding draft-07", 0, 0),
        ("traffic.pcap --deny warnings", 1, 10),
        ("traffic.pcap --deny warnings --allow unchecked", 0, 10),
        ("faults.pcap --allow nas-too-large,rld-exceeded --warn opcode-unsupported", 0, 0),
        ("faults.pcap -c 7", 1, 0),
    ] {
        let ran = line(&format!("lint --format json captures/{args}"));
        let summary = &ran.json()["summary"];
        assert_eq!(
            (ran.status, &summary["errors"], &summary["unchecked"]),
            (i32::from(errors > 0), &json!(errors), &json!(unchecked)),
            "{args}"
        );
    }
}

#[test]
fn lint_json_has_its_keys() {
    let report = line("lint --format json --config captures/lab.toml captures/faults.pcap").json();
    let expected = json!({
        "rule": "nas-too-large", "severity": "error", "message": "HBH sub-stack has 4 entries, R2 accepts 3", "file": FAULTS,
        "path": "16001/16002/16003", "node": "R2", "hop": 2, "count": 4, "frames": [7, 13, 15, 17],
        "limit": { "name": "mld_nas.hbh", "value": 3 }, "advertised_in": { "file": FAULTS, "frame": 4 },
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(key, value)| assert_eq!(&report["findings"][0][key], value));
    assert_eq!(
        (&report["version"], &report["summary"]["packets"], &report["summary"]["mna_packets"]),
        (&json!(1), &json!(17), &json!(10))
    );
}

#[test]
fn every_file_form_and_a_pipe_give_the_same_report() {
    let late_discovery = samples::traffic().and(samples::healthy().packets);
    let (scratch, lint) = (Scratch::new(), |file: &str, input: &[u8]| {
        let mut report = run(&mut command(["lint", "--format", "json", file]), input).json();
        report["findings"].as_array_mut().unwrap().iter_mut().for_each(|finding| {
            (finding["file"], finding["advertised_in"]["file"]) = (json!(0), json!(0))
        });
        report
    });
    let gzip = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
    };
    let zstd = |bytes: &[u8]| {
        ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
    };
    let expected = lint("-", &late_discovery.pcap());
    assert_eq!(expected["summary"]["errors"], 3);
    for bytes in [late_discovery.pcap(), late_discovery.pcapng()]
        .iter()
        .flat_map(|plain| [plain.clone(), gzip(plain), zstd(plain)])
    {
        assert_eq!(
            [lint("-", &bytes), lint(&scratch.file("capture", &bytes), &[])],
            [expected.clone(), expected.clone()]
        );
    }
}

#[test]
fn dump_reads_a_file_twice_and_a_pipe_by_what_is_known_so_far() {
    let bytes =
        Capture::of([samples::traffic().packets.remove(0)]).and(samples::faults().packets).pcap();
    let (scratch, dump) = (Scratch::new(), |file: &str| {
        run(&mut command(["dump", "-e", "mna.finding", "-c8", file]), &bytes).expect(0)
    });
    assert_eq!(
        dump(&scratch.file("late.pcap", &bytes)),
        "nas-too-large\n\n\n\n\n\n\nnas-too-large\n"
    );
    assert_eq!(dump("-"), "unchecked\n\n\n\n\n\n\nnas-too-large\n");
}

#[test]
fn a_filter_narrows_the_report_but_not_what_is_learned() {
    for file in [FAULTS, "-"] {
        let ran = run(
            &mut command(["lint", "--format", "json", "-Y", "mna.finding == rld-exceeded", file]),
            &samples::faults().pcap(),
        );
        let report = ran.json();
        assert_eq!(
            (
                &report["findings"][0]["frames"],
                &report["summary"]["errors"],
                &report["summary"]["packets"]
            ),
            (&json!([16]), &json!(1), &json!(1))
        );
    }
}

#[test]
fn dump_formats() {
    let frame_14 =
        |args: &str| line(&format!("dump {FAULTS} -Y frame.number==14 {args}")).expect(0);
    assert_eq!(
        frame_14("-c20"),
        "   14 14:13:20.014000 198.51.100.10 > 203.0.113.20 92B MPLS 16001 16002 16003 HBH(2,4!) | UDP 50000 > 50001 error[opcode-unsupported]\n"
    );
    assert_eq!(
        frame_14("-e mpls.label -e tcp.port -e mna.data"),
        "16001,16002,16003,4\t\t0,70000\n"
    );
    assert_eq!(
        frame_14("-e frame.len -e mna.opcode --format csv"),
        "frame.len,mna.opcode\n92,\"2,4\"\n"
    );
    assert_eq!(
        frame_14("-e frame.len -e mna.opcode --format jsonl"),
        "{\"frame.len\":92,\"mna.opcode\":[2,4]}\n"
    );
    assert!(frame_14("--format jsonl").contains(r#""ip.src":["198.51.100.10"]"#));
    assert!(
        frame_14("-x").contains(
            "\n0000  02 00 00 00 00 01 02 00 00 00 00 64 88 47 03 e8   ...........d.G..\n"
        )
    );
    let tree = frame_14("-V");
    for text in [
        "\n            Opcode: 4 (NRP selector, 20 bits)\n",
        "(guessed, and checked)\n",
        "\n    Limit advertised in frame: 4\n",
    ] {
        assert!(tree.contains(text), "{tree}");
    }
}

#[test]
fn dump_is_the_same_with_any_number_of_threads() {
    let scratch = Scratch::new();
    let file = scratch.file("busy.pcap", Capture::of(Traffic::typical(20_000).frames()).pcap());
    for tool in ["dump", "stats"] {
        let [one, four] =
            ["1", "4"].map(|threads| mnascope([tool, "--threads", threads, &file]).expect(0));
        assert!(one == four && one.lines().count() > 50);
    }
}

#[test]
fn a_file_and_a_pipe_print_the_same_lines_when_the_limits_come_first() {
    let traffic = |stacks| Traffic { stacks, ..Traffic::typical(40_000) }.frames();
    let (scratch, bytes) =
        (Scratch::new(), Capture::of(traffic(None)).and(traffic(Some(99))).pcap());
    let dump = |file: &str| run(&mut command(["dump", "--threads=1", file]), &bytes).expect(0);
    assert!(dump(&scratch.file("busy.pcap", &bytes)) == dump("-"));
}

#[test]
fn dump_saves_the_selected_packets() {
    let scratch = Scratch::new();
    let saved = scratch.path("saved.pcapng");
    assert_eq!(mnascope(["dump", FAULTS, "-Y", "mna.finding", "-w", &saved]).expect(0), "");
    let bytes = |file, filter| {
        mnascope(["dump", file, "-Y", filter, "-e", "frame.time_epoch", "-x"]).expect(0)
    };
    assert_eq!(bytes(&saved, "frame"), bytes(FAULTS, "frame.number in {7, 13..17}"));
}

#[test]
fn caps_sums_up_a_path() {
    let survey = line("caps --format json captures/healthy.pcap").json();
    let path = &survey["paths"][0];
    assert_eq!(
        path["limits"],
        json!({
            "mna": true, "rld": 12, "mld_nas_hbh": 3, "mld_nas_i2e": 10, "opcodes": [1, 2, 3, 6, 7, 115], "post_stack": true,
            "mld_psmh_hbh": 6, "mld_psmh_i2e": 32, "rld_psmh": 24, "ps_opcodes": [115],
            "mld_nas_select": { "192.0.2.1": 8, "192.0.2.2": 6, "192.0.2.3": 10 },
        })
    );
    assert_eq!(
        (&path["bottlenecks"]["rld"]["node"], &survey["nodes"][1]["sources"]["rld"]["frame"]),
        (&json!("192.0.2.1"), &json!(4))
    );
    assert!(
        line("caps captures/healthy.pcap")
            .expect(0)
            .contains("  MLD_NAS_HBH                3              set by 192.0.2.2, frame 4\n")
    );
}

#[test]
fn explain_shows_each_hop() {
    let explained = line("explain captures/faults.pcap --frame 16 --format json").json();
    let hops = explained["stacks"][0]["hops"].as_array().unwrap();
    assert_eq!(
        hops.iter().map(|hop| hop["stack"].as_array().unwrap().len()).collect::<Vec<_>>(),
        [13, 5, 4]
    );
    let text = line("explain captures/faults.pcap --frame 16").expect(0);
    assert!(
        text.matches("BROKEN").count() == 1
            && text.contains("HBH needs 13, allowed 12")
            && text.contains("Hop 3: 192.0.2.3, the egress"),
        "{text}"
    );
}

#[test]
fn stats_counts_packets() {
    let stats = line("stats --format json captures/faults.pcap").json();
    assert_eq!(
        stats["stacks"][0],
        json!({ "stack": "16001 16002 16003 HBH(3,115+1)", "packets": 4 })
    );
    assert_eq!(
        stats["scopes"],
        json!([{ "scope": "I2E", "packets": 1 }, { "scope": "HBH", "packets": 10 }, { "scope": "Select", "packets": 2 }])
    );
    assert_eq!(
        stats["headroom"][0],
        json!({ "node": "192.0.2.1", "limit": "rld", "allowed": 12, "peak": 13, "headroom": -1, "frame": 16 })
    );
    assert!(
        line("stats captures/faults.pcap")
            .expect(0)
            .contains("4  40.0%  ████████████████████  16001")
    );
}

#[test]
fn every_command_says_when_it_picks_a_draft() {
    for args in ["lint", "caps", "dump", "stats", "explain --frame 8"] {
        for file in ["captures/draft-07.pcap", "-"] {
            let ran = run(&mut command(args.split(' ').chain([file])), &samples::draft_07().pcap());
            assert_eq!(ran.stderr.matches("as draft-07").count(), 1, "{args}: {ran:?}");
        }
    }
}

#[test]
fn the_configuration_in_the_working_directory_applies() {
    let scratch = Scratch::new();
    scratch.file("mnascope.toml", std::fs::read("captures/lab.toml").unwrap());
    assert!(
        run(command(["lint", "-"]).current_dir(&scratch.0), &samples::traffic().pcap())
            .expect(1)
            .contains("R2 accepts 3")
    );
}

#[test]
#[ignore = "needs python3"]
fn colour_is_for_terminals_without_no_color() {
    let on_terminal = |no_color: &str| {
        let mut python = std::process::Command::new("python3");
        python
            .args(["-c", "import pty, sys; pty.spawn(sys.argv[1:])", BINARY, "lint", FAULTS])
            .env("TERM", "xterm")
            .env("NO_COLOR", no_color);
        run(python.env_remove("CLICOLOR").env_remove("CLICOLOR_FORCE"), &[]).expect(0)
    };
    assert!(on_terminal("").contains("\x1b[31merror[nas-too-large]"));
    for plain in [on_terminal("1"), mnascope(["lint", FAULTS]).expect(1)] {
        assert!(plain.contains("error[nas-too-large]") && !plain.contains('\x1b'));
    }
}
