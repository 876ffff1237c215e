//! Recognises compressed input by its first bytes, and undoes it.

mod zstd;

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::MultiGzDecoder;

use super::error::Fault;

/// Each refill cuts a batch short, and a thread with a short batch only waits for the others. So the
/// input holds many batches.
const GZIP_INPUT_BYTES: usize = 1 << 20;
/// Here a batch is a whole block, and more input would only crowd the cache.
const ZSTD_INPUT_BYTES: usize = 64 << 10;

/// A compression format that we read.
#[derive(Clone, Copy)]
pub(super) enum Compression {
    Gzip,
    Zstd,
}

impl Compression {
    pub(super) fn detect(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            _ => head.first_chunk().is_some_and(zstd::starts_frame).then_some(Self::Zstd),
        }
    }

    /// The stream yields all that can be recovered before it reports a cut.
    pub(super) fn decompress(self, input: impl Read + Send + 'static) -> Box<dyn Read + Send> {
        let buffered = |bytes| BufReader::with_capacity(bytes, input);
        match self {
            Self::Gzip => Box::new(Gzip(MultiGzDecoder::new(buffered(GZIP_INPUT_BYTES)))),
            Self::Zstd => Box::new(zstd::Decoder::new(buffered(ZSTD_INPUT_BYTES))),
        }
    }
}

/// Puts flate2's errors in our terms.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Fault::cut_off("the gzip stream").into(),
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
                Fault::corrupt(format_args!("the gzip stream is damaged: {error}")).into()
            }
            _ => error,
        })
    }
}
