//! The corpus's public captures. docs/tshark.md lists where tshark differs, and why.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::tools::{Scratch, captures_in, corpus, mnascope, run, tshark};
use crate::{assert_same_fields, ours};

const FRAMES_AND_MPLS: &str = "frame.number frame.len frame.cap_len frame.time_epoch mpls.label mpls.exp mpls.bottom mpls.ttl
    mpls_echo.msg_type mpls_echo.return_code mpls_echo.sequence mpls_echo.tlv.type mpls_echo.sender_handle mpls_echo.tlv.fec.type
    mpls_echo.tlv.fec.ldp_ipv4 mpls_echo.tlv.fec.rsvp_ipv4_ep mpls_echo.tlv.fec.rsvp_ip_lsp_id icmp.mpls.label icmp.mpls.ttl";
const SEGMENTS: &str = "isis.lsp.lsp_id isis.lsp.sequence_number isis.lsp.hostname isis.lsp.sr_cap.range isis.lsp.sr_cap.label
    isis.lsp.sid.sli_index isis.lsp.sid.sli_label isis.lsp.igp_msd_type isis.lsp.igp_msd_value
    ospf.msg ospf.dynhostname ospf.tlv.range_size ospf.tlv.sid_label";
const HEADERS: &str = "eth.src eth.type vlan.id ip.src ip.dst ip.ttl ip.id ipv6.src ipv6.dst udp.srcport udp.dstport tcp.dstport
    tcp.flags icmp.type gre.proto vxlan.vni geneve.vni erspan.spanid";

/// tshark leaves the pseudowires without a control word in these undecoded.
const BARE_PSEUDOWIRES: [&str; 2] =
    ["MPLS_L2_VPN-SwitchedPackets.pcapng", "VPLS-FullCapture.pcapng"];

fn has_bare_pseudowires(file: &Path) -> bool {
    BARE_PSEUDOWIRES.iter().any(|name| file.ends_with(name))
}

#[test]
#[ignore = "needs the corpus and tshark"]
fn fields_equal_tsharks() {
    let compare = |file: &PathBuf| {
        assert_same_fields(
            file,
            &format!(
                "{FRAMES_AND_MPLS} {SEGMENTS} {}",
                if has_bare_pseudowires(file) { "" } else { HEADERS }
            ),
        )
    };
    assert!(captures_in(&corpus("captures")).iter().map(compare).sum::<usize>() > 10_000);
}

#[test]
#[ignore = "needs the corpus and tshark"]
fn bare_pseudowires_decode_as_when_tshark_is_told_of_them() {
    for file in BARE_PSEUDOWIRES.map(|name| corpus("captures").join(name)) {
        let bottoms = ours(&file, &["-Y", "mpls && (arp || icmp)"], "mpls.label");
        let rules: std::collections::BTreeSet<_> = bottoms
            .lines()
            .map(|labels| format!("-dmpls.label=={},pwethnocw", labels.rsplit(',').next().unwrap()))
            .collect();
        let fields = ["-Tfields", "-eeth.dst", "-eip.src", "-earp.opcode"].map(String::from);
        assert!(!rules.is_empty());
        assert_eq!(
            ours(&file, &[], "eth.dst ip.src arp.opcode"),
            tshark(&file, rules.into_iter().chain(fields))
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn lint_finds_no_fault() {
    for file in captures_in(&corpus("captures")) {
        let report = mnascope(["lint", "--format", "json", file.to_str().unwrap()]).json();
        let mut rules = report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .map(|finding| finding["rule"].as_str().unwrap());
        assert!(
            rules.all(|rule| matches!(rule, "no-mna-traffic" | "truncated" | "packets-dropped"))
                && report["failures"] == serde_json::json!([]),
            "{report:#}"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn real_igps_teach_their_labels() {
    for (name, label) in [
        ("isis_sr.pcapng", 4040),
        ("ospf-sr2.pcapng", 10_000),
        // The prefix of 16010 has the re-advertisement attribute.
        ("DERIVED-isis-node-link-msd.pcap", 16_011),
    ] {
        let survey =
            mnascope(["caps", "--format", "json", corpus("captures").join(name).to_str().unwrap()])
                .json();
        assert_eq!(survey["nodes"][0]["labels"][0], label, "{survey:#}");
    }
}

const FILTERS: &str = r#"mpls
    !mpls
    not mpls and udp
    mpls && !ip
    mpls or ospf
    tcp || udp && mpls
    (tcp || udp) && mpls
    not (ip or ipv6)
    mpls-echo
    mpls.label == 18
    mpls.label eq 0x12
    mpls.label != 2147
    !(mpls.label == 2147)
    mpls.bottom == 0
    mpls.bottom != 0
    mpls.bottom === 1
    mpls.bottom !== 1
    all mpls.ttl > 250
    mpls.label > 100000
    mpls.label le 1024
    mpls.ttl < 3
    mpls.ttl ge 254 and mpls.exp ne 0
    mpls.label in {16, 18..30, 100688}
    mpls.label not in {1000..2000}
    not mpls.ttl in {1..254}
    mpls_echo.msg_type == 2 && mpls_echo.return_code == 3
    mpls_echo.sequence in {2..4}
    mpls_echo.tlv.type == 3
    ip.src == 10.0.0.0/8
    ip.addr == 10.0.0.0/8
    ip.addr != 10.0.0.0/8
    ip.dst == 224.0.0.5
    ip.dst in {127.0.0.0/8, 224.0.0.0/4}
    ip.src > 172.16.0.0
    ip.src in {10.0.0.1..10.255.0.0}
    ip.ttl == 01
    ip.flags.df == 1
    ip.id >= 0x1000 && ip.proto == 1
    ipv6.src == fe80::/10
    ipv6.dst == ff02::5
    udp.port == 3503
    udp.port != 646
    udp.srcport == udp.dstport
    udp.dstport in {4789, 6081, 6635}
    tcp.flags & 0x02
    tcp.flags & 0x12 == 0x12
    tcp.flags.fin == 1 or tcp.flags.push == 1
    eth.dst == 01:00:5e:00:00:05
    eth.addr == ff-ff-ff-ff-ff-ff
    eth.type == 0x8847 || vlan.etype == 0x8847
    vlan.id > 20
    icmp.type == 11 and icmp.mpls.label
    gre && erspan
    isis.lsp.hostname == "R2"
    isis.lsp.hostname != "R2"
    ospf.dynhostname contains "node"
    frame.len > 200 and frame.number <= 500"#;

#[test]
#[ignore = "needs the corpus and tshark"]
fn filters_select_the_same_frames_as_tshark() {
    // One file of all the captures, since tshark takes a while to start.
    let (scratch, mut files) = (Scratch::new(), captures_in(&corpus("captures")));
    files.retain(|file| {
        !has_bare_pseudowires(file)
            && !file.file_name().unwrap().to_str().unwrap().starts_with("test")
    });
    let merged = PathBuf::from(scratch.path("merged.pcapng"));
    run(Command::new("mergecap").arg("-aw").arg(&merged).args(files), &[]).expect(0);
    let frames = ours(&merged, &[], "frame.number").lines().count();
    for filter in FILTERS.lines().map(str::trim) {
        let selected = ours(&merged, &["-Y", filter], "frame.number");
        assert_eq!(
            selected,
            tshark(&merged, ["-Y", filter, "-T", "fields", "-e", "frame.number"]),
            "{filter}"
        );
        assert!((1..frames).contains(&selected.lines().count()), "{filter} tells no frames apart");
    }
}
