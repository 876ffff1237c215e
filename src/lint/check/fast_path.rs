//! Spares the walk for a packet that is within the limits of even the weakest router on its path.
//!
//! Failing this proves nothing: each hop sees less of the stack than was captured.

use crate::lint::packet::HopWork;
use crate::lint::rules::limit::Outcome;
use crate::lint::rules::violation::StackOnPath;
use crate::network::Duty;
use crate::wire::mpls::Scope;

#[inline]
pub fn passes(
    &StackOnPath { shape, packet, path }: &StackOnPath<'_>,
    duties: &mut Vec<Duty>,
) -> bool {
    let Some(floor) = path.floor.as_ref().filter(|_| !path.has_pushes) else { return false };
    let outline = &packet.outline;
    let reaches_egress =
        |start: usize| outline.lies_below(start, path.labels.len()) && path.pops_last_label_late();
    let mut passes = outline
        .sub_stacks
        .iter()
        .all(|nas| nas.scope == Scope::Select || reaches_egress(nas.start));
    HopWork::utmost(shape, packet, duties)
        .needs(|need| passes &= need.outcome(floor) == Outcome::Met);
    passes
}
