//! The packet list.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::{Canvas, inset, split_top};
use super::words::{clipped, span, table};
use crate::tui::app::{App, ListRow, Pane};
use crate::tui::theme::{PLAIN, Theme, symbol};
use crate::wire::mpls::Scope;

/// The widths from which the time, and then the addresses and protocol, have room.
const WIDTH_FOR_TIME: u16 = 70;
const WIDTH_FOR_ADDRESSES: u16 = 110;
const MAX_VALUE_WIDTH: usize = 40;

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, area: Rect) {
    let title = app
        .filter
        .as_ref()
        .map_or("Packets".to_owned(), |active| format!("Filter: {}", active.text));
    let (header, area) = split_top(canvas.pane_heading(area, &title, Pane::List));
    app.fill_list(area.height.into());
    app.panes[Pane::List].area = area;
    let (Some(first), Some(last)) = (app.list.rows.first(), app.list.rows.last()) else {
        return canvas.remark(area, why_empty(app));
    };
    let mut lines = lines(app, area.width).into_iter();
    let widest = lines.as_slice().iter().map(Line::width).max().unwrap_or(0);
    let left = &mut app.panes[Pane::List].left;
    *left = widest.saturating_sub(inset(area).width.into()).min(*left);
    canvas.line_from(inset(header), lines.next().unwrap_or_default(), *left);
    for ((place, line), row) in area.rows().zip(lines).zip(&app.list.rows) {
        canvas.line_from(inset(place), line, *left);
        if app.selected == Some(row.number) {
            canvas.select(Rect { width: place.width - 1, ..place }, Pane::List);
        }
    }
    let (frames, shows_all) = app.with_rows(|rows| {
        (rows.frames.clone(), rows.starting_at(1).nth(area.height.into()).is_none())
    });
    if !shows_all {
        let offset = |number: u64| number.saturating_sub(frames.start);
        canvas.scrollbar(area, offset(first.number)..offset(last.number + 1), offset(frames.end));
    }
}

fn why_empty(app: &App) -> &'static str {
    match &app.filter {
        Some(active) if active.is_final => "No packet matches the filter. Esc drops it.",
        Some(_) => "No packet matches the filter so far.",
        None if app.knowledge.is_final => "The capture has no packets.",
        None => "Waiting for packets…",
    }
}

/// The headings, and then the rows.
fn lines(app: &App, width: u16) -> Vec<Line<'static>> {
    let (theme, columns) = (app.theme, app.list.columns());
    let shows =
        [true, width >= WIDTH_FOR_TIME].into_iter().chain([width >= WIDTH_FOR_ADDRESSES; 3]);
    let pick = |cells: [Span<'static>; 5]| {
        cells.into_iter().zip(shows.clone()).filter(|(_, shows)| *shows).map(|(cell, _)| cell)
    };
    let digits = app.knowledge.frames.to_string().len().max(3);
    let headings = [&format!("  {:>digits$}", "No."), "Time", "Source", "Destination", "Protocol"];
    let names = columns.iter().map(|field| field.name()).chain(["Info"]);
    let faint = |text: &str| span(text, theme.faint());
    let mut rows = vec![pick(headings.map(faint)).chain(names.map(faint)).collect::<Vec<_>>()];
    for ListRow { number, time, summary, marks, values } in &app.list.rows {
        let (mark, style) = marks
            .worst()
            .map_or((" ", PLAIN), |worst| (symbol(worst), theme.severity(worst).bold()));
        let cells = [
            span(format!("{mark} {number:>digits$}"), style),
            faint(time),
            span(&summary.source, PLAIN),
            span(&summary.destination, PLAIN),
            span(summary.protocol, PLAIN),
        ];
        let values = values.iter().map(|value| span(clipped(value, MAX_VALUE_WIDTH), PLAIN));
        // The info has several styles, so a stand-in holds its place in the table.
        rows.push(pick(cells).chain(values).chain([faint("-")]).collect());
    }
    let mut lines = table(rows);
    for (line, row) in lines[1..].iter_mut().zip(&app.list.rows) {
        line.spans.pop();
        line.extend(info(row, theme, width));
    }
    lines
}

/// The summary with each sub-stack in the colour of its scope, and the rules that are broken.
fn info(row: &ListRow, theme: Theme, width: u16) -> Vec<Span<'static>> {
    let mut spans = Vec::new();
    // A narrow list has no column for the protocol, and its room is better spent on the labels.
    let text = row.summary.info.strip_prefix("MPLS ").filter(|_| width < WIDTH_FOR_ADDRESSES);
    for word in text.unwrap_or(&row.summary.info).split_inclusive(' ') {
        let name = word.split_once('(').map(|(name, _)| name);
        let scopes = [Scope::I2e, Scope::Hbh, Scope::Select, Scope::Reserved];
        let scope = scopes.into_iter().find(|scope| Some(scope.name()) == name);
        spans.push(span(word, if word == "| " { theme.faint() } else { theme.scope(scope) }));
    }
    let rules = row.marks.iter().filter(|_| width >= WIDTH_FOR_ADDRESSES);
    spans.extend(rules.map(|(rule, severity)| span(format!("  {rule}"), theme.severity(severity))));
    spans
}
