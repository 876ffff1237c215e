//! Nothing that may hide a label stack is skipped in silence.

use mnascope::capture::LinkType;

use crate::*;

#[test]
fn each_unknown_carrier_is_named() {
    let frame = oversized();
    for (packet, words) in [
        (ethernet(0x1234, &[9; 50]), "EtherType 0x1234"),
        (ethernet(0x8100, &[&[0, 7, 0x89, 0x4f], &frame[..]].concat()), "EtherType 0x894f"),
        (in_vxlan(false, &ethernet(0x22f3, &frame)), "EtherType 0x22f3"),
        (in_udp(false, 6081, &[&[0, 0, 0x89, 0x4f, 0, 0, 7, 0], &frame]), "EtherType 0x894f"),
        (in_ip(true, 47, &[&[0, 0, 0x89, 0x49], &frame]), "GRE type 0x8949"),
        (ethernet(0x88e5, &[&[0x0c, 0, 0, 0, 0, 1], &[0xa5; 80][..]].concat()), "encrypted MACsec"),
        (ethernet(0xd28b, &[&[0, 3, 0, 1], &frame[..]].concat()), "Arista"),
        (in_udp(false, 4790, &[&[0x0c, 0, 0, 4, 0, 0, 7, 0], &frame]), "VXLAN-GPE protocol 4"),
        (in_udp(false, 37008, &[&[1, 0, 0, 18, 1], &frame]), "TZSP encapsulation 18"),
        (in_udp(false, 37008, &[&[1, 0, 0, 1, 10, 200, 0]]), "a TZSP header is malformed"),
        (
            in_ip(false, 6, &[&[9, 9, 0x12, 0x83], &[0x50; 16], &ipfix_message(1, &[])]),
            "IPFIX over TCP",
        ),
        (in_ip(false, 47, &[&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x30], &frame]), "ERSPAN"),
    ] {
        assert_undecoded(packet, words);
    }
    for (link, header, words) in [
        (LinkType::PPP, &[0xff, 3, 0, 0x3d][..], "PPP protocol 0x003d"),
        (LinkType::CISCO_HDLC, &[0x0f, 0, 0x12, 0x34], "EtherType 0x1234"),
        (LinkType::FRAME_RELAY, &[0x18, 0x41, 3, 0xb1], "NLPID 0xb1"),
        (LinkType::JUNIPER_ETHERNET, b"MGC\x02\x63\0\0\0", "Juniper payload type 99"),
        (LinkType::JUNIPER_ETHERNET, b"MGC\x02\x03\0\0\0", "Juniper payload type 3"),
        (LinkType(130), b"MGC\0", "Juniper link type 130"),
    ] {
        let (message, _) =
            undecoded_in(&Capture { link, ..Capture::of([[header, &frame].concat()]) });
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn each_type_is_counted_by_itself() {
    let capture =
        Capture::of([0x1234, 0x4321, 0x1234].map(|kind| ethernet(kind, &[9; 50]))).and([sound()]);
    let counts: Vec<_> = report(&capture, LAB).groups.iter().map(|group| group.count).collect();
    assert_eq!(counts, [2, 1]);
}

#[test]
fn the_advised_option_reads_the_packet() {
    let frame = oversized();
    for packet in [
        in_ip(false, 47, &[&[0, 0, 0x89, 0x49], &[0; 22], &frame]),
        in_ip(false, 47, &[&[0; 4], &frame]),
        ethernet(0x1234, &frame),
        ethernet(0x1234, &frame[14..]),
        ethernet(0x892f, &[&[0, 0, 0, 1], &frame[12..]].concat()),
    ] {
        let (_, help) = undecoded_in(&Capture::of([packet.clone()]));
        let rule = help.strip_prefix("-d ").unwrap().split(' ').next().unwrap();
        assert_eq!(judged_with(&format!("decode_as = '{rule}'"), packet), [TOO_LARGE], "{help}");
    }
}

#[test]
fn protocols_without_labels_are_not_reported() {
    let (lldp, lacp, eapol, ptp, cfm, discovery) = (0x88cc, 0x8809, 0x888e, 0x88f7, 0x8902, 0x8863);
    let heartbeat = 0x886f;
    for ether_type in [lldp, lacp, eapol, ptp, cfm, discovery, heartbeat] {
        assert_eq!(judged(ethernet(ether_type, &[1; 50])), NONE, "{ether_type:#x}");
    }
    let spanning_tree = ethernet(38, &[&[0x42, 0x42, 3], &[0; 43][..]].concat());
    let keepalive = in_ip(false, 47, &[&[0; 4], &[0; 8]]);
    let customers = ethernet(
        0x8847,
        &[stack().label(100).encode().unwrap(), ethernet(0x1234, &[9; 50])].concat(),
    );
    for packet in [spanning_tree, keepalive, customers] {
        assert_eq!(judged_with("payloads.100 = 'ethernet'", packet), NONE);
    }
}
