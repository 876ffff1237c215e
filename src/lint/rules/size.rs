//! Rules about how large a sub-stack or a post-stack header may be.

use super::limit::{Fault, LimitRule, Test, Unmet, Words};
use super::malformed::Place;
use super::{Definition, Example, Group, Sample};
use crate::lint::packet::HopWork;
use crate::lint::{Level, Names, Rule};
use crate::network::{Duty, Value};
use crate::wire::mpls::Scope;

pub(super) const NAS_TOO_LARGE: Definition = Definition {
    id: "nas-too-large",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A sub-stack has more entries than a router accepts for its scope.",
    detail: "The size counts Formats A to D. Every hop limits HBH, the selected hop Select, and the egress I2E.",
    remedy: "shorten the sub-stack, or move its data into a post-stack header",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 4.1",
    example: Example {
        note: "",
        config: "nodes.R1 = { mld_nas = { hbh = 3 } }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(115+2)")],
    },
};

pub(super) const SCOPE_UNSUPPORTED: Definition = Definition {
    id: "scope-unsupported",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A router must process a sub-stack of a scope that it does not support.",
    detail: "It advertises an MLD_NAS of 0 for that scope.",
    remedy: "use another scope, or route around the router",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 3.2.2",
    example: Example {
        note: "",
        config: "nodes.R1 = { mld_nas = { i2e = 0 } }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 I2E(115)")],
    },
};

pub(super) const PSMH_TOO_LARGE: Definition = Definition {
    id: "psmh-too-large",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A post-stack header is longer than a router accepts.",
    detail: "The length counts the words after the base header.",
    remedy: "shorten the post-stack header",
    reference: "draft-ihlesong-mpls-mna-signaling-02, section 2.2.2",
    example: Example {
        note: "",
        config: "nodes.R1 = { mld_psmh = 4 }\npaths = [{ labels = [100], hops = [\"R1\"] }]",
        packets: &[Sample::Stack("100 HBH(2) PSMH(115+4)")],
    },
};

pub(super) const SELECT: LimitRule = nas_size(|work, duty| nas_need(work, duty, Scope::Select));
pub(super) const HBH: LimitRule = nas_size(|work, duty| nas_need(work, duty, Scope::Hbh));
pub(super) const I2E: LimitRule = nas_size(|work, duty| nas_need(work, duty, Scope::I2e));

pub(super) const PSMH: LimitRule = LimitRule {
    test: Test::EachSubStack(|work, duty| Some(Value::size(work.processed_psmh(duty)?.length))),
    fault: psmh_fault,
    words: psmh_words,
};

const fn nas_size(need: fn(&HopWork<'_>, &Duty) -> Option<Value>) -> LimitRule {
    LimitRule { test: Test::EachSubStack(need), fault: nas_fault, words: nas_words }
}

#[inline]
fn nas_need(work: &HopWork<'_>, duty: &Duty, scope: Scope) -> Option<Value> {
    let nas = work.packet.outline.sub_stacks[duty.nas];
    (duty.processes && nas.scope == scope).then_some(Value::Size(nas.end - nas.start))
}

fn nas_fault(unmet: &Unmet<'_>) -> Fault {
    let is_unsupported = unmet.allowed == Value::Size(0);
    Fault::new(if is_unsupported { Rule::ScopeUnsupported } else { Rule::NasTooLarge }, true)
}

fn nas_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let nas = unmet.nas();
    let scope = nas.scope;
    let allowed = unmet.allowed.as_size().unwrap_or(0);
    let place = Place::Entry(nas.start + allowed);
    if allowed == 0 {
        let message =
            format!("{who} must process a sub-stack of scope {scope}, which it does not support");
        return Words {
            message,
            help: None,
            place,
            note: format!("{} = 0", unmet.need.limit.name()),
        };
    }
    let help = if scope == Scope::Select {
        format!("keep Select sub-stacks for {who} to {allowed} entries")
    } else {
        format!("keep {scope} sub-stacks on this path to {allowed} entries")
    };
    let message =
        format!("{scope} sub-stack has {} entries, {who} accepts {allowed}", unmet.need.value);
    Words { message, help: Some(help), place, note: unmet.beyond() }
}

fn psmh_fault(Unmet { work, allowed, .. }: &Unmet<'_>) -> Fault {
    let another_fits = work.shape.psmhs.iter().any(|psmh| allowed.allows(Value::size(psmh.length)));
    Fault {
        assumes_psmh_order: work.shape.is_ambiguous() && another_fits,
        ..Fault::new(Rule::PsmhTooLarge, true)
    }
}

fn psmh_words(unmet: &Unmet<'_>, who: &str, _: &Names) -> Words {
    let Unmet { need, allowed, .. } = unmet;
    let scope = unmet.nas().scope;
    Words {
        message: format!(
            "{scope} post-stack header has {} words, {who} accepts {allowed}",
            need.value
        ),
        help: Some(format!(
            "keep post-stack headers that {who} processes to {allowed} words after the base header"
        )),
        place: unmet.psmh_place(),
        note: unmet.beyond(),
    }
}
