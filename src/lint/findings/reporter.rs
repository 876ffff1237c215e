//! Takes findings from the rules. They are put into words only if they will be shown.

use crate::lint::{Finding, Row, Rule, Settings, Severity};
use crate::network::Position;

/// A finding that has not been put into words yet.
pub struct LazyFinding<'a> {
    pub rule: Rule,
    pub severity: Severity,
    /// The ids of the path and node that findings are grouped by, or 0.
    pub path: u64,
    pub node: u64,
    /// Tells apart findings of one rule, path and node that get a group each.
    pub cause: u64,
    /// In a report by cause, this stands for both the node and the cause.
    pub summed_by: Option<u64>,
    /// Tells apart the findings of one group that read differently.
    pub variant: u64,
    words: &'a dyn Fn() -> Finding,
    drawing: Option<&'a dyn Fn() -> Vec<Row>>,
}

impl<'a> LazyFinding<'a> {
    #[inline]
    pub fn new(rule: Rule, words: &'a dyn Fn() -> Finding) -> Self {
        Self {
            rule,
            severity: rule.severity(),
            path: 0,
            node: 0,
            cause: 0,
            summed_by: None,
            variant: 0,
            words,
            drawing: None,
        }
    }

    #[inline]
    pub fn on_path(self, path: u64) -> Self {
        Self { path, ..self }
    }

    #[inline]
    pub fn at_node(self, node: u64) -> Self {
        Self { node, ..self }
    }

    #[inline]
    pub fn summed_by(self, cause: u64) -> Self {
        Self { summed_by: Some(cause), ..self }
    }

    #[inline]
    pub fn variant(self, variant: u64) -> Self {
        Self { variant, ..self }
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

    pub fn path_words(&self) -> Option<String> {
        (self.words)().path
    }

    pub fn finding(&self) -> Finding {
        let mut finding = Finding { severity: self.severity, ..(self.words)() };
        if let Some(draw) = self.drawing {
            finding.drawing = draw();
        }
        finding
    }
}

/// What checks need to word their findings.
#[derive(Clone, Copy)]
pub struct Context<'a> {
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
}

/// Takes findings, and applies the user's levels to them.
pub struct Reporter<'a> {
    pub context: Context<'a>,
    receive: &'a mut dyn FnMut(&LazyFinding<'_>),
    /// Whether what is being checked lies beneath a weak guess, which never causes an error.
    pub is_guessing: bool,
}

impl<'a> Reporter<'a> {
    pub fn new(context: Context<'a>, receive: &'a mut dyn FnMut(&LazyFinding<'_>)) -> Self {
        Self { context, receive, is_guessing: false }
    }

    /// Returns the severity that was reported, if any.
    #[inline]
    pub fn report(&mut self, finding: LazyFinding<'_>) -> Option<Severity> {
        let is_doubted = self.is_guessing && finding.severity == Severity::Error;
        let hedged = || Finding {
            assumption: Some(
                "the bytes under the outer label stack are what they were guessed to be".to_owned(),
            ),
            ..(finding.words)()
        };
        let finding = if is_doubted {
            LazyFinding { words: &hedged, ..finding }.error_only_if(false)
        } else {
            finding
        };
        let severity = self.context.settings.levels.apply(finding.rule, finding.severity)?;
        (self.receive)(&LazyFinding { severity, ..finding });
        Some(severity)
    }
}
