//! Tells which NAS encoding a capture uses, since the bytes do not say.

use super::mpls::{Encoding, FaultKind, Part, PostStack, Stack};
use super::{Basis, Decoder, Layer};
use crate::capture::Frame;

/// How many MNA packets decide.
const DECIDING_PACKETS: usize = 64;

/// The evidence of a capture's first MNA packets.
#[derive(Clone, Debug, Default)]
pub(crate) struct EncodingDetector {
    packets: usize,
    /// How many packets contradict each of [`Encoding::ALL`].
    against: [usize; 3],
}

impl EncodingDetector {
    pub fn needs_more(&self) -> bool {
        self.packets < DECIDING_PACKETS
    }

    /// Counts a frame if it holds a NAS.
    pub fn observe(&mut self, decoder: &Decoder, frame: &Frame<'_>) {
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
        self.packets += usize::from(holds_nas);
    }

    /// The standard, unless many packets contradict it and few contradict a draft.
    pub fn likeliest(&self) -> Encoding {
        let [standard, draft_07, draft_01] = self.against;
        let (draft, against_draft) = if draft_07 <= draft_01 {
            (Encoding::Draft07, draft_07)
        } else {
            (Encoding::Draft01, draft_01)
        };
        let is_refuted = 4 * standard > self.packets && 4 * against_draft <= standard;
        if is_refuted { draft } else { Encoding::Rfc9994 }
    }
}

fn contradicts(stack: &Stack<'_>, post_stack: &PostStack<'_>) -> bool {
    let mut is_faulty = post_stack.faults().any(|fault| fault.is_certain());
    // An opcode in the wrong format is a mistake that senders make in any encoding.
    stack.for_each_fault(|fault| is_faulty |= !matches!(fault.kind, FaultKind::WrongFormat { .. }));
    // A length read from the wrong bits leaves action entries outside, where they look like this.
    let leaves_action_out = stack
        .parts()
        .zip(stack.parts().skip(1))
        .any(|pair| matches!(pair, (Part::Nas(_), Part::Label(_, entry)) if entry.ttl() == 0));
    is_faulty || leaves_action_out
}
