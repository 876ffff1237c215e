//! Wrong commands, damaged captures and hostile text.

use mnascope::capture::LinkType;

use crate::session::*;
use crate::synth::Capture;
use crate::synth::traffic::Random;
use crate::tools::{self, Scratch};
use crate::{FAULTS, LAB, listed, packets_of};

/// The message of a command that fails before it takes over the terminal.
fn refusal(args: &[&str]) -> String {
    let mut session = Session::start(mnascope(args), (300, 24));
    let (status, text) = session.end();
    assert_eq!(status.code(), Some(2), "{text}");
    assert!(!session.raw().contains("\x1b[?1049h"));
    text
}

#[test]
fn without_a_terminal_it_points_to_dump() {
    for args in
        [&["view", FAULTS][..], &[FAULTS], &["-Y", "mpls", FAULTS], &["--config", LAB, FAULTS]]
    {
        let ran = tools::mnascope(args);
        assert!(ran.stderr.contains("needs a terminal; `mnascope dump`"), "{ran:?}");
        assert_eq!(ran.expect(2), "");
    }
}

#[test]
fn mistakes_on_the_command_line_are_named() {
    let cases: [(&[&str], &str); 8] = [
        (&["lnit", "x.pcap"], "'lint'"),
        (&["lint", "--nonsense", FAULTS], "Usage: mnascope lint"),
        (&["missing.pcap"], "missing.pcap: No such file"),
        (&["Cargo.toml"], "Cargo.toml: not a"),
        (&["view", "-Y", "mpls.lable == 3", FAULTS], "did you mean `mpls.label`?"),
        (&["view", "-e", "mpls.lable", FAULTS], "did you mean `mpls.label`?"),
        (&["view", "-w", "-", FAULTS], "-w needs a file"),
        (&["view", "-"], "standard input is a terminal"),
    ];
    for (args, wanted) in cases {
        let text = refusal(args);
        assert!(text.contains(wanted), "{args:?}: {text}");
    }
}

#[test]
fn wrong_answers_keep_the_prompt_open() {
    let session = Session::open(&[FAULTS], SMALL);
    let screen = session.press("fudp && mpls.lable == 3\r").expect("did you mean `mpls.label`?");
    assert!(
        screen.contains(" Filter: udp && mpls.lable == 3\n                ^^^^^^^^^^\n"),
        "{screen}"
    );
    session.press(&format!("{ESC}:18\r")).expect("There is no frame 18; the frames are 1 to 17");
    session.press(&format!("{CTRL_U}x\r")).expect("`x` is not a frame number");
    session.press(&format!("{ESC}Cip.scr\r")).expect("did you mean `ip.src`?");
}

#[test]
fn the_input_is_never_overwritten() {
    let (scratch, original) = (Scratch::new(), std::fs::read(FAULTS).unwrap());
    let (file, link) = (scratch.file("in.pcap", &original), scratch.path("link.pcap"));
    std::os::unix::fs::symlink(&file, &link).unwrap();
    assert!(refusal(&["view", "-w", &link, &file]).contains("would overwrite its own input"));
    let session = Session::open(&[&file], LARGE);
    session.press(&format!("w{link}\r\r")).expect("is the capture itself");
    session
        .press(&format!("{CTRL_U}{}\r", scratch.path("no/such.pcapng")))
        .expect("cannot create a file");
    assert_eq!(std::fs::read(&file).unwrap(), original);
}

#[test]
fn a_corrupt_tail_leaves_the_earlier_packets() {
    let (scratch, whole) = (Scratch::new(), std::fs::read("captures/healthy.pcap").unwrap());
    let count = packets_of("captures/healthy.pcap").len() as u64 - 1;
    let mut session = Session::open(&[&scratch.file("cut.pcap", &whole[..whole.len() - 9])], LARGE);
    let screen = session.press("G").expect(&format!("Frame {count}: "));
    assert!(listed(&screen).into_iter().eq(1..=count));
    assert!(
        screen.contains("cut off in the middle of a packet") && !screen.contains("✓ no errors"),
        "{screen}"
    );
    session.press("q");
    let (status, text) = session.end();
    assert_eq!((status.code(), text.contains("cut off")), (Some(2), true));
}

#[test]
fn a_file_that_shrinks_is_reported() {
    let scratch = Scratch::new();
    let file =
        scratch.file("long.pcap", Capture::of(vec![packets_of(FAULTS).remove(7); 10_000]).pcap());
    let session = Session::open(&[&file], LARGE);
    session.expect("10,000 packets");
    std::fs::File::options().write(true).open(&file).unwrap().set_len(100_000).unwrap();
    session.press("G").expect("can no longer be read");
    session.press("fudp\r").expect("The filter stopped early");
}

