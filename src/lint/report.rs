//! The result of a run.

use super::Group;

/// The counts of a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The packets that were read.
    pub packets: u64,
    /// Those that hold a NAS.
    pub mna_packets: u64,
    /// The MNA packets that were checked against every limit that applies.
    pub checked: u64,
    /// The other MNA packets, malformed ones included.
    pub unchecked: u64,
    /// The packets that the capture lost.
    pub dropped: u64,
    /// The groups of findings that are errors.
    pub errors: u64,
    /// Those that are warnings.
    pub warnings: u64,
    /// Those that are notes.
    pub notes: u64,
}

/// The result of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The names of the captures.
    pub files: Vec<String>,
    /// The findings: errors first, and within a severity in the order of the captures.
    pub groups: Vec<Group>,
    /// The counts.
    pub summary: Summary,
}
