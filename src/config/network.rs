//! The keys that describe the network.

use std::collections::HashSet;
use std::net::IpAddr;

use super::item::{Item, Problem};
use super::nodes::{self, Names};
use super::paths;
use crate::network::{Capabilities, NodeDeclaration, Topology};

pub(super) const KEYS: &[&str] = &["nodes", "paths", "default", "service_labels"];

pub(super) fn read(root: Item<'_>) -> Result<Topology, Problem> {
    let tables = root.entries_of("nodes")?;
    let names = Names(tables.iter().enumerate().map(|(at, table)| (table.key, at)).collect());
    let mut addresses = HashSet::new();
    let mut nodes: Vec<NodeDeclaration> = tables
        .iter()
        .map(|&table| nodes::read(table, &names, &mut addresses))
        .collect::<Result<_, _>>()?;
    // A node that is named by an address has it, or the router there would get the same name.
    for node in &mut nodes {
        node.addresses
            .extend(node.name.parse::<IpAddr>().ok().filter(|&address| addresses.insert(address)));
    }
    let paths = root
        .optional("paths", |list| list.list(|table| paths::read(table, &names, &nodes)))?
        .unwrap_or_default();
    let default = root.optional("default", |table| {
        nodes::capabilities(table, &[]).map(Capabilities::normalised)
    })?;
    let service_labels = root
        .optional("service_labels", |list| list.list(|item| nodes::span(item, paths::label)))?
        .unwrap_or_default();
    Ok(Topology { nodes, paths, default, service_labels, ..Topology::default() })
}
