//! The `[opcodes]` table: a name for each opcode, and the layout of its data.

use super::item::{Item, Problem};
use crate::lint::Names;
use crate::wire::mpls::{DataField, MAX_DATA_FIELDS};

/// The most data that an action can have: in a post-stack header, 16 bits and 127 words.
const MAX_LAYOUT_BITS: usize = 16 + 127 * 32;
const MAX_NAME_LENGTH: usize = 64;

/// Reads `43 = "amm"`, or `[opcodes.43]` with a `name` and `fields`.
pub(super) fn read(root: Item<'_>, names: &mut Names) -> Result<(), Problem> {
    for item in root.entries_of("opcodes")? {
        let opcode = item.key_number("an opcode", 127)? as u8;
        let name = if item.is_table() {
            item.expect_keys(&["name", "fields"])?;
            item.require("name")?
        } else {
            item
        };
        let (text, fields) = (name.text()?, item.get("fields"));
        // Names that are only shown may repeat. Those in the names of fields may not.
        let twin = names.opcodes.iter().find(|&(other, known)| {
            known.eq_ignore_ascii_case(text)
                && (fields.is_some() || names.layouts.contains_key(other))
        });
        if let Some((other, _)) = twin {
            return Err(name.plain_problem(format!("`{text}` already names opcode {other}")));
        }
        if let Some(fields) = fields {
            names.layouts.insert(opcode, layout(identifier(name)?, fields)?);
        }
        names.opcodes.insert(opcode, text.to_owned());
    }
    Ok(())
}

fn layout(key: &str, fields: Item<'_>) -> Result<Vec<DataField>, Problem> {
    let mut used = Vec::new();
    let mut total = 0;
    let checked = fields.list(|field| {
        field.expect_keys(&["name", "bits"])?;
        let name = identifier(field.require("name")?)?;
        let bits = field.require("bits")?.number(1..=64_u8)?;
        if used.contains(&name) {
            return Err(field.plain_problem(format!("`{key}` has two fields named `{name}`")));
        }
        used.push(name);
        total += usize::from(bits);
        if total > MAX_LAYOUT_BITS {
            return Err(field.plain_problem(format!(
                "`{name}` ends at bit {total}, but no action holds more than {MAX_LAYOUT_BITS}"
            )));
        }
        Ok((name, bits))
    })?;
    let registered = checked.into_iter().map(|(name, bits)| DataField::register(key, name, bits));
    registered.collect::<Option<_>>().ok_or_else(|| {
        fields.problem(format!("makes more than {MAX_DATA_FIELDS} named fields in all"))
    })
}

/// A name that filters and Wireshark take as part of a field's.
fn identifier(item: Item<'_>) -> Result<&str, Problem> {
    let text = item.text()?;
    let is_allowed = |it: char| it.is_ascii_alphanumeric() || matches!(it, '_' | '-');
    if (1..=MAX_NAME_LENGTH).contains(&text.len()) && text.chars().all(is_allowed) {
        return Ok(text);
    }
    Err(item.problem(format!(
        "is part of a field's name, so it must be 1 to {MAX_NAME_LENGTH} letters, digits, `_` or `-`"
    )))
}
