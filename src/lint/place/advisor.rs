//! Gives findings their remedies. Each is worked out once, and only for a finding that is shown.

use hashbrown::HashMap;

use super::placer::{Placer, Site};
use super::remedy::{ABOUT_PLACEMENT, Remedy, example_of, remedy};
use crate::lint::check::Checker;
use crate::lint::findings::Groups;
use crate::lint::shape::{self, Word};
use crate::lint::{Analysis, Finding, Rule};
use crate::network::Epoch;

/// The most remedies that are kept. Past it they are forgotten, which costs only time.
const MAX_KNOWN: usize = 8192;
/// Fewer remedies than this are not worth a thread.
const LEAST_SHARE: usize = 64;

#[derive(Debug, Default)]
pub struct Advisor {
    /// The revision of the network and the epoch that `known` holds for.
    state: (u64, Epoch),
    /// By shape, the index of the stack in it, and rule.
    known: HashMap<(Vec<Word>, usize, Rule), Option<Remedy>>,
}

impl Advisor {
    /// If another placement would fix this finding of `shape`, makes that its remedy. With the
    /// octets of its `frame`, the remedy keeps the data of the actions, and is not cached.
    pub fn advise(
        &mut self,
        checker: &mut Checker,
        analysis: &Analysis,
        shape: &[Word],
        epoch: Epoch,
        frame: Option<&[u8]>,
        finding: &mut Finding,
    ) {
        let rule = finding.rule;
        let Some(range) = finding.range.as_ref().filter(|_| ABOUT_PLACEMENT.contains(&rule)) else {
            return;
        };
        let mut stacks = shape::stacks(shape).enumerate();
        let Some((index, stack)) =
            stacks.find(|(_, it)| it.range_of(0..it.stack.depth()).contains(&range.start))
        else {
            return;
        };
        let mut find = |captured: &[u8]| {
            let payload = stack.length.map(|length| length.saturating_sub(captured.len()));
            let site = Site::of(&stack, analysis, epoch, payload);
            remedy(&mut Placer::new(checker, site), captured, rule)
        };
        let found = if let Some(frame) = frame {
            let headers = stack.psmhs.iter().map(|psmh| psmh.start + psmh.words()).max();
            frame.get(stack.range_of(0..stack.stack.depth() + headers.unwrap_or(0))).and_then(find)
        } else {
            let state = (analysis.network.revision(), epoch);
            if std::mem::replace(&mut self.state, state) != state || self.known.len() >= MAX_KNOWN {
                self.known.clear();
            }
            let known = self.known.entry((shape.to_vec(), index, rule)).or_insert_with(|| {
                let mut remedy = find(&example_of(&stack)?)?;
                // A shape does not say which action of a header has which words.
                if stack.psmhs.iter().any(|psmh| psmh.opcodes.iter().nth(1).is_some()) {
                    remedy.help += ", with the post-stack actions as they are now";
                }
                Some(remedy)
            });
            known.clone()
        };
        if let Some(Remedy { help, proposal }) = found {
            finding.help = help;
            finding.proposal = Some(proposal);
        }
    }
}

/// Advises the finding that each group shows. Each checker may get a thread.
pub fn advise_groups(groups: &mut Groups, analysis: &Analysis, mut checkers: Vec<Checker>) {
    let mut firsts: Vec<_> =
        groups.firsts().filter(|first| ABOUT_PLACEMENT.contains(&first.finding.rule)).collect();
    // Those of one shape share their remedies, and those of one path their routes.
    firsts.sort_unstable_by(|a, b| (a.epoch, &a.finding.path).cmp(&(b.epoch, &b.finding.path)));
    let share = firsts.len().div_ceil(checkers.len().max(1)).max(LEAST_SHARE);
    let mut jobs = firsts.chunks_mut(share).zip(&mut checkers).map(|(firsts, checker)| {
        move || {
            let mut advisor = Advisor::default();
            for first in firsts {
                let (shape, epoch) = (&first.shape, first.epoch);
                advisor.advise(checker, analysis, shape, epoch, None, &mut first.finding);
            }
        }
    });
    std::thread::scope(|scope| {
        let own = jobs.next();
        jobs.for_each(|job| _ = scope.spawn(job));
        own.into_iter().for_each(|job| job());
    });
}
