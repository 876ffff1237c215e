//! The bytes of a frame.

use std::fmt::Write;

pub(super) fn print(data: &[u8], out: &mut String) {
    for (row, bytes) in data.chunks(16).enumerate() {
        let digits: String = bytes.iter().map(|byte| format!("{byte:02x} ")).collect();
        let text: String = bytes
            .iter()
            .map(|&byte| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' })
            .collect();
        let _ = writeln!(out, "{:04x}  {digits:48}  {text}", 16 * row);
    }
    out.push('\n');
}
