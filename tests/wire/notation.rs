//! The stack notation. The words here were worked out from the specifications' figures.

use mnascope::capture::LinkType;
use mnascope::fields::Summary;
use mnascope::lint::{Analysis, Judge};
use mnascope::wire::mpls::notation::{self, Error, StackSpec};
use mnascope::wire::mpls::{Encoding, PostStack, Stack};
use mnascope::wire::{Decoder, Layer};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::synth::*;

fn parse_in(encoding: Encoding, text: &str) -> Result<StackSpec, Error> {
    let names = [(43, "amm"), (115, "path trace"), (120, "twin"), (121, "twin")];
    StackSpec::parse(text, encoding, &names.map(|(opcode, name)| (opcode, name.to_owned())).into())
}

fn parse(text: &str) -> StackSpec {
    parse_in(Encoding::Rfc9994, text).unwrap()
}

fn words(text: &str) -> Vec<u32> {
    let bytes = parse(text).encode().unwrap();
    bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word)).collect()
}

#[test]
fn each_word_encodes_to_its_entries() {
    assert_eq!(
        words("16001 EL=99 Select(2,1=5!) 16002/1 HBH(3=7,115=0:9+2)"),
        [
            [0x03e8_1040, 0x7040, 0x6_3000].as_slice(),
            &[0x4040, 0x0400_0410, 0x0200_0058],
            &[0x03e8_2001],
            &[0x4040, 0x0600_7230, 0xe600_0002, 0x8000_0009, 0x8000_0100],
        ]
        .concat()
    );
    assert_eq!(words("FL[L,T]=70001 GAL"), [0xf040, 0x1_2040, 0x1117_1a00, 0xd140]);
    assert_eq!(words("XL(17) IPv6-null ..."), [0xf040, 0x1_1040, 0x2040]);
    assert_eq!(words("MNA(0xe6000212) 16"), [0x4040, 0xe600_0212, 0x1_0140]);
    assert_eq!(
        words("I2E(6=1) PSMH[at=1,nibble=3](116=2:5)"),
        [0x4040, 0x0c00_1900, 0, 0x3002_0001, 0xe801_0002, 5]
    );
}

#[test]
fn other_spellings_mean_the_same() {
    for (typed, printed) in [
        ("MPLS 16001 hbh( path trace + 1 !, AMM )", "16001 HBH(115+1!,43)"),
        ("Select(nrp,nrp,flags) I2E(nop)", "Select(3,4,1) I2E(2)"),
        ("0x10 7 99 XL(18) 70001 15 17", "16 EL=99 FL=70001 XL(17)"),
        ("HBH[P](115) PSMH(116)", "HBH(115) PSMH(116)"),
    ] {
        assert_eq!(parse(typed).to_text().unwrap(), printed);
    }
}

#[test]
fn headers_go_to_the_likeliest_scopes_unless_p_bits_are_marked() {
    let p_bits = |text| {
        let entries = words(text);
        [1, 3, 5, 7].map(|at| entries[at] >> 11 & 1)
    };
    assert_eq!(p_bits("HBH(2) Select(2) HBH(2) I2E(2) PSMH(8)"), [1, 0, 1, 0]);
    assert_eq!(p_bits("HBH(2) Select(2) HBH(2) I2E(2) PSMH(8) PSMH(9)"), [1, 0, 1, 1]);
    assert_eq!(p_bits("HBH(2) Select[P](2) HBH(2) I2E(2) PSMH(8)"), [0, 1, 0, 0]);
    assert_eq!(p_bits("HBH(2) Select(2) HBH(2) I2E(2) PSMH[unannounced](8)"), [0; 4]);
}

