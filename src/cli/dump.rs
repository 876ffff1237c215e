//! `mnascope dump`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, bail};

use super::console::{Console, Status};
use super::input::{self, CaptureArgs, Input};
use super::options::Globals;
use super::print_options::PrintArgs;
use super::selection;
use crate::capture::parallel::{self, Worker};
use crate::capture::{Batch, Frame, OutputFile, Source};
use crate::filter::{Filter, Matcher};
use crate::lint::Analysis;
use crate::report::dump::{Framing, Layout, Printer};

/// Print packets: a line each, a tree, or chosen fields. It takes tshark's options
#[derive(Debug, clap::Args)]
#[command(
    args_override_self = true,
    after_help = "\
Examples:
  mnascope dump capture.pcap
  mnascope dump -V -Y 'mna.nas.scope == HBH' capture.pcap
  mnascope dump -e frame.number -e mna.opcode -e mna.finding capture.pcap
  mnascope dump -nr capture.pcap -T fields -E header=y -e frame.time_relative -e mpls.label
  mnascope dump -Y mna.finding -w faulty.pcapng capture.pcap"
)]
pub(super) struct Args {
    #[command(flatten)]
    file: input::FileArg,

    #[command(flatten)]
    print: PrintArgs,

    /// Print or save only the packets that this display filter selects
    #[arg(short = 'Y', long, value_name = "FILTER")]
    display_filter: Option<String>,

    /// Save the packets as pcapng instead of printing them; `-` is standard output
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,

    #[command(flatten)]
    capture: CaptureArgs,
}

impl Args {
    /// What to print, unless the packets are only saved.
    fn layout(&self, console: &Console) -> anyhow::Result<Option<Layout>> {
        let layout = self.print.layout(self.write.is_some(), console.palette)?;
        if layout.is_some() && self.write.as_ref().is_some_and(|path| path.as_os_str() == "-") {
            bail!("standard output cannot take both the capture of -w and text");
        }
        Ok(layout)
    }
}

/// Where the selected frames go, in order.
struct Output {
    file: Option<OutputFile>,
    framing: Framing,
    has_printed: bool,
}

impl Output {
    fn print(&mut self, mut text: &str) -> io::Result<()> {
        if !self.has_printed && !text.is_empty() {
            text = text.strip_prefix(self.framing.separator).unwrap_or(text);
            self.has_printed = true;
        }
        let mut out = io::stdout().lock();
        out.write_all(text.as_bytes())?;
        out.flush()
    }

    fn write_end(&self, out: &mut impl Write) -> io::Result<()> {
        let last = if self.has_printed { self.framing.last } else { "" };
        write!(out, "{last}{}", self.framing.footer)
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

    fn pass_on(&mut self, batch: &Batch, output: &mut Output) -> anyhow::Result<()> {
        let mut selected = self.selected.drain(..);
        if let Some(file) = &mut output.file {
            selected.try_for_each(|index| file.write(&batch.frame(index)))?;
        }
        output.print(&self.text).context("cannot write to standard output")?;
        self.text.clear();
        Ok(())
    }
}

impl Worker<Output> for (Renderer, &Analysis) {
    type Error = anyhow::Error;

    fn prepare(&mut self, batch: &Batch) {
        if let (Some(printer), None) = (&mut self.0.printer, &self.0.matcher) {
            printer.anticipate(self.1, batch);
        }
        batch.frames().enumerate().for_each(|(index, frame)| self.0.render(self.1, index, &frame));
    }

    fn commit(&mut self, batch: &Batch, output: &mut Output) -> anyhow::Result<()> {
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
    let framing = layout.as_ref().map(Framing::new).unwrap_or_default();
    if args.write.is_some() || args.capture.interface.is_some() || !framing.footer.is_empty() {
        input::stop_on_signals()?;
    }
    let mut input = args.capture.open(args.file.as_deref())?.counting_unknown_links();
    let file = args
        .write
        .as_deref()
        .map(|path| input::create_output(path, args.file.as_slice()))
        .transpose()?;
    args.capture.announce(&input, console);
    console.print(|out| out.write_all(framing.header.as_bytes()))?;
    let mut output = Output { file, framing, has_printed: false };
    if layout.is_some() && io::stdout().is_terminal() {
        input.hide_progress();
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
        let is_in_order = layout.as_ref().is_some_and(Layout::depends_on_display);
        let threads = if is_in_order { 1 } else { globals.threads() };
        let mut workers: Vec<_> = (0..threads).map(|_| (renderer(), &analysis)).collect();
        parallel::run(&mut input, &mut workers, &mut output).and(refusal.map_or(Ok(()), Err))
    } else {
        stream(&mut input, Analysis::new(settings), renderer(), &mut output, console)
    };
    // An input that turned out to be no capture must not replace the output with an empty one.
    let is_worth_saving = console.check(outcome).is_some() || input.has_yielded;
    let ended = console.print(|out| output.write_end(out));
    console.check(ended);
    input.close(console);
    output.file.filter(|_| is_worth_saving).map(OutputFile::finish).transpose()?;
    Ok(Status::Clean)
}

/// Prints each batch as it comes, by what is known so far.
fn stream(
    input: &mut Input,
    mut analysis: Analysis,
    mut renderer: Renderer,
    output: &mut Output,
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
        output.file.as_mut().map(OutputFile::flush).transpose()?;
        learned.with_context(|| input.name.clone())?;
    }
    Ok(analysis.check_names()?)
}
