//! What only earlier frames or the configuration show to be remarkable about a frame.

use crate::network::{Capabilities, Limit, NodeDeclaration, Value};
use crate::wire::echo::{CapabilityKind, ReturnCode};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    /// A response lacks sub-TLVs that its query asked for.
    Missing {
        node: String,
        kinds: Vec<CapabilityKind>,
    },
    /// A reply to a query has neither a response nor a refusal.
    Evaded {
        node: String,
        code: ReturnCode,
    },
    Changed {
        node: String,
        differences: Vec<Difference>,
    },
    /// The configuration disagrees.
    Conflict {
        node: String,
        differences: Vec<Difference>,
    },
    /// The configuration has another node at this hop of the path with these labels.
    OtherHop {
        node: String,
        labels: Vec<u32>,
        hop: usize,
    },
}

impl Event {
    /// How an advertisement contradicts a configured node, unless it matches one of its interfaces.
    pub(super) fn conflict(node: &NodeDeclaration, advertised: &Capabilities) -> Option<Self> {
        let differences = Difference::between(&node.capabilities, advertised);
        let mut on_interfaces = node
            .interfaces
            .iter()
            .map(|interface| node.capabilities.overridden_by(&interface.capabilities));
        let is_explained = differences.is_empty()
            || on_interfaces.any(|held| Difference::between(&held, advertised).is_empty());
        (!is_explained).then(|| Self::Conflict { node: node.name.clone(), differences })
    }

    pub(super) fn change(
        name: impl Fn() -> String,
        held: &Capabilities,
        advertised: &Capabilities,
    ) -> Option<Self> {
        let differences = Difference::between(held, advertised);
        (!differences.is_empty()).then(|| Self::Changed { node: name(), differences })
    }
}

/// A limit on which two statements disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Difference {
    pub limit: Limit,
    pub held: Value,
    pub advertised: Value,
}

impl Difference {
    pub fn between(held: &Capabilities, advertised: &Capabilities) -> Vec<Self> {
        let both = held.known().filter_map(|(limit, held)| {
            Some(Self { limit, held, advertised: advertised.get(limit)? })
        });
        both.filter(|pair| pair.held != pair.advertised).collect()
    }
}
