//! What `explain`, `plan` and `lint` can be asked about: one frame of a capture, or typed stacks.

use std::io::{IsTerminal, Read};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};

use super::console::{BadStack, Console};
use super::input::{self, INSTEAD_OF_FILE, Input};
use super::options::Globals;
use crate::capture::{Batch, Frame, LinkType, Source};
use crate::config;
use crate::lint::{Analysis, Settings, Severity};
use crate::plan::packet_for;
use crate::text::counted;
use crate::wire::mpls::notation::StackSpec;

/// Stands for the stack on the command line, where a file's name would.
pub(super) const TYPED: &str = "--stack";
/// The largest file of stacks. A line takes about 100 bytes.
const MAX_STACKS_BYTES: usize = 32 << 20;

/// For a command about one packet.
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("packet").args(["frame", "stack"]).required(true))]
pub(super) struct SubjectArgs {
    #[command(flatten)]
    pub files: input::FileArgs,

    /// The number of the frame, from 1. Of several captures, it is in the last
    #[arg(long, value_name = "NUMBER")]
    pub frame: Option<NonZeroU64>,

    /// A stack in the notation, instead of a frame; captures then only give the limits
    #[arg(long, value_name = "TEXT", group = INSTEAD_OF_FILE)]
    pub stack: Option<String>,
}

/// One packet, and all that is known of its network.
pub(super) struct Subject {
    pub analysis: Analysis,
    /// `Frame 7 of lab.pcap`, or the stack.
    pub title: String,
    /// It holds just that packet.
    packet: Batch,
}

impl Subject {
    pub fn frame(&self) -> Frame<'_> {
        self.packet.frame(0)
    }
}

impl SubjectArgs {
    /// There is none if reading failed before the frame, which the console has then said.
    pub fn read(
        &self,
        globals: &Globals,
        console: &mut Console,
    ) -> anyhow::Result<Option<Subject>> {
        let (settings, captures) = (globals.settings()?, self.files.paths());
        let mut packet = Batch::default();
        if let Some(text) = &self.stack {
            packet.push(&Frame::new(1, LinkType::ETHERNET, &typed_packet(text, &settings)?));
            let analysis = learn_for_stacks(settings, &captures, TYPED, globals, console)?;
            return Ok(Some(Subject { analysis, title: format!("Stack {}", text.trim()), packet }));
        }
        let (last, earlier) = captures.split_last().context("name a capture")?;
        let mut analysis = Analysis::new(settings);
        learn(&mut analysis, earlier, globals, console)?;
        let mut input = Input::open(last)?;
        let (name, number) = (input.name.clone(), self.frame.map_or(1, NonZeroU64::get));
        let (mut batch, mut frames) = (Batch::default(), 0);
        analysis.begin_file(&name);
        // Later frames may advertise the limits, so the whole capture is read.
        let mut read = || {
            while input.fill(&mut batch)? {
                for frame in batch.frames() {
                    frames = frame.number;
                    if frame.number == number {
                        packet.push(&frame);
                    }
                    analysis.learn(&frame).with_context(|| name.clone())?;
                }
            }
            Ok(())
        };
        let is_whole = console.check(read()).is_some();
        input.close(console);
        analysis.finish();
        console.announce_encoding(&analysis);
        if packet.is_empty() {
            if !is_whole {
                return Ok(None);
            }
            let frames = counted(frames, "frame", "frames");
            bail!("{name}: there is no frame {number}; the capture has {frames}");
        }
        analysis.check_names()?;
        Ok(Some(Subject { analysis, title: format!("Frame {number} of {name}"), packet }))
    }
}

/// A capture that breaks off still teaches what came before.
fn learn(
    analysis: &mut Analysis,
    captures: &[PathBuf],
    globals: &Globals,
    console: &mut Console,
) -> anyhow::Result<()> {
    for file in captures {
        let mut input = Input::open(file)?.counting_unknown_links();
        console.check(input.teach(analysis, globals.threads()));
        input.close(console);
    }
    Ok(())
}

