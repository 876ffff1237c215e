//! Questions on the bottom line, and what their answers do.

use std::ops::Range;
use std::path::PathBuf;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::{App, Mode, View};
use crate::capture::same_file;
use crate::fields::Field;
use crate::filter::Filter;
use crate::text::suggestion;
use crate::tui::editor::Editor;
use crate::tui::work::{Direction, Needle, Saving, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tui) enum Question {
    Filter,
    Search,
    Frame,
    Column,
    Save,
}

/// Why an answer was not taken.
#[derive(Debug)]
pub(in crate::tui) struct Objection {
    pub message: String,
    /// The bytes of the answer that are at fault.
    pub span: Option<Range<usize>>,
}

impl From<String> for Objection {
    fn from(message: String) -> Self {
        Self { message, span: None }
    }
}

#[derive(Debug)]
pub(in crate::tui) struct Prompt {
    pub question: Question,
    pub editor: Editor,
    pub completions: Vec<Field>,
    /// The index of the completion that Tab has put in.
    pub chosen: Option<usize>,
    pub objection: Option<Objection>,
    /// How many filters back the text was recalled from.
    recalled: usize,
}

impl Prompt {
    pub fn paste(&mut self, text: &str) {
        self.editor.insert(text.trim_end_matches(['\r', '\n']));
        self.after_edit();
    }

    fn after_edit(&mut self) {
        let takes_fields = matches!(self.question, Question::Filter | Question::Column);
        self.completions = if takes_fields { self.editor.completions() } else { Vec::new() };
        (self.chosen, self.objection) = (None, None);
    }

    fn cycle_completions(&mut self, by: isize) {
        let next = self.chosen.map_or(by.min(0), |at| at as isize + by);
        if let Some(at) = next.checked_rem_euclid(self.completions.len() as isize) {
            self.editor.complete(self.completions[at as usize]);
            self.chosen = Some(at as usize);
        }
    }

    fn recall(&mut self, history: &[String], by: isize) {
        self.recalled = self.recalled.saturating_add_signed(by).min(history.len());
        self.editor =
            Editor::new(history.get(history.len() - self.recalled).map_or("", |text| text));
        self.objection = None;
    }
}

impl App {
    pub(super) fn ask(&mut self, question: Question) {
        let current = self.filter.as_ref().filter(|_| question == Question::Filter);
        self.mode = Mode::Asking(Prompt {
            question,
            editor: Editor::new(current.map_or("", |active| &active.text)),
            completions: Vec::new(),
            chosen: None,
            objection: None,
            recalled: current.is_some().into(),
        });
    }

    /// The prompt stays open only if it is put back.
    pub(super) fn press_in_prompt(&mut self, mut prompt: Prompt, key: KeyEvent) {
        let recalls = prompt.question == Question::Filter && prompt.completions.is_empty();
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => return,
            KeyCode::Enter => {
                let Err(objection) = self.answer(&prompt) else { return };
                objection.span.iter().for_each(|span| prompt.editor.move_to(span.end));
                (prompt.objection, prompt.completions) = (Some(objection), Vec::new());
            }
            KeyCode::Up if recalls => prompt.recall(&self.filter_history, 1),
            KeyCode::Down if recalls => prompt.recall(&self.filter_history, -1),
            KeyCode::Tab | KeyCode::Down => prompt.cycle_completions(1),
            KeyCode::BackTab | KeyCode::Up => prompt.cycle_completions(-1),
            _ => {
                prompt.editor.press(key);
                prompt.after_edit();
            }
        }
        self.mode = Mode::Asking(prompt);
    }

    fn answer(&mut self, prompt: &Prompt) -> Result<(), Objection> {
        let text = prompt.editor.text();
        match prompt.question {
            Question::Filter => {
                let objection = |error: crate::filter::Error| Objection {
                    message: error.to_string(),
                    span: Some(error.span()),
                };
                self.set_filter(Some((
                    text.trim().to_owned(),
                    Filter::parse(text).map_err(objection)?,
                )));
                self.view = View::Packets;
            }
            Question::Search => {
                self.needle = (!text.is_empty()).then(|| Needle::new(text)).or(self.needle.take());
                if let Some(needle) = self.needle.clone() {
                    self.start_search(Target::Text(needle), Direction::Forward);
                }
            }
            _ if text.trim().is_empty() => {}
            Question::Frame => {
                let number = text.trim().replace(',', "").parse();
                let number = number.map_err(|_| format!("`{text}` is not a frame number"))?;
                self.check_frame(number)?;
                self.jump(number, None);
            }
            Question::Column => {
                let hint = || suggestion(text.trim(), Field::all().map(Field::name));
                let field = Field::from_name(text.trim())
                    .ok_or_else(|| format!("No such field{}", hint()))?;
                self.toggle_column(field);
                self.view = View::Packets;
            }
            // Any edit withdraws an objection, so one that stands was to this very name.
            Question::Save => self.save(text.trim(), prompt.objection.is_some())?,
        }
        Ok(())
    }

    fn save(&mut self, name: &str, is_confirmed: bool) -> Result<(), String> {
        let in_home = name.strip_prefix("~/").zip(std::env::home_dir());
        let path = in_home.map_or_else(|| PathBuf::from(name), |(rest, home)| home.join(rest));
        if name == "-" || path.exists() && !path.is_file() {
            return Err(format!("{name} is not a regular file; name another"));
        }
        if self.feed.files_in_use.iter().any(|used| same_file(used, &path) || *used == path) {
            return Err(format!("{name} is the capture itself; name another file"));
        }
        if path.exists() && !is_confirmed {
            return Err(format!("{name} exists; Enter again replaces it"));
        }
        let filter = self.filter.as_ref().map(|active| &active.filter);
        self.saving =
            Some((name.to_owned(), Saving::start(path, filter, &self.feed, &self.learner)));
        Ok(())
    }
}
