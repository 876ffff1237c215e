//! Finds the stack that would fix a finding.

use std::collections::BTreeMap;

use super::placer::{Placer, Problem, best};
use super::shorten::{self, shorten};
use super::wish::{self, Wish};
use crate::lint::findings::Proposal;
use crate::lint::shape::StackShape;
use crate::lint::{Rule, Severity};
use crate::wire::mpls::notation::{PartSpec, StackSpec};
use crate::wire::mpls::{Encoding, Opcode, Part};

/// The rules that may be broken only because of where things lie.
pub const ABOUT_PLACEMENT: [Rule; 8] = [
    Rule::I2eOrder,
    Rule::RldExceeded,
    Rule::RldPsmhExceeded,
    Rule::MnaUnsupported,
    Rule::NasRemovedEarly,
    Rule::MsdExceeded,
    Rule::EntropyUnreadable,
    Rule::MtuExceeded,
];

#[derive(Clone, Debug)]
pub struct Remedy {
    pub help: String,
    pub proposal: Proposal,
}

/// The stack nearest to `captured` that does not break `rule`, nor any rule that `captured` keeps.
pub fn remedy(placer: &mut Placer<'_>, captured: &[u8], rule: Rule) -> Option<Remedy> {
    let encoding = placer.site.encoding;
    let proposed = |lead: &str, octets: Vec<u8>| {
        let stack = wish::text(&octets, encoding);
        let help = format!("{lead} `{stack}`");
        let octets = [captured.to_vec(), octets];
        Remedy { help, proposal: Proposal { stack, octets, encoding } }
    };
    let before = placer.faults(captured)?;
    let is_old = |other: Rule| before.iter().any(|&(broken, _)| broken == other);
    // An encoding error hides the other faults, so those are not new.
    let is_harmless = |fault @ &(other, severity): &(Rule, Severity)| {
        other != rule
            && (before.contains(fault)
                || before.contains(&(other, Severity::Error))
                || severity == Severity::Note
                || other == Rule::Unchecked
                || rule == Rule::I2eOrder)
    };
    let cure = |placer: &mut Placer<'_>, problems: &[Problem]| {
        let stack = best(problems, |search| match rule {
            Rule::I2eOrder => search.nearest(),
            _ => search.fitting(),
        })?;
        placer.faults(&stack)?.iter().all(is_harmless).then_some(stack)
    };

    let has_entropy =
        wish::parse(captured, encoding).0.parts().any(|part| matches!(part, Part::Entropy(..)));
    let mut narrowed = Vec::new();
    for moves_entropy in [false, true].into_iter().take(1 + usize::from(has_entropy)) {
        let mut problems = placer.problems(Wish::read(captured, encoding, moves_entropy)?);
        if let Some(stack) = cure(placer, &problems) {
            return Some(proposed("send", stack));
        }
        for Problem { demands, .. } in &mut problems {
            demands.keep(|other| other == rule || !is_old(other));
        }
        narrowed.push(problems);
    }
    // No placement cures all, so one will do that cures this and breaks no other rule.
    if let Some(stack) = narrowed.iter().find_map(|problems| cure(placer, problems)) {
        return Some(proposed("send", stack));
    }
    if rule != Rule::RldExceeded {
        return None;
    }
    let Problem { wish, demands } = narrowed.pop()?.into_iter().next()?;
    let (wish, cuts) = shorten(&wish, &demands)?;
    let stack = cure(placer, &[Problem { wish, demands }])?;
    Some(proposed(&format!("{}, and send", shorten::in_words(&cuts)), stack))
}

/// A stack that has this shape. Its only data are the offsets of its post-stack headers.
pub fn example_of(shape: &StackShape<'_>) -> Option<Vec<u8>> {
    if shape.stack.short_nasl().is_some() || !shape.faults.is_empty() || shape.is_post_stack_cut() {
        return None;
    }
    let encoding = shape.stack.encoding();
    let mut spec = StackSpec::parse(&shape.text(usize::MAX), encoding, &BTreeMap::new()).ok()?;
    for (header, psmh) in spec.headers.iter_mut().zip(&shape.psmhs) {
        header.at = u16::try_from(psmh.start).ok();
    }
    let mut start = 0;
    for part in &mut spec.parts {
        if let PartSpec::Nas(nas) = part
            && let Some(psmh) = shape.psmh_of(nas.scope, start).map(|at| shape.psmhs[at])
            && nas.announces_psmh
            && encoding != Encoding::Draft01
        {
            for action in &mut nas.actions {
                match action.opcode {
                    Opcode::PSMH_START => action.data = psmh.start as u32,
                    Opcode::PSMH_END => action.data = (psmh.start + psmh.words()) as u32,
                    _ => {}
                }
            }
        }
        start += part.depth();
    }
    spec.encode().ok()
}
