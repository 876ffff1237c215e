//! Networks of the routers in `router.rs`, each with the true ways of a path through it.

use proptest::prelude::*;

use crate::router::Operation::{PopAndContinue, Switch};
use crate::router::{IMPLICIT_NULL, Network, Router};

/// The routers of one way, each with the number of labels that it pops.
pub type Way = Vec<(usize, usize)>;

pub const ROOMY: u8 = 30;

/// A network, and the labels and ways of a path through it.
#[derive(Clone, Debug)]
pub struct Case {
    pub network: Network,
    pub labels: Vec<u32>,
    pub ways: Vec<Way>,
}

impl Case {
    /// Routers 1, 2, 3... that pop this many labels each. One that pops and then swaps is `(1, true)`.
    pub fn row(hops: &[(usize, bool)]) -> Self {
        let total = hops.iter().map(|(pops, _)| *pops as u32).sum::<u32>();
        let labels: Vec<_> = (16001..16001 + total).collect();
        let (mut network, mut stack) = (Network::default(), labels.clone());
        for (number, &(pops, swaps)) in (1..).zip(hops) {
            let mut router = Router { rld: Some(ROOMY), ..Router::default() };
            let popped: Vec<_> = stack.drain(..pops).collect();
            router.labels.extend(popped.iter().map(|&label| (label, PopAndContinue)));
            if number < hops.len() {
                let (incoming, outgoing) = match popped.last() {
                    Some(&last) if !swaps || stack.is_empty() => (last, IMPLICIT_NULL),
                    _ => (stack[0], stack[0] + 1000),
                };
                if outgoing != IMPLICIT_NULL {
                    stack[0] = outgoing;
                }
                router.labels.insert(incoming, Switch(vec![(number + 1, outgoing)]));
            }
            network.0.insert(number, router);
        }
        let way = (1..).zip(hops.iter().map(|(pops, _)| *pops)).collect();
        Self { network, labels, ways: vec![way] }
    }

    pub fn popping(pops: &[usize]) -> Self {
        Self::row(&pops.iter().map(|&pops| (pops, false)).collect::<Vec<_>>())
    }

    /// Router 1 forks to 2 and 3, of which 3 has the longer way to 5, and pops later. Router 5 forks
    /// again, and 8 is the egress.
    pub fn forks() -> Self {
        let tables = [
            (1, 16005, vec![(2, 16005), (3, 17005)]),
            (2, 16005, vec![(5, IMPLICIT_NULL)]),
            (3, 17005, vec![(4, 16005)]),
            (4, 16005, vec![(5, IMPLICIT_NULL)]),
            (5, 16008, vec![(6, 16008), (7, 16008)]),
            (6, 16008, vec![(8, IMPLICIT_NULL)]),
            (7, 16008, vec![(8, IMPLICIT_NULL)]),
        ];
        let roomy = Router { rld: Some(ROOMY), ..Router::default() };
        let mut network = Network((1..=8).map(|number| (number, roomy.clone())).collect());
        for (number, label, next_hops) in tables {
            network.0.get_mut(&number).unwrap().labels.insert(label, Switch(next_hops));
        }
        let (first, second) = ([vec![(2, 1)], vec![(3, 0), (4, 1)]], [6, 7]);
        let way =
            |middle: &Way, last| [&[(1, 0)], &middle[..], &[(5, 0), (last, 1), (8, 0)]].concat();
        let ways = first.iter().flat_map(|middle| second.map(|last| way(middle, last))).collect();
        Self { network, labels: vec![16005, 16008], ways }
    }

    pub fn with(mut self, number: usize, change: impl FnOnce(&mut Router)) -> Self {
        change(self.network.0.get_mut(&number).unwrap());
        self
    }

    pub fn under_both_models(self) -> [Self; 2] {
        let mut short_pipe = self.clone();
        short_pipe.network.0.values_mut().for_each(|router| router.is_short_pipe = true);
        [self, short_pipe]
    }
}

/// Rows of routers with any pops and any mix of TTL models. Some lack MNA unless `are_capable`.
pub fn rows(are_capable: bool) -> impl Strategy<Value = Case> {
    prop::collection::vec((0..3_usize, any::<[bool; 3]>()), 1..7).prop_map(move |mut hops| {
        // The last label goes at the egress or the hop before.
        let last = hops.len() - 1;
        if hops[last.saturating_sub(1)].0 + hops[last].0 == 0 {
            hops[last].0 = 1;
        }
        let mut case = Case::row(&Vec::from_iter(hops.iter().map(|(pops, it)| (*pops, it[0]))));
        for (router, (_, [_, is_short_pipe, has_mna])) in case.network.0.values_mut().zip(hops) {
            router.is_short_pipe = is_short_pipe;
            router.rld = (has_mna || are_capable).then_some(ROOMY);
        }
        case
    })
}
