//! The tables under `[nodes]`, and the limits that they share with `[default]`.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::ops::RangeInclusive;

use super::item::{Item, Problem};
use crate::network::{
    Area, Capabilities, InterfaceDeclaration, Limit, LimitKind, MAX_METRIC, NextHop,
    NodeDeclaration, PrefixSid, Value,
};
use crate::text::suggestion;
use crate::wire::echo::is_valid_nas_size;
use crate::wire::mpls::{Label, Opcode};

/// In `hops`: one router that is not known, and any number of them.
pub(super) const UNKNOWN_HOP: &str = "?";
pub(super) const GAP: &str = "...";
/// In `hops`: what parts a node's name from its interface's.
pub(super) const INTERFACE_SEPARATOR: char = '%';

/// The index of each node.
pub(super) struct Names<'a>(pub HashMap<&'a str, usize>);

impl<'a> Names<'a> {
    /// The node with this name, in any letter case if only one fits.
    pub(super) fn find(&self, name: &str) -> Option<(&'a str, usize)> {
        let exact = self.0.get_key_value(name);
        let similar = || {
            let wanted = name.trim().to_lowercase();
            let mut similar = self.0.iter().filter(|(known, _)| known.to_lowercase() == wanted);
            similar.next().filter(|_| similar.next().is_none())
        };
        exact.or_else(similar).map(|(&name, &at)| (name, at))
    }

    /// The declared name of the node that `item` names.
    pub(super) fn named_by(&self, item: Item<'_>) -> Result<String, Problem> {
        let name = item.text()?;
        self.find(name).map(|(name, _)| name.to_owned()).ok_or_else(|| self.missing(item, name))
    }

    pub(super) fn missing(&self, item: Item<'_>, name: &str) -> Problem {
        let mut known: Vec<_> = self.0.keys().copied().collect();
        known.sort_unstable();
        item.problem(format!(
            "names `{name}`, which is not under [nodes]{}",
            suggestion(name, known)
        ))
    }
}

/// Reads the limits in a table that may also have `other_keys`.
pub(super) fn capabilities(table: Item<'_>, other_keys: &[&str]) -> Result<Capabilities, Problem> {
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

/// `[low, high]`, or one number for both.
pub(super) fn span<T: Copy + PartialOrd>(
    item: Item<'_>,
    read: impl FnMut(Item<'_>) -> Result<T, Problem>,
) -> Result<RangeInclusive<T>, Problem> {
    match item.one_or_list(read)?[..] {
        [only] => Ok(only..=only),
        [low, high] if low <= high => Ok(low..=high),
        _ => Err(item.problem("has a range that is not [lowest, highest]")),
    }
}

pub(super) fn read(
    table: Item<'_>,
    names: &Names<'_>,
    taken: &mut HashSet<IpAddr>,
) -> Result<NodeDeclaration, Problem> {
    if matches!(table.key, "" | UNKNOWN_HOP | GAP) {
        return Err(table.problem("cannot be the name of a node"));
    }
    let capabilities = capabilities(
        table,
        &[
            "address",
            "discovery",
            "interfaces",
            "srgb",
            "srlb",
            "sids",
            "macs",
            "overload",
            "partial",
            "transit_i2e",
        ],
    )?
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
        macs: table.optional("macs", |item| item.one_or_list(next_hop))?.unwrap_or_default(),
        is_overloaded: table.optional("overload", Item::flag)?.unwrap_or(false),
        is_partial: table.optional("partial", Item::flag)?,
        has_transit_i2e: table.optional("transit_i2e", Item::flag)?.unwrap_or(false),
    })
}

fn sid(table: Item<'_>) -> Result<PrefixSid, Problem> {
    table.expect_keys(&[
        "index",
        "php",
        "explicit_null",
        "anycast",
        "metric",
        "shortest",
        "area",
    ])?;
    let explicit_null = table.optional("explicit_null", Item::flag)?.unwrap_or(false);
    Ok(PrefixSid {
        index: table.require("index")?.number(0..=u32::MAX)?,
        php: table.optional("php", Item::flag)?.unwrap_or(true) && !explicit_null,
        explicit_null,
        is_anycast: table.optional("anycast", Item::flag)?.unwrap_or(false),
        metric: table.optional("metric", |item| item.number(0..=u32::MAX))?.unwrap_or(0),
        follows_metrics: table.optional("shortest", Item::flag)?.unwrap_or(true),
        area: table.optional("area", area)?,
    })
}

fn area(item: Item<'_>) -> Result<Area, Problem> {
    let text = item.text()?;
    text.parse().map_err(|()| {
        item.problem(format!("must be like \"isis 2\" or \"ospfv2 0.0.0.0\", not `{text}`"))
    })
}

pub(super) fn next_hop(item: Item<'_>) -> Result<NextHop, Problem> {
    let text = item.text()?;
    text.parse().map_err(|()| {
        item.problem(format!(
            "must be a unicast MAC address, or an interface like \"out%2\", not `{text}`"
        ))
    })
}

fn interface(table: Item<'_>, names: &Names<'_>) -> Result<InterfaceDeclaration, Problem> {
    Ok(InterfaceDeclaration {
        name: table.key.to_owned(),
        capabilities: capabilities(table, &["neighbour", "adjacency_sids", "metric", "area"])?,
        neighbour: table.optional("neighbour", |item| names.named_by(item))?,
        metric: table.optional("metric", |item| item.number(0..=MAX_METRIC))?,
        area: table.optional("area", area)?,
        adjacency_sids: table
            .optional("adjacency_sids", |item| item.list(|item| item.number(0..=Label::MAX.0)))?
            .unwrap_or_default(),
    })
}
