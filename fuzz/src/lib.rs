//! What the fuzz targets share. examples/fuzz-seeds.rs writes inputs in these forms.

use std::sync::LazyLock;

use mnascope::capture::{Batch, Frame, LinkType, Reader, Source};
use mnascope::config;
use mnascope::fields::{Summary, Tree};
use mnascope::lint::{Analysis, Judge, Settings};
use mnascope::wire::mpls::Encoding;

/// Paths with known and unknown hops, shared load, gaps, links and open pops.
pub static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
    let more = "[default]\nrld = 9\n[nodes.R4]\nmna = false\n[nodes.R1.interfaces.slow]\nrld = 4\n\
        [[paths]]\nlabels = [16001, 16002]\nhops = ['R1', ['R2', 'R4'], '?', 'R3']\n\
        [[paths]]\nlabels = [16001]\nhops = ['...', 'R2', '...', 'R3']\n[payloads]\n16002 = 'ethernet-cw'";
    config::parse("fuzz", &format!("{}\n{more}", include_str!("../../captures/lab.toml"))).unwrap()
});

/// The frames of a sample capture.
pub static SAMPLES: LazyLock<Batch> = LazyLock::new(|| {
    let (mut batch, bytes) = (Batch::default(), &include_bytes!("../../captures/faults.pcap")[..]);
    Reader::new("faults", bytes).unwrap().fill(&mut batch).unwrap();
    batch
});

pub fn analysis(choice: u8) -> Analysis {
    let mut settings = SETTINGS.clone();
    settings.encoding =
        [None, Some(Encoding::Rfc9994), Some(Encoding::Draft07), Some(Encoding::Draft01)]
            [usize::from(choice % 4)];
    Analysis::new(settings)
}

/// Splits an input into frames: each is a 16-bit link type, the number of bytes that were not
/// captured, a 16-bit length, and the bytes.
pub fn frames(mut input: &[u8]) -> impl Iterator<Item = Frame<'_>> {
    (1..).map_while(move |number| {
        let (&[link_high, link_low, lost, high, low], rest) = input.split_first_chunk()?;
        let data;
        (data, input) = rest.split_at(rest.len().min(u16::from_be_bytes([high, low]).into()));
        let mut frame =
            Frame::new(number, LinkType(u16::from_be_bytes([link_high, link_low])), data);
        frame.length += u32::from(lost);
        Some(frame)
    })
}

/// Does all that can be done with a frame, and checks what must always hold.
pub fn exercise(analysis: &Analysis, judge: &mut Judge, frame: &Frame<'_>) {
    Summary::default().read(analysis.decoder(), frame);
    let findings = judge.explain(analysis, frame).findings;
    assert_eq!(
        judge.marks(analysis, frame).worst(),
        findings.first().map(|finding| finding.severity)
    );
    for item in Tree::new(analysis, judge, frame).items() {
        assert!(
            frame.data.get(item.range.clone()).is_some()
                && !item.label().contains(char::is_control),
            "{item:?}"
        );
    }
}

/// Learns from frames, judges them, and checks that what was learned can be exported and read back.
pub fn learn_and_judge<'a>(mut analysis: Analysis, frames: impl Iterator<Item = Frame<'a>>) {
    let (frames, mut judge): (Vec<_>, _) = (frames.collect(), Judge::default());
    frames.iter().for_each(|frame| _ = analysis.learn(frame));
    analysis.finish();
    frames.iter().for_each(|frame| exercise(&analysis, &mut judge, frame));
    let exported = config::export(&analysis.survey());
    if let Err(error) = config::parse("exported", &exported) {
        panic!("{error}\n{exported}");
    }
}
