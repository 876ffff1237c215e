//! The capability rules, each at its limit and one past it.

use mnascope::lint::Rule;
use mnascope::network::{Limit, Value};
use mnascope::wire::mpls::{Encoding, PsmhSpec, Scope};

use crate::harness::*;

#[test]
fn rld_exceeded() {
    let reading = |hop: usize, rld| traced(|routers| routers[hop].rld = rld);
    // The NAS ends at entries 6, 5 and 4 as the three hops receive it.
    for (hop, needed) in [(0, 6), (1, 5), (2, 4)] {
        assert_eq!(verdict(&reading(hop, needed), path().nas(&sized(Hbh, 3))), NONE);
        assert_eq!(
            verdict(&reading(hop, needed - 1), path().nas(&sized(Hbh, 3))),
            [format!("error rld-exceeded at {}", hop + 1)]
        );
    }
    assert_eq!(verdict(&reading(0, 1), path().nas(&sized(I2e, 3))), NONE);
    let copied =
        stack().label(16001).nas(&sized(Hbh, 3)).labels([16002, 16003]).nas(&sized(Hbh, 3));
    assert_eq!(verdict(&reading(0, 4), copied), NONE);
}

#[test]
fn nas_too_large() {
    let capture = traced(|routers| (routers[1].sizes, routers[2].sizes) = ([5, 4, 2], [17, 17, 6]));
    let select = |size| stack().labels([16001, 16002]).nas(&sized(Select, size)).label(16003);
    assert_eq!(verdict(&capture, select(5).nas(&sized(Hbh, 4)).nas(&sized(I2e, 6))), NONE);
    assert_eq!(verdict(&capture, select(6)), ["error nas-too-large at 2"]);
    assert_eq!(verdict(&capture, path().nas(&sized(Hbh, 5))), ["error nas-too-large at 2"]);
    assert_eq!(verdict(&capture, path().nas(&sized(I2e, 7))), ["error nas-too-large at 3"]);
    assert_eq!(verdict(&capture, path().nas(&sized(Select, 17))), NONE);
}

#[test]
fn a_finding_names_the_limit_its_frame_and_the_entry() {
    let capture =
        traced(|routers| routers[1].sizes[1] = 3)
            .and(vec![labelled(path().nas(&sized(Hbh, 4))); 25]);
    let report = report(&capture, "[nodes.R2]\naddress = '192.0.2.2'");
    let [group] = &report.groups[..] else { panic!("{report:?}") };
    assert_eq!((group.count, &group.frames), (25, &(7..17).collect()));
    let finding = &group.finding;
    assert_eq!(finding.message, "HBH sub-stack has 4 entries, R2 accepts 3");
    assert_eq!((finding.path.as_deref(), finding.hop), (Some("16001/16002/16003"), Some(2)));
    assert_eq!(
        (finding.limit, finding.advertised_in.unwrap().frame),
        (Some((Limit::MldNasHbh, Value::Size(3))), 4)
    );
    let marked: Vec<_> =
        finding.drawing.iter().filter(|row| row.note.is_some()).map(|row| row.depth).collect();
    assert_eq!((finding.drawing[0].text.as_str(), marked), ("label 16002", vec![Some(6)]));
}

#[test]
fn scope_unsupported() {
    let with_size = |size| traced(|routers| routers[2].sizes[2] = size);
    assert_eq!(verdict(&with_size(2), path().nas(&sized(I2e, 2))), NONE);
    assert_eq!(
        verdict(&with_size(0), path().nas(&sized(I2e, 2))),
        ["error scope-unsupported at 3"]
    );
    let unknown_action = path().nas(&NasSpec::new(I2e, [action(120)]));
    assert_eq!(
        verdict(&with_size(0), unknown_action),
        ["error scope-unsupported at 3", "warning opcode-unsupported at 3"]
    );
}

