//! A slow and literal model of the walk, which shares no code with the linter. It lists every
//! pattern of pops, and moves real lists of items from hop to hop.

use std::collections::{BTreeMap, BTreeSet};

use mnascope::lint::Severity;
use mnascope::wire::mpls::Scope;

use crate::harness::*;

#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    Label(u32),
    Entropy,
    Nas { scope: Scope, size: usize, opcode: u8, drops: bool, has_psmh: bool },
}

#[derive(Clone, Debug)]
pub struct Packet {
    pub items: Vec<Item>,
    /// The length and the opcode of the PSMH, which only sub-stacks of one scope announce.
    pub psmh: (u32, u8),
}

impl Item {
    fn entries(&self) -> usize {
        match self {
            Self::Label(_) => 1,
            Self::Entropy => 2,
            Self::Nas { size, .. } => *size,
        }
    }

    fn is(&self, wanted: Scope) -> bool {
        matches!(self, Self::Nas { scope, .. } if *scope == wanted)
    }

    fn has_psmh(&self) -> bool {
        matches!(self, Self::Nas { has_psmh: true, .. })
    }
}

impl Packet {
    /// `noise` sets all that must not matter.
    pub fn encode(&self, noise: u32) -> Vec<u8> {
        let stack =
            self.items.iter().fold(
                stack().ttl(1 + (noise % 255) as u8),
                |stack, item| match *item {
                    Item::Label(label) => stack.label(label),
                    Item::Entropy => stack.entropy(noise % 1_000_000),
                    Item::Nas { scope, size, opcode, drops, has_psmh } => {
                        let mut first =
                            action(opcode)
                                .data(noise % 8192)
                                .ancillary(vec![noise >> 2; (size - 2) / 2]);
                        first.drops_if_unknown = drops;
                        let rest =
                            vec![action(2).data(noise >> 12); size - 2 - first.ancillary.len()];
                        let mut nas = NasSpec::new(scope, [first].into_iter().chain(rest));
                        nas.announces_psmh = has_psmh;
                        stack.nas(&nas)
                    }
                },
            );
        labelled_with(
            stack,
            &if self.items.iter().any(Item::has_psmh) {
                psmh(self.psmh.1, self.psmh.0)
            } else {
                Vec::new()
            },
        )
    }
}

/// Every pattern of pops in which each transit router still gets a label to forward on.
pub fn all_patterns(hops: usize, labels: usize) -> Vec<Vec<usize>> {
    if hops == 1 {
        return vec![vec![labels]];
    }
    let most = if hops == 2 { labels } else { labels - 1 };
    let starting_with = |first: usize| {
        let rests = all_patterns(hops - 1, labels - first).into_iter();
        rests.map(move |rest| [vec![first], rest].concat())
    };
    (0..=most).flat_map(starting_with).collect()
}

/// Each broken rule, and whether it is fatal.
fn walk(packet: &Packet, routers: &[Router], pops: &[usize]) -> BTreeSet<(&'static str, bool)> {
    let (mut stack, mut broken) = (packet.items.clone(), BTreeSet::new());
    for (hop, router) in routers.iter().enumerate() {
        let is_egress = hop + 1 == routers.len();
        let labels = stack
            .iter()
            .enumerate()
            .filter(|(_, item)| matches!(item, Item::Label(_)))
            .map(|(at, _)| at);
        let cut = labels.clone().nth(pops[hop]).filter(|_| !is_egress).unwrap_or(stack.len());
        let (top, last_hbh) =
            (labels.min().unwrap_or(stack.len()), stack.iter().rposition(|item| item.is(Hbh)));
        let is_kept = |at: usize| {
            at >= cut
                || hop + 2 == routers.len()
                    && at >= top
                    && (stack[at].is(I2e) || Some(at) == last_hbh)
        };
        let onward: Vec<_> =
            (0..stack.len()).filter(|&at| is_kept(at)).map(|at| stack[at].clone()).collect();
        let depth_of = |items: &[Item]| items.iter().map(Item::entries).sum::<usize>();
        let mut note =
            |is_broken: bool, rule, is_fatal| _ = is_broken && broken.insert((rule, is_fatal));
        // The signalling draft holds even a copy that this router never meets against its limit.
        let is_too_large = |item: &Item| item.is(Hbh) && item.entries() > router.sizes[1].into();
        let is_met = stack.iter().find(|item| item.is(Hbh)).is_some_and(is_too_large);
        note(packet.items.iter().any(is_too_large) && !is_met, "nas-too-large", false);
        for (at, item) in stack.iter().enumerate() {
            let Item::Nas { scope, size, opcode, drops, has_psmh } = *item else { continue };
            let has_work = opcode != 2 || has_psmh;
            note(
                has_work && !is_egress && !is_kept(at) && (scope == I2e || Some(at) == last_hbh),
                "nas-removed-early",
                false,
            );
            let processes = match scope {
                Hbh => !stack[..at].iter().any(|above| above.is(Hbh)),
                Select => at < cut,
                _ => is_egress,
            };
            let removes_psmh = !onward.iter().any(Item::has_psmh);
            note(
                has_psmh && router.post_stack.is_none() && (processes || removes_psmh),
                "psmh-unsupported",
                removes_psmh,
            );
            if !processes {
                continue;
            }
            let allowed = usize::from(
                router.sizes[[Select, Hbh, I2e].iter().position(|&other| other == scope).unwrap()],
            );
            note(depth_of(&stack[..=at]) > router.rld.into(), "rld-exceeded", true);
            note(
                size > allowed,
                if allowed == 0 { "scope-unsupported" } else { "nas-too-large" },
                true,
            );
            note(opcode != 2 && !router.opcodes.contains(&opcode), "opcode-unsupported", drops);
            if let Some((mld_psmh, rld_psmh)) = router.post_stack.filter(|_| has_psmh) {
                note(packet.psmh.0 > mld_psmh.into(), "psmh-too-large", true);
                note(
                    depth_of(&stack) + 1 + packet.psmh.0 as usize > rld_psmh.into(),
                    "rld-psmh-exceeded",
                    true,
                );
                note(!router.ps_opcodes.contains(&packet.psmh.1), "ps-opcode-unsupported", drops);
            }
        }
        stack = onward;
    }
    broken
}

/// A rule is an error if every pattern breaks it fatally, and a warning if any breaks it at all.
pub fn verdict(
    packet: &Packet,
    routers: &[Router],
    patterns: &[Vec<usize>],
) -> BTreeMap<&'static str, Severity> {
    let walks: Vec<_> = patterns.iter().map(|pops| walk(packet, routers, pops)).collect();
    let severity = |rule| {
        if walks.iter().all(|broken| broken.contains(&(rule, true))) {
            Severity::Error
        } else {
            Severity::Warning
        }
    };
    walks.iter().flatten().map(|&(rule, _)| (rule, severity(rule))).collect()
}
