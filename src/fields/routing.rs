//! The fields of IS-IS and OSPF.

use std::ops::Range;

use super::dissect::{Sink, part};
use super::{Field as F, headers};
use crate::network::msd_limit;
use crate::wire::igp::{Fact, Flaw, Record, RecordId, Sid, Update};
use crate::wire::{CodePoints, Header};

pub(super) fn packet(packet: &Header<'_>, code_points: &CodePoints, sink: &mut impl Sink) {
    headers::open(packet, sink);
    let update = Update::parse(packet);
    for record in &update.records {
        open_record(record, sink);
        let is_isis = matches!(record.id, RecordId::Isis { .. });
        record
            .facts
            .iter()
            .for_each(|(found, range)| fact(found, range, is_isis, code_points, sink));
        sink.close();
    }
    if let Some(flaw) = update.flaw {
        let text = match flaw {
            Flaw::NotCaptured => "the rest was not captured",
            Flaw::Malformed => "a length does not fit",
            Flaw::Checksum => "a checksum is wrong",
        };
        sink.put(F::MNASCOPE_STOP, packet.region.range(), text);
    }
    sink.close();
}

fn open_record(record: &Record, sink: &mut impl Sink) {
    let (range, origin) = (&record.range, record.origin);
    let state = format!(
        "sequence {:#010x}{}",
        record.sequence as u32,
        if record.is_purge { ", purged" } else { "" }
    );
    match record.id {
        RecordId::Isis { level, pseudonode, fragment, .. } => {
            let id = format!("{origin}.{pseudonode:02x}-{fragment:02x}");
            sink.open(F::ISIS_LSP, range.clone(), || format!("Level {level} LSP {id}, {state}"));
            sink.put(F::ISIS_LSP_REMAINING_LIFE, part(range, 10, 2), record.timer);
            sink.put(F::ISIS_LSP_LSP_ID, part(range, 12, 8), id.as_str());
            sink.put(F::ISIS_LSP_SEQUENCE_NUMBER, part(range, 20, 4), record.sequence as u32);
            sink.put(F::IGP_ROUTER, part(range, 12, 6), origin.to_string().as_str());
        }
        RecordId::Ospf { kind, .. } => {
            sink.open(F::OSPF_UPDATE, range.clone(), || {
                format!(
                    "LSA of type {} from {origin}, age {}, {state}",
                    kind & 0x1fff,
                    record.timer
                )
            });
            sink.put(F::IGP_ROUTER, part(range, 8, 4), origin.to_string().as_str());
        }
    }
}

fn fact(
    fact: &Fact,
    range: &Range<usize>,
    is_isis: bool,
    code_points: &CodePoints,
    sink: &mut impl Sink,
) {
    let either = |isis: F, ospf: F| if is_isis { isis } else { ospf };
    let sid_field = |sid: Sid| {
        either(
            if let Sid::Index(_) = sid {
                F::ISIS_LSP_SID_SLI_INDEX
            } else {
                F::ISIS_LSP_SID_SLI_LABEL
            },
            F::OSPF_TLV_SID_LABEL,
        )
    };
    let sid_text = |sid: Sid| {
        format!("{} {}", if let Sid::Index(_) = sid { "index" } else { "label" }, sid.value())
    };
    let (heading, values): (String, &[(F, u32)]) = match *fact {
        Fact::Hostname(ref name) => {
            return sink.put(
                either(F::ISIS_LSP_HOSTNAME, F::OSPF_DYNHOSTNAME),
                range.clone(),
                &*String::from_utf8_lossy(name),
            );
        }
        Fact::Address(address) => {
            return sink.put(F::IGP_ADDRESS, range.clone(), address.to_string().as_str());
        }
        Fact::NodeMsd { kind, value } | Fact::LinkMsd { kind, value } => {
            let whose = if let Fact::NodeMsd { .. } = fact { "Node" } else { "Link" };
            let name = match (msd_limit(kind, code_points), kind) {
                (Some(limit), _) => limit.name().to_owned(),
                (_, 1) => "base imposition".to_owned(),
                (_, 2) => "ERLD".to_owned(),
                _ => format!("type {kind}"),
            };
            let fields = [
                either(F::ISIS_LSP_IGP_MSD_TYPE, F::OSPF_TLV_IGP_MSD_TYPE),
                either(F::ISIS_LSP_IGP_MSD_VALUE, F::OSPF_TLV_IGP_MSD_VALUE),
            ];
            (
                format!("{whose} MSD, {name} = {value}"),
                &[(fields[0], kind.into()), (fields[1], value.into())],
            )
        }
        Fact::Block { first, size, is_local } => (
            format!("{}, {size} labels from {first}", if is_local { "SRLB" } else { "SRGB" }),
            &[
                (either(F::ISIS_LSP_SR_CAP_RANGE, F::OSPF_TLV_RANGE_SIZE), size),
                (either(F::ISIS_LSP_SR_CAP_LABEL, F::OSPF_TLV_SID_LABEL), first),
            ],
        ),
        Fact::PrefixSid { prefix, length, sid, is_popped_before, is_own } => {
            let (php, owner) = (
                if is_popped_before { "" } else { ", no PHP" },
                if is_own { "" } else { ", for another router" },
            );
            (
                format!("Prefix SID of {prefix}/{length}, {}{php}{owner}", sid_text(sid)),
                &[(sid_field(sid), sid.value())],
            )
        }
        Fact::MappedRange(size) => {
            (format!("Mapping server range of {size}"), &[(F::OSPF_TLV_RANGE_SIZE, size.into())])
        }
        Fact::Link { neighbour } => {
            (neighbour.map_or("Link to a LAN".to_owned(), |to| format!("Link to {to}")), &[])
        }
        Fact::AdjacencySid { sid, neighbour } => {
            let to = neighbour.map_or(String::new(), |to| format!(" to {to}"));
            (format!("Adjacency SID{to}, {}", sid_text(sid)), &[(sid_field(sid), sid.value())])
        }
    };
    sink.open(F::IGP_ITEM, range.clone(), || heading);
    values.iter().for_each(|&(field, value)| sink.put(field, range.clone(), value));
    sink.close();
}
