//! All the ways that one source says a packet may take, as a graph of states.
//!
//! The moves from a stop come in choices. Which choice is the real one is unknown, but all the
//! moves of that choice are real: they share the load. So a fault is certain if every choice has a
//! move that leads to it. Ways are exponentially many, and are never listed.

use crate::network::{Arrival, Outline, PathOrigin, join_labels};

/// The most moves in a route.
pub(crate) const MAX_MOVES: usize = 131_072;

/// What the evidence leaves open. For a report, the earlier ones matter more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Doubt {
    /// No path is known, and `[default]` stands for its routers.
    Path,
    /// The path was traced through another next hop.
    NextHop,
    /// The router that receives the packet is unknown.
    Receiver,
    MissingRecords,
    /// The way crosses areas, or follows a flexible algorithm or another topology.
    NotComputed,
    /// The known links do not lead to the segment's owner.
    NoWay,
    /// A path has a gap.
    UnlistedHops,
    SilentHop,
    UntracedBranches,
    Pushes,
    /// Labels are left that may lead further.
    LabelsLeft,
    /// The last label is taken for a service label.
    ServiceLabel,
    /// How many labels each hop pops.
    Pops,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// The capture point.
    Start,
    /// The router with this index.
    Router(u32),
    /// One router that is not known, and why.
    Unknown(Doubt),
    /// One or more of those.
    Gap(Doubt),
    /// The rest of the way, of which nothing is known.
    Beyond(Doubt),
}

/// How seriously a choice is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Likelihood {
    /// It only keeps the faults of other choices from being certain. Its own are not reported.
    Remote,
    Possible,
    /// It is the one that is shown to people.
    Likely,
}

/// A router, with the stack that arrives there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub place: Place,
    /// How many labels are gone on arrival. The first hop, which has `None`, gets the stack whole.
    pub popped: Option<u8>,
    /// For an egress, the same at the hop before, which keeps what it exposes.
    pub popped_before: Option<u8>,
    pub is_egress: bool,
    /// The router before, if that decides which link's limits apply.
    pub from: Option<u32>,
    /// The index of its hop in the path that is shown, and of its router in a listed hop.
    pub hop: Option<u16>,
    pub member: Option<u16>,
    /// Why a packet may never come here.
    pub doubt: Option<Doubt>,
    pub likelihood: Likelihood,
}

impl Stop {
    #[inline]
    pub fn router(&self) -> Option<usize> {
        if let Place::Router(router) = self.place { Some(router as usize) } else { None }
    }

    /// Why the routers here are not known.
    pub fn missing(&self) -> Option<Doubt> {
        match self.place {
            Place::Start | Place::Router(_) => None,
            Place::Unknown(doubt) | Place::Gap(doubt) | Place::Beyond(doubt) => Some(doubt),
        }
    }

    pub fn is_possible(&self) -> bool {
        self.likelihood >= Likelihood::Possible
    }

    #[inline]
    pub fn arrival(&self, outline: &Outline) -> Arrival {
        let Some(popped) = self.popped.map(usize::from) else { return Arrival::default() };
        let before = self.popped_before.map_or(0, usize::from);
        let earlier = match self.hop {
            Some(1) if before == 0 => Arrival::default(),
            _ => Arrival::default().after(outline, before, false),
        };
        earlier.after(outline, popped - before, self.popped_before.is_some())
    }
}

/// One way of passing a stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Move {
    /// Indices of stops. The egress has no next one.
    pub from: u32,
    pub to: Option<u32>,
    /// The index of the link that it leaves on, if that is known.
    pub link: Option<u32>,
    /// Its number among the choices of its stop.
    pub choice: u16,
    pub pops: u8,
    /// Why a packet may not move so. The builder gives the choice's own; then the stop's is added.
    pub doubt: Option<Doubt>,
    pub likelihood: Likelihood,
    /// Whether it is one of several that share the load.
    pub is_shared: bool,
}

impl Move {
    pub fn is_possible(&self) -> bool {
        self.likelihood >= Likelihood::Possible
    }

    pub fn is_likely(&self) -> bool {
        self.likelihood == Likelihood::Likely
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub origin: PathOrigin,
    /// The labels that it explains.
    pub labels: Vec<u32>,
    /// Stands for the labels, to group findings by.
    pub id: u64,
    /// The index of the listed path that it follows.
    pub listed: Option<usize>,
    /// The first is the start.
    pub stops: Vec<Stop>,
    /// Every move into a stop comes before those out of it.
    pub moves: Vec<Move>,
    /// Why there may be more to the way than the stops show.
    pub open: Option<Doubt>,
    pub assumes_service_label: bool,
    /// Whether another route says more. Then this one adds only what it is sure of, or alone knows.
    pub is_supplementary: bool,
    /// The most labels that are gone at any hop but the egress.
    pub most_popped_in_transit: Option<usize>,
    /// Routers that read a label or are listed, each with that label's or hop's index.
    pub(super) waypoints: Vec<(usize, usize)>,
}

impl Route {
    pub fn title(&self) -> String {
        if self.origin == PathOrigin::Default {
            "default".to_owned()
        } else {
            join_labels(&self.labels)
        }
    }

    #[inline]
    pub fn stop(&self, index: u32) -> &Stop {
        &self.stops[index as usize]
    }

