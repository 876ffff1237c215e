//! Hex dumps, as programs print them and as people save them.

use std::process::Command;

use mnascope::capture::{ErrorKind, LinkType};

use crate::support::raw_capture::{Dribble, error, frames, read, read_from};
use crate::support::tools::{Scratch, command, run, tshark};
use crate::*;

/// The text columns of the last two look like hex.
fn packets() -> Vec<Vec<u8>> {
    let ending = |text: &[u8]| {
        ethernet(0x0800, &udp("10.0.0.1:9", "10.0.0.2:9", &[&[0; 54], text].concat()))
    };
    vec![oversized(), sound(), ending(b"0123456789abcdefab cd ef 01"), ending(b"ab")]
}

fn hex(row: &[u8], group: usize) -> String {
    let digits =
        |octets: &[u8]| octets.iter().map(|octet| format!("{octet:02x}")).collect::<String>();
    row.chunks(group).map(digits).collect::<Vec<_>>().join(" ")
}

fn text(row: &[u8]) -> String {
    row.iter()
        .map(|&octet| if matches!(octet, b' '..=b'~') { octet as char } else { '.' })
        .collect()
}

/// Prints each packet after `heading`, with a line for each 16 octets and their offset.
fn dump(heading: &str, line: impl Fn(usize, &[u8]) -> String) -> String {
    let rows = |packet: &Vec<u8>| {
        packet.chunks(16).enumerate().map(|(at, row)| line(16 * at, row) + "\n").collect::<String>()
    };
    packets().iter().map(|packet| format!("{heading}{}", rows(packet))).collect()
}

fn wireshark() -> String {
    dump("\n", |at, row| format!("{at:04x}  {:47}   {}", hex(row, 1), text(row)))
}

fn cisco() -> String {
    let heading = "\n10:15:02.123 UTC Jan 5 2026 : IPv4 CEF Turbo  : Gi0/1 None\n\n";
    let rows = dump(heading, |at, row| {
        format!("{:08X}: {:35}  {}", 0x4a2b_1c00 + at, hex(row, 4).to_uppercase(), text(row))
    });
    format!("PE1#show monitor capture buffer CAP dump\n{rows}\nPE1#")
}

fn styles() -> Vec<String> {
    let summary = "10:15:02.123456 MPLS (label 16001, tc 0, ttl 64)\n";
    vec![
        wireshark(),
        cisco(),
        dump(summary, |at, row| format!("\t0x{at:04x}:  {}", hex(row, 2)))
            + "4 packets captured\n10 packets received by filter\n",
        dump(summary, |at, row| format!("\t0x{at:04x}:  {:39}  {}", hex(row, 2), text(row))),
        dump(summary, |at, row| format!("0x{at:04x}\t {:39}\t{}", hex(row, 2), text(row))),
        dump(summary, |_, row| format!("\t\t\t {}", hex(row, 2))),
        dump("0\n", |at, row| format!("  {at:04X}:  {:35}   {}", hex(row, 4), text(row))),
        dump("Packet: 1\n-------\n", |_, row| hex(row, 1)),
        dump("", |at, row| format!("{at:06x} {}", hex(row, 1))),
        dump("", |at, row| format!("{at:04}: {}", hex(row, 1))),
        dump("\n", |at, row| {
            format!(
                "> {at:04x} {}\n --More-- \x08\x08\x08\x08\x08\x08\x08\x08\x08\x08",
                hex(row, 2)
            )
        }),
        dump("static const unsigned char pkt[] = {\n", |_, row| {
            format!("0x{}, /* {} */", hex(row, 1).replace(' ', ", 0x"), text(row))
        }),
        packets().iter().map(|packet| hex(packet, usize::MAX) + "\n").collect(),
        packets().iter().map(|packet| hex(packet, 1).replace(' ', ":") + "\n").collect(),
        packets()
            .iter()
            .map(|packet| {
                format!("10:15:02,1   ETHER\n|0   |{}|\n\n", hex(packet, 1).replace(' ', "|"))
            })
            .collect(),
        dump("\n", |_, row| format!("\"\\x{}\" \\", hex(row, 1).replace(' ', "\\x"))),
        dump("", |at, row| format!("[{at:04x}] {}", hex(row, 1))),
        dump("", |at, row| format!("[Mon Jan 05 10:15:02.123 2026] {at:04x}  {}", hex(row, 1))),
        dump("[  12.345678] eth0: rx\n", |_, row| format!("[  12.345678] {}", hex(row, 1))),
        dump("Packet\n", |_, row| format!("0x{}", hex(row, 4).replace(' ', " 0x"))),
        dump("\n\n", |_, row| hex(row, 1) + "\n"),
        dump("", |at, row| format!("{at:03x}  {}", hex(row, 1))),
        dump("", |at, row| format!("{at:4}: {}", hex(row, 1))),
        dump("", |at, row| format!("{at:08x}h: {:47} ; {}", hex(row, 1), text(row))),
        packets().iter().map(|packet| hex(packet, 1).replace(' ', "-") + "\n").collect(),
        packets().iter().map(|packet| hex(packet, 1).replace(' ', ",") + "\n").collect(),
        dump("*Jan  5 10:15:02.123: MPLS: Gi0/1: rx, type 8847: 02\n", |at, row| {
            format!("*Jan  5 10:15:02.123: {:08X}: {:35}  {}", 0x1c00 + at, hex(row, 4), text(row))
        }),
        dump("", |at, row| format!("[10:15:02.123] \t0x{at:04x}:  {}", hex(row, 2))),
        dump("\n      00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n", |at, row| {
            format!("{at:04X}  {:47}  {}", hex(row, 1), text(row))
        }),
    ]
}

