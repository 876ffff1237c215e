//! Rules about how a stack and its post-stack headers are written.

use super::capture;
use crate::lint::claim::{Claim, Sink};
use crate::lint::drawing::Artist;
use crate::lint::shape::{PsmhShape, StackShape};
use crate::lint::{Finding, Rule, Severity};
use crate::text::counted;
use crate::wire::mpls::{Fault, FaultKind, Opcode, PostFault, StackEnd};

/// How many entries are drawn on each side of a fault.
const DRAWN_REACH: usize = 40;

/// Whether a stack can go on to the capability checks. The worst compares greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Soundness {
    Sound,
    /// It cannot be read for certain, and no error says so.
    Unreadable,
    /// An error was reported.
    Faulty,
}

/// Where in a drawing a fault is marked.
#[derive(Clone, Copy)]
enum Spot {
    Entry(usize),
    Psmh(usize),
}

struct Checker<'a, 'b> {
    shape: &'a StackShape<'a>,
    sink: &'a mut Sink<'b>,
    soundness: Soundness,
}

#[inline]
pub fn check(shape: &StackShape<'_>, sink: &mut Sink<'_>) -> Soundness {
    let mut checker = Checker { shape, sink, soundness: Soundness::Sound };
    let mut is_structure_broken = false;
    shape.stack.for_each_fault(|fault| {
        is_structure_broken |= fault.kind.breaks_structure();
        checker.stack_fault(fault);
    });
    if is_structure_broken {
        return checker.soundness;
    }
    shape.faults.iter().for_each(|&fault| checker.post_fault(fault));
    if !shape.faults.iter().any(|fault| fault.is_certain()) {
        shape.psmhs.iter().enumerate().for_each(|(at, psmh)| checker.psmh(at, psmh));
    }
    if shape.stack.end() == StackEnd::NotCaptured {
        capture::truncated(checker.sink, "the label stack");
    } else if shape.is_post_stack_cut() {
        capture::truncated(checker.sink, "a post-stack header");
    }
    checker.soundness
}

impl Checker<'_, '_> {
    fn report(
        &mut self,
        rule: Rule,
        breaks_structure: bool,
        spot: Spot,
        note: &str,
        message: impl Fn() -> String,
    ) {
        let (shape, names) = (self.shape, &self.sink.context.settings.names);
        let depth = shape.stack.depth();
        let entry = match spot {
            Spot::Entry(entry) => entry,
            Spot::Psmh(_) => depth,
        };
        let words = || Finding {
            range: Some(shape.range_of(entry..entry + usize::from(depth > 0))),
            ..Finding::new(rule, message())
        };
        let drawing = || {
            let artist = Artist { names, shows_values: false };
            let first = entry.saturating_sub(DRAWN_REACH);
            let mut rows =
                artist.stack(&shape.stack, first..depth.min(entry + DRAWN_REACH), first + 1);
            let marked = if let Spot::Psmh(at) = spot { rows.len() + at } else { entry - first };
            rows.extend(shape.psmhs.iter().map(|psmh| artist.psmh(psmh)));
            rows.get_mut(marked).into_iter().for_each(|row| row.note = Some(note.to_owned()));
            rows
        };
        let severity =
            self.sink.report(Claim::new(rule, &words).drawn(&drawing).cause(note.len() as u64));
        // A warning that the user has denied is still no reason to skip the other checks.
        let soundness = match (rule.severity(), severity) {
            (Severity::Error, Some(Severity::Error)) => Soundness::Faulty,
            _ if breaks_structure => Soundness::Unreadable,
            _ => Soundness::Sound,
        };
        self.soundness = self.soundness.max(soundness);
    }

