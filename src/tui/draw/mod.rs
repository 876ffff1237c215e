//! Paints the state: one file for each pane or view.

mod bars;
mod bytes;
mod canvas;
mod capabilities;
mod findings;
mod help;
mod hops;
mod list;
mod packets;
mod prompt;
mod proposal;
mod stack;
mod status;
mod words;

pub(super) use bytes::{byte_at_column, bytes_per_row};
use canvas::Canvas;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length};
use ratatui::layout::{Layout, Position};

use super::app::{App, Mode, View};
use super::theme::PLAIN;

const MIN_WIDTH: u16 = 40;
const MIN_HEIGHT: u16 = 10;

/// Paints everything, and returns where the cursor belongs if it shows.
pub(super) fn screen(app: &mut App, buffer: &mut Buffer) -> Option<Position> {
    let area = buffer.area;
    let canvas = &mut Canvas { buffer, theme: app.theme, focus: app.focus() };
    app.buttons.clear();
    app.panes.unplace();
    if area.width < MIN_WIDTH || area.height < MIN_HEIGHT {
        let text = format!("The browser needs {MIN_WIDTH}x{MIN_HEIGHT}; q quits");
        canvas.lines(area, words::wrapped(&[], &text, PLAIN, area.width));
        return None;
    }
    let notices = bars::notices(app, area.width);
    let notice_rows = Length((notices.len() as u16).min(area.height / 4));
    let [top, notice_area, body, bottom] =
        Layout::vertical([Length(1), notice_rows, Fill(1), Length(1)]).areas(area);
    bars::tabs(app, canvas, top);
    canvas.lines(notice_area, notices);
    match (&app.mode, app.view) {
        (Mode::Help, _) => help::draw(app, canvas, body),
        (_, View::Packets) => packets::draw(app, canvas, body),
        (_, View::Hops) => hops::draw(app, canvas, body),
        (_, View::Findings) => findings::draw(app, canvas, body),
        (_, View::Capabilities) => capabilities::draw(app, canvas, body),
    }
    if let Mode::Asking(asking) = &app.mode {
        return Some(prompt::draw(asking, canvas, area));
    }
    status::draw(app, canvas, bottom);
    None
}
