//! Finds where HBH copies and entropy pairs have to go. Remedies and [`crate::plan`] share this.
//!
//! A `wish` is a stack taken apart. One walk of its routes gives the `demands`, the `search` finds
//! the best placement under those, and the checker judges it like any other stack.

mod advisor;
mod demands;
mod placer;
mod remedy;
mod roles;
mod search;
mod shorten;
mod usage;
mod wish;

use std::ops::Range;

pub(super) use advisor::{Advisor, advise_groups};
use placer::{Placer, Problem, Site, best};
pub(crate) use roles::{Fitness, OneSegment, Role};
pub use shorten::Cut;
pub(crate) use shorten::in_words as cuts_in_words;
pub use usage::Usage;
use wish::Wish;
pub(crate) use wish::parse as parse_stack;

use super::shape::{self, ShapeOptions};
use super::{Analysis, Judge};
use crate::capture::Frame;

/// The best that placing can do for a stack. Stacks are octets, with their post-stack headers.
#[derive(Clone, Debug)]
pub(crate) struct Placed {
    /// The shortest stack that meets the known limits, or else the nearest.
    pub stack: Vec<u8>,
    pub usage: Vec<Usage>,
    /// Whether the routers and the end of every way are known.
    pub is_routed: bool,
    /// Whether the search has dropped placements unseen.
    pub is_cut: bool,
    /// If it breaks a limit, the cuts with which it would not, and that stack.
    pub shortened: Option<(Vec<Cut>, Vec<u8>)>,
}

impl Judge {
    /// Places the parts of the stack that fills `range` of `frame` with its post-stack headers. One
    /// that cannot be taken apart stays as it is.
    pub(crate) fn place(
        &mut self,
        analysis: &Analysis,
        frame: &Frame<'_>,
        range: Range<usize>,
        places_entropy: bool,
    ) -> Option<Placed> {
        self.shaper.options = ShapeOptions { keeps_plain_stacks: true, ..analysis.shape_options() };
        self.shaper.read(analysis.decoder(), frame);
        let shape = shape::stacks(self.shaper.shape().words)
            .find(|shape| shape.range_of(0..0).start == range.start)?;
        let end = (frame.length as usize).saturating_sub(frame.fcs_length.into());
        let epoch = analysis.network.epoch_at(analysis.position_of(frame));
        let site = Site::of(&shape, analysis, epoch, Some(end.saturating_sub(range.end)));
        let (mut placer, written) = (Placer::new(&mut self.checker, site), &frame.data[range]);
        let wish = Wish::read(written, site.encoding, places_entropy);
        let problems = wish.map_or_else(Vec::new, |wish| placer.problems(wish));
        let mut is_cut = false;
        let nearest = best(&problems, |search| {
            let found = search.nearest();
            is_cut |= search.is_cut;
            found
        });
        let stack = nearest.unwrap_or_else(|| written.to_vec());
        let walked = (!problems.is_empty()).then(|| {
            placer.with_routes(&stack, |routed| {
                let routes = routed.resolved.main_routes();
                let is_routed = !routes.is_empty() && routes.iter().all(|it| it.open.is_none());
                (usage::of(routed, places_entropy), is_routed)
            })
        });
        let (usage, is_routed) = walked.flatten().unwrap_or_default();
        let shortened = problems.into_iter().next().filter(|_| usage.iter().any(Usage::is_broken));
        let shortened = shortened.and_then(|Problem { wish, demands }| {
            let (wish, cuts) = shorten::shorten(&wish, &demands)?;
            Some((cuts, best(&[Problem { wish, demands }], |search| search.fitting())?))
        });
        Some(Placed { stack, usage, is_routed, is_cut, shortened })
    }
}
