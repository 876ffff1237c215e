//! A finding before it is put into words, which most never need to be.

use super::{Finding, Row, Rule, Settings, Severity};
use crate::network::{Position, Source};

/// What a check reports.
pub(super) struct Claim<'a> {
    pub rule: Rule,
    pub severity: Severity,
    /// The ids of the path and node that findings are grouped by, or 0.
    pub path: u64,
    pub node: u64,
    /// Tells apart the claims of one group that read differently.
    pub cause: u64,
    words: &'a dyn Fn() -> Finding,
    drawing: Option<&'a dyn Fn() -> Vec<Row>>,
}

impl<'a> Claim<'a> {
    #[inline]
    pub fn new(rule: Rule, words: &'a dyn Fn() -> Finding) -> Self {
        Self { rule, severity: rule.severity(), path: 0, node: 0, cause: 0, words, drawing: None }
    }

    #[inline]
    pub fn at(self, path: u64, node: u64) -> Self {
        Self { path, node, ..self }
    }

    #[inline]
    pub fn cause(self, cause: u64) -> Self {
        Self { cause, ..self }
    }

    #[inline]
    pub fn drawn(self, drawing: &'a dyn Fn() -> Vec<Row>) -> Self {
        Self { drawing: Some(drawing), ..self }
    }

    /// Makes an error a warning, unless the fault is certain and fatal.
    #[inline]
    pub fn error_only_if(self, holds: bool) -> Self {
        Self {
            severity: if holds { self.severity } else { self.severity.max(Severity::Warning) },
            ..self
        }
    }

    pub fn message(&self) -> String {
        (self.words)().message
    }

    pub fn finding(&self) -> Finding {
        Finding {
            severity: self.severity,
            drawing: self.drawing.map_or_else(Vec::new, |draw| draw()),
            ..(self.words)()
        }
    }
}

/// What checks need to word their claims.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub settings: &'a Settings,
    pub file_names: &'a [String],
    /// The index of the file that is being checked.
    pub file: usize,
}

impl Context<'_> {
    /// `frame 4`, with the file if it is another one.
    pub fn place(&self, position: Position) -> String {
        match self.file_names.get(position.file).filter(|_| position.file != self.file) {
            Some(name) => format!("frame {} of {name}", position.frame),
            None => format!("frame {}", position.frame),
        }
    }

    pub fn origin(&self, source: Option<Source>) -> String {
        match source.and_then(Source::position) {
            Some(position) => format!("advertised in {}", self.place(position)),
            None => "set in the configuration".to_owned(),
        }
    }
}

/// Takes claims, and applies the user's levels to them.
pub(super) struct Sink<'a> {
    pub context: Context<'a>,
    receive: &'a mut dyn FnMut(&Claim<'_>),
    /// Whether what is being checked lies beneath a weak guess, which never causes an error.
    pub is_guessing: bool,
}

impl<'a> Sink<'a> {
    pub fn new(context: Context<'a>, receive: &'a mut dyn FnMut(&Claim<'_>)) -> Self {
        Self { context, receive, is_guessing: false }
    }

    /// Returns the severity that was reported, if any.
    #[inline]
    pub fn report(&mut self, claim: Claim<'_>) -> Option<Severity> {
        let is_doubted = self.is_guessing && claim.severity == Severity::Error;
        let hedged = || Finding {
            assumption: Some(
                "the bytes under the outer label stack are what they were guessed to be".to_owned(),
            ),
            ..(claim.words)()
        };
        let claim =
            if is_doubted { Claim { words: &hedged, ..claim }.error_only_if(false) } else { claim };
        let severity = self.context.settings.levels.apply(claim.rule, claim.severity)?;
        (self.receive)(&Claim { severity, ..claim });
        Some(severity)
    }
}
