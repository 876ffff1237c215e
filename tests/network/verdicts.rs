//! What the linter makes of each packet.

use std::collections::BTreeSet;

use mnascope::config;
use mnascope::lint::{Analysis, Finding, Judge, Rule, Severity};

use crate::synth::Capture;

/// The findings of one packet, without their words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    pub is_checked: bool,
    /// The rules other than `unchecked`, each with its severity and the name of its node.
    pub findings: BTreeSet<(Severity, Rule, Option<String>)>,
}

impl Verdict {
    fn of(findings: &[Finding]) -> Self {
        let others = findings.iter().filter(|finding| finding.rule != Rule::Unchecked);
        Self {
            is_checked: findings.iter().all(|finding| finding.rule != Rule::Unchecked),
            findings: others
                .map(|found| (found.severity, found.rule, found.node.clone()))
                .collect(),
        }
    }
}

/// A capture of signalling and then traffic, judged frame by frame.
pub struct Run {
    pub capture: Capture,
    analysis: Analysis,
    /// One for each frame of traffic.
    pub verdicts: Vec<Verdict>,
}

impl Run {
    pub fn new(toml: &str, signalling: Vec<Vec<u8>>, traffic: &[Vec<u8>]) -> Self {
        let settings = config::parse("test.toml", toml);
        let mut analysis =
            Analysis::new(settings.unwrap_or_else(|error| panic!("{error}\n{toml}")));
        let skipped = signalling.len();
        let capture = Capture::of(signalling).and(traffic.iter().cloned());
        capture.frames().for_each(|frame| analysis.learn(&frame).unwrap());
        analysis.finish();
        let mut judge = Judge::default();
        let judged = capture.frames().skip(skipped).map(|frame| judge.findings(&analysis, &frame));
        let verdicts = judged.map(|findings| Verdict::of(&findings)).collect();
        Self { capture, analysis, verdicts }
    }

    /// How many different SRGBs the routers are known to have.
    pub fn srgb_count(&self) -> usize {
        let survey = self.analysis.survey();
        let starts = survey.nodes.iter().filter_map(|node| Some(node.srgb.first()?.start));
        starts.collect::<BTreeSet<_>>().len()
    }

    /// What `caps --format toml` prints.
    pub fn exported(&self) -> String {
        config::export(&self.analysis.survey())
    }
}
