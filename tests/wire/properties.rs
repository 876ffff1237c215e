//! Seeded properties: encoders and decoders agree, and no input panics.

use std::net::IpAddr;
use std::sync::LazyLock;

use mnascope::capture::LinkType;
use mnascope::fields::{Summary, Tree};
use mnascope::filter::Filter;
use mnascope::lint::{Analysis, Judge};
use mnascope::wire::echo::*;
use mnascope::wire::mpls::{
    ActionSpec, Encoding, Entry, Label, NasSpec, PsmhSpec, Scope, StackBuilder,
};
use mnascope::wire::{CodePoints, Decoder, Layer};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::synth::igp::{Advert, IGPS};
use crate::synth::*;

const ENCODINGS: &[Encoding] = &[Encoding::Rfc9994, Encoding::Draft07, Encoding::Draft01];

fn nas(encoding: Encoding) -> impl Strategy<Value = NasSpec> {
    let actions = vec((8_u8..128, 0_u32..1 << 20, any::<bool>(), vec(0_u32..1 << 30, 0..4)), 1..5);
    (select(&[Scope::I2e, Scope::Hbh, Scope::Select, Scope::Reserved][..]), actions).prop_map(
        move |(scope, parts)| {
            let (is_oldest, first_u) = (encoding == Encoding::Draft01, parts[0].2);
            let actions =
                parts.into_iter().enumerate().map(|(at, (opcode, data, drops, words))| {
                    let mut action = action(opcode)
                        .data(if at == 0 { data >> 7 } else { data })
                        .ancillary(if at == 0 && is_oldest { vec![] } else { words });
                    action.drops_if_unknown = if is_oldest { first_u } else { drops };
                    action
                });
            NasSpec::new(scope, actions)
        },
    )
}

fn tlv() -> impl Strategy<Value = Tlv> {
    let address = || {
        prop_oneof![
            any::<[u8; 4]>().prop_map(IpAddr::from),
            any::<[u8; 16]>().prop_map(IpAddr::from)
        ]
    };
    let opaque = || {
        (100_u16..30_000, vec(any::<u8>(), 0..9))
            .prop_map(|(kind, value)| OpaqueTlv { kind, value })
    };
    let entries = || vec(any::<u32>().prop_map(Entry), 0..4);
    let interface = move || {
        (address(), any::<Option<u32>>()).prop_map(|(router, index)| Interface {
            router,
            id: index.map_or(InterfaceId::Address(router), InterfaceId::Index),
        })
    };
    let fec = (address(), any::<u8>(), any::<u16>(), opaque(), 0..8).prop_map(
        |(prefix, length, number, other, kind)| match kind {
            0 => Fec::Ldp { prefix, length },
            1 => Fec::Bgp { prefix, length },
            2 => Fec::Generic { prefix, length },
            3 => Fec::PrefixSid { prefix, length, protocol: number as u8 },
            4 => Fec::Rsvp {
                endpoint: prefix,
                tunnel_id: number,
                extended_tunnel_id: prefix,
                sender: prefix,
                lsp_id: !number,
            },
            5 => {
                Fec::AdjacencySid { adjacency_type: length, protocol: 2, identifiers: other.value }
            }
            6 => Fec::Nil(Label(number.into())),
            _ => Fec::Other(other),
        },
    );
    let response = (
        any::<u8>(),
        [2_u8..18, 2..18, 2..18],
        vec(0_u8..128, 0..9),
        any::<Option<(u8, u8)>>(),
        select(&[Numbering::Draft02, Numbering::Draft04][..]),
    );
    prop_oneof![
        vec(fec, 0..4).prop_map(Tlv::TargetFec),
        (any::<u16>(), interface(), entries(), any::<bool>()).prop_map(
            |(mtu, interface, labels, is_detailed)| {
                let mut mapping = DownstreamMapping::new(mtu, interface, labels);
                mapping.is_detailed = is_detailed;
                Tlv::Downstream(mapping)
            }
        ),
        (interface(), entries())
            .prop_map(|(interface, entries)| Tlv::Received(ReceivedStack { interface, entries })),
        vec(any::<u8>(), 1..9).prop_map(Tlv::Pad),
        vec(opaque(), 0..3).prop_map(Tlv::Errored),
        any::<u8>().prop_map(|flags| Tlv::Query(Query { flags })),
        response.prop_map(|(rld, sizes, opcodes, post_stack, numbering)| Router {
            rld,
            sizes,
            opcodes,
            post_stack,
            ..Router::roomy(1)
        }
        .response(numbering)),
        opaque().prop_map(Tlv::Other),
    ]
}

/// Well-formed packets of every kind, in every carrier.
static SEEDS: LazyLock<Vec<(LinkType, Vec<u8>)>> = LazyLock::new(|| {
    let advert = Advert { links: vec![(3, 24_003, vec![(6, 3)])], ..Advert::new(2) };
    let plain = samples::post_stack().and(samples::traffic().packets);
    let few = Capture::of([0, 1, 8].map(|at| plain.packets[at].clone()));
    let captures = carriers(&few)
        .into_iter()
        .map(|(_, capture)| capture)
        .chain([plain.and(IGPS.iter().cycle().take(30).map(|encode| encode(&advert)))]);
    captures
        .flat_map(|capture| capture.packets.into_iter().map(move |packet| (capture.link, packet)))
        .collect()
});

