use std::fs;
use std::io::Write;
use std::thread;

use flate2::write::GzEncoder;
use tempfile::NamedTempFile;

use super::spool::HEADER_BYTES;
use super::*;
use crate::capture::{ErrorKind, LinkType, Reader, Source, Timestamp, Writer};

const DATA_BYTES: usize = 96;

/// Hands `use_frame` a frame whose every field follows from its number.
fn sample<T>(number: u64, use_frame: impl FnOnce(&Frame<'_>) -> T) -> T {
    let data = number.to_be_bytes().repeat(DATA_BYTES / 8);
    // New link types appear in mid-file, so later batches depend on earlier blocks.
    let mut frame = Frame::new(number, LinkType(200 + (number / 3000) as u16), &data);
    frame.time = Some(Timestamp { seconds: number.cast_signed(), nanoseconds: 7 });
    frame.length = 1500;
    frame.fcs_length = if number.is_multiple_of(1000) { 4 } else { 0 };
    use_frame(&frame)
}

fn assert_is_sample(frame: &Frame<'_>, number: u64) {
    sample(number, |expected| {
        let fields = |f: &Frame<'_>| (f.number, f.time, f.link, f.length, f.fcs_length);
        assert_eq!((fields(frame), frame.data), (fields(expected), expected.data));
    });
    let earlier = frame.earlier().map(|earlier| [earlier.first.seconds, earlier.last.seconds]);
    assert_eq!(earlier, (number > 1).then(|| [1, number.cast_signed() - 1]));
}

/// Yields its frames one at a time, as a quiet link does.
struct Trickle(Range<u64>, Option<Earlier>);

impl Source for Trickle {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        let pushed = self.0.next().map(|number| sample(number, |frame| batch.push(frame)));
        batch.follow(&mut self.1);
        Ok(pushed.is_some())
    }
}

fn pcapng(count: u64) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new()).unwrap();
    (1..=count).for_each(|number| sample(number, |frame| writer.write(frame).unwrap()));
    writer.finish().unwrap()
}

fn open(bytes: &[u8]) -> (NamedTempFile, Loader) {
    let file = NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let loader = Loader::from_reader(Reader::open(&file).unwrap()).unwrap();
    (file, loader)
}

fn load(loader: &mut Loader) -> Result<Store, Error> {
    let mut batch = Batch::default();
    while loader.fill(&mut batch)? {}
    Ok(loader.store())
}

/// Checks every available frame, a batch at a time, and returns their numbers.
fn scan(store: &Store) -> Vec<u64> {
    let (mut batch, mut seen, mut next) = (Batch::default(), Vec::new(), 1);
    while let Some(range) = store.next_batch(next) {
        next = range.end;
        store.read(range, &mut batch).unwrap();
        batch.frames().for_each(|frame| assert_is_sample(&frame, frame.number));
        seen.extend(batch.frames().map(|frame| frame.number));
    }
    seen
}

fn assert_holds(store: &Store, frames: Range<u64>) {
    assert_eq!(store.frames(), frames);
    assert!(scan(store).into_iter().eq(frames.clone()));
    let mut cursor = store.cursor();
    assert!(cursor.frame(frames.start - 1).unwrap().is_none());
    assert!(cursor.frame(frames.end).unwrap().is_none());
    for number in frames.rev() {
        assert_is_sample(&cursor.frame(number).unwrap().unwrap(), number);
    }
}

#[test]
fn a_plain_file_is_read_in_place() {
    let (_file, mut loader) = open(&pcapng(10_000));
    assert_holds(&loader.store(), 1..1);
    let store = load(&mut loader).unwrap();
    assert_holds(&store, 1..10_001);
    assert!(!store.is_spooled());
}

#[test]
fn a_compressed_file_is_spooled() {
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&pcapng(10_000)).unwrap();
    let store = load(&mut open(&gzip.finish().unwrap()).1).unwrap();
    assert_holds(&store, 1..10_001);
    assert!(store.is_spooled());
}

#[test]
fn a_scan_can_start_in_mid_batch() {
    let store = load(&mut open(&pcapng(10)).1).unwrap();
    let mut batch = Batch::default();
    assert_eq!(store.next_batch(8), Some(8..11));
    assert_eq!([1, 8, 99].map(|end| store.previous_batch(end)), [None, Some(1..8), Some(1..11)]);
    store.read(8..10, &mut batch).unwrap();
    assert!(batch.frames().map(|frame| frame.number).eq([8, 9]));
}

#[test]
fn single_packets_take_under_a_byte_of_memory_each() {
    let store = load(&mut Loader::from_source("link", Trickle(1..10_001, None)).unwrap()).unwrap();
    assert_holds(&store, 1..10_001);
    assert!(store.extents().capacity() * size_of::<Extent>() < 10_000);
}

#[test]
fn the_oldest_frames_go_only_past_the_cap() {
    let capacity = 80 * (HEADER_BYTES + DATA_BYTES) as u64;
    let spooled = |count: u64, capacity| {
        load(&mut Loader::with_spool_cap("link", Trickle(1..count + 1, None), capacity).unwrap())
    };
    assert_holds(&spooled(80, capacity).unwrap(), 1..81);
    assert_holds(&spooled(81, capacity).unwrap(), 11..82);
    // Here records straddle the end of the file.
    assert_holds(&spooled(1000, capacity + 50).unwrap(), 921..1001);
    assert_eq!(spooled(1, 100).err().unwrap().kind(), ErrorKind::LimitExceeded);
}

#[test]
fn readers_never_see_overwritten_frames() {
    let mut loader = Loader::with_spool_cap("link", Trickle(1..30_001, None), 5000).unwrap();
    let store = loader.store();
    let loading = thread::spawn(move || load(&mut loader).unwrap());
    while !loading.is_finished() {
        assert!(scan(&store).is_sorted());
    }
    assert_eq!(loading.join().unwrap().frames().end, 30_001);
}

#[test]
fn a_corrupt_tail_leaves_earlier_frames() {
    let (_file, mut loader) = open(&[pcapng(5000), vec![1; 64]].concat());
    assert_eq!(load(&mut loader).err().unwrap().kind(), ErrorKind::Corrupt);
    assert_holds(&loader.store(), 1..5001);
}

#[test]
fn a_shrunken_file_leaves_earlier_frames() {
    let (file, mut loader) = open(&pcapng(5000));
    let mut cursor = load(&mut loader).unwrap().cursor();
    file.as_file().set_len(pcapng(2500).len() as u64 + 10).unwrap();
    assert_is_sample(&cursor.frame(2500).unwrap().unwrap(), 2500);
    for number in [2501, 5000] {
        assert_eq!(cursor.frame(number).unwrap_err().kind(), ErrorKind::CutOff);
    }
    assert_is_sample(&cursor.frame(1).unwrap().unwrap(), 1);
}

#[test]
fn a_rewritten_file_is_an_error() {
    let (file, mut loader) = open(&pcapng(10));
    let mut cursor = load(&mut loader).unwrap().cursor();
    fs::write(&file, [1; 4096]).unwrap();
    assert_eq!(cursor.frame(5).unwrap_err().kind(), ErrorKind::Corrupt);
}
