//! The capabilities of each node and the limits of each path.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anstyle::Style;
use serde_json::{Value as Json, json};

use super::palette::paint;
use super::table::Table;
use super::{JSON_VERSION, Palette, write_json};
use crate::config;
use crate::lint::Severity;
use crate::network::{
    Bound, Hop, HopKind, Limit, Limits, Member, Node, Path, PathLimit, Position, Source, Survey,
    Value,
};

/// The headings over [`limits_row`].
pub(crate) fn node_headings() -> Vec<&'static str> {
    let limits = Limit::ALL.iter().map(|limit| limit.heading());
    ["Node"].into_iter().chain(limits).chain(["From"]).collect()
}

/// The form of a survey.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Toml,
}

/// `files` names the captures that positions refer to.
pub(crate) fn write(
    out: &mut impl Write,
    survey: &Survey,
    files: &[String],
    format: Format,
    palette: Palette,
) -> io::Result<()> {
    match format {
        Format::Text => write_text(out, survey, files, palette),
        Format::Json => {
            let nodes: Json = survey.nodes.iter().map(|node| node_json(node, files)).collect();
            let paths: Json = survey.paths.iter().map(|path| path_json(path, files)).collect();
            write_json(out, &json!({ "version": JSON_VERSION, "nodes": nodes, "paths": paths }))
        }
        Format::Toml => out.write_all(config::export(survey).as_bytes()),
    }
}

/// `frame 4`, with its file if there are several, or `configuration`.
pub(crate) fn source_text(source: Source, files: &[String]) -> String {
    match source.position() {
        Some(Position { file, frame }) if files.len() > 1 => {
            format!("frame {frame} of {}", files[file])
        }
        Some(Position { frame, .. }) => format!("frame {frame}"),
        None => "configuration".to_owned(),
    }
}

/// `R2 (192.0.2.2)`
pub(crate) fn node_title(node: &Node) -> String {
    let address =
        node.addresses.first().map(ToString::to_string).filter(|address| *address != node.name);
    address.map_or_else(|| node.name.clone(), |address| format!("{} ({address})", node.name))
}

/// The routers of a hop, or words for not knowing them.
pub(crate) fn hop_title(hop: &Hop) -> String {
    let member = |member: &Member| {
        node_title(&member.node)
            + &member.link.as_ref().map_or(String::new(), |link| format!(", link {link}"))
    };
    match hop.kind {
        HopKind::Known => hop.members.iter().map(member).collect::<Vec<_>>().join(" or "),
        HopKind::Unknown => "unknown".to_owned(),
        HopKind::Gap => "any number of unknown hops".to_owned(),
    }
}

/// `pops 1` or `pops 0 to 1`
pub(crate) fn pops_text(hop: &Hop) -> String {
    match hop.exact_pops() {
        Some(pops) => format!("pops {pops}"),
        None => format!("pops {} to {}", hop.pops.start(), hop.pops.end()),
    }
}

/// `Path 16001/16002 (name), from traceroute`
pub(crate) fn path_title(path: &Path) -> String {
    let name = path.name.as_ref().map_or(String::new(), |name| format!(" ({name})"));
    format!("Path {}{name}, from {}", path.title(), path.origin.name())
}

fn write_text(
    out: &mut impl Write,
    survey: &Survey,
    files: &[String],
    palette: Palette,
) -> io::Result<()> {
    if survey.nodes.is_empty() && survey.paths.is_empty() {
        return writeln!(
            out,
            "No capabilities found: there is no LSP Ping reply, IGP advertisement or configured node."
        );
    }
    let mut table = Table::default();
    table.uniform_row(palette.strong(), node_headings());
    for node in &survey.nodes {
        table.uniform_row(Style::new(), limits_row(node_title(node), &node.limits, files));
        for link in node.links.iter().filter(|link| !link.overrides.is_empty()) {
            table.uniform_row(
                Style::new(),
                limits_row(format!("  link {}", link.name), &link.limits, files),
            );
        }
    }
    table.write(out, 0)?;
    write_segments(out, survey, palette)?;
    survey.paths.iter().try_for_each(|path| write_path(out, path, files, palette))
}

/// `?` is unknown, and `-` does not apply.
pub(crate) fn limits_row(title: String, limits: &Limits, files: &[String]) -> Vec<String> {
    let values = limits.values();
    let cells = Limit::ALL.iter().map(|&limit| match values.get(limit) {
        Some(value) => value.to_string(),
        None if values.is_moot(limit) => "-".to_owned(),
        None => "?".to_owned(),
    });
    let sources: BTreeSet<_> = Limit::ALL
        .iter()
        .filter_map(|&limit| Some(source_text(limits.source(limit)?, files)))
        .collect();
    [title]
        .into_iter()
        .chain(cells)
        .chain([sources.into_iter().collect::<Vec<_>>().join(", ")])
        .collect()
}

fn write_segments(out: &mut impl Write, survey: &Survey, palette: Palette) -> io::Result<()> {
    let join = |items: Vec<String>| items.join(", ");
    let rows = survey.nodes.iter().map(|node| {
        let srgb = node.srgb.iter().map(|range| format!("{}-{}", range.start, range.end - 1));
        let adjacencies = node.links.iter().flat_map(|link| {
            link.adjacency_sids.iter().map(|label| format!("{label} {}", link.name))
        });
        [
            node.name.clone(),
            join(srgb.collect()),
            join(node.labels().map(|label| label.to_string()).collect()),
            join(adjacencies.collect()),
        ]
    });
    let rows: Vec<_> = rows.filter(|row| row[1..].iter().any(|cell| !cell.is_empty())).collect();
    if rows.is_empty() {
        return Ok(());
    }
    let mut table = Table::default();
    table.uniform_row(palette.strong(), ["Node", "SRGB", "Prefix SIDs", "Adjacency SIDs"]);
    rows.into_iter().for_each(|row| table.uniform_row(Style::new(), row));
    writeln!(out)?;
    table.write(out, 0)
}

