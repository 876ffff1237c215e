//! What the lines before a dump say about its packet.

use nom::bytes::complete::{tag, take_while_m_n};
use nom::character::complete::{char, digit1, u32 as decimal};
use nom::combinator::{opt, verify};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::capture::Timestamp;

#[derive(Clone, Copy, Debug, Default)]
pub struct Heading {
    /// The time of day, on the first day of 1970.
    pub time: Option<Timestamp>,
    /// The label that tcpdump's summary starts with.
    pub top_label: Option<u32>,
    /// The lengths that Wireshark states.
    pub wire_length: Option<u32>,
    pub captured_length: Option<u32>,
    /// Whether Wireshark dumps something else than a frame here, such as reassembled data.
    pub is_derived: bool,
}

impl Heading {
    pub fn add_line(&mut self, line: &str) {
        let line = line.to_ascii_lowercase();
        let number_before = |words: &str| {
            let (before, _) = line.split_once(words)?;
            before.rsplit([' ', '(']).next()?.parse().ok()
        };
        self.time =
            line.split(' ').take(3).find_map(|word| Some(time_of_day(word).ok()?.1)).or(self.time);
        if let Some((_, after)) = line.split_once("(label ") {
            self.top_label =
                self.top_label.or(decimal::<_, ()>(after).ok().map(|(_, label)| label));
        }
        let is_frame = line.starts_with("frame ") || line.starts_with("packet (");
        if is_frame {
            self.wire_length = number_before(" bytes on wire").or(self.wire_length);
            let captured = number_before(" bytes captured").or(number_before(" bytes):"));
            self.captured_length = captured.or(self.captured_length);
        }
        self.is_derived = !is_frame && (line.ends_with(" bytes):") || line.ends_with(" byte):"));
    }
}

fn time_of_day(input: &str) -> IResult<&str, Timestamp> {
    let below = |limit| verify(decimal, move |&number| number < limit);
    let (input, hours) = terminated(below(24), tag(":")).parse(input)?;
    let (input, minutes) = terminated(below(60), tag(":")).parse(input)?;
    let (input, seconds) = below(61).parse(input)?;
    let digits = take_while_m_n(1, 9, |character: char| character.is_ascii_digit());
    let (input, fraction) = preceded(char('.'), digits).parse(input)?;
    let (input, _finer) = opt(digit1).parse(input)?;
    let nanoseconds = format!("{fraction:0<9}").parse().unwrap_or(0);
    Ok((input, Timestamp { seconds: (3600 * hours + 60 * minutes + seconds).into(), nanoseconds }))
}
