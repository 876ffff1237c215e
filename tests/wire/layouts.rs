//! Bit layouts. The words here were worked out from the specifications' figures.

use mnascope::wire::CodePoints;
use mnascope::wire::echo::{Message, Numbering};
use mnascope::wire::mpls::{Encoding, NasSpec, PsmhSpec, Scope, StackBuilder};

use crate::fields;
use crate::synth::*;

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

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
