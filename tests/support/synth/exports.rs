//! sFlow and IPFIX datagrams, word by word as their specifications give them.

use super::in_udp;

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

fn halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

/// XDR's opaque data.
fn opaque(bytes: &[u8]) -> Vec<u8> {
    [&words(&[bytes.len() as u32]), bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat()
}

/// An sFlow sample or record.
pub fn sflow_item(format: u32, parts: &[&[u8]]) -> Vec<u8> {
    [words(&[format]), opaque(&parts.concat())].concat()
}

/// A switch record, then a raw header record with the first `kept` octets of `packet`.
fn sflow_records(protocol: u32, packet: &[u8], kept: usize) -> Vec<u8> {
    let lengths = words(&[protocol, packet.len() as u32 + 4, 4]);
    let header = sflow_item(1, &[&lengths, &opaque(&packet[..kept.min(packet.len())])]);
    [words(&[2]), sflow_item(1001, &[&[0; 16]]), header].concat()
}

pub fn flow_sample(protocol: u32, packet: &[u8], kept: usize) -> Vec<u8> {
    sflow_item(1, &[&words(&[1, 3, 1000, 1000, 0, 3, 4]), &sflow_records(protocol, packet, kept)])
}

pub fn expanded_flow_sample(frame: &[u8]) -> Vec<u8> {
    let fields = words(&[1, 0, 3, 1000, 1000, 0, 0, 3, 0, 4]);
    sflow_item(3, &[&fields, &sflow_records(1, frame, usize::MAX)])
}

pub fn discarded_packet(frame: &[u8]) -> Vec<u8> {
    sflow_item(5, &[&words(&[1, 0, 3, 0, 3, 0, 256]), &sflow_records(1, frame, usize::MAX)])
}

pub fn sflow_datagram(samples: &[Vec<u8>]) -> Vec<u8> {
    [words(&[5, 1, 0xc612_0001, 0, 1, 1000, samples.len() as u32]), samples.concat()].concat()
}

pub fn in_sflow(samples: &[Vec<u8>]) -> Vec<u8> {
    in_udp(false, 6343, &[&sflow_datagram(samples)])
}

/// The length of an IPFIX field that states its own.
pub const VARIABLE: u16 = 0xffff;
/// The element `dataLinkFrameSection`.
pub const FRAME_SECTION: u16 = 315;

pub fn ipfix_set(id: u16, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [halves(&[id, 4 + body.len() as u16]), body].concat()
}

/// A template set with one template, of these elements and lengths.
pub fn ipfix_template(id: u16, fields: &[(u16, u16)]) -> Vec<u8> {
    let specifiers: Vec<_> =
        fields.iter().flat_map(|&(element, length)| [element, length]).collect();
    ipfix_set(2, &[&halves(&[id, fields.len() as u16]), &halves(&specifiers)])
}

pub fn variable_field(value: &[u8]) -> Vec<u8> {
    match u8::try_from(value.len()) {
        Ok(length @ 0..=254) => [&[length], value].concat(),
        _ => [&[255], &halves(&[value.len() as u16])[..], value].concat(),
    }
}

pub fn ipfix_message(domain: u32, sets: &[Vec<u8>]) -> Vec<u8> {
    let sets = sets.concat();
    [halves(&[10, 16 + sets.len() as u16]), words(&[1_790_000_000, 1, domain]), sets].concat()
}

pub fn in_ipfix(sets: &[Vec<u8>]) -> Vec<u8> {
    in_udp(false, 4739, &[&ipfix_message(1, sets)])
}
