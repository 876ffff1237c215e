//! The top of the screen: the tabs, the verdict on the capture, and what must not be overlooked.

use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::canvas::Canvas;
use super::words::{clipped, span, wrapped};
use crate::lint::Severity;
use crate::text::{counted, thousands};
use crate::tui::app::{App, Mode, View};
use crate::tui::keys::Command;
use crate::tui::theme::{PLAIN, STRONG, symbol};

/// On a narrower screen, only the tab that is shown has its name.
const WIDTH_FOR_NAMES: u16 = 66;

pub(super) fn tabs(app: &mut App, canvas: &mut Canvas<'_>, mut area: Rect) {
    let has_room = area.width >= WIDTH_FOR_NAMES;
    for (number, view) in (1..).zip(View::ALL) {
        let is_shown = view == app.view && !matches!(app.mode, Mode::Help);
        let key = span(format!(" {number} "), app.theme.accent());
        let name = (has_room || is_shown).then(|| span(format!("{} ", view.name()), PLAIN));
        let taken = canvas.line(area, [key].into_iter().chain(name).collect());
        if is_shown {
            canvas.restyle(taken, app.theme.selection(true).bold());
        }
        app.buttons.push((taken, Command::Show(view)));
        (area.x, area.width) = (taken.right(), area.width - taken.width);
    }
    let rest = canvas.line_at_right(area, vec![verdict(app), span(" ", PLAIN)].into());
    let name = app.feed.store.name();
    let fits = name.len() + 2 <= usize::from(rest.width);
    let name = if fits { name } else { name.rsplit('/').next().unwrap_or(name) };
    if rest.width > 6 {
        let name = clipped(name, usize::from(rest.width) - 2);
        canvas.line_at_right(rest, span(name + " ", STRONG).into());
    }
}

/// It claims a pass only for a whole capture that was checked in full.
fn verdict(app: &App) -> Span<'static> {
    let Some(summary) = app.verdict.report.as_ref().map(|report| report.summary) else {
        return span(
            if app.verdict.is_final { "not checked" } else { "checking…" },
            app.theme.faint(),
        );
    };
    let marked = |severity, text: String| {
        span(format!("{} {text}", symbol(severity)), app.theme.severity(severity).bold())
    };
    let is_whole = app.verdict.is_final
        && app.verdict.error.is_none()
        && app.loaded.error.is_none()
        && !app.loaded.is_partial
        && app.feed.store.frames().start == 1;
    match summary {
        _ if summary.errors > 0 => {
            marked(Severity::Error, counted(summary.errors, "error", "errors"))
        }
        _ if summary.warnings > 0 => {
            marked(Severity::Warning, counted(summary.warnings, "warning", "warnings"))
        }
        _ if !is_whole => span("no errors so far", app.theme.faint()),
        _ if summary.mna_packets == 0 => span("no MNA traffic", app.theme.faint()),
        _ if summary.unchecked > 0 => {
            marked(Severity::Warning, format!("{} unchecked", thousands(summary.unchecked)))
        }
        _ => span("✓ no errors", app.theme.good().bold()),
    }
}

/// All that makes the screen less than the whole truth.
pub(super) fn notices(app: &App, width: u16) -> Vec<Line<'static>> {
    let (knowledge, loaded) = (&app.knowledge, &app.loaded);
    let errors = [
        loaded.error.as_ref().map(ToString::to_string),
        knowledge.error.clone().or(app.verdict.error.clone()),
        app.filter.as_ref().and_then(|active| {
            Some(format!("The filter stopped early: {}", active.task.state().error.as_ref()?))
        }),
    ];
    let packets = |count: u64| counted(count, "packet", "packets");
    let (forgotten, links) = (app.feed.store.frames().start - 1, &knowledge.unknown_links);
    let link_names: Vec<_> = links.keys().take(3).map(ToString::to_string).collect();
    let warnings = [
        knowledge.analysis.detected_draft().map(|draft| {
            format!("Reading sub-stacks as {draft}, since they contradict RFC 9994; e switches")
        }),
        (loaded.dropped > 0).then(|| format!("The capture dropped {}", packets(loaded.dropped))),
        (!links.is_empty()).then(|| {
            let more = if links.len() > link_names.len() { " and others" } else { "" };
            format!(
                "Not decoded: {} of link type {}{more}",
                packets(links.values().sum()),
                link_names.join(", ")
            )
        }),
        loaded.is_partial.then(|| {
            format!(
                "Loading was stopped after frame {}; the file has more",
                thousands(loaded.frames)
            )
        }),
        (forgotten > 0)
            .then(|| format!("The spool is full, so the oldest {} are gone", packets(forgotten))),
    ];
    let errors = errors.into_iter().flatten().map(|text| (Severity::Error, text));
    let notices =
        errors.chain(warnings.into_iter().flatten().map(|text| (Severity::Warning, text)));
    let lines = notices.flat_map(|(severity, text)| {
        let style = app.theme.severity(severity);
        wrapped(&[span(format!(" {} ", symbol(severity)), style.bold())], &text, style, width)
    });
    lines.collect()
}
