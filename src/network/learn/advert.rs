//! Replies over time, and which of them a packet is judged by.

use std::collections::BTreeMap;

use crate::network::{Capabilities, Limit, Limits, Source};
use crate::wire::echo::{InterfaceId, Numbering};

/// Counts the advertisements that may have changed a verdict. Packets of one epoch are judged by
/// the same ones. A first advertisement also applies to earlier packets, so it starts no epoch.
pub(crate) type Epoch = u32;

/// What a node once said that it can do.
#[derive(Clone, Copy, Debug)]
pub(in crate::network) struct Advert {
    pub capabilities: Capabilities,
    pub source: Source,
    /// The first epoch whose packets come after it.
    pub epoch: Epoch,
    /// Whether it gave an I2E size of 0 as a transit hop. That says nothing, and is left out above.
    pub has_transit_i2e: bool,
    /// Whether all that it showed is that the node does not know the query TLV.
    pub is_unaware: bool,
    /// Whether its NAS sizes rest on a guess that it is numbered as in revision -04.
    pub has_guessed_sizes: bool,
}

impl Advert {
    /// For each limit, the newest advertisement before `epoch`, or else the first after it. Each
    /// history is in the order of capture.
    pub fn resolve(histories: &[&[Self]], epoch: Epoch, accepts: impl Fn(&Self) -> bool) -> Limits {
        // A node that flaps has a long history, in which only the nearest entries matter.
        const REACH: usize = 256;
        let mut limits = Limits::default();
        let split = |history: &[Self]| history.partition_point(|advert| advert.epoch <= epoch);
        for &limit in Limit::ALL {
            let speaks =
                |advert: &&Self| accepts(advert) && advert.capabilities.get(limit).is_some();
            let order = |advert: &&Self| advert.source.position();
            let before = histories
                .iter()
                .filter_map(|all| all[..split(all)].iter().rev().take(REACH).find(speaks));
            let after = histories
                .iter()
                .filter_map(|all| all[split(all)..].iter().take(REACH).find(speaks));
            if let Some(advert) = before.max_by_key(order).or_else(|| after.min_by_key(order))
                && let Some(value) = advert.capabilities.get(limit)
            {
                limits.set(limit, value, advert.source);
            }
        }
        limits.overlaid(&Limits::default())
    }
}

/// What has come from one address. Only replies that say something new are kept.
#[derive(Clone, Debug, Default)]
pub(in crate::network) struct Replies {
    pub all: Vec<Advert>,
    /// By the trace that they answered, and the interface that they name.
    pub by_trace: BTreeMap<(usize, Option<InterfaceId>), Vec<Advert>>,
    /// The numbering of the first response whose lengths showed one.
    pub numbering: Option<Numbering>,
}

impl Replies {
    /// Takes the numbering that a response has shown. In -02, what an earlier one seemed to hold as
    /// sizes were reserved octets. Returns whether the numbering is new.
    pub(super) fn settle_numbering(&mut self, numbering: Numbering) -> bool {
        if self.numbering.is_some() {
            return false;
        }
        self.numbering = Some(numbering);
        let adverts = self.by_trace.values_mut().flatten().chain(&mut self.all);
        for advert in
            adverts.filter(|advert| advert.has_guessed_sizes && numbering == Numbering::Draft02)
        {
            let Capabilities { mna, rld, .. } = advert.capabilities;
            advert.capabilities = Capabilities { mna, rld, ..Capabilities::default() };
            advert.has_transit_i2e = false;
        }
        true
    }
}
