//! Writes a surveyed network as a configuration.

use std::fmt::{self, Display, Write};

use super::VERSION;
use super::network::{GAP, INTERFACE_SEPARATOR, UNKNOWN_HOP};
use crate::network::{Capabilities, Hop, HopKind, Member, Node, Path, Survey, Value};
use crate::text::with_unicode_escapes;

/// The nodes and paths of `survey`, as TOML that [`super::parse`] reads.
pub fn export(survey: &Survey) -> String {
    let mut out = String::new();
    // Writing to a string cannot fail.
    let _ = write_survey(&mut out, survey);
    out
}

fn write_survey(out: &mut String, survey: &Survey) -> fmt::Result {
    writeln!(out, "version = {VERSION}")?;
    if let Some(default) = &survey.default {
        writeln!(out, "\n[default]")?;
        write_capabilities(out, default)?;
    }
    survey.nodes.iter().try_for_each(|node| write_node(out, node))?;
    survey.paths.iter().try_for_each(|path| write_path(out, path))
}

/// TOML's basic strings take JSON's escapes.
fn quoted(text: impl Display) -> String {
    with_unicode_escapes(&serde_json::Value::from(text.to_string()).to_string()).into_owned()
}

fn key(name: &str) -> String {
    let is_bare = name
        .chars()
        .all(|character| character.is_ascii_alphanumeric() || matches!(character, '-' | '_'));
    if is_bare && !name.is_empty() { name.to_owned() } else { quoted(name) }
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
    if items.len() == 0 { Ok(()) } else { writeln!(out, "{key} = {}", list(items)) }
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

fn write_node(out: &mut String, node: &Node) -> fmt::Result {
    writeln!(out, "\n[nodes.{}]", key(&node.name))?;
    if !node.addresses.is_empty() {
        writeln!(out, "address = {}", one_or_list(node.addresses.iter().map(quoted).collect()))?;
    }
    write_capabilities(out, node.limits.values())?;
    for (key, block) in [("srgb", &node.srgb), ("srlb", &node.srlb)] {
        write_list(out, key, block.iter().map(|range| list([range.start, range.end - 1])))?;
    }
    write_list(
        out,
        "sids",
        node.sids.iter().map(|sid| format!("{{ index = {}, php = {} }}", sid.index, sid.php)),
    )?;
    for link in &node.links {
        writeln!(out, "\n[nodes.{}.interfaces.{}]", key(&node.name), key(&link.name))?;
        link.neighbour
            .iter()
            .try_for_each(|neighbour| writeln!(out, "neighbour = {}", quoted(neighbour)))?;
        write_list(out, "adjacency_sids", link.adjacency_sids.iter())?;
        write_capabilities(out, &link.overrides)?;
    }
    Ok(())
}

fn write_path(out: &mut String, path: &Path) -> fmt::Result {
    let member = |member: &Member| match &member.link {
        Some(link) => quoted(format!("{}{INTERFACE_SEPARATOR}{link}", member.node.name)),
        None => quoted(&member.node.name),
    };
    let hop = |hop: &Hop| match hop.kind {
        HopKind::Known => one_or_list(hop.members.iter().map(member).collect()),
        HopKind::Unknown => quoted(UNKNOWN_HOP),
        HopKind::Gap => quoted(GAP),
    };
    let pops = |hop: &Hop| {
        hop.exact_pops()
            .map_or_else(|| list([hop.pops.start(), hop.pops.end()]), |pops| pops.to_string())
    };
    writeln!(out, "\n[[paths]]")?;
    path.name.iter().try_for_each(|name| writeln!(out, "name = {}", quoted(name)))?;
    writeln!(out, "labels = {}\nhops = {}", list(&path.labels), list(path.hops.iter().map(hop)))?;
    if path.has_pushes {
        writeln!(out, "pushes = true")?;
    }
    if path.hops.iter().all(|hop| hop.exact_pops().is_some()) || !path.has_usual_pops() {
        writeln!(out, "pops = {}", list(path.hops.iter().map(pops)))?;
    }
    Ok(())
}
