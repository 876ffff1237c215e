//! Finds the routes of a packet, with its routers as they were at the packet's time.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use hashbrown::HashMap;

use super::choice::{self, Routes};
use super::listed::ListedPath;
use super::resolved::Resolved;
use super::route::{Move, Place, Stop};
use super::segments::{LabelReader, SERVICE_LABEL, UNKNOWN_LABEL};
use crate::network::graph::{Directory, Graph, Nodes, UnknownNode};
use crate::network::learn::{Epoch, Network};
use crate::network::{Capabilities, MAX_PATH_LABELS, NextHop, Node, PathOrigin};

/// The memory for routes. Past it they are forgotten, which costs only time.
const CACHE_BYTES: usize = 4 << 20;
/// The same once limits have changed, when each route is needed again in every epoch.
const CACHE_BYTES_WITH_CHANGES: usize = 96 << 20;
/// How many words at the start of a cache key say where the packet is.
const KEY_HEADER_WORDS: usize = 3;

/// Where a stack was captured.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CapturePoint {
    pub next_hop: NextHop,
    /// Whether no other stack carries it, so that `--at` and `--ingress` are about this one.
    pub is_outermost: bool,
}

/// The graph revision, and the number of changes to the topology.
type GraphVersion = (u64, usize);

#[derive(Debug)]
struct Cached {
    routes: Routes,
    /// What every router on them allows, and the generation that this is for.
    floor: Capabilities,
    generation: u64,
}

/// Caches the graph, nodes and routes. Each thread has its own.
#[derive(Debug, Default)]
pub(crate) struct Resolver {
    /// The newest graph of any resolver that [`Self::sibling`] has made.
    shared: Arc<Mutex<(GraphVersion, Arc<Graph>)>>,
    graph: Arc<Graph>,
    version: GraphVersion,
    revision: u64,
    epoch: Epoch,
    /// Counts the changes of revision and epoch.
    generation: u64,
    nodes: Nodes,
    /// What a router that is not known allows, and the generation that this is for.
    unknown_floor: (Capabilities, u64),
    indices: HashMap<Vec<u32>, usize>,
    cached: Vec<Cached>,
    cached_bytes: usize,
    key: Vec<u32>,
}

impl Resolver {
    /// A resolver for another thread, which shares the graph and its shortest paths.
    pub fn sibling(&self) -> Self {
        Self { shared: self.shared.clone(), ..Self::default() }
    }

    #[inline]
    fn turn_to(&mut self, network: &Network, epoch: Epoch) {
        if (self.revision, self.epoch) == (network.revision(), epoch) {
            return;
        }
        let version = (network.graph_revision(), network.link_state.topology_at(epoch));
        if self.version != version || self.revision != network.revision() {
            self.nodes.clear();
            self.forget_routes();
        }
        if self.version != version {
            self.graph = self.graph_for(network, epoch, version);
        }
        (self.version, self.revision, self.epoch) = (version, network.revision(), epoch);
        self.generation += 1;
    }

    #[inline(never)]
    fn graph_for(&self, network: &Network, epoch: Epoch, version: GraphVersion) -> Arc<Graph> {
        let shared = || self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        let mut newest = shared();
        if newest.0.0 != version.0 {
            *newest =
                (version, Arc::new(Graph::new(network, Arc::new(Directory::new(network)), epoch)));
        }
        if newest.0 == version {
            return newest.1.clone();
        }
        // Other threads need other epochs, so they should not wait for this one.
        let directory = newest.1.directory.clone();
        drop(newest);
        let graph = Arc::new(Graph::new(network, directory, epoch));
        *shared() = (version, graph.clone());
        graph
    }

    fn forget_routes(&mut self) {
        self.indices.clear();
        self.cached.clear();
        self.cached_bytes = 0;
    }

    /// Whether the routers that the user has named exist.
    pub fn check_names(network: &Network) -> Result<(), UnknownNode> {
        let names = [&network.topology.at, &network.topology.ingress];
        if names.iter().all(|name| name.is_none()) {
            return Ok(());
        }
        let directory = Directory::new(network);
        names.into_iter().flatten().try_for_each(|name| directory.look_up(name).map(drop))
    }

