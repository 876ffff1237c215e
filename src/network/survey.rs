//! The whole network as it last was, and the limits that hold along each path.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::learn::Network;
use super::routes::{ListedPath, Resolver};
use super::{Capabilities, Hop, Limit, Node, Path, PathOrigin, Source, Value};

/// All known nodes and paths, with the newest advertisements.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Survey {
    /// The nodes: the configured ones, then those of the IGPs, then those that only replied.
    pub nodes: Vec<Arc<Node>>,
    /// The configured and probed paths, in the order of their labels.
    pub paths: Vec<Path>,
    /// The probed paths that only repeat a configured one's routers.
    pub(crate) repeated: Vec<Path>,
    /// What every router allows, where its own limit is unknown.
    pub default: Option<Capabilities>,
    /// The ranges of labels that end a path.
    pub service_labels: Vec<RangeInclusive<u32>>,
}

impl Survey {
    pub(crate) fn of(network: &Network) -> Self {
        let mut resolver = Resolver::default();
        let nodes = resolver.all_nodes(network);
        let (mut paths, mut repeated) = (Vec::new(), Vec::new());
        for labels in network.path_labels() {
            let listed = resolver.listed_paths(network, labels);
            let is_configured =
                |path: &ListedPath| path.declaration.origin == PathOrigin::Configuration;
            for path in &listed {
                let is_repeat = !is_configured(path)
                    && listed
                        .iter()
                        .any(|other| is_configured(other) && other.routers == path.routers);
                let list = if is_repeat { &mut repeated } else { &mut paths };
                list.push(path.describe(|router| nodes[router].clone()));
            }
        }
        let topology = &network.topology;
        Self {
            nodes,
            paths,
            repeated,
            default: topology.default,
            service_labels: topology.service_labels.clone(),
        }
    }
}

/// A limit that holds for a whole path (signalling draft, section 3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathLimit {
    /// Its key in JSON.
    pub key: &'static str,
    /// Its name for people.
    pub name: &'static str,
    /// The limit of each node that it comes from.
    pub limit: Limit,
    /// Whether only the egress counts, and not every hop.
    pub is_egress_only: bool,
}

impl PathLimit {
    /// Every path-wide limit.
    pub const ALL: &[Self] = &[
        Self::new("mna", "MNA support", Limit::Mna, false),
        Self::new("rld", "RLD", Limit::Rld, false),
        Self::new("mld_nas_hbh", "MLD_NAS_HBH", Limit::MldNasHbh, false),
        Self::new("mld_nas_i2e", "MLD_NAS_I2E", Limit::MldNasI2e, true),
        Self::new("opcodes", "shared opcodes", Limit::Opcodes, false),
        Self::new("post_stack", "post-stack support", Limit::PostStack, false),
        Self::new("mld_psmh_hbh", "MLD_PSMH for HBH", Limit::MldPsmh, false),
        Self::new("mld_psmh_i2e", "MLD_PSMH for I2E", Limit::MldPsmh, true),
        Self::new("rld_psmh", "RLD_PSMH", Limit::RldPsmh, false),
        Self::new("ps_opcodes", "shared post-stack opcodes", Limit::PsOpcodes, false),
    ];

    const fn new(
        key: &'static str,
        name: &'static str,
        limit: Limit,
        is_egress_only: bool,
    ) -> Self {
        Self { key, name, limit, is_egress_only }
    }
}

/// The value of a path-wide limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// What every hop allows.
    pub value: Value,
    /// The first node that allows no more, and where it says so. There is none if all allow the
    /// same, or if no single node is the reason.
    pub bottleneck: Option<(Arc<Node>, Option<Source>)>,
}

impl Path {
    /// A path-wide limit, unless some hop that counts, or its value, is unknown.
    pub fn bound(&self, of: &PathLimit) -> Option<Bound> {
        let hops =
            if of.is_egress_only { &self.hops[self.hops.len() - 1..] } else { &self.hops[..] };
        if hops.iter().any(|hop| hop.members.is_empty()) {
            return None;
        }
        let members = hops.iter().flat_map(|hop: &Hop| &hop.members);
        let limits = members
            .flat_map(|member| member.limits.iter().map(move |limits| (&member.node, limits)));
        let stated: Vec<_> = limits
            .map(|(node, limits)| Some((node, limits, limits.effective().get(of.limit)?)))
            .collect::<Option<_>>()?;
        let value = stated.iter().map(|&(.., value)| value).reduce(Value::meet)?;
        let stands_out = of.is_egress_only || stated.iter().any(|&(.., other)| other != value);
        let weakest = stated.iter().find(|&&(.., other)| other == value).filter(|_| stands_out);
        Some(Bound {
            value,
            bottleneck: weakest
                .map(|(node, limits, _)| (Arc::clone(node), limits.effective_source(of.limit))),
        })
    }
}
