//! `mnascope lint`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::bail;

use super::console::{Console, Status};
use super::input::{self, CaptureArgs, INSTEAD_OF_FILE, Input};
use super::options::Globals;
use super::selection::{self, Knowledge};
use super::subject;
use crate::lint::{self, Analysis, Level, Levels, Linter, Report, Rule, Settings};
use crate::report::lint::{self as report, Format};
use crate::text::suggestion;

const ONLY_FOR_PACKETS: [&str; 6] =
    ["display_filter", "write", "interface", "list_interfaces", "count", "duration"];

/// Check label stacks and signalling against the limits that routers advertise
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope lint discovery.pcap traffic.pcapng
  mnascope lint --config network.toml --deny warnings --format junit traffic.pcap
  mnascope lint --config network.toml --stacks policies.txt
  mnascope lint -i eth0 --duration 60

Exit status: 0 no errors, 1 errors found, 2 could not do the job.")]
pub(super) struct Args {
    #[command(flatten)]
    files: input::FileArgs,

    /// Check this stack instead of captured packets; captures then only give the limits
    #[arg(long, value_name = "TEXT", group = INSTEAD_OF_FILE, conflicts_with_all = ONLY_FOR_PACKETS)]
    stack: Option<String>,

    /// The same for each line of this file; `-` is standard input
    #[arg(long, value_name = "FILE", group = INSTEAD_OF_FILE, conflicts_with = "stack", conflicts_with_all = ONLY_FOR_PACKETS)]
    stacks: Option<PathBuf>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,

    /// Do not report this rule
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = parse_target)]
    allow: Vec<Target>,

    /// Report this rule as a warning
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = parse_target)]
    warn: Vec<Target>,

    /// Report this rule as an error; `warnings` stands for all warnings
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = parse_target)]
    deny: Vec<Target>,

    /// Report only on the packets that this display filter selects
    #[arg(short = 'Y', long, value_name = "FILTER")]
    display_filter: Option<String>,

    /// Also save all that is read, as pcapng
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,

    #[command(flatten)]
    capture: CaptureArgs,
}

/// A rule, or all warnings.
#[derive(Clone, Copy, Debug)]
struct Target(Option<Rule>);

fn parse_target(text: &str) -> Result<Target, String> {
    if text.eq_ignore_ascii_case("warnings") {
        return Ok(Target(None));
    }
    let ids = Rule::ALL.iter().map(|rule| rule.id()).chain(["warnings"]);
    Rule::from_id(text)
        .map(|rule| Target(Some(rule)))
        .ok_or_else(|| format!("no such rule{}", suggestion(text, ids)))
}

impl Args {
    /// If a rule is named twice, the stricter level wins.
    fn apply_levels(&self, levels: &mut Levels) {
        for (targets, level) in
            [(&self.allow, Level::Allow), (&self.warn, Level::Warn), (&self.deny, Level::Deny)]
        {
            for target in targets {
                match target.0 {
                    Some(rule) => levels.set(rule, level),
                    None => levels.set_warnings(level),
                }
            }
        }
    }
}

/// Reports how reading a capture into `linter` went. Returns whether others can still be read.
pub(super) fn conclude(
    outcome: Result<(), lint::Error>,
    input: Input,
    linter: &Linter,
    console: &mut Console,
) -> bool {
    let can_go_on = matches!(outcome, Ok(()) | Err(lint::Error::Capture(_)));
    console.check(outcome.map_err(|error| input.blame(error)));
    input.close(console);
    console.announce_encoding(linter.analysis());
    can_go_on
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    if args.capture.list_interfaces {
        return input::list_interfaces(console);
    }
    let outcome = match args.stack.is_some() || args.stacks.is_some() {
        true => check_stacks(args, globals, console),
        false => check_captures(args, globals, console),
    };
    let report = match console.check(outcome) {
        Some(report) => report,
        None => Linter::new(Settings::default()).finish()?,
    };
    // People have seen the error. Programs read only the report, so they always get one.
    if args.format == Format::Text && has_read_nothing(&report, console) {
        return Ok(Status::Failed);
    }
    console.print(|out| {
        report::write(out, &report, console.failures(), args.format, console.palette)
    })?;
    Ok(if report.summary.errors > 0 { Status::Findings } else { Status::Clean })
}

fn has_read_nothing(report: &Report, console: &Console) -> bool {
    report.summary.packets == 0 && !console.failures().is_empty()
}

fn check_stacks(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Report> {
    let (mut settings, captures) = (globals.settings()?, args.files.paths());
    args.apply_levels(&mut settings.levels);
    let (name, packets) = match &args.stacks {
        Some(file) => subject::read_stacks(file, &captures, &settings, console)?,
        None => {
            let packet =
                subject::typed_packet(args.stack.as_deref().unwrap_or_default(), &settings)?;
            (subject::TYPED.to_owned(), vec![(None, packet)])
        }
    };
    let analysis = subject::learn_for_stacks(settings, &captures, &name, globals, console)?;
    Ok(analysis.lint_stacks(packets.iter().map(|(line, packet)| (*line, &packet[..]))))
}

fn check_captures(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Report> {
    if args.write.as_deref() == Some(Path::new("-")) {
        bail!("-w needs a file, since the report goes to standard output");
    }
    let (mut settings, filter) =
        (globals.settings()?, selection::parse_filter(args.display_filter.as_deref())?);
    args.apply_levels(&mut settings.levels);
    input::stop_on_signals()?;
    let paths = args.files.paths();
    let can_read_ahead =
        args.capture.interface.is_none() && paths.iter().all(|file| selection::is_regular(file));
    let knowledge = filter.as_ref().map(|filter| match can_read_ahead {
        true => Knowledge::Whole(
            selection::read_ahead(&paths, &settings, filter.needs_network(), globals.threads())
                .0
                .into(),
        ),
        false => Knowledge::SoFar(Arc::new(Analysis::new(settings.clone()).into())),
    });
    let threads =
        if matches!(knowledge, Some(Knowledge::SoFar(_))) { 1 } else { globals.threads() };
    let mut linter = Linter::new(settings).with_threads(threads);
    // In JSON, an entry stands for one path.
    if args.format != Format::Json {
        linter = linter.by_cause();
    }
    let mut recording =
        args.write.as_deref().map(|path| input::create_output(path, &paths)).transpose()?;
    let files = paths.iter().map(|file| Some(file.as_path()));
    for file in files.chain(args.capture.interface.is_some().then_some(None)) {
        let Some(mut input) = console.check(args.capture.open(file)) else { continue };
        args.capture.announce(&input, console);
        input.recording = recording.take();
        let (name, index) = (input.name.clone(), linter.analysis().file_names().len());
        let selectors = filter
            .as_ref()
            .zip(knowledge.as_ref())
            .map(|(filter, knowledge)| knowledge.selectors(filter, index, &name));
        let outcome =
            linter.read_selected(&name, &mut input, || selectors.as_ref().map(|make| make()));
        recording = input.recording.take();
        if !conclude(outcome, input, &linter, console) {
            break;
        }
    }
    let report = linter.finish();
    let is_empty = report.as_ref().is_ok_and(|report| has_read_nothing(report, console));
    if let Some(recording) = recording.filter(|_| !is_empty) {
        console.check(recording.finish().map_err(Into::into));
    }
    Ok(report?)
}
