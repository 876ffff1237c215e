//! Advertisements over time, and which of them a packet is judged by.

use super::{Capabilities, Epoch, Limit, Limits, Source, Value};
use crate::wire::echo::InterfaceId;

/// What a node once said that it can do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Advert {
    pub capabilities: Capabilities,
    pub source: Source,
    /// The first epoch whose packets come after it.
    pub epoch: Epoch,
    /// The interface that the query arrived on, if the reply says.
    pub interface: Option<InterfaceId>,
}

impl Advert {
    /// Whether it speaks for `interface`. Values may differ from one interface to the next.
    pub fn covers(&self, interface: Option<InterfaceId>) -> bool {
        self.interface.is_none() || interface.is_none() || self.interface == interface
    }
}

/// For each limit, the newest advertisement before `epoch`, or else the first after it. Each
/// history is in the order of capture.
pub(super) fn resolve(
    histories: &[&[Advert]],
    epoch: Epoch,
    interface: Option<InterfaceId>,
) -> Limits {
    // A node that flaps has a long history, in which only the nearest entries matter.
    const REACH: usize = 256;
    let mut limits = Limits::default();
    let split = |history: &&[Advert]| history.partition_point(|advert| advert.epoch <= epoch);
    for &limit in Limit::ALL {
        let speaks =
            |advert: &&Advert| advert.covers(interface) && advert.capabilities.get(limit).is_some();
        let order = |advert: &&Advert| advert.source.position();
        let before = histories
            .iter()
            .filter_map(|all| all[..split(all)].iter().rev().take(REACH).find(speaks));
        let after =
            histories.iter().filter_map(|all| all[split(all)..].iter().take(REACH).find(speaks));
        if let Some(advert) = before.max_by_key(order).or_else(|| after.min_by_key(order))
            && let Some(value) = advert.capabilities.get(limit)
        {
            limits.set(limit, value, advert.source);
        }
    }
    limits.overlay(&Capabilities::default(), Source::Configuration)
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
