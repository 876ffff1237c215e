//! Comparisons with tshark, and with the reference corpus's expected results.

#[path = "../support/mod.rs"]
mod support;

mod corpus_captures;
mod corpus_cases;
mod corpus_command_lines;
mod own_packets;

use support::{synth, tools};

use std::path::Path;

/// Fields as `-e` arguments.
fn selecting(fields: &str) -> Vec<&str> {
    fields.split_whitespace().flat_map(|field| ["-e", field]).collect()
}

fn ours(file: &Path, options: &[&str], fields: &str) -> String {
    tools::mnascope([&["dump", file.to_str().unwrap()], options, &selecting(fields)].concat())
        .expect(0)
}

/// Newer versions of tshark print flags as words.
fn theirs(file: &Path, fields: &str) -> String {
    tools::tshark(file, [vec!["-T", "fields"], selecting(fields)].concat())
        .replace("True", "1")
        .replace("False", "0")
}

/// Asserts that tshark finds the same values in every frame, and returns how many there are.
#[track_caller]
fn assert_same_fields(file: &Path, fields: &str) -> usize {
    let (ours, theirs) = (ours(file, &[], fields), theirs(file, fields));
    assert_eq!(ours.lines().count(), theirs.lines().count(), "{}", file.display());
    for (frame, (our_line, their_line)) in (1..).zip(ours.lines().zip(theirs.lines())) {
        for (field, (ours, theirs)) in
            fields.split_whitespace().zip(our_line.split('\t').zip(their_line.split('\t')))
        {
            assert_eq!(ours, theirs, "{field} in frame {frame} of {}", file.display());
        }
    }
    ours.split(['\t', '\n', ',']).filter(|value| !value.is_empty()).count()
}
