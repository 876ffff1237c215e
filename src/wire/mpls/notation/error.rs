//! What is wrong with a text in the notation, and where.

use std::ops::Range;

use nom::Offset;

use crate::text::{excerpt, printable};

/// How many bytes of the word at fault a message quotes.
const QUOTED: usize = 40;

/// A stack that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    span: Range<usize>,
}

impl Error {
    /// The bytes of the text that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The part of `text` around the fault, and a line with carets under it.
    pub fn excerpt(&self, text: &str) -> [String; 2] {
        excerpt(text, &self.span)
    }
}

/// An [`Error`] whose place is still a slice of the text.
pub(super) struct Mistake<'a> {
    piece: &'a str,
    cause: String,
}

impl<'a> Mistake<'a> {
    pub fn new(piece: &'a str, cause: impl ToString) -> Self {
        Self { piece, cause: cause.to_string() }
    }

    pub fn located_in(self, text: &str) -> Error {
        let Self { piece, cause } = self;
        let quoted = &piece[..piece.floor_char_boundary(QUOTED)];
        let message = if piece.is_empty() { cause } else { format!("`{quoted}`: {cause}") };
        let start = text.offset(piece);
        Error { message: printable(&message).into_owned(), span: start..start + piece.len() }
    }
}
