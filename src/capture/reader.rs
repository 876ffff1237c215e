//! Streams the frames of a capture file or pipe.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::{fmt, mem};

use super::batch::BATCH_BYTES;
use super::compression::Compression;
use super::error::{Fault, Position};
use super::format::{Decoder, Drops, MAGIC_BYTES, Origin};
use super::hex_dump::{self, HexDump};
use super::input::{Input, STANDARD_INPUT, Stop, is_standard_stream};
use super::timeline::Earlier;
use super::{Batch, Error, ErrorKind, Progress, Source};

/// How much is read to learn the format: enough to recognise those without a magic number.
const HEAD_BYTES: usize = 4096;

/// Reads pcap, pcapng and hex dumps, plain or compressed with gzip or zstd. The content decides which.
pub struct Reader {
    name: String,
    stream: Box<dyn Read + Send>,
    /// A regular file that was opened by name.
    file: Option<Arc<File>>,
    compression: Option<Compression>,
    progress: Progress,
    stop: Stop,
    /// None until the file header has been read.
    decoder: Option<Decoder>,
    /// In place of the decoder, if the input is text.
    hex_dump: Option<HexDump>,
    drops: Drops,
    /// Bytes that were read but are in no batch yet: as a rule, the start of one record.
    carried: Vec<u8>,
    /// Where `carried` starts, after decompression.
    offset: u64,
    earlier: Option<Earlier>,
    finished: bool,
}

