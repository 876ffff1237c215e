//! A packet's routes, together with the limits of their routers.

use std::sync::Arc;

use super::choice::Routes;
use super::route::{Move, Place, Route, Stop};
use crate::network::graph::{Described, Graph, Nodes};
use crate::network::learn::Network;
use crate::network::{
    Capabilities, Crossing, Hop, HopKind, Member, MemberDeclaration, Node, Path, PathDeclaration,
    PathOrigin,
};

#[derive(Clone, Copy)]
pub(crate) struct Resolved<'a> {
    /// The main ones first.
    pub routes: &'a [Route],
    /// What every router on them allows. The I2E size is the egress's.
    pub floor: &'a Capabilities,
    /// What the configuration says that every router allows.
    pub default: Option<&'a Capabilities>,
    /// The same, but no more than any known router allows.
    pub unknown_floor: &'a Capabilities,
    graph: &'a Graph,
    nodes: &'a Nodes,
    found: &'a Routes,
}

impl<'a> Resolved<'a> {
    #[inline]
    pub(super) fn new(
        network: &'a Network,
        graph: &'a Graph,
        nodes: &'a Nodes,
        found: &'a Routes,
        floor: &'a Capabilities,
        unknown_floor: &'a Capabilities,
    ) -> Self {
        Self {
            routes: &found.routes,
            floor,
            default: network.topology.default.as_ref(),
            unknown_floor,
            graph,
            nodes,
            found,
        }
    }

