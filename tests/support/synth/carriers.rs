//! The same Ethernet frames, as each link type and tunnel carries them.

use etherparse::{IpNumber, Ipv4Header};
use mnascope::capture::LinkType;

use super::exports::*;
use super::{Capture, ethernet, udp};

/// An IP packet between two tunnel ends.
pub fn ip_packet(is_ipv6: bool, protocol: u8, payload: &[u8]) -> Vec<u8> {
    if is_ipv6 {
        let address = |host: u8| [0x20, 1, 0x0d, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, host];
        return [
            &[0x60, 0, 0, 0],
            &(payload.len() as u16).to_be_bytes()[..],
            &[protocol, 64],
            &address(1),
            &address(2),
            payload,
        ]
        .concat();
    }
    let mut header = Ipv4Header::new(
        payload.len() as u16,
        64,
        IpNumber(protocol),
        [198, 18, 0, 1],
        [198, 18, 0, 2],
    )
    .unwrap();
    header.header_checksum = header.calc_header_checksum();
    [&header.to_bytes(), payload].concat()
}

pub fn in_ip(is_ipv6: bool, protocol: u8, parts: &[&[u8]]) -> Vec<u8> {
    ethernet(if is_ipv6 { 0x86dd } else { 0x0800 }, &ip_packet(is_ipv6, protocol, &parts.concat()))
}

pub fn in_udp(is_ipv6: bool, port: u16, parts: &[&[u8]]) -> Vec<u8> {
    match is_ipv6 {
        true => ethernet(
            0x86dd,
            &udp("[2001:db8::ff01]:50000", &format!("[2001:db8::ff02]:{port}"), &parts.concat()),
        ),
        false => ethernet(
            0x0800,
            &udp("198.18.0.1:50000", &format!("198.18.0.2:{port}"), &parts.concat()),
        ),
    }
}

pub fn in_vxlan(is_ipv6: bool, frame: &[u8]) -> Vec<u8> {
    in_udp(is_ipv6, 4789, &[&[8, 0, 0, 0, 0, 0, 7, 0], frame])
}

/// Gets a frame, its EtherType and its payload.
type Wrapper<'a> = &'a dyn Fn(&[u8], &[u8], &[u8]) -> Vec<u8>;

