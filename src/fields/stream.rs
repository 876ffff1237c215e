//! The fields of chosen layers, one at a time, for a program that has a tree of its own.

use std::ops::Range;

use super::dissect::{Sink, Words, written};
use super::table::Section;
use super::{Field, Item, Value, echo, findings, headers, mpls};
use crate::capture::Frame;
use crate::lint::{Analysis, Judge};
use crate::wire::Header;
use crate::wire::echo::Echo;
use crate::wire::mpls::{PostStack, Stack};

/// Hands each [`Item`] to a closure, parents before their children, hidden fields included.
#[derive(Debug)]
pub struct Stream<'a, F> {
    analysis: &'a Analysis,
    has_words: bool,
    depth: usize,
    receive: F,
}

impl<'a, F: FnMut(Item)> Stream<'a, F> {
    /// Without `has_words`, items have no headings and meanings, which are most of their cost.
    pub fn new(analysis: &'a Analysis, has_words: bool, receive: F) -> Self {
        Self { analysis, has_words, depth: 0, receive }
    }

    /// Streams a link, network or transport header.
    pub fn header(&mut self, header: &Header<'_>) {
        headers::header(header, self);
    }

    /// Streams a label stack and its post-stack headers.
    pub fn stack(&mut self, stack: &Stack<'_>, post_stack: &PostStack<'_>) {
        mpls::stack(stack, post_stack, &self.analysis.settings().names, self);
    }

    /// Streams an LSP Ping message.
    pub fn echo(&mut self, message: &Echo<'_>) {
        echo::message(message, &self.analysis.settings().names, self);
    }

    /// Judges a frame, and streams its findings.
    pub fn findings(&mut self, judge: &mut Judge, frame: &Frame<'_>) {
        findings::findings(self.analysis, judge, frame, self);
    }
}

impl<F: FnMut(Item)> Sink for Stream<'_, F> {
    fn wants(&self, _: Section) -> bool {
        true
    }

    fn wants_field(&self, _: Field) -> bool {
        true
    }

    #[inline(always)]
    fn open_with(&mut self, field: Field, range: Range<usize>, heading: impl FnOnce(&mut String)) {
        self.put_explained(field, range, Value::Present, || Some(written(heading)));
        self.depth += 1;
    }

    #[inline(always)]
    fn close(&mut self) {
        self.depth -= 1;
    }

    #[inline(always)]
    fn put_explained<W: Words>(
        &mut self,
        field: Field,
        range: Range<usize>,
        value: Value<'_>,
        meaning: impl FnOnce() -> Option<W>,
    ) {
        let words = if self.has_words { meaning().map(W::into) } else { None };
        // Nearly every value is one of these, and the match is settled at compile time.
        let value = match value {
            Value::Present => Value::Present,
            Value::Number(number) => Value::Number(number),
            other => other.into_owned(),
        };
        (self.receive)(Item { depth: self.depth, field, value, range, words });
    }
}