    #[cold]
    fn stack_fault(&mut self, Fault { kind, entry }: Fault) {
        let entries = |count: u8| counted(count, "entry", "entries");
        let mut report = |rule, note, message: &dyn Fn() -> String| {
            self.report(rule, kind.breaks_structure(), Spot::Entry(entry), note, message);
        };
        match kind {
            FaultKind::Unterminated => {
                report(Rule::StackUnterminated, "the packet ends here", &|| {
                    "the packet ends before any entry has the S bit".to_owned()
                })
            }
            FaultKind::EarlyBottom { missing } => {
                report(Rule::NasBottomOfStack, "S bit set", &|| {
                    format!("the stack ends inside a sub-stack, {} short", entries(missing))
                })
            }
            FaultKind::NalOverflow { nal, room } => {
                report(Rule::NalOverflow, "NAL reaches past the sub-stack", &|| {
                    format!("an action has NAL {nal}, but NASL leaves it {}", entries(room))
                })
            }
            FaultKind::DataMarker => report(Rule::DataMarker, "first bit is 0", &|| {
                "a Format D entry starts with 0".to_owned()
            }),
            FaultKind::ReservedOpcode(opcode) => report(Rule::ReservedOpcode, "reserved", &|| {
                format!("a sub-stack holds opcode {opcode}, which is reserved")
            }),
            FaultKind::ReservedScope { .. } => report(Rule::ReservedScope, "scope 3", &|| {
                "a sub-stack has the reserved scope 3".to_owned()
            }),
            FaultKind::WrongFormat { opcode, format } => {
                report(Rule::OpcodeMisplaced, "wrong format", &|| {
                    format!(
                        "a sub-stack holds opcode {opcode} in Format {format:?}, which is not defined for it"
                    )
                })
            }
            FaultKind::BelowI2e(scope) => report(Rule::I2eOrder, "below an I2E sub-stack", &|| {
                format!("{scope} sub-stack lies below an I2E sub-stack")
            }),
        }
    }

    #[cold]
    fn post_fault(&mut self, fault: PostFault) {
        let (rule, note, message) = match fault {
            PostFault::Missing(_) => (
                Rule::PsmhMissing,
                "P bit set",
                "the P bit is set, but no post-stack header follows",
            ),
            PostFault::BeyondPacket(_) => (
                Rule::PsmhLength,
                "its PSMH is too long",
                "a post-stack header's length runs past the end of the packet",
            ),
            PostFault::Overrun(_) => (
                Rule::PsmhLength,
                "its PSMH is too short",
                "an action's PS-NAL runs past the end of its post-stack header",
            ),
            PostFault::WrongStart(_) => (
                Rule::PsmhOffset,
                "its PSMH starts elsewhere",
                "a post-stack header does not start where its sub-stack says",
            ),
            PostFault::WrongEnd(_) => (
                Rule::PsmhOffset,
                "its PSMH ends elsewhere",
                "a post-stack header does not end where its sub-stack says",
            ),
        };
        self.report(rule, fault.is_certain(), Spot::Entry(fault.nas()), note, || {
            message.to_owned()
        });
    }

    fn psmh(&mut self, at: usize, psmh: &PsmhShape) {
        let spot = Spot::Psmh(at);
        if (psmh.first_nibble, psmh.kind) != (0, 1) {
            self.report(Rule::PsmhNonstandard, false, spot, "not nibble 0 and type 1", || {
                format!(
                    "a post-stack header has first nibble {} and type {}",
                    psmh.first_nibble, psmh.kind
                )
            });
        }
        // With no P bit, it is a guess that this is a header at all.
        if psmh.owner.is_none() {
            return self.report(
                Rule::PsmhUnannounced,
                false,
                spot,
                "no P bit announces it",
                || "a post-stack header follows, but no sub-stack has the P bit".to_owned(),
            );
        }
        if psmh.opcodes.contains(Opcode(0)) {
            self.report(Rule::ReservedOpcode, false, spot, "opcode 0", || {
                "a post-stack header holds opcode 0, which is reserved".to_owned()
            });
        }
        if let Some(opcode) = psmh.opcodes.iter().find(|opcode| opcode.is_in_stack_only()) {
            self.report(Rule::OpcodeMisplaced, false, spot, "in-stack opcode", || {
                format!("a post-stack header holds opcode {opcode}, which is for the stack only")
            });
        }
    }
}