/// Each carrier's name, and `capture` in it. The frames of `capture` hold MPLS or IPv4.
pub fn carriers(capture: &Capture) -> Vec<(String, Capture)> {
    let mut found = Vec::new();

    let mut add = |name: &str, link: LinkType, wrap: Wrapper<'_>| {
        let packets =
            capture.packets.iter().map(|frame| wrap(frame, &frame[12..14], &frame[14..])).collect();
        found.push((name.to_owned(), Capture { link, packets, ..*capture }));
    };
    let is_mpls = |kind: &[u8]| kind == [0x88, 0x47];
    let ppp = |kind: &[u8]| if is_mpls(kind) { [2, 0x81] } else { [0, 0x21] };
    let as_ip = |kind: &[u8], body: &[u8]| {
        if is_mpls(kind) { ip_packet(false, 137, body) } else { body.to_vec() }
    };
    let eth = LinkType::ETHERNET;
    add("VLAN", eth, &|_, kind, body| ethernet(0x8100, &[&[0, 7], kind, body].concat()));
    add("QinQ", eth, &|_, kind, body| {
        ethernet(0x88a8, &[&[0, 7, 0x81, 0, 0, 8], kind, body].concat())
    });
    add("five VLANs", eth, &|_, kind, body| {
        ethernet(0x8100, &[&[0, 7, 0x81, 0].repeat(4)[..], &[0, 8], kind, body].concat())
    });
    add("SNAP", eth, &|_, kind, body| {
        ethernet(8 + body.len() as u16, &[&[0xaa, 0xaa, 3, 0, 0, 0], kind, body].concat())
    });
    add("multicast", eth, &|frame, kind, body| {
        if is_mpls(kind) { ethernet(0x8848, body) } else { frame.to_vec() }
    });
    add("PPPoE", eth, &|_, kind, body| {
        ethernet(
            0x8864,
            &[&[0x11, 0, 0, 1], &(2 + body.len() as u16).to_be_bytes()[..], &ppp(kind), body]
                .concat(),
        )
    });
    add("PPP", LinkType::PPP, &|_, kind, body| [&[0xff, 3], &ppp(kind), body].concat());
    add("bare PPP", LinkType::PPP, &|_, kind, body| [&ppp(kind), body].concat());
    add("Cisco HDLC", LinkType::CISCO_HDLC, &|_, kind, body| [&[0x0f, 0], kind, body].concat());
    add("SLL", LinkType::LINUX_SLL, &|_, kind, body| {
        [&[0, 0, 3, 4, 0, 6], &[0; 8][..], kind, body].concat()
    });
    add("SLL2", LinkType::LINUX_SLL2, &|_, kind, body| {
        [kind, &[0, 0, 0, 0, 0, 2, 0, 1, 0, 6], &[0; 8], body].concat()
    });
    add("raw IP", LinkType::RAW, &|_, kind, body| as_ip(kind, body));
    add("loopback", LinkType::NULL, &|_, kind, body| {
        [vec![2, 0, 0, 0], as_ip(kind, body)].concat()
    });
    add("OpenBSD loopback", LinkType::LOOP, &|_, kind, body| {
        [vec![0, 0, 0, 2], as_ip(kind, body)].concat()
    });
    let tagged =
        |tag: u16, fields: &[u8], frame: &[u8]| ethernet(tag, &[fields, &frame[12..]].concat());
    add("VN-Tag", eth, &|frame, _, _| tagged(0x8926, &[0x80, 1, 0, 2], frame));
    add("E-Tag", eth, &|frame, _, _| tagged(0x893f, &[0, 0, 0, 9, 0, 0], frame));
    add("backbone bridging", eth, &|frame, _, _| {
        ethernet(0x88a8, &[&[0, 7, 0x88, 0xe7, 0, 0, 1, 0], frame].concat())
    });
    add("Arista, 64 bits", eth, &|frame, _, _| {
        tagged(0xd28b, &[0, 1, 0, 0x10, 1, 2, 3, 4, 0, 0, 0, 5], frame)
    });
    add("Arista, 48 bits", eth, &|frame, _, _| {
        tagged(0xd28b, &[0, 1, 0, 0x20, 1, 2, 0, 0, 0, 5], frame)
    });
    for (name, fields) in [
        ("MACsec", &[0, 0, 0, 0, 0, 1][..]),
        ("MACsec with an SCI", &[0x20, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 1, 0, 1]),
    ] {
        add(name, eth, &|frame, _, _| [tagged(0x88e5, fields, frame), vec![0xa5; 16]].concat());
    }
    let dlci = [0x18, 0x41];
    let ietf = |kind: &[u8], body: &[u8]| match is_mpls(kind) {
        true => [&dlci[..], &[3, 0, 0x80, 0, 0, 0], kind, body].concat(),
        false => [&dlci[..], &[3, 0xcc], body].concat(),
    };
    add("Frame Relay", LinkType::FRAME_RELAY, &|_, kind, body| ietf(kind, body));
    add("Cisco Frame Relay", LinkType::FRAME_RELAY, &|_, kind, body| [&dlci, kind, body].concat());
    add("bridged Frame Relay", LinkType::FRAME_RELAY, &|frame, _, _| {
        [&dlci[..], &[3, 0, 0x80, 0, 0x80, 0xc2, 0, 7], frame].concat()
    });
    let junos = |parts: &[&[u8]]| [&b"MGC\x81\0\x03\x03\x01\x01"[..], &parts.concat()].concat();
    add("Juniper Ethernet", LinkType::JUNIPER_ETHERNET, &|frame, _, _| junos(&[frame]));
    add("Juniper PPP", LinkType::JUNIPER_PPP, &|_, kind, body| {
        junos(&[&[0xff, 3], &ppp(kind), body])
    });
    add("Juniper Frame Relay", LinkType::JUNIPER_FRAME_RELAY, &|_, kind, body| {
        junos(&[&ietf(kind, body)])
    });
    add("Juniper HDLC", LinkType::JUNIPER_CISCO_HDLC, &|_, kind, body| {
        junos(&[&[0x0f, 0], kind, body])
    });
    add("Juniper ATM", LinkType(137), &|_, kind, body| {
        junos(&[&[0; 4], &[0xaa, 0xaa, 3, 0, 0, 0], kind, body])
    });
    add("Juniper without a link header", LinkType::JUNIPER_ETHERNET, &|_, kind, body| {
        [&b"MGC\x03"[..], &[if is_mpls(kind) { 5 } else { 2 }, 0, 0, 0], body].concat()
    });
    add("TZSP", eth, &|frame, _, _| {
        in_udp(false, 37008, &[&[1, 0, 0, 1, 0, 40, 4, 0, 0, 0, 9, 1], frame])
    });
    add("sFlow", eth, &|frame, _, _| in_sflow(&[flow_sample(1, frame, usize::MAX)]));
    add("expanded sFlow", eth, &|frame, _, _| in_sflow(&[expanded_flow_sample(frame)]));
    add("sFlow without a link header", eth, &|_, kind, body| {
        in_sflow(&[flow_sample(if is_mpls(kind) { 13 } else { 11 }, body, usize::MAX)])
    });
    add("IPFIX", eth, &|frame, _, _| {
        in_ipfix(&[
            ipfix_template(256, &[(10, 4), (FRAME_SECTION, VARIABLE)]),
            ipfix_set(256, &[&[0, 0, 0, 3], &variable_field(frame)]),
        ])
    });
    for v6 in [false, true] {
        let mut add = |name: &str, wrap: Wrapper<'_>| {
            add(&format!("{name} over IPv{}", if v6 { 6 } else { 4 }), eth, wrap)
        };
        let erspan_2 = |frame: &[u8]| {
            in_ip(v6, 47, &[&[0x10, 0, 0x88, 0xbe, 0, 0, 0, 1, 0x10, 0, 0, 1, 0, 0, 0, 0], frame])
        };
        add("MPLS", &|_, kind, body| in_ip(v6, if is_mpls(kind) { 137 } else { 4 }, &[body]));
        add("UDP", &|frame, kind, body| {
            if is_mpls(kind) { in_udp(v6, 6635, &[body]) } else { frame.to_vec() }
        });
        add("GRE", &|_, kind, body| in_ip(v6, 47, &[&[0, 0], kind, body]));
        add("GRE with options", &|_, kind, body| {
            in_ip(v6, 47, &[&[0xb0, 0], kind, &[0; 12], body])
        });
        add("bridged GRE", &|frame, _, _| in_ip(v6, 47, &[&[0, 0, 0x65, 0x58], frame]));
        add("ERSPAN I", &|frame, _, _| in_ip(v6, 47, &[&[0, 0, 0x88, 0xbe], frame]));
        add("ERSPAN II", &|frame, _, _| erspan_2(frame));
        add("ERSPAN III", &|frame, _, _| {
            in_ip(
                v6,
                47,
                &[&[0x10, 0, 0x22, 0xeb, 0, 0, 0, 1, 0x20, 0, 0, 1], &[0; 7], &[1], &[0; 8], frame],
            )
        });
        add("VXLAN", &|frame, _, _| in_vxlan(v6, frame));
        add("GENEVE", &|frame, _, _| {
            in_udp(v6, 6081, &[&[1, 0, 0x65, 0x58, 0, 0, 7, 0, 0xff, 0xff, 1, 0], frame])
        });
        add("bare GENEVE", &|_, kind, body| {
            in_udp(v6, 6081, &[&[0, 0], kind, &[0, 0, 7, 0], body])
        });
        add("VXLAN in ERSPAN", &|frame, _, _| erspan_2(&in_vxlan(!v6, frame)));
    }
    found
}

