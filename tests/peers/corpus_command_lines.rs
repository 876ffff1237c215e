//! Command lines that people give tshark print the same bytes from `mnascope dump`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::tools::{Scratch, arguments, captures_in, command, corpus, run};

/// These run on all the captures, joined end to end, so that time also runs backwards.
const FIELDS: &str = r#"-e frame.number -e mpls.label
    -E header=y -e frame.number -e mpls.label -e mpls.exp -e mpls.bottom -e mpls.ttl
    -E header=y -E separator=, -E quote=d -e frame.number -e ip.src -e ip.dst -e mpls.label
    -E separator=/s -E aggregator=; -E quote=s -e eth.src -e vlan.id -e mpls.label
    -E separator=| -E aggregator=/s -E quote=n -E header=n -e ip.addr -e udp.port
    -Eseparator=/t -Eoccurrence=f -e mpls.label -e ip.src -e ip.ttl
    -E occurrence=l -Y mpls -e mpls.label -e ip.dst
    -E occurrence=f -E occurrence=a -E bom=y -E header=y -c 300 -e ipv6.src -e eth.addr
    -e frame.time_epoch -e frame.time_relative -e frame.time_delta
    -Y mpls -e frame.time_delta -e frame.time_delta_displayed
    -e frame.time -e frame.len -e frame.cap_len
    -2 -l -e frame.interface_id -e frame.interface_name
    -e ip.dsfield -e ip.dsfield.dscp -e ip.dsfield.ecn -e ip.id
    -Y sll -e sll.ifindex -e sll.pkttype
    -Y 'isis || ospf || ldp || bgp || arp.opcode < 3 || icmp || mpls-echo' -e frame.protocols -e _ws.col.Protocol
    -Y 'ip || ipv6' -E header=y -e _ws.col.No. -e _ws.col.Time -e _ws.col.Source -e _ws.col.Destination -e _ws.col.Length
    -t a -e _ws.col.Time
    -t ad -e _ws.col.Time
    -t adoy -e _ws.col.Time
    -t u -e _ws.col.Time
    -t ud -e _ws.col.Time
    -t udoy -e _ws.col.Time
    -t e -e _ws.col.Time
    -t d -Y udp -e _ws.col.Time
    -t dd -Y udp -e _ws.col.Time
    -Y mpls-echo -e mpls_echo.msg_type -e mpls_echo.return_code -e mpls_echo.sequence
    -Y 'count(mpls.label) > 1' -e frame.number -e mpls.label
    -Y 'ip.src#2' -E occurrence=l -e ip.src"#;

const JSON: &str = r#"-T json -e frame.number -e mpls.label -e ip.src -e frame.time_relative
    -T json -Y mpls -E occurrence=l -e mpls.label -e tcp.port
    -T json -Y 'frame.len == 1' -e frame.number
    -T json -c 3 -e mpls.label
    -T ek -e frame.number -e mpls.label -e ip.flags.df -e _ws.col.Length"#;

const FILTERS: &str = r#"ldp
    bgp
    pwethcw
    count(mpls) == 2
    count(mpls.label) < 2
    count(ip.src) > count(eth.src)
    len(isis.lsp.hostname) == 2
    len(ip) > 20
    len(frame) < 64
    eth.src[0:3] == 14:84:77
    eth.dst[0] & 1
    eth.dst[-2:] == 00:05
    eth.dst[:2,5] == 01:00:05
    eth.src[0-2] == eth.dst[0-2]
    ip.src[3] == 0x02
    ip[9] == 11
    ip[0] & 0x0f > 05
    udp[2:2] == 0d:af
    mpls[3] == fe
    frame[12:2] == 88:47
    frame[200]
    frame contains "HTTP"
    tcp contains "\x00\x01\x00"
    mpls contains 48:54:54:50
    frame matches "get /.*http"
    frame matches r"\xff{16}\x00"
    isis.lsp.hostname matches "^r[0-9]$"
    ospf.dynhostname ~ "(?-i)^node\\d"
    frame.protocols matches "mpls:ip:(udp|icmp)"
    lower(isis.lsp.hostname) == "r2"
    upper(ospf.dynhostname) contains "NODE"
    string(mpls.label) matches "^10"
    ip.src#1 == 10.0.0.0/8
    ip.src#2 == 10.0.0.0/8
    ip.ttl#[-1] < 64
    ip#3
    ip.proto#[2-3] == 1
    vlan.id#2
    mpls.bottom#1 == 0
    frame.time_delta < -0.5
    frame.time_delta > 1.25 && frame.time_relative > 0
    frame.time >= "2019-12-08 00:00:00"
    frame.time < "Jun 14, 2004 15:43:29.32"
    frame.interface_name == "enp1s0"
    ip.dsfield == 0xc0"#;

