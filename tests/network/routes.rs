//! Holds the routers that a packet crosses against real routers' own tables.
//!
//! Router N has the address 10.0.0.N and the SID index N, and a name that ends in N.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Cursor;

use mnascope::capture::Reader;
use mnascope::lint::{Judge, Linter, Settings};
use mnascope::wire::mpls::Scope;

use crate::synth::{Capture, labelled, sized, stack};

/// The next hops from each router to each other.
pub type Tables = BTreeMap<(u32, u32), BTreeSet<u32>>;

pub fn number_in(name: &str) -> u32 {
    let digits = name.rsplit(|character: char| !character.is_ascii_digit()).next();
    digits.and_then(|digits| digits.parse().ok()).unwrap_or_else(|| panic!("{name} has no number"))
}

/// Each step that a packet may take, as the tables lead it from hop to hop.
fn steps(tables: &Tables, from: u32, to: u32) -> BTreeSet<(u32, u32)> {
    let next_hops = tables.get(&(from, to)).into_iter().flatten();
    next_hops.flat_map(|&next| steps(tables, next, to).into_iter().chain([(from, next)])).collect()
}

/// The pairs of routers between which the ways that `flooding` shows are not those of `tables`.
pub fn differences(flooding: &[u8], tables: &Tables, srgb_of: impl Fn(u32) -> u32) -> Vec<String> {
    let routers: BTreeSet<_> = tables.keys().map(|&(from, _)| from).collect();
    assert_eq!(tables.len(), routers.len() * (routers.len() - 1), "a pair has no route");
    let mut differences = Vec::new();
    for &from in &routers {
        let others: Vec<_> = routers.iter().copied().filter(|&to| to != from).collect();
        let packet =
            |to: &u32| labelled(stack().label(srgb_of(from) + to).nas(&sized(Scope::Hbh, 2)));
        let traffic = Capture::of(others.iter().map(packet));
        let mut settings = Settings::default();
        settings.at = Some(format!("10.0.0.{from}"));
        let mut linter = Linter::new(settings);
        for (name, bytes) in [("flooding", flooding.to_vec()), ("traffic", traffic.pcap())] {
            linter.read(name, &mut Reader::new(name, Cursor::new(bytes)).unwrap()).unwrap();
        }
        let mut judge = Judge::default();
        for (&to, frame) in others.iter().zip(traffic.frames()) {
            let journeys = judge.explain(linter.analysis(), &frame).journeys;
            let paths = journeys.iter().filter_map(|journey| journey.path.as_ref());
            let members = paths.flat_map(|path| &path.hops).flat_map(|hop| &hop.members);
            let crossed: BTreeSet<_> = members.map(|member| number_in(&member.node.name)).collect();
            let branches = journeys.iter().flat_map(|journey| journey.branches());
            let ours: BTreeSet<_> = branches.map(|(a, b)| (number_in(&a), number_in(&b))).collect();
            let theirs = steps(tables, from, to);
            if ours != theirs || crossed != theirs.iter().flat_map(|&(a, b)| [a, b]).collect() {
                differences
                    .push(format!("{from} to {to}: {crossed:?} by {ours:?}, not {theirs:?}"));
            }
        }
    }
    differences
}
