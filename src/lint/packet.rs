//! A well-formed stack, and what each hop has to do with it.

use super::rules::for_limit;
use super::rules::limit::{Need, Test};
use super::shape::{PsmhShape, StackShape};
use crate::network::{Arrival, Duty, Limit, LimitVisitor, Outline};
use crate::wire::mpls::{Opcode, OpcodeSet};

/// What one NAS holds.
#[derive(Clone, Copy, Debug)]
pub struct Contents {
    /// The opcodes that need support, and those of them without which the packet is dropped.
    pub opcodes: OpcodeSet,
    pub fatal_opcodes: OpcodeSet,
    /// The U bit that it lends its PSMH.
    pub drops_if_unknown: bool,
    /// The index of its PSMH in the shape.
    pub psmh: Option<usize>,
    /// Whether it asks nothing of any router: it holds only no-operations, and has no PSMH.
    pub is_idle: bool,
}

/// A well-formed stack, ready to be walked. It is reused, so that reading one allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Packet {
    pub outline: Outline,
    /// One for each of the outline's sub-stacks.
    pub contents: Vec<Contents>,
}

impl Packet {
    /// Whether some sub-stack of `arrival` announces the post-stack header with this index.
    pub fn holds_psmh(&self, arrival: Arrival, psmh: usize) -> bool {
        let mut sub_stacks = self.outline.sub_stacks.iter().zip(&self.contents).enumerate();
        sub_stacks
            .any(|(at, (nas, contents))| contents.psmh == Some(psmh) && arrival.holds(at, nas))
    }

    pub fn read(&mut self, shape: &StackShape<'_>) {
        self.contents.clear();
        self.outline.read(&shape.stack, |nas, scope| {
            let [mut opcodes, mut fatal_opcodes] = [OpcodeSet::default(); 2];
            for action in nas.actions().filter(|action| !action.is_no_operation()) {
                opcodes.insert(action.opcode());
                if action.drops_if_unknown() || action.opcode() == Opcode::EXTENSION {
                    fatal_opcodes.insert(action.opcode());
                }
            }
            let psmh =
                nas.announces_psmh().then(|| shape.psmh_of(scope, nas.entries().start)).flatten();
            self.contents.push(Contents {
                opcodes,
                fatal_opcodes,
                drops_if_unknown: nas.drops_if_unknown(),
                psmh,
                is_idle: opcodes.is_empty() && !nas.announces_psmh(),
            });
        });
    }
}

/// What one hop has to do with a packet.
pub struct HopWork<'a> {
    pub shape: &'a StackShape<'a>,
    pub packet: &'a Packet,
    pub arrival: Arrival,
    /// The stack as it leaves. The egress leaves nothing.
    pub departure: Option<Arrival>,
    pub duties: &'a [Duty],
}

impl<'a> HopWork<'a> {
    /// `duties` is a buffer to fill.
    #[inline]
    pub fn new(
        shape: &'a StackShape<'a>,
        packet: &'a Packet,
        arrival: Arrival,
        departure: Option<Arrival>,
        duties: &'a mut Vec<Duty>,
    ) -> Self {
        arrival.duties(departure, &packet.outline, duties);
        Self { shape, packet, arrival, departure, duties }
    }

    /// More than any hop has to do: to process and remove every sub-stack, at its captured depth.
    #[inline]
    pub fn utmost(
        shape: &'a StackShape<'a>,
        packet: &'a Packet,
        duties: &'a mut Vec<Duty>,
    ) -> Self {
        duties.clear();
        duties.extend(packet.outline.sub_stacks.iter().enumerate().map(|(index, nas)| Duty {
            nas: index,
            depth: nas.end,
            processes: true,
            removes: true,
            exposes: true,
            is_lost: false,
        }));
        Self { shape, packet, arrival: Arrival::default(), departure: None, duties }
    }

    /// The post-stack header that the hop processes with this sub-stack.
    #[inline]
    pub fn processed_psmh(&self, duty: &Duty) -> Option<&'a PsmhShape> {
        self.packet.contents[duty.nas]
            .psmh
            .filter(|_| duty.processes)
            .map(|at| &self.shape.psmhs[at])
    }

    /// Whether the hop processes the post-stack header with this index.
    pub fn processes_psmh(&self, psmh: usize) -> bool {
        self.duties
            .iter()
            .any(|duty| duty.processes && self.packet.contents[duty.nas].psmh == Some(psmh))
    }

    /// Each post-stack header that the hop processes, once.
    pub fn processed_psmhs(&self) -> impl Iterator<Item = &'a PsmhShape> {
        let psmhs = self.shape.psmhs.iter().enumerate();
        psmhs.filter(|&(at, _)| self.processes_psmh(at)).map(|(_, psmh)| psmh)
    }

    /// Whether a sub-stack that leaves the hop still announces the header with this index.
    pub fn passes_on_psmh(&self, psmh: usize) -> bool {
        self.departure.is_some_and(|departure| self.packet.holds_psmh(departure, psmh))
    }

    /// Reports all that the work needs of the router, in the order of the limits.
    #[inline(always)]
    pub fn needs(&self, receive: impl FnMut(Need)) {
        Limit::for_each(&mut NeedFinder { work: self, receive });
    }

    /// Replaces `needs` with the same, sub-stack by sub-stack.
    pub fn list_needs(&self, needs: &mut Vec<Need>) {
        needs.clear();
        self.needs(|need| needs.push(need));
        let is_of_hop = |need: &Need| {
            for_limit(need.limit).is_some_and(|rule| matches!(rule.test, Test::Once(_)))
        };
        needs.sort_by_key(|need| (is_of_hop(need), need.nas));
    }
}

struct NeedFinder<'a, F> {
    work: &'a HopWork<'a>,
    receive: F,
}

impl<F: FnMut(Need)> LimitVisitor for NeedFinder<'_, F> {
    #[inline(always)]
    fn visit(&mut self, limit: Limit) {
        match for_limit(limit).map(|rule| &rule.test) {
            Some(Test::EachSubStack(need)) => {
                for duty in self.work.duties {
                    if let Some(value) = need(self.work, duty) {
                        (self.receive)(Need { limit, nas: duty.nas, value });
                    }
                }
            }
            Some(Test::Once(need)) => {
                if let Some((nas, value)) = need(self.work) {
                    (self.receive)(Need { limit, nas, value });
                }
            }
            None => {}
        }
    }
}
