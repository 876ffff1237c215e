//! Decoding, encoding, fields and filters, through the library.

#[path = "../support/mod.rs"]
mod support;

mod data_fields;
mod filters;
mod layouts;
mod notation;
mod payloads;
mod properties;

use support::synth;

use mnascope::capture::LinkType;
use mnascope::fields::{Extractor, Field};
use mnascope::lint::Analysis;

/// The values of these fields in an Ethernet frame, with spaces between fields.
fn fields(toml: &str, packet: &[u8], names: &str) -> String {
    let analysis = Analysis::new(mnascope::config::parse("test.toml", toml).unwrap());
    let chosen: Vec<_> = names.split(' ').map(|name| Field::from_name(name).expect(name)).collect();
    let (mut extractor, mut text) = (Extractor::new(chosen.clone()), String::new());
    extractor.read(&analysis, &synth::frame(1, LinkType::ETHERNET, packet));
    for field in chosen {
        extractor.write(field, &mut text);
        text.push(' ');
    }
    text.trim_end().to_owned()
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}
