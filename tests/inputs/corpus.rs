//! The corpus's examples of inputs that were misread.

use crate::support::faults::assert_rows_hold;

#[test]
#[ignore = "needs the corpus"]
fn every_row_holds() {
    assert_rows_hold("inputs");
}
