//! Typed access to a TOML value, with errors that know their place.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::DeValue;

use crate::text::{nearest, suggestion};

/// What is wrong, and at which byte of the text.
#[derive(Debug)]
pub(super) struct Problem {
    pub offset: usize,
    pub cause: String,
}

/// A value, and the key that it is under.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    pub fn root(value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: "the configuration", value }
    }

    /// A problem whose cause starts with the key.
    pub fn problem(&self, cause: impl Display) -> Problem {
        self.plain_problem(format!("`{}` {cause}", self.key))
    }

    pub fn plain_problem(&self, cause: String) -> Problem {
        Problem { offset: self.value.span().start, cause }
    }

    fn expected(&self, what: impl Display) -> Problem {
        self.problem(format!("must be {what}, not this {}", self.value.get_ref().type_str()))
    }

    pub fn get(&self, key: &'a str) -> Option<Self> {
        self.value.get_ref().get(key).map(|value| Self { key, value })
    }

    pub fn require(&self, key: &'a str) -> Result<Self, Problem> {
        self.get(key).ok_or_else(|| self.problem(format!("needs the key `{key}`")))
    }

    /// Reads the value under `key`, if there is one.
    pub fn optional<T>(
        &self,
        key: &'a str,
        read: impl FnOnce(Self) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        self.get(key).map(read).transpose()
    }

    /// The items of a table, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>, Problem> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| Self { key: key.get_ref(), value }).collect();
        entries.sort_by_key(|item| item.value.span().start);
        Ok(entries)
    }

    /// The items of the table under `key`, which may be absent.
    pub fn entries_of(&self, key: &'a str) -> Result<Vec<Self>, Problem> {
        Ok(self.optional(key, |table| table.entries())?.unwrap_or_default())
    }

    /// Checks that this is a table with no other keys than these.
    pub fn expect_keys(&self, known: &[&str]) -> Result<(), Problem> {
        let Some(stray) = self.entries()?.into_iter().find(|item| !known.contains(&item.key))
        else {
            return Ok(());
        };
        Err(stray.plain_problem(format!(
            "unknown key `{}`{}",
            stray.key,
            alternatives(stray.key, known)
        )))
    }

    pub fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn list<T>(&self, read: impl FnMut(Self) -> Result<T, Problem>) -> Result<Vec<T>, Problem> {
        let array = self.value.get_ref().as_array().ok_or_else(|| self.expected("a list"))?;
        array.iter().map(|value| Self { key: self.key, value }).map(read).collect()
    }

    /// A list, or a single value that stands for a list of one.
    pub fn one_or_list<T>(
        &self,
        mut read: impl FnMut(Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        if self.is_list() { self.list(read) } else { Ok(vec![read(*self)?]) }
    }

    pub fn flag(self) -> Result<bool, Problem> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn text(self) -> Result<&'a str, Problem> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn number<T: TryFrom<i64> + PartialOrd + Display>(
        self,
        range: RangeInclusive<T>,
    ) -> Result<T, Problem> {
        let wanted = format!("a number from {} to {}", range.start(), range.end());
        let integer = self.value.get_ref().as_integer().ok_or_else(|| self.expected(&wanted))?;
        let number = i64::from_str_radix(integer.as_str(), integer.radix())
            .ok()
            .and_then(|number| T::try_from(number).ok());
        number
            .filter(|number| range.contains(number))
            .ok_or_else(|| self.problem(format!("must be {wanted}, not {integer}")))
    }

    /// The key itself, as a number.
    pub fn key_number(&self, what: &str, max: u32) -> Result<u32, Problem> {
        self.key
            .parse()
            .ok()
            .filter(|&number| number <= max)
            .ok_or_else(|| self.problem(format!("is not {what} from 0 to {max}")))
    }

    /// One of some words, in any letter case.
    pub fn word<T: Copy>(self, words: &[(&str, T)]) -> Result<T, Problem> {
        let text = self.text()?.trim();
        let found = words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text));
        found.map(|&(_, value)| value).ok_or_else(|| {
            let known: Vec<_> = words.iter().map(|&(word, _)| word).collect();
            self.problem(format!("cannot be `{text}`{}", alternatives(text, &known)))
        })
    }
}

fn alternatives(typed: &str, known: &[&str]) -> String {
    match nearest(typed, known.iter().copied()) {
        Some(_) => suggestion(typed, known.iter().copied()),
        None => format!("; expected one of: {}", known.join(", ")),
    }
}
