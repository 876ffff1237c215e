//! The capabilities of each node and the limits of each path.

mod dot;
pub(super) mod json;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::Arc;

use anstyle::Style;

use super::palette::paint;
use super::table::Table;
use super::{Palette, write_json};
use crate::config;
use crate::lint::Severity;
use crate::network::{
    Bound, Hop, HopKind, Limit, Limits, Link, NextHop, Node, Path, PathLimit, Position, Source,
    Survey, Value,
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
    Dot,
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
        Format::Json => write_json(out, &json::Caps::new(survey, files)),
        Format::Dot => dot::write(out, survey),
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
    members_title(hop, 0..hop.members.len())
}

/// The same for only the members with these indices.
pub(crate) fn members_title(hop: &Hop, members: impl Iterator<Item = usize>) -> String {
    let member = |at: usize| {
        let member = &hop.members[at];
        node_title(&member.node)
            + &member.link.as_ref().map_or(String::new(), |link| format!(", link {link}"))
    };
    match hop.kind {
        HopKind::Known => members.map(member).collect::<Vec<_>>().join(" or "),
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
    write_links(out, survey, palette)?;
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
    write_rows(out, ["Node", "SRGB", "Prefix SIDs", "Adjacency SIDs"], rows, palette)
}

/// Each router's neighbours, with the metrics of its links to them.
fn write_links(out: &mut impl Write, survey: &Survey, palette: Palette) -> io::Result<()> {
    let link = |link: &Link| {
        let neighbour = link.neighbour.as_deref().or(link.metric.map(|_| "an unknown LAN"))?;
        let metric = link.metric.map_or("?".to_owned(), |metric| metric.to_string());
        Some(format!(
            "{neighbour} ({metric}{})",
            link.area.map_or(String::new(), |area| format!(", {area}"))
        ))
    };
    let row = |node: &Arc<Node>| {
        let remarks = [
            node.is_overloaded.then_some("overloaded"),
            node.is_partial.then_some("records missing"),
        ];
        let remarks: Vec<_> = remarks.into_iter().flatten().collect();
        [
            node.name.clone(),
            node.links.iter().filter_map(link).collect::<Vec<_>>().join(", "),
            remarks.join(", "),
        ]
    };
    write_rows(out, ["Node", "Links (metric)", ""], survey.nodes.iter().map(row), palette)
}

/// A table of the rows that have more than a name, if there are any.
fn write_rows<const N: usize>(
    out: &mut impl Write,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
    palette: Palette,
) -> io::Result<()> {
    let mut rows = rows.filter(|row| row[1..].iter().any(|cell| !cell.is_empty())).peekable();
    if rows.peek().is_none() {
        return Ok(());
    }
    let mut table = Table::default();
    table.uniform_row(palette.strong(), headings);
    rows.for_each(|row| table.uniform_row(Style::new(), row));
    writeln!(out)?;
    table.write(out, 0)
}

pub(crate) fn write_path(
    out: &mut impl Write,
    path: &Path,
    files: &[String],
    palette: Palette,
) -> io::Result<()> {
    let via = path.declaration.via;
    let via = if via == NextHop::UNKNOWN { String::new() } else { format!(", via {via}") };
    writeln!(out, "\n{}", paint(palette.strong(), &(path_title(path) + &via)))?;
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
