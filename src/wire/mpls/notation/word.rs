//! The syntax of the notation: words of the form `NAME[OPTIONS]=VALUE(ITEMS)`, and actions.

use nom::bytes::complete::{is_not, take_till, take_till1};
use nom::character::complete::{char, one_of};
use nom::combinator::{consumed, opt};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};

use super::error::Mistake;

/// One word, as slices of the text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub name: &'a str,
    pub options: Option<&'a str>,
    /// After `=`.
    pub value: Option<&'a str>,
    /// After `/`.
    pub ttl: Option<&'a str>,
    pub items: Option<&'a str>,
}

fn term(input: &str) -> IResult<&str, &str, ()> {
    take_till1(|it: char| it.is_whitespace() || "[]()=/".contains(it)).parse(input)
}

fn word(input: &str) -> IResult<&str, Word<'_>, ()> {
    let enclosed =
        |open, close| opt(delimited(char(open), take_till(|it| "[]()".contains(it)), char(close)));
    let pieces = (
        term,
        enclosed('[', ']'),
        opt(preceded(char('='), term)),
        opt(preceded(char('/'), term)),
        enclosed('(', ')'),
    );
    let (rest, (text, (name, options, value, ttl, items))) = consumed(pieces).parse(input)?;
    Ok((rest, Word { text, name, options, value, ttl, items }))
}

pub(super) fn words(text: &str) -> Result<Vec<Word<'_>>, Mistake<'_>> {
    let mut words = Vec::new();
    let mut input = text.trim_start();
    while !input.is_empty() {
        let (rest, word) = word(input).map_or((input, None), |(rest, word)| (rest, Some(word)));
        let stray = rest.chars().next().filter(|next| !next.is_whitespace());
        if let Some(stray) = stray {
            let end =
                input.len() - rest.len() + rest.find(char::is_whitespace).unwrap_or(rest.len());
            let cause = match stray {
                '(' | '[' if word.is_some_and(|word| word.items.is_none()) => {
                    format!("its `{stray}` is not closed")
                }
                _ => format!("`{stray}` does not belong here"),
            };
            return Err(Mistake::new(&input[..end], cause));
        }
        words.extend(word);
        input = rest.trim_start();
    }
    Ok(words)
}

/// The items of a list with commas.
pub(super) fn list(text: Option<&str>) -> impl Iterator<Item = &str> {
    let text = text.filter(|text| !text.trim().is_empty());
    text.into_iter().flat_map(|text| text.split(',')).map(str::trim)
}

/// `OPCODE=DATA:WORD+COUNT!`, as slices of the text.
#[derive(Clone, Copy, Debug)]
pub(super) struct ActionText<'a> {
    pub opcode: &'a str,
    pub data: Option<&'a str>,
    pub count: Option<&'a str>,
    pub drops_if_unknown: bool,
}

pub(super) fn action(text: &str) -> Result<ActionText<'_>, Mistake<'_>> {
    let piece = || is_not::<_, _, ()>("=+!").map(str::trim);
    let after = |sign| opt(preceded(char(sign), piece()));
    let mark = || opt(one_of("!"));
    match (piece(), after('='), mark(), after('+'), mark()).parse(text) {
        Ok(("", (opcode, data, early, count, late))) => {
            Ok(ActionText { opcode, data, count, drops_if_unknown: early.or(late).is_some() })
        }
        _ => Err(Mistake::new(text, "expected an action, such as `115`, `115+2` or `115=7!`")),
    }
}

/// A decimal or hexadecimal number up to `max`.
pub(super) fn number<'a>(text: &'a str, what: &str, max: u32) -> Result<u32, Mistake<'a>> {
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let parsed = hex.map_or(text.parse(), |digits| u32::from_str_radix(digits, 16));
    let number = parsed.ok().filter(|&number| number <= max);
    number.ok_or_else(|| Mistake::new(text, format!("expected {what} from 0 to {max}")))
}
