//! The rules about the whole stack or packet at a hop, each at its limit and one past it.

use std::collections::BTreeMap;

use mnascope::wire::mpls::Encoding;
use mnascope::wire::mpls::notation::StackSpec;

use crate::harness::*;

/// R0 sends to R1, which shares the load between R2 and R3. R4 is the egress.
fn network(more_of_r0: &str, more_of_r1: &str, more_of_path: &str) -> String {
    format!(
        "encoding = 'rfc9994'
        default = {{ rld = 40, mld_nas = {{ select = 9, hbh = 9, i2e = 9 }}, opcodes = [115, 116] }}
        nodes = {{ R0 = {{ {more_of_r0} }}, R1 = {{ {more_of_r1} }}, R2 = {{}}, R3 = {{}}, R4 = {{}} }}
        [[paths]]
        labels = [100, 200]
        hops = ['R1', ['R2', 'R3'], 'R4']
        pops = [0, 1, 1]
        {more_of_path}"
    )
}

fn packet(text: &str, payload: &[u8]) -> Vec<u8> {
    let stack = StackSpec::parse(text, Encoding::Rfc9994, &BTreeMap::new()).unwrap();
    ethernet(0x8847, &[&stack.encode().unwrap(), payload].concat())
}

#[track_caller]
fn judged(toml: &str, text: &str) -> Vec<String> {
    verdict_with(&Capture::of([]), toml, packet(text, &payload()))
}

#[test]
fn msd_exceeded() {
    let imposing = |msd: u8| network(&format!("msd = {msd}"), "", "ingress = 'R0'");
    for (text, depth) in [("100 200", 2), ("100 EL 200", 4), ("100 200 HBH(115+1)", 5)] {
        assert_eq!(judged(&imposing(depth), text), NONE);
        assert_eq!(judged(&imposing(depth - 1), text), ["error msd-exceeded at R0"]);
    }
    assert_eq!(judged(&network("msd = 1", "", ""), "100 200"), NONE);
    let unknown = network("", "", "ingress = 'R0'");
    assert_eq!(judged(&unknown, "100 200 HBH(115)"), ["warning unchecked"]);
}

#[test]
fn entropy_unreadable() {
    let reading = |erld: u8| network("", &format!("rld = 40, erld = {erld}"), "");
    for (text, depth) in [("100 EL 200", 3), ("100 200 EL", 4), ("100 200 HBH(115) EL", 6)] {
        assert_eq!(judged(&reading(depth), text), NONE);
        assert_eq!(judged(&reading(depth - 1), text), ["warning entropy-unreadable at R1"]);
    }
    assert_eq!(judged(&reading(1), "100 200"), NONE);
    assert_eq!(judged(&reading(1).replace("['R2', 'R3']", "'R2'"), "100 200 EL"), NONE);
}

#[test]
fn mtu_exceeded() {
    // Four entries leave R1, and three leave the next hop. Both sides of 1,280 octets are tried.
    for data in [10, 1400] {
        let payload = udp("198.51.100.1:50000", "203.0.113.1:50001", &vec![0; data]);
        let with_mtus = |first: usize, second: usize| {
            let toml = network("", "", &format!("mtu = [{first}, [{second}, 0], 0]"));
            verdict_with(&Capture::of([]), &toml, packet("100 200 HBH(115)", &payload))
        };
        let (first, second) = (payload.len() + 16, payload.len() + 12);
        assert_eq!(with_mtus(first, second), NONE);
        assert_eq!(with_mtus(first - 1, second), ["warning mtu-exceeded at R1"]);
        assert_eq!(with_mtus(first, second - 1), ["warning mtu-exceeded at R2"]);
    }
}

#[test]
fn nas_unused() {
    let toml = network("", "", "");
    assert_eq!(judged(&toml, "100 HBH(115) 200 HBH(116)"), NONE);
    assert_eq!(judged(&toml, "100 200 HBH(115) HBH(115)"), NONE);
    assert_eq!(judged(&toml, "100 200 HBH(115) HBH(116)"), ["warning nas-unused"]);
}

#[test]
fn nasl_short() {
    // Format B with opcode 115 and this NASL, then Format C with opcode 116.
    let with_nasl = |nasl: u32| {
        let words = [100 << 12 | 64, 200 << 12 | 64, 0x4040, 0xe600_0200 | nasl << 4, 0xe800_0100];
        let frame = ethernet(0x8847, &[words.map(u32::to_be_bytes).concat(), payload()].concat());
        verdict_with(&Capture::of([]), &network("", "", ""), frame)
    };
    assert_eq!(with_nasl(1), NONE);
    assert_eq!(with_nasl(0), ["warning nasl-short"]);
}

#[test]
fn an_hbh_copy_is_held_against_the_least_size_on_the_path() {
    let accepting = |size: u8| network("", &format!("mld_nas.hbh = {size}"), "");
    let lower_copy_is_larger = "100 HBH(115) 200 HBH(115+2)";
    assert_eq!(judged(&accepting(4), lower_copy_is_larger), NONE);
    assert_eq!(judged(&accepting(3), lower_copy_is_larger), ["warning nas-too-large at R1"]);
}

#[test]
fn mutable_data() {
    let toml = network("", "", "") + "\n[rules]\nmutable-data = 'warn'";
    let after_zero = |data: u32, port: u16| {
        let from = |data: u32, port: u16| {
            let payload = udp(&format!("198.51.100.1:{port}"), "203.0.113.1:50001", &[]);
            packet(&format!("100 200 HBH(2,115={data})"), &payload)
        };
        verdict_with(&Capture::of([from(0, 1)]), &toml, from(data, port))
    };
    // Format C has 20 bits of data, of which the first 13 lie where a label would.
    assert_eq!(after_zero((1 << 7) - 1, 1), NONE);
    assert_eq!(after_zero(1 << 7, 1), ["warning mutable-data"]);
    assert_eq!(after_zero(1 << 7, 2), NONE);
}
