//! `mnascope probe`

use std::io::{self, Write};
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::{ValueEnum, value_parser};

use super::console::{Console, Status};
use super::input;
use super::options::Globals;
use crate::discovery::{
    self, Ending, FecName, HopResult, NextHop, Outlet, Plan, PrefixKind, Querier, Record,
};
use crate::lint::Severity;
use crate::network::MAX_PATH_LABELS;
use crate::report::caps::{self as report, Format};
use crate::text::{counted, suggestion};
use crate::wire::echo::{CapabilityKind, Fec, Numbering, Query};
use crate::wire::mpls::Label;

/// Ask the routers of a path for their capabilities, with LSP Ping
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  mnascope probe --via 127.0.1.1:6635 --labels 16001,16002,16003 --fec 127.0.1.3/32 --trace -w probe.pcapng
  mnascope probe --via 127.0.1.1 --labels 24001,16003 --fec adj=10.0.0.1-10.0.0.2,127.0.1.3 --trace --multipath
  mnascope probe -i eth0 --via 02:00:00:00:00:01 --labels 16003 --fec 192.0.2.3/32 --format toml

Exit status: 0 a complete answer, 1 an incomplete one, 2 could not run.")]
pub(super) struct Args {
    /// The first hop: ADDRESS[:PORT] for MPLS over UDP, or its MAC address with -i
    #[arg(long, value_name = "NEXT_HOP")]
    via: NextHop,

    /// Send Ethernet frames on this interface
    #[arg(short, long, value_name = "IFACE")]
    interface: Option<String>,

    /// The labels of the path, outermost first; 0 and 2 are explicit null
    #[arg(long, required = true, value_name = "LABEL,...", value_delimiter = ',', value_parser = parse_label)]
    labels: Vec<u32>,

    /// The FECs of the last labels: PREFIX, TYPE=PREFIX, adj=LOCAL-REMOTE[@NODE-NODE] or nil; the other labels get nil
    #[arg(long, value_name = "FEC,...", value_delimiter = ',')]
    fec: Vec<FecName>,

    /// What gave out the labels for the prefixes that name no type
    #[arg(long, value_enum, value_name = "TYPE", default_value_t = FecType::Sr, ignore_case = true)]
    fec_type: FecType,

    /// Ask every hop, not only the egress
    #[arg(long)]
    trace: bool,

    /// Follow every equal-cost branch
    #[arg(long, requires = "trace")]
    multipath: bool,

    /// What to ask for: all, rld, mld-nas, opcodes, post-stack, ps-opcodes, or flags such as 0xa0
    #[arg(long, value_name = "WHAT,...", value_delimiter = ',', default_value = "all", value_parser = parse_topic)]
    query: Vec<Topic>,

    /// The revision of the signalling draft that numbers the flags
    #[arg(long, value_enum, default_value_t)]
    revision: Revision,

    /// The address that replies go to [default: the one that requests leave from]
    #[arg(long, value_name = "ADDRESS")]
    source: Option<IpAddr>,