#[test]
fn opcode_unsupported() {
    let capture = traced(|routers| {
        routers[1].opcodes = vec![115];
        [0, 2].into_iter().for_each(|hop| routers[hop].opcodes.push(127));
    });
    let with = |actions: &[_]| verdict(&capture, path().nas(&NasSpec::new(Hbh, actions.to_vec())));
    assert_eq!(with(&[action(2).drop_if_unknown(), action(115).drop_if_unknown()]), NONE);
    assert_eq!(
        with(&[action(115).drop_if_unknown(), action(116)]),
        ["warning opcode-unsupported at 2"]
    );
    assert_eq!(
        with(&[action(115), action(116).drop_if_unknown()]),
        ["error opcode-unsupported at 2"]
    );
    assert_eq!(with(&[action(127)]), ["error opcode-unsupported at 2"]);
    // In draft-01, opcode 2 is flags, and the first U bit covers the whole NAS.
    let draft = StackBuilder::new(Encoding::Draft01)
        .labels(LABELS)
        .nas(&NasSpec::new(Hbh, [action(115).drop_if_unknown(), action(2).data(1)]));
    assert_eq!(
        verdict_with(&capture, "encoding = 'draft-01'", labelled(draft)),
        ["error opcode-unsupported at 2"]
    );
}

#[test]
fn mna_unsupported() {
    let mut capture = traced(|_| {});
    let exchange = Exchange::new(7, 1);
    capture.packets[2..4].clone_from_slice(&[
        exchange.request(stack().ttl(2).labels(LABELS), Router::roomy(3).address),
        exchange.reply(Router::roomy(2).address, 248, vec![]),
    ]);
    let with_pops = |pops: [u8; 3], stack| {
        let hops = [1, 2, 3].map(|host| format!("192.0.2.{host}"));
        let toml = format!("paths = [{{ labels = {LABELS:?}, hops = {hops:?}, pops = {pops:?} }}]");
        verdict_with(&capture, &toml, labelled(stack))
    };
    assert_eq!(with_pops([1, 1, 1], path().nas(&sized(I2e, 2))), NONE);
    assert_eq!(with_pops([1, 1, 1], path().nas(&sized(Hbh, 2))), ["warning mna-unsupported at 2"]);
    let select = stack().labels([16001, 16002]).nas(&sized(Select, 2)).label(16003);
    assert_eq!(with_pops([1, 1, 1], select), ["error mna-unsupported at 2"]);
    // The penultimate hop brings the sub-stack to the top (RFC 9994, section 7).
    assert_eq!(with_pops([1, 2, 0], path().nas(&sized(I2e, 2))), ["error mna-unsupported at 2"]);
}

fn with_psmh(scope: Scope, header: &[u8]) -> Vec<u8> {
    labelled_with(path().nas(&sized(scope, 2).with_psmh()), header)
}

#[test]
fn psmh_unsupported() {
    let lacking = |hop: usize| traced(|routers| routers[hop].post_stack = None);
    assert_eq!(
        verdict_with(&lacking(1), "", with_psmh(I2e, &psmh(120, 120))),
        ["warning ps-opcode-unsupported at 3"]
    );
    assert_eq!(
        verdict_with(&lacking(1), "", with_psmh(Hbh, &psmh(115, 100))),
        ["warning psmh-unsupported at 2"]
    );
    assert_eq!(
        verdict_with(&lacking(2), "", with_psmh(I2e, &psmh(120, 100))),
        ["error psmh-unsupported at 3"]
    );
}

#[test]
fn psmh_too_large() {
    let capture = traced(|routers| routers[1].post_stack = Some((8, 255)));
    assert_eq!(verdict_with(&capture, "", with_psmh(Hbh, &psmh(115, 8))), NONE);
    assert_eq!(
        verdict_with(&capture, "", with_psmh(Hbh, &psmh(115, 9))),
        ["error psmh-too-large at 2"]
    );
    assert_eq!(verdict_with(&capture, "", with_psmh(I2e, &psmh(115, 9))), NONE);
}

