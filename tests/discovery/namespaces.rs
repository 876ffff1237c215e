//! What needs interfaces, fixed addresses or addresses beyond loopback.

use std::net::IpAddr;
use std::path::Path;

use crate::guards::counted;
use crate::netns::Namespace;
use crate::peer::{Peer, codes, full_request, labelled, stack};
use crate::site::{Site, assert_table_3, respond, run};
use crate::tools::{Scratch, corpus, tshark};

/// Runs `test` in a namespace with no link but loopback, which also has these addresses.
fn isolated(name: &str, addresses: &[&str], test: impl FnOnce() + Send) {
    let namespace = Namespace::new(name);
    namespace.ip("link set lo up");
    addresses.iter().for_each(|it| _ = namespace.ip(&format!("address add {it} dev lo")));
    namespace.enter(test);
}

/// The probe must name every FEC, since tshark skips four octets after a Nil FEC.
#[track_caller]
fn assert_tshark_reads(saved: &str, is_ipv6: bool) {
    let replies = ["-Y", "mpls_echo.msg_type == 2", "-Tfields", "-e", "mpls_echo.return_code"];
    assert_eq!(tshark(Path::new(saved), replies), "8\n8\n3\n");
    let requests = tshark(Path::new(saved), ["-Y", "mpls && mpls_echo.msg_type == 1"]);
    assert_eq!(requests.lines().count(), 3);
    let checks = ["-oip.check_checksum:TRUE", "-oudp.check_checksum:TRUE"];
    let faults = ["-Y", "_ws.malformed || _ws.expert.severity >= warning", "-Tfields"];
    let messages = ["-e", "_ws.expert.message"];
    let found = tshark(Path::new(saved), checks.iter().chain(&faults).chain(&messages));
    // tshark knows TLV 7 only for IPv4, and a mapping only for numbered links. RFC 8029 has more.
    let is_excused = |line: &str| {
        let mut messages = line.split(',').filter(|message| !message.contains("Time To Live"));
        messages.all(|message| {
            message.starts_with("Unknown Address Type")
                || is_ipv6 && message == "Incorrect address type for TLV?"
        })
    };
    assert!(found.lines().all(is_excused), "{found}");
}

#[test]
#[ignore = "needs root, tshark and the corpus"]
fn corpus_table_3_is_discovered_and_lints_as_its_configuration() {
    isolated("table3", &[], || {
        let (scratch, original) = (Scratch::new(), corpus("cases/table3.toml"));
        let moved = std::fs::read_to_string(original).unwrap().replace("192.0.2.", "127.0.1.");
        let (config, saved) = (scratch.file("lab.toml", moved), scratch.path("probe.pcapng"));
        let _routers = [
            "--node R1 --listen 127.0.1.1:6635 --next 127.0.1.2:6635",
            "--node R2 --listen 127.0.1.2:6635 --next 127.0.1.3:6635",
            "--node R3 --listen 127.0.1.3:6635",
        ]
        .map(|options| respond(&format!("--config {config} {options}")));
        let target = "--via 127.0.1.1:6635 --labels 16001,16002,16003 --fec 127.0.1.1,127.0.1.2,127.0.1.3/32";
        run(&format!("probe {target} --trace -w {saved}")).expect(0);
        assert_table_3(&run(&format!("caps --format json {saved}")).json());
        assert_tshark_reads(&saved, false);

        let learned = run(&format!("caps --format toml {saved}")).expect(0);
        let traffic = corpus("cases/violations-no-discovery.pcap");
        let lint = |config: &str| {
            let report =
                run(&format!("lint --format json --config {config} {}", traffic.display()));
            // A capture knows the routers only by their addresses, and the path by its labels.
            let name = |text: String, n| text.replace(&format!("R{n}"), &format!("127.0.1.{n}"));
            (1..=3).fold(report.expect(1), name).replace("\"path-1\"", "null")
        };
        assert_eq!(lint(&scratch.file("learned.toml", learned)), lint(&config));
    });
}

/// An ingress and three routers in a row. Link N is 10.0.N.0/24, from `east` to `west`.
fn row() -> [Namespace; 4] {
    let row = [0, 1, 2, 3].map(|at| Namespace::new(&format!("row{at}")));
    for (link, [near, far]) in (1..).zip(row.array_windows()) {
        near.join("east", far, "west");
        near.ip(&format!("address add 10.0.{link}.1/24 dev east"));
        near.ip(&format!("route add 192.0.2.0/24 via 10.0.{link}.2"));
        far.ip(&format!("link set west address 02:00:00:00:00:0{link}"));
        far.ip(&format!("address add 10.0.{link}.2/24 dev west"));
        far.ip(&format!("route add default via 10.0.{link}.1"));
        far.ip("link set lo up");
        far.ip(&format!("address add 192.0.2.{link} dev lo"));
        far.enter(|| std::fs::write("/proc/sys/net/ipv4/ip_forward", "1")).unwrap();
    }
    row
}

