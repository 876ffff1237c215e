//! A dissector and linter for MPLS Network Actions (MNA, RFC 9994).

pub mod capture;