    /// How long to wait for each reply
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = input::parse_duration)]
    timeout: Duration,

    /// How often to repeat a request that gets no reply
    #[arg(long, value_name = "COUNT", default_value_t = Plan::DEFAULT_RETRIES)]
    retries: u8,

    /// End a trace after this many hops
    #[arg(long, value_name = "HOPS", default_value_t = Plan::DEFAULT_MAX_TTL, value_parser = value_parser!(u8).range(1..128))]
    max_ttl: u8,

    /// End a trace after this many silent hops in a row
    #[arg(long, value_name = "HOPS", default_value_t = Plan::DEFAULT_MAX_SILENT, value_parser = value_parser!(u8).range(1..))]
    max_silent: u8,

    /// The form of the output; toml is a configuration for --config
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,

    /// Save the requests and the replies as pcapng
    #[arg(short, long, value_name = "OUT")]
    write: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum FecType {
    /// A segment routing prefix SID
    Sr,
    Ldp,
    Bgp,
    /// Not known
    Generic,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
pub(super) enum Revision {
    #[default]
    #[value(name = "02", alias = "2")]
    Draft02,
    #[value(name = "04", aliases = ["4", "03", "3"])]
    Draft04,
}

impl From<Revision> for Numbering {
    fn from(revision: Revision) -> Self {
        match revision {
            Revision::Draft02 => Self::Draft02,
            Revision::Draft04 => Self::Draft04,
        }
    }
}

/// An item of `--query`.
#[derive(Clone, Copy, Debug)]
enum Topic {
    Flags(u8),
    /// Whichever of these sub-TLVs the revision has.
    SubTlvs(&'static [CapabilityKind]),
}

const TOPICS: [(&str, Topic); 6] = [
    ("all", Topic::Flags(Query::ALL.flags)),
    ("rld", Topic::SubTlvs(&[CapabilityKind::Rld, CapabilityKind::RldAndNasSizes])),
    ("mld-nas", Topic::SubTlvs(&[CapabilityKind::NasSizes, CapabilityKind::RldAndNasSizes])),
    ("opcodes", Topic::SubTlvs(&[CapabilityKind::Opcodes])),
    ("post-stack", Topic::SubTlvs(&[CapabilityKind::PostStack])),
    ("ps-opcodes", Topic::SubTlvs(&[CapabilityKind::PostStackOpcodes])),
];

impl Topic {
    fn flags(self, numbering: Numbering) -> u8 {
        match self {
            Self::Flags(flags) => flags,
            Self::SubTlvs(kinds) => {
                let wanted = numbering.sub_tlvs().iter().filter(|(kind, _)| kinds.contains(kind));
                wanted.fold(0, |flags, (_, flag)| flags | flag)
            }
        }
    }
}

fn parse_topic(text: &str) -> Result<Topic, String> {
    let number = text.strip_prefix("0x").map_or(text.parse(), |hex| u8::from_str_radix(hex, 16));
    match (number, TOPICS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text))) {
        (_, Some(&(_, topic))) => Ok(topic),
        (Ok(flags), _) if flags & !Query::ALL.flags == 0 => Ok(Topic::Flags(flags)),
        (Ok(_), _) => Err("the flags are 0x80, 0x40, 0x20 and 0x10; the rest are reserved".into()),
        _ => Err(format!("no such capability{}", suggestion(text, TOPICS.map(|(name, _)| name)))),
    }
}

pub(super) fn parse_label(text: &str) -> Result<u32, String> {
    let (lowest, highest) = (Label::FIRST_FORWARDING.0, Label::MAX.0);
    let is_null = |label| [Label::IPV4_EXPLICIT_NULL, Label::IPV6_EXPLICIT_NULL].contains(&label);
    let is_valid = |&label: &u32| (lowest..=highest).contains(&label) || is_null(Label(label));
    let label = text.trim().parse().ok().filter(is_valid);
    label.ok_or_else(|| format!("expected a label from {lowest} to {highest}, or 0 or 2"))
}

impl Args {
    /// One for each label (RFC 8287, section 7.1). Unless every label has one named, explicit
    /// nulls are passed over.
    fn fecs(&self) -> Vec<Fec> {
        let kind = match self.fec_type {
            FecType::Sr => PrefixKind::Sr,
            FecType::Ldp => PrefixKind::Ldp,
            FecType::Bgp => PrefixKind::Bgp,
            FecType::Generic => PrefixKind::Generic,
        };
        let mut named = self.fec.iter().rev();
        let mut fecs = Vec::new();
        for (above, &label) in self.labels.iter().enumerate().rev() {
            let takes_one = Label(label).is_forwarding() || named.len() > above;
            let name = if takes_one { named.next() } else { None };
            fecs.push(name.unwrap_or(&FecName::Nil).fec(Label(label), kind));
        }
        fecs.reverse();
        fecs
    }

    fn query(&self) -> Query {
        let flags = self.query.iter().map(|topic| topic.flags(self.revision.into()));
        Query { flags: flags.fold(0, |all, flags| all | flags) }
    }

