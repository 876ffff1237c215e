//! The tables that steer decoding and severities.

use super::item::{Item, Problem};
use super::opcodes;
use crate::lint::{Level, Rule, Settings};
use crate::text::suggestion;
use crate::wire::echo::tlv_name;
use crate::wire::mpls::{Encoding, Label};
use crate::wire::{CodePoints, Payload};

pub(super) const KEYS: &[&str] =
    &["encoding", "rules", "code_points", "opcodes", "flags", "payloads", "decode_as"];

const LEVELS: &[(&str, Level)] = &[
    ("allow", Level::Allow),
    ("note", Level::Note),
    ("warn", Level::Warn),
    ("warning", Level::Warn),
    ("deny", Level::Deny),
    ("error", Level::Deny),
];

const PAYLOADS: &[(&str, Payload)] = &[
    ("ipv4", Payload::Ipv4),
    ("ipv6", Payload::Ipv6),
    ("ethernet", Payload::Ethernet),
    ("ethernet-cw", Payload::EthernetWithControlWord),
    ("ach", Payload::Ach),
    ("data", Payload::Data),
];

/// Twenty in Format C, and thirty in each of the fourteen Format D entries that can follow it.
const LAST_FLAG: u32 = 20 + 14 * 30 - 1;

pub(super) fn read(root: Item<'_>) -> Result<Settings, Problem> {
    let mut settings = Settings::default();
    let named = Encoding::ALL.map(|encoding| (encoding.name(), Some(encoding)));
    settings.encoding = root
        .optional("encoding", |item| item.word(&[&[("auto", None)], &named[..]].concat()))?
        .flatten();
    settings.code_points = root.optional("code_points", code_points)?.unwrap_or_default();
    for item in root.entries_of("rules")? {
        match Rule::from_id(item.key) {
            Some(rule) => settings.levels.set(rule, item.word(LEVELS)?),
            None if item.key == "warnings" => settings.levels.set_warnings(item.word(LEVELS)?),
            None => {
                return Err(item.problem(format!(
                    "is not a rule{}",
                    suggestion(item.key, Rule::ALL.iter().map(|rule| rule.id()))
                )));
            }
        }
    }
    opcodes::read(root, &mut settings.names)?;
    for item in root.entries_of("flags")? {
        settings
            .names
            .flags
            .insert(item.key_number("a flag position", LAST_FLAG)?, item.text()?.to_owned());
    }
    for item in root.entries_of("payloads")? {
        settings.payloads.insert(item.key_number("a label", Label::MAX.0)?, item.word(PAYLOADS)?);
    }
    let rule = |item: Item<'_>| {
        item.text()?.parse().map_err(|error| item.problem(format!("has a wrong rule: {error}")))
    };
    settings.decode_as =
        root.optional("decode_as", |item| item.one_or_list(rule))?.unwrap_or_default();
    Ok(settings)
}

fn code_points(table: Item<'_>) -> Result<CodePoints, Problem> {
    table.expect_keys(&[
        "query_tlv",
        "response_tlv",
        "not_supported_code",
        "msd_select",
        "msd_i2e",
        "msd_hbh",
    ])?;
    let unset = CodePoints { query_tlv: 0, response_tlv: 0, ..CodePoints::default() };
    let tlv = |item: Item<'_>| {
        let kind = item.number(1..=u16::MAX)?;
        tlv_name(kind, &unset).map_or(Ok(kind), |name| {
            Err(item.problem(format!("cannot be {kind}, which is the {name} TLV")))
        })
    };
    let mut points = CodePoints::default();
    for item in table.entries()? {
        match item.key {
            "query_tlv" => points.query_tlv = tlv(item)?,
            "response_tlv" => points.response_tlv = tlv(item)?,
            // The codes up to 15 are those of RFC 8029, and MSD types 1 to 3 are assigned.
            "not_supported_code" => points.not_supported_code = item.number(16..=u8::MAX)?,
            "msd_select" => points.msd_select = item.number(4..=u8::MAX)?,
            "msd_i2e" => points.msd_i2e = item.number(4..=u8::MAX)?,
            _ => points.msd_hbh = item.number(4..=u8::MAX)?,
        }
    }
    if points.query_tlv == points.response_tlv {
        return Err(table.problem(format!(
            "gives the query and the response the same type, {}",
            points.query_tlv
        )));
    }
    if points.msd_select == points.msd_i2e
        || points.msd_select == points.msd_hbh
        || points.msd_i2e == points.msd_hbh
    {
        return Err(table.problem("gives two scopes the same MSD type"));
    }
    Ok(points)
}
