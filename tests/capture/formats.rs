//! pcap and pcapng, sound and damaged.

use std::io::Cursor;

use mnascope::capture::{Batch, Direction, ErrorKind, LinkType, Reader, Source, Writer};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::support::raw_capture::Order::{Big, Little};
use crate::support::raw_capture::*;

const MAX_BLOCK: usize = 16 << 20;

/// A section with one Ethernet interface, then `blocks`.
fn pcapng(blocks: &[Vec<u8>]) -> Vec<u8> {
    [Little.section(), Little.interface(1, 0, &[]), blocks.concat()].concat()
}

#[test]
fn pcap_in_every_form() {
    for order in [Little, Big] {
        for (magic, extra, time) in [
            (MICRO, 0, "4000000000.000123000"),
            (NANO, 0, "4000000000.000000123"),
            (MODIFIED, 8, "4000000000.000123000"),
        ] {
            let record = [order.words(&[4_000_000_000, 123, 3, 60]), vec![9; extra], vec![1, 2, 3]];
            let file = [order.pcap_header(magic, 3, 113), record.concat().repeat(2)].concat();
            let (time, data) = (time.to_owned(), vec![1, 2, 3]);
            let first = Seen { number: 1, time, link: 113, length: 60, fcs_length: 0, data };
            assert_eq!(frames(&file), [first.clone(), Seen { number: 2, ..first }]);
        }
    }
}

#[test]
fn the_pcap_link_word_holds_the_fcs_length() {
    for (word, expected) in [(0x2400_0001, (1, 4)), (0x2000_0001, (1, 0)), (12, (101, 0))] {
        let file = [Big.pcap_header(MICRO, 0, word), Big.pcap_record(0, 0, 0, &[])].concat();
        let frame = &frames(&file)[0];
        assert_eq!((frame.link, frame.fcs_length), expected);
    }
}

#[test]
fn a_fraction_past_one_second_carries() {
    let file = [pcap(0), Little.pcap_record(1, 2_500_000, 0, &[])].concat();
    assert_eq!(frames(&file)[0].time, "3.500000000");
}

#[test]
fn a_capture_without_packets_is_no_error() {
    assert_eq!(frames(&pcap(0)), []);
    assert_eq!(frames(&Big.section()), []);
}

#[test]
fn records_that_straddle_batches_arrive_whole() {
    let packets: Vec<_> =
        (1..=9000u32).map(|n| Little.packet(0, 0, &n.to_be_bytes().repeat(25), &[])).collect();
    for file in [pcap(9000), pcapng(&packets)] {
        let frames = frames(&file);
        assert_eq!(frames.len(), 9000);
        for (frame, n) in frames.into_iter().zip(1u32..) {
            assert_eq!((frame.number, frame.data), (n.into(), n.to_be_bytes().repeat(25)));
        }
    }
}

#[test]
fn every_pcapng_block_in_sections_of_both_orders() {
    let expected = [
        ("1700000000.123456000", 1, 17, 17, 1),
        ("1005.250000000", 219, 4, 4, 2),
        ("", 1, 60, 18, 3),
        ("", 1, 15, 15, 4),
        ("1000.500000000", 219, 9, 5, 5),
        ("", u16::MAX, 8, 8, 6),
        ("", u16::MAX, 8, 8, 7),
        ("1.500000000", u16::MAX, 45, 45, b'_'),
    ];
    let frames = frames(&[Big.every_block(), Little.every_block(), Big.every_block()].concat());
    let seen: Vec<_> =
        frames.iter().map(|f| (&*f.time, f.link, f.length, f.data.len(), f.data[0])).collect();
    assert_eq!(seen, expected.repeat(3));
    assert!(frames.iter().map(|frame| frame.number).eq(1..=24));
}

#[test]
fn any_time_resolution_and_offset() {
    for (resolution, offset, ticks, expected) in [
        (0, 0, 7, "7.000000000"),
        (3, -5, 7001, "2.001000000"),
        (9, 1, 1_000_000_001, "2.000000001"),
        (12, 0, 1_999_999_999_999, "1.999999999"),
        (28, 0, u64::MAX, "0.000000001"),
        (127, 3, u64::MAX, "3.000000000"),
        (0x80, 0, 7, "7.000000000"),
        (0x80 | 32, 0, 0x1_8000_0000, "1.500000000"),
        (0x80 | 64, 0, 1 << 62, "0.250000000"),
        (0xff, 0, u64::MAX, "0.000000000"),
        (0, i64::MAX, u64::MAX, "9223372036854775807.000000000"),
    ] {
        let options = [Big.option(9, &[resolution]), Big.option(14, &offset.to_be_bytes())];
        let file = [Big.section(), Big.interface(1, 0, &options), Big.packet(0, ticks, &[], &[])];
        assert_eq!(frames(&file.concat())[0].time, expected, "resolution {resolution}");
    }
}

