//! All the evidence about a network, with the bounds on its size.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use hashbrown::{HashMap, HashSet};

use super::advert::{Epoch, Replies};
use super::exchange::Exchanges;
use super::identity::{Identity, Sender};
use super::link_state::Database;
use super::trace::Trace;
use crate::network::{NextHop, NodeDeclaration, PathDeclaration, Position, Topology};
use crate::wire::CodePoints;
use crate::wire::igp::RouterId;

pub(super) const MAX_NODES: usize = 65_536;
/// Counts only those that say something new.
pub(super) const MAX_ADVERTISEMENTS: usize = 131_072;
/// The length of a shorter packet counts only once a smaller MTU is known. Leaving it out lets
/// packets of all sizes share a verdict.
pub(crate) const MTU_FLOOR: u16 = 1280;

/// A capture that describes more of a network than is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("frame {}: more than {limit} {what}; split the capture, or filter its signalling", position.frame)]
pub struct LimitExceeded {
    what: &'static str,
    limit: usize,
    position: Position,
}

pub(super) fn within(
    count: usize,
    limit: usize,
    what: &'static str,
    position: Position,
) -> Result<(), LimitExceeded> {
    if count < limit { Ok(()) } else { Err(LimitExceeded { what, limit, position }) }
}

/// Revisions are unique in the process, so that a cache cannot take one network for another.
fn fresh_revision() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Ordering::Relaxed) + 1
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Network {
    pub(in crate::network) topology: Arc<Topology>,
    pub(in crate::network) code_points: CodePoints,
    /// Indices into the topology.
    pub(super) declared_by_name: HashMap<String, usize>,
    pub(super) declared_by_address: HashMap<IpAddr, usize>,
    pub(super) declared_by_labels: HashMap<Vec<u32>, Vec<usize>>,

    pub(in crate::network) replies: BTreeMap<IpAddr, Replies>,
    /// For an interface address that replied, the router id that a downstream mapping gave with it.
    pub(in crate::network) router_ids: BTreeMap<IpAddr, IpAddr>,
    pub(super) traces: Vec<Trace>,
    pub(super) traces_by_labels: HashMap<Vec<u32>, Vec<usize>>,
    pub(super) exchanges: Exchanges,
    /// The numbers of labels, and the first labels, of the declared and answered paths.
    pub(in crate::network) path_lengths: BTreeSet<usize>,
    pub(in crate::network) path_starts: HashSet<u32>,
    /// Each MTU below the floor that was smaller than all before it, with the epoch that it started.
    pub(super) small_mtus: Vec<(Epoch, u16)>,

    pub(in crate::network) link_state: Database,
    pub(in crate::network) identities: BTreeMap<RouterId, Identity>,
    /// Who has shown itself to be behind each next hop.
    pub(in crate::network) senders: BTreeSet<(NextHop, Sender)>,

    /// Where each epoch after the first starts.
    epoch_starts: Vec<Position>,
    pub(super) advertisements: usize,
    pub(super) advertising_addresses: usize,
    pub(super) topology_records: usize,
    pub(super) hop_records: usize,
    revision: u64,
    graph_revision: u64,
}

impl Network {
    pub fn new(topology: Topology, code_points: CodePoints) -> Self {
        let mut network = Self { code_points, ..Self::default() };
        for (at, node) in topology.nodes.iter().enumerate() {
            network.declared_by_name.insert(node.name.clone(), at);
            network.declared_by_address.extend(node.addresses.iter().map(|&address| (address, at)));
        }
        for (at, path) in topology.paths.iter().enumerate() {
            network.declared_by_labels.entry(path.labels.clone()).or_default().push(at);
            network.note_path(&path.labels);
        }
        let members =
            topology.paths.iter().flat_map(|path| &path.hops).flat_map(|hop| hop.members());
        let least_mtu = members.filter_map(|member| member.mtu).min();
        network.small_mtus.extend(least_mtu.filter(|&mtu| mtu < MTU_FLOOR).map(|mtu| (0, mtu)));
        network.topology = Arc::new(topology);
        network.revise_graph();
        network
    }

