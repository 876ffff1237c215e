//! `mnascope rules` and `mnascope fields`

use anyhow::bail;

use super::console::{Console, Status};
use super::options::Globals;
use crate::fields::Field;
use crate::lint::{Rule, Severity};
use crate::report::reference::{self as report, Format};
use crate::text::suggestion;

/// List the lint rules, or describe one
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mnascope rules rld-exceeded")]
pub(super) struct RulesArgs {
    /// The rule to describe
    id: Option<String>,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,
}

/// List the fields that -e and display filters take
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mnascope fields mna.cap")]
pub(super) struct FieldsArgs {
    /// List only the fields whose names start with this
    prefix: Option<String>,

    /// The form of the output
    #[arg(long, value_enum, default_value_t = Format::Text, ignore_case = true)]
    format: Format,
}

pub(super) fn rules(args: &RulesArgs, console: &Console) -> anyhow::Result<Status> {
    let rules = match args.id.as_deref().map(|id| (id, Rule::from_id(id))) {
        None => Rule::by_group(),
        Some((_, Some(rule))) => vec![rule],
        Some((id, None)) => {
            bail!("`{id}` is not a rule{}", suggestion(id, Rule::ALL.iter().map(|rule| rule.id())))
        }
    };
    console.print(|out| report::write_rules(out, &rules, args.format, console.palette))?;
    Ok(Status::Clean)
}

pub(super) fn fields(
    args: &FieldsArgs,
    globals: &Globals,
    console: &Console,
) -> anyhow::Result<Status> {
    // Reading the configuration adds the fields that it names.
    if let Err(error) = globals.settings() {
        console.say(Severity::Warning, &format!("only built-in fields are listed: {error}"));
    }
    let prefix = args.prefix.as_deref().unwrap_or_default();
    let fields: Vec<_> = Field::all().filter(|field| field.name().starts_with(prefix)).collect();
    if fields.is_empty() {
        bail!(
            "no field starts with `{prefix}`{}",
            suggestion(prefix, Field::all().map(Field::name))
        );
    }
    console.print(|out| report::write_fields(out, &fields, args.format))?;
    Ok(Status::Clean)
}
