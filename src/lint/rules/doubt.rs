//! The words for what the evidence leaves open, and for how to settle it.

use super::hop::Visit;
use crate::network::{Doubt, Resolved};
use crate::text::counted;

/// How many routers a message names.
const NAMED_ROUTERS: usize = 3;

/// What a finding rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assumption {
    /// That the packet comes this way.
    Route(Doubt),
    /// The same, but on every other way the rule is broken too.
    Inevitable(Doubt),
    /// That it uses one of several links with different limits.
    Link,
    /// That the router allows no more than the default.
    Default,
    PsmhOrder,
}

impl Assumption {
    pub fn is_inevitable(self) -> bool {
        matches!(self, Self::Inevitable(_))
    }

    pub fn words(self, visit: &Visit<'_>, who: &str) -> String {
        match self {
            Self::Route(doubt) => {
                format!("{}; to be sure, {}", assumed(doubt, visit, who), remedy(doubt))
            }
            Self::Inevitable(doubt) => format!(
                "{}; otherwise this rule is broken too, at another place",
                assumed(doubt, visit, who)
            ),
            Self::Link => format!(
                "the packet uses a link of {who} with this limit; its other links allow more"
            ),
            Self::Default => format!(
                "{who} allows no more than [default]; to be sure, probe the path or configure its routers"
            ),
            Self::PsmhOrder => {
                "post-stack headers follow one another in the order of their sub-stacks".to_owned()
            }
        }
    }
}

fn assumed(doubt: Doubt, visit: &Visit<'_>, who: &str) -> String {
    match doubt {
        Doubt::Pops => {
            let popped = counted(visit.stop.popped.unwrap_or(0), "label", "labels");
            format!("{who} receives the packet with {popped} popped and pops {}", visit.step.pops)
        }
        Doubt::NextHop => {
            "the packet takes the path that was traced through another next hop".to_owned()
        }
        Doubt::LabelsLeft => "the labels that are left lead no further".to_owned(),
        Doubt::ServiceLabel => "the last label is a service label".to_owned(),
        Doubt::Path
        | Doubt::Receiver
        | Doubt::MissingRecords
        | Doubt::NotComputed
        | Doubt::NoWay
        | Doubt::UnlistedHops
        | Doubt::SilentHop
        | Doubt::UntracedBranches
        | Doubt::Pushes => format!(
            "the packet reaches {who} like this, though {}",
            missing(doubt, &visit.stack.resolved)
        ),
    }
}

/// What is not known.
pub fn missing(doubt: Doubt, resolved: &Resolved<'_>) -> String {
    let text = match doubt {
        Doubt::Path => {
            "no path is known, and [default] does not cover every router that it may cross"
        }
        Doubt::NextHop => "the path was traced only through another next hop",
        Doubt::Receiver => "the router that receives it is unknown",
        Doubt::MissingRecords => return missing_records(resolved),
        Doubt::NotComputed => {
            "its route crosses areas or levels, or follows a flexible algorithm or another topology"
        }
        Doubt::NoWay => "no known links lead to the end of a segment",
        Doubt::UnlistedHops => "not all transit hops are known",
        Doubt::SilentHop => "a hop is unknown",
        Doubt::UntracedBranches => "a hop has next hops that were not traced",
        Doubt::Pushes => "a hop pushes labels",
        Doubt::LabelsLeft => "labels are left that may lead further, so the egress is unknown",
        Doubt::ServiceLabel => "its last label may lead further",
        Doubt::Pops => "it is unknown how many labels each hop pops",
    };
    text.to_owned()
}

fn missing_records(resolved: &Resolved<'_>) -> String {
    let names: Vec<_> = resolved.partial_routers().take(NAMED_ROUTERS).collect();
    let whose = match resolved.partial_routers().len() - names.len() {
        _ if names.is_empty() => return "a LAN's record or a link's metric is missing".to_owned(),
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    };
    format!("IGP records of {whose} are missing")
}

/// What would settle a doubt.
pub fn remedy(doubt: Doubt) -> &'static str {
    match doubt {
        Doubt::Path
        | Doubt::UnlistedHops
        | Doubt::SilentHop
        | Doubt::NotComputed
        | Doubt::Pushes => {
            "capture an LSP traceroute with the MNA query, or describe the path in mnascope.toml"
        }
        Doubt::NextHop => "trace the path through this packet's next hop",
        Doubt::Receiver => "name the receiving router with --at, or capture its hellos",
        Doubt::MissingRecords | Doubt::NoWay => {
            "capture the whole link-state database, or give the links and their metrics in mnascope.toml"
        }
        Doubt::UntracedBranches => {
            "trace every branch, as `mnascope probe --trace --multipath` does"
        }
        Doubt::LabelsLeft | Doubt::ServiceLabel => {
            "list service labels in `service_labels`, or trace the whole stack"
        }
        Doubt::Pops => "trace the path with downstream mappings, or set `pops` on it",
    }
}
