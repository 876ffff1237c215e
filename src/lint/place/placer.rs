//! Places the parts of stacks at one capture point, and lets the checker judge each result.

use super::demands::Demands;
use super::search::{Search, Solution};
use super::wish::{Choice, Wish};
use crate::capture::{Frame, LinkType};
use crate::lint::check::Checker;
use crate::lint::findings::{Context, LazyFinding, Reporter};
use crate::lint::rules::hop::RoutedStack;
use crate::lint::rules::malformed::Soundness;
use crate::lint::shape::{self, ShapeOptions, Shaper, StackShape};
use crate::lint::{Analysis, Rule, Severity};
use crate::network::{CapturePoint, Epoch, Network};
use crate::wire::Decoder;
use crate::wire::mpls::Encoding;

/// Where and when a stack is sent, and over what.
#[derive(Clone, Copy)]
pub struct Site<'a> {
    pub network: &'a Network,
    pub epoch: Epoch,
    pub context: Context<'a>,
    pub point: CapturePoint,
    pub encoding: Encoding,
    /// The octets after the stack and its headers, if they are known.
    pub payload: Option<usize>,
}

impl<'a> Site<'a> {
    pub fn of(
        shape: &StackShape<'_>,
        analysis: &'a Analysis,
        epoch: Epoch,
        payload: Option<usize>,
    ) -> Self {
        Self {
            network: &analysis.network,
            epoch,
            context: analysis.context(analysis.file()),
            point: shape.point,
            encoding: shape.stack.encoding(),
            payload,
        }
    }
}

/// A wish with some of its placements, and what the routes demand of those.
pub struct Problem {
    pub wish: Wish,
    pub demands: Demands,
}

/// A stack here is its entries and post-stack headers, as octets.
pub struct Placer<'a> {
    checker: &'a mut Checker,
    shaper: Shaper,
    pub site: Site<'a>,
}

impl<'a> Placer<'a> {
    pub fn new(checker: &'a mut Checker, site: Site<'a>) -> Self {
        let options =
            ShapeOptions { mtu_floor: u16::MAX, keeps_plain_stacks: true, follows_flows: false };
        Self { checker, shaper: Shaper::with(options), site }
    }

    fn with_shape<T>(
        &mut self,
        stack: &[u8],
        read: impl FnOnce(&mut Checker, &StackShape<'_>, Site<'_>) -> Option<T>,
    ) -> Option<T> {
        let decoder = Decoder { encoding: self.site.encoding, ..Decoder::default() };
        self.shaper.read(&decoder, &Frame::new(1, LinkType::MPLS, stack));
        let mut shape = shape::stacks(self.shaper.shape().words).next()?;
        shape.point = self.site.point;
        let payload = self.site.payload.filter(|_| shape.stack.holds_nas());
        shape.length = payload.map(|payload| stack.len() + payload);
        read(self.checker, &shape, self.site)
    }

    /// Hands a stack whose structure is sound to `read`, with its routes.
    pub fn with_routes<T>(
        &mut self,
        stack: &[u8],
        read: impl FnOnce(&RoutedStack<'_>) -> T,
    ) -> Option<T> {
        self.with_shape(stack, |checker, shape, site| {
            let routed = checker.routes.route(shape, Soundness::Sound, site.network, site.epoch);
            // A placement may grow past an MTU that this one is far from.
            Some(read(&RoutedStack { length: shape.length, ..routed.ok()? }))
        })
    }

    /// The rules that the checker reports for a stack.
    pub fn faults(&mut self, stack: &[u8]) -> Option<Vec<(Rule, Severity)>> {
        self.with_shape(stack, |checker, shape, site| {
            let mut faults = Vec::new();
            let mut add = |finding: &LazyFinding<'_>| faults.push((finding.rule, finding.severity));
            checker.stack(
                shape,
                site.network,
                site.epoch,
                &mut Reporter::new(site.context, &mut add),
            );
            Some(faults)
        })
    }

    /// Problems that cover all the placements of a wish. One does, unless a copy above a Select
    /// sub-stack would put the HBH header first, which spares the hops the other header.
    pub fn problems(&mut self, wish: Wish) -> Vec<Problem> {
        let mut wishes = Vec::new();
        for slot in wish.slot_of_rival_header().into_iter().flat_map(|last| 0..=last) {
            if let Some(first) = wish.slots[slot].copy_places.clone().next() {
                let mut with_copy = wish.clone();
                with_copy.slots[slot].needs_copy = true;
                with_copy.slots[slot].copy_places = first..first + 1;
                wishes.push(with_copy);
            }
        }
        wishes.insert(0, wish);
        wishes.into_iter().filter_map(|wish| self.problem(wish)).collect()
    }

    fn problem(&mut self, wish: Wish) -> Option<Problem> {
        let (lowest, levels) = (wish.lowest(), &self.site.context.settings.levels);
        let order = wish.order(&lowest);
        let demands = self.with_routes(&wish.encode(&lowest), |stack| {
            // An indicator that ended the stack takes whatever is put under it for its value.
            let sizes = stack.shape.stack.parts().map(|part| part.entries().len());
            let is_intact = sizes.eq(order.iter().map(|&piece| wish.pieces[piece].words.len()));
            is_intact.then(|| Demands::of(stack, &wish, &order, levels))
        })??;
        Some(Problem { wish, demands })
    }
}

/// The best stack that `solve` finds for any of the problems.
pub fn best(
    problems: &[Problem],
    mut solve: impl FnMut(&mut Search<'_>) -> Option<Solution>,
) -> Option<Vec<u8>> {
    let mut best: Option<(_, &Wish, Vec<Choice>)> = None;
    for Problem { wish, demands } in problems {
        let mut search = Search::new(wish, demands);
        let is_better =
            |found: &Solution| best.as_ref().is_none_or(|(rank, ..)| found.rank < *rank);
        if let Some(found) = solve(&mut search).filter(is_better) {
            best = Some((found.rank, wish, search.tidied(found).choices));
        }
    }
    best.map(|(_, wish, choices)| wish.encode(&choices))
}