pub(crate) fn write_path(
    out: &mut impl Write,
    path: &Path,
    files: &[String],
    palette: Palette,
) -> io::Result<()> {
    writeln!(out, "\n{}", paint(palette.strong(), &path_title(path)))?;
    let (mut hops, mut limits) = (Table::default(), Table::default());
    for (at, hop) in path.hops.iter().enumerate() {
        let number = path.hop_number(at).map_or("...".to_owned(), |number| format!("hop {number}"));
        let role = if at + 1 == path.hops.len() { "egress" } else { "" };
        hops.uniform_row(Style::new(), [number, hop_title(hop), pops_text(hop), role.to_owned()]);
    }
    hops.write(out, 2)?;
    for of in PathLimit::ALL {
        let Some(Bound { value, bottleneck, .. }) = path.bound(of) else {
            limits
                .row([(Style::new(), of.name.to_owned()), (palette.faint(), "unknown".to_owned())]);
            continue;
        };
        let cause = bottleneck.map_or(String::new(), |(node, source)| {
            format!(
                "set by {}{}",
                node.name,
                source.map_or(String::new(), |source| format!(", {}", source_text(source, files)))
            )
        });
        let style = if value == Value::Flag(false) {
            palette.severity(Severity::Error)
        } else {
            palette.strong()
        };
        limits.row([
            (Style::new(), of.name.to_owned()),
            (style, value.to_string()),
            (Style::new(), cause),
        ]);
    }
    limits.write(out, 2)
}

pub(super) fn value_json(value: Value) -> Json {
    match value {
        Value::Flag(flag) => json!(flag),
        Value::Size(size) => json!(size),
        Value::Opcodes(opcodes) => opcodes.iter().map(|opcode| opcode.0).collect(),
    }
}

pub(super) fn position_json(position: Position, files: &[String]) -> Json {
    json!({ "file": files.get(position.file), "frame": position.frame })
}

fn source_json(source: Source, files: &[String]) -> Json {
    let mut object =
        source.position().map_or_else(|| json!({}), |position| position_json(position, files));
    object["kind"] = json!(match source {
        Source::Configuration => "configuration",
        Source::Echo(_) => "lsp-ping",
        Source::Igp(_) => "igp",
    });
    object
}

/// Adds the limits under the keys of the configuration. An unknown one is null.
fn with_limits(mut object: Json, limits: &Limits, files: &[String]) -> Json {
    let mut sources = json!({});
    for &limit in Limit::ALL {
        *limit.key().split('.').fold(&mut object, |table, key| &mut table[key]) =
            json!(limits.values().get(limit).map(value_json));
        limits
            .source(limit)
            .into_iter()
            .for_each(|source| sources[limit.key()] = source_json(source, files));
    }
    object["sources"] = sources;
    object
}

fn node_json(node: &Node, files: &[String]) -> Json {
    let mut object = with_limits(
        json!({ "name": node.name, "address": node.addresses.first(), "addresses": node.addresses }),
        &node.limits,
        files,
    );
    object["srgb"] = node.srgb.iter().map(|range| json!([range.start, range.end - 1])).collect();
    object["labels"] = node.labels().collect();
    let links = node.links.iter().map(|link| {
        with_limits(json!({ "name": link.name, "neighbour": link.neighbour, "adjacency_sids": link.adjacency_sids }), &link.limits, files)
    });
    object["links"] = links.collect();
    object
}

pub(super) fn hop_json(path: &Path, at: usize) -> Json {
    let hop = &path.hops[at];
    json!({
        "hop": path.hop_number(at),
        "kind": match hop.kind {
            HopKind::Known => "known",
            HopKind::Unknown => "unknown",
            HopKind::Gap => "gap",
        },
        "nodes": hop.members.iter().map(|member| member.node.name.as_str()).collect::<Json>(),
        "pops": hop.exact_pops(),
    })
}

fn path_json(path: &Path, files: &[String]) -> Json {
    let (mut limits, mut bottlenecks) = (json!({}), json!({}));
    for of in PathLimit::ALL {
        let bound = path.bound(of);
        limits[of.key] = json!(bound.as_ref().map(|bound| value_json(bound.value)));
        if let Some((node, source)) = bound.and_then(|bound| bound.bottleneck) {
            bottlenecks[of.key] = json!({ "node": node.name, "source": source.map(|source| source_json(source, files)) });
        }
    }
    let members = path.hops.iter().flat_map(|hop| &hop.members);
    limits["mld_nas_select"] = members
        .map(|member| {
            (
                &member.node.name,
                member.limits.iter().map(|it| it.values().mld_nas_select).min().flatten(),
            )
        })
        .collect();
    json!({
        "path": path.title(),
        "name": path.name,
        "labels": path.labels,
        "origin": path.origin.name(),
        "complete": path.is_complete(),
        "hops": (0..path.hops.len()).map(|at| hop_json(path, at)).collect::<Json>(),
        "limits": limits,
        "bottlenecks": bottlenecks,
    })
}
