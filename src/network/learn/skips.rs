//! Finds where a trace may have passed routers unseen.
//!
//! Raising a TTL by one reaches the next router only if that TTL still counts there. After a pop
//! under the short-pipe model it does not (RFC 3443; RFC 8287, section 7.5).

use super::answer::Answer;
use super::depths::Depths;
use super::reach::LowerTtls;
use super::steps::Step;

/// For each step, whether routers may lie before it. The last is the egress if `is_whole`.
pub(super) fn find(steps: &[Step<'_>], labels: usize, is_whole: bool) -> Vec<bool> {
    let hops: Vec<_> = steps.iter().map(|step| Some(&step.answers[..])).collect();
    let row = Row { steps, labels, is_whole, depths: Depths::new(&hops, labels) };
    let is_skipped = |(at, step): (usize, &Step<'_>)| match at.checked_sub(1) {
        Some(before) if !steps[before].answers.is_empty() => {
            step.answers.iter().any(|answer| row.may_skip(before, answer))
        }
        Some(_) | None => step.is_uncounted,
    };
    steps.iter().enumerate().map(is_skipped).collect()
}

struct Row<'a> {
    steps: &'a [Step<'a>],
    labels: usize,
    is_whole: bool,
    depths: Depths<'a>,
}

impl Row<'_> {
    /// Whether routers may lie between the step `before` and the one that gave `answer`.
    fn may_skip(&self, before: usize, answer: &Answer) -> bool {
        let (previous, step) = (&self.steps[before], &self.steps[before + 1]);
        let has_lost_labels = |from: &&Answer| {
            answer.received.is_some_and(|received| {
                Some(received) < from.remaining_towards(&[answer]).exactly()
            })
        };
        if answer.is_verified == Some(false) || previous.answers.iter().all(has_lost_labels) {
            return true;
        }
        // If such a request stopped at a router that is named as the next, its TTL counts.
        let mut alike = step.answers.iter().filter(|other| other.lower_ttls == answer.lower_ttls);
        if alike.any(|to| previous.answers.iter().any(|from| from.names(to))) {
            return false;
        }
        // Any other router answers only when a TTL runs out.
        let is_egress = self.is_whole && before + 2 == self.steps.len();
        let may_have_run_on = is_egress && answer.has_expired != Some(true);
        // Under the uniform model, the large TTL of a label above replaces the one that should count.
        let may_be_replaced = step.label > 0 && previous.label == 0 && !previous.starts_segment;
        if step.is_uncounted || may_have_run_on && may_be_replaced {
            return true;
        }
        self.may_expose_label(before)
            && match answer.lower_ttls {
                LowerTtls::NoLabels | LowerTtls::Spent => false,
                LowerTtls::Other => may_have_run_on,
                // Any router of a lower label may answer, so only signs to the contrary count.
                LowerTtls::Same => {
                    let mut links = previous.answers.iter().flat_map(|from| &from.downstream);
                    links.any(|link| link.names_router())
                        || answer.has_expired == Some(false)
                        || may_have_run_on && self.saw_no_lower_label(before)
                }
            }
    }

    /// Whether a hop may pop a label and forward on, or expose, a lower one.
    fn may_expose_label(&self, at: usize) -> bool {
        let arriving = if at == 0 { self.labels } else { *self.depths.arriving(at).end() };
        let leaving = self.depths.arriving(at + 1);
        arriving > 1 && *leaving.end() > 0 && *leaving.start() < arriving
    }

    /// Whether the hops up to `last`, which is the one before the egress, may all be those of the
    /// first label.
    fn saw_no_lower_label(&self, last: usize) -> bool {
        match self.depths.switched_at(last).filter(|_| self.depths.are_subcodes_exact) {
            Some(depth) => *depth.end() == self.labels,
            None => self.steps.len() < self.labels,
        }
    }
}
