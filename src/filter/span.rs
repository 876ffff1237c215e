//! The ranges between brackets, which choose bytes of a value or layers of a protocol.

use std::ops::Range;

use super::literal::number;

/// The most ranges between one pair of brackets. Each may copy a whole frame.
const MAX_SPANS: usize = 64;

/// A negative position counts from the end.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    start: i64,
    end: End,
}

#[derive(Clone, Copy, Debug)]
enum End {
    After(i64),
    At(i64),
    Last,
}

impl Span {
    /// Reads ranges such as `0:2,5-7,-1`. `first` is the number of the first byte or layer.
    pub fn parse_list(text: &str, first: i64) -> Result<Vec<Self>, String> {
        if text.split(',').count() > MAX_SPANS {
            return Err(format!("more than {MAX_SPANS} ranges"));
        }
        let parse = |part: &str| {
            Self::parse(part.trim(), first).ok_or_else(|| {
                let forms = "write START, START:LENGTH or START-END";
                format!("`{}` is not a range; {forms}, counting from {first}", part.escape_debug())
            })
        };
        text.split(',').map(parse).collect()
    }

    fn parse(text: &str, first: i64) -> Option<Self> {
        let count = |text: &str| u32::try_from(number(text)?).ok().map(i64::from);
        let position = |text: &str| match text.strip_prefix('-') {
            Some(back) => Some(-count(back).filter(|&back| back > 0)?),
            None => Some(count(text).filter(|&at| at >= first)? - first),
        };
        if let Some((start, length)) = text.split_once(':') {
            let start = if start.is_empty() { 0 } else { position(start)? };
            let end = match length {
                "" => End::Last,
                _ => End::After(count(length).filter(|&length| length > 0)?),
            };
            return Some(Self { start, end });
        }
        let Some((dash, _)) = text.match_indices('-').find(|&(at, _)| at > 0) else {
            return Some(Self { start: position(text)?, end: End::After(1) });
        };
        let (start, last) = (position(&text[..dash])?, position(&text[dash + 1..])?);
        (start <= last || last < 0 && start >= 0).then_some(Self { start, end: End::At(last) })
    }

    /// Its indices among `count` items. They may lie outside them.
    pub fn indices(self, count: usize) -> Range<i64> {
        let count = count as i64;
        let index = |position: i64| if position < 0 { count + position } else { position };
        let start = index(self.start);
        match self.end {
            End::After(length) => start..start + length,
            End::At(last) => start..index(last) + 1,
            End::Last => start..count,
        }
    }

    /// Its part of `bytes`, if they hold all of it.
    pub fn of(self, bytes: &[u8]) -> Option<&[u8]> {
        let Range { start, end } = self.indices(bytes.len());
        bytes.get(start.try_into().ok()?..end.try_into().ok()?).filter(|part| !part.is_empty())
    }
}
