//! Finds the frames that an analysis has to learn from, on several threads.

use super::Error;
use crate::capture::parallel::{self, Worker};
use crate::capture::{Batch, Source};
use crate::lint::Analysis;
use crate::wire::{Decoder, Layer, Visitor};

struct SignallingFinder {
    decoder: Decoder,
    is_encoding_settled: bool,
    /// Whether the frame in hand teaches anything.
    is_instructive: bool,
    found: Vec<usize>,
}

impl<'a> Visitor<'a> for SignallingFinder {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        self.is_instructive |= match layer {
            Layer::Stack(stack, ..) => !self.is_encoding_settled && stack.may_hold_nas(),
            layer => matches!(layer, Layer::Echo(..) | Layer::Routing(_)),
        };
    }
}

impl Worker<Analysis> for SignallingFinder {
    type Error = Error;

    fn prepare(&mut self, batch: &Batch) {
        let decoder = std::mem::take(&mut self.decoder);
        for (index, frame) in batch.frames().enumerate() {
            decoder.walk(&frame, self);
            if std::mem::take(&mut self.is_instructive) {
                self.found.push(index);
            }
        }
        self.decoder = decoder;
    }

    fn commit(&mut self, batch: &Batch, analysis: &mut Analysis) -> Result<(), Error> {
        self.found.drain(..).try_for_each(|index| analysis.learn(&batch.frame(index)))?;
        (self.decoder.encoding, self.is_encoding_settled) =
            (analysis.decoder().encoding, analysis.is_encoding_settled());
        Ok(())
    }
}

impl Analysis {
    /// Learns from every frame that is left in `source`.
    pub(crate) fn learn_all(
        &mut self,
        source: &mut dyn Source,
        threads: usize,
    ) -> Result<(), Error> {
        let finder = |_| SignallingFinder {
            decoder: self.decoder().clone(),
            is_encoding_settled: self.is_encoding_settled(),
            is_instructive: false,
            found: Vec::new(),
        };
        parallel::run(source, &mut (0..threads).map(finder).collect::<Vec<_>>(), self)
    }
}
