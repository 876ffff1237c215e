//! The report as GitHub Actions workflow commands.

use std::io::{self, Write};

use super::{coverage, details, verdict};
use crate::lint::{Report, Severity};
use crate::text::printable;

pub(super) fn write(out: &mut impl Write, report: &Report, failures: &[String]) -> io::Result<()> {
    for group in &report.groups {
        let finding = &group.finding;
        let command =
            if finding.severity == Severity::Note { "notice" } else { finding.severity.name() };
        let (file, details) = (property(&report.files[group.file]), details(group, report)?);
        let body = details.split_once(": ").map_or(&*details, |(_, body)| body);
        let line = group.line.map_or(String::new(), |line| format!(",line={line}"));
        writeln!(out, "::{command} file={file}{line},title={}::{}", finding.rule, data(body))?;
    }
    failures.iter().try_for_each(|failure| {
        writeln!(out, "::error title=mnascope::{}", data(&printable(failure)))
    })?;
    writeln!(out, "{}; {}", coverage(&report.summary), verdict(&report.summary))
}

fn data(text: &str) -> String {
    text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    printable(&data(text)).replace(':', "%3A").replace(',', "%2C")
}