#[test]
fn what_was_not_decoded_or_captured_is_shown() {
    let scratch = Scratch::new();
    let radio = Capture { link: LinkType(127), ..Capture::of([vec![0; 40], Vec::new()]) };
    Session::open(&[&scratch.file("radio.pcap", radio.pcap())], SMALL)
        .expect("Not decoded: 2 packets of link type");
    Session::open(&[&scratch.file("empty.pcap", Capture::of([]).pcap())], SMALL)
        .expect("The capture has no packets.");

    // An interface statistics block whose isb_ifdrop option counts 42.
    let statistics = [5_u32, 40, 0, 0, 0, 5 | 8 << 16, 42, 0, 0, 40].map(u32::to_le_bytes).concat();
    let lossy = scratch
        .file("lossy.pcapng", [Capture::of(packets_of(FAULTS)).pcapng(), statistics].concat());
    let mut session = Session::open(&[&lossy], LARGE);
    session.expect("! The capture dropped 42 packets");
    session.press("q");
    assert!(session.end().1.contains("dropped 42 packets"));
}

#[test]
fn no_hop_passes_a_packet_that_was_not_captured_whole() {
    // Frame 10 has a post-stack header that is too long for the second hop.
    let (scratch, packet) = (Scratch::new(), packets_of("captures/post-stack.pcapng").remove(9));
    let snapped = Capture { snap_length: 14 + 5 * 4 + 2, ..Capture::of([packet]) };
    let session =
        Session::open(&[&scratch.file("snapped.pcap", snapped.pcap()), "--config", LAB], LARGE);
    session.press(ENTER).expect("? R1  ──▶  ? R2  ──▶  ? R3");
}

#[test]
fn text_from_outside_never_acts_on_the_terminal() {
    let (scratch, mut packets) = (Scratch::new(), packets_of(FAULTS));
    let evil = b"\x1b]0;evil\x07\xc2\x9b31m";
    let payload = packets[6].len() - evil.len();
    packets[6][payload..].copy_from_slice(evil);
    let file = scratch.file("\x1b]0;evil\x07.pcap", Capture::of(packets).pcap());
    let name = r#""\u001b]0;evil\u0007\u009b\u202e\"\\\n""#;
    let lab = std::fs::read_to_string(LAB)
        .unwrap()
        .replace("\"R2\"", name)
        .replace("nodes.R2", &format!("nodes.{name}"));
    let session = Session::open(
        &[&file, "--config", &scratch.file("lab.toml", lab), "-e", "mna.lint.node"],
        LARGE,
    );
    let steps = [
        ("n", "Frame 7: "),
        ("\r", "━ Hop 2"),
        ("4", "3 nodes"),
        ("3", "where: "),
        ("=", "4 of 17"),
        ("f", "Tab completes"),
    ];
    for (keys, sign) in steps {
        assert!(session.press(keys).expect(sign).contains(r"\u{1b}]0;evil"));
    }
    session.press("\x1b[200~\u{9b}\x07pasted\x1b[201~").expect("pasted");
    let raw = session.raw();
    assert!(!raw.contains("\x1b]") && !raw.contains(['\x07', '\u{9b}', '\u{202e}']));
}

#[test]
fn no_keys_sizes_or_damage_make_it_panic() {
    let (scratch, mut random) = (Scratch::new(), Random(7));
    let mut packets = [packets_of(FAULTS), packets_of("captures/post-stack.pcapng")].concat();
    for mut damaged in packets.clone().into_iter().cycle().take(100) {
        let at = 14 + random.below(50) as usize;
        damaged[at] = random.below(256) as u8;
        damaged.truncate(random.below(400) as usize);
        packets.push(damaged);
    }
    let mut session =
        Session::open(&[&scratch.file("damaged.pcap", Capture::of(packets).pcap())], SMALL);
    // Not the keys that quit or write a file.
    let mut keys: Vec<_> = "jjjkhllgGnnN[]]]1234z\t\t\t\r\r=!cCf/:.,ye ?é漢\x7f\x06\x17"
        .chars()
        .map(String::from)
        .collect();
    keys.extend([ESC; 6].map(String::from));
    for (round, size) in
        [(40, 10), (41, 11), (80, 24), (131, 13), (45, 60), (200, 60)].into_iter().enumerate()
    {
        // Crossterm holds back keys that arrive together with a resize, until the next key.
        session.press(":").glimpse("Go to frame:\n");
        session.resize(size);
        let rule = "━".repeat(size.0.into());
        session.wait("the new size", |seen| {
            (seen.text().lines().nth(usize::from(size.1) - 3)? == rule).then_some(())
        });
        session.press(ESC);
        for _ in 0..150 {
            let (button, x, y) = (
                [0, 64, 65][random.below(3) as usize],
                random.below(size.0.into()),
                random.below(size.1.into()),
            );
            let mouse = format!("\x1b[<{button};{};{}M", x + 1, y + 1);
            session.press(keys.get(random.below(keys.len() as u32 + 8) as usize).unwrap_or(&mouse));
        }
        session.press(&format!("{ESC}:round {round}")).glimpse(&format!("round {round}"));
        session.press(ESC);
    }
    session.press("q");
    assert_eq!(session.end().0.code(), Some(0));
}
