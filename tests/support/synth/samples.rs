//! The files in `captures/`, which captures/README.md describes.

use mnascope::wire::echo::Numbering;
use mnascope::wire::mpls::Scope::{Hbh, I2e, Select};
use mnascope::wire::mpls::{Encoding, NasSpec, PsmhSpec, StackBuilder};

use super::topology::{CAPTURED, Igp, Link, Node, Topology, mac};
use super::{
    Capture, Exchange, Router, action, labelled, labelled_with, mapped_trace, psmh, sized, stack,
};

pub const LABELS: [u32; 3] = [16001, 16002, 16003];

/// The routers of captures/lab.toml. The one in the middle is an older model.
pub fn routers() -> [Router; 3] {
    [
        Router { rld: 12, sizes: [8, 8, 0], post_stack: Some((16, 32)), ..Router::roomy(1) },
        Router {
            rld: 16,
            sizes: [6, 3, 0],
            opcodes: vec![1, 2, 3, 6, 7, 115],
            post_stack: Some((6, 24)),
            ps_opcodes: vec![115],
            ..Router::roomy(2)
        },
        Router { rld: 32, sizes: [10, 10, 10], post_stack: Some((32, 64)), ..Router::roomy(3) },
    ]
}

/// A slice selector, and a timestamp in a private action.
fn slice_and_time(time: u32) -> NasSpec {
    NasSpec::new(Hbh, [action(3).data(42), action(115).data(time)])
}

/// The same with one more word, for which the weaker routers have no room.
fn too_large(time: u32) -> NasSpec {
    NasSpec::new(Hbh, [action(3).data(42), action(115).data(time).ancillary([time * 7])])
}

fn conforming(stack: impl Fn() -> StackBuilder) -> Vec<Vec<u8>> {
    let path = || stack().labels(LABELS);
    let receipt =
        NasSpec::new(I2e, [action(2), action(116).data(7).ancillary([0x1234_5678 >> 2, 99])]);
    let flags = NasSpec::new(Select, [action(2), action(1).data(0b101)]);
    vec![
        labelled(path()),
        labelled(path().nas(&slice_and_time(1000))),
        labelled(
            stack().labels([16001, 16002]).nas(&flags).label(16003).nas(&slice_and_time(2000)),
        ),
        labelled(path().nas(&slice_and_time(3000)).nas(&receipt)),
        labelled(
            stack()
                .label(16001)
                .entropy(0x5_a5a5)
                .labels([16002, 16003])
                .nas(&slice_and_time(4000))
                .label(900_001),
        ),
    ]
}

fn discovered(packets: impl IntoIterator<Item = Vec<u8>>) -> Capture {
    Capture::of(mapped_trace(&LABELS, &routers())).and(packets)
}

pub fn healthy() -> Capture {
    discovered(conforming(stack))
}

/// Conforming packets, and three mistakes that an ingress keeps making.
pub fn traffic() -> Capture {
    let wide_selector = NasSpec::new(Hbh, [action(2), action(4).data(70_000).drop_if_unknown()]);
    let too_deep = stack()
        .label(16001)
        .nas(&sized(Select, 7))
        .labels([16002, 16003])
        .nas(&slice_and_time(5000));
    let oversized = |time| labelled(stack().labels(LABELS).nas(&too_large(time)));
    Capture::of([oversized(100)]).and(conforming(stack)).and([
        oversized(200),
        labelled(stack().labels(LABELS).nas(&wide_selector)),
        oversized(300),
        labelled(too_deep),
        oversized(400),
    ])
}

pub fn faults() -> Capture {
    discovered(traffic().packets)
}

pub fn post_stack() -> Capture {
    let path = || stack().labels(LABELS);
    let announcing = |scope| NasSpec::new(scope, [action(2)]).with_psmh();
    let telemetry =
        PsmhSpec::new([action(115).data(1).ancillary([0x0001_e240, 0x0000_0457]), action(2)])
            .encode()
            .unwrap();
    let behind_control_word = NasSpec::new(I2e, [action(6).data(1), action(7).data(6)]).with_psmh();
    discovered([
        labelled_with(path().nas(&announcing(Hbh)), &telemetry),
        labelled_with(
            path().nas(&announcing(Hbh)).nas(&announcing(I2e)),
            &[psmh(115, 4), psmh(116, 12)].concat(),
        ),
        labelled_with(path().nas(&behind_control_word), &[&[0, 0, 0, 9], &telemetry[..]].concat()),
        labelled_with(path().nas(&announcing(Hbh)), &psmh(115, 7)),
    ])
}

pub fn draft_07() -> Capture {
    discovered(conforming(|| StackBuilder::new(Encoding::Draft07)))
}

/// IS-IS on the link from R1 to R2, whose two shortest ways to R5 cross R3 and the weaker R4.
pub fn equal_cost() -> Capture {
    let mut nodes = [1, 2, 3, 4, 5].map(|host| Node::roomy([192, 0, 2, host].into()));
    nodes[3].sizes[1] = 3;
    let links = [(0, 1), (1, 2), (1, 3), (2, 4), (3, 4)].map(|(a, b)| Link::between(a, b, 10));
    let topology = Topology { igp: Igp::Isis, nodes: nodes.into(), links: links.into() };
    let sent = |from: usize, to: usize, mut frame: Vec<u8>| {
        frame[..12].copy_from_slice(&[mac(CAPTURED, to), mac(CAPTURED, from)].concat());
        frame
    };
    // The IGP carries no opcodes, so each router is asked for them.
    let ping = |(node, number): (&Node, u32)| {
        let router = Router {
            address: node.id.into(),
            rld: node.rld,
            sizes: node.sizes,
            ..Router::roomy(0)
        };
        let exchange = Exchange::new(number, 1);
        let request = exchange.request(stack().ttl(255).label(16_000 + number), router.address);
        let reply = exchange.reply(router.address, 3, vec![router.response(Numbering::Draft02)]);
        [sent(0, 1, request), sent(1, 0, reply)]
    };
    let traffic = [
        stack().label(16005).nas(&slice_and_time(1000)),
        stack().label(16005).nas(&too_large(2000)),
        stack().labels([16003, 16005]).nas(&too_large(3000)),
    ];
    Capture::of(topology.flooding())
        .and(topology.nodes.iter().zip(1..).skip(1).flat_map(ping))
        .and(traffic.map(|stack| sent(0, 1, labelled(stack))))
}

/// Each file's name and bytes.
pub fn files() -> [(&'static str, Vec<u8>); 6] {
    [
        ("healthy.pcap", healthy().pcap()),
        ("faults.pcap", faults().pcap()),
        ("traffic.pcap", traffic().pcap()),
        ("post-stack.pcapng", post_stack().pcapng()),
        ("draft-07.pcap", draft_07().pcap()),
        ("equal-cost.pcap", equal_cost().pcap()),
    ]
}
