//! The options that every command takes.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::capture::parallel;
use crate::config;
use crate::lint::Settings;
use crate::wire::DecodeAs;
use crate::wire::mpls::Encoding;

const DEFAULT_CONFIG: &str = "mnascope.toml";
const MAX_THREADS: usize = 64;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Global options")]
pub(super) struct Globals {
    /// The configuration [default: mnascope.toml, if the working directory has one]
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,

    /// The bit order of sub-stacks [default: auto]
    #[arg(long, global = true, ignore_case = true, value_parser = ["auto", "rfc9994", "draft-07", "draft-01"])]
    encoding: Option<String>,

    /// The router that receives the captured packets [default: by hellos, `macs` and traces]
    #[arg(long, global = true, value_name = "NODE")]
    at: Option<String>,

    /// The router that imposed the captured stacks, so that its MSD applies
    #[arg(long, global = true, value_name = "NODE")]
    ingress: Option<String>,

    /// Say what a UDP port, an ethertype, a GRE type or a label carries, as in tshark
    ///
    /// Examples: udp.port==51234,mpls  mpls.label==100,pwethcw  gre.proto==0x8949,eth+22 (a frame after 22 octets)
    #[arg(short, long, global = true, value_name = "FIELD==VALUE,PROTOCOL")]
    decode_as: Vec<DecodeAs>,

    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value_t)]
    pub color: clap::ColorChoice,

    /// How many threads to use [default: one for each core, at most 4]
    #[arg(long, global = true, value_name = "COUNT")]
    threads: Option<NonZeroUsize>,
}

impl Globals {
    /// The configuration, overridden by the command line.
    pub fn settings(&self) -> anyhow::Result<Settings> {
        // A broken link is a configuration that cannot be read, not an absent one.
        let default =
            Some(Path::new(DEFAULT_CONFIG)).filter(|path| path.symlink_metadata().is_ok());
        let mut settings =
            self.config.as_deref().or(default).map(config::load).transpose()?.unwrap_or_default();
        if let Some(name) = &self.encoding {
            settings.encoding = name.parse::<Encoding>().ok();
        }
        settings.at.clone_from(&self.at);
        settings.ingress.clone_from(&self.ingress);
        settings.decode_as.extend(self.decode_as.iter().cloned());
        Ok(settings)
    }

    pub fn threads(&self) -> usize {
        self.threads
            .map_or_else(parallel::default_threads, |threads| threads.get().min(MAX_THREADS))
    }
}

/// The formats of a command that has only these two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum TextOrJson {
    Text,
    Json,
}
