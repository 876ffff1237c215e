//! `mnascope dump`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};

use super::console::{Console, Status};
use super::input::{self, CaptureArgs, Input};
use super::options::Globals;
use super::selection;
use crate::capture::parallel::{self, Worker};
use crate::capture::{Batch, Frame, OutputFile, Source};
use crate::fields::Field;
use crate::filter::{Filter, Matcher};
use crate::lint::Analysis;
use crate::report::dump::{Format, Layout, Printer};
use crate::text::suggestion;

/// Print packets: a line each, a tree, or chosen fields
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope dump capture.pcap
  mnascope dump -V -Y 'mna.nas.scope == HBH' capture.pcap
  mnascope dump -e frame.number -e mna.opcode -e mna.finding capture.pcap
  mnascope dump -Y mna.finding -w faulty.pcapng capture.pcap")]
pub(super) struct Args {
    #[command(flatten)]
    file: input::FileArg,

    /// Print every field, as a tree
    #[arg(short = 'V', long, conflicts_with = "field")]
    tree: bool,

    /// Also print the bytes
    #[arg(short = 'x', long)]
    hex: bool,

    /// Print this field; repeat it for more. `mnascope fields` lists them
    #[arg(short = 'e', long, value_name = "FIELD", value_parser = parse_field)]
    field: Vec<Field>,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,

    /// Print or save only the packets that this display filter selects
    #[arg(short = 'Y', long, value_name = "FILTER")]
    display_filter: Option<String>,

    /// Save the packets as pcapng instead of printing them; `-` is standard output
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,

    /// Print the packets even with -w
    #[arg(short = 'P', long)]
    print: bool,

    #[command(flatten)]
    capture: CaptureArgs,
}

pub(super) fn parse_field(name: &str) -> Result<Field, String> {
    Field::from_name(name).ok_or_else(|| {
        format!("no such field{}", suggestion(name, Field::ALL.iter().map(|field| field.name())))
    })
}

impl Args {
    /// What to print, unless the packets are only saved.
    fn layout(&self, console: &Console) -> anyhow::Result<Option<Layout>> {
        if (self.tree || self.hex) && self.format != Format::Text {
            bail!("-V and -x need --format text");
        }
        let is_asked_for = self.print
            || self.tree
            || self.hex
            || !self.field.is_empty()
            || self.format != Format::Text;
        if is_asked_for && self.write.as_ref().is_some_and(|path| path.as_os_str() == "-") {
            bail!("standard output cannot take both the capture of -w and text");
        }
        let layout = Layout {
            format: self.format,
            fields: self.field.clone(),
            has_tree: self.tree,
            has_hex: self.hex,
            palette: console.palette,
        };
        Ok((is_asked_for || self.write.is_none()).then_some(layout))
    }
}

/// One thread's part of a dump: it selects and renders a batch, and then passes it on.
struct Renderer {
    matcher: Option<Matcher>,
    printer: Option<Printer>,
    text: String,
    selected: Vec<usize>,
}

impl Renderer {
    fn new(filter: Option<&Filter>, layout: Option<&Layout>) -> Self {
        Self {
            matcher: filter.map(Filter::matcher),
            printer: layout.map(Printer::new),
            text: String::new(),
            selected: Vec::new(),
        }
    }

    #[inline]
    fn render(&mut self, analysis: &Analysis, index: usize, frame: &Frame<'_>) {
        if self.matcher.as_mut().is_none_or(|matcher| matcher.matches(analysis, frame)) {
            self.selected.push(index);
            self.printer
                .iter_mut()
                .for_each(|printer| printer.print(analysis, frame, &mut self.text));
        }
    }

    fn pass_on(&mut self, batch: &Batch, output: &mut Option<OutputFile>) -> anyhow::Result<()> {
        let mut selected = self.selected.drain(..);
        if let Some(output) = output {
            selected.try_for_each(|index| output.write(&batch.frame(index)))?;
        }
        // Every text ends in a line feed, at which standard output flushes.
        io::stdout().write_all(self.text.as_bytes()).context("cannot write to standard output")?;
        self.text.clear();
        Ok(())
    }
}

impl Worker<Option<OutputFile>> for (Renderer, &Analysis) {
    type Error = anyhow::Error;

    fn prepare(&mut self, batch: &Batch) {
        if let (Some(printer), None) = (&mut self.0.printer, &self.0.matcher) {
            printer.anticipate(self.1, batch);
        }
        batch.frames().enumerate().for_each(|(index, frame)| self.0.render(self.1, index, &frame));
    }

    fn commit(&mut self, batch: &Batch, output: &mut Option<OutputFile>) -> anyhow::Result<()> {
        self.0.pass_on(batch, output)
    }
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    if args.capture.list_interfaces {
        return input::list_interfaces(console);
    }
    let (settings, layout) = (globals.settings()?, args.layout(console)?);
    let filter = selection::parse_filter(args.display_filter.as_deref())?;
    let renderer = || Renderer::new(filter.as_ref(), layout.as_ref());
    if args.write.is_some() || args.capture.interface.is_some() {
        input::stop_on_signals()?;
    }
    let mut input = args.capture.open(args.file.as_deref())?.counting_unknown_links();
    let mut output = args
        .write
        .as_deref()
        .map(|path| input::create_output(path, args.file.as_slice()))
        .transpose()?;
    args.capture.announce(&input, console);
    if let Some(layout) = &layout {
        console.print(|out| out.write_all(layout.header().as_bytes()))?;
        if io::stdout().is_terminal() {
            input.hide_progress();
        }
    }
    let outcome = if input.is_rereadable {
        let needs_network = layout.as_ref().is_some_and(Layout::needs_network)
            || filter.as_ref().is_some_and(Filter::needs_network);
        let (analysis, refusal) = selection::read_ahead(
            args.file.as_slice(),
            &settings,
            needs_network,
            globals.threads(),
        );
        console.announce_encoding(&analysis);
        let mut workers: Vec<_> = (0..globals.threads()).map(|_| (renderer(), &analysis)).collect();
        parallel::run(&mut input, &mut workers, &mut output).and(refusal.map_or(Ok(()), Err))
    } else {
        stream(&mut input, Analysis::new(settings), renderer(), &mut output, console)
    };
    // An input that turned out to be no capture must not replace the output with an empty one.
    let is_worth_saving = console.check(outcome).is_some() || input.has_yielded;
    input.close(console);
    output.filter(|_| is_worth_saving).map(OutputFile::finish).transpose()?;
    Ok(Status::Clean)
}

/// Prints each batch as it comes, by what is known so far.
fn stream(
    input: &mut Input,
    mut analysis: Analysis,
    mut renderer: Renderer,
    output: &mut Option<OutputFile>,
    console: &Console,
) -> anyhow::Result<()> {
    let (mut batch, mut announced) = (Batch::default(), None);
    analysis.begin_file(&input.name);
    while input.fill(&mut batch)? {
        let learned = batch.frames().enumerate().try_for_each(|(index, frame)| {
            analysis.learn(&frame)?;
            if analysis
                .detected_draft()
                .is_some_and(|draft| announced.replace(draft) != Some(draft))
            {
                console.announce_encoding(&analysis);
            }
            renderer.render(&analysis, index, &frame);
            anyhow::Ok(())
        });
        renderer.pass_on(&batch, output)?;
        output.as_mut().map(OutputFile::flush).transpose()?;
        learned.with_context(|| input.name.clone())?;
    }
    Ok(())
}
