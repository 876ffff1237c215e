//! `dump` writes its text as it decodes. It must say what the library's tree and extractor do.

use mnascope::capture::{Batch, Frame, Reader, Source};
use mnascope::fields::{Extractor, Field, Tree};
use mnascope::lint::{Analysis, Judge, Settings};

use crate::synth::traffic::{Traffic, write_frames};
use crate::tools::mnascope;

/// Holds a dump of mixed traffic against what `print` makes of each frame.
fn assert_dump(options: &[&str], mut print: impl FnMut(&Analysis, &Frame<'_>, &mut String)) {
    let file = tempfile::NamedTempFile::new().unwrap();
    // With so few stacks, most findings are those of an earlier frame.
    let traffic = Traffic { paths: 3, stacks: Some(30), ..Traffic::typical(1500) };
    write_frames(file.path(), traffic.mixed_frames()).unwrap();
    let for_each_frame = |visit: &mut dyn FnMut(&Frame<'_>)| {
        let (mut reader, mut batch) = (Reader::open(file.path()).unwrap(), Batch::default());
        while reader.fill(&mut batch).unwrap() {
            batch.frames().for_each(|frame| visit(&frame));
        }
    };
    let (mut analysis, mut expected) = (Analysis::new(Settings::default()), String::new());
    for_each_frame(&mut |frame| analysis.learn(frame).unwrap());
    analysis.finish();
    for_each_frame(&mut |frame| print(&analysis, frame, &mut expected));
    assert!(expected.contains("opcode-misplaced"));
    for threads in ["--threads=1", "--threads=3"] {
        let path = file.path().to_str().unwrap();
        let printed = mnascope([&["dump", threads, path], options].concat()).expect(0);
        let difference = printed.lines().zip(expected.lines()).find(|(one, other)| one != other);
        assert_eq!((difference, printed.len()), (None, expected.len()));
    }
}

#[test]
fn the_details_are_the_lines_of_the_tree() {
    assert_dump(&["-V"], |analysis, frame, out| {
        for item in Tree::new(analysis, &mut Judge::default(), frame).items() {
            out.extend(["    ".repeat(item.depth), item.label() + "\n"]);
        }
        out.push('\n');
    });
}

#[test]
fn chosen_fields_are_those_of_the_extractor() {
    let names = ["eth.dst", "mpls.label", "mna", "mna.ad", "ip.id", "mna.finding", "mna.lint.help"];
    let fields = names.map(|name| Field::from_name(name).unwrap());
    assert_dump(names.map(|name| ["-e", name]).as_flattened(), |analysis, frame, out| {
        let mut extractor = Extractor::new(fields);
        extractor.read(analysis, frame);
        for field in fields {
            extractor.write(field, out);
            out.push('\t');
        }
        out.pop();
        out.push('\n');
    });
}
