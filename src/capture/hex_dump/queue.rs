//! Holds finished packets back until it is clear that they are packets.
//!
//! With `-v`, tcpdump also dumps the values that it does not know. Those come before the dump of
//! their packet, and are indented deeper.

use std::collections::VecDeque;

use super::heading::Heading;
use super::packets::Packet;
use crate::capture::error::Fault;

/// More than the values that one packet has.
const MAX_HELD: usize = 1024;

#[derive(Default)]
pub struct Queue {
    sure: VecDeque<Result<Packet, Fault>>,
    /// Each with its indentation.
    held: Vec<(Packet, usize)>,
}

impl Queue {
    pub fn pop(&mut self) -> Option<Result<Packet, Fault>> {
        self.sure.pop_front()
    }

    pub fn push(&mut self, outcome: Result<Packet, Fault>) {
        self.release();
        self.sure.push_back(outcome);
    }

    /// Adds what may turn out to be a value.
    pub fn hold(&mut self, packet: Packet, indentation: usize) {
        if self.held.len() == MAX_HELD {
            self.release();
        }
        self.held.push((packet, indentation));
    }

    /// Takes all that is held for packets.
    pub fn release(&mut self) {
        self.sure.extend(self.held.drain(..).map(|(packet, _)| Ok(packet)));
    }

    /// Drops the values before a dump with this indentation, and returns the first one's heading.
    pub fn drop_deeper(&mut self, indentation: usize) -> Option<Heading> {
        let kept = self.held.iter().rposition(|&(_, other)| other <= indentation);
        self.held.drain(kept.map_or(0, |last| last + 1)..).next().map(|(value, _)| value.heading)
    }
}
