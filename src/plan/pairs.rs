//! Between which routers some actions can travel on the shortest paths.
//!
//! For each destination, what lies ahead of a router is what lies at or ahead of its next hops. So one
//! pass over the routers answers for every source, and no way is ever listed.

use hashbrown::HashMap;

use super::{Error, packet_for};
use crate::capture::{Frame, LinkType};
use crate::lint::place::{Fitness, OneSegment, Role, parse_stack};
use crate::lint::{Analysis, Judge, Settings, Severity};
use crate::network::{Crossing, Limit, Mesh, Onward, Value, Ways};
use crate::wire::mpls::Label;
use crate::wire::mpls::notation::{self, PartSpec, StackSpec};

/// The answer takes an octet for each pair.
const MAX_ROUTERS: usize = 10_000;
const BITS: usize = u64::BITS as usize;

/// What becomes of the actions between two routers. The worst of a pair's ways counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Fate {
    Fits,
    /// A limit or a part of the way is not known.
    Unknown,
    Blocked,
    /// No links lead there.
    Unreachable,
}

/// A router that keeps some pairs from fitting.
#[derive(Clone, Debug)]
pub(crate) struct Blocker {
    pub node: String,
    /// The pairs that it blocks, alone or with others.
    pub pairs: u64,
    /// Each limit in the way, with its value and what is needed.
    pub limits: Vec<(Limit, Value, Value)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Pairs {
    /// What goes under the destination's label, in the notation.
    pub actions: String,
    /// The names of the routers.
    pub routers: Vec<String>,
    /// The indices of those that send.
    pub sources: Vec<usize>,
    /// By destination, then by source.
    fates: Vec<Fate>,
    /// The one that blocks the most pairs comes first.
    pub blockers: Vec<Blocker>,
    /// The routers that have not stated limits which some pair needs.
    pub unknown: Vec<(String, Vec<Limit>)>,
}

impl Pairs {
    /// `actions` is a stack without its transport label. With an ingress in the settings, only that
    /// router sends.
    pub fn of(analysis: &Analysis, actions: &StackSpec, threads: usize) -> Result<Self, Error> {
        let segment = one_segment(analysis, actions)?;
        let mesh = analysis.mesh();
        let is_meant = |&router: &usize| mesh.is_linked(router) || mesh.ingress() == Some(router);
        let routers: Vec<_> = (0..mesh.nodes.len()).filter(is_meant).collect();
        let sources = mesh.ingress().map_or_else(|| routers.clone(), |ingress| vec![ingress]);
        if routers.len() < 2 {
            return Err(Error::NoLinks);
        }
        if sources.len() > MAX_ROUTERS {
            return Err(Error::TooManyRouters(MAX_ROUTERS));
        }
        let mut fates = vec![Fate::Fits; routers.len() * sources.len()];
        let mut first = Walker::new(&mesh, &segment, &sources);
        let share = routers.len().div_ceil(threads.max(1));
        let shares = routers.chunks(share).zip(fates.chunks_mut(share * sources.len()));
        let blank = first.clone();
        std::thread::scope(|scope| {
            let helpers: Vec<_> = shares
                .map(|(destinations, fates)| {
                    scope.spawn(|| blank.clone().walk_to_each(destinations, fates))
                })
                .collect();
            for helper in helpers {
                first.add(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
        });
        let (blockers, unknown) = first.culprits();
        let (stack, post_stack) = parse_stack(&segment.stack[4..], actions.encoding);
        Ok(Self {
            actions: notation::print(&stack, &post_stack),
            routers: routers.iter().map(|&router| mesh.nodes[router].name.clone()).collect(),
            sources: sources
                .iter()
                .map(|source| routers.partition_point(|it| it < source))
                .collect(),
            fates,
            blockers,
            unknown,
        })
    }

    /// Each other router, and the fate of what the source with this index in `sources` sends to it.
    pub fn fates_from(&self, source: usize) -> impl Iterator<Item = (&str, Fate)> {
        let fates = self.fates[source..].iter().step_by(self.sources.len());
        let all = self.routers.iter().zip(fates).enumerate();
        all.filter(move |&(at, _)| at != self.sources[source])
            .map(|(_, (name, &fate))| (&**name, fate))
    }

    pub fn total(&self) -> u64 {
        (self.sources.len() * (self.routers.len() - 1)) as u64
    }

    pub fn count(&self, fate: Fate) -> u64 {
        // A router and itself are no pair, and are stored as fitting.
        let own = if fate == Fate::Fits { self.sources.len() } else { 0 };
        (self.fates.iter().filter(|&&other| other == fate).count() - own) as u64
    }
}

/// Puts a label on the actions, and refuses them if they break an encoding rule anywhere.
fn one_segment<'a>(analysis: &'a Analysis, actions: &StackSpec) -> Result<OneSegment<'a>, Error> {
    let unsound = |cause: &dyn ToString| Error::Unsound(cause.to_string());
    if !actions.parts.iter().any(|part| matches!(part, PartSpec::Nas(_) | PartSpec::Raw(_))) {
        return Err(unsound(&"they hold no sub-stack, such as `HBH(115)`"));
    }
    let mut wish = actions.clone();
    wish.parts.insert(0, PartSpec::Label(Label::FIRST_FORWARDING, None));
    let bytes = wish.encode().map_err(|error| unsound(&error))?;
    let segment = OneSegment::new(&bytes, wish.encoding, analysis.settings());
    let packet = packet_for(&wish).map_err(|error| unsound(&error))?;
    let frame = match &segment {
        Some(segment) => Frame::new(1, LinkType::MPLS, &segment.stack),
        None => Frame::new(1, LinkType::ETHERNET, &packet),
    };
    let mut settings = Settings::default();
    settings.encoding = Some(wish.encoding);
    settings.levels = analysis.settings().levels.clone();
    let findings = Judge::default().findings(&Analysis::new(settings), &frame);
    let fault =
        findings.iter().find(|it| it.severity != Severity::Note && it.rule.is_about_encoding());
    match (fault, segment) {
        (None, Some(segment)) => Ok(segment),
        (Some(fault), _) => Err(unsound(&format!("{} ({})", fault.message, fault.rule))),
        (None, None) => Err(unsound(&"a router reads only the first of two HBH sub-stacks")),
    }
}

/// A router in a role, on links that matter only if its limits differ between them.
type Case = (usize, Role, Option<usize>, Option<usize>);

/// Walks to one destination after another, and sums up who is in the way.
#[derive(Clone)]
struct Walker<'a> {
    mesh: &'a Mesh,
    segment: &'a OneSegment<'a>,
    sources: &'a [usize],
    /// By router and role, its fate on every link, once that is known.
    fates: Vec<[Option<Fate>; Role::ALL.len()]>,
    /// By router.
    has_link_limits: Vec<bool>,
    /// The cases that a way has met, other than those known to fit.
    cases: HashMap<Case, Fitness>,
    /// The routers that may block, and by router the index in that list.
    suspects: Vec<usize>,
    suspect_indices: Vec<usize>,
    /// By suspect.
    blocked_pairs: Vec<u64>,
}

