//! Builds a route, state by state, from a listed path and from the labels as SIDs.

mod by_hops;
mod by_labels;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use hashbrown::HashMap;

use super::listed::ListedPath;
use super::route::Likelihood::{self, Likely, Possible, Remote};
use super::route::{Doubt, MAX_MOVES, Move, Place, Route, Stop};
use super::segments::{Ending, Instruction, LabelReader};
use crate::network::graph::{NextHops, Segment, Tree};
use crate::network::{PathOrigin, stable_id};

/// Room for this many spares most routes from growing their buffers.
const USUAL_STOPS: usize = 56;

/// The route would have more than [`MAX_MOVES`] moves, or would go round in a circle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooComplex;

/// What tells a router where to send the packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Guide {
    Listed {
        hop: u16,
        member: u16,
    },
    /// The top label, and its SID index if an earlier router has read it.
    Label(Option<u32>),
}

/// Where a move leads.
#[derive(Clone, Copy, Debug)]
struct Target {
    place: Place,
    popped: usize,
    guide: Guide,
    link: Option<usize>,
    /// Whether it is known to send the packet on without a look at the labels.
    is_transit: bool,
}

impl Target {
    fn new(place: Place, popped: usize, guide: Guide) -> Self {
        Self { place, popped, guide, link: None, is_transit: false }
    }

    fn beyond(popped: usize, doubt: Doubt) -> Self {
        Self::new(Place::Beyond(doubt), popped, Guide::Label(None))
    }

    /// The next router on the way to a segment's owners. The hop before an owner may pop the label.
    fn towards(router: usize, popped: usize, (index, segment): (u32, &Segment)) -> Self {
        let place = Place::Router(router as u32);
        match segment.sid_of(router) {
            Some(sid) if sid.php => Self::new(place, popped + 1, Guide::Label(None)),
            sid => Self {
                is_transit: sid.is_none(),
                ..Self::new(place, popped, Guide::Label(Some(index)))
            },
        }
    }
}

/// What tells one stop from another. The fields are those of [`Stop`].
#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    place: Place,
    guide: Guide,
    popped: Option<u8>,
    popped_before: Option<u8>,
    is_egress: bool,
    from: Option<u32>,
}

/// One word with the fields that most states differ in is far quicker to hash than all of them.
impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let router = if let Place::Router(router) = self.place { router } else { 0 };
        let hop = if let Guide::Listed { hop, .. } = self.guide { hop } else { 0 };
        let routers = router ^ self.from.unwrap_or(0).rotate_left(16);
        let progress = u32::from(hop) << 8 | u32::from(self.popped.unwrap_or(0));
        hasher.write_u64(u64::from(routers) << 32 | u64::from(progress));
    }
}

pub struct Builder<'a> {
    reader: LabelReader<'a>,
    listed: Option<&'a ListedPath>,
    route: Route,
    /// By stop.
    guides: Vec<Guide>,
    indices: HashMap<State, u32>,
    /// The stop whose moves are being added, and how many choices it has so far.
    at: u32,
    choices: u16,
    /// The distances to the segment that was last routed to.
    trees: Option<(u32, Arc<[Tree]>)>,
    next_hops: NextHops,
    targets: Vec<Target>,
    most_popped: usize,
}

impl<'a> Builder<'a> {
    fn new(reader: LabelReader<'a>, origin: PathOrigin, listed: Option<&'a ListedPath>) -> Self {
        let start = Stop {
            place: Place::Start,
            popped: None,
            popped_before: None,
            is_egress: false,
            from: None,
            hop: None,
            member: None,
            doubt: None,
            likelihood: Likely,
        };
        let (mut stops, mut guides) =
            (Vec::with_capacity(USUAL_STOPS), Vec::with_capacity(USUAL_STOPS));
        stops.push(start);
        guides.push(Guide::Label(None));
        let route = Route {
            origin,
            labels: Vec::new(),
            id: 0,
            listed: None,
            stops,
            moves: Vec::with_capacity(USUAL_STOPS),
            open: None,
            assumes_service_label: false,
            is_supplementary: false,
            most_popped_in_transit: None,
            waypoints: Vec::new(),
        };
        Self {
            reader,
            listed,
            route,
            guides,
            indices: HashMap::with_capacity(USUAL_STOPS),
            at: 0,
            choices: 0,
            trees: None,
            next_hops: NextHops::default(),
            targets: Vec::new(),
            most_popped: 0,
        }
    }

