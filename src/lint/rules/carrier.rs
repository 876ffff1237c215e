//! Headers that are not read, and may hide label stacks.

use super::{Definition, Example, Group, Sample};
use crate::capture::LinkType;
use crate::lint::findings::{LazyFinding, Reporter};
use crate::lint::{Finding, Level, Rule};
use crate::wire::Undecoded;

pub(super) const UNDECODED_CARRIER: Definition = Definition {
    id: "undecoded-carrier",
    group: Group::Capture,
    level: Level::Warn,
    summary: "A header that is not decoded may hide label stacks.",
    detail: "An unknown EtherType or GRE type, encrypted MACsec, IPFIX data without its template or a damaged sample may hold MNA traffic that was not checked. Protocols that are known to carry no labels are not reported, nor are the frames of a pseudowire.",
    remedy: "say with -d what it carries, or capture outside it",
    reference: "",
    example: Example {
        note: "The EtherType 0x88b5 is for local experiments.",
        config: "",
        packets: &[Sample::Frame(LinkType::ETHERNET, "02000000 00010200 00000002 88b50006 4140")],
    },
};

pub fn undecoded(reporter: &mut Reporter<'_>, undecoded: Undecoded) {
    let words = || Finding {
        help: undecoded.remedy(),
        ..Finding::new(Rule::UndecodedCarrier, format!("{undecoded}, and may hide label stacks"))
    };
    reporter.report(LazyFinding::new(Rule::UndecodedCarrier, &words).cause(undecoded.cause()));
}
