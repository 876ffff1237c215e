//! Writes starting inputs for the fuzz targets into `fuzz/corpus/`.

#[path = "../tests/support/synth/mod.rs"]
mod synth;

use std::io::{self, Write};
use std::path::Path;

use mnascope::wire::echo::{
    DownstreamMapping, Interface, InterfaceId, Numbering, ReceivedStack, Tlv,
};
use mnascope::wire::mpls::{Entry, Label, Scope};
use synth::igp::{Advert, IGPS};
use synth::topology::{Igp, Link, Medium, Node, Topology};
use synth::*;

/// Frames as fuzz/src/lib.rs splits them.
fn framed(capture: &Capture) -> Vec<u8> {
    let each = capture.packets.iter().map(|data| {
        [&capture.link.0.to_be_bytes()[..], &[0], &(data.len() as u16).to_be_bytes(), data].concat()
    });
    each.flatten().collect()
}

fn one_by_one(capture: &Capture) -> Vec<Vec<u8>> {
    capture
        .packets
        .iter()
        .map(|packet| framed(&Capture { packets: vec![packet.clone()], ..*capture }))
        .collect()
}

/// Two linked routers, a newer version of one, and traffic. Checksums of 0 let mutations through.
fn igp_story(encode: fn(&Advert) -> Vec<u8>) -> Capture {
    let linked = |router, to| Advert {
        links: vec![(to, 24_000 + u32::from(to), vec![(6, 3)])],
        has_checksums: false,
        ..Advert::new(router)
    };
    let traffic = [[16_002, 24_003], [24_003, 16_002]]
        .map(|labels| labelled(stack().labels(labels).nas(&sized(Scope::Hbh, 4))));
    Capture::of(
        [linked(2, 3), linked(3, 2), Advert { sequence: 2, has_php: true, ..linked(2, 1) }]
            .iter()
            .map(encode),
    )
    .and(traffic)
}

/// Hellos, a list of records, and a network with a LAN and equal-cost ways, then traffic.
fn routed_story(igp: Igp) -> Capture {
    let nodes = [1, 2, 3, 4].map(|host| Node::roomy([192, 0, 2, host].into()));
    let lan = Link { medium: Medium::Lan, ends: vec![(1, 10), (2, 10), (0, 10)] };
    let links =
        vec![Link::between(1, 0, 10), lan, Link::between(1, 3, 10), Link::between(2, 3, 10)];
    let topology = Topology { igp, nodes: nodes.into(), links };
    Capture::of(topology.flooding())
        .and([labelled(stack().labels([16_004, 15_000]).nas(&sized(Scope::Hbh, 4)))])
}

/// A trace whose replies tell of their label stacks, and traffic.
fn detailed_trace() -> Capture {
    let hop = |ttl: u8| {
        let (router, exchange) = (Router::roomy(ttl), Exchange::new(1, ttl.into()));
        let (interface, entries) = (
            Interface { router: router.address, id: InterfaceId::Index(1) },
            vec![Entry::new(Label(200), 1)],
        );
        let mapping = Tlv::Downstream(DownstreamMapping::new(1500, interface, entries.clone()));
        let tlvs = vec![
            router.response(Numbering::Draft04),
            mapping,
            Tlv::Received(ReceivedStack { interface, entries }),
        ];
        [
            exchange.request(stack().ttl(ttl).labels([100, 200]), Router::roomy(3).address),
            exchange.reply(router.address, 8, tlvs),
        ]
    };
    Capture::of((1..=3).flat_map(hop))
        .and([labelled(stack().labels([100, 200]).nas(&sized(Scope::Hbh, 4)))])
}

fn main() -> io::Result<()> {
    let routed = [Igp::Isis, Igp::Ospf2, Igp::Ospf3].map(routed_story);
    let stories = [IGPS.map(igp_story), routed].concat();
    let traces = [samples::post_stack(), detailed_trace()];
    let carried = carriers(&Capture::of([0, 1, 8].map(|at| traces[0].packets[at].clone())));
    let frames = carried
        .iter()
        .map(|(_, capture)| capture)
        .chain(&stories)
        .chain(&traces)
        .flat_map(one_by_one);
    let stacks = samples::traffic()
        .and(samples::post_stack().packets)
        .packets
        .into_iter()
        .map(|frame| [&[1], &frame[14..]].concat());
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&traces[0].pcapng())?;
    let zstd = ruzstd::encoding::compress_to_vec(
        &traces[1].pcap()[..],
        ruzstd::encoding::CompressionLevel::Fastest,
    );
    let filters = [
        r#"!(mna.opcode in {1, 0x73..120}) or ip.src == 10.0.0.0/8 && mna.finding contains "n\x61s""#,
        "tcp.flags & 2 !== 0 xor eth.src eq eth.dst",
        r#"count(ip.src#[1-2,-1]) > len(frame[-4:,2:1]) or upper(mna.finding) ~ r"^n.s\b""#,
        r#"eth.dst[0] & 1 and frame.time_delta < -0.5 or frame.time > "Jun 14, 2004 10:13:29""#,
    ];
    let sampled = &traces[0].packets;
    let flows = [
        flow_sample(1, &sampled[1], 128),
        expanded_flow_sample(&sampled[6]),
        discarded_packet(&sampled[7]),
    ];
    let template = ipfix_template(256, &[(312, 2), (FRAME_SECTION, VARIABLE)]);
    let record = ipfix_set(256, &[&[0, 200], &variable_field(&sampled[6])]);
    let messages = Capture::of([template, record].map(|set| ipfix_message(1, &[set])));
    let dumps = [
        "10:15:02.1 MPLS (label 100)\n\t0x0000:  0006 4140 4500 0014  ..A@E...\n\t0x0008:  0000\n",
        "Frame (32 bytes):\n0000  02 00 00 00 00 01 02 00  00 00 00 02 88 47 00 06  |.G|\n*\n0020\n",
        "PE1#show\n4A2B1C00:      0200 00000001\n4A2B1C10: 884703E8\n\n0x02, 0x00, 020000000001",
    ];
    let seeds: [(&str, Vec<Vec<u8>>); 11] = [
        ("sflow", vec![[vec![0], sflow_datagram(&flows)].concat()]),
        ("ipfix", vec![framed(&messages)]),
        ("hex-dump", dumps.map(Vec::from).into()),
        ("frame", frames.collect()),
        ("stack", stacks.collect()),
        ("echo", traces.iter().map(framed).collect()),
        ("igp", stories.iter().map(framed).collect()),
        (
            "plugin",
            traces
                .iter()
                .chain(&stories)
                .chain(carried.iter().map(|(_, capture)| capture))
                .map(framed)
                .collect(),
        ),
        ("capture", vec![traces[1].pcap(), traces[1].pcapng(), gzip.finish()?, zstd]),
        ("filter", filters.map(Vec::from).into()),
        (
            "config",
            vec![
                include_bytes!("../captures/lab.toml").into(),
                include_bytes!("../tests/lint/version-1.toml").into(),
            ],
        ),
    ];
    for (target, inputs) in seeds {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/corpus").join(target);
        std::fs::create_dir_all(&folder)?;
        inputs.iter().enumerate().try_for_each(|(number, input)| {
            std::fs::write(folder.join(format!("seed-{number}")), input)
        })?;
    }
    Ok(())
}
