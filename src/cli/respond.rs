//! `mnascope respond`

use std::collections::HashSet;
use std::io::{self, Write};
use std::mem::{Discriminant, discriminant};
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::{ArgGroup, ValueEnum, value_parser};
use ipnet::IpNet;

use super::console::{Console, Status};
use super::input;
use super::options::Globals;
use super::probe::{Revision, parse_label};
use crate::discovery::{
    Fate, Guard, Inlet, Manner, NextHop, Onward, Operation, Outlet, Persona, Responder, Switch,
    TtlModel, parse_endpoint, parse_prefix,
};
use crate::lint::{Settings, Severity};
use crate::network::NodeDeclaration;
use crate::text::{suggestion, thousands};
use crate::wire::echo;
use crate::wire::mpls::Label;

/// Answer capability queries as one node of the configuration: a test peer, not a router
#[derive(Debug, clap::Args)]
#[command(group = ArgGroup::new("inlet").required(true), after_help = "\
Examples:
  mnascope respond --config lab.toml --node R2 --listen 127.0.1.2:6635 --next 127.0.1.3:6635
  mnascope respond --config lab.toml --node R3 -i eth0 --allow 192.0.2.0/24

It has no label table, validates no FEC and performs no network action.")]
pub(super) struct Args {
    /// The node to play
    #[arg(long, value_name = "NAME")]
    node: String,

    /// Receive MPLS over UDP here
    #[arg(long, group = "inlet", value_name = "ADDRESS[:PORT]", value_parser = parse_endpoint)]
    listen: Option<SocketAddr>,

    /// Receive Ethernet frames on this interface
    #[arg(short, long, group = "inlet", value_name = "IFACE")]
    interface: Option<String>,

    /// Report the limits of this configured interface [default: the one named by -i]
    #[arg(long, value_name = "NAME")]
    as_interface: Option<String>,

    /// Forward to ADDRESS[:PORT] or a MAC address; several share the load, and with none the node is the egress
    #[arg(long, value_name = "NEXT_HOP,...", value_delimiter = ',')]
    next: Vec<NextHop>,

    /// The interface that leads to the MAC addresses, or one for each [default: the one named by -i]
    #[arg(long, value_name = "IFACE,...", value_delimiter = ',', requires = "next")]
    next_interface: Vec<String>,

    /// Pop this many labels when forwarding; 0 passes the top label on
    #[arg(long, value_name = "COUNT", default_value_t = 1, requires = "next")]
    pop: u8,

    /// Swap the top label for this one instead
    #[arg(long, value_name = "LABEL", requires = "next", conflicts_with = "pop", value_parser = parse_label)]
    swap: Option<u32>,

    /// What a pop does to the TTL of the entry below
    #[arg(long, value_enum, value_name = "MODEL", default_value_t, ignore_case = true)]
    ttl_model: TtlModelName,

    /// Serve this network as well as loopback; it must hold the sender and the reply address
    #[arg(long, value_name = "CIDR", value_delimiter = ',', value_parser = parse_prefix)]
    allow: Vec<IpNet>,

    /// The most replies in a second
    #[arg(long, value_name = "COUNT", default_value_t = Guard::DEFAULT_RATE, value_parser = value_parser!(u32).range(1..))]
    rate: u32,

    /// The revision of the signalling draft that numbers the flags and sub-TLVs
    #[arg(long, value_enum, default_value_t)]
    revision: Revision,

    /// Play a node that does not know the Query TLV
    #[arg(long)]
    legacy: bool,

    /// Play a node that forwards but never replies
    #[arg(long, conflicts_with = "legacy")]
    silent: bool,

    /// Stop after this many seconds
    #[arg(short = 'a', long, value_name = "SECONDS", value_parser = input::parse_duration)]
    duration: Option<Duration>,

    /// Print a line for each packet
    #[arg(short, long)]
    verbose: bool,
}

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum TtlModelName {
    /// Copies the popped label's TTL into it
    #[default]
    Uniform,
    /// Leaves it as it is
    #[value(alias = "pipe")]
    ShortPipe,
}

