//! `plan --all-pairs` against linting each pair's packets, one by one.

use std::collections::{BTreeMap, BTreeSet};

use mnascope::config;
use mnascope::lint::{Analysis, Rule};
use serde_json::{Value, json};

use crate::random::*;
use crate::tools::{Scratch, arguments, mnascope};

/// By Floyd and Warshall.
fn distances(mesh: &Mesh) -> Vec<Vec<u32>> {
    let count = mesh.php.len();
    let mut all = vec![vec![u32::MAX / 2; count]; count];
    (0..count).for_each(|at| all[at][at] = 0);
    for &(a, b, metric) in &mesh.links {
        (all[a][b], all[b][a]) = (metric, metric);
    }
    for via in 0..count {
        for from in 0..count {
            for to in 0..count {
                all[from][to] = all[from][to].min(all[from][via] + all[via][to]);
            }
        }
    }
    all
}

/// The routers that keep `actions` from going from `source` to `destination`.
fn blockers(
    (mesh, distances, analysis): (&Mesh, &[Vec<u32>], &Analysis),
    [source, destination]: [usize; 2],
    actions: &str,
) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for &(a, b, metric) in mesh.links.iter().filter(|link| link.0 == source || link.1 == source) {
        let next = a + b - source;
        if metric + distances[next][destination] != distances[source][destination] {
            continue;
        }
        let text = match next == destination && mesh.php[destination] {
            true => actions.to_owned(),
            false => format!("{} {actions}", 16_000 + destination),
        };
        let lacks_mna = mesh.config.contains(&format!("[nodes.R{source}]\nmna = false"));
        if lacks_mna || parse(&text).depth() > mesh.msds[source] {
            found.insert(format!("R{source}"));
        }
        let mut packet = packet(&text);
        packet[..6].copy_from_slice(&mac(next));
        let faults = faults(analysis, &packet).into_iter();
        found.extend(faults.filter(|it| it.rule != Rule::Unchecked).map(|it| it.node.unwrap()));
    }
    found
}

fn all_pairs(config: &str, more: &str) -> (i32, Value) {
    let scratch = Scratch::new();
    let file = scratch.file("net.toml", config);
    let line = format!("plan --all-pairs --format json --config '{file}' {more}");
    let ran = mnascope(arguments(&line));
    (ran.status, ran.json())
}

#[test]
fn the_blocked_pairs_and_their_blockers_are_those_that_lint_finds() {
    let (mut blocked_in_all, mut most_blockers) = (0, 0);
    for seed in seeds(15) {
        let random = &mut Random(seed);
        // One network has more blocking routers than fit in a word.
        let (routers, rarity) = if seed == 1 { (90, 1) } else { (5 + seed as usize % 9, 3) };
        let mut mesh = mesh(random, routers, rarity);
        // A captured packet does not say which router it comes from, so lint weighs all its links.
        let is_links_rld =
            |pair: &[&str]| pair[0].starts_with("metric") && pair[1].starts_with("rld");
        let lines: Vec<_> = mesh.config.lines().collect();
        let kept = lines.windows(2).filter(|pair| !is_links_rld(pair)).map(|pair| pair[1]);
        mesh.config = [lines[0]].into_iter().chain(kept).collect::<Vec<_>>().join("\n");
        let actions = [
            "HBH(3,115+1)",
            "HBH(3,115+5!)",
            "HBH(115) Select(116+1) I2E(116)",
            "I2E(116+1) PSMH(120+2)",
            "HBH(117) I2E(116) PSMH(120+6)",
        ][seed as usize % 5];
        let analysis = Analysis::new(config::parse("net.toml", &mesh.config).unwrap());
        let distances = distances(&mesh);
        let (status, answer) = all_pairs(&mesh.config, &format!("--stack '{actions}'"));
        let (mut counts, mut blocked) = (BTreeMap::<String, u64>::new(), BTreeSet::new());
        for source in 0..routers {
            for destination in (0..routers).filter(|&other| other != source) {
                for node in blockers((&mesh, &distances, &analysis), [source, destination], actions)
                {
                    *counts.entry(node).or_default() += 1;
                    blocked.insert((format!("R{source}"), format!("R{destination}")));
                }
            }
        }
        let list = |value: &Value| value.as_array().unwrap().clone();
        let name = |value: &Value| value.as_str().unwrap().to_owned();
        let pairs_of = |source: Value| {
            list(&source["blocked"]).into_iter().map(move |to| (name(&source["node"]), name(&to)))
        };
        let found: BTreeSet<_> = list(&answer["sources"]).into_iter().flat_map(pairs_of).collect();
        assert_eq!(found, blocked, "seed {seed}");
        let count = |it: Value| (name(&it["node"]), it["pairs"].as_u64().unwrap());
        let ranked: Vec<_> = list(&answer["blockers"]).into_iter().map(count).collect();
        assert!(ranked.is_sorted_by(|a, b| a.1 >= b.1));
        assert_eq!(BTreeMap::from_iter(ranked), counts, "seed {seed}");
        assert_eq!(answer["pairs"]["fit"], routers * (routers - 1) - blocked.len());
        assert_eq!(status, i32::from(!blocked.is_empty()));
        blocked_in_all += blocked.len();
        most_blockers = most_blockers.max(counts.len());
    }
    assert!(blocked_in_all > 500 && most_blockers > 64, "{blocked_in_all} {most_blockers}");
}

