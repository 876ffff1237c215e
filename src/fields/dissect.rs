//! Hands the fields of a frame to a sink, skipping the sections that it does not want.

use std::ops::Range;

use super::table::Section;
use super::{Field, Value, echo, findings, headers, mpls, protocols, push_number, routing};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};
use crate::wire::{Layer, Stop, StopReason, Visitor};

/// What a value means, borrowed or owned.
pub(super) trait Words: AsRef<str> + Into<String> {}

impl<T: AsRef<str> + Into<String>> Words for T {}

/// Takes fields, in the order of a tree. Texts come as closures, so that only a tree pays for them.
pub(super) trait Sink {
    fn wants(&self, section: Section) -> bool;

    fn wants_field(&self, field: Field) -> bool;

    /// Starts a protocol or group, which lasts until the matching `close`. `heading` appends its words.
    fn open_with(&mut self, field: Field, range: Range<usize>, heading: impl FnOnce(&mut String));

    /// The same, for groups that are too rare for an allocation to matter.
    #[inline(always)]
    fn open(&mut self, field: Field, range: Range<usize>, heading: impl FnOnce() -> String) {
        self.open_with(field, range, |out| out.push_str(&heading()));
    }

    fn close(&mut self);

    /// Adds a value, with words for what it means.
    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        meaning: impl FnOnce() -> Option<W>,
    );

    #[inline(always)]
    fn put<'a>(&mut self, field: Field, range: Range<usize>, value: impl Into<Value<'a>>) {
        self.put_explained(field, range, value.into(), || None::<&str>);
    }
}

/// The words that `heading` appends.
#[inline]
pub(super) fn written(heading: impl FnOnce(&mut String)) -> String {
    let mut text = String::with_capacity(96);
    heading(&mut text);
    text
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
    let decoder = analysis.decoder();
    if sink.wants(Section::Frame) {
        super::frame::frame(decoder, frame, sink);
    }
    if [Section::Ip, Section::Transport, Section::Remainder].iter().any(|&it| sink.wants(it)) {
        decoder.walk(frame, &mut Layers::<_, true> { analysis, frame, sink });
    } else {
        decoder.walk(frame, &mut Layers::<_, false> { analysis, frame, sink });
    }
    if sink.wants(Section::Undecoded) {
        protocols::undecoded(analysis.decoder(), frame, sink);
    }
    findings::findings(analysis, judge, frame, sink);
}

/// Hands the fields of each layer to a sink.
struct Layers<'a, S, const WANTS_USER_TRAFFIC: bool> {
    analysis: &'a Analysis,
    frame: &'a Frame<'a>,
    sink: &'a mut S,
}

impl<'a, S: Sink, const USER_TRAFFIC: bool> Visitor<'a> for Layers<'_, S, USER_TRAFFIC> {
    const WANTS_USER_TRAFFIC: bool = USER_TRAFFIC;

    #[inline(always)]
    fn visit(&mut self, layer: Layer<'a, '_>) {
        let (settings, sink) = (self.analysis.settings(), &mut *self.sink);
        let names = &settings.names;
        match layer {
            Layer::Header(header) => headers::header(&header, sink),
            Layer::Stack(stack, post_stack, _) => mpls::stack(&stack, post_stack, names, sink),
            Layer::QuotedStack(stack) if sink.wants(Section::Transport) => {
                mpls::quoted(&stack, names, sink)
            }
            Layer::Echo(message, _) if sink.wants(Section::Echo) || sink.wants(Section::Mna) => {
                echo::message(&message, names, sink)
            }
            Layer::Routing(packet) if sink.wants(Section::Routing) => {
                routing::packet(&packet, &settings.code_points, sink)
            }
            Layer::Data(region) if sink.wants(Section::Remainder) => data(region.range(), sink),
            Layer::Stop(found) if sink.wants(Section::Remainder) => stop(&found, self.frame, sink),
            _ => {}
        }
    }
}

fn data(range: Range<usize>, sink: &mut impl Sink) {
    let length = range.len() as u64;
    sink.open_with(Field::DATA, range.clone(), |out| {
        out.push_str("Data, ");
        push_number(out, length);
        out.push_str(" bytes");
    });
    sink.put(Field::DATA_LEN, range, length);
    sink.close();
}

#[cold]
fn stop(stop: &Stop, frame: &Frame<'_>, sink: &mut impl Sink) {
    sink.put(Field::MNASCOPE_STOP, stop.offset..frame.data.len(), stop_text(stop, frame).as_str());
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
