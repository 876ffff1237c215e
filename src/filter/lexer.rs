//! Splits a filter into tokens.

use std::ops::Range;

use super::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A field, keyword, number or address.
    Word(&'a str),
    /// What stood in quotes, with its escapes resolved.
    Quoted(Vec<u8>),
    /// What stood in brackets.
    Bracketed(&'a str),
    Symbol(&'static str),
    End,
}

/// Longer ones come first.
const SYMBOLS: &[&str] = &[
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "^^", "..", "<", ">", "!", "&", "(", ")",
    "{", "}", ",", "~", "#",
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
                _ if rest.starts_with("r\"") || rest.starts_with("R\"") => raw(rest, at)?,
                (Some('['), _) => {
                    let unclosed = || Error::new(&(at..at + 1), "this bracket is never closed");
                    let end = rest.find(']').ok_or_else(unclosed)?;
                    (Token::Bracketed(&rest[1..end]), end + 1)
                }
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

fn never_closed(rest: &str, start: usize) -> Error {
    Error::new(&(start..start + rest.len()), "this quote is never closed")
}

/// `rest` starts with a quote, at offset `start` of the filter.
fn quoted(rest: &str, start: usize) -> Result<(Token<'static>, usize), Error> {
    let (mut bytes, mut characters) = (Vec::new(), rest.char_indices().skip(1));
    while let Some((at, character)) = characters.next() {
        let bad_escape = || {
            Error::new(
                &(start + at..start + at + 1),
                r#"the escapes are \\, \", \n, \r, \t, \xNN and \uNNNN; r"..." has none"#,
            )
        };
        let character = match character {
            '"' => return Ok((Token::Quoted(bytes), at + 1)),
            '\\' => match characters.next().ok_or_else(bad_escape)?.1 {
                same @ ('\\' | '"' | '\'') => same,
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'x' => {
                    bytes.push(hex_number(&mut characters, 2).ok_or_else(bad_escape)? as u8);
                    continue;
                }
                'u' => hex_number(&mut characters, 4)
                    .and_then(char::from_u32)
                    .ok_or_else(bad_escape)?,
                _ => return Err(bad_escape()),
            },
            other => other,
        };
        bytes.extend(character.encode_utf8(&mut [0; 4]).bytes());
    }
    Err(never_closed(rest, start))
}

fn hex_number(characters: impl Iterator<Item = (usize, char)>, digits: usize) -> Option<u32> {
    let digits: String = characters.take(digits).map(|(_, digit)| digit).collect();
    u32::from_str_radix(&digits, 16).ok()
}

/// `rest` starts with `r"`. A backslash stays, and only keeps a quote from ending the text.
fn raw(rest: &str, start: usize) -> Result<(Token<'static>, usize), Error> {
    let mut characters = rest.char_indices().skip(2);
    while let Some((at, character)) = characters.next() {
        match character {
            '"' => return Ok((Token::Quoted(rest[2..at].into()), at + 1)),
            '\\' => _ = characters.next(),
            _ => {}
        }
    }
    Err(never_closed(rest, start))
}