impl<'a> Walker<'a> {
    fn new(mesh: &'a Mesh, segment: &'a OneSegment<'a>, sources: &'a [usize]) -> Self {
        let mut fates = Vec::new();
        let mut suspects = Vec::new();
        let mut suspect_indices = Vec::new();
        let has_link_limits: Vec<_> = (mesh.nodes.iter())
            .map(|node| node.links.iter().any(|link| !link.overrides.is_empty()))
            .collect();
        for (router, node) in mesh.nodes.iter().enumerate() {
            // With no link named, the limits of all of them count.
            let on_any_link =
                Role::ALL.map(|role| segment.fitness(role, node, Crossing::default()));
            let may_block = on_any_link.iter().any(|fitness| !fitness.broken.is_empty());
            fates.push(on_any_link.map(|it| (it == Fitness::default()).then_some(Fate::Fits)));
            suspect_indices.push(suspects.len());
            suspects.extend(may_block.then_some(router));
        }
        let blocked_pairs = vec![0; suspects.len()];
        Self {
            mesh,
            segment,
            sources,
            fates,
            has_link_limits,
            cases: HashMap::new(),
            suspects,
            suspect_indices,
            blocked_pairs,
        }
    }

    fn walk_to_each(mut self, destinations: &[usize], fates: &mut [Fate]) -> Self {
        let mut ways = Ways::default();
        let mut ahead = Ahead::new(self.mesh.nodes.len(), self.suspects.len());
        for (&destination, fates) in destinations.iter().zip(fates.chunks_mut(self.sources.len())) {
            self.mesh.ways_to(destination, &mut ways);
            let is_passed = self.routers_passed(&ways);
            let mut walk = Walk { walker: &mut self, ways: &ways, destination, ahead: &mut ahead };
            walk.fill(&is_passed);
            for (&source, fate) in walk.walker.sources.iter().zip(fates) {
                if source != destination {
                    *fate = walk.send(source);
                }
            }
        }
        self
    }

