//! Writes a surveyed network as a configuration.

use std::fmt::{self, Display, Write};
use std::ops::RangeInclusive;

use toml_writer::{ToTomlKey, ToTomlValue, TomlKeyBuilder, TomlStringBuilder};

use super::VERSION;
use super::nodes::{GAP, INTERFACE_SEPARATOR, UNKNOWN_HOP};
use crate::network::{
    Capabilities, HopDeclaration, Link, MemberDeclaration, NextHop, Node, PathDeclaration,
    PathOrigin, PrefixSid, Survey, Value,
};
use crate::text::with_unicode_escapes;

/// The nodes, links and paths of `survey`, as TOML that [`super::parse`] reads.
pub fn export(survey: &Survey) -> String {
    let mut out = String::new();
    // Writing to a string cannot fail.
    let _ = write_survey(&mut out, survey);
    with_unicode_escapes(&out).into_owned()
}

fn write_survey(out: &mut String, survey: &Survey) -> fmt::Result {
    writeln!(out, "version = {VERSION}")?;
    write_list(
        out,
        "service_labels",
        survey.service_labels.iter().map(|range| list([range.start(), range.end()])),
    )?;
    if let Some(default) = &survey.default {
        writeln!(out, "\n[default]")?;
        write_capabilities(out, default)?;
    }
    let has_metrics =
        survey.nodes.iter().flat_map(|node| &node.links).any(|link| link.metric.is_some());
    survey.nodes.iter().try_for_each(|node| write_node(out, node, has_metrics))?;
    survey
        .paths
        .iter()
        .chain(&survey.repeated)
        .try_for_each(|path| write_path(out, &path.declaration))
}

/// Only a basic string can hold the escapes that keep its text harmless.
fn quoted(text: impl Display) -> String {
    TomlStringBuilder::new(&text.to_string()).as_basic().to_toml_value()
}

fn key(name: &str) -> String {
    let key = TomlKeyBuilder::new(name);
    key.as_unquoted().unwrap_or_else(|| key.as_basic()).to_toml_key()
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

fn one_or_list(items: Vec<String>) -> String {
    if let [only] = &items[..] { only.clone() } else { list(items) }
}

fn write_list(
    out: &mut String,
    key: &str,
    items: impl ExactSizeIterator<Item = impl Display>,
) -> fmt::Result {
    write_optional(out, key, (items.len() > 0).then(|| list(items)))
}

fn write_optional(out: &mut String, key: &str, value: Option<impl Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| writeln!(out, "{key} = {value}"))
}

fn write_if_set(out: &mut String, key: &str, flag: bool) -> fmt::Result {
    write_optional(out, key, flag.then_some(true))
}

fn write_capabilities(out: &mut String, capabilities: &Capabilities) -> fmt::Result {
    let is_mna_implied =
        Capabilities { mna: None, ..*capabilities }.normalised().mna == capabilities.mna;
    let mut known = capabilities
        .known()
        .skip(usize::from(is_mna_implied && capabilities.mna.is_some()))
        .peekable();
    while let Some((limit, value)) = known.next() {
        let text = match value {
            Value::Flag(flag) => flag.to_string(),
            Value::Size(size) => size.to_string(),
            Value::Opcodes(opcodes) => list(opcodes.iter()),
        };
        let Some((table, first)) = limit.key().split_once('.') else {
            writeln!(out, "{} = {text}", limit.key())?;
            continue;
        };
        write!(out, "{table} = {{ {first} = {text}")?;
        while let Some((limit, value)) = known.next_if(|(limit, _)| limit.key().starts_with(table))
        {
            write!(out, ", {} = {value}", &limit.key()[table.len() + 1..])?;
        }
        writeln!(out, " }}")?;
    }
    Ok(())
}

