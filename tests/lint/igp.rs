//! What IS-IS, OSPFv2 and OSPFv3 teach. Every test runs on all three.

use mnascope::config;
use mnascope::wire::echo::Numbering;

use crate::harness::igp::{Advert, IGPS};
use crate::harness::*;

const RLD: u8 = 3;
const SELECT: u8 = 4;
const HBH: u8 = 6;

/// Checks the verdict in each IGP, and with the IGP's export in its place. The IGP carries no
/// opcodes, so every packet is also unchecked.
#[track_caller]
fn assert_verdict(adverts: &[Advert], stack: StackBuilder, expected: &[&str]) {
    assert_verdict_with("", adverts, stack, expected);
}

#[track_caller]
fn assert_verdict_with(toml: &str, adverts: &[Advert], stack: StackBuilder, expected: &[&str]) {
    for encode in IGPS {
        let capture = Capture::of(adverts.iter().map(encode));
        let mut found = verdict_with(&capture, toml, labelled(stack.clone()));
        let export = config::export(&analyse(&capture, toml).survey());
        assert_eq!(verdict_with(&Capture::of([]), &export, labelled(stack.clone())), found);
        found.remove(found.iter().position(|finding| finding == "warning unchecked").unwrap());
        assert_eq!(found, expected);
    }
}

/// Says that R2 receives the packets.
const AT_R2: &str = "nodes.R2.macs = ['02:00:00:00:00:01']";

fn through_2_to_3() -> StackBuilder {
    stack().labels([16002, 16003])
}

#[test]
fn node_msds_limit_the_segment_endpoints() {
    let adverts = [
        Advert::new(1).with_msd(HBH, 2),
        Advert::new(2).with_msd(HBH, 3),
        Advert::new(3).with_msd(RLD, 6),
    ];
    assert_verdict(&adverts, through_2_to_3().nas(&sized(Hbh, 3)), &[]);
    assert_verdict(&adverts, through_2_to_3().nas(&sized(Hbh, 4)), &["error nas-too-large at R2"]);
    assert_verdict(&adverts, through_2_to_3().nas(&sized(I2e, 5)), &[]);
    assert_verdict(&adverts, through_2_to_3().nas(&sized(I2e, 6)), &["error rld-exceeded at R3"]);
}

#[test]
fn a_label_is_read_in_the_srgb_of_the_router_that_receives_it() {
    let adverts = [Advert { srgb: 30_000, ..Advert::new(2) }, Advert::new(3).with_msd(HBH, 3)];
    assert_verdict_with(
        AT_R2,
        &adverts,
        stack().labels([30_002, 30_003]).nas(&sized(Hbh, 4)),
        &["error nas-too-large at R3"],
    );
    assert_verdict_with(AT_R2, &adverts, stack().labels([30_002, 16_003]).nas(&sized(Hbh, 4)), &[]);
}

#[test]
fn a_sid_that_is_not_known_hides_the_egress() {
    let adverts = [Advert::new(2).with_msd(5, 2)];
    let service = || stack().labels([16002, 900_000]).nas(&sized(I2e, 3));
    let assumed = ["warning nas-too-large at R2", "note service-label-assumed"];
    assert_verdict(&adverts, service(), &assumed);
    let listed = "service_labels = [[900000, 900000]]";
    assert_verdict_with(listed, &adverts, service(), &["error nas-too-large at R2"]);
    assert_verdict(&adverts, through_2_to_3().nas(&sized(I2e, 3)), &[]);
}

#[test]
fn with_php_it_is_not_certain_who_exposes_a_select_nas() {
    let packet = || stack().label(16002).nas(&sized(Select, 4)).label(16003);
    let adverts =
        |has_php| [Advert { has_php, ..Advert::new(2).with_msd(SELECT, 3) }, Advert::new(3)];
    assert_verdict(&adverts(false), packet(), &["error nas-too-large at R2"]);
    assert_verdict(&adverts(true), packet(), &["warning nas-too-large at R2"]);
}

#[test]
fn a_link_overrides_its_node() {
    let linked = |node, link| {
        let links = vec![(3, 24_003, vec![(HBH, link)]), (4, 24_004, vec![])];
        [Advert { links, ..Advert::new(2).with_msd(HBH, node) }, Advert::new(3), Advert::new(4)]
    };
    let over = |label| stack().labels([16002, label]).nas(&sized(Hbh, 4));
    assert_verdict(&linked(9, 3), over(24_003), &["error nas-too-large at R2"]);
    assert_verdict(&linked(9, 3), over(24_004), &[]);
    assert_verdict(&linked(3, 9), over(24_003), &[]);
    assert_verdict(&linked(3, 9), over(24_004), &["error nas-too-large at R2"]);
    // A prefix SID does not say which link the packet takes.
    assert_verdict(&linked(9, 3), over(16_003), &["warning nas-too-large at R2"]);
}

#[test]
fn an_adjacency_sid_leads_to_the_neighbour() {
    let adverts = [
        Advert { links: vec![(3, 24_003, vec![])], ..Advert::new(2) },
        Advert::new(3).with_msd(5, 2),
    ];
    assert_verdict_with(
        AT_R2,
        &adverts,
        stack().label(24_003).nas(&sized(I2e, 3)),
        &["error nas-too-large at R3"],
    );
}

