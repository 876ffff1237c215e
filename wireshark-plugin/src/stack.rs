//! The rows of a label stack, and what Wireshark is to decode after it.

use mnascope::capture::Frame;
use mnascope::fields::{Item, Stream};
use mnascope::wire::mpls::{Part, PostStack, Stack, StackEnd};
use mnascope::wire::{Header, Layer, Protocol};

use crate::rows::Rows;
use crate::session::Landmarks;
use crate::{Detail, Next, Payload, Session};

/// How far the walk over a frame's layers has come.
#[derive(Clone, Copy)]
enum Stage {
    BeforeStack,
    /// Only control words and channel headers have followed the stack.
    AfterStack,
    Done,
}

/// Fits the library's items into Wireshark's tree.
struct Layout<'a> {
    rows: &'a mut Rows,
    landmarks: &'a Landmarks,
    has_labels: bool,
    indent: usize,
    is_marked: bool,
}

impl Layout<'_> {
    #[inline(always)]
    fn add(&mut self, item: Item) {
        let Landmarks { label, mna, psmh, .. } = *self.landmarks;
        // One mark is enough for the filter `mna`, and Wireshark's protocol items are costly.
        if item.field == mna && std::mem::replace(&mut self.is_marked, true) {
            return;
        }
        // Wireshark expects protocols at the top level, so a PSMH goes under one.
        if item.depth == 0 {
            self.indent = usize::from(item.field == psmh);
            if item.field == psmh {
                self.rows.heading(mna.index() as u32, &item.range.clone(), "MPLS Network Actions");
            }
        }
        // Left to itself, Wireshark calls every label that is not special "Unknown".
        let is_worded = item.words.is_some() || self.has_labels && item.field == label;
        let depth = item.depth + self.indent;
        self.rows.add(item, depth, is_worded);
    }
}

impl Session {
    /// Fills the rows from the frame's first stack, if that holds a NAS.
    pub(crate) fn stack(&mut self, frame: &Frame<'_>, detail: Detail) -> Option<Payload> {
        let Self { analysis, rows, landmarks, .. } = self;
        let has_labels = detail == Detail::Labels;
        let mut layout = Layout { rows, landmarks, has_labels, indent: 0, is_marked: false };
        // Inlined, an item never has to be put together in memory.
        let mut stream = Stream::new(
            analysis,
            has_labels,
            #[inline(always)]
            |item| layout.add(item),
        );
        let (mut stage, mut payload) = (Stage::BeforeStack, None);
        analysis.decoder().decode(frame, |layer| match (stage, layer, &mut payload) {
            (Stage::BeforeStack, Layer::Stack(stack, post_stack, _), _) if stack.holds_nas() => {
                if detail != Detail::None {
                    stream.stack(&stack, post_stack);
                }
                (stage, payload) = (Stage::AfterStack, Some(below(&stack, post_stack, frame)));
            }
            (Stage::BeforeStack, Layer::Stack(..), _) => stage = Stage::Done,
            (Stage::AfterStack, Layer::Header(header), Some(payload)) if is_shim(&header) => {
                if detail != Detail::None {
                    stream.header(&header);
                }
                pass(&header, payload);
            }
            (Stage::AfterStack, layer, Some(payload)) => {
                if payload.next != Next::Channel {
                    payload.next = next(&layer);
                }
                stage = Stage::Done;
            }
            _ => {}
        });
        payload
    }
}

fn below(stack: &Stack<'_>, post_stack: &PostStack<'_>, frame: &Frame<'_>) -> Payload {
    let end = stack.range_of(0..stack.depth()).end + 4 * post_stack.words();
    let offset = end.min(frame.data.len()) as u32;
    let mut payload = Payload { offset, stack_length: offset, ..Payload::default() };
    let ordinary = stack.parts().filter_map(|part| match part {
        Part::Label(_, entry) => Some(entry),
        _ => None,
    });
    if let Some(entry) = ordinary.last().filter(|_| stack.end() == StackEnd::Bottom) {
        (payload.has_label, payload.label) = (true, entry.label().0);
        (payload.traffic_class, payload.ttl) = (entry.traffic_class(), entry.ttl());
    }
    payload
}

/// These may lie before a PSMH, where Wireshark's dissectors for them would lose their way.
fn is_shim(header: &Header<'_>) -> bool {
    matches!(header.protocol, Protocol::ControlWord | Protocol::Ach)
}

fn pass(header: &Header<'_>, payload: &mut Payload) {
    payload.offset = payload.offset.max(header.region.range().end as u32);
    if let (Protocol::Ach, &[_, _, high, low]) = (header.protocol, header.region.bytes()) {
        (payload.next, payload.channel_type) = (Next::Channel, u16::from_be_bytes([high, low]));
    }
}

fn next(layer: &Layer<'_, '_>) -> Next {
    let protocol = match layer {
        Layer::Header(header) => Some(header.protocol),
        // Wireshark shows what there is of a broken header, and says what is wrong with it.
        Layer::Stop(stop) => stop.protocol,
        _ => None,
    };
    match protocol {
        Some(Protocol::Ipv4) => Next::Ipv4,
        Some(Protocol::Ipv6) => Next::Ipv6,
        Some(Protocol::Ethernet) => Next::Ethernet,
        _ => Next::Data,
    }
}
