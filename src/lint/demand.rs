//! What a packet asks of a hop, and whether the hop's limits allow it.

use super::shape::StackShape;
use crate::network::{Capabilities, Duty, Limit, Outline, Value, Visit};
use crate::wire::mpls::{Opcode, OpcodeSet};

/// What one NAS holds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contents {
    /// The opcodes that need support, and those of them without which the packet is dropped.
    pub opcodes: OpcodeSet,
    pub fatal_opcodes: OpcodeSet,
    /// The U bit that it lends its PSMH.
    pub drops_if_unknown: bool,
    /// The index of its PSMH in the shape.
    pub psmh: Option<usize>,
}

/// A well-formed stack, ready to be walked. It is reused, so that reading one allocates nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Packet {
    pub outline: Outline,
    /// One for each of the outline's sub-stacks.
    pub contents: Vec<Contents>,
}

/// One limit that a packet puts to the test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Demand {
    pub limit: Limit,
    /// The index of the sub-stack that makes it.
    pub nas: usize,
    /// For a kind of support, whether the hop must also remove what needs it.
    pub need: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Met,
    /// The node lacks the support that this limit belongs to, which is reported instead.
    Moot,
    Unknown,
    Broken,
}

impl Demand {
    #[inline(always)]
    pub fn outcome(&self, node: &Capabilities) -> Outcome {
        let is_met = match (self.need, node.get(self.limit)) {
            (Value::Size(need), Some(Value::Size(allowed))) => need <= allowed,
            (Value::Opcodes(need), Some(Value::Opcodes(allowed))) => {
                need.difference(allowed).is_empty()
            }
            (_, Some(allowed)) => allowed == Value::Flag(true),
            _ if node.mna == Some(false) => return Outcome::Moot,
            _ if node.post_stack == Some(false) && self.limit > Limit::PostStack => {
                return Outcome::Moot;
            }
            _ => return Outcome::Unknown,
        };
        if is_met { Outcome::Met } else { Outcome::Broken }
    }
}

impl Packet {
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
            });
        });
    }

    /// A bit for each PSMH that a hop with these duties processes.
    pub fn processed_psmhs(&self, duties: &[Duty]) -> u32 {
        let psmhs = duties
            .iter()
            .filter(|duty| duty.processes)
            .filter_map(|duty| self.contents[duty.nas].psmh);
        psmhs.fold(0, |bits, psmh| bits | 1 << psmh)
    }

    /// Reports all that the packet asks of a hop. Always inlined, so that each call of `ask` is
    /// compiled for its one limit.
    #[inline(always)]
    pub fn demands(
        &self,
        shape: &StackShape<'_>,
        visit: &Visit,
        duties: &[Duty],
        asker: &mut impl Ask,
    ) {
        let mut first_with_psmh = None;
        for duty in duties {
            let (nas, place, contents) =
                (duty.nas, &self.outline.sub_stacks[duty.nas], &self.contents[duty.nas]);
            asker.ask(Demand { limit: Limit::Mna, nas, need: Value::Flag(duty.removes) });
            if duty.processes {
                asker.ask(Demand { limit: Limit::Rld, nas, need: Value::Size(duty.depth) });
                asker.ask(Demand {
                    limit: Limit::nas_size(place.scope),
                    nas,
                    need: Value::Size(place.end - place.start),
                });
                if !contents.opcodes.is_empty() {
                    asker.ask(Demand {
                        limit: Limit::Opcodes,
                        nas,
                        need: Value::Opcodes(contents.opcodes),
                    });
                }
            }
            let Some(psmh) = contents.psmh.map(|at| &shape.psmhs[at]) else { continue };
            let is_still_owned = |(other, held): (usize, &Contents)| {
                held.psmh == contents.psmh && visit.passes_on(&self.outline, other)
            };
            let removes_psmh = !self.contents.iter().enumerate().any(is_still_owned);
            if duty.processes || removes_psmh {
                asker.ask(Demand { limit: Limit::PostStack, nas, need: Value::Flag(removes_psmh) });
            }
            if duty.processes {
                first_with_psmh.get_or_insert(nas);
                asker.ask(Demand {
                    limit: Limit::MldPsmh,
                    nas,
                    need: Value::Size(psmh.length.into()),
                });
                if !psmh.demanded_opcodes().is_empty() {
                    asker.ask(Demand {
                        limit: Limit::PsOpcodes,
                        nas,
                        need: Value::Opcodes(psmh.demanded_opcodes()),
                    });
                }
            }
        }
        if let Some(nas) = first_with_psmh {
            let processed = self.processed_psmhs(duties);
            let psmhs = shape.psmhs.iter().enumerate().filter(|(at, _)| processed >> at & 1 == 1);
            let words: usize = psmhs.map(|(_, psmh)| 1 + usize::from(psmh.length)).sum();
            asker.ask(Demand {
                limit: Limit::RldPsmh,
                nas,
                need: Value::Size(visit.arrival.depth(&self.outline) + words),
            });
        }
    }
}

/// Takes demands. It is a trait and not a closure so that the hot one can be inlined.
pub(super) trait Ask {
    fn ask(&mut self, demand: Demand);
}

impl Ask for Vec<Demand> {
    fn ask(&mut self, demand: Demand) {
        self.push(demand);
    }
}
