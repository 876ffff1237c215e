//! The moves that prefix and adjacency SIDs ask for.

use super::{Builder, Guide, Target, TooComplex};
use crate::network::PathOrigin;
use crate::network::graph::{NextHops, Segment, Uncertainty};
use crate::network::node::index_of;
use crate::network::routes::route::Likelihood::{Likely, Possible};
use crate::network::routes::route::{Doubt, Place, Route};
use crate::network::routes::segments::{Instruction, LabelReader};

impl<'a> Builder<'a> {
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

    /// Sends the packet over every shortest path, or any way at all if those are in doubt.
    pub(super) fn forward(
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
        self.choose(&targets, doubt.unwrap_or(Doubt::MissingRecords), Likely);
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
    pub(super) fn leave_gap(&mut self, index: u32, popped: usize, doubt: Doubt) {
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
    pub(super) fn cross(&mut self, router: usize, popped: usize, label: u32) {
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
}
