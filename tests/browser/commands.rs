//! What the keys and the mouse do. The frames are those that `captures/README.md` describes.

use base64::prelude::{BASE64_STANDARD, Engine};

use crate::session::*;
use crate::synth::Capture;
use crate::tools::Scratch;
use crate::{FAULTS, LAB, listed, packets_of};

const CLICK: u8 = 0;
const WHEEL_DOWN: u8 = 65;

fn faults() -> Session {
    Session::open(&[FAULTS], LARGE)
}

/// The text of the cells in reverse video, in the rows that hold `marker`.
fn lit(session: &Session, marker: &str) -> String {
    session.wait("lit cells", |seen| {
        let text = seen.text();
        let rows = (0..).zip(text.lines()).filter(|(_, line)| line.contains(marker));
        let cells =
            rows.flat_map(|(row, _)| (0..).map_while(move |column| seen.screen.cell(row, column)));
        Some(cells.filter(|cell| cell.inverse()).map(|cell| cell.contents()).collect())
    })
}

#[test]
fn the_help_leads_to_the_router_at_fault_in_three_keys() {
    for (file, finding) in
        [(FAULTS, "nas-too-large"), ("captures/post-stack.pcapng", "psmh-too-large")]
    {
        let session = Session::open(&[file], SMALL);
        session.press("?").expect("To find the router at fault, press n and then Enter.");
        session.press("n").expect(&format!("✗ {finding}: "));
        let screen = session.press(ENTER).expect("━ Hop 2: 192.0.2.2");
        assert!(screen.contains("✓ 192.0.2.1  ──▶  ✗ 192.0.2.2  ──▶  ✓ 192.0.2.3"), "{screen}");
    }
}

#[test]
fn arrows_and_vi_keys_move_alike() {
    let session = Session::open(&[FAULTS], SMALL);
    let steps = [
        ("jj", 3),
        (DOWN, 4),
        ("k", 3),
        (UP, 2),
        ("\x1b[6~", 8),
        ("G", 17),
        ("\x02", 11),
        ("g", 1),
    ];
    for (keys, frame) in steps {
        assert!(listed(&session.press(keys).expect(&format!("Frame {frame}: "))).contains(&frame));
    }
}

#[test]
fn findings_are_visited_in_both_directions_and_round_the_ends() {
    let session = faults();
    for (key, frame) in [("N", 17), ("N", 16), ("n", 17), ("n", 7), ("n", 13)] {
        session.press(key).expect(&format!("Frame {frame}: "));
    }
    Session::open(&["captures/healthy.pcap"], SMALL)
        .press("n")
        .expect("No packet has an error or a warning");
}

#[test]
fn the_selected_field_is_lit_in_the_bytes_and_a_byte_selects_its_field() {
    let session = faults();
    session.press("\tk").expect("Fields: eth ");
    session.press("ljj").expect("Fields: eth.src");
    assert_eq!(lit(&session, " 0000  02"), "02 00 00 00 00 64·····d");
    session.point(CLICK, "88 47").expect("Fields: eth.type");
    session.press("hhh").expect("Fields: eth.src");
}

#[test]
fn a_filter_narrows_the_list_and_the_search_for_findings() {
    let session = faults();
    assert_eq!(listed(&session.press("fmna.findi\t\r").expect("6 of 17")), [7, 13, 14, 15, 16, 17]);
    session.press(&format!("f{CTRL_U}frame.number in {{9, 10, 15}}\r")).expect("3 of 17");
    session.press("n").expect("Frame 15: ");
    assert_eq!(listed(&session.press(ESC).expect("━ Packets")).len(), 17);
    session.press(&format!("f{UP}{UP}\r")).expect("6 of 17");
    session.press(":8\r").expect("The filter hid frame 8");
    session.press("fudp.port == 1\r").expect("No packet matches the filter.");
}

#[test]
fn the_selected_field_becomes_a_filter_or_a_column() {
    let session = faults();
    session.press("/Scope: 2\r").expect("Fields: mna.nas.scope");
    assert_eq!(listed(&session.press("=").expect("2 of 17")), [10, 16]);
    session.press(ESC).expect("━ Packets");
    assert!(session.press("\tc").expect("Protocol  mna.nas.scope").contains("MNA       2,1 "));
    session.press("!").expect("15 of 17");
    session.press("Cmna.nas.scope\r").expect("Protocol  Info");
    let preset =
        Session::open(&["view", "-Y", "mpls.label == 900001", "-e", "frame.len", FAULTS], LARGE);
    assert!(preset.expect("1 of 17").contains("MNA       104 "));
}

#[test]
fn a_search_finds_text_and_bytes() {
    let session = faults();
    session.press("/ECHO REPLY\r").expect("Frame 2: ");
    session.press(".").expect("Frame 4: ");
    session.press(",").expect("Frame 2: ");
    assert!(session.press("/80:00:05:bc\r").expect("Frame 7: ").contains("Bytes: 38 to 41"));
    session.press("/nowhere\r").expect("No packet holds `nowhere`");
}

