//! Each rule's example, read as `mnascope rules` shows it, breaks that rule.

use std::collections::BTreeMap;

use mnascope::capture::{LinkType, PcapWriter};
use mnascope::lint::Rule;
use mnascope::wire::echo::{Message, ReturnCode};
use mnascope::wire::mpls::Encoding;
use mnascope::wire::mpls::notation::StackSpec;

use crate::harness::*;
use crate::support::tools::mnascope;

const IP_PACKET: &str = "45000014 00000000 40fd0000 c0000201 c0000202";

fn octets(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    let octet = |at: usize| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(octet).collect()
}

fn echo(is_reply: bool, tlvs: &str) -> Vec<u8> {
    let request = Exchange::new(1, 1).0;
    let header = if is_reply { request.reply(ReturnCode(3), 1) } else { request };
    let fixed_part = Message { header, tlvs: Vec::new() }.encode(&Default::default()).unwrap();
    [fixed_part, octets(tlvs)].concat()
}

/// The Ethernet frame that a line describes, if it describes one.
fn frame_of(line: &str) -> Option<Vec<u8>> {
    if let Some(rest) = line.strip_prefix("Ethernet frame with ") {
        let tags = rest.trim_end_matches(" VLAN tags").parse().unwrap();
        let plain = labelled(stack().label(100));
        return Some([&plain[..12], &[0x81, 0, 0, 7].repeat(tags), &plain[12..]].concat());
    }
    Some(match line.split_once(": ")? {
        ("stack", text) => {
            let stack = StackSpec::parse(text, Encoding::Rfc9994, &BTreeMap::new()).unwrap();
            ethernet(0x8847, &[stack.encode().unwrap(), octets(IP_PACKET)].concat())
        }
        ("MPLS packet" | "start of an MPLS packet", hex) => ethernet(0x8847, &octets(hex)),
        ("echo request with the TLVs", hex) => request_bytes(stack().label(100), &echo(false, hex)),
        ("echo reply from 192.0.2.1 with the TLVs", hex) => {
            reply_bytes([192, 0, 2, 1].into(), &echo(true, hex))
        }
        _ => return None,
    })
}

fn capture_of(lines: &[&str]) -> Vec<u8> {
    let after = |prefix| lines.iter().find_map(|line| line.strip_prefix(prefix));
    let frames = Capture::of(lines.iter().filter_map(|line| frame_of(line)));
    if let Some((link, hex)) = after("frame of link type ").and_then(|rest| rest.split_once(": ")) {
        let number = link.trim_end_matches(')').rsplit('(').next().unwrap().parse().unwrap();
        Capture { link: LinkType(number), ..Capture::of([octets(hex)]) }.pcap()
    } else if let Some(count) = after("packets that the kernel dropped: ") {
        // An interface statistics block with the isb_ifdrop option.
        let words = [5, 40, 0, 0, 0, 8 << 16 | 5, count.parse().unwrap(), 0, 0, 40_u32];
        [frames.and([labelled(path())]).pcapng(), words.map(u32::to_le_bytes).concat()].concat()
    } else if after("start of an MPLS packet").is_some() {
        let mut writer = PcapWriter::new(Vec::new(), LinkType::ETHERNET).unwrap();
        for mut frame in frames.frames() {
            frame.length += 100;
            writer.write(&frame).unwrap();
        }
        writer.finish().unwrap()
    } else {
        frames.pcap()
    }
}

#[test]
fn each_example_breaks_its_rule() {
    let reference = mnascope(["rules", "--format", "json"]).json();
    let rules = reference["rules"].as_array().unwrap();
    assert_eq!(rules.len(), Rule::ALL.len());
    let mut failures = Vec::new();
    for rule in rules {
        let lines = rule["example"].as_array().unwrap().iter();
        let lines: Vec<_> = lines.map(|line| line.as_str().unwrap()).collect();
        let toml: Vec<_> =
            lines.iter().filter_map(|it| it.strip_prefix("configuration: ")).collect();
        let report = report_of(capture_of(&lines), &settings(&toml.join("\n")), 1);
        let found: Vec<_> = report.groups.iter().map(|group| group.finding.rule.id()).collect();
        if !found.iter().any(|id| rule["id"] == *id) {
            failures.push(format!("{}: {found:?}", rule["id"]));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