impl Args {
    fn find_node<'a>(&self, settings: &'a Settings) -> anyhow::Result<&'a NodeDeclaration> {
        let nodes = settings.nodes();
        ensure!(!nodes.is_empty(), "no node is configured; name a file with [nodes] in --config");
        nodes.iter().find(|node| node.name == self.node).with_context(|| {
            let hint = suggestion(&self.node, nodes.iter().map(|node| node.name.as_str()));
            format!("the configuration has no node `{}`{hint}", self.node)
        })
    }

    fn persona(&self, node: &NodeDeclaration) -> anyhow::Result<Persona> {
        let name = self.as_interface.as_ref().or(self.interface.as_ref());
        let interface = node.interfaces.iter().find(|interface| Some(&interface.name) == name);
        if let Some(name) = &self.as_interface {
            let hint = suggestion(name, node.interfaces.iter().map(|it| it.name.as_str()));
            ensure!(interface.is_some(), "{} has no interface `{name}`{hint}", node.name);
        }
        let mut persona = Persona::new(node, interface);
        persona.numbering = self.revision.into();
        if self.silent {
            persona.manner = Manner::Silent;
        } else if self.legacy {
            persona.manner = Manner::Legacy;
        }
        Ok(persona)
    }

    fn outlets(&self) -> anyhow::Result<Vec<Outlet>> {
        let named = self.next_interface.len();
        ensure!(
            named <= 1 || named == self.next.len(),
            "--next-interface takes one interface, or one for each next hop"
        );
        let open = |(at, &next): (usize, &NextHop)| {
            let same = self.interface.as_ref().filter(|_| matches!(next, NextHop::Ethernet(_)));
            let interface = self.next_interface.get(at).or(self.next_interface.first()).or(same);
            Outlet::open(next, interface.map(String::as_str), self.listen.map(|at| at.ip()))
        };
        self.next.iter().enumerate().map(open).collect::<anyhow::Result<_>>().context("--next")
    }

    fn switch(&self, settings: &Settings) -> Switch {
        let swap = |label| Operation::Swap(Label(label));
        let operation = self.swap.map_or(Operation::Pop(self.pop.into()), swap);
        let ttl_model = match self.ttl_model {
            TtlModelName::Uniform => TtlModel::Uniform,
            TtlModelName::ShortPipe => TtlModel::ShortPipe,
        };
        Switch::new(operation, ttl_model, &self.node, settings)
    }
}

/// What became of the packets so far.
#[derive(Default)]
struct Tally {
    counts: [u64; 6],
    warned: HashSet<Discriminant<Fate>>,
}

impl Tally {
    const NAMES: [&str; 6] =
        ["answered", "forwarded", "dropped", "refused", "over the rate limit", "failed"];

    /// Only the first trouble of each kind is shown, so that a flood cannot fill a log.
    fn count(&mut self, fate: &Fate, console: &Console) {
        let (column, remedy) = match fate {
            Fate::Answered(..) => (0, None),
            Fate::Forwarded => (1, None),
            Fate::Dropped => (2, None),
            Fate::RefusedSender(_) | Fate::RefusedReplyAddress(_) => (3, Some("; see --allow")),
            Fate::RateLimited => (4, Some("; see --rate")),
            Fate::Failed(_) => (5, Some("")),
        };
        self.counts[column] += 1;
        if let Some(remedy) = remedy.filter(|_| self.warned.insert(discriminant(fate))) {
            console.say(Severity::Warning, &format!("{fate}{remedy} (repeats are only counted)"));
        }
    }

    fn summary(&self) -> String {
        let columns = self.counts.iter().zip(Self::NAMES);
        let columns = columns.map(|(&count, name)| format!("{} {name}", thousands(count)));
        columns.collect::<Vec<_>>().join(", ")
    }
}

/// Its last line tells a script that the responder is ready.
fn announce(responder: &Responder, node: &NodeDeclaration, console: &Console) {
    let (name, sources) = (&node.name, responder.reply_addresses().collect::<Vec<_>>());
    let is_own = |source: &SocketAddr| node.addresses.contains(&source.ip());
    if let Some(address) = node.addresses.first().filter(|_| !sources.iter().any(is_own)) {
        let stand_in = sources[0].ip();
        let message = format!("this host lacks {address}, so {name} replies from {stand_in}");
        console.say(Severity::Warning, &message);
    }
    for source in sources.iter().filter(|source| source.port() != echo::PORT) {
        let message = format!("port {} is taken, so {name} replies from {source}", echo::PORT);
        console.say(Severity::Warning, &message);
    }
    let inlet = responder.inlet();
    let message = format!("{name} is listening on {inlet}, as a test peer; Ctrl-C ends it");
    console.say(Severity::Note, &message);
}

pub(super) fn run(args: &Args, globals: &Globals, console: &mut Console) -> anyhow::Result<Status> {
    let settings = globals.settings()?;
    let node = args.find_node(&settings)?;
    let persona = args.persona(node)?;
    let inlet = match (args.listen, &args.interface) {
        (Some(address), _) => Inlet::listen(address)?,
        (None, interface) => Inlet::attach(interface.as_deref().unwrap_or_default())?,
    };
    let outlets = args.outlets()?;
    let onward = (!outlets.is_empty()).then(|| Onward { switch: args.switch(&settings), outlets });
    let guard = Guard::new(args.allow.clone(), args.rate);
    let mut responder = Responder::new(persona, settings.decoder(), guard, inlet, onward)?;
    input::stop_on_signals()?;
    args.duration.map(input::stop_after).transpose()?;
    announce(&responder, node, console);
    let mut tally = Tally::default();
    let outcome = responder.serve(input::stop_flag(), |fate| {
        tally.count(&fate, console);
        if args.verbose {
            // Serving matters more than a reader who has left.
            let _ = writeln!(io::stdout(), "{fate}");
        }
    });
    console.say(Severity::Note, &tally.summary());
    outcome.map(|()| Status::Clean)
}