#[test]
#[ignore = "needs root, libpcap and tshark"]
fn a_trace_over_veth_pairs_gives_table_3() {
    // R1 has its limits of Table 3 only on the receiving interface.
    let keys = "rld = 99\nmld_nas = { select = 9, hbh = 9, i2e = 0 }\nmld_psmh = 16\n\
                rld_psmh = 36\n[nodes.R1.interfaces.west]\nrld = 20";
    let (site, row) = (Site::on("192.0.2", 1, keys), row());
    let _routers = [1, 2, 3].map(|at| {
        let next = format!("--next 02:00:00:00:00:0{} --next-interface east", at + 1);
        let node = format!("--config {} --node R{at} -i west --allow 10.0.1.0/24", site.config);
        row[at].enter(|| respond(&format!("{node} {}", if at < 3 { &next } else { "" })))
    });
    let saved = site.scratch.path("probe.pcapng");
    let probe = |options: &str| {
        let target =
            "-i east --labels 16001,16002,16003 --fec 192.0.2.1,192.0.2.2,192.0.2.3 --format json";
        row[0].enter(|| run(&format!("probe {target} {options}")))
    };
    let ran = probe(&format!("--via 02:00:00:00:00:01 --trace --timeout 60 -w {saved}"));
    assert_table_3(&ran.json());
    ran.expect(0);
    assert_tshark_reads(&saved, false);
    probe("--via 02:00:00:00:00:01 --timeout 60").expect(0);
    let another_station = probe("--via 02:00:00:00:00:99 --timeout 0.3 --retries 0");
    assert!(another_station.stderr.contains("no reply"), "{another_station:?}");
}

#[test]
#[ignore = "needs root and tshark"]
fn a_trace_works_over_ipv6() {
    isolated("ipv6", &["2001:db8::1 nodad", "2001:db8::2 nodad", "2001:db8::3 nodad"], || {
        let site = Site::on("192.0.2", 0, "");
        let moved =
            std::fs::read_to_string(&site.config).unwrap().replace("192.0.2.", "2001:db8::");
        let (config, saved) = (site.scratch.file("6.toml", moved), site.scratch.path("6.pcapng"));
        let _routers = [(1, "--next 2001:db8::2"), (2, "--next [2001:db8::3]:6635"), (3, "")].map(
            |(at, next)| {
                let node = format!("--node R{at} --listen 2001:db8::{at} --allow 2001:db8::/64");
                respond(&format!("--config {config} {node} {next}"))
            },
        );
        let target = "--via 2001:db8::1 --labels 16001,16002,16003 --fec 2001:db8::1,2001:db8::2,2001:db8::3";
        let ran = run(&format!("probe {target} --trace --timeout 60 --format json -w {saved}"));
        assert_table_3(&ran.json());
        assert_tshark_reads(&saved, true);
    });
}

/// Whether R1, started with `options`, serves a request from `sender` with a reply to `querier`.
/// It must answer and forward alike.
fn serves(options: &str, sender: &str, querier: &str) -> bool {
    let site = Site::new();
    let peer = |address: &str| Peer::at(address.parse::<IpAddr>().unwrap(), 0);
    let (sender, querier, local) = (peer(sender), peer(querier), peer("127.0.0.1"));
    let (responder, next) = (site.transit(1, options), Peer::at(site.address(2), 6635));
    for ttl in [1, 9] {
        let request = labelled(&stack(&[16001, 16002], ttl), querier.address(), &full_request(1));
        sender.send(site.endpoint(1), &request);
    }
    // Once this is answered, those two have been dealt with.
    assert_eq!(codes(&local.ask(site.endpoint(1), &full_request(2))), [8, 2]);
    let stderr = responder.interrupt().stderr;
    match (querier.drain(), next.drain(), counted(&stderr, "refused")) {
        (1, 1, 0) => true,
        (0, 0, 2) if stderr.matches("see --allow").count() == 1 => false,
        other => panic!("{other:?}: {stderr}"),
    }
}

#[test]
#[ignore = "needs root"]
fn a_source_is_refused_unless_allowed() {
    isolated("source", &["192.0.2.1", "198.51.100.1"], || {
        assert!(!serves("", "192.0.2.1", "127.0.0.1"));
        assert!(!serves("--allow 198.51.100.0/24", "192.0.2.1", "198.51.100.1"));
        assert!(serves("--allow 198.51.100.0/24,192.0.2.1", "192.0.2.1", "198.51.100.1"));
    });
}

#[test]
#[ignore = "needs root"]
fn a_reply_address_is_refused_unless_allowed() {
    isolated("reflector", &["192.0.2.1", "198.51.100.1"], || {
        assert!(!serves("", "127.0.0.1", "198.51.100.1"));
        assert!(!serves("--allow 192.0.2.0/24", "192.0.2.1", "198.51.100.1"));
        assert!(!serves("--allow 192.0.2.0/24", "192.0.2.1", "127.0.0.1"));
        assert!(serves("--allow 198.51.100.0/24", "127.0.0.1", "198.51.100.1"));
    });
}

#[test]
#[ignore = "needs root"]
fn an_address_or_port_that_is_not_free_is_reported() {
    isolated("lacking", &[], || {
        let site = Site::new();
        let _squatter = Peer::at(site.address(2), 3503);
        let responder =
            respond(&format!("--config captures/lab.toml --node R2 --listen {}", site.address(2)));
        let peer = Peer::at(site.address(100), 0);
        peer.tell(site.endpoint(2), &full_request(1));
        let (from, ran) = (peer.receive().1, responder.interrupt());
        assert!(ran.stderr.contains("this host lacks 192.0.2.2"), "{ran:?}");
        assert!(
            ran.stderr.contains(&format!("3503 is taken, so R2 replies from {from}")),
            "{ran:?}"
        );
        assert_eq!(ran.expect(0), "");

        let ran = run(&site.probe("--source 192.0.2.77"));
        assert!(ran.status == 2 && ran.stderr.contains("192.0.2.77"), "{ran:?}");
    });
}
