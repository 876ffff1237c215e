//! Lints synthetic captures both ways: whole, and frame by frame.

use std::collections::BTreeSet;
use std::io::Cursor;

use mnascope::capture::Reader;
use mnascope::config;
use mnascope::lint::{Analysis, Finding, Judge, Linter, Report, Rule, Settings, Severity};

pub use crate::synth::*;
pub use mnascope::wire::mpls::Scope::{Hbh, I2e, Select};
pub use mnascope::wire::mpls::{NasSpec, StackBuilder};

pub const LABELS: [u32; 3] = [16001, 16002, 16003];
pub const NONE: [&str; 0] = [];

pub fn settings(toml: &str) -> Settings {
    config::parse("test.toml", toml).unwrap()
}

/// The stack of the three-hop path, to which sub-stacks are added.
pub fn path() -> StackBuilder {
    stack().labels(LABELS)
}

/// Three roomy routers, after `change` has had its way with them.
pub fn routers(change: impl FnOnce(&mut [Router; 3])) -> [Router; 3] {
    let mut routers = [1, 2, 3].map(Router::roomy);
    change(&mut routers);
    routers
}

pub fn traced(change: impl FnOnce(&mut [Router; 3])) -> Capture {
    Capture::of(mapped_trace(&LABELS, &routers(change)))
}

pub fn report_of(bytes: Vec<u8>, settings: &Settings, threads: usize) -> Report {
    let mut linter = Linter::new(settings.clone()).with_threads(threads);
    linter.read("test", &mut Reader::new("test", Cursor::new(bytes)).unwrap()).unwrap();
    linter.finish().unwrap()
}

pub fn report(capture: &Capture, toml: &str) -> Report {
    report_of(capture.pcap(), &settings(toml), 2)
}

pub fn analyse(capture: &Capture, toml: &str) -> Analysis {
    let mut analysis = Analysis::new(settings(toml));
    capture.frames().for_each(|frame| analysis.learn(&frame).unwrap());
    analysis.finish();
    analysis
}

/// Each frame's findings. The report on the whole capture must list the same ones.
#[track_caller]
pub fn findings(capture: &Capture, toml: &str) -> Vec<Vec<Finding>> {
    let (analysis, mut judge) = (analyse(capture, toml), Judge::default());
    let each: Vec<_> = capture.frames().map(|frame| judge.findings(&analysis, &frame)).collect();
    let key = |finding: &Finding| (finding.rule, finding.severity, finding.node.clone());
    let whole = report(capture, toml);
    let of_frames = whole
        .groups
        .iter()
        .map(|group| &group.finding)
        .filter(|found| !matches!(found.rule, Rule::NoMnaTraffic | Rule::LegacyEncoding));
    assert_eq!(
        each.iter().flatten().map(key).collect::<BTreeSet<_>>(),
        of_frames.map(key).collect()
    );
    each
}

/// `error nas-too-large at 2`, where 2 is the node's name or the end of its address.
pub fn brief(finding: &Finding) -> String {
    let node = finding.node.as_ref().filter(|_| finding.rule != Rule::Unchecked);
    let at =
        node.map_or(String::new(), |node| format!(" at {}", node.trim_start_matches("192.0.2.")));
    format!("{} {}{at}", finding.severity, finding.rule)
}

/// The findings of one more packet after `capture`.
#[track_caller]
pub fn verdict_with(capture: &Capture, toml: &str, packet: Vec<u8>) -> Vec<String> {
    findings(&capture.clone().and([packet]), toml).pop().unwrap().iter().map(brief).collect()
}

#[track_caller]
pub fn verdict(capture: &Capture, stack: StackBuilder) -> Vec<String> {
    verdict_with(capture, "", labelled(stack))
}

/// The findings of all frames, each after its frame number.
#[track_caller]
pub fn all(capture: &Capture, toml: &str) -> Vec<String> {
    let numbered = (1..).zip(findings(capture, toml));
    numbered
        .flat_map(|(frame, found)| {
            found.into_iter().map(move |finding| format!("{frame}: {}", brief(&finding)))
        })
        .collect()
}

pub fn has_error(report: &Report) -> bool {
    report.groups.iter().any(|group| group.finding.severity == Severity::Error)
}
