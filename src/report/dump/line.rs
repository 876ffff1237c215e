//! A line for each frame.

use std::fmt::Write;

use super::Layout;
use crate::capture::{Batch, Frame, Timestamp};
use crate::fields::{Clock, Summary, push_number, push_padded};
use crate::lint::{Analysis, Judge, Marks, ShapeId};
use crate::report::Palette;

#[derive(Debug, Default)]
pub(super) struct LinePrinter {
    palette: Palette,
    /// Without one, the time is that of the day in UTC.
    clock: Option<Clock>,
    judge: Judge,
    summary: Summary,
    /// The verdicts of a run of frames, and the number of the first.
    marks: Vec<(Marks, Option<ShapeId>)>,
    first_marked: u64,
    /// By shape, the words for its stack, and the generation of those shapes.
    memos: Vec<Box<str>>,
    generation: u32,
}

impl LinePrinter {
    pub fn new(layout: &Layout) -> Self {
        Self {
            palette: layout.palette,
            clock: layout.time_format.map(Clock::new),
            ..Self::default()
        }
    }

    /// Judges a whole batch at once, which is faster if every frame is printed.
    pub fn anticipate(&mut self, analysis: &Analysis, batch: &Batch) {
        self.first_marked = batch.frames().next().map_or(0, |frame| frame.number);
        self.judge.mark_all(analysis, batch, &mut self.marks);
    }

    pub fn print(&mut self, analysis: &Analysis, frame: &Frame<'_>, out: &mut String) {
        let anticipated =
            self.marks.get(frame.number.wrapping_sub(self.first_marked) as usize).copied();
        let (marks, shape) =
            anticipated.unwrap_or_else(|| (self.judge.marks(analysis, frame), None));
        let memo = shape.map(|ShapeId { generation, index }| {
            if std::mem::replace(&mut self.generation, generation) != generation {
                self.memos.clear();
            }
            if self.memos.len() <= index as usize {
                self.memos.resize(index as usize + 1, Box::default());
            }
            &mut self.memos[index as usize]
        });
        self.summary.read_remembering(analysis.decoder(), frame, memo);
        if frame.number < 10_000 {
            out.push_str(&"    "[frame.number.checked_ilog10().unwrap_or(0) as usize..]);
        }
        push_number(out, frame.number);
        out.push(' ');
        match &mut self.clock {
            Some(clock) => {
                clock.advance(frame);
                clock.write(frame, out);
            }
            None => push_time_of_day(out, frame.time),
        }
        out.push(' ');
        if !self.summary.source.is_empty() {
            out.push_str(&self.summary.source);
            out.push_str(" > ");
            out.push_str(&self.summary.destination);
            out.push(' ');
        }
        push_number(out, frame.length);
        out.push_str("B ");
        out.push_str(&self.summary.info);
        for (rule, severity) in marks.iter() {
            if self.palette.has_colour {
                let style = self.palette.severity(severity);
                let _ = write!(out, " {style}{severity}[{rule}]{style:#}");
            } else {
                out.extend([" ", severity.name(), "[", rule.id(), "]"]);
            }
        }
        out.push('\n');
    }
}

/// Appends the time of day in UTC, to the microsecond.
fn push_time_of_day(out: &mut String, time: Option<Timestamp>) {
    let Some(time) = time else { return out.push_str("--:--:--.------") };
    let (second, micros) = (time.seconds.rem_euclid(86_400) as u32, time.nanoseconds / 1000);
    for (pair, separator) in [(second / 3600, ':'), (second / 60 % 60, ':'), (second % 60, '.')] {
        push_padded(out, pair, 2);
        out.push(separator);
    }
    push_padded(out, micros / 1000, 3);
    push_padded(out, micros, 3);
}
