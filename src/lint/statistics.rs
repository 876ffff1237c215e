//! Sums up MNA traffic: what it holds, and how near it comes to each limit.

use std::collections::BTreeMap;

use super::Analysis;
use super::check::RouteFinder;
use super::engine::backlog::CountedShape;
use super::findings::Reporter;
use super::rules::limit::Need;
use super::rules::malformed;
use super::shape::{self, StackShape};
use crate::network::{Duty, Limit, Value};
use crate::wire::mpls::{Opcode, OpcodeSet, Scope};

/// How many distinct stacks each thread counts exactly.
const MAX_COUNTED_STACKS: usize = 65_536;
const LISTED_STACKS: usize = 100;
/// How many parts of a stack its description shows.
const DESCRIBED_PARTS: usize = 48;

/// What the MNA traffic of some captures is made of. Each count is of packets.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The packets that were read.
    pub packets: u64,
    /// Those that hold a NAS.
    pub mna_packets: u64,
    /// The hundred busiest stacks, the busiest first.
    pub stacks: Vec<(String, u64)>,
    /// Whether there were too many distinct stacks to count, so that those counts are lower bounds.
    pub are_stacks_approximate: bool,
    /// The packets with a NAS of each scope.
    pub scopes: BTreeMap<Scope, u64>,
    /// The packets with each in-stack opcode.
    pub opcodes: BTreeMap<Opcode, u64>,
    /// The packets with each post-stack opcode.
    pub ps_opcodes: BTreeMap<Opcode, u64>,
    /// The packets with each stack depth.
    pub depths: BTreeMap<usize, u64>,
    /// Each limit that some packet puts to the test, the tightest first.
    pub headroom: Vec<Headroom>,
}

/// How near the traffic comes to one limit of one node.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Headroom {
    /// The node.
    pub node: String,
    /// The limit.
    pub limit: Limit,
    /// What the node allows.
    pub allowed: usize,
    /// The most that a packet needs.
    pub peak: usize,
    /// The first frame that needs that much.
    pub frame: u64,
}

impl Headroom {
    /// What is left, which is negative if the limit is broken.
    pub fn left(&self) -> i64 {
        self.allowed as i64 - self.peak as i64
    }

    fn raise(&mut self, peak: usize, frame: u64) {
        if peak > self.peak || peak == self.peak && frame < self.frame {
            (self.peak, self.frame) = (peak, frame);
        }
    }
}

/// One thread's share.
#[derive(Default)]
pub(super) struct Sums {
    totals: Statistics,
    stacks: hashbrown::HashMap<String, u64>,
    headroom: BTreeMap<(u64, Limit, usize), Headroom>,
    routes: RouteFinder,
    duties: Vec<Duty>,
    needs: Vec<Need>,
}

impl Sums {
    pub fn new(routes: RouteFinder) -> Self {
        Self { routes, ..Self::default() }
    }

    pub fn add(&mut self, record: &CountedShape<'_>, analysis: &Analysis) {
        let stacks = shape::stacks(record.shape);
        let count = record.tally.count;
        for (index, shape) in stacks.filter(|shape| shape.stack.holds_nas()).enumerate() {
            let totals = &mut self.totals;
            totals.mna_packets += if index == 0 { count } else { 0 };
            *totals.depths.entry(shape.stack.depth()).or_default() += count;
            for scope in [Scope::I2e, Scope::Hbh, Scope::Select, Scope::Reserved] {
                if shape.stack.sub_stacks().any(|nas| nas.scope() == Some(scope)) {
                    *totals.scopes.entry(scope).or_default() += count;
                }
            }
            let opcodes: OpcodeSet = shape
                .stack
                .sub_stacks()
                .flat_map(|nas| nas.actions())
                .map(|action| action.opcode())
                .collect();
            opcodes.iter().for_each(|opcode| *totals.opcodes.entry(opcode).or_default() += count);
            let ps_opcodes: OpcodeSet =
                shape.psmhs.iter().flat_map(|psmh| psmh.opcodes.iter()).collect();
            ps_opcodes
                .iter()
                .for_each(|opcode| *totals.ps_opcodes.entry(opcode).or_default() += count);
            self.count_stack(shape.text(DESCRIBED_PARTS), count);
            self.measure(&shape, record, analysis);
        }
    }

    /// When there are too many stacks, the rarer half goes, as in the Misra-Gries summary.
    fn count_stack(&mut self, stack: String, count: u64) {
        *self.stacks.entry(stack).or_default() += count;
        if self.stacks.len() > MAX_COUNTED_STACKS {
            let mut counts: Vec<u64> = self.stacks.values().copied().collect();
            let median = *counts.select_nth_unstable(MAX_COUNTED_STACKS / 2).1;
            self.stacks.retain(|_, count| *count > median);
            self.totals.are_stacks_approximate = true;
        }
    }

    fn measure(&mut self, shape: &StackShape<'_>, record: &CountedShape<'_>, analysis: &Analysis) {
        let soundness =
            malformed::check(shape, &mut Reporter::new(analysis.context(record.file), &mut |_| {}));
        let Ok(stack) = self.routes.route(shape, soundness, &analysis.network, record.epoch) else {
            return;
        };
        let frame = record.tally.first();
        for route in stack.resolved.shown_routes() {
            for step in route.moves.iter().filter(|step| step.is_likely()) {
                let visit = stack.visit(route, step, &mut self.duties);
                let Some(node) = visit.node else { continue };
                visit.work.list_needs(&mut self.needs);
                for &Need { limit, value, .. } in &self.needs {
                    for limits in visit.limits(limit) {
                        if let (Value::Size(peak), Some(Value::Size(allowed))) =
                            (value, limits.effective().get(limit))
                        {
                            let first = || Headroom {
                                node: node.name.clone(),
                                limit,
                                allowed,
                                peak,
                                frame,
                            };
                            self.headroom
                                .entry((node.id, limit, allowed))
                                .or_insert_with(first)
                                .raise(peak, frame);
                        }
                    }
                }
            }
        }
    }
}

pub(super) fn combine(packets: u64, parts: Vec<Sums>) -> Statistics {
    fn add<K: Ord>(sums: &mut BTreeMap<K, u64>, more: impl IntoIterator<Item = (K, u64)>) {
        more.into_iter().for_each(|(key, count)| *sums.entry(key).or_default() += count);
    }
    let (mut all, mut stacks, mut headroom) =
        (Statistics { packets, ..Statistics::default() }, BTreeMap::new(), BTreeMap::new());
    for part in parts {
        all.mna_packets += part.totals.mna_packets;
        all.are_stacks_approximate |= part.totals.are_stacks_approximate;
        add(&mut all.scopes, part.totals.scopes);
        add(&mut all.opcodes, part.totals.opcodes);
        add(&mut all.ps_opcodes, part.totals.ps_opcodes);
        add(&mut all.depths, part.totals.depths);
        add(&mut stacks, part.stacks);
        for (key, found) in part.headroom {
            headroom.entry(key).or_insert_with(|| found.clone()).raise(found.peak, found.frame);
        }
    }
    all.stacks = stacks.into_iter().collect();
    all.stacks.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    all.stacks.truncate(LISTED_STACKS);
    all.headroom = headroom.into_values().collect();
    all.headroom.sort_by(|a, b| (a.left(), &a.node, a.limit).cmp(&(b.left(), &b.node, b.limit)));
    all
}