#[track_caller]
fn assert_reads(bytes: &[u8], expected: &[Vec<u8>]) {
    let (frames, error) = read(bytes);
    let found: Vec<_> = frames.into_iter().map(|frame| frame.data).collect();
    assert!(
        found == expected && error.is_none(),
        "{error:?} in\n{}",
        String::from_utf8_lossy(bytes)
    );
}

#[test]
fn every_style_is_read_however_it_was_saved() {
    for text in styles() {
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let indented = |prefix: &str| {
            text.lines().map(|line| format!("{prefix}{line} \n")).collect::<String>()
        };
        let forms: [Vec<u8>; 14] = [
            text.clone().into(),
            text.trim_end().into(),
            text.replace('\n', "\r").into(),
            text.to_uppercase().into(),
            text.to_lowercase().into(),
            text.replace(' ', "\u{a0}").into(),
            indented("    ").into(),
            indented("\t").into(),
            [b"caf\xe9#\n", text.as_bytes()].concat(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            marked.clone().into(),
            text.replace('\n', "\r\r\n").into(),
        ];
        forms.iter().for_each(|bytes| assert_reads(bytes, &packets()));
        assert_eq!(read_from(Dribble::new(&forms[9])).0.len(), packets().len());
    }
}

#[test]
fn a_pager_that_rubs_out_its_prompt_parts_no_packet() {
    let text = dump("Packet\r\n", |_, row| format!("--More--\r        \r{}\r", hex(row, 1)));
    assert_reads(text.as_bytes(), &packets());
}

#[test]
fn a_packet_may_start_in_the_middle_of_a_row() {
    let frame = oversized();
    let rest = frame[6..]
        .chunks(16)
        .zip(1..)
        .map(|(row, at)| format!("{:08X}: {}\n", 0x0f40_19c0 + 16 * at, hex(row, 4)));
    let first = format!(
        "0F4019C0: {:22} {} {}  {}\n",
        "",
        hex(&frame[..2], 2),
        hex(&frame[2..6], 4),
        text(&frame[..6])
    );
    assert_reads((first + &rest.collect::<String>()).as_bytes(), &[frame]);
}

#[test]
fn a_missing_or_repeated_line_is_an_error_that_names_it() {
    for (text, has_addresses) in
        [(wireshark(), false), (cisco(), true), (styles().swap_remove(2), false)]
    {
        let lines: Vec<_> = text.lines().collect();
        let is_row = |at: usize| {
            lines.get(at).is_some_and(|line| line.contains("  ") && !line.contains("UTC"))
        };
        for at in (0..lines.len()).filter(|&at| is_row(at)) {
            let named = |lines: Vec<&str>, number: usize| {
                let error = error(lines.join("\n").as_bytes());
                assert_eq!(error.kind(), ErrorKind::Corrupt);
                assert!(error.to_string().contains(&format!("line {number} ")), "{error}");
            };
            named([&lines[..=at], &lines[at..]].concat(), at + 2);
            // Nothing shows that a last row is lost, or a first one that has an address.
            if is_row(at + 1) && (is_row(at - 1) || !has_addresses) {
                named([&lines[..at], &lines[at + 1..]].concat(), at + 1);
            }
        }
    }
}

#[test]
fn the_packets_before_a_wrong_line_are_kept() {
    let (frames, error) = read(wireshark().replace("30 31 32", "3O 31 32").as_bytes());
    assert_eq!(frames.len(), 2);
    assert!(error.unwrap().to_string().contains("\"3O\" is no group of hex octets"));
}

#[test]
fn wiresharks_headings_give_the_lengths() {
    let rows = |packet: &[u8]| format!("0000  {}\n", hex(packet, 1));
    let heading = "Frame 1: 90 bytes on wire (720 bits), 20 bytes captured (160 bits)\n";
    let text =
        format!("{heading}{}Reassembled TCP (8 bytes):\n{}", rows(&sound()[..20]), rows(&[1; 8]));
    let found = frames(text.as_bytes());
    assert_eq!((found.len(), found[0].length, found[0].data.len()), (1, 90, 20));
    let short = error(format!("{heading}{}", rows(&sound()[..16])).as_bytes()).to_string();
    assert!(short.contains("line 2 ") && short.contains("says 20"), "{short}");
}

#[test]
fn the_link_type_is_told_from_the_bytes() {
    let link_of =
        |packet: &[u8]| LinkType(frames(format!("0000  {}", hex(packet, 1)).as_bytes())[0].link);
    let told = [
        LinkType::ETHERNET,
        LinkType::LINUX_SLL,
        LinkType::LINUX_SLL2,
        LinkType::RAW,
        LinkType::CISCO_HDLC,
        LinkType::JUNIPER_ETHERNET,
    ];
    for (name, capture) in carriers(&Capture::of([oversized()])) {
        if told.contains(&capture.link) {
            assert_eq!(link_of(&capture.packets[0]), capture.link, "{name}");
        }
    }
    assert_eq!(link_of(&oversized()[14..]), LinkType::MPLS);
    assert_eq!(link_of(&[0; 60]), LinkType(147));
}

#[test]
fn a_dump_that_a_router_cut_gives_no_error() {
    let text = format!("0000: {}", hex(&labelled(path().nas(&sized(I2e, 15)))[..68], 4));
    let report = report_of(text.into(), &settings(LAB), 1);
    assert!(
        !has_error(&report)
            && report.groups.iter().any(|group| group.finding.rule == Rule::Truncated)
    );
}

#[test]
fn the_limits() {
    let repeated = |end: usize| format!("000000 {}\n*\n{end:06x}\n", hex(&[0; 16], 1));
    assert_eq!(frames(repeated(256 << 10).as_bytes())[0].data.len(), 256 << 10);
    assert!(error(repeated((256 << 10) + 16).as_bytes()).to_string().contains("limit"));
    let after = |prose: String| read((prose + &wireshark()).as_bytes()).1.map(|error| error.kind());
    assert_eq!(after("x".repeat(1 << 20)), None);
    assert_eq!(after("x".repeat((1 << 20) + 1)), Some(ErrorKind::LimitExceeded));
    assert_eq!(after(("x".repeat(1023) + "\n").repeat(4097)), Some(ErrorKind::NotACapture));
}

#[test]
fn a_pasted_dump_is_linted() {
    let scratch = Scratch::new();
    let config = scratch.file("lab.toml", LAB);
    let ran = run(&mut command(["lint", "--config", &config, "-"]), cisco().as_bytes());
    assert!(ran.expect(1).contains("nas-too-large"));
}

#[test]
#[ignore = "needs tshark, tcpdump, hexdump and xxd"]
fn what_real_programs_print_is_read() {
    let scratch = Scratch::new();
    let all = [packets(), samples::faults().packets].concat();
    let file = scratch.file("in.pcap", Capture::of(all.clone()).pcap());
    let printed = |program: &str, options: &[&str], file: &str| {
        run(Command::new(program).args(options).arg(file), &[]).expect(0)
    };
    for option in ["-xx", "-XX", "-vvveXX"] {
        assert_reads(printed("tcpdump", &[option, "-nr"], &file).as_bytes(), &all);
    }
    let without_link: Vec<_> = all.iter().map(|frame| frame[14..].to_vec()).collect();
    let text = printed("tcpdump", &["-X", "-nr"], &file);
    assert_reads(text.as_bytes(), &without_link);
    assert_eq!(
        report_of(text.into(), &settings(""), 1).summary,
        report(&Capture::of(all.clone()), "").summary
    );
    for option in ["-x", "-Px", "-Vx"] {
        assert_reads(tshark(file.as_ref(), [option]).as_bytes(), &all);
    }
    let raw = scratch.file("raw", &all[2]);
    for (program, options) in [
        ("hexdump", &["-C"][..]),
        ("xxd", &[]),
        ("xxd", &["-p"]),
        ("xxd", &["-i"]),
        ("od", &["-Ax", "-tx1z"]),
        ("od", &["-tx1"]),
    ] {
        assert_reads(printed(program, options, &raw).as_bytes(), &all[2..3]);
    }
}
