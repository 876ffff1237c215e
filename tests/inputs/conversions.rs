//! Each command that an error advises gives a file that is read.

use std::process::Command;

use crate::support::tools::{Scratch, command, run};
use crate::*;

/// Ethernet records of Endace's format.
fn erf(capture: &Capture) -> Vec<u8> {
    let record = |frame: &Vec<u8>| {
        let length = frame.len() as u16;
        let time = (1_790_000_000_u64 << 32).to_le_bytes();
        [
            &time[..],
            &[2, 4],
            &(18 + length).to_be_bytes(),
            &[0; 2],
            &length.to_be_bytes(),
            &[0; 2],
            frame,
        ]
        .concat()
    };
    capture.packets.iter().flat_map(record).collect()
}

#[test]
#[ignore = "needs editcap and the archivers"]
fn every_advised_command_works() {
    for (making, name, result) in [
        ("cp erf in", "in", "converted.pcapng"),
        ("editcap -F snoop pcap 'a b'", "a b", "converted.pcapng"),
        ("editcap -F netmon1 pcap in", "in", "converted.pcapng"),
        ("editcap -F netmon2 pcap in", "in", "converted.pcapng"),
        ("xz <pcap >converted.pcap", "converted.pcap", "converted-again.pcap"),
        ("bzip2 <pcap >./-in", "-in", "converted.pcap"),
        ("lz4 <pcap >in", "in", "converted.pcap"),
        ("zip in.zip pcap", "in.zip", "pcap"),
        ("tar -cf in pcap", "in", "pcap"),
        ("tar -czf in pcap", "in", "pcap"),
        ("gzip <pcap | zstd >in", "in", "converted.pcap"),
        ("zstd <pcap | gzip >in", "in", "converted.pcap"),
        ("xz <pcap | gzip >in", "in", "converted.pcap"),
    ] {
        let (scratch, capture) = (Scratch::new(), Capture::of([oversized(), sound()]));
        scratch.file("pcap", capture.pcap());
        scratch.file("erf", erf(&capture));
        let shell = |line: &str| {
            run(Command::new("sh").args(["-c", line]).current_dir(&scratch.0), &[]).expect(0)
        };
        let dump = |file| {
            run(command(["dump", "-e", "mna.nas.nasl", "--", file]).current_dir(&scratch.0), &[])
        };
        shell(&format!("{making} && rm pcap erf"));
        shell(dump(name).stderr.split('`').nth(1).expect(making));
        assert_eq!(dump(result).expect(0), "2\n1\n", "{making}");
    }
}