impl Reader {
    /// Opens a file, or standard input if `path` is `-`.
    ///
    /// # Errors
    ///
    /// If it cannot be opened, or is a regular file that holds no capture. A pipe is not read
    /// until the first [`fill`](Source::fill), so that the wait for its header can be stopped.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name =
            if is_standard_stream(path) { STANDARD_INPUT.into() } else { path.to_string_lossy() };
        let (input, file) = Input::open(path).map_err(|fault| fault.named(&name))?;
        let reader = Self::unread(&name, input, file);
        if reader.progress.total().is_some() { reader.with_header() } else { Ok(reader) }
    }

    /// Reads any stream. `name` stands for it in messages.
    ///
    /// # Errors
    ///
    /// If the stream does not start as a capture does.
    pub fn new(name: &str, input: impl Read + Send + 'static) -> Result<Self, Error> {
        Self::unread(name, Input::new(input), None).with_header()
    }

    /// The path as given, `standard input`, or the name given to [`new`](Self::new).
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this is a regular file, which [`open`](Self::open) can read again.
    pub fn is_rereadable(&self) -> bool {
        self.file.is_some()
    }

    /// A handle that follows the reading.
    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Ends the reading once `stop` is set. A half-arrived packet is then no error.
    ///
    /// After [`open`](Self::open), that takes at most 50 ms even on a quiet pipe. A stream given
    /// to [`new`](Self::new) must first return from its own `read`.
    pub fn stop_on(&mut self, stop: Arc<AtomicBool>) {
        self.stop.follow(stop);
    }

    /// The file, if its records can be read again at their offsets.
    pub(super) fn plain_file(&self) -> Option<Arc<File>> {
        self.file.clone().filter(|_| self.compression.is_none() && self.hex_dump.is_none())
    }

    /// Where the next batch starts.
    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// What it takes to decode the next batch again later.
    pub(super) fn decoder(&self) -> Option<Decoder> {
        self.decoder.clone()
    }

    fn unread(name: &str, input: Input, file: Option<Arc<File>>) -> Self {
        Self {
            name: name.to_owned(),
            file,
            compression: None,
            progress: input.progress.clone(),
            stop: input.stop.clone(),
            stream: Box::new(input),
            decoder: None,
            hex_dump: None,
            drops: Drops::default(),
            carried: Vec::new(),
            offset: 0,
            earlier: None,
            finished: false,
        }
    }

    fn with_header(mut self) -> Result<Self, Error> {
        self.read_header().map_err(|fault| self.locate(fault))?;
        Ok(self)
    }

    fn read_header(&mut self) -> Result<(), Fault> {
        self.read_head(MAGIC_BYTES)?;
        if let Some(compression) = Compression::detect(&self.carried) {
            let head = io::Cursor::new(mem::take(&mut self.carried));
            let rest = mem::replace(&mut self.stream, Box::new(io::empty()));
            self.stream = compression.decompress(head.chain(rest));
            self.compression = Some(compression);
            self.read_head(MAGIC_BYTES)?;
        }
        self.read_head(Decoder::header_bytes(&self.carried))?;
        let origin = Origin { name: &self.name, compression: self.compression };
        let (decoder, header_bytes) = match Decoder::new(&self.carried, origin) {
            Err(fault)
                if fault.kind() == ErrorKind::NotACapture && hex_dump::is_text(&self.carried) =>
            {
                let rest = mem::replace(&mut self.stream, Box::new(io::empty()));
                self.hex_dump = HexDump::open(&self.carried, rest)?;
                let cause = format!("{fault}, and its text holds no hex dump");
                return self
                    .hex_dump
                    .as_ref()
                    .map(|_| ())
                    .ok_or_else(|| Fault::new(fault.kind(), cause));
            }
            outcome => outcome?,
        };
        self.carried.drain(..header_bytes);
        self.offset = header_bytes as u64;
        self.decoder = Some(decoder);
        Ok(())
    }

    /// Reads until `wanted` bytes are carried or the input ends.
    fn read_head(&mut self, wanted: usize) -> io::Result<()> {
        let mut buffer = [0; HEAD_BYTES];
        while self.carried.len() < wanted {
            match self.stream.read(&mut buffer)? {
                0 => break,
                count => self.carried.extend_from_slice(&buffer[..count]),
            }
        }
        Ok(())
    }

    /// Reads into the batch until it holds a whole record. False at the end of the input.
    fn read_records(&mut self, batch: &mut Batch) -> Result<bool, Fault> {
        if let Some(hex_dump) = &mut self.hex_dump {
            return hex_dump.fill(batch, self.progress.total().is_some());
        }
        let Some(decoder) = &mut self.decoder else {
            self.read_header()?;
            return self.read_records(batch);
        };
        let mut filled = self.carried.len();
        batch.buffer(filled).copy_from_slice(&self.carried);
        loop {
            let scan = decoder.scan(batch, filled, &mut self.drops);
            if scan.consumed > 0 {
                // A faulty record is carried like a partial one, so the next call meets it first.
                self.carried.clear();
                self.carried.extend_from_slice(&batch.bytes[scan.consumed..filled]);
                self.offset += scan.consumed as u64;
                return Ok(true);
            }
            let needed = scan.next?;
            let buffer = batch.buffer(needed.max(BATCH_BYTES));
            while filled < needed {
                match self.stream.read(&mut buffer[filled..])? {
                    0 if filled == 0 => return Ok(false),
                    0 => return Err(decoder.cut_off()),
                    count => filled += count,
                }
            }
        }
    }

    fn locate(&self, fault: Fault) -> Error {
        let error = fault.named(&self.name);
        let frames_before = match &self.decoder {
            Some(decoder) => decoder.frames,
            None if error.kind() == ErrorKind::CutOff && self.hex_dump.is_none() => 0,
            None => return error,
        };
        error.at(Position {
            offset: self.offset,
            decompressed: self.compression.is_some(),
            frames_before,
        })
    }
}

impl Source for Reader {
    fn fill(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        if self.finished || self.stop.is_set() {
            return Ok(false);
        }
        let result = match self.read_records(batch) {
            Err(_) if self.stop.is_set() => Ok(false),
            result => result.map_err(|fault| self.locate(fault)),
        };
        batch.follow(&mut self.earlier);
        self.finished = !matches!(result, Ok(true));
        result
    }

    fn dropped(&mut self) -> u64 {
        self.drops.total()
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("name", &self.name)
            .field("offset", &self.offset)
            .finish_non_exhaustive()
    }
}
