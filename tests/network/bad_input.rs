//! Databases that are partial, contradictory, looping or vast, and a capture point that is not there.

use mnascope::lint::{Rule, Severity};
use mnascope::wire::mpls::Scope;

use crate::forwarding::{Item, Nas};
use crate::scenario::{Packet, Scenario};
use crate::synth::igp::{Advert, narrow};
use crate::synth::topology::{Igp, Link, Node, Topology};
use crate::tools::mnascope;
use crate::verdicts::{Run, Verdict};

const IGPS: [Igp; 3] = [Igp::Isis, Igp::Ospf2, Igp::Ospf3];

/// Roomy nodes, but for `weak`, which accepts HBH sub-stacks of only 2 entries.
fn network(igp: Igp, links: &[(usize, usize, u16)], weak: usize) -> Topology {
    let count = links.iter().map(|&(a, b, _)| a.max(b) + 1).max().unwrap();
    let mut nodes: Vec<_> =
        (1..=count as u8).map(|host| Node::roomy([10, 0, 0, host].into())).collect();
    nodes[weak].sizes[1] = 2;
    let links = links.iter().map(|&(a, b, metric)| Link::between(a, b, metric)).collect();
    Topology { igp, nodes, links }
}

/// The verdict on 3 entries of HBH on their way from the second node to `egress`.
fn verdict(topology: &Topology, flooding: Vec<Vec<u8>>, egress: usize) -> Verdict {
    let hbh = Nas { scope: Scope::Hbh, entries: 3, opcode: 115 };
    let stack = vec![Item::Label(16_001 + egress as u32), Item::Nas(hbh)];
    let packet = Packet { receiver: 1, stack, ways: Vec::new() };
    Run::new(&topology.opcodes_toml(), flooding, &[packet.frame()]).verdicts.remove(0)
}

fn errors(verdict: &Verdict) -> Vec<(Rule, &str)> {
    let errors = verdict.findings.iter().filter(|(severity, ..)| *severity == Severity::Error);
    errors.map(|(_, rule, node)| (*rule, node.as_deref().unwrap_or_default())).collect()
}

#[test]
fn a_million_million_ways_are_not_listed() {
    // Forty diamonds in a row.
    let diamond = |at: usize| [(0, 1), (0, 2), (1, 3), (2, 3)].map(|(a, b)| (at + a, at + b, 10));
    let diamonds = (1..121).step_by(3).flat_map(diamond);
    let links: Vec<_> = [(0, 1, 10)].into_iter().chain(diamonds).collect();
    for igp in IGPS {
        let topology = network(igp, &links, 60);
        let verdict = verdict(&topology, topology.flooding(), 121);
        assert_eq!(
            (verdict.is_checked, errors(&verdict)),
            (true, vec![(Rule::NasTooLarge, "R61")])
        );
    }
}

#[test]
fn metrics_of_zero_make_no_endless_loop() {
    let links = [(0, 1, 10), (1, 2, 0), (2, 3, 0), (3, 1, 0), (3, 4, 10), (4, 5, 10)];
    for igp in IGPS {
        let topology = network(igp, &links, 5);
        assert_eq!(errors(&verdict(&topology, topology.flooding(), 4)), [], "{igp:?}");
    }
}

#[test]
fn an_egress_that_cannot_be_reached_leaves_the_packet_unchecked() {
    for igp in IGPS {
        let topology = network(igp, &[(0, 1, 10), (1, 2, 10), (3, 4, 10)], 2);
        let verdict = verdict(&topology, topology.flooding(), 4);
        assert_eq!((verdict.is_checked, errors(&verdict)), (false, vec![]), "{igp:?}");
    }
}

/// Routers settle such a collision among themselves (RFC 8660, section 2.5).
#[test]
fn one_sid_for_two_prefixes_is_no_anycast() {
    let topology = network(Igp::Isis, &[(0, 1, 10), (1, 2, 10), (1, 3, 20)], 2);
    let sid_of_r4 = narrow(3, &[&[0x60, 0, 0, 0, 0, 4]]);
    let prefix = narrow(135, &[&[0, 0, 0, 0, 0x40 | 32, 10, 9, 9, 9, 8], &sid_of_r4]);
    let mut flooding = topology.flooding();
    flooding.push(Advert { fragment: 1, ..Advert::new(3) }.lsp(&prefix));
    assert_eq!(errors(&verdict(&topology, flooding, 3)), []);
}

/// Each router's records come from one of two networks that have only their routers in common.
#[test]
fn records_that_contradict_each_other_cause_no_error() {
    for seed in 0..12 {
        let scenarios = [seed, seed + 300].map(Scenario::new);
        let mut flooding = scenarios[0].topology.hellos();
        for (parity, scenario) in scenarios.iter().enumerate() {
            let mut topology = scenario.topology.clone();
            for node in &mut topology.nodes {
                let Node { rld, sizes, .. } = Node::roomy(node.id);
                (node.rld, node.sizes) = (rld, sizes);
            }
            let records = topology.records().into_iter();
            flooding.extend(records.filter(|it| it.origin % 2 == parity).map(|it| it.frame));
        }
        let traffic: Vec<_> = scenarios[0].packets.iter().map(Packet::frame).collect();
        for verdict in Run::new("", flooding, &traffic).verdicts {
            assert_eq!(errors(&verdict), [], "seed {seed}");
        }
    }
}

#[test]
fn an_unknown_capture_point_is_refused_with_the_nearest_name() {
    let ran = mnascope(["lint", "--at", "R22", "captures/equal-cost.pcap"]);
    assert_eq!(ran.status, 2, "{ran:?}");
    assert!(ran.stderr.contains("R22") && ran.stderr.replace("R22", "").contains("R2"), "{ran:?}");
}
