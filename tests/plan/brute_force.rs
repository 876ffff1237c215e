//! `plan` against a search that writes out every placement and lints each.

use std::collections::BTreeSet;

use mnascope::lint::{Analysis, Judge, Severity};
use mnascope::network::Value;
use mnascope::plan::{Plan, Planner};

use crate::random::*;

fn passes(analysis: &Analysis, judge: &mut Judge, text: &str) -> bool {
    judge.marks(analysis, &frame(&packet(text))).worst().is_none_or(|it| it == Severity::Note)
}

fn plan(analysis: &Analysis, text: &str, entropy: bool) -> Plan {
    Planner::new(analysis).with_entropy(entropy).plan(&frame(&packet(text))).unwrap()
}

/// The wish with one copy, under some label.
fn written(random: &mut Random, wish: &Wish, pairs: u32) -> String {
    let mut copies = vec![Place::None; wish.labels.len()];
    copies[random.below(wish.labels.len() as u32) as usize] = Place::BelowSelect;
    wish.text(&copies, pairs)
}

#[test]
fn plan_finds_a_stack_exactly_when_brute_force_does_and_never_a_longer_one() {
    let (mut fitting, mut with_copies, mut failing) = (0, 0, 0);
    for seed in seeds(300) {
        let random = &mut Random(seed);
        let case = any_case(random);
        let (analysis, wish) = (case.analysis(), Wish::random(random, &case.labels));
        let pairs = if one_in(random, 5) { 1 << random.below(case.labels.len() as u32) } else { 0 };
        let mut judge = Judge::default();
        let mut passing: Vec<_> = wish.placements().iter().map(|it| wish.text(it, pairs)).collect();
        passing.retain(|text| passes(&analysis, &mut judge, text));
        let fewest = passing.iter().map(|text| parse(text).depth()).min();

        let text = written(random, &wish, pairs);
        let plan = plan(&analysis, &text, false);
        let context =
            format!("seed {seed}: {text}\n{passing:?}\n{}\n{}", plan.stack.text, case.config);
        assert_eq!(plan.fits.then_some(plan.stack.entries.len()), fewest, "{context}");
        assert!(plan.is_exhaustive);
        if plan.fits {
            // So its labels, its actions and the owners of its headers are those of the wish.
            let is_same = |text: &String| packet(text) == packet(&plan.stack.text);
            assert!(passing.iter().any(is_same), "{context}");
            let wished = packet(&text);
            assert_eq!(plan.stack.frame(&frame(&wished)).data, packet(&plan.stack.text));
        }
        fitting += usize::from(plan.fits);
        with_copies += usize::from(plan.fits && plan.stack.text.matches("HBH").count() > 1);
        failing += usize::from(!plan.fits);
    }
    assert!(fitting > 60 && with_copies > 8 && failing > 60, "{fitting} {with_copies} {failing}");
}

/// How many routers before the egress read no entropy label, unless one with several next hops is
/// among them.
fn routers_without_entropy(analysis: &Analysis, judge: &mut Judge, text: &str) -> Option<usize> {
    let journey = judge.explain(analysis, &frame(&packet(text))).journeys.remove(0);
    let (path, mut without) = (journey.path.unwrap(), BTreeSet::new());
    for step in journey.steps.iter().filter(|step| !step.is_egress) {
        let depth = step.rows.iter().position(|row| row.text.starts_with("entropy"));
        for member in step.members.iter().map(|&at| &path.hops[step.hop].members[at]) {
            if depth.is_none_or(|depth| depth >= member.limits[0].values().erld.unwrap().into()) {
                (path.hops[step.hop + 1].members.len() == 1).then_some(())?;
                without.insert(member.node.name.clone());
            }
        }
    }
    Some(without.len())
}

#[test]
fn entropy_pairs_serve_the_most_routers_with_the_fewest_entries() {
    let (mut fitting, mut with_several) = (0, 0);
    for seed in seeds(60) {
        let random = &mut Random(seed);
        let case = listed_path(random, false);
        let (analysis, wish) = (case.analysis(), Wish::random(random, &case.labels));
        let (mut judge, mut best) = (Judge::default(), None);
        for copies in wish.placements() {
            for text in (1..1 << case.labels.len()).map(|pairs| wish.text(&copies, pairs)) {
                if passes(&analysis, &mut judge, &text) {
                    let without = routers_without_entropy(&analysis, &mut judge, &text);
                    let rank = without.map(|without| (without, parse(&text).depth()));
                    best = best.into_iter().chain(rank).min();
                }
            }
        }
        let text = written(random, &wish, 0);
        let plan = plan(&analysis, &text, true);
        let planned = &plan.stack.text;
        let rank = plan.fits.then(|| {
            let without = routers_without_entropy(&analysis, &mut judge, planned);
            (without.unwrap_or(usize::MAX), plan.stack.entries.len())
        });
        assert_eq!(rank, best, "seed {seed}: {text}\n{planned}\n{}", case.config);
        fitting += usize::from(plan.fits);
        with_several += usize::from(plan.fits && planned.matches("EL").count() > 1);
    }
    assert!(fitting > 10 && with_several > 1, "{fitting} {with_several}");
}

/// The configuration with one size of one router raised to `size`, on all its links too.
fn raised(config: &str, node: &str, key: &str, size: usize) -> String {
    let mut root: toml::Table = config.parse().unwrap();
    let node = &mut root["nodes"][node];
    let raise =
        |value: &mut toml::Value| *value = value.as_integer().unwrap().max(size as i64).into();
    // A router may have left it to the default.
    if !key.contains('.') {
        node.as_table_mut().unwrap().entry(key).or_insert(0.into());
    }
    raise(key.split('.').fold(&mut *node, |table, key| &mut table[key]));
    let links = node.get_mut("interfaces").and_then(toml::Value::as_table_mut);
    links.into_iter().flatten().filter_map(|(_, link)| link.get_mut(key)).for_each(raise);
    root.to_string()
}

#[test]
fn each_least_change_is_enough() {
    let (mut shortened, mut upgraded) = (0, 0);
    for seed in seeds(200) {
        let random = &mut Random(seed);
        let mut case = any_case(random);
        let wish = Wish::random(random, &case.labels);
        let text = written(random, &wish, 0);
        let first = plan(&case.analysis(), &text, false);
        if let Some(short) = &first.shortened {
            let found = faults(&case.analysis(), &packet(&short.stack.text));
            assert_eq!(found, [], "seed {seed}: {text}");
            shortened += 1;
        }
        let shortfalls = first.shortfalls();
        let sizes = shortfalls.iter().map(|it| match it.need {
            Value::Size(size) => Some((it.node.as_deref()?, it.limit.key(), size)),
            _ => None,
        });
        let sizes: Option<Vec<_>> = sizes.collect();
        if let Some(sizes) = sizes.filter(|_| first.is_blocked() && first.is_only_short_of_limits())
        {
            for (node, key, size) in sizes {
                case.config = raised(&case.config, node, key, size);
            }
            let second = plan(&case.analysis(), &text, false);
            assert!(
                !second.is_blocked(),
                "seed {seed}: {text}\n{shortfalls:?}\n{:?}",
                second.findings
            );
            upgraded += 1;
        }
    }
    assert!(shortened > 5 && upgraded > 20, "{shortened} {upgraded}");
}
