//! Walks each sample of an sFlow or IPFIX datagram as a packet of its own.

use std::panic::UnwindSafe;

use super::{Item, MAX_SAMPLES, Template, TemplateKey, ipfix, sflow};
use crate::capture::Frame;
use crate::wire::undecoded::{Obstacle, Undecoded};
use crate::wire::walk::Walk;
use crate::wire::{Basis, Decoder, Header, Layer, Protocol, Stop, StopReason, Visitor};

/// Collects the templates that a frame defines.
struct Definitions(Vec<Definition>);

impl Visitor<'_> for Definitions {
    const WANTS_USER_TRAFFIC: bool = false;

    fn visit(&mut self, _: Layer<'_, '_>) {}

    fn define(&mut self, definition: Definition) {
        self.0.push(definition);
    }
}

/// A template, on its way from a datagram to the decoder that keeps it.
pub(crate) struct Definition(TemplateKey, Template);

impl Decoder {
    /// Keeps the IPFIX templates in `frame`, by which frames with higher numbers are then read.
    /// Frames must come in order. [`crate::lint::Analysis`] does this for its decoder.
    pub fn learn_templates(&mut self, frame: &Frame<'_>) {
        let mut definitions = Definitions(Vec::new());
        self.walk(frame, &mut definitions);
        for Definition(key, template) in definitions.0 {
            self.templates.define(frame.number, key, template);
        }
    }

    /// Goes on with the capture of this index. Templates hold across captures.
    pub(crate) fn turn_to(&mut self, file: usize) {
        self.templates.file = file;
    }

    /// For a reading that has not learned from every frame: `learn` is called when a template is
    /// first needed, and returns a decoder that has.
    pub(crate) fn defer_templates(
        &mut self,
        learn: impl FnOnce() -> Self + Send + UnwindSafe + 'static,
    ) {
        self.templates.defer(|| learn().templates);
    }

    /// Visits the datagram at which `walk` stands.
    #[inline(never)]
    pub(in crate::wire) fn walk_export<'a>(
        &self,
        protocol: Protocol,
        walk: Walk<'a>,
        visitor: &mut impl Visitor<'a>,
    ) -> Result<(), StopReason> {
        let (datagram, basis) = (walk.region, walk.basis);
        let is_sflow = protocol == Protocol::Sflow;
        let length =
            if is_sflow { sflow::header_length(datagram) } else { ipfix::header_length(datagram) }?;
        visitor.visit(Layer::Header(Header { protocol, region: datagram.take(length), basis }));
        if basis == Basis::Quoted {
            return Ok(());
        }
        let mut samples = 0;
        let mut receive = |item| {
            samples += usize::from(!matches!(item, Item::Template(..)));
            match item {
                _ if samples > MAX_SAMPLES => {
                    return Err(Undecoded::new(Obstacle::TooManySamples, 0).into());
                }
                Item::Sample(first, packet) => {
                    let start =
                        Header { protocol: Protocol::Sample, region: packet.take(0), basis };
                    visitor.visit(Layer::Header(start));
                    self.walk_on(walk.of_sample(first, packet), visitor);
                }
                Item::Undecoded(undecoded, offset) => {
                    let (protocol, reason) = (Some(protocol), undecoded.into());
                    visitor.visit(Layer::Stop(Stop { protocol, offset, reason }));
                }
                Item::Template(key, template) => visitor.define(Definition(key, template)),
            }
            Ok(())
        };
        if is_sflow {
            sflow::read(datagram, &mut receive)
        } else {
            ipfix::read(datagram, walk.ip, walk.number, &self.templates, &mut receive)
        }
    }
}
