//! What `dump -V` shows of IS-IS and OSPF, on packets written from the RFCs' figures.

use crate::synth::Capture;
use crate::synth::igp::{Advert, narrow, wide};
use crate::synth::topology::{Igp, LastHop, Link, Medium, Node, Topology};
use crate::tools::{Scratch, mnascope, tshark};

/// The lines of the protocol tree, without their indentation.
fn shown(frames: impl IntoIterator<Item = Vec<u8>>) -> Vec<String> {
    let scratch = Scratch::new();
    let file = scratch.file("igp.pcap", Capture::of(frames).pcap());
    mnascope(["dump", "-V", &file]).expect(0).lines().map(|line| line.trim().to_owned()).collect()
}

/// Asserts that these are all the lines that start with `start`.
#[track_caller]
fn assert_shows(frame: Vec<u8>, start: &str, expected: &[&str]) {
    let lines = shown([frame]);
    let found: Vec<_> = lines.iter().filter(|line| line.starts_with(start)).collect();
    assert_eq!(found, expected, "{lines:#?}");
}

/// R1 has a link to R2 and is the designated router of a LAN.
fn triangle(igp: Igp) -> Topology {
    let mut nodes = [1, 2, 3].map(|number| Node::roomy([10, 0, 0, number].into()));
    nodes[0].is_overloaded = true;
    nodes[0].last_hop = LastHop::ExplicitNull;
    nodes[0].has_adjacency_set = true;
    let lan = Link { medium: Medium::Lan, ends: vec![(0, 30), (1, 40), (2, 50)] };
    Topology { igp, nodes: nodes.into(), links: vec![Link::between(0, 1, 20), lan] }
}