/// Each carrier's name, and the IS-IS packet of this Ethernet frame in it.
pub fn is_is_carriers(frame: &[u8]) -> Vec<(&'static str, Capture)> {
    let (llc, packet) = (&frame[14..], &frame[17..]);
    let cooked = |protocol: &[u8]| [&[0, 4, 0, 1, 0, 6], &[2; 8][..], protocol].concat();
    let gre = ip_packet(false, 47, &[&[0, 0, 0, 0xfe], packet].concat());
    let carriers: [(_, _, &[&[u8]]); 15] = [
        ("PPP", LinkType::PPP, &[&[0xff, 3, 0, 0x23], packet]),
        ("PPP in HDLC", LinkType::PPP_HDLC, &[&[0xff, 3, 0, 0x23], packet]),
        ("Cisco HDLC", LinkType::CISCO_HDLC, &[&[0x8f, 0, 0xfe, 0xfe, 0x74], packet]),
        ("SLL", LinkType::LINUX_SLL, &[&cooked(&[0, 4]), llc]),
        ("SLL, as sent", LinkType::LINUX_SLL, &[&cooked(&frame[12..14]), llc]),
        ("SLL2", LinkType::LINUX_SLL2, &[&[0, 4, 0, 0, 0, 0, 0, 2, 0, 1, 2, 6], &[2; 8], llc]),
        ("GRE", LinkType::RAW, &[&gre]),
        ("Frame Relay", LinkType::FRAME_RELAY, &[&[0x18, 0x41, 3], packet]),
        ("Cisco Frame Relay", LinkType::FRAME_RELAY, &[&[0x18, 0x41, 0xfe, 0xfe, 0], packet]),
        ("Juniper Ethernet", LinkType::JUNIPER_ETHERNET, &[b"MGC\0", frame]),
        ("Juniper PPP", LinkType::JUNIPER_PPP, &[b"MGC\0", &[0xff, 3, 0, 0x23], packet]),
        (
            "Juniper Frame Relay",
            LinkType::JUNIPER_FRAME_RELAY,
            &[b"MGC\0", &[0x18, 0x41, 3], packet],
        ),
        (
            "Juniper HDLC",
            LinkType::JUNIPER_CISCO_HDLC,
            &[b"MGC\0", &[0x0f, 0, 0xfe, 0xfe, 0], packet],
        ),
        ("Juniper ATM", LinkType(135), &[b"MGC\0", &[0; 8], llc]),
        ("Juniper without a link header", LinkType(130), &[b"MGC\x03", &[10, 0, 0, 0], packet]),
    ];
    carriers
        .map(|(name, link, parts)| (name, Capture { link, ..Capture::of([parts.concat()]) }))
        .into()
}
