//! Prints numbers and addresses, of which a dump has some thirty in a line.
//!
//! Each group of digits is a copy of fixed size from a table, so there is no call and no branch on
//! how many digits it has.

use std::fmt::Write;
use std::net::IpAddr;

const GROUP: usize = 1000;
/// For each number below 1000: its digits and filler, then its digits padded with zeros and filler.
const ROW: usize = 8;

static TABLE: &str = {
    const BYTES: [u8; GROUP * ROW + 4] = {
        let (mut bytes, mut number) = ([b' '; GROUP * ROW + 4], 0);
        while number < GROUP {
            let padded = [
                b'0' + (number / 100) as u8,
                b'0' + (number / 10 % 10) as u8,
                b'0' + (number % 10) as u8,
            ];
            let mut at = 0;
            while at < 3 {
                bytes[number * ROW + 4 + at] = padded[at];
                if at < width(number) {
                    bytes[number * ROW + at] = padded[3 - width(number) + at];
                }
                at += 1;
            }
            number += 1;
        }
        bytes
    };
    match str::from_utf8(&BYTES) {
        Ok(text) => text,
        Err(_) => panic!("digits and spaces are UTF-8"),
    }
};

const fn width(group: usize) -> usize {
    1 + (group >= 10) as usize + (group >= 100) as usize
}

/// Appends the first `length` of the four characters at `at`.
#[inline(always)]
fn push_from_table(out: &mut String, at: usize, length: usize) {
    let end = out.len() + length;
    out.push_str(&TABLE[at..at + 4]);
    out.truncate(end);
}

/// Appends the last `digits` digits of `number`, at most three, with leading zeros.
#[inline(always)]
pub(crate) fn push_padded(out: &mut String, number: u32, digits: usize) {
    let end = number as usize % GROUP * ROW + 4 + 3;
    out.push_str(&TABLE[end - digits..end]);
}

#[inline(always)]
pub(crate) fn push_number(out: &mut String, number: impl Into<u64>) {
    match number.into() {
        digit @ ..10 => out.push(char::from(b'0' + digit as u8)),
        number => push_digits(out, number),
    }
}

#[inline(never)]
fn push_digits(out: &mut String, number: u64) {
    if number < 1000 {
        return push_group(out, number as usize);
    }
    if number < 1_000_000 {
        push_group(out, number as usize / GROUP);
    } else {
        push_digits(out, number / 1000);
    }
    push_padded(out, (number % 1000) as u32, 3);
}

/// Appends a number below 1000.
#[inline(always)]
fn push_group(out: &mut String, group: usize) {
    push_from_table(out, group * ROW, width(group));
}

#[inline]
pub(super) fn push_address(out: &mut String, address: IpAddr) {
    let IpAddr::V4(address) = address else {
        let _ = write!(out, "{address}");
        return;
    };
    for octet in address.octets() {
        push_group(out, octet.into());
        out.push('.');
    }
    out.pop();
}

/// Appends a full stop and nine digits.
pub(super) fn push_nanoseconds(out: &mut String, nanoseconds: u32) {
    out.push('.');
    for group in [nanoseconds / 1_000_000, nanoseconds / 1000, nanoseconds] {
        push_padded(out, group, 3);
    }
}

/// Appends `0x` and at least `digits` digits.
pub(super) fn push_hex_number(out: &mut String, number: u64, digits: u8) {
    out.push_str("0x");
    let needed = number.checked_ilog2().map_or(1, |bit| bit / 4 + 1);
    for at in (0..needed.max(digits.into())).rev() {
        push_nibble(out, number.unbounded_shr(4 * at) as u8);
    }
}

pub(super) fn push_hex(out: &mut String, bytes: &[u8], separator: Option<char>) {
    for (at, &byte) in bytes.iter().enumerate() {
        if let Some(separator) = separator.filter(|_| at > 0) {
            out.push(separator);
        }
        push_nibble(out, byte >> 4);
        push_nibble(out, byte);
    }
}

#[inline(always)]
fn push_nibble(out: &mut String, bits: u8) {
    out.push(char::from(b"0123456789abcdef"[usize::from(bits & 0xf)]));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_as_the_standard_library_prints_them() {
        for number in (0..2100).chain(999_000..1_000_100).chain([u32::MAX]) {
            let mut text = "é".to_owned();
            push_number(&mut text, number);
            push_padded(&mut text, number, 3);
            push_padded(&mut text, number, 2);
            assert_eq!(text, format!("é{number}{:03}{:02}", number % 1000, number % 100));

            text.clear();
            push_hex_number(&mut text, number.into(), 2);
            push_nanoseconds(&mut text, number / 5);
            assert_eq!(text, format!("{number:#04x}.{:09}", number / 5));
        }
    }
}
