//! Finds the placement with the fewest entries that meets the demands.
//!
//! The stack is built from the bottom up. All that the slots above need to know of the part below
//! is how deep each target lies in it, so of two parts, one that is no better in any of those is
//! dropped. That leaves a handful for each slot, and loses no solution.

use super::demands::{Demand, Demands, Target};
use super::wish::{Choice, Kind, Wish};
use crate::lint::Rule;
use crate::wire::mpls::Scope;

/// The most partial stacks that are kept for one slot.
pub(crate) const MAX_STATES: usize = 1024;
/// The depth of a target that is not there, or that no router above looks for.
const ABSENT: u16 = u16::MAX;
const BOTTOM: usize = 0;
const COPY: usize = 1;
const ENTROPY: usize = 2;

/// What unmet demands cost. Each kind outweighs any number of those before it.
pub type Cost = u64;
/// A router with one next hop finds no entropy label.
const UNBALANCED: Cost = 1;
/// For each entry past the ingress's MSD, and past a hop's limit.
const OVER_MSD: Cost = 1 << 16;
const OVER_LIMIT: Cost = 1 << 28;
/// A router never gets the target.
const LOST: Cost = 1 << 48;

/// A placement, and how good it is.
#[derive(Clone, Debug)]
pub struct Solution {
    pub choices: Vec<Choice>,
    /// Its cost and its entries.
    pub rank: (Cost, u16),
}

/// One way to fill a slot.
struct Filling {
    choice: Choice,
    size: u16,
    /// The column and the depth of each target in it, from the bottom up.
    targets: Vec<(usize, u16)>,
}

/// The stack from some slot down.
#[derive(Clone)]
struct State {
    cost: Cost,
    /// By column: the bottom, the copy, the entropy label, and then the pieces that routers above
    /// still look for.
    depths: Vec<u16>,
    /// The index of the filling of its top slot, and of the state below.
    filling: usize,
    below: usize,
}

impl State {
    fn rank(&self) -> (Cost, u16) {
        (self.cost, self.depths[BOTTOM])
    }

    /// With no copy left, the egress gets one on top, so such a state is a kind of its own.
    fn is_as_good_as(&self, other: &Self) -> bool {
        self.cost <= other.cost
            && (self.depths[COPY] == ABSENT) == (other.depths[COPY] == ABSENT)
            && self.depths.iter().zip(&other.depths).all(|(own, other)| own <= other)
    }
}

pub struct Search<'a> {
    wish: &'a Wish,
    last_routed: usize,
    /// By slot.
    fillings: Vec<Vec<Filling>>,
    /// By slot, each demand with the column of its target.
    demands: Vec<Vec<(usize, Demand)>>,
    /// By slot, the columns whose pieces no router above it looks for.
    freed: Vec<Vec<usize>>,
    columns: usize,
    /// Whether states were dropped that may have led to a better placement.
    pub is_cut: bool,
}