    fn finish(mut self) -> Result<Route, TooComplex> {
        loop {
            if self.choices == 1 {
                let at = self.at;
                self.route
                    .moves
                    .iter_mut()
                    .rev()
                    .take_while(|step| step.from == at)
                    .for_each(|step| step.doubt = None);
            }
            (self.at, self.choices) = (self.at + 1, 0);
            let Some(&stop) = self.route.stops.get(self.at as usize) else { break };
            self.leave(stop, self.guides[self.at as usize]);
            if self.route.moves.len() > MAX_MOVES {
                return Err(TooComplex);
            }
        }
        let mut route = self.route;
        route.labels = self.reader.labels[..self.most_popped].to_vec();
        route.id = stable_id(route.title());
        route.stops.shrink_to_fit();
        if !route.settle() {
            return Err(TooComplex);
        }
        let unknown_end = route
            .stops
            .iter()
            .find(|stop| stop.is_possible() && matches!(stop.place, Place::Beyond(_)));
        route.open = unknown_end.and_then(Stop::missing).or(route.open);
        Ok(route)
    }

    /// How many labels a router pops for itself and what it does then, unless a listed path says.
    fn instruction(
        &self,
        place: Place,
        popped: usize,
        guide: Guide,
    ) -> Option<(usize, Instruction<'a>)> {
        let router = match place {
            Place::Router(router) => Some(router as usize),
            Place::Unknown(_) => None,
            Place::Start | Place::Gap(_) | Place::Beyond(_) => return None,
        };
        let (hop, path) = match guide {
            Guide::Label(index) => return Some(self.reader.follow(router, popped, index)),
            Guide::Listed { hop, .. } => (usize::from(hop), &self.listed?.declaration),
        };
        (hop + 1 == path.hops.len()).then(|| match path.origin {
            PathOrigin::Configuration | PathOrigin::Default => {
                (path.labels.len(), Instruction::End(Ending::Egress))
            }
            PathOrigin::Traceroute | PathOrigin::Ping | PathOrigin::Segments => {
                self.reader.follow(router, path.labels.len(), None)
            }
        })
    }

    /// Adds the moves out of a stop.
    fn leave(&mut self, stop: Stop, guide: Guide) {
        let arrived = stop.popped.map_or(0, usize::from);
        let Some((popped, instruction)) = self.instruction(stop.place, arrived, guide) else {
            match (stop.place, guide, self.listed) {
                (_, Guide::Listed { hop, .. }, Some(path)) => {
                    self.leave_hop(path, hop.into(), arrived)
                }
                (Place::Gap(doubt), Guide::Label(Some(index)), _) => {
                    self.leave_gap(index, arrived, doubt)
                }
                _ => {}
            }
            return;
        };
        self.most_popped = self.most_popped.max(popped);
        if self.listed.is_none() && (guide == Guide::Label(None) || popped > arrived) {
            self.route.waypoints.extend(stop.router().map(|router| (popped, router)));
        }
        match (instruction, stop.router()) {
            (Instruction::Prefix(index, segment), Some(router)) => {
                self.forward(router, popped, (index, segment));
                // Its missing record may give it another SRGB than the others have, and a stranger
                // may itself be the label's owner.
                let reader = &self.reader.graph.routers[router];
                let has_read_label = popped > arrived || !matches!(guide, Guide::Label(Some(_)));
                let is_unknown = reader.may_have_unseen_srgb() || reader.is_stranger();
                if has_read_label && popped > 0 && is_unknown {
                    let doubt = Doubt::MissingRecords;
                    self.choose(&[Target::beyond(popped, doubt)], doubt, Possible);
                }
            }
            (Instruction::Adjacency(label), Some(router)) => self.cross(router, popped, label),
            _ if stop.is_egress => self.push_move(None, popped - arrived, None, (None, Likely)),
            _ => {
                self.choose(&[Target::beyond(popped, Doubt::LabelsLeft)], Doubt::LabelsLeft, Likely)
            }
        }
    }