/// A, B and C in a row, and D on its own.
const ROW: &str = "default = { rld = 9, mld_nas.hbh = 9 }
    [nodes.A]
    opcodes = [115]
    interfaces.b = { neighbour = 'B', metric = 1 }
    [nodes.B]
    opcodes = [115]
    interfaces.a = { neighbour = 'A', metric = 1 }
    interfaces.c = { neighbour = 'C', metric = 1, rld = 2 }
    [nodes.C]
    interfaces.b = { neighbour = 'B', metric = 1 }
    [nodes.D]
    sids = [{ index = 4 }]";

#[test]
fn a_link_blocks_only_its_own_pairs_and_what_is_unknown_never_fits() {
    let (status, answer) = all_pairs(ROW, "--stack HBH(115)");
    let counts = json!({ "total": 12, "fit": 3, "blocked": 2, "unknown": 1, "unreachable": 6 });
    assert_eq!((status, &answer["pairs"]), (1, &counts));
    assert_eq!(answer["sources"][0]["blocked"], json!(["C"]));
    assert_eq!(answer["sources"][1]["unknown"], json!(["C"]));
    assert_eq!(
        answer["blockers"][0]["limits"],
        json!([{ "limit": "rld", "need": 3, "allowed": 2 }])
    );
    assert_eq!(answer["unknown"], json!([{ "node": "C", "limits": ["opcodes"] }]));
    let (_, answer) = all_pairs(ROW, "--stack HBH(115) --ingress B");
    assert_eq!((&answer["pairs"]["total"], &answer["blockers"]), (&json!(3), &json!([])));
}

#[test]
fn a_question_without_an_answer_is_refused() {
    for (line, cause) in [
        ("--config captures/lab.toml --stack HBH(115)", "no links between routers"),
        ("captures/equal-cost.pcap --stack 900000", "no sub-stack"),
        ("captures/equal-cost.pcap --stack HBH(0)", "reserved-opcode"),
        ("captures/equal-cost.pcap --stack 'HBH(115) HBH(116)'", "only the first"),
    ] {
        let ran = mnascope(arguments(&format!("plan --all-pairs {line}")));
        assert!(ran.status == 2 && ran.stderr.contains(cause), "{line}: {ran:?}");
    }
}

#[test]
fn past_10000_routers_one_has_to_be_named() {
    let router = |at| format!("nodes.R{at}.sids = [{{ index = {at} }}]\n");
    let scratch = Scratch::new();
    let file = scratch.file("net.toml", String::from_iter((0..10_001).map(router)));
    let ran = mnascope(["plan", "--all-pairs", "--stack", "HBH(115)", "--config", &file]);
    assert!(ran.status == 2 && ran.stderr.contains("at most 10000 routers"), "{ran:?}");
}
