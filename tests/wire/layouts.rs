//! Bit layouts. The words here were worked out from the specifications' figures.

use mnascope::wire::echo::{Capability, Echo, Message, Numbering};
use mnascope::wire::mpls::{Encoding, FlowId, NasSpec, PsmhSpec, Scope, Stack, StackBuilder};
use mnascope::wire::{CodePoints, Region};

use crate::synth::*;
use crate::{bytes, fields};

#[test]
fn formats_a_to_d_in_each_encoding() {
    let actions = [
        action(115).data(0x1abc).drop_if_unknown(),
        action(116).data(0xa_bcde).drop_if_unknown().ancillary([0x2aaa_aa55]),
    ];
    let nas = NasSpec::new(Scope::Select, actions).with_psmh();
    for (encoding, b, c) in [
        (Encoding::Rfc9994, 0x28, 0xe9),
        (Encoding::Draft07, 0x90, 0xf1),
        (Encoding::Draft01, 0x12, 0xe1),
    ] {
        let expected = bytes(&[0x0000_4040, 0xe7ab_cc00 | b, 0xe957_9a00 | c, 0xd555_5555]);
        assert_eq!(StackBuilder::new(encoding).nas(&nas).encode().unwrap(), expected);
        let names = "mpls.label mna.nas.scope mna.nas.p mna.nas.nasl mna.opcode mna.u mna.nal mna.data mna.ad";
        let found =
            fields(&format!("encoding = '{encoding}'"), &ethernet(0x8847, &expected), names);
        assert_eq!(
            found,
            format!("4 2 1 2 115,116 1,1 0,1 {},{} {}", 0x1abc, 0xa_bcde, 0x2aaa_aa55)
        );
    }
}

#[test]
fn flags_count_from_the_most_significant_bit() {
    let actions = [
        action(1).data(1 << 12 | 1),
        action(1).data(1 << 19 | 1).ancillary([1 << 29, 1]),
        action(3).data(1),
    ];
    assert_eq!(
        fields("", &labelled(stack().nas(&NasSpec::new(Scope::Hbh, actions))), "mna.flag"),
        "0,12,0,19,20,79"
    );
}

#[test]
fn the_post_stack_header() {
    let expected = bytes(&[0x0003_0001, 0xe601_1234, 0xdead_beef, 0x0400_0000]);
    assert_eq!(
        PsmhSpec::new([action(115).data(0x1234).ancillary([0xdead_beef]), action(2)])
            .encode()
            .unwrap(),
        expected
    );
    let packet = labelled_with(stack().nas(&sized(Scope::Hbh, 2).with_psmh()), &expected);
    assert_eq!(
        fields(
            "",
            &packet,
            "mna.psmh.len mna.psmh.type mna.psmh.opcode mna.psmh.nal mna.psmh.data udp.dstport"
        ),
        "3 1 115,2 1,0 4660,0 50001"
    );
}

#[test]
fn the_response_tlv_in_both_numberings() {
    let router = Router {
        rld: 20,
        sizes: [9, 3, 5],
        opcodes: vec![1, 127],
        post_stack: Some((16, 36)),
        ps_opcodes: vec![32],
        ..Router::roomy(1)
    };
    let (opcodes, post_stack, ps_opcodes) =
        ([0x4000_0000, 0, 0, 1], [0x8010_2400], [0, 0x8000_0000, 0, 0]);
    let old = [
        &[0x7bfd_0040, 0x1_0004, 0x1400_0000, 0x2_0004, 0x0903_0500, 0x3_0010][..],
        &opcodes,
        &[0x4_0004],
        &post_stack,
        &[0x5_0010],
        &ps_opcodes,
    ];
    let new = [
        &[0x7bfd_0038, 0x1_0004, 0x1409_0305, 0x2_0010][..],
        &opcodes,
        &[0x3_0004],
        &post_stack,
        &[0x4_0010],
        &ps_opcodes,
    ];
    for (numbering, expected) in [(Numbering::Draft02, old), (Numbering::Draft04, new)] {
        let message =
            Message { header: Exchange::new(1, 1).0, tlvs: vec![router.response(numbering)] }
                .encode(&CodePoints::default())
                .unwrap();
        assert_eq!(message[32..], bytes(&expected.concat()));
        let names = [
            "rld",
            "mld_nas.select",
            "mld_nas.hbh",
            "mld_nas.i2e",
            "opcode",
            "ps_supported",
            "mld_psmh",
            "rld_psmh",
            "ps_opcode",
        ];
        let names = names.map(|name| format!("mna.cap.{name}")).join(" ");
        assert_eq!(
            fields("", &reply_bytes(router.address, &message), &names),
            "20 9 3 5 1,127 1 16 36 32"
        );
    }
}