    /// The routes that decide whether the packet counts as checked. There are none without a path.
    pub fn main_routes(&self) -> &'a [Route] {
        &self.routes[..self.routes.partition_point(|route| !route.is_supplementary)]
    }

    /// The routes that people are shown: the main ones, and those that add a router to them.
    pub fn shown_routes(&self) -> impl Iterator<Item = &'a Route> {
        let adds_router = |route: &Route| {
            !route.labels.is_empty() && route.routers().any(|router| !self.is_on_main_route(router))
        };
        self.routes.iter().filter(move |route| !route.is_supplementary || adds_router(route))
    }

    /// The route under whose labels a finding on `route` is listed. One that knows only the receiver
    /// has none of its own.
    pub fn listed_under(&self, route: &'a Route) -> &'a Route {
        self.routes.first().filter(|_| route.labels.is_empty()).unwrap_or(route)
    }

    pub fn is_on_main_route(&self, router: usize) -> bool {
        self.main_routes().iter().flat_map(Route::routers).any(|other| other == router)
    }

    pub fn is_too_complex(&self) -> bool {
        self.found.is_too_complex
    }

    #[inline]
    pub fn described(&self, stop: &Stop) -> Option<&'a Described> {
        self.nodes.get(stop.router()?)
    }

    pub fn node(&self, stop: &Stop) -> Option<&'a Arc<Node>> {
        Some(&self.described(stop)?.node)
    }

    /// The router that imposed the stack, and each link over which it may have sent it.
    pub fn ingress(&self) -> Option<(&'a Node, Vec<Crossing>)> {
        let node = &*self.nodes.get(self.found.ingress?)?.node;
        let first_hops = self
            .main_routes()
            .iter()
            .flat_map(|route| &route.stops)
            .filter(|stop| stop.popped.is_none() && stop.doubt.is_none());
        let receiver = self.found.receiver.or_else(|| first_hops.filter_map(Stop::router).next());
        let links = (0..node.links.len())
            .filter(|&link| receiver.is_some() && node.links[link].peer == receiver);
        let mut crossings: Vec<_> =
            links.map(|link| Crossing { out: Some(link), ..Crossing::default() }).collect();
        if crossings.is_empty() {
            crossings.push(Crossing::default());
        }
        Some((node, crossings))
    }

    /// The names of the routers whose records are missing.
    pub fn partial_routers(&self) -> impl ExactSizeIterator<Item = &'a str> {
        self.graph.partial.iter().map(|&router| self.graph.directory.routers[router].name.as_str())
    }

    pub fn declaration(&self, route: &Route) -> Option<&'a PathDeclaration> {
        Some(&self.found.listed[route.listed?].declaration)
    }

    /// What a listed path says about a stop's router.
    pub fn member(&self, route: &Route, stop: &Stop) -> Option<&'a MemberDeclaration> {
        let (hop, member) = (usize::from(stop.hop?), usize::from(stop.member?));
        self.declaration(route)?.hops[hop].members().get(member)
    }

    /// Whether a listed path gives some MTU.
    pub fn has_mtus(&self) -> bool {
        let hops = self.found.listed.iter().flat_map(|path| &path.declaration.hops);
        hops.flat_map(|hop| hop.members()).any(|member| member.mtu.is_some())
    }

    /// The links that a move is known to use. What a path of this packet says about a router holds
    /// on its other routes too.
    pub fn crossing(&self, route: &Route, step: &Move, node: &Node) -> Crossing {
        let stop = route.stop(step.from);
        let own = || self.found.listed[route.listed?].link_of(self.member(route, stop)?, node);
        let others = || {
            self.found.listed[..self.found.holding].iter().find_map(|path| {
                let members = path.declaration.hops.iter().flat_map(|hop| hop.members());
                let mut here = members
                    .zip(path.routers.iter().flatten())
                    .filter(|&(_, &router)| Some(router) == stop.router());
                here.find_map(|(member, _)| path.link_of(member, node))
            })
        };
        Crossing {
            named: own().or_else(others),
            // With an unknown way out, any link may count.
            from: stop
                .from
                .filter(|_| step.link.is_some() || stop.is_egress)
                .map(|router| router as usize),
            out: step.link.map(|link| link as usize),
        }
    }

    /// A route as a list of hops. A router is in the hop that its longest way gives it.
    pub fn path(&self, route: &Route) -> Path {
        let unknown = |kind| Hop { kind, members: Vec::new(), pops: 0..=0 };
        let mut hops: Vec<Option<Hop>> = Vec::new();
        for step in route.moves.iter().filter(|step| step.is_possible()) {
            let stop = route.stop(step.from);
            let Some(at) = stop.hop.map(usize::from) else { continue };
            let pops = usize::from(step.pops);
            if hops.len() <= at {
                hops.resize(at + 1, None);
            }
            let hop = hops[at].get_or_insert(Hop { pops: pops..=pops, ..unknown(HopKind::Gap) });
            hop.pops = pops.min(*hop.pops.start())..=pops.max(*hop.pops.end());
            if let Some(node) = self.node(stop) {
                hop.kind = HopKind::Known;
                if hop.members.iter().all(|member| member.node.id != node.id) {
                    hop.members.push(Member::new(node.clone(), self.crossing(route, step, node)));
                }
            } else if matches!(stop.place, Place::Unknown(_)) && hop.members.is_empty() {
                hop.kind = HopKind::Unknown;
            }
        }
        let mut hops: Vec<_> =
            hops.into_iter().map(|hop| hop.unwrap_or_else(|| unknown(HopKind::Gap))).collect();
        for hop in &mut hops {
            hop.members.sort_by(|a, b| a.node.name.cmp(&b.node.name));
        }
        if route
            .stops
            .iter()
            .any(|stop| matches!(stop.place, Place::Beyond(_)) && stop.hop.is_some())
        {
            hops.extend([HopKind::Gap, HopKind::Unknown].map(unknown));
        }
        let declared = self
            .declaration(route)
            .cloned()
            .unwrap_or_else(|| PathDeclaration::new(&[], Vec::new(), route.origin));
        let labels = if route.origin == PathOrigin::Default {
            vec![0; route.labels.len()]
        } else {
            route.labels.clone()
        };
        Path::new(PathDeclaration { labels, ..declared }, hops)
    }
}