    fn check(&self) -> anyhow::Result<()> {
        ensure!(
            self.write.as_deref() != Some(Path::new("-")),
            "-w needs a file, since the report goes to standard output"
        );
        ensure!(self.labels.len() <= MAX_PATH_LABELS, "--labels takes at most {MAX_PATH_LABELS}");
        ensure!(self.fec.len() <= self.labels.len(), "--fec names more FECs than there are labels");
        ensure!(!self.timeout.is_zero(), "--timeout must be above 0");
        ensure!(
            !self.source.is_some_and(|ip| ip.is_unspecified() || ip.is_multicast()),
            "--source must be one address of this host"
        );
        Ok(())
    }
}

/// Runs the probe, and prints each hop as it answers and then what was learned.
pub(super) fn conduct(
    mut querier: Querier,
    is_trace: bool,
    format: Format,
    console: &mut Console,
) -> anyhow::Result<(Status, Record)> {
    let (mut unknown_hops, mut may_have_skipped) = (0_u32, false);
    let report_hop = |hop: &HopResult| {
        unknown_hops += u32::from(!hop.is_conclusive());
        may_have_skipped |= hop.may_follow_unseen_hops();
        // An output that fails is reported below, once the capture is safe.
        let _ = match format {
            Format::Text => writeln!(io::stdout(), "{hop}"),
            _ => writeln!(io::stderr(), "{hop}"),
        };
    };
    let is_multipath = querier.plan().is_multipath;
    let ending = if is_trace {
        discovery::trace(&mut querier, report_hop)
    } else {
        querier.ping(report_hop)
    };
    let mut record = querier.into_record();
    let ending = if record.is_empty() { Some(ending?) } else { console.check(ending) };
    console.check(record.save());
    let survey = record.survey();
    may_have_skipped |= is_trace && !survey.paths.iter().all(|path| path.is_complete());
    console.print(|out| {
        if format == Format::Text {
            writeln!(out)?;
        }
        report::write(out, &survey, record.file_names(), format, console.palette)
    })?;
    let shortfall = match ending {
        Some(Ending::Egress) if unknown_hops > 0 => {
            format!("{} did not tell what was asked", counted(unknown_hops, "hop", "hops"))
        }
        Some(Ending::Egress) if may_have_skipped => "hops may have been skipped".to_owned(),
        Some(Ending::Egress) => return Ok((Status::Clean, record)),
        Some(Ending::Branches(count)) => {
            let branches = counted(count as u64, "equal-cost branch", "equal-cost branches");
            let hint = if is_multipath { "" } else { "; add --multipath" };
            format!("no request was steered along {branches}{hint}")
        }
        Some(Ending::Silence) => "the egress did not reply".to_owned(),
        Some(Ending::DeadEnd) => "the requests end at a node that is not the egress".to_owned(),
        Some(Ending::MaxTtl) => "the egress lies beyond --max-ttl".to_owned(),
        Some(Ending::Interrupted) | None => "the probe was cut short".to_owned(),
    };
    console.say(Severity::Warning, &format!("the answer is incomplete: {shortfall}"));
    Ok((Status::Findings, record))
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    args.check()?;
    let settings = globals.settings()?;
    let plan = Plan {
        labels: args.labels.iter().copied().map(Label).collect(),
        fecs: args.fecs(),
        is_multipath: args.multipath,
        query: args.query(),
        code_points: settings.code_points,
        timeout: args.timeout,
        retries: args.retries,
        max_ttl: args.max_ttl,
        max_silent: args.max_silent,
    };
    let outlet = Outlet::open(args.via, args.interface.as_deref(), args.source).context("--via")?;
    input::stop_on_signals()?;
    let file = args.write.as_deref().map(|path| input::create_output(path, &[])).transpose()?;
    let name = args.write.as_deref().map_or("probe".into(), Path::to_string_lossy);
    let record = Record::new(&name, settings, file);
    let querier = Querier::new(plan, outlet, args.source, record, input::stop_flag().clone())?;
    Ok(conduct(querier, args.trace, args.format, console)?.0)
}
