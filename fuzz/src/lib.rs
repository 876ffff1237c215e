//! What the fuzz targets share. examples/fuzz-seeds.rs writes inputs in these forms.

use std::sync::LazyLock;

use mnascope::capture::{Batch, Frame, LinkType, Reader, Source};
use mnascope::config;
use mnascope::fields::{Summary, Tree};
use mnascope::lint::{Analysis, Judge, Settings};
use mnascope::wire::mpls::Encoding;
use mnascope::wire::packet::Datagram;

/// Paths with known and unknown hops, shared load, gaps, links and open pops.
pub static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
    let rules =
        "decode_as = ['udp.port==1,eth+2', 'ethertype==0x1234,mpls+4', 'mpls.label==17,pwethcw']";
    let more = "[default]\nrld = 9\n[nodes.R4]\nmna = false\n[nodes.R1.interfaces.slow]\nrld = 4\n\
        [[paths]]\nlabels = [16001, 16002]\nhops = ['R1', ['R2', 'R4'], '?', 'R3']\n\
        [[paths]]\nlabels = [16001]\nhops = ['...', 'R2', '...', 'R3']\n[payloads]\n16002 = 'ethernet-cw'";
    let lab = include_str!("../../captures/lab.toml");
    config::parse("fuzz", &format!("{rules}\n{lab}\n{more}")).unwrap()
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
    // Rules turn the decoder's fast path off, so most inputs go without.
    if choice % 8 < 4 {
        settings.decode_as.clear();
    }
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

/// An IPv4 packet to this port. It is empty if the payload is too large for one.
pub fn in_udp(port: u16, payload: &[u8]) -> Vec<u8> {
    let datagram = Datagram::new(([192, 0, 2, 1], 50_000).into(), ([192, 0, 2, 2], port).into());
    datagram.encode(payload).unwrap_or_default()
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
