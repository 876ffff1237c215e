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
    known: HashMap<Question, Option<Remedy>>,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Question {
    shape: Vec<Word>,
    /// The index of the stack in the shape.
    index: usize,
    /// The stack and its post-stack headers, if their data is to be kept.
    octets: Option<Vec<u8>>,
    rule: Rule,
}

impl Advisor {
    /// If another placement would fix this finding of `shape`, makes that its remedy. With the
    /// octets of its `frame`, the remedy keeps the data of the actions.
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
        let state = (analysis.network.revision(), epoch);
        if std::mem::replace(&mut self.state, state) != state || self.known.len() >= MAX_KNOWN {
            self.known.clear();
        }
        let headers = stack.psmhs.iter().map(|psmh| psmh.start + psmh.words()).max();
        let extent = stack.range_of(0..stack.stack.depth() + headers.unwrap_or(0));
        let octets = frame.and_then(|frame| frame.get(extent));
        let question =
            Question { shape: shape.to_vec(), index, octets: octets.map(Vec::from), rule };
        let known = self.known.entry(question).or_insert_with(|| {
            let captured = octets.map(Vec::from).or_else(|| example_of(&stack))?;
            let payload = stack.length.map(|length| length.saturating_sub(captured.len()));
            let site = Site::of(&stack, analysis, epoch, payload);
            let mut remedy = remedy(&mut Placer::new(checker, site), &captured, rule)?;
            // A shape does not say which action of a header has which words.
            if octets.is_none() && stack.psmhs.iter().any(|it| it.opcodes.iter().count() > 1) {
                remedy.help += ", with the post-stack actions as they are now";
            }
            Some(remedy)
        });
        if let Some(Remedy { help, proposal }) = known.clone() {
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
