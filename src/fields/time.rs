//! Times as Wireshark prints and reads them.

use std::fmt::Write;
use std::str::FromStr;
use std::sync::LazyLock;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::digits::push_nanoseconds;
use crate::capture::{Frame, Timestamp};

const NANOSECOND_DIGITS: u8 = 9;

static LOCAL_ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);

/// How a packet list shows the time of a frame: the argument of tshark's `-t`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct TimeFormat {
    style: Style,
    /// The digits of a second. By default, the capture's clock decides.
    digits: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Style {
    #[default]
    SinceFirst,
    SincePrevious,
    SinceDisplayed,
    Epoch,
    /// These two hold a pattern for `strftime`.
    Local(&'static str),
    Utc(&'static str),
}

impl FromStr for TimeFormat {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, digits) = text.split_once('.').unwrap_or((text, ""));
        let style = match name {
            "r" | "" => Style::SinceFirst,
            "d" => Style::SincePrevious,
            "dd" => Style::SinceDisplayed,
            "e" => Style::Epoch,
            "a" => Style::Local("%T"),
            "ad" => Style::Local("%F %T"),
            "adoy" => Style::Local("%Y/%j %T"),
            "u" => Style::Utc("%T"),
            "ud" => Style::Utc("%F %T"),
            "udoy" => Style::Utc("%Y/%j %T"),
            _ => return Err("expected a, ad, adoy, d, dd, e, r, u, ud or udoy"),
        };
        let digits = match digits.as_bytes() {
            [] => None,
            [digit @ b'0'..=b'9'] => Some(digit - b'0'),
            _ => return Err("expected one digit after the full stop"),
        };
        Ok(Self { style, digits })
    }
}

impl TimeFormat {
    /// Whether it needs to see every displayed frame, in order.
    pub fn depends_on_display(self) -> bool {
        self.style == Style::SinceDisplayed
    }
}

/// Tells the times of displayed frames, one after another.
#[derive(Debug, Default)]
pub(crate) struct Clock {
    format: TimeFormat,
    /// The time of the current frame, and of the one displayed before it.
    current: Option<Timestamp>,
    previous: Option<Timestamp>,
}

impl Clock {
    pub fn new(format: TimeFormat) -> Self {
        Self { format, ..Self::default() }
    }

    /// Makes `frame` the current one, if it has a time.
    pub fn advance(&mut self, frame: &Frame<'_>) {
        if let Some(time) = frame.time {
            self.previous = self.current.replace(time);
        }
    }

    pub(super) fn since_displayed(&self, time: Timestamp) -> Timestamp {
        time.since(self.previous.unwrap_or(time))
    }

    /// Appends the time of the current frame, if it has one.
    pub fn write(&self, frame: &Frame<'_>, out: &mut String) {
        let Some(time) = frame.time else { return };
        let digits = self.format.digits.unwrap_or_else(|| frame.time_digits());
        match self.format.style {
            Style::SinceFirst => push_seconds(out, since_first(frame, time), digits),
            Style::SincePrevious => push_seconds(out, since_previous(frame, time), digits),
            Style::SinceDisplayed => push_seconds(out, self.since_displayed(time), digits),
            Style::Epoch => push_seconds(out, time, digits),
            Style::Local(pattern) => push_calendar(out, time, &LOCAL_ZONE, pattern, digits),
            Style::Utc(pattern) => push_calendar(out, time, &TimeZone::UTC, pattern, digits),
        }
    }
}

pub(super) fn since_first(frame: &Frame<'_>, time: Timestamp) -> Timestamp {
    time.since(frame.earlier().map_or(time, |earlier| earlier.first))
}

pub(super) fn since_previous(frame: &Frame<'_>, time: Timestamp) -> Timestamp {
    time.since(frame.earlier().map_or(time, |earlier| earlier.last))
}

/// Appends a span of time, which is negative if frames are out of order.
pub(super) fn push_duration(out: &mut String, span: Timestamp) {
    push_seconds(out, span, NANOSECOND_DIGITS);
}

/// As in `Jun 14, 2004 10:13:29.315598000 UTC`.
pub(super) fn push_date(out: &mut String, time: Timestamp) {
    push_calendar(out, time, &LOCAL_ZONE, "%b %e, %Y %T.%9f %Z", 0);
}

/// As in `2004-06-14`.
pub(crate) fn push_day(out: &mut String, time: Timestamp) {
    push_calendar(out, time, &LOCAL_ZONE, "%F", 0);
}

fn push_seconds(out: &mut String, span: Timestamp, digits: u8) {
    let nanoseconds = span.as_nanoseconds();
    let size = Timestamp::from_nanoseconds(nanoseconds.abs());
    out.push_str(if nanoseconds < 0 { "-" } else { "" });
    out.push_str(itoa::Buffer::new().format(size.seconds));
    push_fraction(out, size.nanoseconds, digits);
}

fn push_fraction(out: &mut String, nanoseconds: u32, digits: u8) {
    if digits > 0 {
        push_nanoseconds(out, nanoseconds);
        out.truncate(out.len() - usize::from(NANOSECOND_DIGITS - digits));
    }
}

/// A time beyond the calendar's years prints as seconds since 1970.
fn push_calendar(out: &mut String, time: Timestamp, zone: &TimeZone, pattern: &str, digits: u8) {
    let Ok(instant) = jiff::Timestamp::new(time.seconds, time.nanoseconds as i32) else {
        return push_seconds(out, time, digits);
    };
    let _ = write!(out, "{}", instant.to_zoned_datetime(zone.clone()).strftime(pattern));
    push_fraction(out, time.nanoseconds, digits);
}

/// Reads `2004-06-14 10:13:29.3` or `Jun 14, 2004 10:13:29.3`. It is local time unless it ends in
/// `UTC`, `Z` or an offset.
pub(crate) fn parse_date(text: &str) -> Option<Timestamp> {
    let (civil, zone) = match text.strip_suffix(" UTC") {
        Some(civil) => (civil, TimeZone::UTC),
        None => (text, LOCAL_ZONE.clone()),
    };
    let instant = text.parse::<jiff::Timestamp>().ok().or_else(|| {
        let civil = civil.parse().or_else(|_| DateTime::strptime("%b %d, %Y %T%.f", civil));
        zone.to_timestamp(civil.ok()?).ok()
    })?;
    Some(Timestamp::from_nanoseconds(instant.as_nanosecond()))
}
