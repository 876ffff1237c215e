//! Splits a filter into tokens.

use std::ops::Range;

use super::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A field, keyword, number or address.
    Word(&'a str),
    /// What stood in quotes, with its escapes resolved.
    Quoted(String),
    Symbol(&'static str),
    End,
}

/// Longer ones come first.
const SYMBOLS: &[&str] = &[
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "^^", "..", "<", ">", "!", "&", "(", ")",
    "{", "}", ",", "~",
];

/// The tokens and their places. The last is [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Error> {
    let (mut found, mut at) = (Vec::new(), 0);
    loop {
        let rest = text[at..].trim_start();
        at = text.len() - rest.len();
        let is_in_word =
            |character: char| character.is_alphanumeric() || "._-:/".contains(character);
        let word = &rest[..rest.find(|character| !is_in_word(character)).unwrap_or(rest.len())];
        let word = &word[..word.find("..").unwrap_or(word.len())];
        let (token, length) =
            match (rest.chars().next(), SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol))) {
                (None, _) => (Token::End, 0),
                (_, Some(symbol)) => (Token::Symbol(symbol), symbol.len()),
                (Some('"'), _) => quoted(rest, at)?,
                _ if !word.is_empty() => (Token::Word(word), word.len()),
                (Some('='), _) => {
                    return Err(Error::new(
                        &(at..at + 1),
                        "`=` does not compare; did you mean `==`?",
                    ));
                }
                (Some('\''), _) => {
                    return Err(Error::new(&(at..at + 1), "text goes in double quotes"));
                }
                (Some(other), _) => {
                    return Err(Error::new(
                        &(at..at + other.len_utf8()),
                        format!("`{}` has no meaning here", other.escape_debug()),
                    ));
                }
            };
        found.push((token, at..at + length));
        at += length;
        if length == 0 {
            return Ok(found);
        }
    }
}

/// `rest` starts with a quote, at offset `start` of the filter.
fn quoted(rest: &str, start: usize) -> Result<(Token<'static>, usize), Error> {
    let (mut text, mut characters) = (String::new(), rest.char_indices().skip(1));
    while let Some((at, character)) = characters.next() {
        let bad_escape = || {
            Error::new(
                &(start + at..start + at + 1),
                r#"the escapes are \\, \", \n, \r, \t, \xNN and \uNNNN"#,
            )
        };
        text.push(match character {
            '"' => return Ok((Token::Quoted(text), at + 1)),
            '\\' => match characters.next().ok_or_else(bad_escape)?.1 {
                same @ ('\\' | '"' | '\'') => same,
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                letter @ ('x' | 'u') => {
                    let digits: String = characters
                        .by_ref()
                        .take(if letter == 'x' { 2 } else { 4 })
                        .map(|(_, digit)| digit)
                        .collect();
                    u32::from_str_radix(&digits, 16)
                        .ok()
                        .and_then(char::from_u32)
                        .ok_or_else(bad_escape)?
                }
                _ => return Err(bad_escape()),
            },
            other => other,
        });
    }
    Err(Error::new(&(start..start + rest.len()), "this quote is never closed"))
}
