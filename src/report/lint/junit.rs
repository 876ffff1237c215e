//! The report as JUnit XML: a suite for each capture, and a failed test for each error.

use std::io::{self, Write};

use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use super::{coverage, details, frames, place};
use crate::lint::{Group, Report, Severity};
use crate::text::printable;

pub(super) fn write(out: &mut impl Write, report: &Report, failures: &[String]) -> io::Result<()> {
    let mut document = quick_junit::Report::new("mnascope");
    for (file, name) in report.files.iter().enumerate() {
        let mut suite = TestSuite::new(printable(name).into_owned());
        for group in report.groups.iter().filter(|group| group.file == file) {
            suite.add_test_case(case(group, report)?);
        }
        if suite.test_cases.is_empty() && failures.is_empty() {
            let mut clean = TestCase::new("no findings", TestCaseStatus::success());
            clean
                .set_classname(printable(name).into_owned())
                .set_system_out(coverage(&report.summary));
            suite.add_test_case(clean);
        }
        document.add_test_suite(suite);
    }
    if !failures.is_empty() {
        let mut suite = TestSuite::new("reading");
        for failure in failures {
            let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
            status.set_message(printable(failure).into_owned());
            suite.add_test_case(TestCase::new(printable(failure).into_owned(), status));
        }
        document.add_test_suite(suite);
    }
    out.write_all(document.to_string().map_err(io::Error::other)?.as_bytes())
}

fn case(group: &Group, report: &Report) -> io::Result<TestCase> {
    let (finding, details) = (&group.finding, details(group, report)?);
    let mut status = TestCaseStatus::success();
    if finding.severity == Severity::Error {
        status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        status
            .set_message(printable(&finding.message).into_owned())
            .set_type(finding.rule.id())
            .set_description(details.clone());
    }
    // CI systems tell tests apart by name, so it says where the finding is.
    let node = finding.node.iter().map(|node| format!("at {node}"));
    let limit = finding.limit.map_or(String::new(), |(limit, _)| format!(", {}", limit.name()));
    let whereabouts = node
        .map(|node| node + &limit)
        .next()
        .or(place(finding))
        .or(frames(group))
        .map_or(String::new(), |text| format!(" {text}"));
    let line = group.line.filter(|_| finding.node.is_some() || finding.path.is_some());
    let whereabouts = whereabouts + &line.map_or(String::new(), |line| format!(", line {line}"));
    let mut case = TestCase::new(
        printable(&format!("{}[{}]{whereabouts}", finding.severity, finding.rule)).into_owned(),
        status,
    );
    case.set_classname(printable(&report.files[group.file]).into_owned());
    if finding.severity != Severity::Error {
        case.set_system_out(details);
    }
    Ok(case)
}
