//! Shapes are private, so what the decoder's shortcut does to them is tested here.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::Shaper;
use crate::capture::{Frame, LinkType};
use crate::wire::Decoder;
use crate::wire::packet::{Datagram, ETHER_TYPE_IPV4, ETHER_TYPE_IPV6, ETHER_TYPE_MPLS, ethernet};

/// A label, and then a sub-stack of one action.
const STACK: [u32; 3] = [0x03e8_1040, 0x4040, 0xe600_0300];

/// UDP or TCP over IPv4 or IPv6, perhaps under a tag and a stack.
fn packets() -> impl Strategy<Value = Vec<u8>> {
    let port = || select(&[443_u16, 50_000, 6635, 3503, 4739, 4789][..]);
    (any::<[bool; 4]>(), port(), port(), 0..60_usize).prop_map(|(choices, from, to, length)| {
        let [is_tagged, has_stack, is_ipv6, is_tcp] = choices;
        let host = if is_ipv6 { "[2001:db8::1]" } else { "192.0.2.1" };
        let [from, to] = [from, to].map(|port| format!("{host}:{port}").parse().unwrap());
        let stack = STACK.map(u32::to_be_bytes).concat();
        let payload: Vec<u8> = stack.iter().copied().cycle().take(length).collect();
        let mut bytes = Datagram::new(from, to).encode(&payload).unwrap();
        match (is_tcp, is_ipv6) {
            (true, true) => bytes[6] = 6,
            // The identification makes up for the protocol in the checksum.
            (true, false) => (bytes[9], bytes[5]) = (6, 11),
            (false, _) => {}
        }
        let mut ether_type = if is_ipv6 { ETHER_TYPE_IPV6 } else { ETHER_TYPE_IPV4 };
        if has_stack {
            (ether_type, bytes) = (ETHER_TYPE_MPLS, [stack, bytes].concat());
        }
        if is_tagged {
            (ether_type, bytes) =
                (0x8100, [&[0, 5], &ether_type.to_be_bytes(), &bytes[..]].concat());
        }
        ethernet([2; 6], [4; 6], ether_type, &bytes)
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(9994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_shortcut_changes_no_shape(
        mut packet in packets(),
        changes in vec((12..70_usize, prop_oneof![0_u8..64, any::<u8>()]), 0..3),
        cut in prop::option::weighted(0.3, any::<Index>()),
        fcs_length in select(&[0_u8, 0, 4][..]),
    ) {
        for (at, octet) in changes {
            let at = at % packet.len();
            packet[at] = octet;
        }
        let data = &packet[..cut.map_or(packet.len(), |cut| cut.index(packet.len()))];
        let frame = Frame { data, fcs_length, ..Frame::new(1, LinkType::ETHERNET, &packet) };
        // Any rule of the user's turns the shortcut off.
        let decode_as = vec!["udp.port==64321,mpls".parse().unwrap()];
        let [short, long] = [Decoder::default(), Decoder { decode_as, ..Decoder::default() }].map(|decoder| {
            let mut shaper = Shaper::default();
            shaper.read(&decoder, &frame);
            (shaper.shape().words.to_vec(), shaper.holds_nas, shaper.is_signalling)
        });
        prop_assert_eq!(short, long);
    }
}
