//! The signalling rules.

use mnascope::wire::CodePoints;
use mnascope::wire::echo::{
    Capability, Message, Numbering, OpaqueTlv, Query, Response, ReturnCode, Tlv,
};

use crate::harness::*;

const QUERY: u16 = 31740;
const RESPONSE: u16 = 31741;

fn opaque(kind: u16, value: &[u8]) -> Tlv {
    Tlv::Other(OpaqueTlv { kind, value: value.to_vec() })
}

fn exchange(asked: Vec<Tlv>, code: u8, answered: Vec<Tlv>) -> Capture {
    let exchange = Exchange::new(1, 1);
    Capture::of([
        exchange.request_with(stack().ttl(1).label(16001), asked),
        exchange.reply(Router::roomy(1).address, code, answered),
    ])
}

/// The findings when a query with these flags gets a response with this value.
#[track_caller]
fn answered(flags: u8, response: &[u8]) -> Vec<String> {
    all(&exchange(vec![Tlv::Query(Query { flags })], 3, vec![opaque(RESPONSE, response)]), "")
}

#[test]
fn echo_malformed() {
    let message = |tlvs| {
        Message { header: Exchange::new(1, 1).0, tlvs }.encode(&CodePoints::default()).unwrap()
    };
    let judged = |bytes: &[u8]| all(&Capture::of([request_bytes(stack().label(100), bytes)]), "");
    let padded = message(vec![Tlv::Pad(vec![1; 8])]);
    assert_eq!(judged(&padded), NONE);
    assert_eq!(judged(&padded[..32]), NONE);
    assert_eq!(judged(&[&padded[..32], &[0, 0]].concat()), NONE);
    for broken in [
        &padded[..31],
        &padded[..34],
        &padded[..43],
        &[&[0, 2], &padded[2..]].concat(),
        &message(vec![opaque(1, &[0, 1, 0, 4, 10, 0, 0, 1])]),
    ] {
        assert_eq!(judged(broken), ["1: error echo-malformed"]);
    }
}

#[test]
fn other_traffic_on_the_echo_port_is_no_echo() {
    let lookups = [
        udp("10.0.0.1:3503", "10.0.0.2:53", &[0, 1, 2]),
        udp("10.0.0.2:53", "10.0.0.1:3503", &[0, 1, 2]),
        udp("10.0.0.1:3503", "10.0.0.2:5004", &[0x80; 20]),
    ];
    assert_eq!(all(&Capture::of(lookups.map(|packet| ethernet(0x0800, &packet))), ""), NONE);
}

#[test]
fn capability_length() {
    assert_eq!(answered(0x80, &[0, 1, 0, 4, 20, 0, 0, 0]), NONE);
    for wrong in [
        &[0, 1, 0, 3, 20, 0, 0, 0][..],
        &[0, 1, 0, 5, 20, 0, 0, 0, 0, 0, 0, 0],
        &[0, 1, 0, 8, 20, 0, 0, 0],
    ] {
        assert_eq!(answered(0x80, wrong), ["2: error capability-length at 1"]);
    }
    assert_eq!(
        all(&exchange(vec![opaque(QUERY, &[0x80, 0, 0])], 1, vec![]), ""),
        ["1: error capability-length"]
    );
}

#[test]
fn capability_value() {
    for (size, is_valid) in
        [(0, true), (1, false), (2, true), (17, true), (18, false), (255, false)]
    {
        assert_eq!(
            answered(0x40, &[0, 2, 0, 4, 9, size, 9, 0]),
            vec!["2: error capability-value at 1"; usize::from(!is_valid)]
        );
    }
    assert_eq!(
        verdict(&traced(|routers| routers[1].sizes[1] = 18), path().nas(&sized(Hbh, 2))),
        ["error scope-unsupported at 2"]
    );
}

#[test]
fn capability_missing() {
    for numbering in [Numbering::Draft02, Numbering::Draft04] {
        let Tlv::Response(whole) = Router::roomy(1).response(numbering) else { unreachable!() };
        let judged = |flags, response: &Response| {
            all(
                &exchange(
                    vec![Tlv::Query(Query { flags })],
                    3,
                    vec![Tlv::Response(response.clone())],
                ),
                "",
            )
        };
        assert_eq!(judged(0xf0, &whole), NONE);
        for left_out in 0..whole.capabilities.len() {
            let mut response = whole.clone();
            response.capabilities.remove(left_out);
            assert_eq!(judged(0xf0, &response), ["2: error capability-missing at 1"]);
            assert_eq!(judged(0, &response), NONE);
        }
        let plain = Router { post_stack: None, ..Router::roomy(1) }.response(numbering);
        assert_eq!(all(&exchange(vec![Tlv::Query(Query::ALL)], 3, vec![plain]), ""), NONE);
    }
    // Flag 0x40 asks for sizes in -02 and for opcodes in -04. The reply shows which was meant.
    let opcodes = Tlv::Response(Response::new(
        Numbering::Draft04,
        vec![Capability::Opcodes(opcode_set(&[1]))],
    ));
    assert_eq!(all(&exchange(vec![Tlv::Query(Query { flags: 0x40 })], 3, vec![opcodes]), ""), NONE);
}

