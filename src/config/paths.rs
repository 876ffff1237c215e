//! The `[[paths]]` tables.

use std::net::IpAddr;
use std::ops::RangeInclusive;

use super::item::{Item, Problem};
use super::nodes::{GAP, INTERFACE_SEPARATOR, Names, UNKNOWN_HOP, next_hop, span};
use crate::network::{
    HopDeclaration, MAX_HOPS, MAX_PATH_LABELS, MemberDeclaration, NodeDeclaration, PathDeclaration,
    PathOrigin,
};
use crate::text::suggestion;
use crate::wire::mpls::Label;

pub(super) fn label(item: Item<'_>) -> Result<u32, Problem> {
    item.number(Label::FIRST_FORWARDING.0..=Label::MAX.0)
}

pub(super) fn read(
    table: Item<'_>,
    names: &Names<'_>,
    nodes: &[NodeDeclaration],
) -> Result<PathDeclaration, Problem> {
    table.expect_keys(&[
        "name",
        "labels",
        "hops",
        "pops",
        "gone",
        "mtu",
        "via",
        "ingress",
        "traced",
        "pushes",
        "more_branches",
    ])?;
    let (label_list, hop_list) = (table.require("labels")?, table.require("hops")?);
    let labels = label_list.list(label)?;
    if labels.len() > MAX_PATH_LABELS {
        return Err(label_list.problem(format!("may list at most {MAX_PATH_LABELS} labels")));
    }
    let mut hops = hop_list.list(|item| match item.text() {
        Ok(UNKNOWN_HOP) => Ok(HopDeclaration::Unknown),
        Ok(GAP) => Ok(HopDeclaration::Gap),
        _ => match item.one_or_list(|item| member(item, names, nodes))? {
            members if members.is_empty() => Err(item.problem("has a hop with no router")),
            members => Ok(HopDeclaration::Nodes(members)),
        },
    })?;
    if !(1..=MAX_HOPS).contains(&hops.len()) {
        return Err(hop_list.problem(format!("must list from 1 to {MAX_HOPS} hops")));
    }
    if hops.last() == Some(&HopDeclaration::Gap) {
        return Err(hop_list.problem(format!(
            "must end with the egress, or with \"{UNKNOWN_HOP}\" if that is not known"
        )));
    }
    let hop_count = hops.len();
    let counts = |list: Item<'_>| {
        for_each_hop(list, hop_count, |item| span(item, |item| item.number(0..=MAX_PATH_LABELS)))
    };
    let pops = table.optional("pops", |list| {
        let pops = counts(list)?;
        match pops.iter().map(RangeInclusive::start).sum::<usize>() {
            least if least > labels.len() => {
                Err(list
                    .problem(format!("adds up to {least}, but `labels` has only {}", labels.len())))
            }
            _ => Ok(pops),
        }
    })?;
    table.optional("mtu", |list| set_mtus(list, &mut hops))?;
    let flag = |key| Ok(table.optional(key, Item::flag)?.unwrap_or(false));
    let origin = match (flag("traced")?, &hops[0]) {
        (false, _) => PathOrigin::Configuration,
        (true, HopDeclaration::Gap) => PathOrigin::Ping,
        (true, HopDeclaration::Nodes(_) | HopDeclaration::Unknown) => PathOrigin::Traceroute,
    };
    Ok(PathDeclaration {
        name: table.optional("name", Item::text)?.map(str::to_owned),
        pops,
        popped: table.optional("gone", counts)?,
        via: table.optional("via", next_hop)?.unwrap_or_default(),
        ingress: table.optional("ingress", |item| names.named_by(item))?,
        has_pushes: flag("pushes")?,
        has_more_branches: flag("more_branches")?,
        ..PathDeclaration::new(&labels, hops, origin)
    })
}

/// A list with one item for each hop.
fn for_each_hop<'a, T>(
    list: Item<'a>,
    hops: usize,
    read: impl FnMut(Item<'a>) -> Result<T, Problem>,
) -> Result<Vec<T>, Problem> {
    match list.list(read)? {
        items if items.len() == hops => Ok(items),
        items => Err(list.problem(format!("has {} items, but `hops` has {hops}", items.len()))),
    }
}

/// Each hop has one MTU, or one for each of its routers. 0 is unknown.
fn set_mtus(list: Item<'_>, hops: &mut [HopDeclaration]) -> Result<(), Problem> {
    let mtus =
        for_each_hop(list, hops.len(), |item| item.one_or_list(|item| item.number(0..=u16::MAX)))?;
    for (hop, mtus) in hops.iter_mut().zip(mtus) {
        let HopDeclaration::Nodes(members) = hop else { continue };
        if mtus.len() != 1 && mtus.len() != members.len() {
            return Err(list.problem(format!(
                "has {} numbers for a hop of {} routers",
                mtus.len(),
                members.len()
            )));
        }
        for (member, &mtu) in members.iter_mut().zip(mtus.iter().cycle()) {
            member.mtu = Some(mtu).filter(|&mtu| mtu > 0);
        }
    }
    Ok(())
}

/// A node's name, that with one of its interfaces, or an address.
fn member(
    item: Item<'_>,
    names: &Names<'_>,
    nodes: &[NodeDeclaration],
) -> Result<MemberDeclaration, Problem> {
    let text = item.text()?;
    let is_address = !names.0.contains_key(text) && text.parse::<IpAddr>().is_ok();
    if let Some(name) = is_address.then_some(text).or_else(|| Some(names.find(text)?.0)) {
        return Ok(MemberDeclaration { node: name.to_owned(), interface: None, mtu: None });
    }
    let mut splits = text
        .match_indices(INTERFACE_SEPARATOR)
        .filter_map(|(at, _)| Some((names.find(&text[..at])?, &text[at + 1..])));
    let ((node, at), interface) = splits.next().ok_or_else(|| names.missing(item, text))?;
    let known = || nodes[at].interfaces.iter().map(|interface| interface.name.as_str());
    if !known().any(|name| name == interface) {
        return Err(item.problem(format!(
            "names interface `{interface}`, which `{node}` lacks{}",
            suggestion(interface, known())
        )));
    }
    Ok(MemberDeclaration {
        node: node.to_owned(),
        interface: Some(interface.to_owned()),
        mtu: None,
    })
}
