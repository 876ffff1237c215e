//! Tells which NAS encoding a capture uses, since the bytes do not say.

use super::mpls::{Encoding, FaultKind, Part, PostStack, Stack};
use super::{Basis, Decoder, Layer};
use crate::capture::Frame;

/// How many MNA packets decide.
const BALLOTS: usize = 64;

/// The evidence of a capture's first MNA packets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vote {
    ballots: usize,
    /// How many packets contradict each of [`Encoding::ALL`].
    against: [usize; 3],
}

impl Vote {
    pub fn is_open(&self) -> bool {
        self.ballots < BALLOTS
    }

    /// Counts a frame if it holds a NAS.
    pub fn cast(&mut self, decoder: &Decoder, frame: &Frame<'_>) {
        let (mut decoder, mut holds_nas) = (decoder.clone(), false);
        for (encoding, against) in Encoding::ALL.into_iter().zip(&mut self.against) {
            let mut is_contradicted = false;
            decoder.encoding = encoding;
            decoder.decode(frame, |layer| {
                if let Layer::Stack(stack, post_stack, basis) = layer
                    && basis != Basis::Quoted
                    && stack.holds_nas()
                {
                    holds_nas = true;
                    is_contradicted |= contradicts(&stack, post_stack);
                }
            });
            *against += usize::from(is_contradicted);
        }
        self.ballots += usize::from(holds_nas);
    }

    /// The standard, unless many packets contradict it and few contradict a draft.
    pub fn winner(&self) -> Encoding {
        let [standard, draft_07, draft_01] = self.against;
        let (draft, against_draft) = if draft_07 <= draft_01 {
            (Encoding::Draft07, draft_07)
        } else {
            (Encoding::Draft01, draft_01)
        };
        let is_outvoted = 4 * standard > self.ballots && 4 * against_draft <= standard;
        if is_outvoted { draft } else { Encoding::Rfc9994 }
    }
}

fn contradicts(stack: &Stack<'_>, post_stack: &PostStack<'_>) -> bool {
    let mut is_faulty = post_stack.faults().any(|fault| fault.is_certain());
    // An opcode in the wrong format is a mistake that senders make in any encoding.
    stack.for_each_fault(|fault| is_faulty |= !matches!(fault.kind, FaultKind::WrongFormat { .. }));
    // A length read from the wrong bits leaves action entries outside, where they look like this.
    let spills = stack
        .parts()
        .zip(stack.parts().skip(1))
        .any(|pair| matches!(pair, (Part::Nas(_), Part::Label(_, entry)) if entry.ttl() == 0));
    is_faulty || spills
}
