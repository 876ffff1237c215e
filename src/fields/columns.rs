//! The columns of a packet list, as fields.

use std::fmt::Write;

use super::dissect::Sink;
use super::time::Clock;
use super::{Field, Summary, Value, protocols};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};

#[derive(Debug, Default)]
pub(super) struct Columns {
    pub clock: Clock,
    summary: Summary,
    text: String,
}

impl Columns {
    #[inline(never)]
    pub fn put(
        &mut self,
        analysis: &Analysis,
        judge: &mut Judge,
        frame: &Frame<'_>,
        sink: &mut impl Sink,
    ) {
        let Self { clock, summary, text } = self;
        clock.advance(frame);
        if let Some(time) = frame.time {
            let delta = Value::Time(clock.since_displayed(time));
            sink.put(Field::FRAME_TIME_DELTA_DISPLAYED, 0..0, delta);
        }
        sink.put(Field::COLUMN_NUMBER, 0..0, frame.number);
        sink.put(Field::COLUMN_LENGTH, 0..0, frame.length);
        let summarised = [Field::COLUMN_SOURCE, Field::COLUMN_DESTINATION, Field::COLUMN_INFO];
        if summarised.into_iter().any(|field| sink.wants_field(field)) {
            summary.read(analysis.decoder(), frame);
        }
        let mut put = |field, write: &mut dyn FnMut(&mut String)| {
            text.clear();
            if sink.wants_field(field) {
                write(text);
            }
            if !text.is_empty() {
                sink.put(field, 0..0, text.as_str());
            }
        };
        put(Field::COLUMN_TIME, &mut |out| clock.write(frame, out));
        put(Field::COLUMN_SOURCE, &mut |out| out.push_str(&summary.source));
        put(Field::COLUMN_DESTINATION, &mut |out| out.push_str(&summary.destination));
        put(Field::COLUMN_PROTOCOL, &mut |out| {
            protocols::push_column(out, analysis.decoder(), frame);
        });
        put(Field::COLUMN_INFO, &mut |out| {
            out.push_str(&summary.info);
            for (rule, severity) in judge.marks(analysis, frame).iter() {
                let _ = write!(out, " {severity}[{rule}]");
            }
        });
    }
}
