//! Each preference, and how it ranks against the configuration.

use mnascope::wire::CodePoints;
use mnascope::wire::echo::{EchoHeader, Message, Query, Tlv};

use crate::synth::{Capture, request_bytes, stack};
use crate::user::User;

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn the_encoding_comes_from_the_preference_then_the_configuration() {
    let user = User::with_plugin();
    let file = user.copy("captures/draft-07.pcap");
    let standard = format!("-omna.config:{}", user.file("standard.toml", "encoding = 'rfc9994'"));
    let opcodes =
        |args: &[&str]| user.fields(&file, &[&["-2"], args].concat(), &["mna.opcode"]).remove(7);
    assert_eq!(opcodes(&[]), "3,115");
    assert_eq!(opcodes(&["-omna.encoding:rfc9994"]), "3");
    assert_eq!(opcodes(&[&standard]), "3");
    assert_eq!(opcodes(&[&standard, "-omna.encoding:draft-07"]), "3,115");
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn code_points_come_from_the_preferences_then_the_configuration() {
    let mut points = CodePoints::default();
    points.query_tlv = 31000;
    let message = Message { header: EchoHeader::request(1, 1), tlvs: vec![Tlv::Query(Query::ALL)] };
    let request = request_bytes(stack().label(16001), &message.encode(&points).unwrap());
    let user = User::with_plugin();
    let file = user.file("query.pcap", Capture::of([request]).pcap());
    let configuration = user.file("points.toml", "[code_points]\nquery_tlv = 31000");
    let configured = format!("-omna.config:{configuration}");
    let is_query = |args: &[&str]| user.fields(&file, args, &["mna.query.flags"]) != [""];
    assert!(!is_query(&[]));
    assert!(is_query(&["-omna.query_tlv:31000"]));
    assert!(is_query(&[&configured, "-omna.response_tlv:31001"]));
    assert!(!is_query(&[&configured, "-omna.query_tlv:31001"]));
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn bad_settings_are_reported_once_and_decoding_goes_on() {
    let user = User::with_plugin();
    let file = user.copy("captures/faults.pcap");
    let misspelt = format!("-omna.config:{}", user.file("%s%n.toml", "[nodes.R1]\nrdl = 3"));
    for (flag, words) in [
        (&*misspelt, "%s%n.toml: line 2: "),
        ("-omna.config:absent.toml", "absent.toml: cannot read the configuration"),
        ("-omna.query_tlv:70000", "ignoring the code point preferences: `query_tlv`"),
        ("-omna.response_tlv:31740", "the same type"),
        ("-omna.not_supported_code:3", "not_supported_code"),
        ("-omna.msd_select:1", "msd_select"),
        ("-omna.msd_i2e:1", "msd_i2e"),
        ("-omna.msd_hbh:1", "msd_hbh"),
    ] {
        let ran = user.tshark(&file, &["-2", flag, "-T", "fields", "-e", "mna.finding"]);
        assert_eq!(ran.stderr.matches("MNA: ").count(), 1, "{ran:?}");
        assert!(ran.stderr.contains(words), "{ran:?}");
        assert_eq!(ran.expect(0).lines().nth(6), Some("nas-too-large"));
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn the_receiving_router_can_be_named() {
    let user = User::with_plugin();
    let file = user.copy("captures/equal-cost.pcap");
    let of_frame_18 =
        |flag: &str, field: &str| user.fields(&file, &["-2", flag], &[field]).remove(17);
    assert_eq!(of_frame_18("-omna.at:R2", "mna.lint.node"), "R4");
    // From R3, the way to R5 avoids R4.
    assert_eq!(of_frame_18("-omna.at:R3", "mna.finding"), "");
    assert!(of_frame_18("-omna.at:R9", "_ws.expert.message").contains("`R9` is no router"));
}
