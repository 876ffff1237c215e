//! Holds our reading and writing of captures against other programs'.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use mnascope::capture::{Frame, LinkType, OutputFile, Reader, Timestamp};
use tempfile::NamedTempFile;

use crate::support::raw_capture::Order::{Big, Little};
use crate::support::raw_capture::*;

fn run(program: &str, arguments: &[&str], path: &Path) -> Vec<u8> {
    let output = Command::new(program).args(arguments).arg(path).output().expect(program);
    assert!(output.status.success(), "{program}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn tshark(path: &Path, fields: &[&str]) -> String {
    let mut arguments = vec!["-n", "-T", "fields"];
    arguments.extend(fields.iter().flat_map(|field| ["-e", field]).chain(["-r"]));
    String::from_utf8(run("tshark", &arguments, path)).unwrap()
}

fn assert_matches_tshark(path: &Path) {
    let (frames, error) = drain(&mut Reader::open(path).unwrap());
    assert!(error.is_none(), "{error:?}");
    let row = |f: &Seen| format!("{}\t{}\t{}\t{}\n", f.number, f.length, f.data.len(), f.time);
    let theirs = tshark(path, &["frame.number", "frame.len", "frame.cap_len", "frame.time_epoch"]);
    assert_eq!(frames.iter().map(row).collect::<String>(), theirs, "{}", path.display());
}

#[test]
#[ignore = "needs tshark and MNASCOPE_CORPUS"]
fn corpus_frames_match_tshark() {
    let corpus = PathBuf::from(env::var_os("MNASCOPE_CORPUS").expect("MNASCOPE_CORPUS is set"));
    let mut compared = 0;
    for entry in corpus.join("captures").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "pcap" || extension == "pcapng") {
            assert_matches_tshark(&path);
            compared += 1;
        }
    }
    assert!(compared > 0, "the corpus has no captures");
}

#[test]
#[ignore = "needs tshark"]
fn every_block_matches_tshark() {
    let file = NamedTempFile::new().unwrap();
    for order in [Little, Big] {
        fs::write(&file, order.every_block()).unwrap();
        assert_matches_tshark(file.path());
    }
}

#[test]
#[ignore = "needs tshark and tcpdump"]
fn other_tools_read_what_we_write() {
    let file = NamedTempFile::new().unwrap();
    OutputFile::create(&file).unwrap().finish().unwrap();
    assert_eq!(run("tcpdump", &["-nr"], file.path()), b"");

    let data =
        [&[2; 12][..], &[0x88, 0x47, 0x03, 0xe8, 0x11, 0x40], &[0; 46], &[1, 2, 3, 4]].concat();
    let mut frame = Frame::new(1, LinkType::ETHERNET, &data);
    frame.time = Some(Timestamp { seconds: 1_700_000_000, nanoseconds: 123_456_789 });
    let mut output = OutputFile::create(&file).unwrap();
    for fcs_length in [0, 4] {
        frame.fcs_length = fcs_length;
        output.write(&frame).unwrap();
    }
    output.finish().unwrap();
    assert_eq!(
        tshark(file.path(), &["frame.time_epoch", "mpls.label", "eth.fcs"]),
        "1700000000.123456789\t16001\t\n1700000000.123456789\t16001\t0x01020304\n"
    );
    let printed = String::from_utf8(run("tcpdump", &["-nr"], file.path())).unwrap();
    assert_eq!(printed.matches("label 16001").count(), 2);
}

#[test]
#[ignore = "needs gzip and zstd"]
fn we_recover_as_much_as_the_real_decompressors() {
    let (file, plain) = (NamedTempFile::new().unwrap(), pcap(10_000));
    for (program, option) in [("gzip", "-9"), ("zstd", "-9"), ("zstd", "--no-check")] {
        fs::write(&file, &plain).unwrap();
        let compressed = run(program, &[option, "-c"], file.path());
        assert_eq!(frames(&compressed), frames(&plain));

        let cut = &compressed[..compressed.len() * 2 / 3];
        fs::write(&file, cut).unwrap();
        let input = fs::File::open(&file).unwrap();
        let theirs = Command::new(program).arg("-dc").stdin(input).output().unwrap().stdout;
        let (ours, theirs) = (read(cut).0, read(&theirs).0);
        assert!(!theirs.is_empty() && ours.starts_with(&theirs), "{program} {option}");
    }
}
