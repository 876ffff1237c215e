//! Traffic statistics, with bars.

use std::io::{self, Write};

use anstyle::Style;

use crate::lint::{Names, Severity, Statistics};
use crate::report::Palette;
use crate::report::palette::paint;
use crate::report::table::Table;
use crate::text::{counted, thousands};
use crate::wire::mpls::{Encoding, Opcode};

const BAR_WIDTH: u64 = 20;

/// A bar of eighths of a character, which is never empty for a part above zero.
fn bar(part: u64, whole: u64) -> String {
    let eighths = (u128::from(part.min(whole)) * u128::from(8 * BAR_WIDTH))
        .div_ceil(whole.max(1).into()) as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

/// `top` bounds the lists of stacks and of headroom.
pub(crate) fn write_text(
    out: &mut impl Write,
    stats: &Statistics,
    names: &Names,
    encoding: Encoding,
    top: usize,
    palette: Palette,
) -> io::Result<()> {
    writeln!(
        out,
        "{}, {} with MNA",
        counted(stats.packets, "packet", "packets"),
        thousands(stats.mna_packets)
    )?;
    let titled = |(opcode, count): (&Opcode, &u64)| (names.titled(*opcode, encoding), *count);
    let busiest = if stats.are_stacks_approximate {
        "Busiest stacks (too many to count exactly: at least)"
    } else {
        "Busiest stacks"
    };
    let sections: [(&str, Vec<(String, u64)>); 5] = [
        (busiest, stats.stacks.iter().take(top).cloned().collect()),
        ("Scopes", stats.scopes.iter().map(|(scope, count)| (scope.to_string(), *count)).collect()),
        ("In-stack opcodes", stats.opcodes.iter().map(titled).collect()),
        ("Post-stack opcodes", stats.ps_opcodes.iter().map(titled).collect()),
        (
            "Stack depths",
            stats
                .depths
                .iter()
                .map(|(depth, count)| (counted(*depth, "entry", "entries"), *count))
                .collect(),
        ),
    ];
    for (heading, rows) in sections.into_iter().filter(|(_, rows)| !rows.is_empty()) {
        writeln!(out, "\n{}", paint(palette.strong(), heading))?;
        let (most, mut table) =
            (rows.iter().map(|&(_, count)| count).max().unwrap_or(0), Table::default());
        let width = thousands(most).len();
        for (name, count) in rows {
            let share = 100.0 * count as f64 / stats.mna_packets as f64;
            let figures = format!("{:>width$} {share:5.1}%", thousands(count));
            table.row([
                (Style::new(), figures),
                (palette.good(), bar(count, most)),
                (Style::new(), name),
            ]);
        }
        table.write(out, 2)?;
    }
    if stats.mna_packets == 0 {
        return Ok(());
    }
    write_headroom(out, stats, top, palette)
}

fn write_headroom(
    out: &mut impl Write,
    stats: &Statistics,
    top: usize,
    palette: Palette,
) -> io::Result<()> {
    writeln!(out, "\n{}", paint(palette.strong(), "Headroom, tightest first"))?;
    if stats.headroom.is_empty() {
        return writeln!(out, "  no packet is on a path with known limits");
    }
    let mut table = Table::default();
    for found in stats.headroom.iter().take(top) {
        let (style, left) = match found.left() {
            left @ ..0 => (palette.severity(Severity::Error), format!("{} over", -left)),
            0 => (palette.severity(Severity::Warning), "none left".to_owned()),
            left => (palette.good(), format!("{left} left")),
        };
        let plain = |text: String| (Style::new(), text);
        table.row([
            plain(found.node.clone()),
            plain(found.limit.name().to_owned()),
            plain(format!("{} of {}", found.peak, found.allowed)),
            (style, bar(found.peak as u64, found.allowed as u64)),
            (style, left),
            (palette.faint(), format!("frame {}", found.frame)),
        ]);
    }
    table.write(out, 2)?;
    match stats.headroom.len().saturating_sub(top) {
        0 => Ok(()),
        more => writeln!(out, "  and {more} more; --top shows them"),
    }
}