    /// By router, whether a packet from some source crosses it.
    fn routers_passed(&self, ways: &Ways) -> Vec<bool> {
        let mut is_passed = vec![false; ways.onward.len()];
        let mut pending: Vec<_> = self.sources.to_vec();
        while let Some(router) = pending.pop() {
            for &(_, next) in ways.next_hops(router) {
                if !std::mem::replace(&mut is_passed[next], true) && self.sources.len() == 1 {
                    pending.push(next);
                }
            }
        }
        is_passed
    }

    fn add(&mut self, other: Self) {
        self.cases.extend(other.cases);
        self.blocked_pairs.iter_mut().zip(other.blocked_pairs).for_each(|(sum, more)| *sum += more);
    }

    /// The routers that block some pair, and those whose limits are missing.
    fn culprits(self) -> (Vec<Blocker>, Vec<(String, Vec<Limit>)>) {
        let mut cases: Vec<_> = self.cases.into_iter().collect();
        cases.sort_by_key(|&((router, role, from, out), _)| (router, role as u8, from, out));
        let (mut blockers, mut unknown) = (Vec::new(), Vec::new());
        for cases in cases.chunk_by(|a, b| a.0.0 == b.0.0) {
            let router = cases[0].0.0;
            let node = self.mesh.nodes[router].name.clone();
            let mut limits: Vec<_> = cases.iter().flat_map(|(_, it)| it.broken.clone()).collect();
            limits.sort_by_key(|&(limit, allowed, need)| {
                (limit, allowed.as_size(), std::cmp::Reverse(need.as_size()))
            });
            limits.dedup_by_key(|&mut (limit, ..)| limit);
            let mut missing: Vec<_> = cases.iter().flat_map(|(_, it)| it.unknown.clone()).collect();
            missing.sort_unstable();
            missing.dedup();
            unknown.extend((!missing.is_empty()).then(|| (node.clone(), missing)));
            if !limits.is_empty() {
                let pairs = self.blocked_pairs[self.suspect_indices[router]];
                blockers.push(Blocker { node, pairs, limits });
            }
        }
        blockers.sort_by_key(|blocker| std::cmp::Reverse(blocker.pairs));
        (blockers, unknown)
    }
}

/// What lies past each router. A last row is for the source that is being asked about.
struct Ahead {
    /// By row, the worst fate.
    fates: Vec<Fate>,
    /// By row, `words` words with a bit for each suspect that blocks.
    blockers: Vec<u64>,
    words: usize,
}

impl Ahead {
    fn new(routers: usize, suspects: usize) -> Self {
        let words = suspects.div_ceil(BITS);
        Self {
            fates: vec![Fate::Fits; routers + 1],
            blockers: vec![0; (routers + 1) * words],
            words,
        }
    }

    fn reset(&mut self, row: usize, fate: Fate) {
        if std::mem::replace(&mut self.fates[row], fate) == Fate::Blocked {
            self.blockers[row * self.words..][..self.words].fill(0);
        }
    }

    #[inline]
    fn add_router(&mut self, row: usize, fate: Fate, suspect: usize) {
        self.fates[row] = self.fates[row].max(fate);
        if fate == Fate::Blocked {
            self.blockers[row * self.words + suspect / BITS] |= 1 << (suspect % BITS);
        }
    }

