//! Every view, at both sizes.

use crate::session::{ENTER, ESC, LARGE, SMALL, Session};
use crate::{FAULTS, LAB};

/// Takes a snapshot after each step: its name, its keys, and text that shows that they have acted.
fn tour(args: &[&str], steps: &[(&str, &str, &str)]) {
    for size @ (columns, rows) in [SMALL, LARGE] {
        let session = Session::open(args, size);
        for (name, keys, sign) in steps {
            let screen = session.press(keys).expect(sign);
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
                insta::assert_snapshot!(format!("{name}-{columns}x{rows}"), screen);
            });
        }
    }
}

#[test]
fn each_view() {
    tour(
        &[FAULTS, "--config", LAB],
        &[
            ("packets", "n", "✗ nas-too-large: "),
            ("hops", ENTER, "━ Hop 2: R2"),
            ("findings", "3", "where: "),
            ("capabilities", "4", "3 nodes"),
            ("help", "?", "Narrow down"),
            ("beyond-rld", &format!("{ESC}:16{ENTER}{ENTER}"), "━ Hop 1: R1"),
        ],
    );
}

#[test]
fn a_proposed_stack() {
    tour(
        &[FAULTS, "--config", LAB],
        &[
            ("proposal-packet", &format!(":16{ENTER}"), "✗ rld-exceeded: "),
            ("proposal-finding", "3G", "Proposed stack"),
        ],
    );
}

#[test]
fn the_filter_prompt() {
    tour(
        &[FAULTS],
        &[
            ("completion", "fmna.nas.", "Filter: mna.nas.\n"),
            ("wrong-filter", &format!("scop == HBH{ENTER}"), "did you mean `mna.nas.scope`?"),
        ],
    );
}

#[test]
fn post_stack_headers() {
    tour(&["captures/post-stack.pcapng"], &[("post-stack", &format!("n{ENTER}"), "━ Hop 2")]);
}

#[test]
fn traffic_that_cannot_be_checked() {
    tour(
        &["captures/traffic.pcap"],
        &[
            ("unchecked", ENTER, "━ Stack as captured"),
            ("no-capabilities", "4", "No capabilities found"),
        ],
    );
}

#[test]
fn a_draft_encoding() {
    tour(&["captures/draft-07.pcap"], &[("draft", ":9\r", "Frame 9: ")]);
}
