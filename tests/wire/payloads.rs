//! What is taken to follow a stack.

use mnascope::capture::LinkType;
use mnascope::wire::echo::Message;
use mnascope::wire::mpls::{NasSpec, Scope, StackBuilder};
use mnascope::wire::{Basis, CodePoints, Decoder, Layer, Protocol};

use crate::fields;
use crate::synth::*;

fn under(stack: StackBuilder, parts: &[&[u8]]) -> Vec<u8> {
    ethernet(0x8847, &[stack.encode().unwrap(), parts.concat()].concat())
}

/// The first header beneath the stack, and how it is known.
fn first_beneath(decoder: &Decoder, packet: &[u8]) -> Option<(Protocol, Basis)> {
    let mut headers = Vec::new();
    decoder.decode(&frame(1, LinkType::ETHERNET, packet), |layer| {
        if let Layer::Header(header) = layer {
            headers.push((header.protocol, header.basis));
        }
    });
    headers.get(1).copied()
}

#[test]
fn a_pseudowire_is_found_whatever_its_mac_address() {
    for first in 0..=255 {
        let inner = [&[first, 0, 0, 0x21], &ethernet(0x0800, &payload())[4..]].concat();
        for (word, protocol) in
            [(&[][..], Protocol::Ethernet), (&[0, 0, 0, 1], Protocol::ControlWord)]
        {
            let packet = under(stack().label(100), &[word, &inner]);
            assert_eq!(
                first_beneath(&Decoder::default(), &packet),
                Some((protocol, Basis::CheckedGuess))
            );
            assert_eq!(fields("", &packet, "udp.dstport"), PAYLOAD_PORT.to_string());
        }
    }
}

#[test]
fn a_tagged_pseudowire_is_found_whatever_it_carries() {
    let pppoe = [0x11, 0, 0, 1, 0, 6, 0xc0, 0x21, 9, 1, 0, 4];
    let inner = labelled(stack().label(200));
    for (ether_type, body) in
        [(0x8864_u16, &pppoe[..]), (0x8847, &inner[14..]), (0x88cc, &[2; 30]), (0x1234, &[2; 30])]
    {
        let frame = ethernet(0x8100, &[&[0, 7], &ether_type.to_be_bytes(), body].concat());
        for first in [0, 1, 2, 0x10, 0x44, 0x64] {
            let frame = [&[first], &frame[1..]].concat();
            for word in [&[][..], &[0; 4]] {
                let packet = under(stack().label(100), &[word, &frame]);
                let expected = format!("02:00:00:00:00:01,{first:02x}:00:00:00:00:01 7");
                assert_eq!(
                    fields("", &packet, "eth.dst vlan.id"),
                    expected,
                    "{ether_type:#x} {word:?}"
                );
            }
        }
    }
}

#[test]
fn the_configuration_comes_first_then_signals_then_a_guess() {
    let found = |toml, label| {
        first_beneath(
            &mnascope::config::parse("", toml).unwrap().decoder(),
            &labelled(stack().label(label)),
        )
    };
    assert_eq!(found("payloads.0 = 'ethernet'", 0), Some((Protocol::Ethernet, Basis::Signalled)));
    assert_eq!(found("", 0), Some((Protocol::Ipv4, Basis::Signalled)));
    assert_eq!(found("", 100), Some((Protocol::Ipv4, Basis::CheckedGuess)));
    let mut bad_checksum = labelled(stack().label(100));
    bad_checksum[28] ^= 1;
    assert_eq!(
        first_beneath(&Decoder::default(), &bad_checksum),
        Some((Protocol::Ipv4, Basis::WeakGuess))
    );
}

#[test]
fn lsp_ping_and_a_psmh_behind_an_ach() {
    let (ach, echo) = (
        [0x10, 0, 0, 0x25],
        Message { header: Exchange::new(1, 77).0, tlvs: vec![] }
            .encode(&CodePoints::default())
            .unwrap(),
    );
    let names = "pwach.channel_type mpls_echo.sequence mna.psmh.len";
    assert_eq!(fields("", &under(stack().labels([100, 13]), &[&ach, &echo]), names), "0x0025 77");
    let offset = NasSpec::new(Scope::I2e, [action(6).data(1)]).with_psmh();
    assert_eq!(
        fields(
            "",
            &under(stack().label(100).nas(&offset).label(13), &[&ach, &psmh(115, 2), &echo]),
            names
        ),
        "0x0025 77 2"
    );
}

#[test]
fn a_stack_quoted_by_icmp_is_shown_but_is_not_traffic() {
    let quoted = stack().label(16001).nas(&sized(Scope::Hbh, 2)).encode().unwrap();
    let mut original = payload();
    original.resize(128, 0);
    let extension = [&[0x20, 0, 0, 0, 0, 4 + quoted.len() as u8, 1, 1], &quoted[..]].concat();
    for (is_ipv6, protocol, header) in [
        (false, 1, [11, 0, 0, 0, 0, 0, 0, 0]),
        (false, 1, [11, 0, 0, 0, 0, 32, 0, 0]),
        // The length in octets, as some routers give it.
        (false, 1, [11, 0, 0, 0, 0, 128, 0, 0]),
        (true, 58, [3, 0, 0, 0, 128, 0, 0, 0]),
        (true, 58, [3, 0, 0, 0, 16, 0, 0, 0]),
    ] {
        let packet = in_ip(is_ipv6, protocol, &[&header, &original, &extension]);
        assert_eq!(fields("", &packet, "icmp.mpls.label mpls.label mna.finding"), "16001,4");
    }
}
