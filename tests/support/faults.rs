//! Runs the tables of the corpus's `faults/` folders, which give the right verdict on each capture.

use std::collections::BTreeSet;
use std::path::PathBuf;

use serde_json::Value;

use super::tools::{Ran, command, corpus, run};

/// One row of an `expected.tsv`.
#[derive(Clone, Debug)]
pub struct Case {
    folder: PathBuf,
    /// The arguments of `lint`.
    pub arguments: Vec<String>,
    /// Exactly these rules are errors.
    errors: BTreeSet<String>,
    /// These are reported too.
    also: BTreeSet<String>,
    /// These are not reported at all.
    never: BTreeSet<String>,
    checked: Option<u64>,
    why: String,
}

impl Case {
    /// The rows of one folder. There must be some.
    pub fn all_in(folder: &str) -> Vec<Self> {
        let folder = corpus("faults").join(folder);
        let table = std::fs::read_to_string(folder.join("expected.tsv")).unwrap();
        let mut lines = table.lines();
        assert_eq!(lines.next(), Some("arguments\terrors\talso\tnever\tchecked\twhy"));
        let row = |line: &str| {
            let cells: Vec<_> = line.split('\t').collect();
            let words = |at: usize| cells[at].split_whitespace().map(str::to_owned);
            Self {
                folder: folder.clone(),
                arguments: words(0).collect(),
                errors: words(1).collect(),
                also: words(2).collect(),
                never: words(3).collect(),
                checked: words(4).next().map(|count| count.parse().unwrap()),
                why: cells[5].to_owned(),
            }
        };
        let cases: Vec<_> = lines.map(row).collect();
        assert!(!cases.is_empty(), "no rows in {}", folder.display());
        cases
    }

    /// Runs mnascope in the case's folder, with the case's arguments after these.
    pub fn run(&self, arguments: &[&str]) -> Ran {
        run(command(arguments).args(&self.arguments).current_dir(&self.folder), &[])
    }

    pub fn last_capture(&self) -> String {
        self.folder.join(self.arguments.last().unwrap()).to_str().unwrap().to_owned()
    }

    /// How the verdict differs from the row.
    fn differences(&self) -> Vec<String> {
        let ran = self.run(&["lint", "--format", "json"]);
        let Ok(report) = serde_json::from_str::<Value>(&ran.stdout) else {
            return vec![format!("no report: {}", ran.stderr.trim())];
        };
        let findings = report["findings"].as_array().unwrap();
        let rule = |finding: &Value| finding["rule"].as_str().unwrap().to_owned();
        let reported: BTreeSet<_> = findings.iter().map(rule).collect();
        let errors: BTreeSet<_> =
            findings.iter().filter(|finding| finding["severity"] == "error").map(rule).collect();
        let checked = &report["summary"]["checked"];

        let mut differences = Vec::new();
        if errors != self.errors {
            differences.push(format!("the errors are {errors:?}, not {:?}", self.errors));
        }
        if ran.status != i32::from(!errors.is_empty()) {
            differences.push(format!("the exit status is {}", ran.status));
        }
        differences
            .extend(self.also.difference(&reported).map(|rule| format!("{rule} is missing")));
        differences
            .extend(self.never.intersection(&reported).map(|rule| format!("{rule} is reported")));
        if let Some(expected) = self.checked.filter(|expected| checked != expected) {
            differences.push(format!("{checked} packets are checked, not {expected}"));
        }
        differences
    }
}

/// Asserts that every row of `faults/FOLDER/expected.tsv` holds, and names all that do not.
#[track_caller]
pub fn assert_rows_hold(folder: &str) {
    let describe = |case: &Case| {
        let differences = case.differences();
        (!differences.is_empty()).then(|| {
            format!("lint {}: {} ({})", case.arguments.join(" "), differences.join("; "), case.why)
        })
    };
    let failures: Vec<_> = Case::all_in(folder).iter().filter_map(describe).collect();
    assert!(failures.is_empty(), "in faults/{folder}:\n{}", failures.join("\n"));
}
