//! What the plugin keeps for one capture.

use std::ffi::{CStr, CString};
use std::panic::{AssertUnwindSafe, catch_unwind};

use mnascope::capture::Frame;
use mnascope::fields::{Field, Kind, Summary, Value};
use mnascope::lint::{Analysis, Judge, Rule, Settings};
use mnascope::wire::Layer;

use crate::rows::Rows;
use crate::{NO_FIELD, RowSeverity};

/// The fields that the plugin treats apart from the others.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Landmarks {
    pub label: Field,
    pub mna: Field,
    pub psmh: Field,
    pub query: Field,
    pub response: Field,
    pub finding: Field,
    pub rule: Field,
    pub severity: Field,
}

impl Landmarks {
    fn find() -> Self {
        let field = |name| Field::from_name(name).expect("the field table has it");
        Self {
            label: field("mpls.label"),
            mna: field("mna"),
            psmh: field("mna.psmh"),
            query: field("mna.query"),
            response: field("mna.cap"),
            finding: field("mna.lint"),
            rule: field("mna.lint.rule"),
            severity: field("mna.lint.severity"),
        }
    }
}

/// `mnascope_session`
#[derive(Debug)]
pub struct Session {
    pub(crate) analysis: Analysis,
    pub(crate) judge: Judge,
    pub(crate) rows: Rows,
    pub(crate) summary: Summary,
    pub(crate) landmarks: Landmarks,
    /// Why verdicts may be incomplete. Each MNA frame shows it, so that none passes unchecked.
    pub(crate) caveat: Option<String>,
    problem: Option<CString>,
}

impl Session {
    pub(crate) fn new(settings: Settings, problems: &[String]) -> Self {
        let mut problem = String::new();
        Value::from(&*problems.join("; ")).write(Kind::Text, &mut problem);
        Self {
            analysis: Analysis::new(settings),
            judge: Judge::default(),
            rows: Rows::default(),
            summary: Summary::default(),
            landmarks: Landmarks::find(),
            caveat: None,
            problem: CString::new(problem).ok().filter(|problem| !problem.is_empty()),
        }
    }

    pub(crate) fn problem(&self) -> Option<&CStr> {
        self.problem.as_deref()
    }

    /// Does some work on a frame, with empty rows. After a panic, the rows say that there was one.
    pub(crate) fn guard<T>(&mut self, frame: u64, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.rows.clear();
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self))).ok();
        if outcome.is_none() {
            let words = format!("mnascope failed on frame {frame}, so findings may be missing");
            self.judge = Judge::default();
            self.rows.clear();
            self.rows.heading(NO_FIELD, &(0..0), "MNA findings");
            self.rows.remark(RowSeverity::Warning, Rule::Unchecked, &words);
            self.caveat.get_or_insert(words);
        }
        outcome
    }

    pub(crate) fn reaches(&self, frame: &Frame<'_>) -> bool {
        let mut is_reached = false;
        self.analysis.decoder().decode(frame, |layer| {
            is_reached |= matches!(layer, Layer::Stack(..) | Layer::Echo(..) | Layer::Routing(_));
        });
        is_reached
    }

    pub(crate) fn finish(&mut self) {
        self.analysis.finish();
        if let Err(unknown) = self.analysis.check_names() {
            self.caveat.get_or_insert_with(|| format!("a preference is ignored: {unknown}"));
        }
    }

    pub(crate) fn learn(&mut self, frame: &Frame<'_>) {
        if let Err(limit) = self.analysis.learn(frame) {
            self.caveat.get_or_insert_with(|| {
                format!(
                    "frame {} was not learned, so findings may be missing: {limit}",
                    frame.number
                )
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_lasting_warning() {
        let mut session = Session::new(Settings::default(), &[]);
        assert_eq!(session.guard(7, |_| -> u8 { panic!("on purpose") }), None);
        assert_eq!(session.rows.view().count, 2);
        assert_eq!(session.guard(8, |_| 1), Some(1));
        assert!(session.caveat.unwrap().contains("failed on frame 7"));
    }
}
