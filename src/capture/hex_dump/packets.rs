//! Joins the rows of a dump into packets, and holds each row against its offset.

use super::heading::Heading;
use super::link;
use super::queue::Queue;
use super::row::{self, Octets, Offset};
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::MAX_PACKET_BYTES;

/// From here on, a first offset is a memory address, and not the sign of a lost row.
const FIRST_ADDRESS: u64 = 0x1000;
const USUAL_ROW: usize = 16;
/// Without an offset, fewer octets than this are not taken for the start of a dump.
const SHORTEST_FIRST_ROW: usize = 8;
/// Without an offset, a row with more octets than this is a packet by itself.
const LONGEST_WRAPPED_ROW: usize = 40;

pub struct Packet {
    pub bytes: Vec<u8>,
    pub heading: Heading,
}

/// A packet that may have more rows.
struct Unfinished {
    packet: Packet,
    /// The offset of its first octet, if its rows have offsets.
    start: Option<u64>,
    /// That of the offsets, once the second row has shown it.
    radix: Option<u32>,
    first_row_length: usize,
    last_row_length: usize,
    last_line: u64,
    indentation: usize,
    /// Whether its offsets are written as tcpdump's are.
    has_prefix: bool,
    /// Whether a blank line follows each row, as after some mail programs.
    is_double_spaced: bool,
}

/// What came between the last row and this line. The strongest compares greatest.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    #[default]
    None,
    BlankLine,
    /// The `*` of hexdump and od, which stands for copies of the last row.
    Repeats,
    Words,
}

#[derive(Default)]
pub struct Assembler {
    unfinished: Option<Unfinished>,
    gap: Gap,
    /// For the next packet.
    heading: Heading,
    done: Queue,
    /// That of the line in hand, and the least so far.
    indentation: usize,
    margin: Option<usize>,
    /// Whether words at the margin came since the last row.
    has_summary: bool,
    has_begun: bool,
}

impl Assembler {
    /// Whether any row has been met.
    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// The next finished packet or fault.
    pub fn take_done(&mut self) -> Option<Result<Packet, Fault>> {
        self.done.pop()
    }

    pub fn add_line(&mut self, number: u64, line: &str) {
        // Mail programs quote with `>`.
        let unindented =
            self.without_log_prefix(row::without_time_stamp(line.trim_start_matches([' ', '>'])));
        self.indentation = line.len() - unindented.len();
        let line = unindented.trim_end();
        let gap = match self.add_row(number, &row::respaced(line)) {
            Ok(true) => return self.gap = Gap::None,
            Err(cause) => {
                self.unfinished = None;
                return self.done.push(Err(fault(number, &cause)));
            }
            Ok(false) if line.is_empty() => Gap::BlankLine,
            Ok(false) if line == "*" => Gap::Repeats,
            Ok(false) if is_pager_prompt(line) => Gap::None,
            Ok(false) => {
                let margin = self.margin.unwrap_or(usize::MAX).min(self.indentation);
                self.margin = Some(margin);
                self.has_summary |= self.indentation == margin;
                self.heading.add_line(line);
                Gap::Words
            }
        };
        self.gap = self.gap.max(gap);
    }