impl<'a> Search<'a> {
    pub fn new(wish: &'a Wish, demands: &Demands) -> Self {
        let mut targets =
            vec![(Target::Bottom, BOTTOM), (Target::Copy, COPY), (Target::Entropy, ENTROPY)];
        // By column, the lowest slot that uses it. Pieces that are never sought together share one.
        let mut lowest_uses = vec![usize::MAX; targets.len()];
        let mut by_slot = vec![Vec::new(); wish.slots.len()];
        let mut freed = vec![Vec::new(); wish.slots.len()];
        for &demand in &demands.all {
            let known = targets.iter().find(|&&(target, _)| target == demand.target);
            let column = known.map(|&(_, column)| column).unwrap_or_else(|| {
                let free = lowest_uses.iter().position(|&slot| slot < demand.slot);
                let column = free.unwrap_or(lowest_uses.len());
                lowest_uses.resize(lowest_uses.len().max(column + 1), usize::MAX);
                if let Target::Piece(piece) = demand.target {
                    lowest_uses[column] = wish.slot_of(piece).unwrap_or(usize::MAX);
                }
                targets.push((demand.target, column));
                freed[demand.slot].push(column);
                column
            });
            by_slot[demand.slot].push((column, demand));
        }
        let fillings = wish.slots.iter().enumerate().map(|(at, slot)| {
            let copies = slot.copy_places.clone().map(Some);
            let copies = (!slot.needs_copy).then_some(None).into_iter().chain(copies);
            // Nothing says that the router which reads a service label can remove a pair under it.
            let may_pair = slot.pair_place.is_some() && at <= demands.last_routed.max(1);
            let pairs = &[false, true][..1 + usize::from(may_pair)];
            copies
                .flat_map(|copy| pairs.iter().map(move |&has_pair| Choice { copy, has_pair }))
                .map(|choice| Filling::new(wish, at, choice, &targets))
                .collect()
        });
        Self {
            wish,
            last_routed: demands.last_routed,
            fillings: fillings.collect(),
            demands: by_slot,
            freed,
            columns: lowest_uses.len(),
            is_cut: false,
        }
    }

    /// The shortest placement that breaks no rule, and gives entropy to as many routers as can be.
    pub fn fitting(&mut self) -> Option<Solution> {
        self.within(0).or_else(|| self.wish.pair.and_then(|_| self.within(OVER_MSD - 1)))
    }

    /// That, or else the one that exceeds the hops' limits the least, and then the MSD.
    pub fn nearest(&mut self) -> Option<Solution> {
        self.fitting().or_else(|| self.within(OVER_LIMIT - 1)).or_else(|| {
            // None fits, however many states are dropped from here on.
            let was_cut = self.is_cut;
            let nearest = self.within(Cost::MAX);
            self.is_cut = was_cut;
            nearest
        })
    }

    fn within(&mut self, budget: Cost) -> Option<Solution> {
        let mut levels = vec![vec![self.empty()]];
        for slot in (0..self.fillings.len()).rev() {
            let mut candidates = Vec::new();
            for (below, state) in levels.last()?.iter().enumerate() {
                let states = (0..self.fillings[slot].len())
                    .map(|filling| State { below, ..self.step(state.clone(), slot, filling) });
                candidates.extend(states.filter(|state| state.cost <= budget));
            }
            // A state can only be outdone by one that sorts before it.
            candidates.sort_by(|a, b| (a.cost, &a.depths).cmp(&(b.cost, &b.depths)));
            let mut kept: Vec<State> = Vec::new();
            for state in candidates {
                if kept.iter().all(|other| !other.is_as_good_as(&state)) {
                    if kept.len() == MAX_STATES {
                        self.is_cut = true;
                        break;
                    }
                    kept.push(state);
                }
            }
            levels.push(kept);
        }
        let rank = levels.last()?.first()?.rank();
        let (mut choices, mut at) = (Vec::new(), 0);
        for (fillings, level) in self.fillings.iter().zip(levels.iter().rev()) {
            choices.push(fillings[level[at].filling].choice);
            at = level[at].below;
        }
        Some(Solution { choices, rank })
    }

    fn empty(&self) -> State {
        let mut depths = vec![ABSENT; self.columns];
        depths[BOTTOM] = 0;
        State { cost: 0, depths, filling: 0, below: 0 }
    }

    /// Puts a slot on top of `state`, and adds what the routers that receive that stack miss.
    fn step(&self, mut state: State, slot: usize, filling: usize) -> State {
        let Filling { size, targets, .. } = &self.fillings[slot][filling];
        state.filling = filling;
        state.depths.iter_mut().for_each(|depth| *depth = depth.saturating_add(*size));
        targets.iter().for_each(|&(target, depth)| state.depths[target] = depth);
        for (target, demand) in &self.demands[slot] {
            state.cost = state.cost.saturating_add(self.cost(&state.depths, *target, demand));
        }
        self.freed[slot].iter().for_each(|&column| state.depths[column] = ABSENT);
        state
    }