fn write_node(out: &mut String, node: &Node, has_metrics: bool) -> fmt::Result {
    writeln!(out, "\n[nodes.{}]", key(&node.name))?;
    let addresses = (!node.addresses.is_empty())
        .then(|| one_or_list(node.addresses.iter().map(quoted).collect()));
    write_optional(out, "address", addresses)?;
    write_list(out, "macs", node.macs.iter().map(quoted))?;
    let mut capabilities = *node.limits.values();
    capabilities.mld_nas_i2e.take_if(|_| node.limits.has_transit_i2e());
    write_capabilities(out, &capabilities)?;
    write_if_set(out, "transit_i2e", node.limits.has_transit_i2e())?;
    for (key, block) in [("srgb", &node.srgb), ("srlb", &node.srlb)] {
        write_list(out, key, block.iter().map(|range| list([range.start, range.end - 1])))?;
    }
    write_list(out, "sids", node.sids.iter().map(sid))?;
    write_if_set(out, "overload", node.is_overloaded)?;
    // A node with no links would be taken for one that nothing describes.
    let looks_partial = has_metrics && node.links.iter().all(|link| link.neighbour.is_none());
    write_optional(out, "partial", (node.is_partial || looks_partial).then_some(node.is_partial))?;
    node.links.iter().try_for_each(|link| write_link(out, node, link))
}

fn sid(sid: &PrefixSid) -> String {
    let mut text = format!("{{ index = {}, php = {}", sid.index, sid.php);
    text.extend(sid.explicit_null.then_some(", explicit_null = true"));
    text.extend(sid.is_anycast.then_some(", anycast = true"));
    text.extend((!sid.follows_metrics).then_some(", shortest = false"));
    text.extend((sid.metric > 0).then(|| format!(", metric = {}", sid.metric)));
    text.extend(sid.area.map(|area| format!(", area = {}", quoted(area))));
    text + " }"
}

fn write_link(out: &mut String, node: &Node, link: &Link) -> fmt::Result {
    writeln!(out, "\n[nodes.{}.interfaces.{}]", key(&node.name), key(&link.name))?;
    write_optional(out, "neighbour", link.neighbour.as_ref().map(quoted))?;
    write_optional(out, "metric", link.metric)?;
    write_optional(out, "area", link.area.map(quoted))?;
    write_list(out, "adjacency_sids", link.adjacency_sids.iter())?;
    write_capabilities(out, &link.overrides)
}

fn write_path(out: &mut String, path: &PathDeclaration) -> fmt::Result {
    let member = |member: &MemberDeclaration| match &member.interface {
        Some(link) => quoted(format!("{}{INTERFACE_SEPARATOR}{link}", member.node)),
        None => quoted(&member.node),
    };
    let hop = |hop: &HopDeclaration| match hop {
        HopDeclaration::Nodes(members) => one_or_list(members.iter().map(member).collect()),
        HopDeclaration::Unknown => quoted(UNKNOWN_HOP),
        HopDeclaration::Gap => quoted(GAP),
    };
    let range = |range: &RangeInclusive<usize>| {
        if range.start() == range.end() {
            range.start().to_string()
        } else {
            list([range.start(), range.end()])
        }
    };
    let mtus = |hop: &HopDeclaration| match hop.members() {
        [] => "0".to_owned(),
        members => {
            one_or_list(members.iter().map(|member| member.mtu.unwrap_or(0).to_string()).collect())
        }
    };
    let has_mtus =
        path.hops.iter().flat_map(HopDeclaration::members).any(|member| member.mtu.is_some());
    writeln!(out, "\n[[paths]]")?;
    write_optional(out, "name", path.name.as_ref().map(quoted))?;
    writeln!(out, "labels = {}\nhops = {}", list(&path.labels), list(path.hops.iter().map(hop)))?;
    write_optional(out, "pops", path.pops.as_ref().map(|pops| list(pops.iter().map(range))))?;
    write_optional(out, "gone", path.popped.as_ref().map(|popped| list(popped.iter().map(range))))?;
    write_optional(out, "mtu", has_mtus.then(|| list(path.hops.iter().map(mtus))))?;
    write_optional(out, "via", (path.via != NextHop::UNKNOWN).then(|| quoted(path.via)))?;
    write_optional(out, "ingress", path.ingress.as_ref().map(quoted))?;
    write_if_set(out, "traced", path.origin != PathOrigin::Configuration)?;
    write_if_set(out, "pushes", path.has_pushes)?;
    write_if_set(out, "more_branches", path.has_more_branches)
}
