//! Gathers what each source says about a packet's way, and decides which says the most.

use super::builder::{Builder, TooComplex};
use super::listed::ListedPath;
use super::route::{Doubt, Route};
use super::segments::{LabelReader, SERVICE_LABEL};
use crate::network::{HopDeclaration, MAX_PATH_LABELS, NextHop, PathDeclaration, PathOrigin};

/// The routes of packets with the same next hop and labels.
#[derive(Debug, Default)]
pub struct Routes {
    /// The main ones first.
    pub routes: Vec<Route>,
    /// The listed paths that hold for the packet, and then those that are only assumed to.
    pub listed: Vec<ListedPath>,
    pub holding: usize,
    /// The router that receives the packet, and the one that imposed its stack.
    pub receiver: Option<usize>,
    pub ingress: Option<usize>,
    pub is_too_complex: bool,
}

/// The routes from one source. All of them are real.
struct Source {
    routes: Vec<Route>,
    rank: Rank,
    /// Whether it names a router that has no place in the topology. That may be a known router
    /// under an address that nothing else gives.
    has_strangers: bool,
}

/// The source that compares least gives the main routes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    WholeConfigured,
    WholeComputed,
    WholeTraced,
    Configured,
    Traced,
    Computed,
    Pinged,
    Default,
    /// Traced through another next hop.
    Assumed,
    /// Only the receiver is known, which is no path.
    Receiver,
}

impl Routes {
    /// `at` and `ingress` are the routers that the user has named.
    pub fn find(
        reader: LabelReader<'_>,
        next_hop: NextHop,
        at: Option<usize>,
        ingress: Option<usize>,
    ) -> Self {
        let receiver = at.or_else(|| reader.graph.directory.receiver(next_hop));
        let (mut listed, assumed) = listed_paths(reader, next_hop, receiver);
        let named = listed
            .iter()
            .find_map(|path| reader.graph.directory.find(path.declaration.ingress.as_ref()?));
        let holding = listed.len();
        if listed.is_empty() {
            listed.extend(default_path(reader).into_iter().chain(assumed));
        }
        let mut found = Self {
            routes: Vec::new(),
            listed,
            holding,
            receiver,
            ingress: ingress.or(named),
            is_too_complex: false,
        };
        let has_first_hop = found.listed[..holding].iter().any(|path| !path.routers[0].is_empty());
        // A stack with no link layer, such as a typed one, is as it leaves its ingress.
        let sender = ingress
            .filter(|_| next_hop == NextHop::UNKNOWN && receiver.is_none() && !has_first_hop);
        match found.sources(reader, sender) {
            Ok(sources) => found.choose(sources),
            Err(TooComplex) => found.is_too_complex = true,
        }
        found
    }

    fn sources(
        &self,
        reader: LabelReader<'_>,
        sender: Option<usize>,
    ) -> Result<Vec<Source>, TooComplex> {
        let (mut sources, mut first) = (Vec::new(), 0);
        let kind = |path: &ListedPath| {
            let PathDeclaration { labels, origin, .. } = &path.declaration;
            (labels.len(), *origin == PathOrigin::Configuration, *origin == PathOrigin::Default)
        };
        for paths in self.listed.chunk_by(|a, b| kind(a) == kind(b)) {
            let origin = paths[0].declaration.origin;
            let doubt =
                (first >= self.holding && origin != PathOrigin::Default).then_some(Doubt::NextHop);
            let along =
                |(at, path)| Ok(Route { listed: Some(at), ..Builder::along(reader, path, doubt)? });
            let routes: Vec<Route> = (first..).zip(paths).map(along).collect::<Result<_, _>>()?;
            first += paths.len();
            let is_whole = routes.iter().all(Route::is_complete);
            let rank = match origin {
                _ if doubt.is_some() => Rank::Assumed,
                PathOrigin::Default => Rank::Default,
                PathOrigin::Configuration if is_whole => Rank::WholeConfigured,
                PathOrigin::Configuration => Rank::Configured,
                PathOrigin::Traceroute if is_whole => Rank::WholeTraced,
                PathOrigin::Traceroute | PathOrigin::Segments => Rank::Traced,
                PathOrigin::Ping => Rank::Pinged,
            };
            let mut routers = paths.iter().flat_map(|path| &path.routers).flatten();
            let has_strangers = origin != PathOrigin::Configuration
                && routers.any(|&router| reader.graph.routers[router].links.is_empty());
            sources.push(Source { routes, rank, has_strangers });
        }
        let is_stranger = |&router: &usize| reader.graph.routers[router].is_stranger();
        let anywhere = self.receiver.filter(is_stranger).map(|_| None);
        for receiver in [self.receiver].into_iter().chain(anywhere) {
            let sent = sender.and_then(|sender| Builder::sent_by(reader, sender));
            let route = sent.or_else(|| Builder::by_labels(reader, receiver));
            let Some(route) = route.transpose()? else { continue };
            let rank = match route.is_complete() {
                true => Rank::WholeComputed,
                false if route.labels.is_empty() => Rank::Receiver,
                false => Rank::Computed,
            };
            sources.push(Source { routes: vec![route], rank, has_strangers: false });
        }
        Ok(sources)
    }