    /// Adds a choice whose moves lead to `targets`. `doubt` counts only if the stop has others.
    /// Where a target may or may not be the egress, this adds the choice in which it is not, too.
    fn choose(&mut self, targets: &[Target], doubt: Doubt, likelihood: Likelihood) {
        let mut assumption = None;
        for &target in targets {
            let ending = self.ending(target);
            match ending {
                Some(Ending::ServiceLabel) => {
                    self.route.assumes_service_label = true;
                    assumption = assumption.or(Some(Doubt::ServiceLabel));
                }
                Some(Ending::MayLeadOn) => {
                    self.route.open = self.route.open.or(Some(Doubt::LabelsLeft));
                    assumption = Some(Doubt::LabelsLeft);
                }
                Some(Ending::Egress | Ending::LeadsOn) | None => {}
            }
            let is_egress = ending.is_some_and(|ending| ending != Ending::LeadsOn);
            self.add_move(target, is_egress, (Some(assumption.unwrap_or(doubt)), likelihood));
        }
        self.choices = self.choices.saturating_add((!targets.is_empty()).into());
        if assumption.is_some() {
            for &target in targets {
                self.add_move(
                    target,
                    self.ending(target) == Some(Ending::Egress),
                    (assumption, Remote),
                );
            }
            self.choices = self.choices.saturating_add(1);
        }
    }

    fn ending(&self, target: Target) -> Option<Ending> {
        if target.is_transit {
            return None;
        }
        match self.instruction(target.place, target.popped, target.guide)?.1 {
            Instruction::End(ending) => Some(ending),
            Instruction::Prefix(..) | Instruction::Adjacency(_) => None,
        }
    }

    fn add_move(&mut self, target: Target, is_egress: bool, standing: (Option<Doubt>, Likelihood)) {
        let here = *self.route.stop(self.at);
        let arrived = here.popped.unwrap_or(0);
        let popped = (here.place != Place::Start).then_some(target.popped as u8);
        let has_link_limits = matches!(target.place, Place::Router(router) if self.reader.graph.routers[router as usize].has_link_limits);
        let from = here
            .router()
            .filter(|_| has_link_limits && target.link.is_some())
            .map(|router| router as u32);
        let popped_before = popped.filter(|_| is_egress).map(|_| arrived);
        let Target { place, guide, .. } = target;
        let state = State { place, guide, popped, popped_before, is_egress, from };
        let to = *self.indices.entry(state).or_insert_with(|| {
            let (hop, member) = match guide {
                Guide::Listed { hop, member } => (Some(hop), Some(member)),
                Guide::Label(_) => (None, None),
            };
            self.route.stops.push(Stop {
                place,
                popped,
                popped_before,
                is_egress,
                from,
                hop,
                member,
                doubt: None,
                likelihood: Remote,
            });
            self.guides.push(guide);
            self.guides.len() as u32 - 1
        });
        self.push_move(Some(to), target.popped - usize::from(arrived), target.link, standing);
    }

    fn push_move(
        &mut self,
        to: Option<u32>,
        pops: usize,
        link: Option<usize>,
        (doubt, likelihood): (Option<Doubt>, Likelihood),
    ) {
        let link = link.map(|link| link as u32);
        self.route.moves.push(Move {
            from: self.at,
            to,
            link,
            choice: self.choices,
            pops: pops as u8,
            doubt,
            likelihood,
            is_shared: false,
        });
    }
}