    /// Whether every router on every way is known.
    pub fn is_complete(&self) -> bool {
        self.open.is_none()
            && self.stops.iter().all(|stop| !stop.is_possible() || stop.missing().is_none())
    }

    /// Whether some stop may pop another number of labels than its likely one.
    pub fn has_other_pops(&self) -> bool {
        let differ = |a: &Move, b: &Move| {
            a.is_possible() && b.is_possible() && a.choice != b.choice && a.pops != b.pops
        };
        self.moves
            .chunk_by(|a, b| a.from == b.from)
            .any(|moves| moves.iter().any(|step| differ(step, &moves[0])))
    }

    pub fn routers(&self) -> impl Iterator<Item = usize> {
        self.stops.iter().filter(|stop| stop.is_possible()).filter_map(Stop::router)
    }

    /// The number of a stop's hop, from 1, unless a gap before it hides that.
    pub fn hop_number(&self, stop: &Stop) -> Option<usize> {
        let is_gap_before = |other: &Stop| {
            matches!(other.place, Place::Gap(_)) && other.hop.is_some() && other.hop <= stop.hop
        };
        stop.hop.filter(|_| !self.stops.iter().any(is_gap_before)).map(|hop| usize::from(hop) + 1)
    }

    /// Whether a packet makes one of the marked moves in every network that fits the evidence.
    pub fn always(&self, is_marked: &[bool]) -> bool {
        let mut is_ahead = vec![false; self.stops.len()];
        let mut marks = is_marked.iter().rev();
        for moves in self.moves.chunk_by(|a, b| a.from == b.from).rev() {
            let mut in_every_choice = true;
            for choice in moves.chunk_by(|a, b| a.choice == b.choice).rev() {
                let is_further =
                    choice.iter().filter_map(|step| step.to).any(|to| is_ahead[to as usize]);
                in_every_choice &= marks
                    .by_ref()
                    .take(choice.len())
                    .fold(is_further, |is_found, &mark| is_found | mark);
            }
            is_ahead[moves[0].from as usize] = in_every_choice;
        }
        is_ahead[0]
    }

    /// Puts the moves in order, and carries doubts, likelihoods and hop numbers forward. The moves
    /// come grouped by stop. Returns false if they go round in a circle.
    pub(super) fn settle(&mut self) -> bool {
        for choice in self.moves.chunk_by_mut(|a, b| (a.from, a.choice) == (b.from, b.choice)) {
            let is_shared =
                choice.iter().any(|it| (it.to, it.link) != (choice[0].to, choice[0].link));
            choice.iter_mut().for_each(|step| step.is_shared = is_shared);
        }
        let mut ways_in = vec![0_u32; self.stops.len()];
        self.moves.iter().filter_map(|step| step.to).for_each(|to| ways_in[to as usize] += 1);
        let mut first_moves = vec![self.moves.len(); self.stops.len()];
        for (at, step) in self.moves.iter().enumerate().rev() {
            first_moves[step.from as usize] = at;
        }
        let is_listed: Vec<_> = self.stops.iter().map(|stop| stop.hop.is_some()).collect();
        let mut is_reached = vec![false; self.stops.len()];
        let (mut ready, mut ordered) = (vec![0], Vec::with_capacity(self.moves.len()));
        self.stops[0].likelihood = Likelihood::Likely;
        while let Some(at) = ready.pop() {
            let stop = *self.stop(at);
            let first = first_moves[at as usize];
            for &step in self.moves[first..].iter().take_while(|step| step.from == at) {
                let doubt =
                    step.doubt.filter(|&doubt| doubt != Doubt::Pops).or(stop.doubt).or(step.doubt);
                let step = Move { doubt, likelihood: step.likelihood.min(stop.likelihood), ..step };
                ordered.push(step);
                let Some(to) = step.to.map(|to| to as usize) else { continue };
                let next = &mut self.stops[to];
                let is_first = !std::mem::replace(&mut is_reached[to], true);
                if is_first
                    || doubt.is_none()
                    || next.doubt.is_some() && step.likelihood > next.likelihood
                {
                    next.doubt = doubt;
                }
                next.likelihood = next.likelihood.max(step.likelihood);
                if step.is_likely() && !is_listed[to] {
                    next.hop = next.hop.max(Some(stop.hop.map_or(0, |hop| hop.saturating_add(1))));
                }
                ways_in[to] -= 1;
                if ways_in[to] == 0 {
                    ready.push(to as u32);
                }
            }
        }
        let is_whole = ordered.len() == self.moves.len();
        self.moves = ordered;
        self.number_unlikely_stops();
        let in_transit = self.stops[1..].iter().filter(|stop| {
            stop.is_possible() && !stop.is_egress && !matches!(stop.place, Place::Beyond(_))
        });
        self.most_popped_in_transit =
            in_transit.map(|stop| stop.popped.map_or(0, usize::from)).max();
        is_whole
    }

    /// A router that gets another stack under another choice is still the same hop.
    fn number_unlikely_stops(&mut self) {
        for at in 0..self.stops.len() {
            let stop = self.stops[at];
            if stop.hop.is_none() && stop.router().is_some() && stop.is_possible() {
                let same = self
                    .stops
                    .iter()
                    .filter(|other| other.place == stop.place && other.popped >= stop.popped);
                self.stops[at].hop = same.filter_map(|other| other.hop).min();
            }
        }
    }
}
