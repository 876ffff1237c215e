//! Action data by name. The words here were worked out from the specifications' figures.

use mnascope::capture::LinkType;
use mnascope::fields::Tree;
use mnascope::filter::Filter;
use mnascope::lint::{Analysis, Judge};

use crate::synth::*;
use crate::{bytes, fields};

const LAYOUTS: &str = r#"
[opcodes]
44 = "plain"
[opcodes.43]
name = "amm"
fields = [{ name = "flow", bits = 18 }, { name = "loss", bits = 1 }, { name = "delay", bits = 1 }]
[opcodes.115]
name = "stamp"
fields = [{ name = "kind", bits = 4 }, { name = "time", bits = 64 }, { name = "hop", bits = 5 }]
"#;
const AMM: &str = "mna.op.amm.flow mna.op.amm.loss mna.op.amm.delay";
const STAMP: &str = "mna.op.stamp.kind mna.op.stamp.time mna.op.stamp.hop";

/// A frame with label 4 and then these words.
fn packet(words: &[u32]) -> Vec<u8> {
    ethernet(0x8847, &bytes(&[&[0x4040], words].concat()))
}

#[test]
fn a_layout_runs_across_the_s_bit_in_each_encoding() {
    // The data are 0xabcde: flow 0x2af37, loss 1, delay 0.
    for (encoding, b, c) in [("rfc9994", 0x10, 0xe0), ("draft-07", 8, 0x70), ("draft-01", 1, 0xe0)]
    {
        let toml = format!("encoding = '{encoding}'{LAYOUTS}");
        let found = fields(&toml, &packet(&[0x0400_0200 | b, 0x5757_9b00 | c]), AMM);
        assert_eq!(found, format!("{} 1 0", 0x2af37));
    }
}

#[test]
fn a_layout_runs_on_through_format_d_and_post_stack_words() {
    // 13, 30 and 30 bits: 1010, then 1, 62 zeros and 1, then 00110.
    let in_stack = packet(&[0xe750_0222, 0x8000_0000, 0x8000_0126]);
    assert_eq!(fields(LAYOUTS, &in_stack, STAMP), format!("10 {} 6", (1_u64 << 63) + 1));
    let after = packet(&[0x0400_0b00, 0x0003_0001, 0xe602_a012, 0x3456_789a, 0xbcde_f880]);
    assert_eq!(fields(LAYOUTS, &after, STAMP), format!("10 {} 17", 0x0123_4567_89ab_cdef_u64));
}

#[test]
fn a_short_action_shows_the_fields_that_it_has() {
    assert_eq!(fields(LAYOUTS, &packet(&[0xe750_0211, 0x8000_0100]), STAMP), "10");
    assert_eq!(fields(LAYOUTS, &packet(&[0x5600_1300]), AMM), "");
}

#[test]
fn the_nrp_selector_is_built_in() {
    let names = "mna.op.nrp.selector mna.op.entropy-nrp.value mna.finding";
    let toml = "encoding = 'rfc9994'\nrules.unchecked = 'allow'";
    let found = |words: &[u32]| fields(toml, &packet(words), names);
    assert_eq!(found(&[0x07ff_f220, 0x0957_9ae0, 0x0a00_0150]), format!("8191,{} 5", 0xa_bcde));
    assert_eq!(found(&[0x0800_1300]).trim(), "opcode-misplaced");
    assert_eq!(fields("encoding = 'draft-01'", &packet(&[0x0600_1300]), "mna.op.nrp.selector"), "");
}

#[test]
fn fields_are_tied_to_their_bytes_and_can_be_filtered() {
    let analysis = Analysis::new(mnascope::config::parse("test.toml", LAYOUTS).unwrap());
    let packet = packet(&[0xe750_0232, 0x8000_0000, 0x8000_0026, 0x5757_9be0]);
    let frame = frame(1, LinkType::ETHERNET, &packet);
    let tree = Tree::new(&analysis, &mut Judge::default(), &frame);
    let named = tree.items().iter().filter(|item| item.field.name().starts_with("mna.op."));
    assert_eq!(
        Vec::from_iter(named.map(|item| format!("{} {:?}", item.label(), item.range))),
        [
            "stamp.kind: 10 18..20",
            "stamp.time: 9223372036854775809 19..30",
            "stamp.hop: 6 29..30",
            "amm.flow: 175927 30..34",
            "amm.loss: 1 33..34",
            "amm.delay: 0 33..34",
        ]
    );
    let matches = |text| Filter::parse(text).unwrap().matcher().matches(&analysis, &frame);
    assert!(matches("mna.op.amm.flow == 175927 && mna.op.stamp.time > 0x7fffffffffffffff"));
    assert!(!matches("mna.op.amm.delay == 1"));
    let error = Filter::parse("mna.op.amm.flw").unwrap_err().to_string();
    assert!(error.contains("did you mean `mna.op.amm.flow`"), "{error}");
}

#[test]
fn a_bad_layout_is_an_error_with_its_line() {
    let wide = Vec::from_iter((0..64).map(|at| format!("{{ name = 'f{at}', bits = 64 }}")));
    for (second_field, cause) in [
        ("{ name = 'b', bits = 0 }", "`bits` must be a number from 1 to 64, not 0"),
        ("{ name = 'b', bits = 65 }", "from 1 to 64, not 65"),
        ("{ name = 'b' }", "needs the key `bits`"),
        ("{ name = 'b', bit = 1 }", "did you mean `bits`?"),
        ("{ name = 'a', bits = 1 }", "two fields named `a`"),
        ("{ name = 'b c', bits = 1 }", "letters, digits"),
        (&wide.join(","), "no action holds more than 4080"),
        ("] \n[opcodes.44]\nname = 'x'\nfields = [", "`x` already names opcode 43"),
    ] {
        let toml = format!(
            "[opcodes.43]\nname = 'x'\nfields = [{{ name = 'a', bits = 1 }},\n{second_field}]"
        );
        let error = mnascope::config::parse("test.toml", &toml).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(error.line(), Some(if second_field.contains('\n') { 6 } else { 4 }), "{error}");
    }
    assert!(mnascope::config::parse("test.toml", "opcodes = { 43 = 'x y', 44 = 'x y' }").is_ok());
}

#[test]
fn the_commands_take_the_fields_that_the_configuration_names() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mnascope.toml"), LAYOUTS).unwrap();
    let packets = [0x5757_9be0, 0x5600_0140].map(|action| packet(&[0x0400_0210, action]));
    std::fs::write(folder.path().join("amm.pcap"), Capture::of(packets).pcap()).unwrap();
    let run = |args: &str, status| {
        let mut command = crate::support::tools::command(args.split(' '));
        crate::support::tools::run(command.current_dir(&folder), &[]).expect(status)
    };
    assert_eq!(run("dump amm.pcap -e mna.op.amm.flow -Y mna.op.amm.loss==0", 0), "1\n");
    assert!(run("dump amm.pcap --format jsonl", 0).contains(r#""mna.op.amm.flow":[175927]"#));
    assert!(run("fields mna.op", 0).contains("mna.op.stamp.time"));
    run("dump amm.pcap -e mna.op.amm.flw", 2);
}
