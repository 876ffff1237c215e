//! A configured or traced path, with its routers found and its pops worked out.

use std::sync::Arc;

use super::pops::{self, Pops};
use super::segments::{Instruction, LabelReader};
use crate::network::{
    Crossing, Hop, HopDeclaration, HopKind, Member, MemberDeclaration, Node, Path, PathDeclaration,
};

#[derive(Clone, Debug)]
pub struct ListedPath {
    pub declaration: PathDeclaration,
    /// For each hop, the index of each of its members.
    pub routers: Vec<Vec<usize>>,
    pub(super) pops: Vec<Pops>,
}

impl ListedPath {
    pub(super) fn new(mut declaration: PathDeclaration, reader: LabelReader<'_>) -> Self {
        let find = |member: &MemberDeclaration| reader.graph.directory.find(&member.node);
        for hop in &mut declaration.hops {
            if let HopDeclaration::Nodes(members) = hop {
                members.retain(|member| find(member).is_some());
                if members.is_empty() {
                    *hop = HopDeclaration::Unknown;
                }
            }
        }
        let routers = declaration
            .hops
            .iter()
            .map(|hop| hop.members().iter().filter_map(find).collect())
            .collect();
        let mut path = Self { pops: pops::plan(&declaration), routers, declaration };
        if !path.declaration.has_pushes {
            path.follow_segments(LabelReader {
                labels: &path.declaration.labels.clone(),
                ..reader
            });
        }
        path
    }

    /// Gives both paths what either knows of the pops, if they cross the same routers. This one wins
    /// a conflict.
    pub(super) fn share_pops_with(&mut self, other: &mut Self) {
        if self.routers == other.routers && self.declaration.labels == other.declaration.labels {
            let both = self.pops.iter().zip(&other.pops);
            self.narrow(
                both.map(|(a, b)| Pops {
                    own: pops::overlap(&a.own, &b.own),
                    before: pops::overlap(&a.before, &b.before),
                })
                .collect(),
            );
            other.pops.clone_from(&self.pops);
        }
    }

    /// Takes these pops, unless they contradict each other.
    fn narrow(&mut self, pops: Vec<Pops>) {
        if let Some(pops) = pops::narrowed(pops, self.declaration.labels.len()) {
            self.pops = pops;
        }
    }

    /// Adds the pops that the SIDs show, for as long as every router of a hop agrees.
    fn follow_segments(&mut self, reader: LabelReader<'_>) {
        let (mut pops, mut state) = (self.pops.clone(), (0, None));
        for (at, pair) in self.routers.windows(2).enumerate() {
            let moves =
                pair[0].iter().flat_map(|&router| pair[1].iter().map(move |&next| (router, next)));
            let mut outcomes = moves.map(|(router, next)| sent_on(reader, router, next, state));
            let Some(next) = outcomes
                .next()
                .flatten()
                .filter(|&first| outcomes.all(|other| other == Some(first)))
            else {
                break;
            };
            state = next;
            pops[at + 1].before = pops::overlap(&pops[at + 1].before, &(state.0..=state.0));
        }
        self.narrow(pops);
    }

    /// The link of `node` that this path names for one of its members.
    pub(super) fn link_of(&self, member: &MemberDeclaration, node: &Node) -> Option<usize> {
        node.link_for(self.declaration.trace, member.interface.as_deref())
    }

    /// The path for people, which also holds it as a configuration would say it.
    pub fn describe(&self, mut node: impl FnMut(usize) -> Arc<Node>) -> Path {
        let mut declaration =
            PathDeclaration { trace: None, pops: None, popped: None, ..self.declaration.clone() };
        let mut hops = Vec::new();
        for ((hop, routers), pops) in declaration.hops.iter_mut().zip(&self.routers).zip(&self.pops)
        {
            let (kind, declared) = match hop {
                HopDeclaration::Nodes(members) => (HopKind::Known, members),
                HopDeclaration::Unknown => (HopKind::Unknown, &mut Vec::new()),
                HopDeclaration::Gap => (HopKind::Gap, &mut Vec::new()),
            };
            let mut members = Vec::new();
            for (declared, &router) in declared.iter_mut().zip(routers) {
                let node = node(router);
                let named = self.link_of(declared, &node);
                declared.node.clone_from(&node.name);
                declared.interface = named.map(|link| node.links[link].name.clone());
                members.push(Member::new(node, Crossing { named, ..Crossing::default() }));
            }
            members.sort_by(|a, b| (&a.node.name, &a.link).cmp(&(&b.node.name, &b.link)));
            members.dedup_by(|a, b| a.node.id == b.node.id && a.link == b.link);
            declared.sort_by(|a, b| (&a.node, &a.interface).cmp(&(&b.node, &b.interface)));
            declared.dedup();
            hops.push(Hop { kind, members, pops: pops.own.clone() });
        }
        let is_exact = hops.iter().all(|hop| hop.exact_pops().is_some());
        if is_exact || pops::plan(&declaration) != self.pops {
            declaration.pops = Some(self.pops.iter().map(|hop| hop.own.clone()).collect());
        }
        if pops::plan(&declaration) != self.pops {
            declaration.popped = Some(self.pops.iter().map(|hop| hop.before.clone()).collect());
        }
        Path::new(declaration, hops)
    }
}

/// How many labels are gone, and the SID index of the top one if a router has read it.
type Progress = (usize, Option<u32>);

/// The progress of a packet once `router` has sent it to `next`, if the SIDs show it.
fn sent_on(
    reader: LabelReader<'_>,
    router: usize,
    next: usize,
    (popped, index): Progress,
) -> Option<Progress> {
    let (popped, index, segment) = match reader.follow(Some(router), popped, index) {
        (popped, Instruction::Prefix(index, segment)) => (popped, index, segment),
        (popped, Instruction::Adjacency(_)) => return Some((popped + 1, None)),
        (_, Instruction::End(_)) => return None,
    };
    if let Some(sid) = segment.sid_of(next) {
        return Some(if sid.php { (popped + 1, None) } else { (popped, Some(index)) });
    }
    // A stranger may be an owner under another address, and a missing record may hide one more.
    let may_own = |router: usize| {
        let router = &reader.graph.routers[router];
        router.is_stranger() || router.is_partial && segment.is_anycast()
    };
    let may_ask_for_pop = segment.is_anycast() || segment.owners.iter().any(|(_, sid)| sid.php);
    let may_pop = may_own(router) || may_own(next) && may_ask_for_pop;
    (!may_pop).then_some((popped, Some(index)))
}
