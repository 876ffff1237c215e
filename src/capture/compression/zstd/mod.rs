//! A zstd stream (RFC 8878) of any number of frames.
//!
//! Linux has libzstd, which is twice as fast. Other systems have ruzstd, so that they can be built
//! for without a C compiler.

#[cfg(target_os = "linux")]
mod native;
#[cfg(any(test, not(target_os = "linux")))]
mod portable;

#[cfg(target_os = "linux")]
pub(super) use native::Decoder;
#[cfg(not(target_os = "linux"))]
pub(super) use portable::Decoder;

const FRAME_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

pub(super) fn starts_frame(magic: &[u8; 4]) -> bool {
    *magic == FRAME_MAGIC || is_skippable(magic)
}

fn is_skippable(magic: &[u8; 4]) -> bool {
    matches!(magic, [0x50..=0x5f, 0x2a, 0x4d, 0x18])
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::io::Read;

    use ruzstd::encoding::{CompressionLevel, compress_to_vec};

    use super::{native, portable};

    fn recovered(mut decoder: impl Read) -> (Vec<u8>, bool) {
        let mut bytes = Vec::new();
        let is_whole = decoder.read_to_end(&mut bytes).is_ok();
        (bytes, is_whole)
    }

    #[test]
    fn both_decoders_recover_the_same_from_any_cut() {
        let text: String = (0..300).map(|number| format!("label {} ", number % 70)).collect();
        let frame = |part: &str| compress_to_vec(part.as_bytes(), CompressionLevel::Fastest);
        let skippable = vec![0x50, 0x2a, 0x4d, 0x18, 1, 0, 0, 0, 9];
        let stream = [frame(&text[..9]), skippable, frame(&text[9..])].concat();
        assert_eq!(recovered(native::Decoder::new(&stream[..])), (text.into_bytes(), true));
        for cut in (0..=stream.len()).map(|length| &stream[..length]) {
            assert_eq!(
                recovered(native::Decoder::new(cut)),
                recovered(portable::Decoder::new(cut))
            );
        }
    }
}
