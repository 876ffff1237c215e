//! `mnascope plan`

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use super::console::{Console, Status};
use super::input;
use super::options::{Globals, TextOrJson};
use super::subject::{self, SubjectArgs, TYPED};
use crate::lint::Severity;
use crate::plan::{Fate, Pairs, Planner};
use crate::report::plan as report;

/// Find the shortest stack that every router on the way can process
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope plan --config network.toml --stack '16001 16002 Select(115) 16003 HBH(3,115+1) I2E(116)'
  mnascope plan capture.pcap --frame 16
  mnascope plan isis.pcap --all-pairs --stack 'HBH(3,115+1)'

Exit status: 0 a stack fits, 1 none fits or a limit is unknown, 2 could not do the job.")]
pub(super) struct Args {
    #[command(flatten)]
    subject: SubjectArgs,

    /// Also place entropy pairs (RFC 8662, section 8)
    #[arg(long)]
    entropy: bool,

    /// Show between which routers the actions of --stack can travel on the shortest paths
    #[arg(long, requires = "stack", conflicts_with_all = ["frame", "entropy", "write"])]
    all_pairs: bool,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = TextOrJson::Text, ignore_case = true)]
    format: TextOrJson,

    /// If a stack fits, save a packet that carries it, as pcapng
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let fits = match args.subject.stack.as_deref().filter(|_| args.all_pairs) {
        Some(actions) => all_pairs(actions, args, globals, console)?,
        None => one_stack(args, globals, console)?,
    };
    Ok(if fits { Status::Clean } else { Status::Findings })
}

fn one_stack(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<bool> {
    if args.write.as_deref() == Some(Path::new("-")) {
        bail!("-w needs a file, since the plan goes to standard output");
    }
    let Some(subject) = args.subject.read(globals, console)? else { return Ok(false) };
    let (wish, files) = (subject.frame(), subject.analysis.file_names());
    let mut planner = Planner::new(&subject.analysis).with_entropy(args.entropy);
    let plan = planner.plan(&wish).with_context(|| subject.title.clone())?;
    match &args.write {
        // A capture that broke off may have lacked the limit that this stack breaks.
        Some(path) if plan.fits && console.failures().is_empty() => {
            let mut output = input::create_output(path, &args.subject.files.paths())?;
            output.write(&plan.stack.frame(&wish))?;
            output.finish()?;
        }
        Some(path) => console.say(
            Severity::Note,
            &format!("{}: not written, since no stack is known to fit", path.display()),
        ),
        None => {}
    }
    console.print(|out| match args.format {
        TextOrJson::Text => report::write_text(out, &plan, console.palette),
        TextOrJson::Json => report::write_as_json(out, &plan, files),
    })?;
    Ok(plan.fits)
}

fn all_pairs(
    actions: &str,
    args: &Args,
    globals: &Globals,
    console: &mut Console,
) -> anyhow::Result<bool> {
    let (settings, captures) = (globals.settings()?, args.subject.files.paths());
    let actions = subject::parse(actions, TYPED, &settings)?;
    let analysis = subject::learn_for_stacks(settings, &captures, TYPED, globals, console)?;
    let pairs = Pairs::of(&analysis, &actions, globals.threads())?;
    console.print(|out| match args.format {
        TextOrJson::Text => report::pairs::write_text(out, &pairs, console.palette),
        TextOrJson::Json => report::pairs::write_as_json(out, &pairs),
    })?;
    Ok(pairs.count(Fate::Fits) == pairs.total())
}
