//! What a stack asks of the routers on a shortest path, by the part that each plays on it.

use super::wish::{Choice, Slot, Wish};
use crate::capture::{Frame, LinkType};
use crate::lint::packet::{HopWork, Packet};
use crate::lint::rules::for_limit;
use crate::lint::rules::limit::{Need, Outcome, Unmet};
use crate::lint::shape::{self, ShapeOptions, Shaper, Word};
use crate::lint::{Analysis, Rule, Settings};
use crate::network::{Arrival, Capabilities, Crossing, Limit, Mesh, Node, Value};
use crate::wire::Decoder;
use crate::wire::mpls::Encoding;

/// The part that a router plays on the way of a stack with one transport label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// It imposes the stack with its label, or without because its neighbour asks for PHP.
    Ingress,
    PoppingIngress,
    Transit,
    /// It pops the label for the egress.
    Penultimate,
    /// It gets the label, or what the penultimate hop has left, or what the ingress has imposed.
    Egress,
    EgressAfterPop,
    EgressAfterIngress,
}

impl Role {
    pub const ALL: [Self; 7] = [
        Self::Ingress,
        Self::PoppingIngress,
        Self::Transit,
        Self::Penultimate,
        Self::Egress,
        Self::EgressAfterPop,
        Self::EgressAfterIngress,
    ];
}

/// How a router fares in a role.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Fitness {
    /// Each limit that is too small, with its value and what is needed.
    pub broken: Vec<(Limit, Value, Value)>,
    pub unknown: Vec<Limit>,
}

/// A stack whose top label leads to the egress.
pub(crate) struct OneSegment<'a> {
    settings: &'a Settings,
    /// The stack and its post-stack headers, with the HBH sub-stack right under the label.
    pub stack: Vec<u8>,
    /// The shapes with the label and without.
    shapes: [Vec<Word>; 2],
}

impl Analysis {
    /// The routers and links, as they last were.
    pub(crate) fn mesh(&self) -> Mesh {
        Mesh::of(&self.network)
    }
}

impl<'a> OneSegment<'a> {
    /// There is none if the stack cannot be placed.
    pub fn new(stack: &[u8], encoding: Encoding, settings: &'a Settings) -> Option<Self> {
        let wish = Wish::read(stack, encoding, false)?;
        let choice = |(at, slot): (usize, &Slot)| Choice {
            copy: slot.copy_places.clone().next().filter(|_| at == 1 || slot.needs_copy),
            has_pair: false,
        };
        let stack = wish.encode(&wish.slots.iter().enumerate().map(choice).collect::<Vec<_>>());
        let options =
            ShapeOptions { mtu_floor: u16::MAX, keeps_plain_stacks: true, follows_flows: false };
        let (mut shaper, decoder) =
            (Shaper::with(options), Decoder { encoding, ..Decoder::default() });
        let shapes = [&stack[..], &stack[4..]].map(|bytes| {
            shaper.read(&decoder, &Frame::new(1, LinkType::MPLS, bytes));
            shaper.shape().words.to_vec()
        });
        Some(Self { settings, stack, shapes })
    }

    /// Holds `node` to the rules, on the links of `crossing`.
    pub fn fitness(&self, role: Role, node: &Node, crossing: Crossing) -> Fitness {
        let is_bare = matches!(role, Role::PoppingIngress | Role::EgressAfterIngress);
        let mut fitness = Fitness::default();
        let Some(shape) = shape::stacks(&self.shapes[usize::from(is_bare)]).next() else {
            return fitness;
        };
        let mut packet = Packet::default();
        packet.read(&shape);
        let (whole, outline) = (Arrival::default(), &packet.outline);
        let default = self.settings.topology.default.unwrap_or_default();
        let on_links =
            |limit| node.limits_for(limit, crossing).into_iter().map(|it| it.effective());
        let (arrival, departure) = match role {
            Role::Ingress | Role::PoppingIngress => {
                let msd = (Limit::Msd, Value::Size(outline.depth), Rule::MsdExceeded);
                for (limit, need, rule) in
                    [(Limit::Mna, Value::Flag(true), Rule::MnaUnsupported), msd]
                {
                    let stated =
                        on_links(limit).filter_map(|it| it.get(limit).or(default.get(limit)));
                    let least = stated.reduce(Value::meet).filter(|allowed| !allowed.allows(need));
                    let least = least.filter(|_| self.settings.levels.is_on(rule));
                    fitness.broken.extend(least.map(|allowed| (limit, allowed, need)));
                }
                return fitness;
            }
            Role::Transit => (whole, Some(whole)),
            Role::Penultimate => (whole, Some(whole.after(outline, 1, true))),
            Role::Egress | Role::EgressAfterIngress => (whole, None),
            Role::EgressAfterPop => (whole.after(outline, 1, true), None),
        };
        let (mut duties, mut needs) = (Vec::new(), Vec::new());
        let work = HopWork::new(&shape, &packet, arrival, departure, &mut duties);
        work.list_needs(&mut needs);
        for need in needs {
            for own in on_links(need.limit) {
                let limits = if need.outcome(&own) == Outcome::Unknown { default } else { own };
                self.assess(&work, need, &limits, &mut fitness);
            }
        }
        fitness
    }

    fn assess(&self, work: &HopWork<'_>, need: Need, limits: &Capabilities, fitness: &mut Fitness) {
        match (need.outcome(limits), limits.get(need.limit).zip(for_limit(need.limit))) {
            (Outcome::Broken, Some((allowed, rule))) => {
                let fault = (rule.fault)(&Unmet { work, need, allowed, on_path: allowed });
                if self.settings.levels.is_on(fault.rule) {
                    fitness.broken.push((need.limit, allowed, need.value));
                }
            }
            (Outcome::Unknown, _) => fitness.unknown.push(need.limit),
            (Outcome::Broken | Outcome::Met | Outcome::Moot, _) => {}
        }
    }
}
