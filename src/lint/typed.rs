//! Lints stacks that were typed, and not captured.

use super::check::Coverage;
use super::findings::{LazyFinding, Reporter};
use super::judge::Remedies;
use super::rules::capture;
use super::{Analysis, Finding, Group, Judge, Report, Severity, Summary};
use crate::capture::{Frame, LinkType};

impl Analysis {
    /// Lints Ethernet frames, each with the line that its stack was typed on. Every line has findings
    /// of its own, since each needs its own remedy.
    pub(crate) fn lint_stacks<'a>(
        &self,
        packets: impl Iterator<Item = (Option<u64>, &'a [u8])>,
    ) -> Report {
        let mut judge = Judge::default();
        let mut groups = Vec::new();
        let mut summary = Summary::default();
        for (line, packet) in packets {
            let frame = Frame::new(line.unwrap_or(1), LinkType::ETHERNET, packet);
            let (findings, coverage) = judge.check(self, &frame, Remedies::OfFrame);
            summary.packets += 1;
            summary.checked += u64::from(coverage == Coverage::Checked);
            summary.unchecked += u64::from(coverage == Coverage::Unchecked);
            groups.extend(findings.into_iter().map(|finding| self.group(finding, line)));
        }
        summary.mna_packets = summary.checked + summary.unchecked;
        if summary.mna_packets == 0 && summary.packets > 0 {
            let mut add = |found: &LazyFinding<'_>| groups.push(self.group(found.finding(), None));
            capture::no_mna(&mut Reporter::new(self.context(self.file()), &mut add));
        }
        for group in &groups {
            *match group.finding.severity {
                Severity::Error => &mut summary.errors,
                Severity::Warning => &mut summary.warnings,
                Severity::Note => &mut summary.notes,
            } += 1;
        }
        groups.sort_by_key(|group| group.finding.severity);
        Report { files: self.file_names().to_vec(), groups, summary }
    }

    fn group(&self, finding: Finding, line: Option<u64>) -> Group {
        Group {
            file: self.file(),
            count: 1,
            frames: line.into_iter().collect(),
            variants: Vec::new(),
            path_count: finding.path.is_some().into(),
            paths: finding.path.iter().cloned().collect(),
            line,
            finding,
        }
    }
}