#[test]
fn the_newest_sequence_number_wins_and_a_purge_withdraws() {
    let version = |sequence, size| Advert { sequence, ..Advert::new(2).with_msd(HBH, size) };
    let packet = || labelled(stack().label(16002).nas(&sized(Hbh, 4)));
    for encode in IGPS {
        let steps = [
            version(2, 3),
            version(1, 9),
            version(3, 9),
            version(4, 3),
            Advert { is_purge: true, ..version(4, 3) },
            version(4, 3),
        ];
        let capture = Capture::of(steps.iter().flat_map(|advert| [encode(advert), packet()]));
        let mut found = all(&capture, "");
        found.retain(|finding| !finding.contains("unchecked"));
        let [error, changed] = ["error nas-too-large at R2", "note capability-changed at R2"];
        assert_eq!(
            found,
            [(2, error), (4, error), (5, changed), (7, changed), (8, error)]
                .map(|(frame, what)| format!("{frame}: {what}"))
        );
    }
}

#[test]
fn igp_malformed() {
    for encode in IGPS {
        let sound = encode(&Advert::new(2));
        let hostname_at = sound.windows(2).position(|pair| pair == b"R2").unwrap();
        // A wrong checksum, and a length that runs past its record.
        for (at, octet) in [(hostname_at, b'X'), (hostname_at - 1, 250)] {
            let mut broken = sound.clone();
            broken[at] = octet;
            let capture = Capture::of([broken, encode(&Advert::new(3))]);
            assert_eq!(all(&capture, ""), ["1: note igp-malformed"]);
            assert_eq!(
                analyse(&capture, "")
                    .survey()
                    .nodes
                    .iter()
                    .map(|node| &*node.name)
                    .collect::<Vec<_>>(),
                ["R3"]
            );
        }
    }
}

#[test]
fn a_router_is_one_node_in_the_igp_lsp_ping_and_the_configuration() {
    let router = Router { sizes: [9; 3], rld: 20, ..Router::roomy(2) };
    let reply =
        Exchange::new(1, 1).reply(router.address, 3, vec![router.response(Numbering::Draft02)]);
    for encode in IGPS {
        let capture = Capture::of([encode(&Advert::new(2)), reply.clone()]);
        let unknown_action =
            || labelled(stack().label(16002).nas(&NasSpec::new(I2e, [action(120)])));
        assert_eq!(
            verdict_with(&capture, "", unknown_action()),
            ["warning opcode-unsupported at R2"]
        );
        assert_eq!(verdict_with(&capture, "nodes.R2.opcodes = [120]", unknown_action()), NONE);
        assert_eq!(
            all(&capture, "nodes.core.address = '192.0.2.2'\nnodes.core.rld = 5"),
            [1, 2].map(|frame| format!("{frame}: warning capability-conflict at core"))
        );
    }
}

#[test]
fn msd_types_are_settings() {
    for encode in IGPS {
        let capture = Capture::of([encode(&Advert::new(2).with_msd(200, 3))]);
        assert_eq!(
            analyse(&capture, "code_points.msd_hbh = 200").survey().nodes[0]
                .limits
                .values()
                .mld_nas_hbh,
            Some(3)
        );
    }
}

#[test]
fn parallel_links_leave_it_open_which_limit_applies() {
    let first = Advert { links: vec![(2, 24_002, vec![])], ..Advert::new(1) };
    let second =
        Advert { links: vec![(1, 24_011, vec![]), (1, 24_012, vec![(HBH, 3)])], ..Advert::new(2) };
    assert_verdict(
        &[first, second],
        stack().label(24_002).nas(&sized(Hbh, 4)),
        &["warning nas-too-large at R2"],
    );
}

/// The frames that are too large, with a packet for R2 after each advertisement.
fn history(encode: fn(&Advert) -> Vec<u8>, adverts: &[Advert]) -> Vec<String> {
    let packet = labelled(stack().label(16002).nas(&sized(Hbh, 4)));
    let mut found =
        all(&Capture::of(adverts.iter().flat_map(|advert| [encode(advert), packet.clone()])), "");
    found.retain(|finding| finding.contains("error"));
    found.iter().map(|finding| finding.replace(": error nas-too-large at R2", "")).collect()
}

#[test]
fn a_first_limit_also_applies_to_earlier_packets() {
    let adverts = [
        Advert { msds: vec![], ..Advert::new(2) },
        Advert { sequence: 2, ..Advert::new(2).with_msd(HBH, 3) },
    ];
    IGPS.into_iter().for_each(|encode| assert_eq!(history(encode, &adverts), ["2", "4"]));
}

#[test]
fn a_router_may_start_again_after_a_purge() {
    let old = Advert { sequence: 9, ..Advert::new(2) };
    let adverts = [old.clone(), Advert { is_purge: true, ..old }, Advert::new(2).with_msd(HBH, 3)];
    assert_eq!(history(Advert::isis, &adverts), ["6"]);
}

#[test]
fn a_further_record_does_not_rewrite_the_past() {
    let adverts = [Advert::new(2), Advert { fragment: 1, ..Advert::new(2).with_msd(HBH, 3) }];
    assert_eq!(history(Advert::isis, &adverts), ["4"]);
    // In OSPF, the lowest instance of the Router Information LSA counts.
    assert_eq!(history(Advert::ospf_v2, &adverts), NONE);
}

#[test]
fn a_capability_that_a_border_router_passes_on_is_not_its_own() {
    let mut leaking =
        Advert { fragment: 1, has_checksums: false, ..Advert::new(2).with_msd(HBH, 3) }.isis();
    let router_id = leaking.windows(5).position(|bytes| bytes == [192, 0, 2, 2, 0]).unwrap();
    leaking[router_id + 3..router_id + 5].copy_from_slice(&[7, 1]);
    assert_eq!(
        verdict(
            &Capture::of([Advert::new(2).isis(), leaking]),
            stack().label(16002).nas(&sized(Hbh, 4))
        ),
        ["warning unchecked"]
    );
}
