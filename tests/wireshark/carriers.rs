//! What carries a stack with MNA, and what such a stack carries.

use etherparse::{IpNumber, PacketBuilder};
use mnascope::capture::LinkType;
use mnascope::wire::mpls::Scope::{Hbh, I2e};
use mnascope::wire::mpls::{NasSpec, StackBuilder};

use crate::fields::compare;
use crate::synth::igp::Advert;
use crate::synth::samples::{self, LABELS};
use crate::synth::{
    Capture, action, ethernet, is_is_carriers, labelled, payload, psmh, sized, stack, udp,
};
use crate::user::User;

/// A stack that is too large for the second router of the samples.
fn oversized() -> StackBuilder {
    stack().labels(LABELS).nas(&sized(Hbh, 4))
}

fn packet() -> Vec<u8> {
    [oversized().encode().unwrap(), payload()].concat()
}

fn in_ip(protocol: IpNumber, inner: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    PacketBuilder::ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64)
        .write(&mut bytes, protocol, inner)
        .unwrap();
    bytes
}

fn to_port(port: u16, inner: &[u8]) -> Vec<u8> {
    ethernet(0x0800, &udp("10.0.0.1:49999", &format!("10.0.0.2:{port}"), inner))
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn mna_is_found_wherever_mpls_is() {
    let after = |header: &[u8]| [header, &packet()].concat();
    let gre = in_ip(IpNumber::GRE, &after(&[0, 0, 0x88, 0x47]));
    let cooked = [&[0, 0, 0, 1, 0, 6][..], &[2; 8], &[0x88, 0x47]].concat();
    let cases = [
        (LinkType::ETHERNET, ethernet(0x8847, &packet()), "eth:ethertype"),
        (LinkType::ETHERNET, ethernet(0x8848, &packet()), "eth:ethertype"),
        (LinkType::ETHERNET, ethernet(0x8100, &after(&[0, 7, 0x88, 0x47])), "vlan:ethertype"),
        (LinkType::ETHERNET, ethernet(0x0800, &gre), "ip:gre"),
        (LinkType::ETHERNET, to_port(6635, &packet()), "ip:udp"),
        (LinkType::RAW, in_ip(IpNumber(137), &packet()), "raw:ip"),
        (LinkType::PPP, after(&[0xff, 3, 2, 0x81]), "ppp"),
        (LinkType::CISCO_HDLC, after(&[0x0f, 0, 0x88, 0x47]), "chdlc"),
        (LinkType::LINUX_SLL, after(&cooked), "sll:ethertype"),
    ];
    let user = User::with_plugin();
    let configuration = user.copy("captures/lab.toml");
    for (link, bytes, carrier) in cases {
        let file = user.file("carried.pcap", Capture { link, ..Capture::of([bytes]) }.pcap());
        let fields = ["frame.protocols", "mpls.label", "mna.finding"];
        let found = user.fields(&file, &[&format!("-omna.config:{configuration}")], &fields);
        let expected =
            format!("{carrier}:mpls:mna:ip:udp:data\t16001,16002,16003,4\tnas-too-large");
        assert!(found[0].ends_with(&expected), "{found:?} should end with {expected:?}");
        assert_eq!(compare(&user, &file, &[("config", &configuration)]), 1);
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn discovery_is_learned_in_an_encapsulation_that_only_wireshark_knows() {
    const NETANALYZER: LinkType = LinkType(240);
    let user = User::with_plugin();
    let wrapped = samples::faults()
        .packets
        .into_iter()
        .map(|frame| [&[0, 4, 0, 0], &frame[..], &[0; 4]].concat());
    let foreign = Capture { link: NETANALYZER, ..Capture::of(wrapped) };
    let fields = ["mna.cap.rld", "mna.opcode", "mna.finding", "mna.lint.advertised_in"];
    let [found, expected] = [foreign, samples::faults()]
        .map(|capture| user.fields(&user.file("faults.pcap", capture.pcap()), &["-2"], &fields));
    assert_eq!(found[6], "\t3,115\tnas-too-large\t4");
    assert_eq!(found, expected);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn is_is_is_learned_under_every_link_type() {
    // Each section has a router of its own, which takes an HBH sub-stack of three entries.
    let section = |at: usize| {
        let router = 10 + at as u8;
        let advert = Advert::new(router).with_msd(6, 3).isis();
        let traffic = labelled(stack().label(16_000 + u32::from(router)).nas(&sized(Hbh, 4)));
        let (_, carried) = is_is_carriers(&advert).into_iter().nth(at)?;
        Some([carried.pcapng(), Capture::of([traffic]).pcapng()].concat())
    };
    let (user, sections) = (User::with_plugin(), (0..).map_while(section).collect::<Vec<_>>());
    let found =
        user.fields(&user.file("is-is.pcapng", sections.concat()), &["-Ymna"], &["mna.finding"]);
    let is_learned: Vec<_> = found.iter().map(|rules| rules.contains("nas-too-large")).collect();
    assert_eq!(is_learned, vec![true; sections.len()]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn payloads_go_on_to_wireshark() {
    let announcing =
        |actions: Vec<_>| stack().label(16001).nas(&NasSpec::new(I2e, actions).with_psmh());
    let (direct, offset) = (announcing(vec![action(2)]), announcing(vec![action(6).data(1)]));
    let (header, customer) = (psmh(115, 3), ethernet(0x0800, &payload()));
    let ipv6 = udp("[2001:db8::1]:50000", "[2001:db8::2]:50001", b"six");
    let bfd = [&[0x20, 0xc0, 3, 24][..], &[1; 20]].concat();
    let cases: [(StackBuilder, &[&[u8]], &str); 8] = [
        (direct.clone(), &[&header, &ipv6], "ipv6:udp:data"),
        (direct, &[&header, &customer], "eth:ethertype:ip:udp:data"),
        (offset.clone(), &[&[0; 4], &header, &customer], "eth:ethertype:ip:udp:data"),
        (offset, &[&[0x10, 0, 0, 0x21], &header, &payload()], "ip:udp:data"),
        (oversized(), &[&[0; 4], &customer], "eth:ethertype:ip:udp:data"),
        (oversized().label(13), &[&[0x10, 0, 0, 7], &bfd], "bfd"),
        (oversized(), &[&ethernet(0x8847, &packet())], "eth:ethertype:mpls:mna:ip:udp:data"),
        (oversized(), &[&[0xff; 40]], "data"),
    ];
    let frames = cases.iter().map(|(stack, parts, _)| {
        ethernet(0x8847, &[stack.clone().encode().unwrap(), parts.concat()].concat())
    });
    let user = User::with_plugin();
    let file = user.file("payloads.pcap", Capture::of(frames).pcap());
    let expected = cases.map(|(.., protocols)| format!("eth:ethertype:mpls:mna:{protocols}"));
    assert_eq!(user.fields(&file, &[], &["frame.protocols"]), expected);
    assert_eq!(compare(&user, &file, &[]), expected.len());
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn ethernet_padding_stays_padding() {
    let short =
        [stack().nas(&sized(Hbh, 2)).encode().unwrap(), udp("10.0.0.1:9", "10.0.0.2:9", &[])];
    let mut frame = ethernet(0x8847, &short.concat());
    frame.resize(60, 0);
    let user = User::with_plugin();
    let file = user.file("padded.pcap", Capture::of([frame]).pcap());
    assert_eq!(user.fields(&file, &[], &["eth.padding"]), ["00".repeat(10)]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn decode_as_works_above_and_below_the_stack() {
    let user = User::with_plugin();
    let file = user.file("port.pcap", Capture::of([to_port(7777, &packet())]).pcap());
    let bindings = ["-d", "udp.port==7777,mpls_mna", "-d", "mpls.label==16003,pwethnocw"];
    let found = user.fields(&file, &bindings, &["frame.protocols"]);
    assert!(found[0].starts_with("eth:ethertype:ip:udp:mpls:mna:pwethnocw:eth"), "{found:?}");
}
