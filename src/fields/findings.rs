//! The fields of a frame's findings.

use super::Field;
use super::dissect::Sink;
use super::table::Section;
use crate::capture::Frame;
use crate::lint::{Analysis, Judge, Severity};

#[inline]
pub(super) fn findings(
    analysis: &Analysis,
    judge: &mut Judge,
    frame: &Frame<'_>,
    sink: &mut impl Sink,
) {
    if !sink.wants(Section::Marks) && !sink.wants(Section::Findings) {
        return;
    }
    let marks = judge.marks(analysis, frame);
    for (rule, severity) in marks.iter() {
        sink.put(Field::MNA_FINDING, 0..0, rule.id());
        if severity == Severity::Error {
            sink.put(Field::MNA_ERROR, 0..0, rule.id());
        }
    }
    if marks.worst().is_none() || !sink.wants(Section::Findings) {
        return;
    }
    for finding in judge.shared_findings(analysis, frame).iter() {
        let range = finding.range.clone().map_or(0..0, |range| {
            range.start.min(frame.data.len())..range.end.min(frame.data.len())
        });
        sink.open(Field::MNA_LINT, range.clone(), || {
            format!("{}[{}]: {}", finding.severity, finding.rule, finding.message)
        });
        let texts = [
            (Field::MNA_LINT_RULE, Some(finding.rule.id())),
            (Field::MNA_LINT_SEVERITY, Some(finding.severity.name())),
            (Field::MNA_LINT_MESSAGE, Some(&*finding.message)),
            (Field::MNA_LINT_PATH, finding.path.as_deref()),
            (Field::MNA_LINT_NODE, finding.node.as_deref()),
            (Field::MNA_LINT_ASSUMPTION, finding.assumption.as_deref()),
            (Field::MNA_LINT_HELP, Some(&*finding.help)),
            (Field::MNA_LINT_PROPOSED_STACK, finding.proposal.as_ref().map(|it| &*it.stack)),
        ];
        texts
            .into_iter()
            .filter_map(|(field, text)| Some((field, text?)))
            .for_each(|(field, text)| sink.put(field, range.clone(), text));
        finding
            .advertised_in
            .iter()
            .for_each(|position| sink.put(Field::MNA_LINT_ADVERTISED_IN, 0..0, position.frame));
        sink.close();
    }
}