    /// Only a row that is long, or is the one that is due, is told from words that end in numbers.
    fn without_log_prefix<'a>(&self, line: &'a str) -> &'a str {
        let is_row = |text: &str| {
            let Some(offset) = Offset::parse(text) else { return false };
            let Octets { bytes, stray } = Octets::parse(offset.rest.trim_end());
            let is_due = self.unfinished.as_ref().and_then(|open| open.radix_that_fits(offset));
            stray.is_none() && (bytes.len() >= SHORTEST_FIRST_ROW || is_due.is_some())
        };
        let rest = row::behind_log_prefix(line).map(|start| &line[start..]);
        rest.filter(|rest| is_row(rest) && !is_row(line)).unwrap_or(line)
    }

    /// Says that no line follows.
    pub fn finish(&mut self) {
        self.end_packet();
        self.done.release();
    }

    fn end_packet(&mut self) {
        let Some(Unfinished { packet, last_line, indentation, has_prefix, .. }) =
            self.unfinished.take()
        else {
            return;
        };
        let length = packet.bytes.len();
        match packet.heading.captured_length {
            _ if packet.heading.is_derived => {}
            Some(stated) if stated as usize != length => {
                let cause =
                    format!("the packet ends after {length} octets, but its heading says {stated}");
                self.done.push(Err(fault(last_line, &cause)));
            }
            _ if has_prefix => self.done.hold(packet, indentation),
            _ => self.done.push(Ok(packet)),
        }
    }

    /// Returns whether the line is a row, or what is wrong with it.
    fn add_row(&mut self, number: u64, line: &str) -> Result<bool, String> {
        let open_start =
            self.unfinished.as_ref().filter(|_| self.gap != Gap::Words).map(|open| open.start);
        let offset = Offset::parse(line).filter(|offset| match open_start {
            Some(Some(_)) => offset.is_marked || offset.digits.len() >= 3,
            Some(None) if self.gap == Gap::None => offset.is_marked,
            _ => offset.stands_out(),
        });
        let Octets { bytes, stray } = Octets::parse(offset.map_or(line, |offset| offset.rest));
        let is_row = match (offset, stray) {
            _ if is_bit_field(line) => false,
            // A ruler that numbers the columns.
            (None, None) if bytes.iter().copied().eq(0..16) && !self.follows_plain_row() => false,
            (None, None) => self.add_plain_row(number, &bytes),
            (Some(offset), None) => self.add_numbered_row(offset, &bytes)?,
            (_, Some(word)) => {
                let is_due = offset
                    .zip(self.unfinished.as_ref())
                    .is_some_and(|(offset, open)| open.radix_that_fits(offset).is_some());
                if !is_due && bytes.len() < SHORTEST_FIRST_ROW {
                    return Ok(false);
                }
                let word: String = word.chars().take(USUAL_ROW).collect();
                return Err(format!("{word:?} is no group of hex octets"));
            }
        };
        let Some(open) = self.unfinished.as_mut().filter(|_| is_row) else { return Ok(false) };
        open.packet.bytes.extend(&bytes);
        (open.last_row_length, open.last_line) = (bytes.len(), number);
        if open.packet.bytes.len() > MAX_PACKET_BYTES {
            return Err(too_large());
        }
        self.heading = Heading::default();
        self.has_summary = false;
        Ok(true)
    }

    fn begin_packet(&mut self, start: Option<u64>, has_prefix: bool, first_row_length: usize) {
        self.end_packet();
        self.has_begun = true;
        if self.has_summary || !has_prefix {
            self.done.release();
        }
        let heading = self.done.drop_deeper(self.indentation).unwrap_or(self.heading);
        let packet = Packet { bytes: Vec::new(), heading };
        self.unfinished = Some(Unfinished {
            packet,
            start,
            radix: None,
            first_row_length,
            last_row_length: 0,
            last_line: 0,
            indentation: self.indentation,
            has_prefix,
            is_double_spaced: false,
        });
    }

    fn follows_plain_row(&self) -> bool {
        self.gap == Gap::None && self.unfinished.as_ref().is_some_and(|open| open.start.is_none())
    }

    fn add_plain_row(&mut self, number: u64, row: &[u8]) -> bool {
        if let Some(open) = &mut self.unfinished
            && self.gap == Gap::BlankLine
            && number == open.last_line + 2
        {
            // One row cannot be all of an Ethernet frame.
            let bytes = &open.packet.bytes;
            open.is_double_spaced |= bytes.len() == USUAL_ROW && link::starts_ethernet(bytes);
            if open.is_double_spaced {
                self.gap = Gap::None;
            }
        }
        let continues = self.unfinished.as_ref().is_some_and(|open| {
            let is_wrapped = open.last_row_length == open.first_row_length
                && open.first_row_length <= LONGEST_WRAPPED_ROW;
            self.follows_plain_row()
                && is_wrapped
                && (1..=open.first_row_length).contains(&row.len())
        });
        if !continues && row.len() >= SHORTEST_FIRST_ROW {
            self.begin_packet(None, false, row.len());
            return true;
        }
        continues
    }

    fn add_numbered_row(&mut self, offset: Offset<'_>, row: &[u8]) -> Result<bool, String> {
        let Ok(at) = u64::from_str_radix(offset.digits, 16) else { return Ok(false) };
        if let Some(open) = &mut self.unfinished
            && let Some(start) = open.start
        {
            if self.gap == Gap::Repeats {
                open.repeat_last_row_until(offset)?;
            }
            // Another packet may lie right behind this one in memory.
            let may_continue = start == 0 || self.gap != Gap::Words;
            if may_continue && open.continues_at(offset) {
                // hexdump and od end with an offset alone.
                return Ok(!row.is_empty() || self.gap == Gap::Repeats);
            }
            let is_first_row_again =
                at == start && open.indentation == self.indentation && open.packet.bytes == row;
            let is_near = at.abs_diff(open.end()) <= 4 * USUAL_ROW as u64;
            let is_new = match self.gap {
                Gap::Words => true,
                Gap::BlankLine => at == 0 || !is_near,
                Gap::None | Gap::Repeats => at == 0 && !is_first_row_again,
            };
            if !row.is_empty() && !is_new {
                return Err(open.mismatch(offset));
            }
        }
        // A number and a short word, such as a year and a day, make no row.
        if row.is_empty() || at != 0 && !offset.is_marked && row.len() < 4 {
            return Ok(false);
        }
        if (1..FIRST_ADDRESS).contains(&at) {
            self.end_packet();
            return Err(format!("a packet starts at offset {}; a line is missing", offset.digits));
        }
        self.begin_packet(Some(at), offset.has_prefix, row.len());
        Ok(true)
    }
}

