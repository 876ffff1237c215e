//! The limits on the graph and the walk (docs/limits.md).

use mnascope::wire::mpls::Scope;

use crate::forwarding::{Item, Nas};
use crate::scenario::Packet;
use crate::synth::topology::{Igp, Link, Medium, Node, Topology};
use crate::synth::{labelled, sized, stack};
use crate::verdicts::Run;

/// Whether a packet from the second router to the third is checked, if `lans` join the routers from
/// the second on.
fn is_checked_over(lans: usize, on_each: usize, more_links: usize) -> bool {
    let node = |at: u32| Node::roomy((0x0a00_0001 + at).into());
    let lan = Link { medium: Medium::Lan, ends: (1..=on_each).map(|at| (at, 10)).collect() };
    let mut links = vec![Link::between(0, 1, 10)];
    links.extend(vec![lan; lans]);
    links.extend((0..more_links).map(|at| Link::between(3 + at % 100, 103 + at / 100, 50)));
    let nodes = (0..=on_each as u32).map(node).collect();
    let topology = Topology { igp: Igp::Ospf2, nodes, links };
    let hbh = Item::Nas(Nas { scope: Scope::Hbh, entries: 2, opcode: 115 });
    let packet = Packet { receiver: 1, stack: vec![Item::Label(16_003), hbh], ways: Vec::new() };
    Run::new(&topology.opcodes_toml(), topology.flooding(), &[packet.frame()]).verdicts[0]
        .is_checked
}

#[test]
#[ignore = "takes a while"]
fn routers_on_a_lan() {
    assert!(is_checked_over(1, 256, 0));
    assert!(!is_checked_over(1, 257, 0));
}

#[test]
#[ignore = "takes a while"]
fn links() {
    // Sixteen LANs make 1,044,480 links, and each other link counts twice.
    assert!(is_checked_over(16, 256, 2047));
    assert!(!is_checked_over(16, 256, 2048));
}

#[test]
#[ignore = "takes a while"]
fn steps_of_a_walk() {
    // One step leads to each first router, from each of those to each egress, and out of each egress.
    let is_checked = |firsts: usize, egresses: usize| {
        let hop = |net: u8, width: usize| -> Vec<_> {
            (0..width).map(|host| format!("10.{net}.{}.{}", host / 256, host % 256)).collect()
        };
        let toml = format!(
            "default = {{ rld = 9, mld_nas.hbh = 9, opcodes = [115] }}
            paths = [{{ labels = [100], hops = {:?}, pops = [0, 1] }}]",
            [hop(1, firsts), hop(2, egresses)]
        );
        let packet = labelled(stack().label(100).nas(&sized(Scope::Hbh, 2)));
        Run::new(&toml, Vec::new(), &[packet]).verdicts[0].is_checked
    };
    assert_eq!(2 + 2 * 43_690 + 43_690, 131_072);
    assert!(is_checked(2, 43_690));
    assert!(!is_checked(2, 43_691));
}
