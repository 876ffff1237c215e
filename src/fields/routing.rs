//! The fields of IS-IS and OSPF.

use std::ops::Range;

use super::dissect::{Sink, part};
use super::{Field as F, headers};
use crate::network::Limit;
use crate::wire::igp::{
    Fact, Hello, IgpFault, LastHop, MSD_ERLD, MSD_IMPOSITION, Peer, Record, RecordId, RouterId,
    Sid, Update,
};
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
    if let Some(found) = &update.hello {
        hello(found, packet.region.range(), sink);
    }
    for &(origin, id) in &update.listed {
        sink.open(F::IGP_ITEM, packet.region.range(), || format!("Lists {}", title(origin, id)));
        sink.close();
    }
    if let Some(fault) = update.fault {
        let text = match fault {
            IgpFault::NotCaptured => "the rest was not captured",
            IgpFault::Malformed => "a length does not fit",
            IgpFault::Checksum => "a checksum is wrong",
        };
        sink.put(F::MNASCOPE_STOP, packet.region.range(), text);
    }
    sink.close();
}

fn hello(hello: &Hello, range: Range<usize>, sink: &mut impl Sink) {
    sink.open(F::IGP_ITEM, range.clone(), || format!("Hello from {}", hello.sender));
    for address in &hello.addresses {
        sink.put(F::IGP_ADDRESS, range.clone(), address.to_string().as_str());
    }
    sink.close();
}

fn title(origin: RouterId, id: RecordId) -> String {
    match id {
        RecordId::Isis { level, pseudonode, fragment, .. } => {
            format!("Level {level} LSP {origin}.{pseudonode:02x}-{fragment:02x}")
        }
        RecordId::Ospf { kind, .. } => format!("LSA of type {} from {origin}", kind & 0x1fff),
    }
}

fn open_record(record: &Record, sink: &mut impl Sink) {
    let (range, origin) = (&record.range, record.origin);
    let state = format!(
        "sequence {:#010x}{}",
        record.sequence as u32,
        if record.is_purge { ", purged" } else { "" }
    );
    let title = || match record.lan() {
        Some(lan) => format!("{}, for the LAN {lan}", title(origin, record.id)),
        None => title(origin, record.id),
    };
    match record.id {
        RecordId::Isis { pseudonode, fragment, .. } => {
            let id = format!("{origin}.{pseudonode:02x}-{fragment:02x}");
            sink.open(F::ISIS_LSP, range.clone(), || format!("{}, {state}", title()));
            sink.put(F::ISIS_LSP_REMAINING_LIFE, part(range, 10, 2), record.timer);
            sink.put(F::ISIS_LSP_LSP_ID, part(range, 12, 8), id.as_str());
            sink.put(F::ISIS_LSP_SEQUENCE_NUMBER, part(range, 20, 4), record.sequence as u32);
            sink.put(F::IGP_ROUTER, part(range, 12, 6), origin.to_string().as_str());
        }
        RecordId::Ospf { .. } => {
            sink.open(F::OSPF_UPDATE, range.clone(), || {
                format!("{}, age {}, {state}", title(), record.timer)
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
        Fact::Address(address) | Fact::InterfaceAddress(address) => {
            return sink.put(F::IGP_ADDRESS, range.clone(), address.to_string().as_str());
        }
        Fact::NodeMsd { kind, value } | Fact::LinkMsd { kind, value } => {
            let whose = if let Fact::NodeMsd { .. } = fact { "Node" } else { "Link" };
            let name = match (Limit::of_msd_type(kind, code_points), kind) {
                (Some(limit), _) => limit.name().to_owned(),
                (_, MSD_IMPOSITION) => "base imposition".to_owned(),
                (_, MSD_ERLD) => "ERLD".to_owned(),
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
        Fact::NoTransit => ("No transit traffic".to_owned(), &[]),
        Fact::Prefix { prefix, length, metric } => {
            (format!("Prefix {prefix}/{length}, metric {metric}"), &[])
        }
        Fact::PrefixSid { prefix, length, sid, last_hop, is_own, algorithm, topology, .. } => {
            let mut heading = format!("Prefix SID of {prefix}/{length}, {}", sid_text(sid));
            heading += match last_hop {
                LastHop::Pop => "",
                LastHop::Keep => ", no PHP",
                LastHop::ExplicitNull => ", explicit null",
            };
            heading += &unless_zero("algorithm", algorithm.into());
            heading += &unless_zero("topology", topology);
            heading += if is_own { "" } else { ", for another router" };
            (heading, &[(sid_field(sid), sid.value())])
        }
        Fact::MappedRange(size) => {
            (format!("Mapping server range of {size}"), &[(F::OSPF_TLV_RANGE_SIZE, size.into())])
        }
        Fact::Link { peer, metric, topology, .. } => {
            let mut heading = match peer {
                Peer::Router(router) => format!("Link to {router}"),
                Peer::Lan(lan) => format!("Link to the LAN {lan}"),
            };
            if let Some(metric) = metric {
                heading += &format!(", metric {metric}");
            }
            (heading + &unless_zero("topology", topology), &[])
        }
        Fact::AdjacencySid { sid, neighbour, is_set } => {
            let to = neighbour.map_or(String::new(), |to| format!(" to {to}"));
            let set = if is_set { ", one of a set" } else { "" };
            (format!("Adjacency SID{to}, {}{set}", sid_text(sid)), &[(sid_field(sid), sid.value())])
        }
    };
    sink.open(F::IGP_ITEM, range.clone(), || heading);
    values.iter().for_each(|&(field, value)| sink.put(field, range.clone(), value));
    sink.close();
}

fn unless_zero(name: &str, number: u16) -> String {
    if number == 0 { String::new() } else { format!(", {name} {number}") }
}
