//! Packets that were cut or padded without notice, and stacks that run into their payload.

use etherparse::PacketBuilder;
use mnascope::wire::CodePoints;
use mnascope::wire::echo::{Message, Query, Tlv};

use crate::*;

type Wrap = fn(&[u8]) -> Vec<u8>;

const SHIM_RULE: &str = "decode_as = 'gre.proto==0x8949,eth+6'";

/// Each mirror, and the least that it is taken to keep of a frame.
const MIRRORS: [(&str, usize, Wrap); 8] = [
    ("ERSPAN I", 0, |frame| in_ip(false, 47, &[&[0, 0, 0x88, 0xbe], frame])),
    ("ERSPAN II", 0, |frame| {
        in_ip(false, 47, &[&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10, 0, 0, 1, 0, 0, 0, 0], frame])
    }),
    ("ERSPAN III", 0, |frame| {
        in_ip(true, 47, &[&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0, 1], &[0; 8], frame])
    }),
    ("TZSP", 0, |frame| in_udp(false, 37008, &[&[1, 0, 0, 1, 1], frame])),
    ("IPFIX", 1, |frame| {
        in_ipfix(&[
            ipfix_template(256, &[(FRAME_SECTION, VARIABLE)]),
            ipfix_set(256, &[&variable_field(frame)]),
        ])
    }),
    ("a shim", 0, |frame| in_ip(false, 47, &[&[0, 0, 0x89, 0x49], &[0; 6], frame])),
    ("bridged GRE", 64, |frame| in_ip(false, 47, &[&[0, 0, 0x65, 0x58], frame])),
    ("VXLAN", 64, |frame| in_vxlan(false, frame)),
];

/// The CRC of IEEE 802.3, bit by bit.
fn with_fcs(frame: &[u8]) -> Vec<u8> {
    let step = |crc: u32, _| crc >> 1 ^ if crc & 1 == 1 { 0xedb8_8320 } else { 0 };
    let crc = frame.iter().fold(u32::MAX, |crc, &octet| (0..8).fold(crc ^ u32::from(octet), step));
    [frame, &(!crc).to_le_bytes()].concat()
}

fn with_psmh(length: u32) -> Vec<u8> {
    labelled_with(path().nas(&NasSpec::new(I2e, [action(2)]).with_psmh()), &psmh(115, length))
}

fn echo_under_ach() -> Vec<u8> {
    let message = Message { header: Exchange::new(1, 1).0, tlvs: vec![Tlv::Pad(vec![1; 40])] };
    let message = message.encode(&CodePoints::default()).unwrap();
    ethernet(
        0x8847,
        &[stack().labels([100, 13]).encode().unwrap(), vec![0x10, 0, 0, 0x25], message].concat(),
    )
}

#[test]
fn a_sound_packet_gives_no_error_wherever_a_mirror_cuts_it() {
    let request = Exchange::new(1, 1).request_with(path(), vec![Tlv::Query(Query::ALL)]);
    let deep = labelled(path().nas(&sized(I2e, 9)).labels(100..110));
    let frames = [with_psmh(12), echo_under_ach(), request, deep, igp::Advert::new(9).isis()];
    for (name, least, wrap) in MIRRORS {
        let cuts = frames.iter().flat_map(|frame| (least..frame.len()).map(|kept| &frame[..kept]));
        let capture = Capture::of(cuts.flat_map(|cut| [wrap(cut), wrap(&with_fcs(cut))]));
        let report = report(&capture, SHIM_RULE);
        let rules: Vec<_> = report.groups.iter().map(|group| group.finding.rule).collect();
        assert!(
            !has_error(&report) && rules.contains(&Rule::Truncated),
            "{name}: {:#?}",
            report
                .groups
                .iter()
                .map(|group| (&group.finding.message, &group.frames))
                .collect::<Vec<_>>()
        );
    }
}

#[test]
fn a_packet_that_a_mirror_kept_whole_has_its_own_verdict() {
    let mut overlong = with_psmh(2);
    overlong[14 + 4 * 5 + 1] = 200;
    assert_eq!(judged(overlong.clone()).len(), 1);
    for frame in [overlong, oversized(), echo_under_ach(), without_bottom_bit(&payload())] {
        for (name, _, wrap) in MIRRORS {
            assert_eq!(judged_with(SHIM_RULE, wrap(&frame)), judged(frame.clone()), "{name}");
        }
    }
}

/// The same label leads to a different router from each of two neighbours.
const TWO_NEIGHBOURS: &str = "
    nodes.A = { mld_nas = { hbh = 3 }, macs = ['02:00:00:00:00:0a'] }
    nodes.B = { mld_nas = { hbh = 3 }, macs = ['02:00:00:00:00:0b'] }
    paths = [
        { labels = [100], hops = ['A'], via = '02:00:00:00:00:0a' },
        { labels = [100], hops = ['B'], via = '02:00:00:00:00:0b' },
    ]";

