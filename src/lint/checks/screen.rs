//! Spares the walk for a packet that is within the limits of even the weakest router on its path.
//!
//! Failing this proves nothing: each hop sees less of the stack than was captured.

use super::breach::Scene;
use crate::lint::demand::{Demand, Outcome};
use crate::network::{Limit, Value};
use crate::wire::mpls::Scope;

#[inline]
pub fn is_plainly_fine(&Scene { shape, packet, path }: &Scene<'_>) -> bool {
    let Some(floor) = path.floor.as_ref().filter(|_| !path.has_pushes) else { return false };
    let allows = |limit, need| Demand { limit, nas: 0, need }.outcome(floor) == Outcome::Met;
    let (outline, words) = (
        &packet.outline,
        shape.psmhs.iter().map(|psmh| 1 + usize::from(psmh.length)).sum::<usize>(),
    );
    // No hop removes such a sub-stack before the egress has it.
    let is_sheltered =
        |start: usize| outline.lies_below(start, path.labels.len()) && path.pops_last_label_late();
    let sub_stacks_fit = outline.sub_stacks.iter().zip(&packet.contents).all(|(nas, contents)| {
        allows(Limit::nas_size(nas.scope), Value::Size(nas.end - nas.start))
            && allows(Limit::Opcodes, Value::Opcodes(contents.opcodes))
            && (nas.scope == Scope::Select || is_sheltered(nas.start))
    });
    let psmhs_fit = shape.psmhs.iter().all(|psmh| {
        allows(Limit::MldPsmh, Value::size(psmh.length))
            && allows(Limit::PsOpcodes, Value::Opcodes(psmh.demanded_opcodes()))
            && allows(Limit::RldPsmh, Value::Size(outline.depth + words))
    });
    sub_stacks_fit && psmhs_fit && allows(Limit::Rld, Value::Size(outline.depth))
}
