//! Text that may hold hex dumps. It must read the same as UTF-16.

#![no_main]

use std::io::Cursor;

use mnascope::capture::{Batch, Reader, Source};

fn packets(bytes: Vec<u8>) -> Vec<Vec<u8>> {
    let (mut packets, mut batch) = (Vec::new(), Batch::default());
    if let Ok(mut reader) = Reader::new("fuzz", Cursor::new(bytes)) {
        // A few lines can stand for many large packets.
        while packets.len() < 100 && reader.fill(&mut batch).unwrap_or(false) {
            packets.extend(batch.frames().map(|frame| frame.data.to_vec()));
        }
    }
    packets
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    // The prompt keeps the text from being taken for another format.
    let text = format!("{}\n{text}", "router# ".repeat(512));
    let wide = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(packets(wide), packets(text.into_bytes()));
});