#[test]
fn a_packets_fcs_length_overrides_its_interfaces() {
    let flags = |octets: u32| [Little.option(2, &Little.words(&[octets << 5 | 1]))];
    let file = pcapng(&[
        Little.interface(1, 0, &[Little.option(13, &[32])]),
        Little.interface(1, 0, &[Little.option(13, &[4])]),
        Little.packet(0, 0, &[0; 20], &[]),
        Little.packet(1, 0, &[0; 20], &flags(0)),
        Little.packet(2, 0, &[0; 20], &[]),
        Little.packet(1, 0, &[0; 20], &flags(2)),
    ]);
    assert!(frames(&file).iter().map(|frame| frame.fcs_length).eq([0, 4, 4, 2]));
}

#[test]
fn each_lost_packet_counts_once() {
    let count = |code, value| Big.option(code, &Big.int(value, 8));
    let statistics = |options: &[Vec<u8>]| Big.block(5, &[&[0; 12], &options.concat()]);
    let section = [
        Big.section(),
        Big.interface(1, 0, &[]).repeat(2),
        Big.packet(0, 0, &[], &[count(4, 3)]),
        statistics(&[count(5, 3)]),
        statistics(&[count(5, 10), count(7, 20)]),
        Big.packet(1, 0, &[], &[count(4, 100)]),
        Big.block(2, &[&Big.int(1, 2), &Big.int(200, 2), &[0; 16]]),
    ];
    let mut reader = Reader::new("test", Cursor::new(section.concat().repeat(2))).unwrap();
    assert!(drain(&mut reader).1.is_none());
    assert_eq!(reader.dropped(), 660);
}

#[test]
fn a_cut_at_any_length_keeps_the_whole_packets_before_it() {
    let file = pcap(3);
    for length in 4..file.len() {
        let (frames, error) = read(&file[..length]);
        let whole = length.saturating_sub(24) / 116;
        let cut_at = if length < 24 { 0 } else { 24 + whole * 116 };
        assert_eq!(frames.len(), whole);
        let expected = (cut_at != length).then_some((ErrorKind::CutOff, Some(cut_at as u64)));
        assert_eq!(error.map(|error| (error.kind(), error.offset())), expected);
    }
    let file = Big.every_block();
    let all = frames(&file);
    let mut clean_ends = 0;
    for length in 4..=file.len() {
        let (frames, error) = read(&file[..length]);
        assert!(all.starts_with(&frames));
        clean_ends += usize::from(error.is_none());
        assert!(error.is_none_or(|error| error.kind() == ErrorKind::CutOff));
    }
    assert_eq!(clean_ends, 13, "one for each block");
}

#[test]
fn a_message_names_the_file_the_cause_and_the_offset() {
    assert_eq!(
        error(&pcap(3)[..300]).to_string(),
        "test.pcap: cut off in the middle of a packet (at offset 256, after frame 2)"
    );
}

