//! Rules about one IS-IS or OSPF packet.

use super::capture;
use super::echo::{invalid_size, report};
use super::{Definition, Example, Group, Sample};
use crate::capture::LinkType;
use crate::lint::findings::Reporter;
use crate::lint::{Level, Rule};
use crate::network::{Limit, LimitKind};
use crate::wire::Header;
use crate::wire::echo::is_valid_nas_size;
use crate::wire::igp::{Fact, IgpFault, Update};

pub(super) const IGP_MALFORMED: Definition = Definition {
    id: "igp-malformed",
    group: Group::Signalling,
    level: Level::Note,
    summary: "An IS-IS or OSPF packet cannot be trusted.",
    detail: "A length does not fit, or the checksum is wrong in an LSP, or in an LSA that states limits. Nothing is learned from the packet.",
    remedy: "capture the router's next refresh",
    reference: "ISO 10589; RFC 2328, section 12.1.7",
    example: Example {
        note: "An OSPF packet of version 9.",
        config: "",
        packets: &[Sample::Frame(
            LinkType::IPV4,
            "45000018 00000000 01590000 c0000201 e0000005 09040004",
        )],
    },
};

pub fn check(packet: &Header<'_>, update: &Update, reporter: &mut Reporter<'_>) {
    let cause = match update.fault {
        Some(IgpFault::NotCaptured) => {
            return capture::truncated(reporter, "an IS-IS or OSPF packet");
        }
        Some(IgpFault::Malformed) => Some("a length in it does not fit"),
        Some(IgpFault::Checksum) => Some("the checksum of a record in it is wrong"),
        None => None,
    };
    if let Some(cause) = cause {
        let message = format!("nothing is learned from an IGP packet: {cause}");
        return report(reporter, Rule::IgpMalformed, None, Some(packet.region.range()), message);
    }
    let code_points = reporter.context.settings.code_points;
    for record in update.records.iter().filter(|record| !record.is_purge) {
        for (fact, range) in &record.facts {
            if let Fact::NodeMsd { kind, value } | Fact::LinkMsd { kind, value } = *fact
                && let Some(limit) = Limit::of_msd_type(kind, &code_points)
                && limit.kind() == LimitKind::NasSize
                && !u8::try_from(value).is_ok_and(is_valid_nas_size)
            {
                report(
                    reporter,
                    Rule::CapabilityValue,
                    Some(&record.origin.to_string()),
                    Some(range.clone()),
                    invalid_size(limit, value),
                );
            }
        }
    }
}