#[test]
fn the_findings_view_jumps_to_frames_and_filters_by_them() {
    let session = faults();
    session.press(&format!("3{RIGHT}{RIGHT}\r")).expect("Frame 15: ");
    session.press(BACKSPACE).expect("where: ");
    assert!(session.press("jj\r").expect("Frame 16: ").contains("RLD 12 ends here"));
    assert_eq!(listed(&session.press("3g=").expect("4 of 17")), [7, 13, 15, 17]);
}

#[test]
fn nodes_bottlenecks_and_hops_jump_to_the_advertising_frame() {
    let session = faults();
    session.press("4G\r").expect("Frame 6: ");
    session.press("4\t\tjj\r").expect("Frame 4: ");
    session.press(":16\r\r\r").expect("Frame 2: ");
    Session::open(&["captures/traffic.pcap", "--config", LAB], SMALL)
        .press("4\r")
        .expect("No frame of this capture");
}

#[test]
fn the_mouse_selects_opens_and_scrolls() {
    let session = faults();
    session.point(WHEEL_DOWN, "echo request 1").expect("Frame 4: ");
    session.point(CLICK, "HBH(2,4!)").expect("Frame 14: ");
    session.point(CLICK, "HBH(2,4!)").expect("━ Hop 2");
    session.point(CLICK, "✓ 192.0.2.3").expect("━ Hop 3");
    session.point(CLICK, "Capabilities").expect("3 nodes");
    session.point(CLICK, "? help").expect("Narrow down");
}

#[test]
fn a_copy_goes_through_osc_52() {
    let session = faults();
    session.press("/Label: 900001\r").expect("Fields: mpls.label");
    session.press("\ty").expect("Sent 6 characters");
    session.press("3y").expect("where: ");
    let copies = session.wait("two copies", |seen| {
        let raw = String::from_utf8_lossy(&seen.raw);
        let copies = raw.split("\x1b]52;c;").skip(1).filter_map(|rest| rest.split_once('\x07'));
        let decode = |(code, _): (&str, &str)| {
            String::from_utf8(BASE64_STANDARD.decode(code).unwrap()).unwrap()
        };
        Some(copies.map(decode).collect::<Vec<_>>()).filter(|copies| copies.len() == 2)
    });
    assert_eq!(copies[0], "900001");
    assert!(copies[1].starts_with("error[nas-too-large]: HBH sub-stack has 4 entries"));
}

#[test]
fn the_filtered_packets_are_saved() {
    let (scratch, session, all) = (Scratch::new(), faults(), packets_of(FAULTS));
    let out = scratch.file("out.pcapng", "precious");
    session.press("fframe.number in {2, 14}\r").expect("2 of 17");
    session.press(&format!("w{out}\r")).expect("exists; Enter again replaces it");
    assert_eq!(std::fs::read(&out).unwrap(), b"precious");
    session.press(ENTER).expect("Saved 2 packets");
    assert_eq!(packets_of(&out), [all[1].clone(), all[13].clone()]);
}

#[test]
fn the_encoding_switches_in_place() {
    let session = Session::open(&["captures/draft-07.pcap"], LARGE);
    session.expect("Reading sub-stacks as draft-07");
    let before = session.press("G").expect("1 error");
    let misread = session.press("e").expect("packets, rfc9994");
    assert!(!misread.contains("Reading sub-stacks") && misread.contains(" ✗  "), "{misread}");
    let named = session.press("e").expect("✓ no errors");
    assert!(named.contains("packets, draft-07") && !named.contains('✗'), "{named}");
    assert_eq!(listed(&named), listed(&before));
}

/// Many batches, so that every task crosses their edges.
#[test]
fn a_long_capture_is_browsed_to_its_ends() {
    let (scratch, sample) = (Scratch::new(), packets_of(FAULTS));
    let healthy = || std::iter::repeat_n(sample[8].clone(), 15_000);
    // The limits are advertised only after the faulty packet.
    let capture =
        Capture::of(healthy()).and([sample[6].clone()]).and(healthy()).and(sample[..6].to_vec());
    let file = scratch.file("long.pcapng", capture.pcapng());
    let session = Session::start(mnascope(&["view", "-Y", "mna.error", &file]), LARGE);
    assert_eq!(listed(&session.expect("1 of 30,007 packets")), [15_001]);
    session.press(ESC).expect("━ Packets");
    for (keys, frame) in
        [("G", 30_007), ("N", 15_001), ("g", 1), ("n", 15_001), (":29,999\r", 29_999)]
    {
        session.press(keys).expect(&format!("Frame {frame}: "));
    }
}
