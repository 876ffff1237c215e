//! Snapped, mangled and malformed frames, also under valgrind.

use mnascope::capture::{LinkType, PcapWriter};

use crate::synth::traffic::Random;
use crate::synth::{Capture, frame, samples};
use crate::tools::{corpus, run};
use crate::user::User;

/// Sample frames cut at every length, as if by a snap length and then on the wire, and with
/// random bytes changed.
fn damaged() -> Vec<u8> {
    let mut writer = PcapWriter::new(Vec::new(), LinkType::ETHERNET).unwrap();
    let mut random = Random(3);
    for packet in samples::post_stack().packets.iter().skip(4) {
        for length in 14..packet.len() {
            let (mut cut, mut mangled) =
                (frame(1, LinkType::ETHERNET, &packet[..length]), packet.clone());
            writer.write(&cut).unwrap();
            cut.length = packet.len() as u32;
            writer.write(&cut).unwrap();
            mangled[length] = random.below(256) as u8;
            writer.write(&frame(1, LinkType::ETHERNET, &mangled)).unwrap();
        }
    }
    writer.finish().unwrap()
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn a_snapped_frame_shows_what_was_decoded_and_a_note() {
    // The cut falls after the first of the two actions.
    let capture = Capture { snap_length: 14 + 5 * 4 + 2, ..samples::traffic() };
    let user = User::with_plugin();
    let file = user.file("snapped.pcap", capture.pcap());
    let fields = ["mpls.label", "mna.opcode", "mna.lint.rule", "mna.error"];
    let found =
        user.fields(&file, &["-omna.encoding:rfc9994", "-Y", "mna.expert.note.truncated"], &fields);
    assert_eq!(found[0], "16001,16002,16003,4\t3\tunchecked,truncated\t");
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn damaged_frames_upset_neither_side() {
    let user = User::with_plugin();
    let file = user.file("damaged.pcap", damaged());
    for args in [&["-V"][..], &["-2", "-Y", "mna.lint"], &["-q", "-z", "expert"]] {
        let ran = user.tshark(&file, args);
        assert_eq!(ran.stderr, "");
        let text = ran.expect(0);
        assert!(text.contains("MPLS") || text.contains("MNA"));
        for trouble in
            ["Dissector bug", "mnascope failed", "Malformed Packet: MNA", ": MNA truncated"]
        {
            assert!(!text.contains(trouble), "{trouble} with {args:?}");
        }
    }
}

/// Fails if valgrind reports an error or a leak with the plugin on its stack.
fn check_memory(user: &User, file: &str) {
    let mut valgrind = user.command("valgrind");
    // Wireshark's pools would hide overruns, and it unloads the plugin before leaks are listed.
    valgrind.env("WIRESHARK_DEBUG_WMEM_OVERRIDE", "simple").env("G_SLICE", "always-malloc");
    valgrind.args(["--xml=yes", "--xml-fd=2", "--keep-debuginfo=yes", "--num-callers=100"]);
    valgrind.args(["--leak-check=full", "--show-leak-kinds=definite,indirect,possible"]);
    let ran = run(valgrind.args(["tshark", "-2Vnr", file, "-omna.encoding:rfc9994"]), &[]);
    assert!(ran.stderr.contains("<state>FINISHED</state>"), "{}", ran.stderr);
    let reports = ran.stderr.split("<error>").skip(1);
    let ours: Vec<_> = reports.filter(|report| report.contains("/mna.so</obj>")).collect();
    assert!(ours.is_empty(), "{}", ours.concat());
    assert!(ran.expect(0).contains("error[psmh-length]"));
}

#[test]
#[ignore = "needs tshark, libwireshark-dev and valgrind"]
fn valgrind_finds_nothing_on_damaged_frames() {
    let user = User::with_plugin();
    check_memory(&user, &user.file("damaged.pcap", damaged()));
}

#[test]
#[ignore = "needs tshark, libwireshark-dev, valgrind and the corpus"]
fn valgrind_finds_nothing_on_the_malformed_corpus() {
    let user = User::with_plugin();
    check_memory(&user, &user.copy(corpus("cases/malformed.pcap")));
}
