//! Rules about routers that lack MNA, or post-stack headers.

use super::limit::{Bound, Fault, LimitRule, Test, Unmet, Words};
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::packet::HopWork;
use crate::lint::{Level, Names, Rule};
use crate::network::{Duty, Value};

pub(super) const MNA_UNSUPPORTED: Definition = Definition {
    id: "mna-unsupported",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A router that does not support MNA must process, expose or remove a sub-stack.",
    detail: "It is an error if the sub-stack comes to the top at that router, the penultimate hop included, and a warning if it can forward the packet with the actions undone.",
    remedy: "send no sub-stack that this router must handle, or route around it",
    reference: "RFC 9994, section 7",
    example: Example {
        note: "",
        config: "nodes.R1 = { mna = false }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 I2E(115)")],
    },
};

pub(super) const PSMH_UNSUPPORTED: Definition = Definition {
    id: "psmh-unsupported",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A router without post-stack support must process or remove a post-stack header.",
    detail: "It is an error if the router must remove the header, and a warning if it can forward the packet with the actions undone.",
    remedy: "carry the data in the stack, or route around the router",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 2.2.1",
    example: Example {
        note: "",
        config: "nodes.R1 = { post_stack = false }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(2) PSMH(115)")],
    },
};

pub(super) const MNA: LimitRule = LimitRule {
    bound: Bound::Nothing,
    test: Test::EachSubStack(|_, duty| Some(Value::Flag(duty.removes || duty.exposes))),
    fault: |unmet| Fault::new(Rule::MnaUnsupported, is_fatal(unmet)),
    words: mna_words,
};

pub(super) const POST_STACK: LimitRule = LimitRule {
    bound: Bound::Nothing,
    test: Test::EachSubStack(post_stack_need),
    fault: |unmet| Fault::new(Rule::PsmhUnsupported, is_fatal(unmet)),
    words: post_stack_words,
};

#[inline]
fn post_stack_need(work: &HopWork<'_>, duty: &Duty) -> Option<Value> {
    let removes = !work.passes_on_psmh(work.packet.contents[duty.nas].psmh?);
    (duty.processes || removes).then_some(Value::Flag(removes))
}

fn is_fatal(unmet: &Unmet<'_>) -> bool {
    unmet.need.value == Value::Flag(true)
}

fn failure(unmet: &Unmet<'_>) -> &'static str {
    if is_fatal(unmet) { "must remove" } else { "will not process" }
}

fn mna_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let nas = unmet.nas();
    let is_kept = unmet
        .work
        .duties
        .iter()
        .any(|duty| duty.nas == unmet.need.nas && duty.exposes && !duty.removes);
    let failure = if is_kept { "its pop exposes" } else { failure(unmet) };
    Words {
        message: format!("{who} does not support MNA, and {failure} the {} sub-stack", nas.scope),
        help: None,
        place: Place::Entry(nas.start),
        note: "no MNA support".to_owned(),
    }
}

fn post_stack_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let scope = unmet.nas().scope;
    Words {
        message: format!(
            "{who} has no post-stack support, and {} the {scope} post-stack header",
            failure(unmet)
        ),
        help: None,
        place: unmet.psmh_place(),
        note: "no post-stack support".to_owned(),
    }
}
