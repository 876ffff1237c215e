//! What `respond --next` sends on: RFC 9994, section 7, and the TTLs of RFC 3443.

use mnascope::wire::mpls::Scope::{Hbh, I2e, Select};
use mnascope::wire::mpls::{NasSpec, StackBuilder};

use crate::peer::Peer;
use crate::site::Site;
use crate::synth::{action, payload, psmh, sized, stack};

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
fn a_short_pipe_pop_leaves_the_ttl_below_and_heeds_each_label_that_it_reads() {
    let site = Site::new();
    let sent =
        [top(16001, 1).label(16002), top(16001, 9).ttl(1).label(16002), top(16001, 9).label(16002)]
            .map(|stack| packet(stack.ttl(30).label(16003)));
    for (options, expected) in [
        ("", top(16002, 1).ttl(30).label(16003)),
        ("--pop 2", top(16003, 30)),
        ("--swap 99", top(99, 8).ttl(1).label(16002).ttl(30).label(16003)),
    ] {
        let options = format!("--ttl-model short-pipe {options}");
        assert_eq!(through(&site, 1, &options, &sent), packet(expected), "{options}");
    }
}

#[test]
fn an_exposed_gal_or_explicit_null_goes_on() {
    let site = Site::new();
    let ach =
        |stack: StackBuilder| [stack.encode().unwrap(), vec![0x10, 0, 0, 7, 1, 2, 3, 4]].concat();
    let sent = ach(top(16001, 9).label(13));
    assert_eq!(through(&site, 1, "", &[sent]), ach(top(13, 8)));
    let sent = packet(top(16001, 9).label(2).nas(&sized(Select, 2)));
    assert_eq!(through(&site, 1, "", &[sent]), packet(top(2, 8).nas(&sized(Select, 2))));
}

#[test]
fn a_header_that_a_lower_copy_shares_stays_and_follows_the_order_of_the_sub_stacks() {
    let (select, hbh) = (sized(Select, 2).with_psmh(), sized(Hbh, 2).with_psmh());
    let rest = |stack: StackBuilder| stack.nas(&select).label(16003).nas(&hbh).encode().unwrap();
    let sent = [rest(top(16001, 9).nas(&hbh).label(16002)), psmh(115, 3), psmh(116, 2), payload()];
    let expected = [rest(top(16002, 8)), psmh(116, 2), psmh(115, 3), payload()];
    assert_eq!(through(&Site::new(), 1, "", &[sent.concat()]), expected.concat());
}

#[test]
fn offsets_follow_their_header_in_the_senders_own_unit() {
    let pointing = |scope, start, end| {
        NasSpec::new(scope, [action(6).data(start), action(7).data(end)]).with_psmh()
    };
    let control_word = vec![0, 0, 0, 9];
    for unit in [1, 16] {
        let sent = top(16001, 9).nas(&pointing(Select, 1, 5 * unit)).label(16002);
        let sent = sent.nas(&pointing(Hbh, 5, 8 * unit)).encode().unwrap();
        let sent = [sent, control_word.clone(), psmh(115, 3), psmh(116, 2), payload()];
        let expected = top(16002, 8).nas(&pointing(Hbh, 1, 4 * unit)).encode().unwrap();
        let expected = [expected, control_word.clone(), psmh(116, 2), payload()];
        assert_eq!(through(&Site::new(), 1, "", &[sent.concat()]), expected.concat());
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
