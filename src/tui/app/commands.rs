//! Carries out commands.

use super::{ActiveFilter, App, Mode, NEWEST, Pane, Question, View};
use crate::tui::keys::Command;
use crate::tui::work::Target;

impl App {
    pub(super) fn run(&mut self, command: Command) {
        if matches!(self.mode, Mode::Help) && !matches!(command, Command::Move(_)) {
            self.mode = Mode::Browsing;
            // The keys that the help explains work from within it.
            if matches!(command, Command::Help | Command::Cancel | Command::Quit | Command::Open) {
                return;
            }
        }
        match command {
            Command::Move(motion) => self.move_in(self.focus(), motion),
            Command::Focus(by) => self.change_focus(by),
            Command::Zoom => self.panes.is_zoomed ^= true,
            Command::Show(view) => self.show(view),
            Command::Open => self.open(),
            Command::Back => self.go_back(),
            Command::Hop(by) => self.step_hop(by),
            Command::Finding(direction) => self.start_search(Target::Finding, direction),
            Command::GoTo => self.ask(Question::Frame),
            Command::Search => self.ask(Question::Search),
            Command::SearchAgain(direction) => match self.needle.clone() {
                Some(needle) => self.start_search(Target::Text(needle), direction),
                None => self.ask(Question::Search),
            },
            Command::Filter => self.ask(Question::Filter),
            Command::FilterBySelection => self.filter_by_selection(true),
            Command::ExcludeSelection => self.filter_by_selection(false),
            Command::ColumnOfSelection => match self.selected_item() {
                Some(item) if self.focus() != Pane::List => self.toggle_column(item.field),
                _ => self.ask(Question::Column),
            },
            Command::ColumnByName => self.ask(Question::Column),
            Command::Copy => self.copy(),
            Command::Save | Command::Quit if self.saving.is_some() => {
                self.complain("Still saving; Esc cancels that")
            }
            Command::Save => self.ask(Question::Save),
            Command::Encoding => self.switch_encoding(),
            Command::Follow => self.toggle_following(),
            Command::Stop if self.loaded.is_over => self.tell("Nothing is being loaded"),
            Command::Stop => self.feed.stop(),
            Command::Interrupt => self.interrupt(),
            Command::Cancel => self.cancel(),
            Command::Repaint => self.wants_repaint = true,
            Command::Help => self.mode = Mode::Help,
            Command::Quit => self.wants_to_quit = true,
        }
    }

    fn toggle_following(&mut self) {
        if self.knowledge.is_final {
            self.tell("The capture has ended, so there is nothing to follow");
        } else if self.is_following() {
            self.pause();
        } else {
            self.anchor = NEWEST;
        }
    }

    /// Cancels what the user last set going. Returns whether there was anything.
    fn cancel_task(&mut self) -> bool {
        if self.search.take().is_some() {
            self.tell("Search cancelled");
        } else if let Some((_, mut task)) = self.saving.take() {
            // It has to remove its temporary file before the process may end.
            task.join();
            self.tell("Saving cancelled");
        } else if self.filter.as_ref().is_some_and(ActiveFilter::is_catching_up) {
            self.set_filter(None);
            self.tell("Filter cancelled");
        } else {
            return false;
        }
        true
    }

    fn interrupt(&mut self) {
        if !self.cancel_task() {
            self.wants_to_quit = self.loaded.is_over;
            self.feed.stop();
        }
    }

    fn cancel(&mut self) {
        if self.cancel_task() {
            return;
        }
        if self.panes.is_zoomed {
            self.panes.is_zoomed = false;
        } else if self.view != View::Packets {
            self.view = View::Packets;
        } else if self.filter.is_some() {
            self.set_filter(None);
        } else if !self.loaded.is_over {
            // One Esc too many must not end a capture.
            self.tell(if self.feed.is_live() { "s stops capturing" } else { "s stops loading" });
        }
    }
}
