//! `mnascope lab`

use std::io::Write;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, ensure};
use tempfile::TempDir;

use super::console::{Console, Status};
use super::{input, probe};
use crate::capture::{OutputFile, Reader};
use crate::config;
use crate::discovery::{
    Guard, Inlet, Onward, Operation, Outlet, Persona, Plan, Querier, Record, Responder, Switch,
    TtlModel,
};
use crate::lint::{Linter, Settings};
use crate::network::join_labels;
use crate::report::{caps, lint};
use crate::wire::echo::{Fec, Query};
use crate::wire::mpls::Label;

/// The routers that the sample traffic was made for.
const ROUTERS: &str = include_str!("../../captures/lab.toml");
const TRAFFIC: &[u8] = include_bytes!("../../captures/traffic.pcap");
const LABELS: [u32; 3] = [16001, 16002, 16003];

const ROUTERS_FILE: &str = "lab.toml";
const PROBE_FILE: &str = "probe.pcapng";
const LEARNED_FILE: &str = "network.toml";
const TRAFFIC_FILE: &str = "traffic.pcap";

/// Start three routers on loopback, probe them, and lint sample traffic against their answers
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope lab
  mnascope lab --keep demo

The sample traffic has faults on purpose, so finding them exits with 0.")]
pub(super) struct Args {
    /// Save the configurations and the captures in this new directory
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
}

fn heading(console: &Console, text: &str) -> anyhow::Result<()> {
    let style = console.palette.strong();
    console.print(|out| writeln!(out, "{style}{text}{style:#}\n"))
}

/// A chain of responders, from the last to the first. Their ports are drawn, so that labs do not collide.
fn chain(settings: &Settings) -> anyhow::Result<Vec<Responder>> {
    let (mut responders, mut next) = (Vec::new(), None);
    for node in settings.nodes().iter().rev() {
        let inlet = Inlet::on_localhost(node.addresses[0])?;
        let switch = Switch::new(Operation::Pop(1), TtlModel::Uniform, &node.name, settings);
        let outlet = next.map(Outlet::to_localhost).transpose()?;
        next = inlet.endpoint();
        let (persona, guard) = (Persona::new(node, None), Guard::new(vec![], Guard::DEFAULT_RATE));
        let onward = outlet.map(|outlet| Onward { switch, outlets: vec![outlet] });
        responders.push(Responder::new(persona, settings.decoder(), guard, inlet, onward)?);
    }
    Ok(responders)
}

fn plan(routers: &[IpAddr], settings: &Settings) -> Plan {
    let fec = |&prefix: &IpAddr| Fec::PrefixSid { prefix, length: 32, protocol: 0 };
    Plan {
        labels: LABELS.map(Label).to_vec(),
        fecs: routers.iter().map(fec).collect(),
        is_multipath: false,
        query: Query::ALL,
        code_points: settings.code_points,
        timeout: Duration::from_secs(2),
        retries: Plan::DEFAULT_RETRIES,
        max_ttl: Plan::DEFAULT_MAX_TTL,
        max_silent: Plan::DEFAULT_MAX_SILENT,
    }
}

/// Traces the routers, which run only for that long.
fn discover(
    settings: &Settings,
    file: Option<OutputFile>,
    console: &mut Console,
) -> anyhow::Result<(Status, Record)> {
    let responders = chain(settings)?;
    let endpoints: Vec<_> = responders.iter().filter_map(|it| it.inlet().endpoint()).collect();
    let first = *endpoints.last().context("the lab has no router")?;
    let addresses: Vec<_> = settings.nodes().iter().map(|node| node.addresses[0]).collect();
    let (egress, path) = (addresses[addresses.len() - 1], join_labels(&LABELS));
    heading(
        console,
        &format!("1. Three routers, {} to {egress}, are listening on loopback.", first.ip()),
    )?;
    heading(console, &format!("2. Asking each hop of the path {path} what it can do:"))?;
    let outlet = Outlet::to_localhost(first)?;
    let record = Record::new(PROBE_FILE, settings.clone(), file);
    let querier =
        Querier::new(plan(&addresses, settings), outlet, None, record, input::stop_flag().clone())?
            .among(endpoints);
    let is_done = &AtomicBool::new(false);
    thread::scope(|scope| {
        // A router that fails shows as a silent hop.
        let started = responders.into_iter().try_for_each(|mut responder| {
            let serve = move || responder.serve(is_done, drop);
            thread::Builder::new().spawn_scoped(scope, serve).map(drop)
        });
        let outcome = started
            .context("cannot start a router")
            .and_then(|()| probe::conduct(querier, true, caps::Format::Text, console));
        is_done.store(true, Ordering::Relaxed);
        outcome
    })
}

fn lint_traffic(learned: &str, routers: Settings, console: &Console) -> anyhow::Result<()> {
    heading(console, "\n3. Checking sample traffic, which has faults, against the answers:")?;
    let settings = Settings { names: routers.names, ..config::parse(LEARNED_FILE, learned)? };
    let mut linter = Linter::new(settings);
    linter.read(TRAFFIC_FILE, &mut Reader::new(TRAFFIC_FILE, TRAFFIC)?)?;
    let report = linter.finish()?;
    console.print(|out| lint::write(out, &report, &[], lint::Format::Text, console.palette))
}

/// A directory beside `target`, to be renamed once it is whole.
fn stage(target: &Path) -> anyhow::Result<TempDir> {
    let name = target.display();
    ensure!(target.symlink_metadata().is_err(), "{name} exists; --keep needs a new directory");
    let parent = target.parent().unwrap_or(Path::new("."));
    let staged = tempfile::Builder::new().prefix(".mnascope-").tempdir_in(parent);
    staged.map_err(|error| anyhow::anyhow!("cannot create {name}: {}", error.kind()))
}

pub(super) fn run(args: &Args, console: &mut Console) -> anyhow::Result<Status> {
    let routers = ROUTERS.replace("192.0.2.", "127.0.1.");
    let settings = config::parse(ROUTERS_FILE, &routers)?;
    input::stop_on_signals()?;
    let staged = args.keep.as_deref().map(stage).transpose()?;
    let file = staged.as_ref().map(|it| OutputFile::create(it.path().join(PROBE_FILE)));
    let (status, record) = discover(&settings, file.transpose()?, console)?;
    if status != Status::Clean {
        return Ok(status);
    }
    let learned = config::export(&record.survey());
    lint_traffic(&learned, settings, console)?;
    let Some((staged, target)) = staged.zip(args.keep.as_deref()) else {
        let farewell = "\nThe routers have stopped. --keep DIR saves the lab's files.";
        return console.print(|out| writeln!(out, "{farewell}")).map(|()| Status::Clean);
    };
    let texts = [(ROUTERS_FILE, routers.as_bytes()), (LEARNED_FILE, learned.as_bytes())];
    let mut files = texts.into_iter().chain([(TRAFFIC_FILE, TRAFFIC)]);
    files
        .try_for_each(|(name, bytes)| fs::write(staged.path().join(name), bytes))
        .and_then(|()| fs::rename(staged.path(), target))
        .with_context(|| format!("cannot create {}", target.display()))?;
    let farewell = format!("\nThe routers have stopped. The files are in {}.", target.display());
    console.print(|out| writeln!(out, "{farewell}")).map(|()| Status::Clean)
}