#[test]
fn capability_misplaced() {
    let (query, response) = (Tlv::Query(Query::ALL), Router::roomy(1).response(Numbering::Draft02));
    let swapped = exchange(vec![response], 3, vec![query]);
    assert_eq!(
        all(&swapped, ""),
        ["1: error capability-misplaced", "2: error capability-misplaced at 1"]
    );
    assert!(
        analyse(&swapped, "").survey().nodes.iter().all(|node| node.limits.values().is_empty())
    );
}

#[test]
fn capability_reserved_bits() {
    assert_eq!(answered(0x88, &[0, 1, 0, 4, 20, 0, 0, 0]), ["1: warning capability-reserved-bits"]);
    for value in [[0, 1, 0, 4, 20, 0, 0, 1], [0, 2, 0, 4, 9, 9, 9, 1], [0, 4, 0, 4, 0x40, 0, 0, 0]]
    {
        assert_eq!(answered(0, &value), ["2: warning capability-reserved-bits at 1"]);
    }
    // In -04, these octets are the NAS sizes.
    assert_eq!(answered(0x80, &[0, 1, 0, 4, 20, 9, 9, 0]), NONE);
}

#[test]
fn capability_conflict() {
    let capture =
        traced(|routers| routers[1].sizes[1] = 9).and([labelled(path().nas(&sized(Hbh, 4)))]);
    let configured = |size| {
        all(&capture, &format!("[nodes.R2]\naddress = '192.0.2.2'\nmld_nas = {{ hbh = {size} }}"))
    };
    assert_eq!(configured(9), NONE);
    assert_eq!(
        configured(3),
        ["4: warning capability-conflict at R2", "7: error nas-too-large at R2"]
    );
    let rerouted = "nodes.R2.address = '192.0.2.2'\npaths = [{ labels = [16001, 16002, 16003], hops = ['192.0.2.1', '192.0.2.9', '192.0.2.3'] }]";
    assert_eq!(
        all(&capture, rerouted),
        ["4: warning capability-conflict at R2", "7: warning unchecked"]
    );
}

#[test]
fn query_unanswered() {
    let request = |sequence, ttl| {
        Exchange::new(1, sequence).request(stack().ttl(ttl).label(16001), Router::roomy(3).address)
    };
    let reply = |sequence| {
        Exchange::new(1, sequence).reply(
            Router::roomy(1).address,
            8,
            vec![Router::roomy(1).response(Numbering::Draft02)],
        )
    };
    assert_eq!(
        all(&Capture::of([request(1, 1), request(2, 1), reply(2), request(3, 2)]), ""),
        ["4: warning query-unanswered"]
    );
    let query = || vec![Tlv::Query(Query::ALL)];
    assert_eq!(all(&exchange(query(), 8, vec![]), ""), ["2: warning query-unanswered at 1"]);
    let not_understood = Tlv::Errored(vec![OpaqueTlv { kind: QUERY, value: vec![0xf0, 0, 0, 0] }]);
    for refusal in [
        exchange(query(), 248, vec![]),
        exchange(query(), ReturnCode::TLV_NOT_UNDERSTOOD.0, vec![not_understood]),
    ] {
        assert_eq!(all(&refusal, ""), NONE);
        assert_eq!(analyse(&refusal, "").survey().nodes[0].limits.values().mna, Some(false));
    }
    assert_eq!(
        all(&Capture::of([Exchange::new(1, 1).request_with(stack().label(16001), vec![])]), ""),
        NONE
    );
}

#[test]
fn capability_changed() {
    let twice = |rld| all(&traced(|_| {}).and(traced(|routers| routers[1].rld = rld).packets), "");
    assert_eq!(twice(255), NONE);
    assert_eq!(twice(254), ["10: note capability-changed at 2"]);
}

#[test]
fn unknown_code_point() {
    let capture = exchange(vec![], 3, vec![opaque(31000, &[0, 1, 0, 4, 20, 0, 0, 0])]);
    assert_eq!(all(&capture, ""), ["2: note unknown-code-point at 1"]);
    assert!(findings(&capture, "")[1][0].message.ends_with("code_points.response_tlv = 31000"));
    assert_eq!(
        analyse(&capture, "code_points.response_tlv = 31000").survey().nodes[0].limits.values().rld,
        Some(20)
    );
    assert_eq!(
        all(&exchange(vec![], 3, vec![opaque(31000, &[0, 1, 0, 5, 20, 0, 0, 0, 0, 0, 0, 0])]), ""),
        NONE
    );
}