impl Unfinished {
    /// The offset that the next row must have.
    fn end(&self) -> u64 {
        self.start.unwrap_or(0).wrapping_add(self.packet.bytes.len() as u64)
    }

    /// Some routers count in decimal, and od writes seven octal digits.
    fn radixes(&self, offset: Offset<'_>) -> Vec<u32> {
        match self.radix {
            Some(radix) => vec![radix],
            None if offset.digits.len() == 7 && !offset.is_marked => vec![8, 16, 10],
            None => vec![16, 10],
        }
    }

    fn radix_that_fits(&self, offset: Offset<'_>) -> Option<u32> {
        let fits = |&radix: &u32| u64::from_str_radix(offset.digits, radix) == Ok(self.end());
        self.radixes(offset).into_iter().find(fits).filter(|_| self.start.is_some())
    }

    fn continues_at(&mut self, offset: Offset<'_>) -> bool {
        let length = self.packet.bytes.len();
        // A packet in memory may start in the middle of a row.
        if let Some(start @ FIRST_ADDRESS..) = self.start
            && self.radix.is_none()
            && length < USUAL_ROW
            && u64::from_str_radix(offset.digits, 16).ok() == start.checked_add(USUAL_ROW as u64)
        {
            self.start = Some(start + (USUAL_ROW - length) as u64);
        }
        let radix = self.radix_that_fits(offset);
        self.radix = radix.or(self.radix);
        radix.is_some()
    }

    fn repeat_last_row_until(&mut self, offset: Offset<'_>) -> Result<(), String> {
        let at = u64::from_str_radix(offset.digits, self.radixes(offset)[0]).unwrap_or(0);
        let last_row = self.packet.bytes.len() - self.last_row_length..self.packet.bytes.len();
        while self.end() < at && !last_row.is_empty() {
            if self.packet.bytes.len() > MAX_PACKET_BYTES {
                return Err(too_large());
            }
            self.packet.bytes.extend_from_within(last_row.clone());
        }
        Ok(())
    }

    fn mismatch(&self, offset: Offset<'_>) -> String {
        let (radix, end, width) = (self.radix.unwrap_or(16), self.end(), offset.digits.len());
        let expected = match radix {
            8 => format!("{end:0width$o}"),
            10 => format!("{end:0width$}"),
            _ => format!("{end:0width$x}"),
        };
        let is_early = u64::from_str_radix(offset.digits, radix).is_ok_and(|at| at < end);
        let cause = if is_early {
            "a line is repeated or out of order"
        } else {
            "a line or some octets are missing"
        };
        format!(
            "its offset is {}, where {expected} is due; {cause}",
            offset.digits.to_ascii_lowercase()
        )
    }
}

fn too_large() -> String {
    format!("the packet is larger than the limit of {MAX_PACKET_BYTES} bytes")
}

fn fault(line: u64, cause: &str) -> Fault {
    Fault::new(ErrorKind::Corrupt, format!("line {line} of the hex dump: {cause}"))
}

/// As in Wireshark's tree: `0000 0011 .... = Label`.
fn is_bit_field(line: &str) -> bool {
    line.split_once(" = ").is_some_and(|(bits, _)| {
        !bits.contains("  ") && bits.bytes().all(|byte| b"01. ".contains(&byte))
    })
}

/// As in `--More--` and `---(more 45%)---`.
fn is_pager_prompt(line: &str) -> bool {
    line.trim_start_matches(['-', '(', '<', ' '])
        .get(..4)
        .is_some_and(|word| word.eq_ignore_ascii_case("more"))
}
