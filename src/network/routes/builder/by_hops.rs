//! The moves along a configured or traced path.

use super::{Builder, Guide, Target, TooComplex};
use crate::network::routes::listed::ListedPath;
use crate::network::routes::route::Likelihood::{self, Likely, Possible};
use crate::network::routes::route::{Doubt, Place, Route};
use crate::network::routes::segments::LabelReader;
use crate::network::{HopDeclaration, PathOrigin};

impl<'a> Builder<'a> {
    /// The route along a listed path, and on from its end. `doubt` says why it may not hold at all.
    pub fn along(
        reader: LabelReader<'a>,
        path: &'a ListedPath,
        doubt: Option<Doubt>,
    ) -> Result<Route, TooComplex> {
        let declaration = &path.declaration;
        let mut builder = Self::new(reader, declaration.origin, Some(path));
        builder.most_popped = declaration.labels.len();
        builder.route.open = declaration
            .has_pushes
            .then_some(Doubt::Pushes)
            .or(declaration.has_more_branches.then_some(Doubt::UntracedBranches));
        let listed = path
            .routers
            .iter()
            .enumerate()
            .flat_map(|(hop, routers)| routers.iter().map(move |&router| (hop, router)));
        builder.route.waypoints.extend(listed);
        builder.enter_hop(path, 0, 0, (doubt.unwrap_or(Doubt::Pops), Likely));
        if let Some(doubt) = doubt {
            builder.choose(&[Target::beyond(0, doubt)], doubt, Possible);
        }
        builder.finish()
    }

    /// Adds a choice for each number of labels that a listed hop may pop.
    pub(super) fn leave_hop(&mut self, path: &ListedPath, hop: usize, arrived: usize) {
        let (labels, hops) = (path.declaration.labels.len(), &path.declaration.hops);
        let is_gap = hops[hop] == HopDeclaration::Gap;
        let next = &path.pops[hop + 1].before;
        // A gap is passed router by router, so that each stack in it is met.
        let own = if is_gap { 0..=labels } else { path.pops[hop].own.clone() };
        let (least, most) =
            ((arrived + own.start()).max(*next.start()), (arrived + own.end()).min(*next.end()));
        // Each label is popped as late as it can be, with one for each hop that is left.
        let hops_left = hops.len() - hop - 1;
        let usual = match hops[hop + 1..].contains(&HopDeclaration::Gap) {
            _ if is_gap => labels.saturating_sub(hops_left),
            false if labels - arrived > hops_left => arrived + 1,
            _ => arrived,
        };
        for popped in least..=most {
            let likelihood = if popped == usual.max(least).min(most) { Likely } else { Possible };
            self.enter_hop(path, hop + 1, popped, (Doubt::Pops, likelihood));
        }
        if is_gap && arrived < most && arrived + 1 < labels {
            let guide = Guide::Listed { hop: hop as u16, member: 0 };
            self.choose(
                &[Target::new(Place::Gap(Doubt::UnlistedHops), arrived + 1, guide)],
                Doubt::Pops,
                Possible,
            );
        }
    }

    /// Adds the choice that leads to a listed hop. A gap may also be empty.
    fn enter_hop(
        &mut self,
        path: &ListedPath,
        hop: usize,
        popped: usize,
        (doubt, likelihood): (Doubt, Likelihood),
    ) {
        let declaration = &path.declaration;
        let target = |place, member: usize| {
            Target::new(place, popped, Guide::Listed { hop: hop as u16, member: member as u16 })
        };
        match declaration.hops[hop] {
            HopDeclaration::Nodes(_) => {
                let members = path.routers[hop].iter().enumerate();
                let targets: Vec<_> = members
                    .map(|(member, &router)| target(Place::Router(router as u32), member))
                    .collect();
                self.choose(&targets, doubt, likelihood);
            }
            HopDeclaration::Unknown => {
                let missing = if declaration.origin == PathOrigin::Default {
                    Doubt::Path
                } else {
                    Doubt::SilentHop
                };
                self.choose(&[target(Place::Unknown(missing), 0)], doubt, likelihood);
            }
            HopDeclaration::Gap => {
                let may_be_empty =
                    path.pops[hop].own.contains(&0) && path.pops[hop + 1].before.contains(&popped);
                let has_label = popped < declaration.labels.len().max(1);
                if has_label || !may_be_empty {
                    self.choose(&[target(Place::Gap(Doubt::UnlistedHops), 0)], doubt, likelihood);
                }
                if may_be_empty {
                    self.enter_hop(
                        path,
                        hop + 1,
                        popped,
                        (doubt, if has_label { Possible } else { likelihood }),
                    );
                }
            }
        }
    }
}