    #[inline]
    fn add_row(&mut self, row: usize, other: usize) {
        self.fates[row] = self.fates[row].max(self.fates[other]);
        if self.fates[other] == Fate::Blocked {
            let rows = [row, other].map(|row| row * self.words..(row + 1) * self.words);
            if let Ok([sum, more]) = self.blockers.get_disjoint_mut(rows) {
                sum.iter_mut().zip(more).for_each(|(sum, more)| *sum |= *more);
            }
        }
    }
}

/// The ways to one destination.
struct Walk<'w, 'a> {
    walker: &'w mut Walker<'a>,
    ways: &'w Ways,
    destination: usize,
    ahead: &'w mut Ahead,
}

impl Walk<'_, '_> {
    /// Works out what lies past each router. A router that is not reached stays unknown.
    fn fill(&mut self, is_passed: &[bool]) {
        (0..is_passed.len()).for_each(|router| self.ahead.reset(router, Fate::Unknown));
        for &router in self.ways.order.iter().filter(|&&router| is_passed[router]) {
            self.ahead.reset(router, Fate::Fits);
            for &(_, next) in self.ways.next_hops(router) {
                self.arrive(router, next, router, Role::EgressAfterPop);
            }
        }
    }

    /// Adds to `row` what lies at and past `router`, for a packet that comes from `from`. `after_pop`
    /// is the destination's role if it gets no label.
    #[inline]
    fn arrive(&mut self, row: usize, router: usize, from: usize, after_pop: Role) {
        if router == self.destination {
            let role = if self.ways.php { after_pop } else { Role::Egress };
            return self.pass(row, (router, role, Some(from), None));
        }
        self.ahead.add_row(row, router);
        for &(link, next) in self.ways.next_hops(router) {
            let role = if self.pops_for(next) { Role::Penultimate } else { Role::Transit };
            self.pass(row, (router, role, Some(from), Some(link)));
        }
    }

    fn pops_for(&self, next: usize) -> bool {
        self.ways.php && next == self.destination
    }

    #[inline]
    fn pass(&mut self, row: usize, case @ (router, role, ..): Case) {
        let known = self.walker.fates[router][role as usize];
        let fate = known.unwrap_or_else(|| self.judge(case));
        self.ahead.add_router(row, fate, self.walker.suspect_indices[router]);
    }

    fn judge(&mut self, (router, role, from, out): Case) -> Fate {
        let Walker { mesh, segment, has_link_limits, cases, fates, .. } = self.walker;
        let [from, out] = [from, out].map(|it| it.filter(|_| has_link_limits[router]));
        let fitness = cases.entry((router, role, from, out)).or_insert_with(|| {
            segment.fitness(role, &mesh.nodes[router], Crossing { named: None, from, out })
        });
        let fate = match (fitness.broken.is_empty(), fitness.unknown.is_empty()) {
            (false, _) => Fate::Blocked,
            (true, false) => Fate::Unknown,
            (true, true) => Fate::Fits,
        };
        if !has_link_limits[router] {
            fates[router][role as usize] = Some(fate);
        }
        fate
    }

    /// The fate of a packet from `source`. It counts against each router that blocks it.
    fn send(&mut self, source: usize) -> Fate {
        match self.ways.onward[source] {
            Onward::Known => {}
            Onward::Unknown => return Fate::Unknown,
            Onward::NoWay => return Fate::Unreachable,
        }
        let row = self.ahead.fates.len() - 1;
        self.ahead.reset(row, Fate::Fits);
        for &(link, next) in self.ways.next_hops(source) {
            let role = if self.pops_for(next) { Role::PoppingIngress } else { Role::Ingress };
            self.pass(row, (source, role, None, Some(link)));
            self.arrive(row, next, source, Role::EgressAfterIngress);
        }
        let blockers = &self.ahead.blockers[row * self.ahead.words..];
        for (counts, &(mut word)) in self.walker.blocked_pairs.chunks_mut(BITS).zip(blockers) {
            while word != 0 {
                counts[word.trailing_zeros() as usize] += 1;
                word &= word - 1;
            }
        }
        self.ahead.fates[row]
    }
}
