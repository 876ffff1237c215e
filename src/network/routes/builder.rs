//! Builds a route, state by state, from a listed path and from the labels as SIDs.

use std::sync::Arc;

use hashbrown::HashMap;

use super::listed::ListedPath;
use super::route::Likelihood::{self, Likely, Possible, Remote};
use super::route::{Doubt, MAX_MOVES, Move, Place, Route, Stop};
use super::segments::{Ending, Instruction, LabelReader};
use crate::network::graph::{NextHops, Segment, Tree, Uncertainty};
use crate::network::node::index_of;
use crate::network::{HopDeclaration, PathOrigin, stable_id};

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

type StateKey = (Place, Guide, Option<u8>, Option<u8>, bool, Option<u32>);

pub struct Builder<'a> {
    reader: LabelReader<'a>,
    listed: Option<&'a ListedPath>,
    route: Route,
    /// By stop.
    guides: Vec<Guide>,
    indices: HashMap<StateKey, u32>,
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

    /// The route along a listed path, and on from its end. `doubt` says why it may not hold at all.
    pub fn along(
        reader: LabelReader<'a>,
        path: &'a ListedPath,
        doubt: Option<Doubt>,
    ) -> Result<Route, TooComplex> {
        let declaration = &path.declaration;
        let mut builder = Self::new(reader, declaration.origin, Some(path));
        builder.most_popped = declaration.labels.len();
        builder.route.open = declaration
            .has_pushes
            .then_some(Doubt::Pushes)
            .or(declaration.has_more_branches.then_some(Doubt::UntracedBranches));
        let listed = path
            .routers
            .iter()
            .enumerate()
            .flat_map(|(hop, routers)| routers.iter().map(move |&router| (hop, router)));
        builder.route.waypoints.extend(listed);
        builder.enter_hop(path, 0, 0, (doubt.unwrap_or(Doubt::Pops), Likely));
        if let Some(doubt) = doubt {
            builder.choose(&[Target::beyond(0, doubt)], doubt, Possible);
        }
        builder.finish()
    }

    /// The route that the labels take from `receiver`, or from anywhere if their first is a SID.
    pub fn by_labels(
        reader: LabelReader<'a>,
        receiver: Option<usize>,
    ) -> Option<Result<Route, TooComplex>> {
        let (mut builder, graph) = (Self::new(reader, PathOrigin::Segments, None), reader.graph);
        let first_hop = |router: usize, index| {
            [Target::new(Place::Router(router as u32), 0, Guide::Label(index))]
        };
        if let Some(receiver) = receiver {
            builder.choose(&first_hop(receiver, None), Doubt::Receiver, Likely);
            return Some(builder.finish());
        }
        let label = *reader.labels.first()?;
        // A router whose records are missing may read the label otherwise.
        let mut may_differ = !graph.partial.is_empty();
        if let Some((index, segment)) =
            graph.agreed_index(label).and_then(|index| Some((index, graph.segments.get(&index)?)))
        {
            builder.choose(
                &[Target::new(Place::Gap(Doubt::Receiver), 0, Guide::Label(Some(index)))],
                Doubt::Receiver,
                Likely,
            );
            let reads_it = |owner: &usize| {
                graph.routers[*owner].srgb.is_empty()
                    || index_of(&graph.routers[*owner].srgb, label).is_some()
            };
            for owner in segment.routers().filter(reads_it) {
                builder.choose(&first_hop(owner, Some(index)), Doubt::Receiver, Possible);
            }
            may_differ =
                may_differ && graph.srgbs.len() > 1 || graph.adjacency_holders.contains_key(&label);
        } else {
            let &[holder] = &graph.adjacency_holders.get(&label)?[..] else { return None };
            builder.choose(&first_hop(holder, None), Doubt::Receiver, Likely);
        }
        if may_differ {
            builder.choose(&[Target::beyond(0, Doubt::Receiver)], Doubt::Receiver, Possible);
        }
        Some(builder.finish())
    }

    /// The route from the next hops of `sender`, if it reads the top label as another's prefix SID
    /// and those next hops are certain.
    pub fn sent_by(reader: LabelReader<'a>, sender: usize) -> Option<Result<Route, TooComplex>> {
        let (0, Instruction::Prefix(index, segment)) = reader.follow(Some(sender), 0, None) else {
            return None;
        };
        let (edges, mut found) = (&reader.graph.edges, NextHops::default());
        edges.next_hops(sender, segment, &edges.trees(segment), &mut found);
        let first_hop = |&(_, next): &(usize, usize)| {
            Target::new(Place::Router(next as u32), 0, Guide::Label(Some(index)))
        };
        let targets: Vec<_> = found.links.iter().map(first_hop).collect();
        (found.uncertainty.is_none() && !targets.is_empty()).then(|| {
            let mut builder = Self::new(reader, PathOrigin::Segments, None);
            builder.choose(&targets, Doubt::Receiver, Likely);
            builder.finish()
        })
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
                self.forward(router, popped, (index, segment))
            }
            (Instruction::Adjacency(label), Some(router)) => self.cross(router, popped, label),
            _ if stop.is_egress => self.push_move(None, popped - arrived, None, (None, Likely)),
            _ => {
                self.choose(&[Target::beyond(popped, Doubt::LabelsLeft)], Doubt::LabelsLeft, Likely)
            }
        }
    }

    /// Adds a choice for each number of labels that a listed hop may pop.
    fn leave_hop(&mut self, path: &ListedPath, hop: usize, arrived: usize) {
        let (labels, hops) = (path.declaration.labels.len(), &path.declaration.hops);
        let is_gap = hops[hop] == HopDeclaration::Gap;
        let next = &path.pops[hop + 1].before;
        // A gap is passed router by router, so that each stack in it is met.
        let own = if is_gap { 0..=labels } else { path.pops[hop].own.clone() };
        let (least, most) =
            ((arrived + own.start()).max(*next.start()), (arrived + own.end()).min(*next.end()));
        // Each label is popped as late as it can be, with one for each hop that is left.
        let hops_left = hops.len() - hop - 1;
        let usual = match hops[hop + 1..].contains(&HopDeclaration::Gap) {
            _ if is_gap => labels.saturating_sub(hops_left),
            false if labels - arrived > hops_left => arrived + 1,
            _ => arrived,
        };
        for popped in least..=most {
            let likelihood = if popped == usual.max(least).min(most) { Likely } else { Possible };
            self.enter_hop(path, hop + 1, popped, (Doubt::Pops, likelihood));
        }
        if is_gap && arrived < most && arrived + 1 < labels {
            let guide = Guide::Listed { hop: hop as u16, member: 0 };
            self.choose(
                &[Target::new(Place::Gap(Doubt::UnlistedHops), arrived + 1, guide)],
                Doubt::Pops,
                Possible,
            );
        }
    }

    /// Adds the choice that leads to a listed hop. A gap may also be empty.
    fn enter_hop(
        &mut self,
        path: &ListedPath,
        hop: usize,
        popped: usize,
        (doubt, likelihood): (Doubt, Likelihood),
    ) {
        let declaration = &path.declaration;
        let target = |place, member: usize| {
            Target::new(place, popped, Guide::Listed { hop: hop as u16, member: member as u16 })
        };
        match declaration.hops[hop] {
            HopDeclaration::Nodes(_) => {
                let members = path.routers[hop].iter().enumerate();
                let targets: Vec<_> = members
                    .map(|(member, &router)| target(Place::Router(router as u32), member))
                    .collect();
                self.choose(&targets, doubt, likelihood);
            }
            HopDeclaration::Unknown => {
                let missing = if declaration.origin == PathOrigin::Default {
                    Doubt::Path
                } else {
                    Doubt::SilentHop
                };
                self.choose(&[target(Place::Unknown(missing), 0)], doubt, likelihood);
            }
            HopDeclaration::Gap => {
                let may_be_empty =
                    path.pops[hop].own.contains(&0) && path.pops[hop + 1].before.contains(&popped);
                let has_label = popped < declaration.labels.len().max(1);
                if has_label || !may_be_empty {
                    self.choose(&[target(Place::Gap(Doubt::UnlistedHops), 0)], doubt, likelihood);
                }
                if may_be_empty {
                    self.enter_hop(
                        path,
                        hop + 1,
                        popped,
                        (doubt, if has_label { Possible } else { likelihood }),
                    );
                }
            }
        }
    }

    /// Sends the packet over every shortest path, or any way at all if those are in doubt.
    fn forward(
        &mut self,
        router: usize,
        popped: usize,
        prefix @ (index, segment): (u32, &Segment),
    ) {
        let graph = self.reader.graph;
        self.trees.take_if(|(other, _)| *other != index);
        let (_, trees) = self.trees.get_or_insert_with(|| (index, graph.edges.trees(segment)));
        graph.edges.next_hops(router, segment, trees, &mut self.next_hops);
        let over = |&(link, next): &(usize, usize)| Target {
            link: Some(link),
            ..Target::towards(next, popped, prefix)
        };
        let mut targets = std::mem::take(&mut self.targets);
        targets.clear();
        targets.extend(self.next_hops.links.iter().map(over));
        let doubt = self.next_hops.uncertainty.map(|uncertainty| match uncertainty {
            Uncertainty::MissingRecords => Doubt::MissingRecords,
            Uncertainty::NotComputed => Doubt::NotComputed,
            Uncertainty::NoWay => Doubt::NoWay,
        });
        self.choose(&targets, doubt.unwrap_or(Doubt::NoWay), Likely);
        self.targets = targets;
        let Some(doubt) = doubt else { return };
        let gap = Target::new(Place::Gap(doubt), popped, Guide::Label(Some(index)));
        self.choose(&[gap], doubt, if self.targets.is_empty() { Likely } else { Possible });
        let own = &graph.routers[router];
        let has_unknown_links = own.is_partial || own.links.is_empty();
        for owner in segment.routers() {
            if has_unknown_links
                || own.links.iter().any(|link| link.peer.is_none_or(|peer| peer == owner))
            {
                self.choose(&[Target::towards(owner, popped, prefix)], doubt, Possible);
            }
        }
        if self.next_hops.may_end_elsewhere {
            self.choose(
                &[Target::beyond(popped, Doubt::MissingRecords)],
                Doubt::MissingRecords,
                Possible,
            );
        }
    }

    /// Unknown routers lead to one owner of the segment, though it is not known to which.
    fn leave_gap(&mut self, index: u32, popped: usize, doubt: Doubt) {
        let graph = self.reader.graph;
        let segment = &graph.segments[&index];
        for owner in segment.routers() {
            self.choose(&[Target::towards(owner, popped, (index, segment))], doubt, Likely);
        }
        if segment.is_anycast() && !graph.partial.is_empty() {
            self.choose(
                &[Target::beyond(popped, Doubt::MissingRecords)],
                Doubt::MissingRecords,
                Possible,
            );
        }
    }

    /// Sends the packet over each link that has this adjacency SID.
    fn cross(&mut self, router: usize, popped: usize, label: u32) {
        let links = self.reader.graph.routers[router].links.iter().enumerate();
        let targets =
            links.filter(|(_, link)| link.adjacency_sids.contains(&label)).map(|(at, link)| {
                let place = link.peer.map_or(Place::Unknown(Doubt::MissingRecords), |peer| {
                    Place::Router(peer as u32)
                });
                Target { link: Some(at), ..Target::new(place, popped + 1, Guide::Label(None)) }
            });
        self.choose(&targets.collect::<Vec<_>>(), Doubt::NoWay, Likely);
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
        let key = (target.place, target.guide, popped, popped_before, is_egress, from);
        let to = *self.indices.entry(key).or_insert_with(|| {
            let (hop, member) = match target.guide {
                Guide::Listed { hop, member } => (Some(hop), Some(member)),
                Guide::Label(_) => (None, None),
            };
            self.route.stops.push(Stop {
                place: target.place,
                popped,
                popped_before,
                is_egress,
                from,
                hop,
                member,
                doubt: None,
                likelihood: Remote,
            });
            self.guides.push(target.guide);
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