#[test]
fn the_assumed_order_of_headers_causes_no_error() {
    let capture = traced(|routers| routers[1].post_stack = Some((8, 255)));
    let two = |hbh, i2e| {
        let stack = path().nas(&sized(Hbh, 2).with_psmh()).nas(&sized(I2e, 2).with_psmh());
        verdict_with(&capture, "", labelled_with(stack, &[psmh(115, hbh), psmh(115, i2e)].concat()))
    };
    assert_eq!(two(8, 9), NONE);
    assert_eq!(two(9, 8), ["warning psmh-too-large at 2"]);
    assert_eq!(two(9, 9), ["error psmh-too-large at 2"]);
}

#[test]
fn rld_psmh_exceeded() {
    // The second hop receives four entries. The base header counts. Whether a control word does is
    // not specified.
    let capture = traced(|routers| routers[1].post_stack = Some((255, 10)));
    assert_eq!(verdict_with(&capture, "", with_psmh(Hbh, &psmh(115, 5))), NONE);
    assert_eq!(
        verdict_with(&capture, "", with_psmh(Hbh, &psmh(115, 6))),
        ["error rld-psmh-exceeded at 2"]
    );
    let offset = path().nas(&NasSpec::new(Hbh, [action(6).data(1)]).with_psmh());
    assert_eq!(
        verdict_with(&capture, "", labelled_with(offset, &[vec![0; 4], psmh(115, 5)].concat())),
        ["warning rld-psmh-exceeded at 2"]
    );
}

#[test]
fn ps_opcode_unsupported() {
    let capture = traced(|_| {});
    let with = |first, opcode| {
        let header = PsmhSpec::new([action(2), action(opcode)]).encode().unwrap();
        verdict_with(
            &capture,
            "",
            labelled_with(path().nas(&NasSpec::new(I2e, [first]).with_psmh()), &header),
        )
    };
    assert_eq!(with(action(2).drop_if_unknown(), 116), NONE);
    assert_eq!(with(action(2), 117), ["warning ps-opcode-unsupported at 3"]);
    assert_eq!(with(action(2).drop_if_unknown(), 117), ["error ps-opcode-unsupported at 3"]);
    assert_eq!(with(action(2), 127), ["error ps-opcode-unsupported at 3"]);
}

#[test]
fn nas_removed_early() {
    let capture = traced(|_| {});
    for scope in [Hbh, I2e] {
        assert_eq!(
            verdict(&capture, stack().label(16001).nas(&sized(scope, 2)).labels([16002, 16003])),
            ["warning nas-removed-early at 1"]
        );
        assert_eq!(
            verdict(&capture, stack().labels([16001, 16002]).nas(&sized(scope, 2)).label(16003)),
            NONE
        );
    }
}

#[test]
fn unchecked() {
    let packet = || labelled(path().nas(&sized(Hbh, 4)));
    for (capture, expected) in [
        (Capture::of([]), &["warning unchecked"][..]),
        (traced(|routers| routers[0].rld = 0), &["warning unchecked"]),
        (
            traced(|routers| (routers[0].rld, routers[1].sizes[1]) = (0, 3)),
            &["error nas-too-large at 2", "warning unchecked"],
        ),
        (traced(|routers| routers[0].post_stack = Some((0, 0))), &[]),
    ] {
        assert_eq!(verdict_with(&capture, "", packet()), expected);
        let summary = report(&capture.and([packet()]), "").summary;
        assert_eq!(
            (summary.checked, summary.unchecked),
            if expected.is_empty() { (1, 0) } else { (0, 1) }
        );
    }
}

#[test]
fn no_mna_traffic() {
    let plain = traced(|_| {}).and([labelled(path())]);
    assert_eq!(report(&plain, "").groups[0].finding.rule, Rule::NoMnaTraffic);
    assert!(
        !has_error(&report(&plain, ""))
            && has_error(&report(&plain, "[rules]\nno-mna-traffic = 'deny'"))
    );
    assert_eq!(report(&plain.and([labelled(path().nas(&sized(Hbh, 2)))]), "").groups, []);
}
