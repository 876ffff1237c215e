//! What `respond --next` sends on: RFC 9994, section 7, and the uniform model of TTLs.

use mnascope::wire::mpls::Scope::{Hbh, I2e, Select};
use mnascope::wire::mpls::StackBuilder;

use crate::peer::Peer;
use crate::site::Site;
use crate::synth::{payload, psmh, sized, stack};

fn packet(stack: StackBuilder) -> Vec<u8> {
    [stack.encode().unwrap(), payload()].concat()
}

/// A stack whose top label has this TTL. What follows has 64.
fn top(label: u32, ttl: u8) -> StackBuilder {
    stack().ttl(ttl).label(label).ttl(64)
}

/// Sends the packets to a router, and returns the first that it forwards.
fn through(site: &Site, router: usize, options: &str, packets: &[Vec<u8>]) -> Vec<u8> {
    let (_responder, next) =
        (site.transit(router, options), Peer::at(site.address(router + 1), 6635));
    packets.iter().for_each(|packet| next.send(site.endpoint(router), packet));
    next.receive().0
}

#[test]
fn pops_and_swaps_carry_the_ttl_on() {
    let site = Site::new();
    let sent = [1, 0, 9].map(|ttl| packet(top(16001, ttl).labels([16002, 16003])));
    for (options, expected) in [
        ("", top(16002, 8).label(16003)),
        ("--pop 2", top(16003, 8)),
        ("--pop 3", top(0, 8)),
        ("--pop 0", top(16001, 8).labels([16002, 16003])),
        ("--swap 99", top(99, 8).labels([16002, 16003])),
    ] {
        assert_eq!(through(&site, 1, options, &sent), packet(expected), "{options}");
    }
}

#[test]
fn a_pop_removes_what_it_exposes() {
    let (select, hbh) = (sized(Select, 3), sized(Hbh, 2));
    let sent = top(16001, 9).nas(&select).entropy(77).nas(&hbh).labels([16002, 16003]).nas(&hbh);
    let expected = top(16002, 8).label(16003).nas(&hbh);
    assert_eq!(through(&Site::new(), 1, "", &[packet(sent)]), packet(expected));
}

#[test]
fn a_removed_sub_stack_takes_its_post_stack_header_along() {
    let (select, hbh) = (sized(Select, 2).with_psmh(), sized(Hbh, 2).with_psmh());
    let sent = top(16001, 9).nas(&select).label(16002).nas(&hbh).encode().unwrap();
    let sent = [sent, psmh(115, 3), psmh(116, 2), payload()].concat();
    let expected = [top(16002, 8).nas(&hbh).encode().unwrap(), psmh(116, 2), payload()].concat();
    assert_eq!(through(&Site::new(), 1, "", &[sent]), expected);
}

#[test]
fn the_hop_before_the_egress_keeps_its_sub_stacks() {
    let (site, hbh, i2e) = (Site::new(), sized(Hbh, 2), sized(I2e, 3));
    let last_label = top(16001, 9).nas(&sized(Select, 2)).nas(&sized(Hbh, 4)).nas(&hbh).nas(&i2e);
    let expected = stack().ttl(8).nas(&hbh).ttl(64).nas(&i2e);
    assert_eq!(through(&site, 1, "", &[packet(last_label)]), packet(expected));
    // The configured path says that R2 is that hop, though a label remains.
    let expected = stack().ttl(8).nas(&hbh).label(16003);
    let sent = packet(top(16002, 9).nas(&hbh).label(16003));
    assert_eq!(through(&site, 2, "", &[sent]), packet(expected));
}

#[test]
fn a_node_without_mna_drops_a_sub_stack_on_top_and_removes_none() {
    let (site, select) = (Site::changed(1, "mna = false"), sized(Select, 2));
    let sent = [stack().nas(&select).labels([16001, 17]), top(16001, 9).nas(&select).label(16002)];
    let expected = stack().ttl(8).nas(&select).label(16002);
    assert_eq!(through(&site, 1, "", &sent.map(packet)), packet(expected));
}
