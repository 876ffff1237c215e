//! Decodes with libzstd.
//!
//! A call of libzstd that meets a fault does not tell what it wrote before. So each call here either
//! decodes a block or hands one out, never both, and a fault loses nothing that came before it.

use std::io::{self, BufRead, Read};

use zstd_safe::zstd_sys::ZSTD_ErrorCode as Code;
use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer};

use crate::capture::error::{ErrorKind, Fault};
use crate::capture::limits::MAX_ZSTD_WINDOW_BYTES;

pub struct Decoder<R> {
    input: R,
    context: DCtx<'static>,
    /// Whether the context may hold output.
    has_output: bool,
    is_between_frames: bool,
}

impl<R: BufRead> Decoder<R> {
    pub fn new(input: R) -> Self {
        let mut context = DCtx::create();
        // A refusal leaves the default, which is the same.
        let _ = context.set_parameter(DParameter::WindowLogMax(MAX_ZSTD_WINDOW_BYTES.ilog2()));
        Self { input, context, has_output: false, is_between_frames: true }
    }

    /// Decodes at most one block with content. False at the end of the input.
    fn decode(&mut self) -> io::Result<bool> {
        let mut input = InBuffer::around(self.input.fill_buf()?);
        if input.src.is_empty() {
            let cut_off = Fault::cut_off("the zstd stream");
            return if self.is_between_frames { Ok(false) } else { Err(cut_off.into()) };
        }
        let mut no_room = OutBuffer::around(&mut [][..]);
        let wanted = self.context.decompress_stream(&mut no_room, &mut input).map_err(fault)?;
        let consumed = input.pos();
        self.input.consume(consumed);
        self.is_between_frames = wanted == 0;
        self.has_output = wanted > 0;
        Ok(true)
    }
}

impl<R: BufRead> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() && (self.has_output || self.decode()?) {
            if !self.has_output {
                continue;
            }
            let (mut output, mut no_input) = (OutBuffer::around(buffer), InBuffer::around(&[]));
            self.context.decompress_stream(&mut output, &mut no_input).map_err(fault)?;
            self.has_output = output.pos() == output.capacity();
            if output.pos() > 0 {
                return Ok(output.pos());
            }
        }
        Ok(0)
    }
}

fn fault(error: zstd_safe::ErrorCode) -> Fault {
    let is = |code: Code| error.wrapping_neg() == code as usize;
    if is(Code::ZSTD_error_frameParameter_windowTooLarge) {
        let cause = format!(
            "its zstd window is past the limit of {MAX_ZSTD_WINDOW_BYTES} bytes; \
             decompress it first with `zstd -d --long=31`"
        );
        return Fault::new(ErrorKind::LimitExceeded, cause);
    }
    let why = if is(Code::ZSTD_error_prefix_unknown) {
        "what follows a frame is not another frame"
    } else if is(Code::ZSTD_error_checksum_wrong) {
        "its checksum does not match"
    } else {
        zstd_safe::get_error_name(error)
    };
    Fault::corrupt(format_args!("the zstd stream is damaged: {why}"))
}