#[test]
fn a_corrupt_block_comes_after_the_frames_before_it() {
    let good = Little.packet(0, 0, &[1; 8], &[]);
    let patched =
        |at: usize, word: u32| [&good[..at], &word.to_le_bytes(), &good[at + 4..]].concat();
    for (bad, cause) in [
        (patched(4, 0), "cannot be 0 bytes"),
        (patched(4, 41), "cannot be 41 bytes"),
        (patched(36, 44), "two ends"),
        (patched(8, 1), "interface 1"),
        (patched(20, 9), "does not fit"),
        (patched(20, u32::MAX), "does not fit"),
        (Little.block(3, &[&Little.words(&[5]), &[0; 4]]), "does not fit"),
        (Little.block(0x0a0d_0d0a, &[&[0; 16]]), "byte-order"),
        (Little.block(0x0a0d_0d0a, &[&Little.words(&[0x1a2b_3c4d])]), "too short"),
    ]
    .into_iter()
    .chain([1, 2, 3, 5, 6, 0xbad].map(|kind| (Little.block(kind, &[]), "too short")))
    {
        let (frames, error) = read(&pcapng(&[good.clone(), bad, good.clone()]));
        let error = error.unwrap();
        assert_eq!((frames.len(), error.kind(), error.offset()), (1, ErrorKind::Corrupt, Some(88)));
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_section_forgets_earlier_interfaces() {
    let file = pcapng(&[Little.section(), Little.packet(0, 0, &[], &[])]);
    assert_eq!(error(&file).kind(), ErrorKind::Corrupt);
}

#[test]
fn other_major_versions_are_refused() {
    for (mut file, at) in [(pcap(1), 4), (pcapng(&[]), 12)] {
        file[at] = 3;
        assert_eq!(error(&file).kind(), ErrorKind::UnsupportedFormat);
    }
}

#[test]
fn the_pcap_packet_limit() {
    for (snap_length, limit) in [(96, 256 << 10), (1 << 20, 1 << 20), (u32::MAX, MAX_BLOCK)] {
        let header = Little.pcap_header(MICRO, snap_length, 1);
        let file = |size| [header.clone(), Little.pcap_record(0, 0, 0, &vec![0; size])].concat();
        assert_eq!(frames(&file(limit))[0].data.len(), limit);
        assert!(error(&file(limit + 1)).to_string().contains(&format!("limit of {limit}")));
    }
}

#[test]
fn the_block_limit() {
    let file = |size: usize| pcapng(&[Little.packet(0, 0, &vec![0; size - 32], &[])]);
    assert_eq!(frames(&file(MAX_BLOCK)).len(), 1);
    assert_eq!(error(&file(MAX_BLOCK + 4)).kind(), ErrorKind::LimitExceeded);
}

#[test]
fn the_interface_limit() {
    let file = |count: u32| {
        let more = Little.interface(9, 0, &[]).repeat(count as usize - 1);
        pcapng(&[more, Little.packet(count - 1, 0, &[], &[])])
    };
    assert_eq!(frames(&file(65_536))[0].link, 9);
    assert_eq!(error(&file(65_537)).kind(), ErrorKind::LimitExceeded);
}

#[test]
fn frames_keep_their_interface_and_direction_when_written() {
    let flags = |direction| [Little.option(2, &Little.words(&[direction]))];
    let file = [
        pcapng(&[
            Little.interface(1, 0, &[Little.option(2, b"eth1\0")]),
            Little.packet(0, 0, &[1], &[]),
            Little.packet(1, 0, &[2], &flags(2)),
        ]),
        Big.section(),
        Big.interface(1, 0, &[Big.option(2, b"xe-0")]),
        Big.packet(0, 0, &[3], &[Big.option(2, &Big.words(&[1]))]),
    ];
    let copy = |bytes: Vec<u8>| {
        let (mut reader, mut batch) =
            (Reader::new("test", Cursor::new(bytes)).unwrap(), Batch::default());
        let (mut writer, mut seen) = (Writer::new(Vec::new()).unwrap(), Vec::new());
        while reader.fill(&mut batch).unwrap() {
            for frame in batch.frames() {
                seen.push((frame.interface.unwrap().name.clone(), frame.direction));
                writer.write(&frame).unwrap();
            }
        }
        (seen, writer.finish().unwrap())
    };
    let expected = [
        (None, None),
        (Some("eth1".to_owned()), Some(Direction::Outbound)),
        (Some("xe-0".to_owned()), Some(Direction::Inbound)),
    ];
    let (seen, written) = copy(file.concat());
    assert_eq!(seen, expected);
    assert_eq!(copy(written).0, expected);
}

#[test]
fn other_formats_are_named_with_a_command() {
    let erf = [&[0, 0, 0, 0, 0, 0, 0, 0x65, 2, 4, 0, 24, 0, 0, 0, 6][..], &[0; 8]].concat();
    let tar = [&[0; 257][..], b"ustar"].concat();
    for (file, name, command) in [
        (&b"snoop\0\0\0\0\0\0\x02"[..], "snoop", "editcap -F pcapng test.pcap"),
        (b"GMBU\0\x02", "NetMon", "editcap"),
        (&erf.repeat(2), "ERF", "editcap"),
        (b"\0\0\0\0\0\0\0\0\x9b\x04\0\x80\0\0\0\x68", "ERF", "editcap"),
        (b"\xfd7zXZ\0\0", "xz", "xz -dc test.pcap"),
        (b"BZh91AY", "bzip2", "bzip2 -dc"),
        (b"\x04\x22\x4d\x18\x64", "lz4", "lz4 -dc"),
        (b"PK\x03\x04\x14", "zip", "unzip"),
        (&tar, "tar", "tar -xf"),
    ] {
        let error = error(file);
        assert_eq!(error.kind(), ErrorKind::UnsupportedFormat, "{error}");
        assert!([name, command].iter().all(|part| error.to_string().contains(part)), "{error}");
    }
    let error = Reader::new("a b'; c", &b"BZh9"[..]).unwrap_err().to_string();
    assert!(error.contains(r"-dc 'a b'\''; c' >"), "{error}");
}

#[test]
fn other_files_are_not_captures() {
    assert_eq!(error(b"").kind(), ErrorKind::Empty);
    for file in [&b"x"[..], b"[nodes.R1]\nrld = 20\n\n[nodes.R2]\n", &[0; 100], &[0xff; 100]] {
        assert_eq!(error(file).kind(), ErrorKind::NotACapture);
    }
}

#[test]
fn link_types_print_their_names() {
    assert_eq!(LinkType(105).to_string(), "IEEE802_11 (105)");
    assert_eq!(LinkType(4242).to_string(), "4242");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damage_reads_the_same_whole_or_in_pieces(
        mut file in prop::sample::select(vec![pcap(4), Big.every_block(), Little.every_block()]),
        damage in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 0..4),
    ) {
        for (place, byte) in damage {
            let at = 4 + place.index(file.len() - 4);
            file[at] = byte;
        }
        let text = |(frames, error): (_, Option<_>)| (frames, format!("{error:?}"));
        prop_assert_eq!(text(read(&file)), text(read_from(Dribble::new(&file))));
    }
}