#[test]
fn the_copied_frame_names_the_router_that_receives_it() {
    let to = |last_octet| {
        let mut frame = labelled(stack().label(100).nas(&sized(Hbh, 4)));
        frame[5] = last_octet;
        frame
    };
    let errors = |packet| {
        let found = verdict_with(&Capture::of([]), &format!("{SHIM_RULE}{TWO_NEIGHBOURS}"), packet);
        found.into_iter().filter(|words| words.starts_with("error")).collect::<Vec<_>>()
    };
    let [at_a, at_b] = ["error nas-too-large at A", "error nas-too-large at B"];
    for (name, _, wrap) in MIRRORS {
        let mut copy = wrap(&to(0x0b));
        copy[5] = 0x0a;
        assert_eq!(errors(copy), [at_b], "{name}");
    }
    let [a, b] = [0x0a, 0x0b].map(|last_octet| flow_sample(1, &to(last_octet), 128));
    assert_eq!(errors(in_sflow(&[a, b])), [at_a, at_b]);
    // A sample without a link header does not take that of the one before it.
    let mut plain = ethernet(0x88cc, &[0; 50]);
    plain[5] = 0x0a;
    let bare = flow_sample(13, &to(0x0b)[14..], 128);
    assert_eq!(
        errors(in_sflow(&[flow_sample(1, &plain, 128), bare.clone()])),
        errors(in_sflow(&[bare]))
    );
}

#[test]
fn the_mtu_is_held_against_the_packet_and_not_its_copy() {
    let config = format!(
        "{SHIM_RULE}\npaths = [{{ labels = [100], hops = ['192.0.2.1', '192.0.2.2'], pops = [0, 1], mtu = [1500, 0] }}]"
    );
    let is_too_long =
        |packet| verdict_with(&Capture::of([]), &config, packet).concat().contains("mtu-exceeded");
    for (length, expected) in [(1500, false), (1501, true)] {
        let entries = stack().label(100).nas(&sized(Hbh, 2)).encode().unwrap();
        let packet = udp("10.0.0.1:9", "10.0.0.2:9", &vec![0; length - 12 - 28]);
        let frame = ethernet(0x8847, &[entries, packet].concat());
        assert_eq!(is_too_long(with_fcs(&frame)), expected);
        assert_eq!(is_too_long(in_sflow(&[flow_sample(1, &frame, 128)])), expected);
        for (name, _, wrap) in MIRRORS {
            for kept in [128, frame.len()] {
                assert_eq!(is_too_long(wrap(&frame[..kept])), expected, "{name}, {kept}");
            }
        }
    }
}

#[test]
fn a_frames_crc_is_not_content() {
    let mut overlong = with_psmh(12);
    overlong.truncate(overlong.len() - payload().len() - 4);
    let unterminated = (0..8).map(|ttl| ethernet(0x8847, &[0, 1, 0, ttl]));
    for frame in unterminated.chain([echo_under_ach(), overlong]) {
        assert_eq!(judged(with_fcs(&frame)), judged(frame));
    }
    assert_eq!(judged(with_fcs(&echo_under_ach())), NONE);
    let other_trailer = [echo_under_ach(), vec![1, 2, 3, 4]].concat();
    assert_eq!(judged(other_trailer), ["error echo-malformed"]);
}

#[test]
fn macsecs_check_value_is_not_content() {
    let frame = echo_under_ach();
    let secured = ethernet(0x88e5, &[&[0, 0, 0, 0, 0, 1], &frame[12..], &[0xa5; 16]].concat());
    assert_eq!(judged(with_fcs(&secured)), NONE);
    assert_eq!(judged(secured), NONE);
}

fn without_bottom_bit(packet: &[u8]) -> Vec<u8> {
    ethernet(0x8847, &[&[0, 6, 0x40, 64, 0, 12, 0x80, 64], packet].concat())
}

#[test]
fn an_ip_packet_within_a_stack_shows_that_the_s_bit_is_missing() {
    let mut tcp = Vec::new();
    PacketBuilder::ipv6([0x20; 16], [0x21; 16], 64)
        .tcp(1, 2, 3, 4)
        .write(&mut tcp, b"odd")
        .unwrap();
    let padded = [udp("10.0.0.1:9", "10.0.0.2:9", &[]), vec![0; 10]].concat();
    let long = udp("10.0.0.1:9", "10.0.0.2:9", &[0; 300]);
    for packet in [payload(), long, padded, udp("[2001:db8::1]:9", "[2001:db8::2]:9", b"six"), tcp]
    {
        assert_eq!(judged(without_bottom_bit(&packet)), ["error stack-unterminated"]);
    }
}

#[test]
fn labels_that_look_like_an_ip_header_are_labels() {
    // As IPv6, the second label would be a length that fills the packet, and UDP.
    let labels = stack().labels([100, 0x6_0000, 16001]).encode().unwrap();
    assert_eq!(judged(ethernet(0x8847, &[labels, vec![0xff; 1000 + 40 - 8]].concat())), NONE);
}
