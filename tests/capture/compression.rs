//! gzip and zstd input.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use mnascope::capture::{ErrorKind, Reader};
use ruzstd::encoding::{CompressionLevel, compress_to_vec};

use crate::support::raw_capture::*;

type Compressor = fn(&[u8]) -> Vec<u8>;

const COMPRESSORS: [Compressor; 2] = [gzip, zstd];

fn gzip(bytes: &[u8]) -> Vec<u8> {
    gzip_at(Compression::default(), bytes)
}

fn gzip_at(level: Compression, bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), level);
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    compress_to_vec(bytes, CompressionLevel::Fastest)
}

/// A frame of one raw block (RFC 8878, section 3.1.1), with the given window descriptor.
fn raw_zstd(window: u8, bytes: &[u8]) -> Vec<u8> {
    let block_header = ((bytes.len() as u32) << 3 | 1).to_le_bytes();
    [&[0x28, 0xb5, 0x2f, 0xfd, 0, window], &block_header[..3], bytes].concat()
}

#[test]
fn members_and_frames_join_up_anywhere() {
    let file = pcap(20);
    for compress in COMPRESSORS {
        let joined = [&file[..2], &file[2..500], &[], &file[500..]].map(compress).concat();
        assert_eq!(frames(&joined), frames(&file));
        let (dribbled, error) = read_from(Dribble::new(&joined));
        assert_eq!((dribbled, error.map(|error| error.kind())), (frames(&file), None));
    }
}

#[test]
fn skippable_frames_are_skipped() {
    let file = pcap(3);
    let skip = vec![0x5e, 0x2a, 0x4d, 0x18, 3, 0, 0, 0, 1, 2, 3];
    let joined = [skip.clone(), zstd(&file[..99]), skip.clone(), zstd(&file[99..]), skip];
    assert_eq!(frames(&joined.concat()), frames(&file));
}

#[test]
fn a_cut_in_stored_data_loses_no_whole_packet() {
    let file = pcap(5);
    let stored = [(gzip_at(Compression::none(), &file), 15), (raw_zstd(0x50, &file), 9)];
    for (compressed, overhead) in stored {
        for length in 4..compressed.len() {
            let (frames, error) = read(&compressed[..length]);
            assert_eq!(frames.len(), (length.saturating_sub(overhead + 24) / 116).min(5));
            assert_eq!(error.unwrap().kind(), ErrorKind::CutOff);
        }
    }
}

#[test]
fn a_cut_in_compressed_data_keeps_what_came_before() {
    let file = pcap(5000);
    let all = frames(&file);
    for compress in COMPRESSORS {
        let compressed = compress(&file);
        let (frames, error) = read(&compressed[..compressed.len() * 3 / 4]);
        assert!(frames.len() > 2500 && all.starts_with(&frames), "{}", frames.len());
        assert!(error.unwrap().to_string().contains("of the decompressed data"));

        let (frames, error) = read(&compressed[..compressed.len() - 1]);
        assert_eq!((frames.len(), error.unwrap().kind()), (5000, ErrorKind::CutOff));
    }
}

#[test]
fn a_wrong_checksum_or_trailing_junk_comes_after_the_frames() {
    for compress in COMPRESSORS {
        let mut wrong = compress(&pcap(3));
        let junk = [&wrong[..], b"this is no compressed data"].concat();
        *wrong.last_mut().unwrap() ^= 1;
        for (frames, error) in [read(&wrong), read(&junk)] {
            assert_eq!((frames.len(), error.unwrap().kind()), (3, ErrorKind::Corrupt));
        }
    }
}

#[test]
fn a_damaged_zstd_block_keeps_the_one_before() {
    const BLOCK_HEADER: usize = 6;
    const RESERVED_BLOCK: [u8; 3] = [0x07, 0, 0];
    let mut damaged = raw_zstd(0x50, &pcap(5));
    // The first block is no longer the last.
    damaged[BLOCK_HEADER] &= !1;
    damaged.extend(RESERVED_BLOCK);
    let (frames, error) = read(&damaged);
    assert_eq!((frames.len(), error.unwrap().kind()), (5, ErrorKind::Corrupt));
}

#[test]
fn a_flipped_bit_is_harmless_or_reported() {
    let file = Order::Big.every_block();
    for compressed in COMPRESSORS.map(|compress| compress(&file)) {
        for bit in 0..compressed.len() * 8 {
            let mut damaged = compressed.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let (seen, error) = read(&damaged);
            assert!(error.is_some() || seen == frames(&file), "bit {bit}");
        }
    }
}

#[test]
fn the_zstd_window_limit() {
    const WINDOW_128_MIB: u8 = 17 << 3;
    assert_eq!(frames(&raw_zstd(WINDOW_128_MIB, &pcap(1))).len(), 1);
    assert_eq!(error(&raw_zstd(WINDOW_128_MIB + 1, &pcap(1))).kind(), ErrorKind::LimitExceeded);
}

#[test]
fn only_one_layer_is_undone() {
    assert!(error(&gzip(&zstd(&pcap(1)))).to_string().contains("compressed twice"));
}

#[test]
fn progress_counts_stored_bytes() {
    let (file, compressed) = (tempfile::NamedTempFile::new().unwrap(), gzip(&pcap(100)));
    std::fs::write(&file, &compressed).unwrap();
    let mut reader = Reader::open(&file).unwrap();
    assert_eq!(drain(&mut reader).0.len(), 100);
    let (progress, size) = (reader.progress(), compressed.len() as u64);
    assert_eq!((progress.read(), progress.total()), (size, Some(size)));
}
