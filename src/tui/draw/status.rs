//! The bottom line: the keys that matter here, and what is going on.

use ratatui::layout::Rect;
use ratatui::text::Line;

use super::canvas::{Canvas, inset};
use super::words::{span, wrapped};
use crate::lint::Severity;
use crate::text::{counted, thousands};
use crate::tui::app::{ActiveFilter, App, Pane};
use crate::tui::keys::{Command, Motion};
use crate::tui::theme::{PLAIN, STRONG};
use crate::tui::work::Direction;

type Hint = (&'static str, &'static str, Command);

const HELP: Hint = ("?", "help", Command::Help);
const QUIT: Hint = ("q", "quit", Command::Quit);
const FINDING: Hint = ("n", "next finding", Command::Finding(Direction::Forward));
const FILTER: Hint = ("f", "filter", Command::Filter);
const SEARCH: Hint = ("/", "search", Command::Search);
const PANE: Hint = ("Tab", "pane", Command::Focus(1));
const NARROW: Hint = ("=", "filter by this", Command::FilterBySelection);
const COPY: Hint = ("y", "copy", Command::Copy);
const HOPS: Hint = ("Enter", "hops", Command::Open);
const STEP: Hint = ("← →", "hop", Command::Hop(1));
const ADVERTISEMENT: Hint = ("Enter", "advertising frame", Command::Open);
const SIDEWAYS: Command = Command::Move(Motion::Sideways(1));

/// The most useful come first, since a narrow screen drops the last.
fn hints(pane: Pane) -> &'static [Hint] {
    match pane {
        Pane::List => &[HELP, FINDING, HOPS, FILTER, QUIT, SEARCH, PANE],
        Pane::Fields => &[
            HELP,
            ("Enter", "fold", Command::Open),
            NARROW,
            ("c", "column", Command::ColumnOfSelection),
            COPY,
            PANE,
        ],
        Pane::Stack => &[HELP, STEP, HOPS, COPY, PANE],
        Pane::Bytes => &[HELP, NARROW, COPY, PANE],
        Pane::Hop => &[HELP, STEP, ADVERTISEMENT, FINDING, ("Esc", "back", Command::Cancel), COPY],
        Pane::Findings | Pane::Finding => &[
            HELP,
            ("Enter", "go to frame", Command::Open),
            NARROW,
            ("← →", "frame", SIDEWAYS),
            COPY,
            PANE,
        ],
        Pane::Nodes => &[HELP, ADVERTISEMENT, PANE, ("← →", "scroll", SIDEWAYS), COPY],
        Pane::Paths => &[HELP, ("Enter", "limits", Command::Open), NARROW, PANE, COPY],
        Pane::Limits => &[HELP, ADVERTISEMENT, PANE, COPY],
        Pane::Help => {
            &[("Esc", "close", Command::Cancel), ("↓ ↑", "scroll", Command::Move(Motion::Pages(1)))]
        }
    }
}

pub(super) fn draw(app: &mut App, canvas: &mut Canvas<'_>, row: Rect) {
    let mut area = canvas.line_at_right(inset(row), progress(app));
    if let Some((severity, text)) = &app.message {
        let style =
            if *severity == Severity::Note { STRONG } else { app.theme.severity(*severity).bold() };
        let lines = wrapped(&[], text, style, area.width);
        // A long message grows upwards.
        let extra = (lines.len() as u16 - 1).min(row.y);
        canvas.clear(Rect { y: row.y - extra, height: extra, ..row });
        return canvas.lines(Rect { y: row.y - extra, height: extra + 1, ..area }, lines);
    }
    for &(key, meaning, command) in hints(app.focus()) {
        let line =
            Line::from(vec![span(key, app.theme.accent()), span(format!(" {meaning}  "), PLAIN)]);
        if line.width() > usize::from(area.width) {
            break;
        }
        let taken = canvas.line(area, line);
        app.buttons.push((taken, command));
        (area.x, area.width) = (taken.right(), area.width - taken.width);
    }
}

/// What is running, and how many packets there are.
fn progress(app: &App) -> Line<'static> {
    let mut count = counted(app.knowledge.frames, "packet", "packets");
    if let Some(active) = &app.filter {
        count = format!("{} of {count}", thousands(active.count));
    }
    count.extend(app.settings.encoding.map(|encoding| format!(", {encoding}")));
    let activity = activity(app).map(|text| span(text + "  ", app.theme.accent()));
    activity.into_iter().chain([span(count, app.theme.faint())]).collect()
}

fn activity(app: &App) -> Option<String> {
    let percent = |part: u64, whole: u64| (part.saturating_mul(100) / whole.max(1)).min(99);
    let cancellable = |what, position| {
        Some(format!("{what} {}%, Esc cancels", percent(position, app.knowledge.frames)))
    };
    // At the end of a file, a filter on findings goes over it once more.
    let is_running =
        |it: &&ActiveFilter| it.is_catching_up() || !it.is_final && app.knowledge.is_final;
    let filter = app.filter.as_ref().filter(is_running);
    if let Some(search) = &app.search {
        cancellable("searching", search.task.position())
    } else if let Some((_, task)) = &app.saving {
        cancellable("saving", task.position())
    } else if let Some(filter) = filter {
        cancellable("filtering", filter.task.position())
    } else if app.feed.is_live() && !app.loaded.is_over {
        Some(
            if app.is_following() { "● live, Space pauses" } else { "paused, Space follows" }
                .to_owned(),
        )
    } else if !app.knowledge.is_final {
        let file = app.feed.progress.as_ref().and_then(|it| Some(percent(it.read(), it.total()?)));
        let done = percent(app.learner.position(), app.loaded.frames) * file.unwrap_or(100) / 100;
        Some(format!("loading {done}%{}", if app.loaded.is_over { "" } else { ", s stops" }))
    } else {
        (!app.verdict.is_final).then(|| "checking…".to_owned())
    }
}