#[test]
fn each_igp_shows_its_topology() {
    let cases = [
        (Igp::Isis, "0000.0000.0002", "0000.0000.0001.02", "10.0.0.1/32", 4),
        (Igp::Ospf2, "10.0.0.2", "10.128.1.1", "10.0.0.1/32", 15),
        (Igp::Ospf3, "10.0.0.2", "10.0.0.1 interface 2", "2001:db8::a00:1/128", 10),
    ];
    for (igp, r2, lan, loopback, records) in cases {
        let lines = shown(triangle(igp).flooding());
        let expected = [
            format!("Hello from {r2}"),
            format!("Link to {r2}, metric 20"),
            format!("Link to the LAN {lan}, metric 30"),
            format!("Link to {r2}, metric 0"),
            format!("Adjacency SID to {r2}, label 15001"),
            "Adjacency SID, label 15900, one of a set".to_owned(),
            format!("Prefix {loopback}, metric 0"),
            format!("Prefix SID of {loopback}, index 1, explicit null"),
        ];
        for line in expected {
            assert!(lines.contains(&line), "{line} in {lines:#?}");
        }
        let count = |part: &str| lines.iter().filter(|line| line.contains(part)).count();
        assert_eq!(count(&format!(", for the LAN {lan},")), 1, "{igp:?}");
        assert_eq!(count("No transit traffic"), 1, "{igp:?}");
        assert_eq!(count("Lists "), records, "{igp:?}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_simulated_flooding_sound() {
    let scratch = Scratch::new();
    let frames =
        [Igp::Isis, Igp::Ospf2, Igp::Ospf3].into_iter().flat_map(|igp| triangle(igp).flooding());
    let file = scratch.file("flooding.pcap", Capture::of(frames).pcap());
    let filter = "_ws.malformed || isis.lsp.checksum.status == 0 || !(isis || ospf)";
    assert_eq!(tshark(file.as_ref(), ["-Y", filter]), "");
}

fn lsp(tlvs: &[Vec<u8>]) -> Vec<u8> {
    Advert::new(2).lsp(&tlvs.concat())
}

fn lsa(version: u8, kind: u16, id: u32, body: &[&[u8]]) -> Vec<u8> {
    let advert = Advert::new(2);
    advert.update(version, &[advert.lsa(kind, id, body)])
}

#[test]
fn narrow_metrics_are_read() {
    let links = narrow(2, &[&[0], &[10, 0x80, 0x80, 0x80, 0, 0, 0, 0, 0, 3, 0]]);
    assert_shows(lsp(&[links]), "Link to", &["Link to 0000.0000.0003, metric 10"]);
    let prefix = |control| [control, 0x80, 0x80, 0x80, 10, 1, 0, 0, 255, 255, 0, 0];
    let own_and_leaked = narrow(128, &[&prefix(5), &prefix(0x86)]);
    assert_shows(lsp(&[own_and_leaked]), "Prefix", &["Prefix 10.1.0.0/16, metric 5"]);
}

#[test]
fn a_link_names_its_topology() {
    let links = narrow(222, &[&[0, 2], &[0, 0, 0, 0, 0, 3, 0, 1, 0, 0, 0]]);
    assert_shows(lsp(&[links]), "Link to", &["Link to 0000.0000.0003, metric 65536, topology 2"]);
}

#[test]
fn the_flags_of_an_isis_prefix_sid_decide_what_it_means() {
    let check = |flags: u8, attributes: &[u8], expected: &[&str]| {
        let sub_tlvs = [&narrow(3, &[&[flags, 128, 0, 0, 0, 7]])[..], attributes].concat();
        let fixed = [0, 0, 0, 1, 0x40 | 8, 10, sub_tlvs.len() as u8];
        assert_shows(lsp(&[narrow(135, &[&fixed, &sub_tlvs])]), "Prefix", expected);
    };
    let prefix = "Prefix 10.0.0.0/8, metric 1";
    let own = "Prefix SID of 10.0.0.0/8, index 7, algorithm 128";
    let passed_on = &format!("{own}, for another router");
    // E counts only with P, and V and L must agree with each other and the length.
    check(0x10, &[], &[prefix, own]);
    [0x04, 0x08, 0x0c].into_iter().for_each(|flags| check(flags, &[], &[prefix]));
    // The attribute flags X and R overrule the SID's R flag.
    check(0x80, &[], &[passed_on]);
    check(0x80, &[4, 1, 0x20], &[prefix, own]);
    check(0, &[4, 1, 0x80], &[passed_on]);
    check(0, &[4, 1, 0x40], &[passed_on]);
}

#[test]
fn the_first_of_duplicates_counts() {
    let srgb = |first: u8| narrow(2, &[&[0x80, 0, 0, 100, 1, 3, 0, 0, first]]);
    let sub_tlvs = [srgb(16), srgb(200), narrow(23, &[&[3, 8]]), narrow(23, &[&[3, 9, 2, 7]])];
    let frame = lsp(&[narrow(242, &[&[192, 0, 2, 2, 0], &sub_tlvs.concat()])]);
    assert_shows(frame.clone(), "SRGB", &["SRGB, 100 labels from 16"]);
    assert_shows(frame, "Node MSD", &["Node MSD, RLD = 8", "Node MSD, ERLD = 7"]);

    let information = lsa(2, 10, 4 << 24, &[&wide(12, &[&[3, 8]]), &wide(12, &[&[3, 9, 2, 7]])]);
    assert_shows(information, "Node MSD", &["Node MSD, RLD = 8"]);
    let fixed = [1, 0, 0, 0, 192, 0, 2, 3, 0, 0, 0, 7];
    let link = wide(1, &[&fixed, &wide(6, &[&[3, 8]]), &wide(6, &[&[6, 9]])]);
    let frame = lsa(2, 10, 8 << 24, &[&link, &link]);
    assert_shows(frame.clone(), "Link ", &["Link to 192.0.2.3", "Link MSD, RLD = 8"]);
    // The Link Data of an unnumbered link is no address.
    assert_shows(frame, "Address of", &[]);
}

#[test]
fn ospf_prefix_sids_that_conflict_cancel_each_other() {
    let sid = |algorithm, index| wide(2, &[&[0, 0, 0, algorithm, 0, 0, 0, index]]);
    let prefix = wide(1, &[&[1, 32, 0, 0, 10, 0, 0, 1], &sid(0, 1), &sid(0, 2), &sid(1, 3)]);
    let expected = ["Prefix SID of 10.0.0.1/32, index 3, algorithm 1"];
    assert_shows(lsa(2, 10, 7 << 24, &[&prefix]), "Prefix", &expected);
}

#[test]
fn frrs_msd_is_not_the_wide_form() {
    let frame = |value: &[u8]| lsa(2, 10, 4 << 24, &[&wide(12, &[value])]);
    assert_shows(frame(&[0, 6, 0, 0]), "Node MSD", &["Node MSD, MSD = 6"]);
    assert_shows(frame(&[0, 6, 0, 3]), "Node MSD", &["Node MSD, MLD_NAS_HBH = 3"]);
}

#[test]
fn ospfv3s_first_lsas_are_read() {
    let link = [2, 0, 0, 9, 0, 0, 0, 1, 0, 0, 0, 5, 192, 0, 2, 3];
    let expected = ["Link to the LAN 192.0.2.3 interface 5, metric 9"];
    assert_shows(lsa(3, 0x2001, 0, &[&[0, 0, 0, 0x13], &link]), "Link to", &expected);
    let network = lsa(3, 0x2002, 5, &[&[0, 0, 0, 0x13], &[192, 0, 2, 3]]);
    assert_shows(network, "Link to", &["Link to 192.0.2.3, metric 0"]);
    let prefixes = |kind: u8| {
        let reference = [0, 1, 0x20, kind, 0, 0, 0, 0, 192, 0, 2, 2];
        lsa(3, 0x2009, 0, &[&reference, &[32, 0, 0, 4, 0x20, 0x01, 0x0d, 0xb8]])
    };
    assert_shows(prefixes(1), "Prefix", &["Prefix 2001:db8::/32, metric 4"]);
    // A LAN's prefix is not its designated router's own.
    assert_shows(prefixes(2), "Prefix", &[]);
}

#[test]
fn a_broken_hello_or_list_is_no_finding() {
    for igp in [Igp::Isis, Igp::Ospf2, Igp::Ospf3] {
        let topology = triangle(igp);
        let frames = [topology.hellos(), topology.listing(&topology.records())].concat();
        // Each octet after the packet type is overwritten in turn.
        let start = [23, 36, 56][igp as usize];
        let broken = frames.iter().flat_map(|frame| {
            (start..frame.len()).map(|at| [&frame[..at], &[0xff], &frame[at + 1..]].concat())
        });
        let scratch = Scratch::new();
        let file = scratch.file("broken.pcap", Capture::of(broken).pcap());
        let found = mnascope(["dump", "-Y", "mna.finding || mnascope.stop", &file]).expect(0);
        assert_eq!(found, "", "{igp:?}");
    }
}
