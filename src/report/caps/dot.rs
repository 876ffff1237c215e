//! The topology as a Graphviz graph, with the weakest routers marked.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::{self, Write};

use crate::network::{Limit, Node, Survey, Value};
use crate::text::printable;

pub(super) fn write(out: &mut impl Write, survey: &Survey) -> io::Result<()> {
    writeln!(out, "graph network {{\n  node [shape=box, style=rounded];")?;
    let leasts: Vec<_> = Limit::ALL.iter().map(|&limit| least(survey, limit)).collect();
    for (at, node) in survey.nodes.iter().enumerate() {
        let weakest = Limit::ALL
            .iter()
            .zip(&leasts)
            .filter_map(|(&limit, least)| weakness(node, limit, (*least)?));
        let mut lines: Vec<_> = [node.name.clone()].into_iter().chain(weakest).collect();
        let style = match lines.len() {
            1 if node.is_partial => ", style=\"rounded,dashed\"",
            1 => "",
            _ => ", style=\"rounded,filled,bold\", color=red3, fillcolor=mistyrose",
        };
        lines.extend(node.is_overloaded.then(|| "overloaded".to_owned()));
        lines.extend(node.is_partial.then(|| "records missing".to_owned()));
        let lines: Vec<_> = lines.iter().map(|line| escaped(line)).collect();
        writeln!(out, "  n{at} [label=\"{}\"{style}];", lines.join("\\n"))?;
    }
    for ((a, b), metrics) in edges(survey) {
        let [there, back] =
            metrics.map(|metrics| metrics.iter().map(u32::to_string).collect::<Vec<_>>().join(","));
        let labels = if there == back {
            format!("label=\"{there}\"")
        } else {
            format!("taillabel=\"{there}\", headlabel=\"{back}\"")
        };
        writeln!(out, "  n{a} -- n{b} [{labels}];")?;
    }
    writeln!(out, "}}")
}

fn escaped(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// How much a router allows, as a number: a size, a count of opcodes, or 1 for support.
fn amount(node: &Node, limit: Limit) -> Option<usize> {
    Some(match node.limits.effective().get(limit)? {
        Value::Flag(flag) => flag.into(),
        Value::Size(size) => size,
        Value::Opcodes(opcodes) => opcodes.iter().count(),
    })
}

/// The least amount of a limit, if some router has more.
fn least(survey: &Survey, limit: Limit) -> Option<usize> {
    let amounts = || survey.nodes.iter().filter_map(|node| amount(node, limit));
    amounts().min().filter(|&least| amounts().any(|amount| amount > least))
}

fn weakness(node: &Node, limit: Limit, least: usize) -> Option<String> {
    let value =
        node.limits.effective().get(limit).filter(|_| amount(node, limit) == Some(least))?;
    Some(format!("{}: {value}", limit.name()))
}

/// Each pair of neighbours, by links or on a path, with the metrics in both directions.
fn edges(survey: &Survey) -> BTreeMap<(usize, usize), [BTreeSet<u32>; 2]> {
    let indices: HashMap<_, _> =
        survey.nodes.iter().enumerate().map(|(at, node)| (&node.name, at)).collect();
    let mut edges: BTreeMap<_, [BTreeSet<u32>; 2]> = BTreeMap::new();
    let mut add = |from: &String, to: &String, metric: Option<u32>| {
        if let Some((&from, &to)) = indices.get(from).zip(indices.get(to)) {
            edges.entry((from.min(to), from.max(to))).or_default()[usize::from(from > to)]
                .extend(metric);
        }
    };
    for node in &survey.nodes {
        for link in &node.links {
            if let Some(neighbour) = &link.neighbour {
                add(&node.name, neighbour, link.metric);
            }
        }
    }
    // Between two hops of several routers each, it is not known who sends to whom.
    let pairs = survey.paths.iter().flat_map(|path| path.hops.windows(2));
    for pair in pairs.filter(|pair| pair.iter().any(|hop| hop.members.len() == 1)) {
        for from in &pair[0].members {
            pair[1].members.iter().for_each(|to| add(&from.node.name, &to.node.name, None));
        }
    }
    edges
}
