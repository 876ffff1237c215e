//! Whoever follows a remedy that names a size or a stack is rid of the finding on the whole path.

use std::collections::BTreeMap;

use mnascope::lint::{Finding, Rule};
use mnascope::wire::mpls::notation::{PartSpec, StackSpec};
use mnascope::wire::mpls::{ActionSpec, Scope};

use crate::random::*;

/// The offset of the stack in a packet.
const ETHERNET_HEADER: usize = 14;

fn scope_in(text: &str) -> Scope {
    let scopes = [Scope::Hbh, Scope::Select, Scope::I2e];
    scopes.into_iter().find(|scope| text.contains(scope.name())).unwrap()
}

/// One action that takes `words`.
fn filler(opcode: u8, words: usize) -> Vec<ActionSpec> {
    vec![ActionSpec::new(opcode).ancillary(vec![0; words - 1])]
}

/// The index of the part that a finding points at.
fn part_at(stack: &StackSpec, finding: &Finding) -> usize {
    let entry = (finding.range.as_ref().unwrap().start - ETHERNET_HEADER) / 4;
    let above = |at: usize| stack.parts[..at].iter().map(PartSpec::depth).sum::<usize>();
    (0..stack.parts.len()).find(|&at| above(at) == entry).unwrap()
}

/// The kind of remedy, and the stack of someone who has read only its words.
fn follow(finding: &Finding, mut stack: StackSpec) -> Option<(&'static str, StackSpec)> {
    let help = &finding.help;
    if let Some(named) = help.split('`').nth(1).filter(|named| !named.starts_with("mnascope")) {
        assert_eq!(finding.proposal.as_ref().unwrap().stack, named);
        return Some((if help.starts_with("send") { "stack" } else { "shortened" }, parse(named)));
    }
    let words: Vec<_> = help.split([' ', ',']).collect();
    let size = words.windows(2).find(|pair| matches!(pair[1], "entries" | "words"));
    let size: usize = size?[0].parse().ok()?;
    if help.starts_with("keep the stack to") {
        let mut plain = StackSpec::new(stack.encoding, stack.parts);
        plain.parts.retain(|part| matches!(part, PartSpec::Label(..)));
        plain.parts.resize(size, plain.parts[plain.parts.len() - 1].clone());
        return Some(("depth", plain));
    }
    let scope = scope_in(help);
    if help.contains("post-stack header to") {
        let mut owners: Vec<_> = Vec::new();
        for part in &stack.parts {
            match part {
                PartSpec::Nas(nas) if nas.announces_psmh && !owners.contains(&nas.scope) => {
                    owners.push(nas.scope)
                }
                _ => {}
            }
        }
        let header = owners.iter().position(|&owner| owner == scope).unwrap();
        stack.headers[header].psmh.actions = filler(120, size);
        return Some(("header", stack));
    }
    assert!(help.starts_with("keep"), "a remedy that this test cannot follow: {help}");
    let meant = part_at(&stack, finding);
    for (at, part) in stack.parts.iter_mut().enumerate() {
        match part {
            PartSpec::Nas(nas) if at == meant || nas.scope == scope && scope == Scope::Hbh => {
                nas.actions = filler(115, size - 1)
            }
            _ => {}
        }
    }
    Some(("sub-stack", stack))
}

#[test]
fn each_remedy_that_names_a_size_or_a_stack_clears_the_whole_path() {
    let mut followed = BTreeMap::<_, usize>::new();
    for seed in seeds(500) {
        let random = &mut Random(seed);
        let case = any_case(random);
        let (analysis, wish) = (case.analysis(), Wish::random(random, &case.labels));
        let placements = wish.placements();
        let copies = &placements[random.below(placements.len() as u32) as usize];
        let pairs = if one_in(random, 3) { 1 << random.below(case.labels.len() as u32) } else { 0 };
        let mut stack = parse(&wish.text(copies, pairs));
        if !wish.i2e.is_empty() && wish.headers.is_empty() && one_in(random, 3) {
            stack.parts[1..].rotate_right(1);
        }
        let text = stack.to_text().unwrap();
        for finding in faults(&analysis, &packet(&text)) {
            let Some((kind, changed)) = follow(&finding, stack.clone()) else { continue };
            let is_same = |other: &&Finding| {
                other.rule == finding.rule
                    && match finding.rule {
                        // Another sub-stack or header has a finding and a remedy of its own.
                        Rule::NasTooLarge if scope_in(&finding.message) == Scope::Select => {
                            part_at(&changed, other) == part_at(&stack, &finding)
                        }
                        Rule::NasTooLarge | Rule::PsmhTooLarge => {
                            scope_in(&other.message) == scope_in(&finding.message)
                        }
                        _ => true,
                    }
            };
            let after = faults(&analysis, &packet(&changed.to_text().unwrap()));
            let left = after.iter().find(is_same).map(|left| &left.message);
            assert_eq!(left, None, "seed {seed}: {text}\n{}\n{}", finding.help, case.config);
            *followed.entry((finding.rule.id(), kind)).or_default() += 1;
        }
    }
    for kind in [
        ("rld-exceeded", "stack"),
        ("rld-exceeded", "shortened"),
        ("rld-psmh-exceeded", "stack"),
        ("rld-psmh-exceeded", "header"),
        ("psmh-too-large", "header"),
        ("nas-too-large", "sub-stack"),
        ("nas-removed-early", "stack"),
        ("i2e-order", "stack"),
        ("msd-exceeded", "stack"),
        ("msd-exceeded", "depth"),
        ("mtu-exceeded", "stack"),
        ("entropy-unreadable", "stack"),
    ] {
        assert!(followed.contains_key(&kind), "{kind:?}: {followed:?}");
    }
}

