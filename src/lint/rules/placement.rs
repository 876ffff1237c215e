//! Rules about sub-stacks that do not reach the routers that they are for.

use super::limit::Words;
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::Level;
use crate::network::SubStack;
use crate::wire::mpls::Scope;

pub(super) const NAS_REMOVED_EARLY: Definition = Definition {
    id: "nas-removed-early",
    group: Group::Capabilities,
    level: Level::Warn,
    summary: "A transit router removes a sub-stack that later routers need.",
    detail: "A router removes every sub-stack that its pops expose. Only the hop before the egress keeps the I2E sub-stack and the last HBH copy.",
    remedy: "put the sub-stack, or a copy of it, below the path's last label",
    reference: "RFC 9994, sections 7 and 9.3",
    example: Example {
        note: "",
        config: "paths = [{ labels = [100, 200, 300], hops = [\"192.0.2.1\", \"192.0.2.2\", \"192.0.2.3\"] }]",
        packets: &[Sample::Stack("100 HBH(115) 200 300")],
    },
};

pub(super) fn removed_early(nas: SubStack, who: &str) -> Words {
    let message = if nas.scope == Scope::Hbh {
        format!("{who} removes the last HBH sub-stack, so later hops never see it")
    } else {
        format!("{who} removes the I2E sub-stack, so the egress never sees it")
    };
    Words {
        message,
        help: None,
        place: Place::Entry(nas.start),
        note: "exposed and removed here".to_owned(),
    }
}
