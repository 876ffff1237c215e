//! Reads packets from the text that routers, tcpdump and Wireshark print.

mod heading;
mod link;
mod packets;
mod queue;
mod row;
mod text;

use std::io::Read;

use super::batch::BATCH_BYTES;
use super::error::Fault;
use super::limits::MAX_TEXT_BEFORE_DUMP;
use super::{Batch, Frame};
use packets::{Assembler, Packet};
use text::Lines;

pub(super) use text::is_text;

/// Routers that cut the packets of their capture buffers keep at least this much.
const SHORTEST_CUT_PACKET: usize = 64;

pub(super) struct HexDump {
    lines: Lines,
    assembler: Assembler,
    /// What was read ahead, and is delivered next.
    pending: Option<Result<Packet, Fault>>,
    frames: u64,
}

impl HexDump {
    /// Reads up to the first packet. None if the text holds none. `head` came before `rest`.
    pub fn open(head: &[u8], rest: Box<dyn Read + Send>) -> Result<Option<Self>, Fault> {
        let (lines, assembler) = (Lines::new(head, rest), Assembler::default());
        let mut dump = Self { lines, assembler, pending: None, frames: 0 };
        dump.pending = dump.next_packet()?.map(Ok);
        Ok(dump.pending.is_some().then_some(dump))
    }

    /// Adds packets to the batch: one, if waiting for more could take long. False at the end.
    pub fn fill(&mut self, batch: &mut Batch, may_wait: bool) -> Result<bool, Fault> {
        while batch.is_empty() || may_wait && batch.used_bytes() < BATCH_BYTES {
            match self.pending.take().or_else(|| self.next_packet().transpose()) {
                Some(Ok(packet)) => self.push(packet, batch),
                Some(Err(fault)) if batch.is_empty() => return Err(fault),
                fault_or_end => {
                    self.pending = fault_or_end;
                    break;
                }
            }
        }
        Ok(!batch.is_empty())
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        while self.assembler.has_begun() || self.lines.bytes_read() <= MAX_TEXT_BEFORE_DUMP {
            if let Some(done) = self.assembler.take_done() {
                return done.map(Some);
            }
            match self.lines.next_line()? {
                Some((number, line)) => self.assembler.add_line(number, &line),
                None => {
                    self.assembler.finish();
                    return self.assembler.take_done().transpose();
                }
            }
        }
        Ok(None)
    }

    fn push(&mut self, Packet { mut bytes, heading }: Packet, batch: &mut Batch) {
        self.frames += 1;
        let link = link::guess(&mut bytes, heading.top_label);
        let frame = Frame::new(self.frames, link, &bytes);
        batch.push(&Frame {
            time: heading.time,
            length: heading.wire_length.map_or(frame.length, |length| length.max(frame.length)),
            may_be_cut: heading.wire_length.is_none() && bytes.len() >= SHORTEST_CUT_PACKET,
            ..frame
        });
    }
}
