//! The checks, one family of rules in each file.

pub(super) mod breach;
pub(super) mod capability;
pub(super) mod capture;
pub(super) mod encoding;
pub(super) mod screen;
pub(super) mod signalling;
pub(super) mod unchecked;