#[test]
fn a_value_that_does_not_fit_is_refused() {
    let encodes =
        |actions: Vec<_>| stack().nas(&NasSpec::new(Scope::Hbh, actions)).encode().is_ok();
    assert!(encodes(vec![action(1); 16]) && !encodes(vec![action(1); 17]));
    assert!(
        encodes(vec![action(1).ancillary([0; 7])]) && !encodes(vec![action(1).ancillary([0; 8])])
    );
    assert!(!encodes(vec![action(128)]) && !encodes(vec![action(1).data(1 << 13)]));
    assert_eq!(
        stack().label(1 << 20).encode().unwrap_err().to_string(),
        "cannot encode label 1048576: the field holds at most 1048575"
    );
}

#[test]
fn a_flow_id_is_neither_a_forwarding_label_nor_a_sub_stack() {
    let names =
        "mpls.label mpls.flow.id mpls.flow.loss mpls.flow.delay mpls.flow.edge_to_edge mna.opcode";
    let marked = bytes(&[0x03e8_1040, 0xf040, 0x1_2040, 0x1117_1a00, 0x4040, 0xe600_0300]);
    assert_eq!(
        fields("", &ethernet(0x8847, &marked), names),
        "16001,15,18,70001,4 70001 1 0 1 115"
    );
    let built = stack().label(16_001).flow_id(FlowId::unmarked(4)).label(16_002).encode().unwrap();
    assert_eq!(built, bytes(&[0x03e8_1040, 0xf040, 0x1_2040, 0x4000, 0x03e8_2140]));
    let read = Stack::parse(Region::whole(&built), Encoding::Rfc9994);
    assert!(!read.holds_nas() && read.labels().map(|label| label.0).eq([16_001, 16_002]));
}

#[test]
fn an_action_that_the_nasl_leaves_out() {
    let found = |words: &[u32]| {
        let bytes = bytes(&[&[0x03e8_1040, 0x4040], words].concat());
        let short = Stack::parse(Region::whole(&bytes), Encoding::Rfc9994).short_nasl();
        short.map(|short| (short.left_out, short.explained_by))
    };
    assert_eq!(found(&[0xe600_0200, 0xe800_0100]), Some((3..4, None)));
    // With U, with a Format D entry, and with the NASL of 1 where each draft has it.
    assert_eq!(found(&[0xe600_0200, 0xe800_0108]), Some((3..4, None)));
    assert_eq!(found(&[0xe600_0200, 0x5600_0001, 0x8000_0100]), Some((3..5, None)));
    assert_eq!(found(&[0xe600_0208, 0xe800_0100]), Some((3..4, Some(Encoding::Draft07))));
    // Labels: with a usual TTL, a pseudowire's with TTL 1 and 2, and the inner one of a trace.
    for label in [0xe800_0140, 0xe800_0101, 0xe800_0102, 0x0001_0100, 0x03e8_2100] {
        assert_eq!(found(&[0xe600_0200, label]), None, "{label:#x}");
    }
}

#[test]
fn an_ambiguous_response_is_read_in_the_assumed_numbering() {
    let read = |sub_tlvs: &[u32], assumed| {
        let header = Message { header: Exchange::new(1, 1).0, tlvs: Vec::new() };
        let tlv = bytes(&[&[0x7bfd_0000 | (4 * sub_tlvs.len() as u32)], sub_tlvs].concat());
        let message = [header.encode(&CodePoints::default()).unwrap(), tlv].concat();
        let echo = Echo::from_payload(&message, CodePoints::default()).assuming(assumed);
        let response = echo.message().unwrap().response().unwrap().clone();
        (response.is_numbering_certain(), response.capabilities[0].clone())
    };
    let lone = [0x1_0004, 0x3300_0002];
    assert_eq!(read(&lone, Numbering::Draft02), (false, Capability::Rld(51)));
    assert_eq!(read(&lone, Numbering::Draft04), (false, Capability::RldAndNasSizes(51, [0, 0, 2])));
    let with_sizes = [0x1_0004, 0x3300_0002, 0x2_0004, 0x0909_0900];
    assert_eq!(read(&with_sizes, Numbering::Draft04), (true, Capability::Rld(51)));
}
