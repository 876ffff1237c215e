//! Orders the answers of a trace by hop, whether it raised one label's TTL or each label's in turn.

use super::answer::Answer;
use super::exchange::Flow;
use super::reach::{LowerTtls, Reach};
use super::trace::{Probe, Trace};
use crate::network::MAX_HOPS;

/// An egress that answers above this TTL, with nothing sent just below, was pinged, not traced.
const LONGEST_USUAL_TRACE: u8 = 32;

/// The index of the label whose TTL was raised, that TTL, and the answers.
pub(super) type Distance<'a> = (usize, u8, Vec<&'a Answer>);

/// The answers for one hop. There are none if it was silent.
#[derive(Clone, Debug, Default)]
pub(super) struct Step<'a> {
    pub answers: Vec<&'a Answer>,
    /// The index of the label whose TTL was raised to get here.
    pub label: usize,
    /// Whether its routers answered again, because a lower label's TTL ran out there.
    pub starts_segment: bool,
    /// Whether nothing counts the hops between the step before and this one.
    pub is_uncounted: bool,
}

impl<'a> Step<'a> {
    pub fn of(answers: Vec<&'a Answer>) -> Self {
        Self { answers, ..Self::default() }
    }

    pub fn has(&self, answer: &Answer) -> bool {
        self.answers.iter().any(|other| other.address == answer.address)
    }
}

impl Trace {
    /// The egresses that answered a ping, and the other probes.
    pub fn pings_and_probes(&self) -> (Step<'_>, Vec<Distance<'_>>) {
        let (mut pinged, mut probes) = (Vec::new(), Vec::new());
        for (at, Probe { reach, answers, .. }) in self.probes.iter().enumerate() {
            let egresses = answers.iter().filter(|answer| answer.is_egress);
            let Reach::Expires { label, ttl } = *reach else {
                pinged.extend(egresses);
                continue;
            };
            let follows_on =
                at > 0 && self.probes[at - 1].reach == Reach::Expires { label, ttl: ttl - 1 };
            let stands_alone =
                at == 0 && (label > 0 || ttl > 1) || ttl > LONGEST_USUAL_TRACE && !follows_on;
            if stands_alone && answers.iter().all(|answer| answer.is_egress) {
                pinged.extend(egresses);
                continue;
            }
            // A request that could run on to the egress says less than one that could not.
            let is_exact = answers.iter().any(|answer| answer.lower_ttls == LowerTtls::Spent);
            let (ran_on, placed): (Vec<_>, Vec<_>) = answers
                .iter()
                .partition(|it| is_exact && it.is_egress && it.lower_ttls > LowerTtls::Spent);
            pinged.extend(ran_on);
            probes.push((label, ttl, placed));
        }
        (Step::of(pinged), probes)
    }
}

/// The steps of each flow, if the flows part and each was traced from the start.
pub(super) fn by_flow<'a>(probes: &[Distance<'a>], flows: &[Flow]) -> Option<Vec<Vec<Step<'a>>>> {
    let each_distance = || probes.iter().map(|(_, _, answers)| answers);
    let is_traced = |answer: &&Answer| answer.flows.iter().any(|flow| flows.contains(flow));
    // One router may also answer at different distances, for flows that part at a silent one.
    let has_parted = || {
        let answers: Vec<_> = each_distance().flatten().collect();
        let is_apart = |a: &Answer, b: &Answer| a.address == b.address && !a.shares_flow(b);
        each_distance().any(|answers| answers.len() > 1)
            || answers.iter().any(|a| answers.iter().any(|b| is_apart(a, b)))
    };
    if flows.len() < 2 || !each_distance().flatten().all(is_traced) || !has_parted() {
        return None;
    }
    // A flow that lost a reply says nothing that a whole one along the same way does not.
    let covers = |wider: &Flow, flow: &Flow| {
        each_distance().flatten().all(|it| it.flows.contains(wider) || !it.flows.contains(flow))
    };
    let mut distinct: Vec<&Flow> = Vec::new();
    for flow in flows {
        if !distinct.iter().any(|wider| covers(wider, flow)) {
            distinct.retain(|narrower| !covers(flow, narrower));
            distinct.push(flow);
        }
    }
    let steps_of = |flow: &Flow| {
        let own = |&(label, ttl, ref answers): &Distance<'a>| {
            (label, ttl, answers.iter().copied().filter(|it| it.flows.contains(flow)).collect())
        };
        in_a_row(&probes.iter().map(own).collect::<Vec<_>>())
    };
    Some(distinct.into_iter().map(steps_of).collect())
}

/// The steps up to the last that answered.
pub(super) fn in_a_row<'a>(probes: &[Distance<'a>]) -> Vec<Step<'a>> {
    let mut steps = Vec::<Step<'a>>::new();
    // The label whose TTL is being raised, the hop that its TTL `origin` reaches, and the last hop
    // probed.
    let (mut counting, mut base, mut origin, mut probed) = (0, 0, 0, 0);
    let (mut was_repeat, mut is_uncounted) = (false, false);
    for &(label, ttl, ref answers) in probes {
        let is_last_step = !answers.is_empty()
            && steps.last().is_some_and(|last| answers.iter().all(|it| last.has(it)));
        if label != counting && ttl == 1 {
            // Each label leads to a hop, whether or not that was probed or answered.
            let before = probed.max(1) + label - counting - 1;
            // The node that ends one segment may also be the first to answer for the next.
            let repeats = is_last_step && before == steps.len();
            (base, origin) = (before - usize::from(repeats), 0);
        } else if label != counting {
            // TTL 1 is left out where it is known to reach the router that answered last.
            (base, origin) = (steps.len(), 1);
            is_uncounted |= !was_repeat;
        }
        counting = label;
        probed = base + usize::from(ttl - origin);
        let is_stopped = answers.iter().all(|answer| answer.lower_ttls == LowerTtls::Spent);
        was_repeat = is_last_step && (is_stopped || probed == steps.len());
        if was_repeat && probed > steps.len() {
            (base, origin, probed) = (steps.len(), ttl, steps.len());
            steps[probed - 1].starts_segment = true;
        } else if was_repeat {
            steps[probed - 1].starts_segment = true;
            steps[probed - 1].answers.extend(answers);
        } else if !answers.is_empty() && probed < MAX_HOPS - 1 {
            steps.resize(probed - 1, Step::default());
            let is_uncounted = std::mem::take(&mut is_uncounted);
            steps.push(Step { label, is_uncounted, ..Step::of(answers.clone()) });
        }
    }
    steps
}
