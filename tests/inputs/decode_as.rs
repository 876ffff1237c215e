//! `-d`, and the same in the configuration.

use mnascope::wire::DecodeAs;

use crate::support::tools::{Scratch, mnascope, tshark};
use crate::*;

fn on_port(port: u16) -> Vec<u8> {
    in_udp(false, port, &[&oversized()[14..]])
}

fn under_label(labels: &[u32], parts: &[&[u8]]) -> Vec<u8> {
    ethernet(
        0x8847,
        &[stack().labels(labels.iter().copied()).encode().unwrap(), parts.concat()].concat(),
    )
}

/// Rules that tshark takes too, each with a packet that needs it.
fn cases() -> [(&'static str, Vec<u8>); 7] {
    [
        ("udp.port==51234,mpls", on_port(51234)),
        (
            "udp.port==51234,mpls",
            ethernet(0x0800, &udp("10.0.0.1:51234", "10.0.0.2:60000", &oversized()[14..])),
        ),
        ("udp.port==51230-51239,mpls", on_port(51234)),
        ("udp.port==51230:5,mpls", on_port(51234)),
        (
            "udp.port==7000,sflow",
            in_udp(false, 7000, &[&sflow_datagram(&[flow_sample(1, &oversized(), 128)])]),
        ),
        ("ethertype==0x1234,mpls", ethernet(0x1234, &oversized()[14..])),
        ("mpls.label==100,pwethcw", under_label(&[100], &[&[0; 4], &oversized()])),
    ]
}

#[test]
fn a_rule_says_what_is_carried() {
    let with_offsets = [
        ("udp.port == 30030, ETH+8", in_udp(true, 30030, &[&[1; 8], &oversized()])),
        (
            "ethertype=0x8949,eth+0x10",
            in_ip(false, 47, &[&[0, 0, 0x89, 0x49], &[1; 16], &oversized()]),
        ),
        ("mpls.label==100,eth+6", under_label(&[100], &[&[0xff; 6], &oversized()])),
    ];
    for (rule, packet) in cases().into_iter().chain(with_offsets) {
        assert_ne!(judged(packet.clone()), [TOO_LARGE], "{rule}");
        assert_eq!(judged_with(&format!("decode_as = ['{rule}']"), packet), [TOO_LARGE], "{rule}");
    }
    assert_eq!(judged_with("decode_as = 'udp.port==51230:4,mpls'", on_port(51234)), NONE);
    assert_eq!(judged_with("decode_as = 'udp.port==6635,data'", on_port(6635)), NONE);
    assert_eq!(
        judged_with("decode_as = 'ethertype==0x1234,data'", ethernet(0x1234, &[9; 50])),
        NONE
    );
}

#[test]
fn a_rule_for_a_port_holds_beneath_a_stack() {
    let packet = under_label(&[100], &[&on_port(51234)[14..]]);
    assert_eq!(judged_with("decode_as = 'udp.port==51234,mpls'", packet), [TOO_LARGE]);
}

#[test]
fn a_label_is_found_above_a_flow_label() {
    let packet = under_label(&[200, 100, 987_654], &[&[0; 4], &oversized()]);
    for keys in [
        "decode_as = 'mpls.label==100,pwethcw'",
        "payloads = { 100 = 'ethernet-cw', 987654 = 'ipv4' }",
    ] {
        assert_eq!(judged_with(keys, packet.clone()), [TOO_LARGE], "{keys}");
    }
}

#[test]
fn the_command_line_wins_over_the_configuration() {
    let scratch = Scratch::new();
    let file = scratch.file("port.pcap", Capture::of([on_port(51234)]).pcap());
    let config = scratch.file("lab.toml", format!("decode_as = ['udp.port==51234,data']\n{LAB}"));
    mnascope(["lint", "--config", &config, "-r", &file]).expect(0);
    mnascope(["lint", "--config", &config, "-d", "udp.port==51234,mpls", "-r", &file]).expect(1);
}

#[test]
fn a_wrong_rule_is_explained() {
    for (rule, words) in [
        ("mpls", "udp.port==51234,mpls"),
        ("udp.prot==1,mpls", "did you mean `udp.port`"),
        ("udp.port==65536,mpls", "0 to 65535"),
        ("udp.port==9-8,mpls", "range"),
        ("udp.port==9:0,mpls", "range"),
        ("mpls.label==1,pwethcv", "did you mean `pwethcw`"),
        ("ethertype==1,eth+x", "offset"),
    ] {
        let error = rule.parse::<DecodeAs>().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let error =
        mnascope::config::parse("a.toml", "decode_as = [\n'udp.port==1,mpls',\n'x']").unwrap_err();
    assert_eq!(error.line(), Some(3));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_same_labels_by_the_same_rule() {
    let scratch = Scratch::new();
    for (rule, packet) in cases() {
        let file = scratch.file("rule.pcap", Capture::of([packet]).pcap());
        let ours = mnascope(["dump", "-d", rule, "-e", "mpls.label", &file]).expect(0);
        let theirs = tshark(file.as_ref(), ["-d", rule, "-T", "fields", "-e", "mpls.label"]);
        // tshark goes on to list the sub-stack's entries.
        assert!(
            ours.ends_with("16003,4\n") && theirs.starts_with(ours.trim()),
            "{rule}: {ours} {theirs}"
        );
    }
}
