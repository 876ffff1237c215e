//! Writes the sample captures into `captures/`.

#[path = "../tests/support/synth/mod.rs"]
mod synth;

fn main() -> std::io::Result<()> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("captures");
    synth::samples::files()
        .into_iter()
        .try_for_each(|(name, bytes)| std::fs::write(folder.join(name), bytes))
}
