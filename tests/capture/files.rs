//! Reading from and writing to real files and pipes.

use std::fs::{self, File, Permissions};
use std::io::{self, Cursor, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use mnascope::capture::{
    Batch, ErrorKind, Frame, LinkType, OutputFile, PcapWriter, Reader, Source, Timestamp, Writer,
    same_file,
};
use tempfile::{NamedTempFile, tempdir};

use crate::support::raw_capture::*;

fn file_of(bytes: &[u8]) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    file
}

fn path_of(pipe: &impl AsRawFd) -> String {
    format!("/dev/fd/{}", pipe.as_raw_fd())
}

fn packet(number: u64, link: LinkType, fcs_length: u8) -> Frame<'static> {
    let mut frame = Frame::new(number, link, b"seven b");
    frame.time = Some(Timestamp { seconds: 1_700_000_000, nanoseconds: 123_456_789 });
    (frame.length, frame.fcs_length) = (64, fcs_length);
    frame
}

#[test]
fn unreadable_paths_are_named() {
    let directory = tempdir().unwrap();
    let empty = file_of(&[]);
    for (path, kind) in [
        (&*directory.path().join("missing"), ErrorKind::Io(io::ErrorKind::NotFound)),
        (directory.path(), ErrorKind::Io(io::ErrorKind::IsADirectory)),
        (empty.path(), ErrorKind::Empty),
    ] {
        let error = Reader::open(path).unwrap_err();
        assert_eq!(error.kind(), kind);
        assert!(error.to_string().starts_with(&format!("{}: ", path.display())), "{error}");
    }
}

#[test]
fn a_failing_read_comes_after_the_frames() {
    let directory = tempdir().unwrap();
    let failing = File::open(&directory).unwrap();
    let (frames, error) = read_from(Cursor::new(pcap(2)).chain(failing));
    assert_eq!(frames.len(), 2);
    assert_eq!(error.unwrap().kind(), ErrorKind::Io(io::ErrorKind::IsADirectory));
}

#[test]
fn a_file_that_shrinks_is_an_error_even_between_packets() {
    let file = file_of(&pcap(200));
    let mut reader = Reader::open(&file).unwrap();
    file.as_file().set_len(pcap(100).len() as u64).unwrap();
    let (frames, error) = drain(&mut reader);
    assert_eq!(frames.len(), 100);
    assert!(error.unwrap().to_string().contains("shrank"));
}

#[test]
fn a_file_that_grows_is_read_to_its_new_end() {
    let whole = pcap(200);
    let mut file = file_of(&whole[..500]);
    let mut reader = Reader::open(&file).unwrap();
    assert!(reader.is_rereadable());
    file.write_all(&whole[500..]).unwrap();
    assert_eq!(drain(&mut reader).0, frames(&whole));
    assert_eq!(reader.progress().total(), Some(whole.len() as u64));
}

#[test]
fn a_pipe_yields_each_packet_at_once_and_can_be_stopped() {
    let (output, mut input) = io::pipe().unwrap();
    let mut reader = Reader::open(path_of(&output)).unwrap();
    assert!(!reader.is_rereadable() && reader.progress().total().is_none());
    let stop = Arc::new(AtomicBool::new(false));
    reader.stop_on(Arc::clone(&stop));

    let (file, mut batch) = (pcap(3), Batch::default());
    for (piece, number) in [(&file[..150], 1), (&file[150..300], 2)] {
        input.write_all(piece).unwrap();
        assert!(reader.fill(&mut batch).unwrap());
        assert_eq!((batch.len(), batch.frame(0).number), (1, number));
    }

    // Once these bytes are counted, the reader is waiting for the rest of the third packet.
    input.write_all(&file[300..310]).unwrap();
    let progress = reader.progress();
    let waiting = thread::spawn(move || reader.fill(&mut batch));
    while progress.read() < 310 {
        thread::yield_now();
    }
    stop.store(true, Ordering::Relaxed);
    assert!(!waiting.join().unwrap().unwrap());
}

#[test]
fn a_pipe_that_closes_without_a_byte_is_empty() {
    let (output, input) = io::pipe().unwrap();
    drop(input);
    let mut reader = Reader::open(path_of(&output)).unwrap();
    assert_eq!(drain(&mut reader).1.unwrap().kind(), ErrorKind::Empty);
}

