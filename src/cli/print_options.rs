//! The options that say how `dump` prints a packet. The short ones have tshark's meaning.

use anyhow::{anyhow, bail};
use clap::ValueEnum;

use crate::fields::{Field, Kind, TimeFormat};
use crate::report::Palette;
use crate::report::dump::{Chosen, FieldOptions, Format, Layout};
use crate::text::suggestion;

#[derive(Debug, clap::Args)]
pub(super) struct PrintArgs {
    /// Print every field, as a tree
    #[arg(short = 'V', long)]
    tree: bool,

    /// Print the tree, with the details of only these protocols
    #[arg(short = 'O', value_name = "PROTOCOLS", value_delimiter = ',', value_parser = parse_protocol)]
    detailed: Vec<Field>,

    /// Also print the bytes
    #[arg(short = 'x', long)]
    hex: bool,

    /// Print this field; repeat it for more. `mnascope fields` lists them
    #[arg(short = 'e', long, value_name = "FIELD")]
    field: Vec<String>,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = OwnFormat::Text, ignore_case = true)]
    format: OwnFormat,

    /// The form of the output, as in tshark
    #[arg(short = 'T', value_name = "FORMAT", conflicts_with = "format")]
    tshark_format: Option<TsharkFormat>,

    /// For -T fields: header=y|n, separator=/t|/s|CHAR, quote=d|s|n, occurrence=f|l|a,
    /// aggregator=/s|CHAR or bom=y|n
    #[arg(short = 'E', value_name = "OPTION=VALUE")]
    field_options: Vec<String>,

    /// For -T json: make a list of a key's values, instead of repeating the key
    #[arg(long)]
    no_duplicate_keys: bool,

    /// The time of a line and of _ws.col.Time: since the first (r), previous (d) or previous
    /// printed (dd) packet, since 1970 (e), local (a, ad, adoy) or UTC (u, ud, udoy)
    #[arg(short = 't', value_name = "FORMAT")]
    time_format: Option<TimeFormat>,

    /// Print the packets even with -w
    #[arg(short = 'P', long)]
    print: bool,

    /// Print no packets, unless another option asks for them
    #[arg(short = 'q', short_alias = 'Q')]
    quiet: bool,

    /// Changes nothing, like -l and -2: names are never resolved, output is never held back, and a
    /// file is read twice if need be
    #[arg(short = 'n', short_aliases = ['l', '2'])]
    _without_effect: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum OwnFormat {
    Text,
    Jsonl,
    Csv,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum TsharkFormat {
    Text,
    Fields,
    Json,
    Ek,
    #[value(hide = true, aliases = ["psml", "ps"])]
    Tabs,
    #[value(hide = true, alias = "jsonraw")]
    Pdml,
}

/// The field of `-e`. The configuration must have been read, since it may name fields.
pub(super) fn parse_field(name: &str) -> anyhow::Result<Field> {
    Field::from_name(name).ok_or_else(|| {
        anyhow!("-e {name}: no such field{}", suggestion(name, Field::all().map(Field::name)))
    })
}

fn parse_chosen(name: &str) -> anyhow::Result<Chosen> {
    Ok(Chosen { field: parse_field(name)?, name: name.to_owned() })
}

fn parse_protocol(name: &str) -> Result<Field, String> {
    let is_protocol = |field: &Field| matches!(field.kind(), Kind::Protocol | Kind::Group);
    let names = Field::ALL.iter().copied().filter(is_protocol).map(Field::name);
    let protocol = Field::from_name(name).filter(is_protocol);
    protocol.ok_or_else(|| format!("no such protocol{}", suggestion(name, names)))
}

impl PrintArgs {
    /// What to print, if anything. Packets that are saved print only on request.
    pub fn layout(&self, is_saving: bool, palette: Palette) -> anyhow::Result<Option<Layout>> {
        let format = self.format()?;
        if self.hex && !matches!(format, Format::Line | Format::Tree | Format::Fields) {
            bail!("-x needs --format text, -T text or -T fields");
        }
        if !self.field_options.is_empty() && self.format != OwnFormat::Text {
            bail!("-E needs -T fields; for CSV, add -E header=y -E separator=, -E quote=d");
        }
        let mut field_options = FieldOptions::default();
        for option in &self.field_options {
            field_options.set(option).map_err(|cause| anyhow!("-E {option}: {cause}"))?;
        }
        let layout = Layout {
            format,
            chosen: self.field.iter().map(|name| parse_chosen(name)).collect::<Result<_, _>>()?,
            field_options,
            detailed: self.detailed.clone(),
            time_format: self.time_format,
            merges_keys: self.no_duplicate_keys,
            has_hex: self.hex,
            palette,
        };
        let is_asked_for = self.print || self.hex || format != Format::Line;
        Ok((is_asked_for || !is_saving && !self.quiet).then_some(layout))
    }

    fn format(&self) -> anyhow::Result<Format> {
        let has_tree = self.tree || !self.detailed.is_empty();
        let has_fields = !self.field.is_empty();
        let text = if has_tree { Format::Tree } else { Format::Line };
        Ok(match (self.tshark_format, self.format) {
            (Some(TsharkFormat::Fields), _) if has_fields => Format::Fields,
            (Some(TsharkFormat::Fields), _) => bail!("-T fields needs fields; name each with -e"),
            (Some(TsharkFormat::Json), _) => Format::Json,
            (Some(TsharkFormat::Ek), _) => Format::Ek,
            (Some(TsharkFormat::Text), _) if has_fields => bail!("-e needs -T fields, json or ek"),
            (Some(TsharkFormat::Text), _) => text,
            (Some(TsharkFormat::Tabs), _) => {
                bail!("-T takes text, fields, json or ek; for a packet list, use --format csv")
            }
            (Some(TsharkFormat::Pdml), _) => {
                bail!("-T takes text, fields, json or ek; for every field, use -T json")
            }
            (None, OwnFormat::Text) if has_tree && has_fields => {
                bail!("-V and -O print every field, so they cannot be used with -e")
            }
            (None, OwnFormat::Text) if has_fields => Format::Fields,
            (None, OwnFormat::Text) => text,
            (None, OwnFormat::Jsonl | OwnFormat::Csv) if has_tree => {
                bail!("-V and -O need --format text")
            }
            (None, OwnFormat::Jsonl) => Format::Jsonl,
            (None, OwnFormat::Csv) => Format::Csv,
        })
    }
}