/// Asserts that both print the same, and returns how many lines that is.
#[track_caller]
fn assert_same(file: &Path, args: &[&str]) -> usize {
    // A zone that is not UTC, and needs no database.
    let output = |command: &mut Command| {
        run(command.arg("-nr").arg(file).args(args).env("TZ", "IST-5:30"), &[]).expect(0)
    };
    let ours = output(&mut command(["dump", "--threads=3"]));
    let theirs = output(&mut Command::new("tshark"));
    let difference = ours.lines().zip(theirs.lines()).enumerate().find(|(_, (a, b))| a != b);
    assert!(ours == theirs, "{args:?} on {}: {difference:?}", file.display());
    ours.lines().count()
}

/// One file, since tshark takes a while to start.
fn joined(scratch: &Scratch) -> PathBuf {
    let mut files = captures_in(&corpus("captures"));
    files.retain(|file| {
        // tshark leaves the pseudowires without a control word in the first two undecoded.
        let name = file.file_name().unwrap().to_str().unwrap();
        !["MPLS_L2_VPN", "VPLS", "test"].iter().any(|start| name.starts_with(start))
    });
    let joined = PathBuf::from(scratch.path("joined.pcapng"));
    run(Command::new("mergecap").arg("-aw").arg(&joined).args(files), &[]).expect(0);
    joined
}

#[test]
#[ignore = "needs the corpus and tshark"]
fn fields_and_json() {
    let scratch = Scratch::new();
    let file = joined(&scratch);
    assert!(FIELDS.lines().count() >= 25);
    for line in FIELDS.lines() {
        assert!(
            assert_same(&file, &[vec!["-T", "fields"], arguments(line)].concat()) > 5,
            "{line}"
        );
    }
    for line in JSON.lines() {
        assert_same(&file, &arguments(line));
    }
}

#[test]
#[ignore = "needs the corpus and tshark"]
fn filters() {
    let scratch = Scratch::new();
    let file = joined(&scratch);
    let numbers = |filter| assert_same(&file, &["-Y", filter, "-Tfields", "-eframe.number"]);
    let frames = numbers("frame");
    for filter in FILTERS.lines().map(str::trim) {
        assert!((1..frames).contains(&numbers(filter)), "{filter} tells no frames apart");
    }
}

/// These have other clocks, several sections, frames without a time, or no interfaces.
#[test]
#[ignore = "needs the corpus and tshark"]
fn times_and_interfaces_in_each_kind_of_file() {
    let args = arguments(
        "-T fields -e frame.time_relative -e frame.time_delta -e frame.time_delta_displayed
         -e _ws.col.Time -e frame.interface_id -e frame.interface_name",
    );
    for name in [
        "mpls-traceroute.pcap",
        "nanosecs_big_endian.pcap",
        "VPLS-FullCapture.pcapng",
        "test008-be.pcapng",
        "test004-le.pcapng",
        "test010-le.pcapng",
    ] {
        assert!(assert_same(&corpus("captures").join(name), &args) > 0, "{name}");
    }
}
