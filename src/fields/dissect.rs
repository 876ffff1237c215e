//! Hands the fields of a frame to a sink, skipping the sections that it does not want.

use std::ops::Range;

use super::table::Section;
use super::{Field, Value, echo, findings, headers, mpls, protocols, routing};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};
use crate::wire::{Layer, Stop, StopReason};

/// Takes fields, in the order of a tree. Texts come as closures, so that only a tree pays for them.
pub(super) trait Sink {
    fn wants(&self, section: Section) -> bool;

    fn wants_field(&self, field: Field) -> bool;

    /// Starts a protocol or group, which lasts until the matching `close`.
    fn open(&mut self, field: Field, range: Range<usize>, heading: impl FnOnce() -> String);

    fn close(&mut self);

    /// Adds a value, with words for what it means.
    fn put_explained(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        meaning: impl FnOnce() -> Option<String>,
    );

    #[inline]
    fn put<'a>(&mut self, field: Field, range: Range<usize>, value: impl Into<Value<'a>>) {
        self.put_explained(field, range, value.into(), || None);
    }
}

/// The `length` bytes at offset `at` in `whole`.
pub(super) fn part(whole: &Range<usize>, at: usize, length: usize) -> Range<usize> {
    (whole.start + at).min(whole.end)..(whole.start + at + length).min(whole.end)
}

pub(super) fn dissect(
    analysis: &Analysis,
    judge: &mut Judge,
    frame: &Frame<'_>,
    sink: &mut impl Sink,
) {
    let names = &analysis.settings().names;
    if sink.wants(Section::Frame) {
        super::frame::frame(analysis.decoder(), frame, sink);
    }
    analysis.decoder().walk(frame, &mut |layer: Layer<'_, '_>| match layer {
        Layer::Header(header) => headers::header(&header, sink),
        Layer::Stack(stack, post_stack, _) => mpls::stack(&stack, post_stack, names, sink),
        Layer::QuotedStack(stack) if sink.wants(Section::Transport) => {
            mpls::quoted(&stack, names, sink)
        }
        Layer::Echo(message, _) if sink.wants(Section::Echo) || sink.wants(Section::Mna) => {
            echo::message(&message, names, sink)
        }
        Layer::Routing(packet) if sink.wants(Section::Routing) => {
            routing::packet(&packet, &analysis.settings().code_points, sink)
        }
        Layer::Data(data) if sink.wants(Section::Remainder) => {
            sink.open(Field::DATA, data.range(), || format!("Data, {} bytes", data.bytes().len()));
            sink.put(Field::DATA_LEN, data.range(), data.bytes().len() as u64);
            sink.close();
        }
        Layer::Stop(stop) if sink.wants(Section::Remainder) => {
            sink.put(
                Field::MNASCOPE_STOP,
                stop.offset..frame.data.len(),
                stop_text(&stop, frame).as_str(),
            );
        }
        _ => {}
    });
    if sink.wants(Section::Undecoded) {
        protocols::undecoded(analysis.decoder(), frame, sink);
    }
    findings::findings(analysis, judge, frame, sink);
}

pub(super) fn stop_text(stop: &Stop, frame: &Frame<'_>) -> String {
    let name = stop.protocol.map_or("", |protocol| headers::field_of(protocol).title());
    match stop.reason {
        StopReason::NotCaptured => format!("the {name} header was not captured whole"),
        StopReason::Malformed => {
            format!("the {name} header at offset {} is malformed", stop.offset)
        }
        StopReason::UnknownLinkType => format!("link type {} is not decoded", frame.link),
        StopReason::Undecoded(undecoded) => undecoded.to_string(),
        StopReason::TooDeep => "too many nested headers".to_owned(),
    }
}
