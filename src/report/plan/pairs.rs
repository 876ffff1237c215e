//! The answer for all pairs of routers.

use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;

use super::json::Unknown;
use super::{keys, lacking, names};
use crate::lint::Severity;
use crate::network::{Limit, Value};
use crate::plan::{Blocker, Fate, Pairs};
use crate::report::caps::json::value;
use crate::report::palette::paint;
use crate::report::table::Table;
use crate::report::{JSON_VERSION, Palette, write_json};
use crate::text::{counted, thousands};

/// How many rows a table shows, and how many routers a cell.
const ROWS: usize = 20;
const NAMES: usize = 6;
const TROUBLES: [(Fate, &str); 3] =
    [(Fate::Blocked, "blocked"), (Fate::Unknown, "unknown"), (Fate::Unreachable, "unreachable")];

pub(crate) fn write_text(out: &mut impl Write, pairs: &Pairs, palette: Palette) -> io::Result<()> {
    let (fitting, total) = (pairs.count(Fate::Fits), pairs.total());
    let style = if fitting == total { palette.good() } else { palette.severity(Severity::Error) };
    let mut heading = format!(
        "{} fits between {} of {} of routers",
        pairs.actions,
        thousands(fitting),
        counted(total, "pair", "pairs")
    );
    for (fate, word) in TROUBLES.into_iter().filter(|_| fitting < total) {
        match pairs.count(fate) {
            0 => {}
            count => heading += &format!("; {} {word}", thousands(count)),
        }
    }
    writeln!(out, "{}", paint(style, &heading))?;

    let blocker = |Blocker { node, pairs, limits }: &Blocker| {
        let reasons: Vec<_> = limits.iter().map(reason).collect();
        vec![node.clone(), thousands(*pairs), reasons.join("; ")]
    };
    let rows = pairs.blockers.iter().map(blocker);
    write_table(out, &["Router", "Pairs it blocks", "Why"], rows, palette)?;
    let rows = pairs.unknown.iter().map(|(node, limits)| vec![node.clone(), names(limits)]);
    write_table(out, &["Router", "Unknown limits"], rows, palette)?;

    let troubled = (0..pairs.sources.len()).flat_map(|source| {
        let has = move |&(fate, _): &(Fate, &str)| pairs.fates_from(source).any(|it| it.1 == fate);
        TROUBLES.into_iter().filter(has).map(move |trouble| (source, trouble))
    });
    let troubled: Vec<_> = troubled.collect();
    let rows = troubled.iter().map(|&(source, (fate, word))| {
        let to = destinations(pairs, source, fate);
        let more = match to.len().saturating_sub(NAMES) {
            0 => String::new(),
            more => format!(" and {} more", thousands(more as u64)),
        };
        let listed = to[..to.len().min(NAMES)].join(", ") + &more;
        vec![pairs.routers[pairs.sources[source]].clone(), word.to_owned(), listed]
    });
    write_table(out, &["From", "Is", "To"], rows, palette)
}

fn write_table(
    out: &mut impl Write,
    headings: &[&str],
    rows: impl ExactSizeIterator<Item = Vec<String>>,
    palette: Palette,
) -> io::Result<()> {
    let (count, mut table) = (rows.len(), Table::default());
    if count == 0 {
        return Ok(());
    }
    table.uniform_row(palette.faint(), headings);
    rows.take(ROWS).for_each(|row| table.uniform_row(Style::new(), row));
    writeln!(out)?;
    table.write(out, 0)?;
    match count.saturating_sub(ROWS) {
        0 => Ok(()),
        more => writeln!(
            out,
            "and {}; --format json has them all",
            counted(more, "more row", "more rows")
        ),
    }
}

/// `RLD 4, needs 5`
fn reason(&(limit, allowed, need): &(Limit, Value, Value)) -> String {
    match need {
        Value::Size(_) => format!("{} {allowed}, needs {need}", limit.name()),
        Value::Flag(_) => format!("no {}", limit.name()),
        Value::Opcodes(_) => format!("its {} lack {}", limit.name(), lacking(need, allowed)),
    }
}

fn destinations(pairs: &Pairs, source: usize, fate: Fate) -> Vec<&str> {
    pairs.fates_from(source).filter(|&(_, other)| other == fate).map(|(name, _)| name).collect()
}

#[derive(Serialize)]
struct PairsJson<'a> {
    version: u32,
    fits: bool,
    stack: &'a str,
    pairs: Counts,
    blockers: Vec<BlockerJson<'a>>,
    unknown: Vec<Unknown<'a>>,
    routers: &'a [String],
    sources: Vec<Source<'a>>,
}

#[derive(Serialize)]
struct Counts {
    total: u64,
    fit: u64,
    blocked: u64,
    unknown: u64,
    unreachable: u64,
}

#[derive(Serialize)]
struct BlockerJson<'a> {
    node: &'a str,
    pairs: u64,
    limits: Vec<LimitJson>,
}

#[derive(Serialize)]
struct LimitJson {
    limit: &'static str,
    need: serde_json::Value,
    allowed: serde_json::Value,
}

#[derive(Serialize)]
struct Source<'a> {
    node: &'a str,
    blocked: Vec<&'a str>,
    unknown: Vec<&'a str>,
    unreachable: Vec<&'a str>,
}

pub(crate) fn write_as_json<'a>(out: &mut impl Write, pairs: &'a Pairs) -> io::Result<()> {
    let limit = |&(limit, allowed, need): &(Limit, Value, Value)| LimitJson {
        limit: limit.key(),
        need: value(if let Value::Flag(_) = need { Value::Flag(true) } else { need }),
        allowed: value(allowed),
    };
    let blocker = |Blocker { node, pairs, limits }: &'a Blocker| BlockerJson {
        node,
        pairs: *pairs,
        limits: limits.iter().map(limit).collect(),
    };
    let source = |(at, &router): (usize, &usize)| {
        let [blocked, unknown, unreachable] =
            TROUBLES.map(|(fate, _)| destinations(pairs, at, fate));
        Source { node: &pairs.routers[router], blocked, unknown, unreachable }
    };
    let (total, fit) = (pairs.total(), pairs.count(Fate::Fits));
    let [blocked, unknown, unreachable] = TROUBLES.map(|(fate, _)| pairs.count(fate));
    let json = PairsJson {
        version: JSON_VERSION,
        fits: fit == total,
        stack: &pairs.actions,
        pairs: Counts { total, fit, blocked, unknown, unreachable },
        blockers: pairs.blockers.iter().map(blocker).collect(),
        unknown: (pairs.unknown.iter())
            .map(|(node, limits)| Unknown { node: Some(node), limits: keys(limits) })
            .collect(),
        routers: &pairs.routers,
        sources: pairs.sources.iter().enumerate().map(source).collect(),
    };
    write_json(out, &json)
}