    /// `sources` come with the one that wins a conflict first: longer paths before shorter ones,
    /// the configuration before traces, and the IGP last.
    fn choose(&mut self, sources: Vec<Source>) {
        let mut agreeing: Vec<Source> = Vec::new();
        for source in sources {
            if !agreeing.iter().any(|stronger| stronger.contradicts(&source)) {
                agreeing.push(source);
            }
        }
        agreeing.sort_by_key(|source| source.rank);
        for (at, source) in agreeing.into_iter().enumerate() {
            let is_supplementary = at > 0 || source.rank == Rank::Receiver;
            if at == 0 || source.rank != Rank::Default {
                self.routes.extend(
                    source.routes.into_iter().map(|route| Route { is_supplementary, ..route }),
                );
            }
        }
    }
}

impl Source {
    fn is_whole(&self) -> bool {
        self.rank <= Rank::WholeTraced
    }

    fn crosses(&self, router: usize) -> bool {
        self.routes.iter().flat_map(Route::routers).any(|other| other == router)
    }

    /// Whether `other` has a hop or an endpoint that this source, which knows every router, lacks.
    fn rules_out(&self, other: &Self) -> bool {
        let lacks_one = |route: &Route| {
            let is_met = |at: usize| {
                route.waypoints.iter().any(|&(other, router)| other == at && self.crosses(router))
            };
            route.waypoints.iter().any(|&(at, router)| !self.crosses(router) && !is_met(at))
        };
        self.is_whole() && other.routes.iter().any(lacks_one)
    }

    fn contradicts(&self, weaker: &Self) -> bool {
        let labels = |source: &Self| source.routes[0].labels.len();
        let is_configured = |source: &Self| source.routes[0].origin == PathOrigin::Configuration;
        let is_listed = weaker.routes[0].listed.is_some();
        match self.rank {
            Rank::Default | Rank::Assumed => false,
            _ if self.routes[0].listed.is_none() => false,
            // Under a configured path, further labels are the egress's.
            _ if is_configured(self) && labels(weaker) > labels(self) => true,
            _ if is_listed && labels(weaker) < labels(self) => {
                self.is_whole() || is_configured(weaker)
            }
            _ if !is_listed && self.has_strangers => false,
            // A trace may miss a branch or a hop, so only a router off the IGP's ways refutes those.
            _ if !is_listed && !is_configured(self) && weaker.is_whole() => weaker.rules_out(self),
            _ => self.rules_out(weaker) || weaker.rules_out(self),
        }
    }
}

/// The paths whose labels start the packet's, longest first: those that hold for this next hop, and
/// the longest of those that were traced through another.
fn listed_paths(
    reader: LabelReader<'_>,
    next_hop: NextHop,
    receiver: Option<usize>,
) -> (Vec<ListedPath>, Vec<ListedPath>) {
    let (mut holding, mut assumed) = (Vec::new(), Vec::new());
    // A path with no labels is for packets with none, not for all.
    let lengths = reader
        .network
        .path_lengths
        .range(usize::from(!reader.labels.is_empty())..=reader.labels.len());
    for &length in lengths.rev() {
        let paths = reader.network.paths(&reader.labels[..length]);
        let vias: Vec<_> =
            paths.iter().map(|path| path.via).filter(|&via| via != NextHop::UNKNOWN).collect();
        let holds = |via: NextHop| match via {
            _ if via == NextHop::UNKNOWN || via == next_hop => true,
            // The capture cannot tell, and nothing suggests that there is a second next hop.
            _ if !via.is_comparable_to(next_hop) => vias.iter().all(|&other| other == via),
            _ => via.anywhere() == next_hop.anywhere() && !vias.contains(&next_hop),
        };
        let (first, is_longest) = (holding.len(), assumed.is_empty());
        for path in paths {
            let (via, path) = (path.via, ListedPath::new(path, reader));
            let first_hop = &path.routers[0];
            let is_named = reader.graph.directory.at.is_some() || !holds(via);
            match receiver.filter(|_| via != NextHop::UNKNOWN && is_named && !first_hop.is_empty())
            {
                Some(receiver) if first_hop.contains(&receiver) => holding.push(path),
                Some(_) => {}
                None if holds(via) => holding.push(path),
                None if is_longest => assumed.push(path),
                None => {}
            }
        }
        let paths = &mut holding[first..];
        paths.sort_by_key(|path| path.declaration.origin != PathOrigin::Configuration);
        share_pops(paths);
    }
    (holding, assumed)
}

/// Lets traces tell the pops of the configured paths before them.
pub fn share_pops(paths: &mut [ListedPath]) {
    let configured =
        paths.partition_point(|path| path.declaration.origin == PathOrigin::Configuration);
    let (configured, traced) = paths.split_at_mut(configured);
    for path in configured {
        traced.iter_mut().for_each(|trace| path.share_pops_with(trace));
    }
}

/// A path on which each label leads to one unknown router, if there is a default for those.
fn default_path(reader: LabelReader<'_>) -> Option<ListedPath> {
    let labels = reader.labels.strip_suffix(&[SERVICE_LABEL]).unwrap_or(reader.labels);
    reader.network.topology.default.filter(|_| labels.len() <= MAX_PATH_LABELS)?;
    let hops = labels.len().max(1);
    let pops = labels.len().min(1);
    let path =
        PathDeclaration::new(labels, vec![HopDeclaration::Unknown; hops], PathOrigin::Default);
    Some(ListedPath::new(PathDeclaration { pops: Some(vec![pops..=pops; hops]), ..path }, reader))
}