    /// The routes of a packet with these forwarding labels.
    pub fn resolve<'a>(
        &'a mut self,
        network: &'a Network,
        epoch: Epoch,
        point: CapturePoint,
        labels: &[u32],
    ) -> Resolved<'a> {
        self.turn_to(network, epoch);
        self.write_key(network, point, labels);
        let at = self
            .indices
            .get(&self.key)
            .copied()
            .unwrap_or_else(|| self.find_routes(network, point));
        if self.cached[at].generation != self.generation {
            self.describe_routers(network, at);
        }
        let Cached { routes, floor, .. } = &self.cached[at];
        Resolved::new(network, &self.graph, &self.nodes, routes, floor, &self.unknown_floor.0)
    }

    /// Labels that mean nothing to the network are all alike, so that their packets share routes.
    fn write_key(&mut self, network: &Network, point: CapturePoint, labels: &[u32]) {
        let mut lengths = network.path_lengths.range(..=labels.len()).rev();
        let listed = lengths
            .find(|&&length| network.has_path(&labels[..length]))
            .map_or(0, |&length| length);
        self.key.clear();
        self.key.extend([
            (point.next_hop.0 >> 32) as u32,
            point.next_hop.0 as u32,
            point.is_outermost.into(),
        ]);
        self.key.extend_from_slice(&labels[..listed]);
        let (topology, graph) = (&network.topology, &self.graph);
        for &label in labels.iter().take(MAX_PATH_LABELS + 1).skip(listed) {
            // A transport label may have a payload too, when it is the last.
            let is_sid =
                || graph.is_in_some_srgb(label) || graph.adjacency_holders.contains_key(&label);
            let is_in =
                |ranges: &[RangeInclusive<u32>]| ranges.iter().any(|range| range.contains(&label));
            if is_in(&topology.service_labels) || is_in(&topology.payload_labels) && !is_sid() {
                return self.key.push(SERVICE_LABEL);
            }
            let is_known = graph.may_be_sid(label) || network.path_starts.contains(&label);
            self.key.push(if is_known { label } else { UNKNOWN_LABEL });
        }
    }

    /// Caches the routes of the key, and returns their index.
    #[inline(never)]
    fn find_routes(&mut self, network: &Network, point: CapturePoint) -> usize {
        if self.cached_bytes
            > if network.epoch() == 0 { CACHE_BYTES } else { CACHE_BYTES_WITH_CHANGES }
        {
            self.forget_routes();
        }
        let reader =
            LabelReader { network, graph: &self.graph, labels: &self.key[KEY_HEADER_WORDS..] };
        let named = |router: Option<usize>| router.filter(|_| point.is_outermost);
        let directory = &self.graph.directory;
        let routes =
            Routes::find(reader, point.next_hop, named(directory.at), named(directory.ingress));
        let bytes = routes.routes.iter().map(|route| {
            route.stops.len() * size_of::<Stop>() + route.moves.len() * size_of::<Move>()
        });
        self.cached_bytes += bytes.sum::<usize>() + 1024 * (1 + routes.listed.len());
        self.indices.insert(self.key.clone(), self.cached.len());
        self.cached.push(Cached { routes, floor: Capabilities::default(), generation: 0 });
        self.cached.len() - 1
    }

    /// Brings the routers of some cached routes up to date, and works out their floor.
    fn describe_routers(&mut self, network: &Network, at: usize) {
        let routes = &self.cached[at].routes;
        let has_unknown_routers = routes
            .routes
            .iter()
            .flat_map(|route| &route.stops)
            .any(|stop| stop.missing().is_some());
        if has_unknown_routers && self.unknown_floor.1 != self.generation {
            self.unknown_floor = (self.weakest(network), self.generation);
        }
        let Cached { routes, floor, generation } = &mut self.cached[at];
        let mut least: Option<Capabilities> = None;
        for route in &routes.routes {
            for stop in &route.stops {
                let mut allowed = match stop.place {
                    Place::Router(router) => {
                        self.nodes.describe(network, &self.graph, router as usize, self.epoch).floor
                    }
                    Place::Unknown(_) | Place::Gap(_) if !route.is_supplementary => {
                        self.unknown_floor.0
                    }
                    Place::Start | Place::Unknown(_) | Place::Gap(_) | Place::Beyond(_) => continue,
                };
                if !stop.is_egress {
                    allowed.mld_nas_i2e = Some(u8::MAX);
                }
                least = Some(least.map_or(allowed, |least| least.meet(&allowed)));
            }
        }
        if let Some(ingress) = routes.ingress {
            self.nodes.describe(network, &self.graph, ingress, self.epoch);
        }
        (*floor, *generation) = (least.unwrap_or_default(), self.generation);
    }

    /// The default, lowered to what every known router allows: an unknown hop may be any of them.
    fn weakest(&mut self, network: &Network) -> Capabilities {
        let Some(default) = network.topology.default else { return Capabilities::default() };
        (0..self.graph.routers.len()).fold(default, |least, router| {
            least.meet(&default.overridden_by(
                &self.nodes.describe(network, &self.graph, router, self.epoch).floor,
            ))
        })
    }

    /// Every router, as it last was.
    pub(in crate::network) fn all_nodes(&mut self, network: &Network) -> Vec<Arc<Node>> {
        self.turn_to(network, network.epoch());
        let routers = 0..self.graph.routers.len();
        routers
            .map(|router| {
                self.nodes.describe(network, &self.graph, router, self.epoch).node.clone()
            })
            .collect()
    }

    /// The graph that the last call has turned to.
    pub(super) fn graph(&self) -> Arc<Graph> {
        self.graph.clone()
    }

    /// The configured and traced paths with exactly these labels.
    pub(in crate::network) fn listed_paths(
        &mut self,
        network: &Network,
        labels: &[u32],
    ) -> Vec<ListedPath> {
        self.turn_to(network, network.epoch());
        let reader = LabelReader { network, graph: &self.graph, labels };
        let mut paths: Vec<_> =
            network.paths(labels).into_iter().map(|path| ListedPath::new(path, reader)).collect();
        paths.sort_by_key(|path| path.declaration.origin != PathOrigin::Configuration);
        choice::share_pops(&mut paths);
        paths
    }
}
