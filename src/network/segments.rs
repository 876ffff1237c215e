//! Reads a stack's labels as segment identifiers, which name some of the routers on the way.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::directory::Directory;
use super::node::index_of;
use super::{Hop, MAX_PATH_LABELS, Member, Node, Path, PathOrigin, pops};

/// Where one label takes a packet.
#[derive(Clone, Copy, Debug)]
enum Segment<'a> {
    /// To any of these routers, which own this SID index.
    Prefix(&'a [usize], u32),
    /// Over this link of this router.
    Adjacency(usize, usize),
}

/// The labels on top of a stack that are known as segments.
pub(super) struct Segments<'a> {
    directory: &'a Directory,
    labels: &'a [u32],
    /// The routers that will read the next label, if they are known.
    readers: Option<&'a [usize]>,
    read: usize,
}

impl<'a> Segments<'a> {
    pub fn new(directory: &'a Directory, labels: &'a [u32]) -> Self {
        Self { directory, labels, readers: None, read: 0 }
    }

    /// How many labels are known, and whether those after them may lead further. One unknown
    /// label outside the label blocks is taken for a service label.
    pub fn extent(mut self) -> (usize, bool) {
        while self.advance().is_some() {}
        let is_sid = |label: &u32| {
            let local =
                self.readers.into_iter().flatten().flat_map(|&at| &self.directory.routers[at].srlb);
            self.directory.srgbs.iter().flatten().chain(local).any(|range| range.contains(label))
        };
        let rest = &self.labels[self.read..];
        (self.read, rest.len() > 1 || rest.iter().any(is_sid))
    }

    fn advance(&mut self) -> Option<Segment<'a>> {
        let (directory, &label) =
            (self.directory, self.labels.get(self.read).filter(|_| self.read < MAX_PATH_LABELS)?);
        if self.readers.is_some_and(<[usize]>::is_empty) {
            return None;
        }
        let own = self
            .readers
            .map(|readers| &directory.routers[readers[0]].srgb)
            .filter(|srgb| !srgb.is_empty());
        let srgbs = own.map_or(&directory.srgbs[..], std::slice::from_ref);
        let mut indices = srgbs.iter().filter_map(|srgb| index_of(srgb, label));
        // With the reader unknown, a label means something only if all SRGBs agree on it.
        let index = indices.next().filter(|&first| indices.all(|other| other == first));
        let segment = match index.and_then(|index| Some((directory.by_sid.get(&index)?, index))) {
            Some((owners, index)) => {
                self.readers = Some(owners);
                Segment::Prefix(owners, index)
            }
            None => {
                let holders = directory.by_adjacency_sid.get(&label)?.iter();
                let mut holders =
                    holders.filter(|(at, _)| self.readers.is_none_or(|readers| readers == [*at]));
                let &(router, link) = holders.next().filter(|_| holders.next().is_none())?;
                self.readers = Some(directory.routers[router].links[link].neighbour.as_slice());
                Segment::Adjacency(router, link)
            }
        };
        self.read += 1;
        Some(segment)
    }

    /// The path of the known labels. If it is open, unknown hops follow the last endpoint.
    pub fn path(mut self, is_open: bool, mut node: impl FnMut(usize) -> Arc<Node>) -> Path {
        let directory = self.directory;
        let mut stops: Vec<Stop> = Vec::new();
        while let Some(segment) = self.advance() {
            let before = self.read - 1;
            match (segment, stops.last_mut()) {
                (Segment::Prefix(owners, _), Some(here)) if here.routers == owners => {
                    here.pop_one_more()
                }
                (Segment::Prefix(owners, index), _) => {
                    let sids = owners.iter().flat_map(|&at| &directory.routers[at].sids);
                    let php =
                        usize::from(sids.into_iter().any(|sid| sid.index == index && sid.php));
                    stops.push(Stop::new(Hop::gap(), &[], before..=before, 0..=php));
                    stops.push(Stop::new(
                        Hop::of(Vec::new()),
                        owners,
                        before..=before + php,
                        1 - php..=1,
                    ));
                }
                (Segment::Adjacency(router, link), here) => {
                    if here.is_none() {
                        stops.push(Stop::new(Hop::of(Vec::new()), &[router], 0..=0, 0..=0));
                    }
                    stops.last_mut().into_iter().for_each(|here| {
                        here.pop_one_more();
                        here.links.push(link);
                    });
                    let neighbour = directory.routers[router].links[link].neighbour;
                    let mut next = Stop::new(
                        Hop::of(Vec::new()),
                        neighbour.as_slice(),
                        self.read..=self.read,
                        0..=0,
                    );
                    let links = neighbour
                        .iter()
                        .flat_map(|&at| directory.routers[at].links.iter().enumerate());
                    next.ways_in.extend(
                        links.filter(|(_, back)| back.neighbour == Some(router)).map(|(at, _)| at),
                    );
                    stops.push(next);
                }
            }
        }
        let mut hops: Vec<Hop> = stops.into_iter().map(|stop| stop.into_hop(&mut node)).collect();
        if is_open {
            let popped = self.read..=self.read;
            hops.extend(
                [Hop::gap(), Hop::of(Vec::new())].map(|hop| Hop { popped: popped.clone(), ..hop }),
            );
        }
        pops::narrow(&mut hops, self.read);
        Path::new(&self.labels[..self.read], hops, PathOrigin::Segments)
    }
}

/// A hop under construction.
struct Stop {
    hop: Hop,
    routers: Vec<usize>,
    /// The links of the one router that the packet is known to use.
    links: Vec<usize>,
    /// Its links to the router before, over one of which the packet came.
    ways_in: Vec<usize>,
}

impl Stop {
    fn new(
        hop: Hop,
        routers: &[usize],
        popped: RangeInclusive<usize>,
        pops: RangeInclusive<usize>,
    ) -> Self {
        Self {
            hop: Hop { popped, pops, ..hop },
            routers: routers.to_vec(),
            links: Vec::new(),
            ways_in: Vec::new(),
        }
    }

    fn pop_one_more(&mut self) {
        self.hop.pops = self.hop.pops.start() + 1..=self.hop.pops.end() + 1;
    }

    fn into_hop(self, node: &mut impl FnMut(usize) -> Arc<Node>) -> Hop {
        if self.routers.is_empty() {
            return self.hop;
        }
        let members =
            self.routers.iter().map(|&at| Member::over_links(node(at), &self.links, &self.ways_in));
        Hop { popped: self.hop.popped, pops: self.hop.pops, ..Hop::of(members.collect()) }
    }
}