    /// Changes whenever anything is learned. Only copies of one network share a revision.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Changes whenever a router, a link or a SID is learned.
    pub(in crate::network) fn graph_revision(&self) -> u64 {
        self.graph_revision
    }

    /// The epoch of the frames that follow all that was learned.
    pub fn epoch(&self) -> Epoch {
        self.epoch_starts.len() as Epoch
    }

    pub fn epoch_at(&self, position: Position) -> Epoch {
        self.epoch_starts.partition_point(|&start| start < position) as Epoch
    }

    /// The length up to which no packet of this epoch is held against an MTU.
    pub fn mtu_floor(&self, epoch: Epoch) -> u16 {
        self.small_mtus
            .iter()
            .rfind(|&&(start, _)| start <= epoch)
            .map_or(MTU_FLOOR, |&(_, mtu)| mtu)
    }

    /// The configured name of the node at `address`, or else the address.
    pub fn name_at(&self, address: Option<IpAddr>) -> String {
        let Some(address) = address else { return "the responder".to_owned() };
        self.declared_at(address).map_or_else(|| address.to_string(), |node| node.name.clone())
    }

    /// Whether some configured path names its ingress.
    pub fn declares_ingress(&self) -> bool {
        self.topology.paths.iter().any(|path| path.ingress.is_some())
    }

    /// The labels of every declared or probed path, in order.
    pub(in crate::network) fn path_labels(&self) -> BTreeSet<&Vec<u32>> {
        self.declared_by_labels.keys().chain(self.traces_by_labels.keys()).collect()
    }

    pub(in crate::network) fn has_path(&self, labels: &[u32]) -> bool {
        self.declared_by_labels.contains_key(labels) || self.traces_by_labels.contains_key(labels)
    }

    /// The declared and then the traced paths with exactly these labels.
    pub(in crate::network) fn paths(&self, labels: &[u32]) -> Vec<PathDeclaration> {
        let declared = self.declared_by_labels.get(labels).into_iter().flatten();
        let traces = self.traces_by_labels.get(labels).into_iter().flatten();
        let traced = traces.flat_map(|&at| self.traces[at].paths(at));
        declared.map(|&at| self.topology.paths[at].clone()).chain(traced).collect()
    }

    /// The labels of the trace with this index.
    pub(in crate::network) fn trace_labels(&self, trace: usize) -> &[u32] {
        &self.traces[trace].labels
    }

    pub(super) fn declared_at(&self, address: IpAddr) -> Option<&NodeDeclaration> {
        self.declared_by_address.get(&address).map(|&at| &self.topology.nodes[at])
    }

    pub(super) fn note_path(&mut self, labels: &[u32]) {
        self.path_lengths.insert(labels.len());
        self.path_starts.extend(labels.first());
    }

    pub(super) fn note_sender(&mut self, next_hop: NextHop, sender: Sender) {
        if next_hop != NextHop::UNKNOWN
            && self.senders.len() < 4 * MAX_NODES
            && self.senders.insert((next_hop, sender))
        {
            self.revise_graph();
        }
    }

    pub(super) fn revise(&mut self) {
        self.revision = fresh_revision();
    }

    pub(super) fn revise_graph(&mut self) {
        self.revise();
        self.graph_revision = self.revision;
    }

    /// Makes the frames after `position` a new epoch, unless they are one already. Returns whether
    /// it did.
    pub(super) fn start_epoch(&mut self, position: Position) -> bool {
        let is_new = self.epoch_starts.last() < Some(&position);
        if is_new {
            self.epoch_starts.push(position);
        }
        is_new
    }

    pub(super) fn count_advertisement(&mut self, position: Position) -> Result<(), LimitExceeded> {
        within(self.advertisements, MAX_ADVERTISEMENTS, "different advertisements", position)?;
        self.advertisements += 1;
        Ok(())
    }
}
