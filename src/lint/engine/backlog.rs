//! Counted shapes that wait to be judged, in memory and past a cap in a temporary file.
//!
//! Any later frame may bring a longer path or a first advertisement, so no verdict is final until
//! the capture ends. Holding every shape until then is what makes a pipe and a file agree.

use std::fs::File;
use std::io;

use crate::lint::shape::Word;
use crate::network::{Epoch, Tally};
use crate::os::FileExt;

/// How much waits in memory.
const MEMORY_CAP: usize = 4 << 20;
/// The size from which a block is closed. Threads take one block at a time.
const BLOCK_WORDS: usize = 16 << 10;
/// Merging takes one thread, and memory. With more blocks than this, it would cost too much of both.
const MAX_MERGED_BLOCKS: usize = 160;

/// The packets of one shape, in one file and epoch.
pub struct CountedShape<'a> {
    pub file: usize,
    pub epoch: Epoch,
    pub tally: Tally,
    pub shape: &'a [Word],
}

/// Records in a row. Each is its shape's length and its number of frames in one word, the file, the
/// epoch, the count unless that is the number of frames, the frames, and the shape.
#[derive(Debug, Default)]
pub struct Block(Vec<Word>);

impl Block {
    fn push_number(&mut self, number: u64) {
        self.0.extend_from_slice(number.to_le_bytes().as_chunks().0);
    }

    /// `frames` are the first of `count`.
    #[inline]
    pub fn push(&mut self, file: usize, epoch: Epoch, count: u64, frames: &[u64], shape: &[Word]) {
        self.0.extend(
            [(shape.len() << 4 | frames.len()) as u32, file as u32, epoch].map(u32::to_le_bytes),
        );
        if frames.len() == Tally::KEPT_FRAMES {
            self.push_number(count);
        }
        frames.iter().for_each(|&frame| self.push_number(frame));
        self.0.extend_from_slice(shape);
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= BLOCK_WORDS
    }

    pub fn records(&self) -> impl Iterator<Item = CountedShape<'_>> {
        let mut rest = &self.0[..];
        std::iter::from_fn(move || {
            let [sizes, file, epoch] = rest.split_off(..3)?.first_chunk()?.map(u32::from_le_bytes);
            let mut number =
                || Some(u64::from_le_bytes(rest.split_off(..2)?.as_flattened().try_into().ok()?));
            let frames = sizes as usize & 0xf;
            let mut tally = Tally {
                count: if frames == Tally::KEPT_FRAMES { number()? } else { frames as u64 },
                ..Tally::default()
            };
            for _ in 0..frames {
                tally.frames.try_push(number()?).ok()?;
            }
            Some(CountedShape {
                file: file as usize,
                epoch,
                tally,
                shape: rest.split_off(..sizes as usize >> 4)?,
            })
        })
    }
}

/// Blocks that are being written.
#[derive(Debug, Default)]
pub struct Outbox(pub Vec<Block>);

impl Outbox {
    /// A block with room for another record.
    #[inline]
    pub fn open(&mut self) -> &mut Block {
        if self.0.last().is_none_or(Block::is_full) {
            self.0.push(Block(Vec::with_capacity(BLOCK_WORDS + 256)));
        }
        let last = self.0.len() - 1;
        &mut self.0[last]
    }

    /// One outbox for all these, in which a shape that several threads counted is judged once.
    pub fn merged(mut outboxes: Vec<Self>) -> Self {
        outboxes.retain(|outbox| !outbox.0.is_empty());
        if outboxes.len() <= 1 {
            return outboxes.pop().unwrap_or_default();
        }
        let blocks = || outboxes.iter().flat_map(|outbox| &outbox.0);
        if blocks().count() > MAX_MERGED_BLOCKS {
            return Self(outboxes.into_iter().flat_map(|outbox| outbox.0).collect());
        }
        let expected = outboxes[0].0.iter().flat_map(Block::records).count();
        let mut records = Vec::<CountedShape<'_>>::with_capacity(expected);
        let mut places = hashbrown::HashMap::with_capacity(expected);
        for record in blocks().flat_map(Block::records) {
            let key = (record.file, record.epoch, record.shape.as_flattened());
            let place = *places.entry(key).or_insert(records.len());
            match records.get_mut(place) {
                Some(known) => known.tally.merge(&record.tally),
                None => records.push(record),
            }
        }
        // A finding is worded anew whenever an earlier frame turns up with it.
        // Sorting references spares moving the large records.
        let mut records: Vec<_> = records.iter().collect();
        records.sort_by_cached_key(|record| record.tally.first());
        let mut merged = Self::default();
        for CountedShape { file, epoch, tally, shape } in records {
            merged.open().push(*file, *epoch, tally.count, &tally.frames, shape);
        }
        merged
    }
}

#[derive(Debug, Default)]
pub struct Backlog {
    held: Vec<Block>,
    held_bytes: usize,
    file: Option<File>,
    /// Where each block in the file ends.
    spilled_ends: Vec<u64>,
}

impl Backlog {
    /// Takes a block. If it cannot be written out, it is kept in memory all the same.
    pub fn add(&mut self, block: Block) -> io::Result<()> {
        let bytes = size_of_val(&block.0[..]);
        let outcome = if self.held_bytes + bytes > MEMORY_CAP {
            match self.spill(&block) {
                Ok(()) => return Ok(()),
                failed => failed,
            }
        } else {
            Ok(())
        };
        // Spare capacity is never touched, so it takes no memory.
        self.held_bytes += bytes;
        self.held.push(block);
        outcome
    }

    fn spill(&mut self, block: &Block) -> io::Result<()> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile()?),
        };
        let (start, bytes) =
            (self.spilled_ends.last().copied().unwrap_or(0), block.0.as_flattened());
        file.write_all_at(bytes, start)?;
        self.spilled_ends.push(start + bytes.len() as u64);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.held.len() + self.spilled_ends.len()
    }

    /// The block with this index, read into `buffer` if it was spilled.
    pub fn get<'a>(&'a self, index: usize, buffer: &'a mut Block) -> io::Result<&'a Block> {
        let Some((at, file)) = index.checked_sub(self.held.len()).zip(self.file.as_ref()) else {
            return Ok(&self.held[index]);
        };
        let start = at.checked_sub(1).map_or(0, |before| self.spilled_ends[before]);
        buffer.0.resize((self.spilled_ends[at] - start) as usize / size_of::<Word>(), [0; 4]);
        file.read_exact_at(buffer.0.as_flattened_mut(), start)?;
        Ok(buffer)
    }
}
