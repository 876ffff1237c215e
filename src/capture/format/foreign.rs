//! Names the formats that we do not read, with the command that converts each.

use super::MAGIC_BYTES;
use crate::capture::compression::Compression;
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::input::STANDARD_INPUT;

/// In these commands, `FILE` stands for the input.
const EDITCAP: &str = "editcap -F pcapng FILE converted.pcapng";
/// Without `-T`, editcap keeps each packet's ERF header.
const EDITCAP_ERF: &str = "editcap -F pcapng -T ether FILE converted.pcapng";

/// Magic number, description and command.
const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (b"snoop\0\0\0", "a snoop capture", EDITCAP),
    (b"GMBU", "a Network Monitor (NetMon) capture", EDITCAP),
    (b"RTSS", "a Network Monitor (NetMon) capture", EDITCAP),
    (b"\xfd7zXZ\0", "compressed with xz", "xz -dc FILE > converted.pcap"),
    (b"BZh", "compressed with bzip2", "bzip2 -dc FILE > converted.pcap"),
    (b"\x04\x22\x4d\x18", "compressed with lz4", "lz4 -dc FILE > converted.pcap"),
    (b"PK\x03\x04", "a zip archive", "unzip FILE"),
    // These two are met only inside a first layer of compression.
    (b"\x1f\x8b", "compressed twice", "gzip -dc FILE > converted.pcap"),
    (b"\x28\xb5\x2f\xfd", "compressed twice", "zstd -dc FILE > converted.pcap"),
];

/// Where the bytes came from.
#[derive(Clone, Copy)]
pub(in crate::capture) struct Origin<'a> {
    pub name: &'a str,
    /// What has been undone already.
    pub compression: Option<Compression>,
}

impl Origin<'_> {
    /// `command`, as it must be typed for this input.
    fn advice(self, command: &str) -> String {
        let unpacking = |tool| {
            format!(
                "{tool} -dc FILE > converted.tmp && {}",
                command.replace("FILE", "converted.tmp")
            )
        };
        let mut command = match self.compression {
            Some(Compression::Gzip) => unpacking("gzip"),
            Some(Compression::Zstd) => unpacking("zstd"),
            None => command.to_owned(),
        };
        if self.name == STANDARD_INPUT {
            return format!("save it as FILE, and run `{command}`");
        }
        // The shell would empty an output that is also the input.
        if self.name.contains("converted.") {
            command = command.replace("converted.", "converted-again.");
        }
        format!("run `{}`", command.replace("FILE", &shell_word(self.name)))
    }
}

/// Why a file that starts with `head` is neither pcap nor pcapng.
pub(super) fn explain(head: &[u8], origin: Origin<'_>) -> Fault {
    if let Some((what, command)) = identify(head) {
        let advice = origin.advice(command);
        let cause = format!("this is {what}, which mnascope does not read; {advice} first");
        return Fault::new(ErrorKind::UnsupportedFormat, cause);
    }
    if head.is_empty() {
        return Fault::new(ErrorKind::Empty, "is empty (0 bytes), so it is not a capture");
    }
    let magic: Vec<_> = head.iter().take(MAGIC_BYTES).map(|byte| format!("{byte:02x}")).collect();
    let cause =
        format!("not a pcap or pcapng capture: the bytes at offset 0 are {}", magic.join(" "));
    Fault::new(ErrorKind::NotACapture, cause)
}

fn identify(head: &[u8]) -> Option<(&'static str, &'static str)> {
    if let Some(&(_, what, command)) = SIGNATURES.iter().find(|entry| head.starts_with(entry.0)) {
        Some((what, command))
    } else if head.get(257..262) == Some(b"ustar") {
        Some(("a tar archive", "tar -xf FILE"))
    } else {
        is_erf(head).then_some(("an ERF capture", EDITCAP_ERF))
    }
}

/// ERF has no magic number, so every record header in sight must be plausible.
fn is_erf(head: &[u8]) -> bool {
    const HEADER_BYTES: usize = 16;
    const METADATA: u8 = 27;
    const YEAR_1990: u32 = 631_152_000;
    let mut at = 0;
    while let Some(header) = head.get(at..at + HEADER_BYTES) {
        let seconds = u32::from_le_bytes([header[4], header[5], header[6], header[7]]);
        let record_type = header[8] & 0x7f;
        let length = usize::from(u16::from_be_bytes([header[10], header[11]]));
        // Wireshark starts a file with a metadata record that has no time.
        let timed = seconds >= YEAR_1990 || record_type == METADATA;
        // Text has no zero byte, where an ERF header nearly always has one in its loss counter.
        let plausible = timed && matches!(record_type, 1..=32) && header[12] == 0;
        if !plausible || length < HEADER_BYTES {
            return false;
        }
        at += length;
    }
    at > 0
}

/// `name` as one word that is safe to paste into a shell.
fn shell_word(name: &str) -> String {
    if name.starts_with('-') {
        shell_word(&format!("./{name}"))
    } else if name.chars().all(|c| c.is_alphanumeric() || "._-+/".contains(c)) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}
