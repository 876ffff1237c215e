//! The ways in which a stack can break RFC 9994.

use super::opcode_table::Placement;
use super::{Format, Nas, Opcode, Scope, Stack, StackEnd};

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
    /// With U = 1 routers drop the packet, and otherwise they skip the NAS.
    ReservedScope {
        drops: bool,
    },
    /// A NAS of this scope lies below an I2E NAS.
    BelowI2e(Scope),
    /// The opcode is in a format that it may not have.
    WrongFormat {
        opcode: Opcode,
        format: Format,
    },
}

impl FaultKind {
    /// Whether the entries after the fault cannot be told apart for certain.
    pub fn breaks_structure(self) -> bool {
        match self {
            Self::Unterminated
            | Self::EarlyBottom { .. }
            | Self::NalOverflow { .. }
            | Self::DataMarker => true,
            Self::ReservedOpcode(_)
            | Self::ReservedScope { .. }
            | Self::BelowI2e(_)
            | Self::WrongFormat { .. } => false,
        }
    }
}

impl Stack<'_> {
    /// Reports only the gravest fault of a NAS, and none after one that breaks the structure, so
    /// that one mistake does not show as many.
    pub(crate) fn for_each_fault(&self, mut report: impl FnMut(Fault)) {
        if self.end() == StackEnd::Unterminated {
            return report(Fault {
                kind: FaultKind::Unterminated,
                entry: self.depth().saturating_sub(1),
            });
        }
        let mut is_below_i2e = false;
        for nas in self.sub_stacks() {
            if let Some(fault) = self.structure_fault(&nas) {
                return report(fault);
            }
            let scope = nas.scope().filter(|_| !nas.is_lone_no_operation());
            if let Some(fault) = self.content_fault(&nas, scope, is_below_i2e) {
                report(fault);
            }
            is_below_i2e |= scope == Some(Scope::I2e);
        }
    }

    /// Whether no fault breaks the structure.
    pub(crate) fn has_sound_structure(&self) -> bool {
        self.end() != StackEnd::Unterminated
            && self.sub_stacks().all(|nas| self.structure_fault(&nas).is_none())
    }

    pub(super) fn structure_fault(&self, nas: &Nas<'_>) -> Option<Fault> {
        let entries = nas.entries();
        let stated_end = entries.start + 2 + usize::from(nas.nasl().unwrap_or(0));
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
        }
        None
    }

    /// `scope` is that of `nas`, unless it is to be ignored.
    fn content_fault(
        &self,
        nas: &Nas<'_>,
        scope: Option<Scope>,
        is_below_i2e: bool,
    ) -> Option<Fault> {
        let in_format_b = |kind| Some(Fault { kind, entry: nas.entries().start + 1 });
        if scope == Some(Scope::Reserved) && nas.drops_if_unknown() {
            return in_format_b(FaultKind::ReservedScope { drops: true });
        }
        let mut wrong_format = None;
        for action in nas.actions() {
            let (opcode, format) = (action.opcode(), action.format());
            let entry = action.entries().start;
            let definition = opcode.definition(self.encoding());
            if definition.placement == Placement::Nowhere {
                return Some(Fault { kind: FaultKind::ReservedOpcode(opcode), entry });
            }
            if !definition.formats.contains(&format) {
                let kind = FaultKind::WrongFormat { opcode, format };
                wrong_format.get_or_insert(Fault { kind, entry });
            }
        }
        match scope {
            Some(Scope::Reserved) => in_format_b(FaultKind::ReservedScope { drops: false }),
            Some(scope @ (Scope::Hbh | Scope::Select)) if is_below_i2e => {
                in_format_b(FaultKind::BelowI2e(scope))
            }
            Some(Scope::Hbh | Scope::Select | Scope::I2e) | None => wrong_format,
        }
    }
}
