//! Finds the frames that an analysis has to learn from, on several threads.

use super::Error;
use crate::capture::parallel::{self, Worker};
use crate::capture::{Batch, Source};
use crate::lint::Analysis;
use crate::wire::{Decoder, Layer, Protocol, Visitor};

struct SignallingFinder {
    decoder: Decoder,
    /// Whether every frame with a NAS teaches something: its encoding, or its flow.
    wants_sub_stacks: bool,
    /// Whether the frame in hand teaches anything.
    is_instructive: bool,
    found: Vec<usize>,
}

impl<'a> Visitor<'a> for SignallingFinder {
    const WANTS_USER_TRAFFIC: bool = false;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        self.is_instructive |= match layer {
            Layer::Stack(stack, ..) => self.wants_sub_stacks && stack.may_hold_nas(),
            Layer::Header(header) => header.protocol == Protocol::Ipfix,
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
        self.decoder.encoding = analysis.decoder().encoding;
        self.wants_sub_stacks = analysis.wants_sub_stacks();
        Ok(())
    }
}

impl Analysis {
    fn wants_sub_stacks(&self) -> bool {
        !self.is_encoding_settled() || self.shape_options().follows_flows
    }

    /// Learns from every frame that is left in `source`.
    pub(crate) fn learn_all(
        &mut self,
        source: &mut dyn Source,
        threads: usize,
    ) -> Result<(), Error> {
        let finder = |_| SignallingFinder {
            decoder: self.decoder().clone(),
            wants_sub_stacks: self.wants_sub_stacks(),
            is_instructive: false,
            found: Vec::new(),
        };
        parallel::run(source, &mut (0..threads).map(finder).collect::<Vec<_>>(), self)
    }
}