    fn cost(&self, depths: &[u16], target: usize, demand: &Demand) -> Cost {
        let is_kept = demand.gets_kept_copy && depths[COPY] == ABSENT;
        let kept = if is_kept { self.wish.last_copy_size() } else { 0 };
        let depth = match depths[target] {
            ABSENT if target == COPY && is_kept => Some(kept),
            // The rule asks nothing of a stack whose pairs are all gone.
            ABSENT if target == ENTROPY && self.wish.pair.is_none() => return 0,
            ABSENT => None,
            depth => Some(kept + usize::from(depth)),
        };
        match (depth.map(|depth| depth.saturating_sub(demand.depth) as Cost), demand.rule) {
            (Some(0), _) => 0,
            (_, None) => UNBALANCED,
            (None, Some(_)) => LOST,
            (Some(excess), Some(Rule::MsdExceeded)) => excess * OVER_MSD,
            (Some(excess), Some(_)) => excess * OVER_LIMIT,
        }
    }

    fn rank_of(&self, choices: &[Choice]) -> Option<(Cost, u16)> {
        let mut slots = choices.iter().enumerate().rev();
        let top = slots.try_fold(self.empty(), |state, (slot, choice)| {
            let filling = self.fillings[slot].iter().position(|it| it.choice == *choice)?;
            Some(self.step(state, slot, filling))
        });
        Some(top?.rank())
    }

    /// Of the placements that are as good as `found`: the one that the wish came with, or else one
    /// with its copies and pairs low, where they serve the most routers (RFC 8662, section 8).
    pub fn tidied(&self, found: Solution) -> Solution {
        let Solution { mut choices, rank } = found;
        let is_as_good = |choices: &Vec<Choice>| self.rank_of(choices) == Some(rank);
        if let Some(written) = self.wish.written.clone().filter(is_as_good) {
            return Solution { choices: written, rank };
        }
        let end = choices.len().min(self.last_routed + 1);
        for from in (0..end).rev() {
            if choices[from].copy.is_some() {
                let free = (from + 1..end).take_while(|&to| choices[to].copy.is_none());
                let slots: Vec<_> = [from].into_iter().chain(free).collect();
                let places = slots.into_iter().flat_map(|to| {
                    self.wish.slots[to].copy_places.clone().map(move |place| (to, place))
                });
                let moved = |(to, place): (usize, usize)| {
                    let mut moved = choices.clone();
                    moved[from].copy = None;
                    moved[to].copy = Some(place);
                    moved
                };
                choices = places.rev().map(moved).find(is_as_good).unwrap_or(choices);
            }
            if choices[from].has_pair {
                let taken = (from + 1..end).find(|&to| choices[to].has_pair).unwrap_or(end);
                let moved = |to: usize| {
                    let mut moved = choices.clone();
                    moved[from].has_pair = false;
                    moved[to].has_pair = true;
                    moved
                };
                choices = (from + 1..taken).rev().map(moved).find(is_as_good).unwrap_or(choices);
            }
        }
        Solution { choices, rank }
    }
}

impl Filling {
    fn new(wish: &Wish, slot: usize, choice: Choice, targets: &[(Target, usize)]) -> Self {
        let mut filling = Self { choice, size: 0, targets: Vec::new() };
        for index in wish.pieces_in(slot, choice) {
            let piece = &wish.pieces[index];
            filling.size += piece.words.len() as u16;
            let target = match piece.kind {
                Kind::Nas(Scope::Hbh) => Target::Copy,
                Kind::Entropy => Target::Entropy,
                Kind::Label(_) | Kind::FlowId | Kind::Extension | Kind::Nas(_) => {
                    Target::Piece(index)
                }
            };
            let known = targets.iter().find(|&&(other, _)| other == target);
            filling.targets.extend(known.map(|&(_, column)| (column, filling.size)));
        }
        filling.targets.reverse();
        filling
    }
}
