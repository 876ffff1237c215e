//! The tables that describe the network: `[nodes]`, `[[paths]]` and `[default]`.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::ops::RangeInclusive;

use super::item::{Item, Problem};
use crate::network::{
    Capabilities, HopDeclaration, InterfaceDeclaration, Limit, LimitKind, MAX_HOPS,
    MAX_PATH_LABELS, MemberDeclaration, NodeDeclaration, PathDeclaration, PrefixSid, Topology,
    Value,
};
use crate::text::suggestion;
use crate::wire::echo::is_valid_nas_size;
use crate::wire::mpls::{Label, Opcode};

pub(super) const KEYS: &[&str] = &["nodes", "paths", "default"];
/// In `hops`: one router that is not known, and any number of them.
pub(super) const UNKNOWN_HOP: &str = "?";
pub(super) const GAP: &str = "...";
/// In `hops`: what parts a node's name from its interface's.
pub(super) const INTERFACE_SEPARATOR: char = '%';

pub(super) fn read(root: Item<'_>) -> Result<Topology, Problem> {
    let tables = root.entries_of("nodes")?;
    let names = Names(tables.iter().enumerate().map(|(at, table)| (table.key, at)).collect());
    let mut addresses = HashSet::new();
    let mut nodes: Vec<NodeDeclaration> = tables
        .iter()
        .map(|&table| node(table, &names, &mut addresses))
        .collect::<Result<_, _>>()?;
    // A node that is named by an address has it, or the router there would get the same name.
    for node in &mut nodes {
        node.addresses
            .extend(node.name.parse::<IpAddr>().ok().filter(|&address| addresses.insert(address)));
    }
    let paths = root
        .optional("paths", |list| list.list(|table| path(table, &names, &nodes)))?
        .unwrap_or_default();
    let default =
        root.optional("default", |table| capabilities(table, &[]).map(Capabilities::normalised))?;
    Ok(Topology { nodes, paths, default })
}

/// The index of each node.
struct Names<'a>(HashMap<&'a str, usize>);

impl<'a> Names<'a> {
    /// The node with this name, in any letter case if only one fits.
    fn find(&self, name: &str) -> Option<(&'a str, usize)> {
        let exact = self.0.get_key_value(name);
        let similar = || {
            let wanted = name.trim().to_lowercase();
            let mut similar = self.0.iter().filter(|(known, _)| known.to_lowercase() == wanted);
            similar.next().filter(|_| similar.next().is_none())
        };
        exact.or_else(similar).map(|(&name, &at)| (name, at))
    }

    fn missing(&self, item: Item<'_>, name: &str) -> Problem {
        let mut known: Vec<_> = self.0.keys().copied().collect();
        known.sort_unstable();
        item.problem(format!(
            "names `{name}`, which is not under [nodes]{}",
            suggestion(name, known)
        ))
    }
}

/// Reads the limits in a table that may also have `other_keys`.
fn capabilities(table: Item<'_>, other_keys: &[&str]) -> Result<Capabilities, Problem> {
    let own_key =
        |limit: &Limit| limit.key().split_once('.').map_or(limit.key(), |(table, _)| table);
    let mut keys: Vec<_> = Limit::ALL.iter().map(own_key).collect();
    keys.dedup();
    table.expect_keys(&[&keys, other_keys].concat())?;
    let sizes = table.get("mld_nas");
    sizes.map_or(Ok(()), |sizes| sizes.expect_keys(&["select", "hbh", "i2e"]))?;
    let mut found = Capabilities::default();
    for &limit in Limit::ALL {
        let item = match limit.key().split_once('.') {
            Some((_, key)) => sizes.and_then(|sizes| sizes.get(key)),
            None => table.get(limit.key()),
        };
        let Some(item) = item else { continue };
        let value = match limit.kind() {
            LimitKind::Flag => Value::Flag(item.flag()?),
            LimitKind::Opcodes => Value::Opcodes(
                item.list(|item| item.number(0..=127).map(Opcode))?.into_iter().collect(),
            ),
            LimitKind::Depth => Value::Size(item.number(0..=255)?),
            LimitKind::NasSize => match item.number(0..=u8::MAX) {
                Ok(size) if is_valid_nas_size(size) => Value::size(size),
                _ => {
                    return Err(item.plain_problem(format!(
                        "`{}` must be 0 (not supported) or a number from 2 to 17",
                        limit.key()
                    )));
                }
            },
        };
        found.set(limit, value);
    }
    Ok(found)
}

fn label(item: Item<'_>) -> Result<u32, Problem> {
    item.number(Label::FIRST_FORWARDING.0..=Label::MAX.0)
}