/// Does all that can be done with a frame, and checks that every field lies within it.
fn exercise(analysis: &mut Analysis, link: LinkType, packet: &[u8], captured: usize) {
    let mut frame = frame(9, link, packet);
    frame.data = &packet[..captured];
    analysis.learn(&frame).unwrap();
    let mut judge = Judge::default();
    Summary::default().read(analysis.decoder(), &frame);
    let findings = judge.explain(analysis, &frame).findings;
    assert_eq!(
        judge.marks(analysis, &frame).worst(),
        findings.first().map(|finding| finding.severity)
    );
    for item in Tree::new(analysis, &mut judge, &frame).items() {
        assert!(
            frame.data.get(item.range.clone()).is_some()
                && !item.label().contains(char::is_control),
            "{item:?}"
        );
    }
}

fn taught() -> Analysis {
    let mut analysis = Analysis::new(Default::default());
    samples::healthy().frames().take(6).for_each(|frame| analysis.learn(&frame).unwrap());
    analysis
}

#[test]
fn a_packet_cut_at_any_length_never_panics() {
    let mut analysis = taught();
    for (link, packet) in SEEDS.iter() {
        for length in 0..=packet.len() {
            exercise(&mut analysis, *link, packet, length);
            exercise(&mut analysis, *link, &packet[..length], length);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(9994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn sub_stacks_decode_as_they_were_encoded(
        (encoding, parts) in select(ENCODINGS).prop_flat_map(|encoding| (Just(encoding), vec((16_u32..1 << 20, any::<bool>(), nas(encoding)), 1..4))),
    ) {
        let stack = parts.iter().fold(StackBuilder::new(encoding), |stack, (label, has_entropy, nas)| {
            (if *has_entropy { stack.entropy(4) } else { stack }).label(*label).nas(nas)
        });
        let (packet, mut decoder, mut found) = (labelled(stack), Decoder::default(), Vec::new());
        decoder.encoding = encoding;
        decoder.decode(&frame(1, LinkType::ETHERNET, &packet), |layer| {
            let Layer::Stack(stack, ..) = layer else { return };
            found.extend(stack.labels().zip(stack.sub_stacks()).map(|(label, nas)| {
                let actions = nas.actions().map(|read| {
                    let mut spec = ActionSpec::new(read.opcode().0).data(read.data()).ancillary(read.ancillary().map(|word| word.data()));
                    spec.drops_if_unknown = read.drops_if_unknown();
                    spec
                });
                (label.0, NasSpec::new(nas.scope().unwrap(), actions))
            }));
        });
        prop_assert_eq!(found, parts.into_iter().map(|(label, _, nas)| (label, nas)).collect::<Vec<_>>());
    }

    #[test]
    fn a_psmh_decodes_as_it_was_encoded(parts in vec((0_u8..128, any::<u16>(), vec(any::<u32>(), 0..40)), 0..6)) {
        let spec = PsmhSpec::new(parts.into_iter().map(|(opcode, data, words)| action(opcode).data(data.into()).ancillary(words)));
        let (packet, mut found) = (labelled_with(stack().nas(&sized(Scope::Hbh, 2).with_psmh()), &spec.encode().unwrap()), Vec::new());
        Decoder::default().decode(&frame(1, LinkType::ETHERNET, &packet), |layer| {
            let Layer::Stack(_, post_stack, _) = layer else { return };
            found.extend(post_stack.headers().map(|(header, _)| {
                PsmhSpec::new(header.actions().map(|read| action(read.opcode().0).data(read.data().into()).ancillary(read.ancillary())))
            }));
        });
        prop_assert_eq!(found, [spec]);
    }

    #[test]
    fn an_echo_message_decodes_as_it_was_encoded(tlvs in vec(tlv(), 0..5), handle: u32, sequence: u32, sent: u64, code: u8, cut: Index) {
        let mut message = Message { header: EchoHeader::request(handle, sequence).reply(ReturnCode(code), !code), tlvs };
        message.header.sent = sent;
        let bytes = message.encode(&CodePoints::default()).unwrap();
        prop_assert_eq!(Echo::from_payload(&bytes, CodePoints::default()).message(), Some(message));
        let packet = reply_bytes([192, 0, 2, 1].into(), &bytes);
        exercise(&mut taught(), LinkType::ETHERNET, &packet, packet.len() - cut.index(bytes.len()));
    }

    #[test]
    fn a_damaged_packet_never_panics(seed: Index, damage in vec(any::<(Index, u8)>(), 1..6)) {
        let (link, mut packet) = seed.get(&SEEDS).clone();
        damage.into_iter().for_each(|(at, octet)| *at.get_mut(&mut packet) = octet);
        exercise(&mut taught(), link, &packet, packet.len());
    }

    #[test]
    fn any_filter_is_read_or_refused(text in r#"( |\(|\)|\{|\}|,|\.\.|==|!=|!|&|"|\\|in|not|or|contains|ip|ip\.src|mpls\.label|mna\.finding|0x1|1\.2\.3\.4/9|é){0,12}"#) {
        match Filter::parse(&text) {
            Ok(filter) => _ = filter.matcher().matches(&taught(), &frame(1, SEEDS[0].0, &SEEDS[0].1)),
            Err(error) => prop_assert!(error.excerpt(&text)[1].ends_with('^') && text.get(error.span()).is_some()),
        }
    }
}
