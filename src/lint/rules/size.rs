//! Rules about how large a sub-stack or a post-stack header may be.

use super::hop::{Found, HopRule, RoutedStack, Visit};
use super::limit::{Bound, Fault, LimitRule, Need, Test, Unmet, Words};
use super::malformed::Place;
use super::violation::path_limit;
use super::{Definition, Example, Group, Sample};
use crate::lint::packet::HopWork;
use crate::lint::{Level, Names, Rule};
use crate::network::{Duty, Limit, Value};
use crate::wire::mpls::Scope;

pub(super) const NAS_TOO_LARGE: Definition = Definition {
    id: "nas-too-large",
    group: Group::Capabilities,
    level: Level::Deny,
    summary: "A sub-stack has more entries than a router accepts for its scope.",
    detail: "The size counts Formats A to D. Every hop limits HBH, the selected hop Select, and the egress I2E. An HBH copy that is too large for a router which never meets it is a warning.",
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
    bound: Bound::Nothing,
    test: Test::EachSubStack(|work, duty| Some(Value::size(work.processed_psmh(duty)?.length))),
    fault: psmh_fault,
    words: psmh_words,
};

const fn nas_size(need: fn(&HopWork<'_>, &Duty) -> Option<Value>) -> LimitRule {
    LimitRule {
        bound: Bound::NasSize,
        test: Test::EachSubStack(need),
        fault: nas_fault,
        words: nas_words,
    }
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
    let help = if unmet.on_path == Value::Size(0) {
        format!("use another scope, or route around the routers that lack {scope}")
    } else if scope == Scope::Select && unmet.on_path == unmet.allowed {
        format!("keep Select sub-stacks for {who} to {allowed} entries")
    } else if scope == Scope::Select {
        format!("keep this Select sub-stack to {} entries, which all its ways allow", unmet.on_path)
    } else {
        format!("keep {scope} sub-stacks on this path to {} entries", unmet.on_path)
    };
    let message =
        format!("{scope} sub-stack has {} entries, {who} accepts {allowed}", unmet.need.value);
    Words { message, help: Some(help), place, note: unmet.beyond() }
}

/// The signalling draft holds every HBH sub-stack against the least size on the path.
pub(super) const PATH_MINIMUM: HopRule =
    HopRule { may_apply: has_large_hbh, check: check_unmet_copies, words: unmet_copy_words };

fn has_large_hbh(RoutedStack { packet, resolved, .. }: &RoutedStack<'_>) -> bool {
    let least = resolved.floor.mld_nas_hbh.map_or(0, usize::from);
    packet
        .outline
        .sub_stacks
        .iter()
        .any(|nas| nas.scope == Scope::Hbh && nas.end - nas.start > least)
}

fn check_unmet_copies(visit: &Visit<'_>, report: &mut dyn FnMut(Found)) {
    let sub_stacks = &visit.work.packet.outline.sub_stacks;
    let is_met =
        |nas: usize| visit.work.duties.iter().any(|duty| duty.nas == nas && duty.processes);
    let hbh = || (0..sub_stacks.len()).filter(|&nas| sub_stacks[nas].scope == Scope::Hbh);
    if hbh().all(is_met) {
        return;
    }
    let Some(stated) = visit.roomiest(Limit::MldNasHbh) else { return };
    let too_large = || {
        hbh().filter(|&nas| {
            !stated.value.allows(Value::Size(sub_stacks[nas].end - sub_stacks[nas].start))
        })
    };
    if let Some(nas) = too_large().next().filter(|_| !too_large().any(is_met)) {
        report(Found {
            fault: Fault::new(Rule::NasTooLarge, false),
            nas: Some(nas),
            limit: Some(stated),
        });
    }
}

fn unmet_copy_words(visit: &Visit<'_>, found: &Found, who: &str) -> Words {
    let (index, allowed) =
        (found.nas.unwrap_or(0), found.limit.map_or(Value::Size(0), |stated| stated.value));
    let nas = visit.work.packet.outline.sub_stacks[index];
    let need =
        Need { limit: Limit::MldNasHbh, nas: index, value: Value::Size(nas.end - nas.start) };
    let unmet =
        Unmet { work: &visit.work, need, allowed, on_path: path_limit(visit, need, allowed) };
    let message = format!(
        "HBH sub-stack has {} entries; {who} never meets this copy, but accepts {allowed}",
        need.value
    );
    Words { message, ..nas_words(&unmet, who, &Names::default()) }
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
            "keep the {scope} post-stack header to {} words after the base header",
            unmet.on_path
        )),
        place: unmet.psmh_place(),
        note: unmet.beyond(),
    }
}