#[test]
fn an_error_points_at_the_word() {
    for (text, piece, cause) in [
        ("  ", "", "the stack is empty"),
        ("16001 HBX(115)", "HBX", "did you mean `HBH`?"),
        ("16001 1048576", "1048576", "a label from 0 to 1048575"),
        ("16001 HBH(115 16002", "HBH(115", "`(` is not closed"),
        ("HBH(115))", "HBH(115))", "`)` does not belong"),
        ("16001 HBH", "HBH", "needs an action"),
        ("HBH(115,128)", "128", "an opcode from 0 to 127"),
        ("HBH(115,,1)", "", "expected an action"),
        ("HBH(am)", "am", "did you mean `amm`?"),
        ("HBH(twin)", "twin", "both opcode 120 and opcode 121"),
        ("HBH(1,115+8)", "115+8", "NAL 8"),
        ("HBH(1+7,115+7,116)", "116", "NASL 16"),
        ("HBH(115=8192)", "115=8192", "at most 8191"),
        ("HBH(115=1:2:3+1)", "115=1:2:3+1", "more data words"),
        ("HBH[U](115)", "U", "expected `P`"),
        ("EL(3)", "EL(3)", "such as `EL=1234`"),
        ("HBH(1) PSMH=1", "PSMH=1", "such as `PSMH["),
        ("16001 4 16002", "4", "starts a sub-stack"),
        ("7 HBH(1)", "HBH(1)", "needs a value"),
        ("16001 PSMH(8)", "PSMH(8)", "holds a sub-stack"),
        ("HBH(1) PSMH(8!)", "8!", "U bit of its sub-stack"),
        ("HBH(1) PSMH(8) 16001", "16001", "the stack has ended"),
        ("16001 \u{1b}[2J]", "\u{1b}", "`\\u{1b}`"),
    ] {
        let error = parse_in(Encoding::Rfc9994, text).unwrap_err();
        assert_eq!(&text[error.span()], piece, "{error}");
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
    let error = parse_in(Encoding::Draft01, "HBH(2,115!)").unwrap_err();
    assert_eq!(error.excerpt("HBH(2,115!)"), ["HBH(2,115!)", "      ^^^^"]);
}

/// Stacks of every kind of part, with headers where they may be expected and where not.
fn text() -> impl Strategy<Value = String> {
    let action = || "(1|2|2|3|6|7|115|116|127)(=[0-4](:[0-9])?)?(\\+[12])?";
    let nas = ("HBH|HBH|Select|I2E|reserved", "(\\[P\\])?", vec((action(), "!?"), 1..4)).prop_map(
        |(scope, p, actions)| {
            let actions = actions.into_iter().map(|(action, u)| action + &u);
            format!("{scope}{p}({})", Vec::from_iter(actions).join(","))
        },
    );
    let part = prop_oneof![
        2 => "1600[1-3]|0|13|950272/[08]|EL=4|FL\\[L\\]=4|XL\\(4\\)",
        3 => nas,
    ];
    let header = ("(\\[(at=[1-4]|nibble=3|length=[0-2]|unannounced)\\])?", vec(action(), 0..3))
        .prop_map(|(options, actions)| format!("PSMH{options}({})", actions.join(",")));
    ("(16001 16002 16003)?", vec(part, 1..5), vec(header, 0..3))
        .prop_map(|(path, parts, headers)| [vec![path], parts, headers].concat().join(" "))
}

fn with_stack<T>(decoder: &Decoder, packet: &[u8], read: fn(&Stack, &PostStack) -> T) -> T {
    let mut found = None;
    decoder.decode(&frame(1, LinkType::ETHERNET, packet), |layer| {
        if let (Layer::Stack(stack, post_stack, _), None) = (layer, &found) {
            found = Some(read(&stack, post_stack));
        }
    });
    found.unwrap()
}

/// What masking keeps of a stack and its headers.
fn shape(stack: &Stack, post_stack: &PostStack) -> String {
    let sub_stacks = stack.sub_stacks().map(|nas| {
        let actions = nas.actions().map(|action| {
            let markers = Vec::from_iter(action.ancillary().map(|word| word.has_marker()));
            let skipped = action.is_no_operation();
            (action.opcode(), action.nal(), action.drops_if_unknown(), skipped, markers)
        });
        (nas.scope(), nas.nasl(), nas.announces_psmh(), Vec::from_iter(actions))
    });
    let headers = post_stack.headers().map(|(header, scope)| {
        let actions = Vec::from_iter(header.actions().map(|it| (it.opcode(), it.nal())));
        (scope, header.range().start, header.first_nibble(), header.length(), actions)
    });
    format!(
        "{:?}",
        (
            Vec::from_iter(stack.parts().map(|part| part.entries())),
            Vec::from_iter(stack.labels()),
            Vec::from_iter(sub_stacks),
            Vec::from_iter(headers),
            stack.short_nasl().map(|short| short.left_out),
        )
    )
}

fn verdict(analysis: &Analysis, packet: &[u8]) -> Vec<String> {
    let findings =
        Judge::default().explain(analysis, &frame(9, LinkType::ETHERNET, packet)).findings;
    findings.iter().map(|it| format!("{:?} {:?} {:?}", it.severity, it.rule, it.node)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, max_global_rejects: 20_000, rng_seed: RngSeed::Fixed(9994), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_stack_survives_printing_and_parsing(
        text in text(),
        encoding in select(&[Encoding::Rfc9994, Encoding::Rfc9994, Encoding::Draft07, Encoding::Draft01][..]),
        flipped in vec((any::<Index>(), select(&[0, 1, 3, 4, 5, 9, 10, 11, 31][..])), 0..2),
    ) {
        let spec = parse_in(encoding, &text);
        prop_assume!(spec.is_ok());
        let (spec, toml) = (spec.unwrap(), format!("encoding = '{encoding}'"));
        let mut analysis = Analysis::new(mnascope::config::parse("test.toml", &toml).unwrap());
        samples::healthy().frames().take(6).for_each(|frame| analysis.learn(&frame).unwrap());
        let packet_of = |stack: Vec<u8>| ethernet(0x8847, &[stack, payload()].concat());
        let mut bytes = spec.encode().unwrap();
        for (entry, bit) in flipped {
            bytes[4 * entry.index(spec.depth()) + 3 - bit / 8] ^= 1 << (bit % 8);
        }
        let (packet, decoder) = (packet_of(bytes), analysis.decoder());
        let mut summary = Summary::default();
        summary.read(decoder, &frame(1, LinkType::ETHERNET, &packet));
        for printed in [summary.stacks(), &with_stack(decoder, &packet, notation::print)] {
            let again = packet_of(parse_in(encoding, printed).unwrap().encode().unwrap());
            prop_assert_eq!(with_stack(decoder, &again, shape), with_stack(decoder, &packet, shape), "{}", printed);
            prop_assert_eq!(verdict(&analysis, &again), verdict(&analysis, &packet), "{}", printed);
        }
    }

    #[test]
    fn any_text_is_read_or_refused(text in r"( |\(|\)|\[|\]|,|=|:|\+|!|/|\.\.\.|HBH|PSMH|MNA|FL|XL|at|P|amm|0x|7|115|é){0,14}") {
        match parse_in(Encoding::Rfc9994, &text) {
            Ok(spec) => prop_assert!(spec.to_text().is_ok()),
            Err(error) => prop_assert!(error.excerpt(&text)[1].ends_with('^') && text.get(error.span()).is_some()),
        }
    }
}
