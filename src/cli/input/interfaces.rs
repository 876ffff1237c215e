//! The list of interfaces.

use std::io::Write;

use crate::capture::{self, InterfaceInfo};
use crate::cli::console::{Console, Status};
use crate::text::printable;

/// Prints the answer to `-D`.
pub fn list_interfaces(console: &Console) -> anyhow::Result<Status> {
    let interfaces = capture::interfaces()?;
    console.print(|out| {
        for (number, interface) in (1..).zip(&interfaces) {
            writeln!(out, "{number}. {}", printable(&describe(interface)))?;
        }
        Ok(())
    })?;
    Ok(Status::Clean)
}

fn describe(interface: &InterfaceInfo) -> String {
    let mut remarks = Vec::from_iter(interface.description.clone());
    remarks.extend(interface.addresses.iter().map(ToString::to_string));
    if !interface.up {
        remarks.push("down".to_owned());
    }
    if remarks.is_empty() {
        return interface.name.clone();
    }
    format!("{} ({})", interface.name, remarks.join(", "))
}

/// As in tshark, a number is a place in the list of `-D`.
pub fn interface_name(name_or_number: &str) -> String {
    let numbered = name_or_number.parse().ok().and_then(|number: usize| {
        capture::interfaces().ok()?.into_iter().nth(number.checked_sub(1)?)
    });
    numbered.map_or(name_or_number.to_owned(), |found| found.name)
}
