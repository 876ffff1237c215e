//! The stack that a remedy proposes, beside the one that was captured.

use ratatui::text::Line;

use super::stack;
use super::words::span;
use crate::lint::{Finding, Names, Proposal, Row};
use crate::tui::packet::Stop;
use crate::tui::theme::{PLAIN, STRONG, Theme};

pub(super) const TITLE: &str = "Proposed stack";
/// The columns between two stacks.
const GAP: usize = 2;

/// The proposal of the heaviest finding at a stop that has one, or else of one that is at no hop.
pub(super) fn at_stop<'a>(stop: Stop<'a>, all: &'a [Finding]) -> Option<&'a Proposal> {
    let general = all.iter().filter(|finding| finding.hop_index.is_none());
    stop.findings().chain(general).find_map(|finding| finding.proposal.as_ref())
}

/// The entries of the proposed stack.
pub(super) fn lines(proposal: &Proposal, names: &Names, theme: Theme) -> Vec<Line<'static>> {
    let [_, proposed] = proposal.rows(names);
    proposed.iter().flat_map(|row| stack::entry(row, std::iter::empty(), theme, u16::MAX)).collect()
}

fn widest(lines: &[Line<'_>]) -> usize {
    lines.iter().map(Line::width).max().unwrap_or(0)
}

/// What `draw` gives for some width, with the proposed stack beside it if there is room, or below.
pub(super) fn beside(
    mut draw: impl FnMut(u16) -> Vec<Line<'static>>,
    mut proposed: Vec<Line<'static>>,
    width: u16,
) -> Vec<Line<'static>> {
    proposed.insert(0, span(TITLE, STRONG).into());
    let room = usize::from(width).saturating_sub(widest(&proposed) + GAP);
    let mut lines = draw(room as u16);
    let column = widest(&lines);
    if column > room {
        return [draw(width), vec![Line::default()], proposed].concat();
    }
    lines.resize(lines.len().max(proposed.len()), Line::default());
    for (line, right) in lines.iter_mut().zip(proposed) {
        line.push_span(span(" ".repeat(column + GAP - line.width()), PLAIN));
        line.extend(right.spans);
    }
    lines
}

/// The captured stack with the note of `finding`, and the proposed one.
pub(super) fn comparison(
    finding: &Finding,
    proposal: &Proposal,
    names: &Names,
    theme: Theme,
    width: u16,
) -> Vec<Line<'static>> {
    let ([captured, _], style) = (proposal.rows(names), theme.severity(finding.severity).bold());
    let entry = |row: &Row, width| {
        let drawn = finding.drawing.iter().filter(|drawn| drawn.entry == row.entry);
        let notes = drawn.filter_map(|drawn| Some((drawn.note.as_deref()?, style)));
        stack::entry(row, notes, theme, width)
    };
    let draw = |width| {
        let entries = captured.iter().flat_map(|row| entry(row, width));
        [span("Captured stack", STRONG).into()].into_iter().chain(entries).collect()
    };
    beside(draw, lines(proposal, names, theme), width)
}
