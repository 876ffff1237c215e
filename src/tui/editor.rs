//! One line of text that is being typed, with completion of field names.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::fields::Field;
use crate::text::is_unsafe;

/// Its text holds nothing that a terminal would act on.
#[derive(Debug, Default)]
pub(super) struct Editor {
    text: String,
    /// A byte offset.
    cursor: usize,
}

impl Editor {
    pub fn new(text: &str) -> Self {
        let mut editor = Self::default();
        editor.insert(text);
        editor
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn before_cursor(&self) -> &str {
        &self.text[..self.cursor]
    }

    pub fn move_to(&mut self, offset: usize) {
        self.cursor = self.text.floor_char_boundary(offset);
    }

    pub fn insert(&mut self, text: &str) {
        let text = text.replace(is_unsafe, " ");
        self.text.insert_str(self.cursor, &text);
        self.cursor += text.len();
    }

    /// Carries out a key as a shell would.
    pub fn press(&mut self, key: KeyEvent) {
        let previous = self.text.floor_char_boundary(self.cursor.saturating_sub(1));
        let next = self.text.ceil_char_boundary((self.cursor + 1).min(self.text.len()));
        match (key.code, key.modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Left, _) | (KeyCode::Char('b'), true) => self.cursor = previous,
            (KeyCode::Right, _) | (KeyCode::Char('f'), true) => self.cursor = next,
            (KeyCode::Home, _) | (KeyCode::Char('a'), true) => self.cursor = 0,
            (KeyCode::End, _) | (KeyCode::Char('e'), true) => self.cursor = self.text.len(),
            (KeyCode::Backspace, _) | (KeyCode::Char('h'), true) => self.delete_to(previous),
            (KeyCode::Delete, _) | (KeyCode::Char('d'), true) => self.delete_to(next),
            (KeyCode::Char('u'), true) => self.delete_to(0),
            (KeyCode::Char('k'), true) => self.delete_to(self.text.len()),
            (KeyCode::Char('w'), true) => {
                self.delete_to(self.before_cursor().trim_end().rfind(' ').map_or(0, |at| at + 1));
            }
            (KeyCode::Char(character), false) => self.insert(character.encode_utf8(&mut [0; 4])),
            _ => {}
        }
    }

    fn delete_to(&mut self, offset: usize) {
        let range = offset.min(self.cursor)..offset.max(self.cursor);
        self.cursor = range.start;
        self.text.replace_range(range, "");
    }

    /// The text before the word that ends at the cursor, and that word.
    fn split_word(&self) -> (&str, &str) {
        let is_in_name =
            |character: char| character.is_ascii_alphanumeric() || "._".contains(character);
        let before = self.before_cursor();
        before.split_at(before.trim_end_matches(is_in_name).len())
    }

    /// The fields that the word may stand for: those that start with it, then those that hold it.
    pub fn completions(&self) -> Vec<Field> {
        let (before, word) = self.split_word();
        let last = before.trim_end().rsplit([' ', ')']).next().unwrap_or_default();
        let expects_field = before.trim().is_empty()
            || ["(", "!", "&&", "||", "^^"].iter().any(|symbol| last.ends_with(symbol))
            || ["and", "or", "xor", "not", "any", "all"].contains(&last.trim_start_matches('('));
        if word.is_empty() || !expects_field {
            return Vec::new();
        }
        let mut fields: Vec<_> = Field::all().filter(|field| field.name().contains(word)).collect();
        fields.sort_by_key(|field| (field.name() != word, !field.name().starts_with(word)));
        fields
    }

    pub fn complete(&mut self, field: Field) {
        self.delete_to(self.split_word().0.len());
        self.insert(field.name());
    }
}
