//! Turns a capture's tick counts into times.

use super::Timestamp;

const NANOSECONDS_PER_SECOND: u64 = 1_000_000_000;

/// The length of a tick, coded as pcapng's `if_tsresol`: 10^-n seconds, or 2^-n if the top bit
/// is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Resolution(u8);

impl Resolution {
    pub(super) const MICROSECONDS: Self = Self(6);
    pub(super) const NANOSECONDS: Self = Self(9);
    /// The record has no time. A reserved code keeps records a word shorter than an `Option`.
    pub(super) const NO_TIME: Self = Self(u8::MAX);
    const BINARY: u8 = 0x80;

    pub(super) fn from_code(code: u8) -> Self {
        // Any count of 2^-126 s is below a nanosecond too, so this changes no time.
        Self(code.min(Self::NO_TIME.0 - 1))
    }

    /// How many digits of a second Wireshark shows for this clock.
    pub(super) fn digits(self) -> u8 {
        let exponent = self.0 & !Self::BINARY;
        let told =
            if self.0 & Self::BINARY == 0 { exponent } else { (1_u128 << exponent).ilog10() as u8 };
        [9, 6, 3].into_iter().find(|&digits| digits <= told).unwrap_or(told)
    }

    /// The time `ticks` after `base_seconds`, rounded down to a nanosecond.
    ///
    /// It cannot panic, so the compiler drops it from callers that ignore the time.
    #[inline]
    pub(super) fn time(self, base_seconds: i64, ticks: u64) -> Option<Timestamp> {
        let (seconds, nanoseconds) = match self {
            Self::NO_TIME => return None,
            Self::MICROSECONDS => (ticks / 1_000_000, ticks % 1_000_000 * 1000),
            Self::NANOSECONDS => (ticks / NANOSECONDS_PER_SECOND, ticks % NANOSECONDS_PER_SECOND),
            _ => self.split(ticks),
        };
        let seconds = base_seconds.saturating_add_unsigned(seconds);
        Some(Timestamp { seconds, nanoseconds: nanoseconds as u32 })
    }

    /// Whole seconds and nanoseconds, for any resolution.
    #[inline]
    fn split(self, ticks: u64) -> (u64, u64) {
        let per_second = u128::from(NANOSECONDS_PER_SECOND);
        let scaled = u128::from(ticks) * per_second;
        let exponent = u32::from(self.0 & !Self::BINARY);
        let nanoseconds = if self.0 & Self::BINARY == 0 {
            let ticks_per_second = POWERS_OF_TEN.get(exponent as usize);
            ticks_per_second.and_then(|&divisor| scaled.checked_div(divisor)).unwrap_or(0)
        } else {
            scaled >> exponent
        };
        ((nanoseconds / per_second) as u64, (nanoseconds % per_second) as u64)
    }
}

/// Past these, 64 bits of ticks are less than a nanosecond. A table, unlike a loop, is code that
/// the compiler can always prove dead.
static POWERS_OF_TEN: [u128; 30] = {
    let mut powers = [1; 30];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};