/// `[low, high]`, or one number for both.
fn span<T: Copy + PartialOrd>(
    item: Item<'_>,
    read: impl FnMut(Item<'_>) -> Result<T, Problem>,
) -> Result<RangeInclusive<T>, Problem> {
    match item.one_or_list(read)?[..] {
        [only] => Ok(only..=only),
        [low, high] if low <= high => Ok(low..=high),
        _ => Err(item.problem("has a range that is not [lowest, highest]")),
    }
}

fn node(
    table: Item<'_>,
    names: &Names<'_>,
    taken: &mut HashSet<IpAddr>,
) -> Result<NodeDeclaration, Problem> {
    if matches!(table.key, "" | UNKNOWN_HOP | GAP) {
        return Err(table.problem("cannot be the name of a node"));
    }
    let capabilities =
        capabilities(table, &["address", "discovery", "interfaces", "srgb", "srlb", "sids"])?
            .normalised();
    let address = |item: Item<'_>| {
        let text = item.text()?;
        let address = text
            .trim()
            .parse()
            .map_err(|_| item.problem(format!("must be an IPv4 or IPv6 address, not `{text}`")))?;
        if taken.insert(address) {
            Ok(address)
        } else {
            Err(item.problem(format!("gives {address} a second time")))
        }
    };
    let sid = |item: Item<'_>| {
        item.expect_keys(&["index", "php"])?;
        Ok(PrefixSid {
            index: item.require("index")?.number(0..=u32::MAX)?,
            php: item.optional("php", Item::flag)?.unwrap_or(true),
        })
    };
    let block = |item: Item<'_>| {
        let range = item.is_list().then(|| span(item, |item| item.number(0..=Label::MAX.0)));
        range
            .unwrap_or_else(
                || Err(item.problem("must be a list of ranges, as in [[16000, 23999]]")),
            )
            .map(|range| *range.start()..range.end() + 1)
    };
    Ok(NodeDeclaration {
        name: table.key.to_owned(),
        addresses: table.optional("address", |item| item.one_or_list(address))?.unwrap_or_default(),
        capabilities,
        discovery: table.optional("discovery", Item::flag)?.unwrap_or(true),
        interfaces: table
            .entries_of("interfaces")?
            .into_iter()
            .map(|table| interface(table, names))
            .collect::<Result<_, _>>()?,
        srgb: table.optional("srgb", |item| item.list(block))?.unwrap_or_default(),
        srlb: table.optional("srlb", |item| item.list(block))?.unwrap_or_default(),
        sids: table.optional("sids", |item| item.list(sid))?.unwrap_or_default(),
    })
}

fn interface(table: Item<'_>, names: &Names<'_>) -> Result<InterfaceDeclaration, Problem> {
    let neighbour = |item: Item<'_>| {
        let name = item.text()?;
        names.find(name).map(|(name, _)| name.to_owned()).ok_or_else(|| names.missing(item, name))
    };
    Ok(InterfaceDeclaration {
        name: table.key.to_owned(),
        capabilities: capabilities(table, &["neighbour", "adjacency_sids"])?,
        neighbour: table.optional("neighbour", neighbour)?,
        adjacency_sids: table
            .optional("adjacency_sids", |item| item.list(|item| item.number(0..=Label::MAX.0)))?
            .unwrap_or_default(),
    })
}

fn path(
    table: Item<'_>,
    names: &Names<'_>,
    nodes: &[NodeDeclaration],
) -> Result<PathDeclaration, Problem> {
    table.expect_keys(&["name", "labels", "hops", "pops", "pushes"])?;
    let (label_list, hop_list) = (table.require("labels")?, table.require("hops")?);
    let labels = label_list.list(label)?;
    if labels.len() > MAX_PATH_LABELS {
        return Err(label_list.problem(format!("may list at most {MAX_PATH_LABELS} labels")));
    }
    let hops = hop_list.list(|item| match item.text() {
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
    let pops = table.optional("pops", |list| {
        let pops = list.list(|item| span(item, |item| item.number(0..=MAX_PATH_LABELS)))?;
        let least: usize = pops.iter().map(RangeInclusive::start).sum();
        match pops.len() {
            count if count != hops.len() => {
                Err(list.problem(format!("has {count} items, but `hops` has {}", hops.len())))
            }
            _ if least > labels.len() => {
                Err(list
                    .problem(format!("adds up to {least}, but `labels` has only {}", labels.len())))
            }
            _ => Ok(pops),
        }
    })?;
    Ok(PathDeclaration {
        name: table.optional("name", Item::text)?.map(str::to_owned),
        labels,
        hops,
        pops,
        has_pushes: table.optional("pushes", Item::flag)?.unwrap_or(false),
    })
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
        return Ok(MemberDeclaration { node: name.to_owned(), interface: None });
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
    Ok(MemberDeclaration { node: node.to_owned(), interface: Some(interface.to_owned()) })
}
