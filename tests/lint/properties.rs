//! Seeded properties of verdicts, on random paths and packets.

use std::collections::BTreeMap;

use mnascope::lint::{Judge, Rule};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::harness::traffic::Traffic;
use crate::harness::*;
use crate::model::{self, Item, Packet};

fn router() -> impl Strategy<Value = Router> {
    let size = || prop_oneof![1 => Just(0_u8), 12 => 3_u8..9];
    (
        4_u8..30,
        [size(), size(), size()],
        proptest::option::weighted(0.9, (2_u8..8, 8_u8..40)),
        any::<bool>(),
    )
        .prop_map(|(rld, sizes, post_stack, is_old)| {
            let opcodes = if is_old { vec![115] } else { vec![115, 116] };
            Router {
                rld,
                sizes,
                post_stack,
                ps_opcodes: opcodes.clone(),
                opcodes,
                ..Router::roomy(0)
            }
        })
}

/// The path's labels, perhaps a service label, and sub-stacks and entropy pairs among them.
fn packet(labels: usize) -> impl Strategy<Value = Packet> {
    let nas = (
        select(&[Hbh, Hbh, Select, Select, I2e][..]),
        2_usize..6,
        select(&[2, 115, 115, 116][..]),
        any::<bool>(),
        any::<bool>(),
    )
        .prop_map(|(scope, size, opcode, drops, has_psmh)| Item::Nas {
            scope,
            size,
            opcode,
            drops,
            has_psmh,
        });
    let extras = vec((0..=labels + 1, prop_oneof![1 => Just(Item::Entropy), 4 => nas]), 1..5);
    (extras, 0..=1_usize, select(&[Hbh, Select, I2e][..]), 1_u32..6, 115_u8..=116).prop_map(
        move |(extras, service, psmh_scope, length, opcode)| {
            let mut items = Vec::new();
            for at in 0..=labels + 1 {
                items.extend(
                    extras.iter().filter(|(place, _)| *place == at).map(|(_, item)| item.clone()),
                );
                items.extend((at < labels + service).then_some(Item::Label(100 + at as u32)));
            }
            let last_nas = items.iter().rposition(|item| matches!(item, Item::Nas { .. }));
            for (at, item) in items.iter_mut().enumerate() {
                if let Item::Nas { scope, has_psmh, .. } = item {
                    *scope = if *scope == I2e && Some(at) != last_nas { Hbh } else { *scope };
                    *has_psmh &= *scope == psmh_scope;
                }
            }
            Packet { items, psmh: (length, opcode) }
        },
    )
}

/// Routers, the number of labels, the hop that pops each label if that is stated, and packets.
fn scenario() -> impl Strategy<Value = (Vec<Router>, usize, Option<Vec<usize>>, Vec<Packet>)> {
    (1_usize..6, 1_usize..5).prop_flat_map(|(hops, labels)| {
        (prop_oneof![3 => vec(router(), hops), 1 => vec(prop_oneof![1 => router(), 6 => Just(Router::roomy(0))], hops)], Just(labels),
            proptest::option::of(vec(0..hops, labels)),
            vec(packet(labels), 8),
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(9994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn cached_and_uncached_verdicts_equal_the_model((mut routers, labels, poppers, packets) in scenario(), noise in vec(any::<u32>(), 3)) {
        (1..).zip(&mut routers).for_each(|(host, router)| router.address = [192, 0, 2, host].into());
        let named: Vec<u32> = (100..).take(labels).collect();
        let stated = poppers.map(|poppers| (0..routers.len()).map(|hop| poppers.iter().filter(|&&popper| popper == hop).count()).collect::<Vec<_>>());
        let hops: Vec<_> = routers.iter().map(|router| router.address.to_string()).collect();
        let declared = stated.as_ref().map_or(String::new(), |pops| format!("[[paths]]\nlabels = {named:?}\nhops = {hops:?}\npops = {pops:?}"));
        let patterns = stated.map_or_else(|| model::all_patterns(routers.len(), labels), |pops| vec![pops]);
        let toml = format!("encoding = 'rfc9994'\nservice_labels = [[{}, 999]]\nrules.nas-unused = 'allow'\n{declared}", 100 + labels);
        let traffic = noise.iter().flat_map(|&noise| packets.iter().map(move |packet| packet.encode(noise)));
        // Fewer hops than labels, with nothing to show why, may mean that the trace skipped some.
        let evidence = if routers.len() < labels { linked_trace(&named, &routers) } else { trace(&named, &routers) };
        let capture = Capture::of(traffic).and(evidence);
        let (analysis, mut cached, mut counts) = (analyse(&capture, &toml), Judge::default(), BTreeMap::new());
        for (frame, packet) in capture.frames().zip(packets.iter().cycle().take(3 * packets.len())) {
            let expected = model::verdict(packet, &routers, &patterns);
            let uncached = Judge::default().findings(&analysis, &frame);
            let heaviest: BTreeMap<_, _> = uncached.iter().rev().map(|finding| (finding.rule.id(), finding.severity)).collect();
            let marks: BTreeMap<_, _> = cached.marks(&analysis, &frame).iter().map(|(rule, severity)| (rule.id(), severity)).collect();
            prop_assert_eq!((&heaviest, &marks), (&expected, &expected), "{:?}", packet);
            let groups: std::collections::BTreeSet<_> = uncached.into_iter().map(|finding| (finding.rule, finding.severity, finding.node)).collect();
            groups.into_iter().for_each(|group| *counts.entry(group).or_insert(0) += 1);
        }
        let groups = report(&capture, &toml).groups.into_iter().filter(|group| group.finding.rule != Rule::NoMnaTraffic);
        let reported: BTreeMap<_, _> = groups.map(|group| ((group.finding.rule, group.finding.severity, group.finding.node), group.count)).collect();
        prop_assert_eq!(reported, counts);
    }
}

#[test]
fn the_report_is_the_same_with_any_number_of_threads() {
    let late = |rld| {
        trace(
            &[16_000, 16_001, 16_002],
            &[1, 2, 3].map(|host| Router { rld, ..Router::roomy(host) }),
        )
    };
    let traffic = || Traffic::typical(15_000).frames();
    let bytes =
        Capture::of(traffic()).and(late(6)).and(traffic()).and(late(9)).and(traffic()).pcapng();
    let expected = report_of(bytes.clone(), &settings(""), 1);
    assert!(expected.summary.errors > 50 && expected.summary.checked == 45_000);
    for threads in [2, 3, 8] {
        assert_eq!(report_of(bytes.clone(), &settings(""), threads), expected);
    }
}

#[test]
fn a_judge_forgets_its_verdicts_when_it_is_given_another_analysis() {
    let capture = Capture::of([labelled(stack().label(100).nas(&sized(I2e, 4)))]);
    let accepting = |size: u8| {
        let limits = format!("nodes.R1 = {{ rld = 9, mld_nas.i2e = {size}, opcodes = [115] }}");
        analyse(&capture, &format!("{limits}\npaths = [{{ labels = [100], hops = ['R1'] }}]"))
    };
    let (frame, mut judge) = (capture.frames().next().unwrap(), Judge::default());
    for (size, expected) in
        [(3, vec![Rule::NasTooLarge]), (4, vec![]), (3, vec![Rule::NasTooLarge])]
    {
        let marks = judge.marks(&accepting(size), &frame);
        assert_eq!(marks.iter().map(|(rule, _)| rule).collect::<Vec<_>>(), expected);
    }
}