#[test]
fn where_a_placement_would_pass_the_remedy_is_such_a_stack() {
    let mut cured = 0;
    for seed in seeds(100) {
        let random = &mut Random(seed);
        let case = any_case(random);
        let (analysis, wish) = (case.analysis(), Wish::random(random, &case.labels));
        let texts = Vec::from_iter(wish.placements().iter().map(|copies| wish.text(copies, 0)));
        let found = Vec::from_iter(texts.iter().map(|text| faults(&analysis, &packet(text))));
        if found.iter().all(|faults| !faults.is_empty()) || case.config.contains("mtu") {
            continue;
        }
        for finding in found.iter().flatten() {
            let proposal = finding.proposal.as_ref();
            let stack = &proposal.unwrap_or_else(|| panic!("seed {seed}: {finding:?}")).stack;
            assert_eq!(faults(&analysis, &packet(stack)), [], "seed {seed}: {stack}");
            cured += 1;
        }
    }
    assert!(cured > 40, "{cured}");
}

fn help(config: &str, text: &str, rule: Rule) -> Vec<String> {
    let case = Case { config: config.to_owned(), labels: Vec::new(), at: None };
    let found = faults(&case.analysis(), &packet(text));
    found.into_iter().filter(|it| it.rule == rule).map(|it| it.help).collect()
}

#[test]
fn a_size_is_the_least_of_all_the_routers_that_process_the_sub_stack() {
    let config = "nodes.A.mld_nas = { hbh = 5, select = 9 }\n\
        nodes.B.mld_nas = { hbh = 9, select = 4 }\nnodes.C.mld_nas = { hbh = 3, select = 2 }\n\
        paths = [{ labels = [100, 200], hops = ['A', ['B', 'C']], pops = [1, 1] }]";
    let hbh = help(config, "100 200 HBH(115+4)", Rule::NasTooLarge);
    assert_eq!(hbh, ["keep HBH sub-stacks on this path to 3 entries"; 2]);
    let select = help(config, "100 200 Select(115+3)", Rule::NasTooLarge);
    assert!(select.len() == 2 && select.iter().all(|help| help.contains("to 2 entries")));
}

#[test]
fn a_sub_stack_that_is_longer_than_the_rld_has_to_shrink() {
    let config = "nodes.A.rld = 6\nnodes.B.rld = 20\n\
        paths = [{ labels = [100, 200], hops = ['A', 'B'], pops = [1, 1] }]";
    assert_eq!(
        help(config, "100 200 HBH(115+7)", Rule::RldExceeded),
        ["shorten the HBH sub-stack to 5 entries, and send `100 HBH(115+3) 200`"]
    );
}

#[test]
fn a_proposed_stack_keeps_its_offsets_and_a_copy_for_the_unknown_rest_of_the_way() {
    let config = "nodes.A.rld = 4\n\
        paths = [{ labels = [100, 200, 300], hops = ['A', '192.0.2.2', '?'], pushes = true }]";
    assert_eq!(
        help(config, "100 200 300 400 HBH(6=1) PSMH[at=1](120)", Rule::RldExceeded)
            .iter()
            .map(|help| help.ends_with("400 HBH(6=1) PSMH[at=1](120)`"))
            .collect::<Vec<_>>(),
        [true]
    );
}

#[test]
fn nothing_is_placed_under_an_indicator_that_ends_the_stack() {
    for last in ["7", "15"] {
        let stack = format!("100 200 300 HBH(115,115) 400 {last}");
        let helps = help("default = { rld = 4 }", &stack, Rule::RldExceeded);
        assert!(!helps.is_empty(), "{stack}");
        assert!(helps.iter().all(|help| !help.contains(&format!(" {last} "))), "{helps:?}");
    }
}
