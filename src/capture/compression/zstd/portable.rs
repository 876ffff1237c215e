//! Decodes with ruzstd.
//!
//! ruzstd's own streaming decoder reads one frame, and on a fault loses a whole window of good
//! output: for a small capture, all of it. So we hand it a block at a time, and close a broken
//! frame with a block of our own.

use std::fmt::Display;
use std::io::{self, BufRead, Read};

use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::{FRAME_MAGIC, is_skippable};
use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::MAX_ZSTD_WINDOW_BYTES;

const BLOCK_HEADER_BYTES: usize = 3;
const CHECKSUM_BYTES: usize = 4;
const RAW_BLOCK: u32 = 0;
const RUN_LENGTH_BLOCK: u32 = 1;
const LAST_BLOCK: u32 = 1;

pub struct Decoder<R> {
    input: R,
    frame: FrameDecoder,
    /// The header or block that is being read.
    piece: Vec<u8>,
    has_checksum: bool,
    /// The current frame's stated checksum, until its output has been read and compared.
    checksum: Option<u32>,
    /// Reported once the output before it has been read.
    fault: Option<Fault>,
}

impl<R: BufRead> Decoder<R> {
    pub fn new(input: R) -> Self {
        let mut frame = FrameDecoder::new();
        frame.set_max_window_size(MAX_ZSTD_WINDOW_BYTES);
        Self { input, frame, piece: Vec::new(), has_checksum: false, checksum: None, fault: None }
    }

    /// Appends `count` bytes to the piece, or as many as there are before failing.
    fn take(&mut self, count: usize) -> Result<(), Fault> {
        let taken = self.input.by_ref().take(count as u64).read_to_end(&mut self.piece)?;
        if taken < count { Err(cut_off()) } else { Ok(()) }
    }

    fn take_array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        self.take(N)?;
        self.piece.last_chunk().copied().ok_or_else(cut_off)
    }

    fn start_frame(&mut self) -> Result<(), Fault> {
        self.piece.clear();
        let magic = self.take_array()?;
        if is_skippable(&magic) {
            let length = u32::from_le_bytes(self.take_array()?).into();
            let skipped = io::copy(&mut self.input.by_ref().take(length), &mut io::sink())?;
            return if skipped < length { Err(cut_off()) } else { Ok(()) };
        }
        if magic != FRAME_MAGIC {
            return Err(damaged("what follows a frame is not another frame"));
        }
        let [descriptor] = self.take_array()?;
        let single_segment = usize::from(descriptor >> 5 & 1);
        let window_bytes = 1 - single_segment;
        let dictionary_bytes = [0, 1, 2, 4][usize::from(descriptor & 3)];
        let size_bytes = [single_segment, 2, 4, 8][usize::from(descriptor >> 6)];
        self.has_checksum = descriptor & 4 != 0;
        self.take(window_bytes + dictionary_bytes + size_bytes)?;
        self.frame.reset(&self.piece[..]).map_err(|error| match error {
            FrameDecoderError::WindowSizeTooBig { requested, max } => Fault::new(
                ErrorKind::LimitExceeded,
                format!(
                    "its zstd window of {requested} bytes is past the limit of {max}; \
                     decompress it first with `zstd -d --long=31`"
                ),
            ),
            error => damaged(error),
        })
    }

    fn decode_block(&mut self) -> Result<(), Fault> {
        self.piece.clear();
        let [low, middle, high] = self.take_array::<BLOCK_HEADER_BYTES>()?;
        let header = u32::from_le_bytes([low, middle, high, 0]);
        let (block_type, size) = (header >> 1 & 3, header as usize >> 3);
        if let Err(fault) = self.take(if block_type == RUN_LENGTH_BLOCK { 1 } else { size }) {
            if block_type == RAW_BLOCK {
                let arrived = self.piece.split_off(BLOCK_HEADER_BYTES);
                self.close_frame(&arrived);
            }
            return Err(fault);
        }
        // The checksum is read apart, so that a cut inside it does not cost the last block.
        let block = self.piece.as_slice().chain(&[0; CHECKSUM_BYTES][..]);
        self.frame.decode_blocks(block, BlockDecodingStrategy::UptoBlocks(1)).map_err(damaged)?;
        if header & LAST_BLOCK != 0 && self.has_checksum {
            self.checksum = Some(u32::from_le_bytes(self.take_array()?));
        }
        Ok(())
    }

    /// Ends an unfinished frame with `tail`, which makes ruzstd release its window.
    fn close_frame(&mut self, tail: &[u8]) {
        if !self.frame.is_finished() {
            let header = ((tail.len() as u32) << 3 | RAW_BLOCK << 1 | LAST_BLOCK).to_le_bytes();
            let block = header[..BLOCK_HEADER_BYTES].chain(tail).chain(&[0; CHECKSUM_BYTES][..]);
            // If even this fails, the fault that led here is still the one to report.
            let _ = self.frame.decode_blocks(block, BlockDecodingStrategy::All);
        }
    }
}

impl<R: BufRead> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            }
            if let Some(fault) = self.fault.take() {
                return Err(fault.into());
            }
            if !self.frame.is_finished() {
                if let Err(fault) = self.decode_block() {
                    self.close_frame(&[]);
                    self.fault = Some(fault);
                }
                continue;
            }
            let stated = self.checksum.take();
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(damaged("its checksum does not match").into());
            }
            if self.input.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.start_frame()?;
        }
    }
}

fn cut_off() -> Fault {
    Fault::cut_off("the zstd stream")
}

fn damaged(why: impl Display) -> Fault {
    Fault::corrupt(format_args!("the zstd stream is damaged: {why}"))
}