/// Learns from the captures, and turns to the stacks of `name`, which come after all of them.
pub(super) fn learn_for_stacks(
    settings: Settings,
    captures: &[PathBuf],
    name: &str,
    globals: &Globals,
    console: &mut Console,
) -> anyhow::Result<Analysis> {
    let mut analysis = Analysis::new(settings);
    learn(&mut analysis, captures, globals, console)?;
    if let Some(draft) = analysis.detected_draft() {
        let advice = format!(
            "the capture uses {draft}, but typed stacks follow RFC 9994 unless you give --encoding"
        );
        console.say(Severity::Note, &advice);
    }
    analysis.begin_file(name);
    analysis.finish();
    analysis.check_names()?;
    Ok(analysis)
}

/// `place` says where the text was typed.
pub(super) fn parse(text: &str, place: &str, settings: &Settings) -> anyhow::Result<StackSpec> {
    let parsed =
        StackSpec::parse(text, settings.encoding.unwrap_or_default(), &settings.names.opcodes);
    Ok(parsed.map_err(|error| BadStack {
        place: place.to_owned(),
        text: text.to_owned(),
        error,
    })?)
}

fn packet(text: &str, place: &str, settings: &Settings) -> anyhow::Result<Vec<u8>> {
    packet_for(&parse(text, place, settings)?).with_context(|| place.to_owned())
}

/// An Ethernet frame with the stack of `--stack`.
pub(super) fn typed_packet(text: &str, settings: &Settings) -> anyhow::Result<Vec<u8>> {
    packet(text, TYPED, settings)
}

/// An Ethernet frame, and the line that its stack was typed on.
type Line = (Option<u64>, Vec<u8>);

/// The file's name, and its stacks. Each line that cannot be read is reported, and the rest go on.
pub(super) fn read_stacks(
    file: &Path,
    captures: &[PathBuf],
    settings: &Settings,
    console: &mut Console,
) -> anyhow::Result<(String, Vec<Line>)> {
    let is_piped = file == Path::new("-");
    let name = if is_piped { "standard input".into() } else { file.display().to_string() };
    if is_piped && captures.iter().any(|capture| capture == file) {
        bail!("standard input cannot hold both the stacks and a capture");
    }
    if is_piped && std::io::stdin().is_terminal() {
        bail!("standard input is a terminal; pipe the stacks into it, or name a file");
    }
    let mut bytes = Vec::new();
    let opened: std::io::Result<Box<dyn Read>> = match is_piped {
        true => Ok(Box::new(std::io::stdin())),
        false => std::fs::File::open(file).map(|file| Box::new(file) as _),
    };
    opened
        .and_then(|input| input.take(MAX_STACKS_BYTES as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("{name}: cannot read the stacks"))?;
    if bytes.len() > MAX_STACKS_BYTES {
        bail!("{name}: a file of stacks may have at most {} MiB", MAX_STACKS_BYTES >> 20);
    }
    let text = config::decode(bytes).map_err(|line| {
        anyhow!(
            "{name}: line {line}: this is neither UTF-8 nor UTF-16; --stacks takes one stack a line"
        )
    })?;
    // A lone carriage return would otherwise join two stacks into one.
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n");
    let lines = (1..).zip(text.split(['\n', '\r']));
    let stacks = lines.map(|(number, line)| (number, line.split('#').next().unwrap_or(line)));
    let mut stacks = stacks.filter(|(_, stack)| !stack.trim().is_empty()).peekable();
    if stacks.peek().is_none() {
        bail!("{name}: there is no stack in it");
    }
    let packets = stacks.filter_map(|(number, stack)| {
        let packet = packet(stack, &format!("{name}: line {number}"), settings);
        Some((Some(number), console.check(packet)?))
    });
    let packets = packets.collect();
    Ok((name, packets))
}
