//! The ways in which a stack can break RFC 9994.

use super::{Nas, Opcode, Scope, Stack, StackEnd};

/// A fault, and the index of the entry that shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub entry: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultKind {
    Unterminated,
    /// The S bit is set while this many entries of the NAS are still to come.
    EarlyBottom {
        missing: u8,
    },
    NalOverflow {
        nal: u8,
        room: u8,
    },
    DataMarker,
    ReservedOpcode(Opcode),
    ReservedScope,
    /// A NAS of this scope lies below an I2E NAS.
    BelowI2e(Scope),
}

impl FaultKind {
    /// Whether the entries after the fault cannot be told apart for certain.
    pub fn breaks_structure(self) -> bool {
        !matches!(self, Self::ReservedOpcode(_) | Self::ReservedScope | Self::BelowI2e(_))
    }
}

impl Stack<'_> {
    /// Reports at most one fault for a NAS, and none after one that breaks the structure, so that
    /// one mistake does not show as many.
    pub(crate) fn for_each_fault(&self, mut report: impl FnMut(Fault)) {
        if self.end() == StackEnd::Unterminated {
            return report(Fault {
                kind: FaultKind::Unterminated,
                entry: self.depth().saturating_sub(1),
            });
        }
        let mut is_below_i2e = false;
        for nas in self.sub_stacks() {
            let misplaced = nas
                .scope()
                .filter(|scope| is_below_i2e && matches!(scope, Scope::Hbh | Scope::Select))
                .map(|scope| Fault {
                    kind: FaultKind::BelowI2e(scope),
                    entry: nas.entries().start + 1,
                });
            if let Some(fault) = self.fault_in(&nas).or(misplaced) {
                report(fault);
                if fault.kind.breaks_structure() {
                    return;
                }
            }
            is_below_i2e |= nas.scope() == Some(Scope::I2e);
        }
    }

    fn fault_in(&self, nas: &Nas<'_>) -> Option<Fault> {
        let entries = nas.entries();
        let stated_end = entries.start + 2 + usize::from(nas.nasl().unwrap_or(0));
        let mut reserved = (nas.scope() == Some(Scope::Reserved))
            .then_some(Fault { kind: FaultKind::ReservedScope, entry: entries.start + 1 });
        if entries.end < stated_end && self.end() == StackEnd::Bottom {
            let missing = (stated_end - entries.end) as u8;
            return Some(Fault {
                kind: FaultKind::EarlyBottom { missing },
                entry: entries.end - 1,
            });
        }
        for action in nas.actions() {
            let entry = action.entries().start;
            let (nal, room) = (action.nal(), (stated_end - entry - 1) as u8);
            if nal > room {
                return Some(Fault { kind: FaultKind::NalOverflow { nal, room }, entry });
            }
            if let Some(position) = action.ancillary().position(|word| !word.has_marker()) {
                return Some(Fault { kind: FaultKind::DataMarker, entry: entry + 1 + position });
            }
            if action.opcode().is_reserved(self.encoding()) {
                reserved.get_or_insert(Fault {
                    kind: FaultKind::ReservedOpcode(action.opcode()),
                    entry,
                });
            }
        }
        reserved
    }
}
