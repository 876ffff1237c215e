//! tshark reads the packets that our encoders and tests make, as we do.

use std::net::IpAddr;

use mnascope::wire::echo::*;
use mnascope::wire::mpls::{Entry, Label};

use crate::assert_same_fields;
use crate::synth::igp::{Advert, IGPS};
use crate::synth::*;
use crate::tools::{Scratch, tshark};

#[test]
#[ignore = "needs tshark"]
fn carriers_hold_the_same_labels() {
    let (scratch, plain) = (Scratch::new(), Capture::of([labelled(stack().labels([100, 200]))]));
    let sections: Vec<_> = carriers(&plain).iter().map(|(_, capture)| capture.pcapng()).collect();
    let file = scratch.file("carriers.pcapng", sections.concat());
    assert_eq!(assert_same_fields(file.as_ref(), "mpls.label"), 2 * sections.len());
}

#[test]
#[ignore = "needs tshark"]
fn echo_tlvs_hold_the_same_values() {
    let tlvs = |address: IpAddr| {
        let (interface, entries) = (
            Interface { router: address, id: InterfaceId::Address(address) },
            vec![Entry::new(Label(16001), 3)],
        );
        let mut deprecated = DownstreamMapping::new(1500, interface, entries.clone());
        deprecated.is_detailed = false;
        let fecs = [
            Fec::Ldp { prefix: address, length: 32 },
            Fec::Bgp { prefix: address, length: 31 },
            Fec::Generic { prefix: address, length: 30 },
            Fec::PrefixSid { prefix: address, length: 29, protocol: 2 },
            Fec::Rsvp {
                endpoint: address,
                tunnel_id: 7,
                extended_tunnel_id: address,
                sender: address,
                lsp_id: 8,
            },
            Fec::Nil(Label(7)),
        ];
        let others = [
            Tlv::Downstream(DownstreamMapping::new(9000, interface, entries.clone())),
            Tlv::Downstream(deprecated),
            Tlv::Received(ReceivedStack { interface, entries }),
            Tlv::Pad(vec![2; 8]),
            Tlv::Errored(vec![OpaqueTlv { kind: 99, value: vec![0; 4] }]),
        ];
        fecs.map(|fec| Tlv::TargetFec(vec![fec])).into_iter().chain(others)
    };
    let tlvs =
        ["192.0.2.7", "2001:db8::7"].into_iter().flat_map(|address| tlvs(address.parse().unwrap()));
    let scratch = Scratch::new();
    let file = scratch.file(
        "echo.pcap",
        Capture::of(tlvs.map(|tlv| Exchange::new(1, 2).reply([192, 0, 2, 1].into(), 8, vec![tlv])))
            .pcap(),
    );
    let is_comparable = |name: &&str| {
        name.starts_with("mpls_echo.")
            && !["tlv", "fec", "value", "len", "timestamp_sent", "timestamp_rec"]
                .contains(&name.rsplit('.').next().unwrap())
    };
    let names: Vec<_> = mnascope::fields::Field::ALL
        .iter()
        .map(|field| field.name())
        .filter(is_comparable)
        .collect();
    assert!(assert_same_fields(file.as_ref(), &names.join(" ")) > 250);
    assert_eq!(tshark(file.as_ref(), ["-Y", "_ws.malformed"]), "");
}

#[test]
#[ignore = "needs tshark"]
fn igp_packets_hold_the_same_segments() {
    let (scratch, advert) =
        (Scratch::new(), Advert { links: vec![(3, 24_003, vec![(6, 3)])], ..Advert::new(2) });
    // This tshark does not decode the extended LSAs of OSPFv3.
    let file = scratch
        .file("igp.pcap", Capture::of(IGPS[..2].iter().map(|encode| encode(&advert))).pcap());
    let fields = "isis.lsp.sr_cap.label isis.lsp.sid.sli_index isis.lsp.sid.sli_label isis.lsp.igp_msd_value ospf.tlv.sid_label ospf.tlv.igp_msd_value";
    assert_eq!(assert_same_fields(file.as_ref(), fields), 18);
    assert_eq!(tshark(file.as_ref(), ["-Y", "_ws.malformed || isis.lsp.checksum.status == 0"]), "");
}

#[test]
#[ignore = "needs tshark"]
fn control_protocols_are_present_in_the_same_frames() {
    let bfd = [[0x20, 0x40, 3, 24], [0, 0, 0, 1], [0; 4], [0; 4], [0; 4], [0; 4]].concat();
    let (rsvp, router_alert) = ([0x10, 20, 0, 0, 1, 0, 0, 8], [46, 0, 5, 2, 0, 1, 1, 0]);
    let in_channel = |kind: u8| {
        let stack = [0, 0x10, 0, 64, 0, 0, 0xd1, 1];
        ethernet(0x8847, &[&stack[..], &[0x10, 0, 0, kind], &bfd].concat())
    };
    let capture =
        Capture::of([3784, 4784, 6784, 7784, 3785].map(|port| in_udp(false, port, &[&bfd])))
            .and([7, 0x22, 0x23, 0x7f].map(in_channel))
            .and([
                in_ip(false, 46, &[&rsvp]),
                in_ip(true, 46, &[&rsvp]),
                in_udp(false, 3455, &[&rsvp]),
            ])
            .and([in_ip(true, 0, &[&router_alert, &rsvp]), in_udp(true, 4000, &[&rsvp])]);
    let scratch = Scratch::new();
    let file = scratch.file("control.pcap", capture.pcap());
    for (protocol, frames) in [("bfd", 7), ("rsvp", 4)] {
        let ours = crate::ours(file.as_ref(), &["-Y", protocol], "frame.number");
        assert_eq!(ours, tshark(file.as_ref(), ["-Y", protocol, "-Tfields", "-eframe.number"]));
        assert_eq!(ours.lines().count(), frames);
    }
}
