//! Clicks and the wheel.

use ratatui::crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{App, Mode, Pane};
use crate::tui::draw::{byte_at_column, bytes_per_row};
use crate::tui::keys::Motion;

const WHEEL_ROWS: isize = 3;

impl App {
    pub(super) fn point(&mut self, event: MouseEvent) {
        let position = Position::new(event.column, event.row);
        let pane = if matches!(self.mode, Mode::Help) {
            Some(Pane::Help)
        } else {
            self.panes.at(self.view, position)
        };
        let button = self.buttons.iter().find(|(area, _)| area.contains(position));
        match (event.kind, button.map(|&(_, command)| command), pane) {
            (MouseEventKind::ScrollDown, _, Some(pane)) => {
                self.move_in(pane, Motion::Rows(WHEEL_ROWS))
            }
            (MouseEventKind::ScrollUp, _, Some(pane)) => {
                self.move_in(pane, Motion::Rows(-WHEEL_ROWS))
            }
            (MouseEventKind::Down(MouseButton::Left), Some(command), _) => {
                self.message = None;
                self.run(command);
            }
            (MouseEventKind::Down(MouseButton::Left), None, Some(pane)) => {
                self.click(pane, position)
            }
            _ => {}
        }
    }

    /// Selects what is there. A click on what is selected already opens it.
    fn click(&mut self, pane: Pane, position: Position) {
        if pane == Pane::Help {
            self.mode = Mode::Browsing;
            return;
        }
        let (scroll, had_focus) = (self.panes[pane], self.focus() == pane);
        let (column, line) = (position.x - scroll.area.x, usize::from(position.y - scroll.area.y));
        let row = scroll.top + line;
        self.message = None;
        self.panes.set_focus(self.view, pane);
        self.pause();
        let was_selected = match pane {
            Pane::List => {
                let Some(clicked) = self.list.rows.get(line) else { return };
                self.anchor = clicked.number;
                self.selected == Some(clicked.number)
            }
            Pane::Bytes => {
                let per_row = bytes_per_row(scroll.area.width);
                return self.select_byte(row * per_row + byte_at_column(column.into(), per_row));
            }
            _ if pane.has_cursor() && row < scroll.len => {
                self.move_in(pane, Motion::Rows(row as isize - scroll.row as isize));
                row == scroll.row
            }
            _ => false,
        };
        if was_selected && had_focus {
            self.open();
        }
    }
}
