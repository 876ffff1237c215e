//! Display filters, with Wireshark's syntax and meaning.

mod expression;
mod lexer;
mod literal;
mod parser;
mod span;
mod term;
mod term_parser;

use std::ops::Range;

use expression::Expression;
use term::Subject;

use crate::capture::Frame;
use crate::fields::{Extractor, Field};
use crate::lint::Analysis;
use crate::text::excerpt;

/// The longest filter, in bytes.
const MAX_LENGTH: usize = 65_536;

/// A filter that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    span: Range<usize>,
}

impl Error {
    fn new(span: &Range<usize>, message: impl Into<String>) -> Self {
        Self { message: message.into(), span: span.clone() }
    }

    /// The bytes of the filter that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The part of `filter` around the fault, and a line with carets under it.
    pub fn excerpt(&self, filter: &str) -> [String; 2] {
        excerpt(filter, &self.span)
    }
}

/// A display filter.
#[derive(Clone, Debug)]
pub struct Filter {
    expression: Expression,
    fields: Vec<Field>,
    /// Whether it asks for layers, or for the bytes of protocols.
    needs_places: bool,
}

impl Filter {
    /// Reads a filter. An empty one selects every frame.
    pub fn parse(text: &str) -> Result<Self, Error> {
        if text.len() > MAX_LENGTH {
            return Err(Error::new(
                &(MAX_LENGTH..text.len()),
                format!("the filter is longer than {MAX_LENGTH} bytes"),
            ));
        }
        parser::parse(text)
    }

    /// Whether it asks about findings, which depend on other frames.
    pub fn needs_network(&self) -> bool {
        self.fields.iter().any(|field| field.needs_network())
    }

    /// A matcher for one analysis and thread.
    pub fn matcher(&self) -> Matcher {
        let fields = self.fields.iter().copied();
        let extractor =
            if self.needs_places { Extractor::with_places(fields) } else { Extractor::new(fields) };
        Matcher { expression: self.expression.clone(), extractor }
    }
}

/// Applies a filter to one frame after another.
#[derive(Debug)]
pub struct Matcher {
    expression: Expression,
    extractor: Extractor,
}

impl Matcher {
    /// Whether the filter selects `frame`.
    pub fn matches(&mut self, analysis: &Analysis, frame: &Frame<'_>) -> bool {
        self.extractor.read(analysis, frame);
        self.expression.holds(&Subject {
            fields: &self.extractor,
            frame,
            decoder: analysis.decoder(),
        })
    }
}