#[test]
fn a_batch_keeps_what_is_pushed() {
    let mut batch = Batch::default();
    Reader::new("test", Cursor::new(pcap(3))).unwrap().fill(&mut batch).unwrap();
    batch.truncate(1);
    let pushed = [packet(70, LinkType::PPP, 2), Frame::new(9, LinkType::RAW, &[1; 999])];
    pushed.iter().for_each(|frame| batch.push(frame));
    let expected = [frames(&pcap(1)), pushed.map(Seen::from).to_vec()].concat();
    assert_eq!(batch.frames().map(Seen::from).collect::<Vec<_>>(), expected);
}

#[test]
fn pcapng_keeps_link_types_fcs_and_nanoseconds() {
    let packets = [
        packet(1, LinkType::ETHERNET, 0),
        packet(2, LinkType::MPLS, 0),
        packet(3, LinkType::ETHERNET, 4),
        packet(4, LinkType::ETHERNET, 0),
    ];
    let mut writer = Writer::new(Vec::new()).unwrap();
    writer.write(&packet(0, LinkType::NOT_A_PACKET, 0)).unwrap();
    packets.iter().for_each(|frame| writer.write(frame).unwrap());
    assert!(writer.write(&Frame::new(5, LinkType::MPLS, &vec![0; 16 << 20])).is_err());
    assert_eq!(frames(&writer.finish().unwrap()), packets.map(Seen::from));
}

#[test]
fn pcap_is_written_as_specified() {
    let mut writer = PcapWriter::new(Vec::new(), LinkType::PPP).unwrap();
    writer.write(&packet(1, LinkType::PPP, 0)).unwrap();
    assert!(writer.write(&packet(2, LinkType::ETHERNET, 0)).is_err());
    assert!(writer.write(&Frame::new(2, LinkType::PPP, &vec![0; 262_145])).is_err());
    let header = Order::Little.pcap_header(MICRO, 262_144, 9);
    let record = Order::Little.pcap_record(1_700_000_000, 123_456, 64, b"seven b");
    assert_eq!(writer.finish().unwrap(), [header, record].concat());
}

#[test]
fn an_output_file_appears_only_when_finished() {
    let directory = tempdir().unwrap();
    let path = directory.path().join("out.pcapng");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, Permissions::from_mode(0o660)).unwrap();
    drop(OutputFile::create(&path).unwrap());
    let mut output = OutputFile::create(&path).unwrap();
    output.write(&packet(1, LinkType::PPP, 0)).unwrap();
    output.flush().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"old");
    output.finish().unwrap();
    assert_eq!(frames(&fs::read(&path).unwrap()).len(), 1);
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
    assert_eq!(directory.path().read_dir().unwrap().count(), 1);
}

#[test]
fn a_new_output_file_follows_links_and_the_umask() {
    let directory = tempdir().unwrap();
    let [link, target, plain] = ["link", "target", "plain"].map(|name| directory.path().join(name));
    symlink("target", &link).unwrap();
    OutputFile::create(&link).unwrap().finish().unwrap();
    assert!(link.is_symlink());
    let expected = File::create(plain).unwrap().metadata().unwrap().permissions();
    assert_eq!(target.metadata().unwrap().permissions(), expected);
}

#[test]
fn output_to_a_pipe_is_direct() {
    let (output, input) = io::pipe().unwrap();
    let mut file = OutputFile::create(path_of(&input)).unwrap();
    file.write(&packet(1, LinkType::PPP, 0)).unwrap();
    file.flush().unwrap();
    let mut batch = Batch::default();
    Reader::new("pipe", output).unwrap().fill(&mut batch).unwrap();
    assert_eq!(batch.len(), 1);
    file.write(&packet(2, LinkType::PPP, 0)).unwrap();
    assert_eq!(file.finish().unwrap_err().kind(), ErrorKind::Io(io::ErrorKind::BrokenPipe));
}

#[test]
fn an_unwritable_output_fails_before_any_packet() {
    let directory = tempdir().unwrap();
    for path in [directory.path(), &directory.path().join("missing/out.pcapng")] {
        let error = OutputFile::create(path).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{}: ", path.display())), "{error}");
    }
}

#[test]
fn same_file_sees_through_links() {
    let directory = tempdir().unwrap();
    let [file, hard, soft, other, missing] =
        ["file", "hard", "soft", "other", "missing"].map(|name| directory.path().join(name));
    fs::write(&file, "").unwrap();
    fs::write(&other, "").unwrap();
    fs::hard_link(&file, &hard).unwrap();
    symlink(&file, &soft).unwrap();
    assert!(same_file(&file, &hard) && same_file(&soft, &file));
    assert!(!same_file(&file, &other) && !same_file(&missing, &missing));
}
