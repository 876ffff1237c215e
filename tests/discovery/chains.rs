//! Random stacks through a chain of responders, against what `explain` shows.

use mnascope::wire::mpls::Scope::{Hbh, I2e, Select};
use mnascope::wire::mpls::{NasSpec, Scope};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::Value;

use crate::peer::Peer;
use crate::site::{Site, run};
use crate::synth::{Capture, action, ethernet, payload, psmh, stack};

const PACKETS: usize = 8;
const CONTROL_WORD: [u8; 4] = [0, 0, 0, 9];

/// What may follow a label.
#[derive(Clone, Copy, Debug)]
enum Item {
    Nas { scope: Scope, actions: usize, has_psmh: bool },
    Entropy(u32),
    ExplicitNull,
}

/// How the sub-stacks of a packet point to their post-stack headers.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Offsets {
    None,
    Stated,
    BehindControlWord,
}

#[derive(Clone, Debug)]
struct Sample {
    /// For each label.
    items: Vec<Vec<Item>>,
    i2e: Option<Item>,
    offsets: Offsets,
}

fn nas(scope: Scope) -> impl Strategy<Value = Item> {
    (1..4_usize, any::<bool>()).prop_map(move |(actions, has_psmh)| Item::Nas {
        scope,
        actions,
        has_psmh,
    })
}

/// The walk counts an explicit null until the label below it is popped, though a hop that swaps
/// that label drops it. So no null lies where a transit hop swaps next.
fn without_nulls_before_swaps(mut sample: Sample, pops: &[usize]) -> Sample {
    for hop in (1..pops.len() - 1).filter(|&hop| pops[hop] == 0) {
        if let Some(label) = pops[..hop].iter().sum::<usize>().checked_sub(1) {
            sample.items[label].retain(|item| !matches!(item, Item::ExplicitNull));
        }
    }
    sample
}

fn samples(labels: usize) -> impl Strategy<Value = Sample> {
    let item = prop_oneof![3 => nas(Hbh), 3 => nas(Select), 1 => (16..9999_u32).prop_map(Item::Entropy), 1 => Just(Item::ExplicitNull)];
    let items = prop::collection::vec(prop::collection::vec(item, 0..3), labels);
    let offsets =
        prop::sample::select(vec![Offsets::None, Offsets::Stated, Offsets::BehindControlWord]);
    (items, prop::option::of(nas(I2e)), offsets).prop_map(|(items, i2e, offsets)| Sample {
        items,
        i2e,
        offsets,
    })
}

impl Sample {
    /// Each scope has one header, of a length and an opcode of its own.
    fn encode(&self) -> Vec<u8> {
        let (mut stack, mut below, mut starts) = (stack(), Vec::new(), [None; 3]);
        for (at, items) in self.items.iter().enumerate() {
            stack = stack.label(16001 + at as u32);
            for item in items.iter().chain(self.i2e.iter().filter(|_| at + 1 == self.items.len())) {
                stack = match *item {
                    Item::Entropy(value) => stack.entropy(value),
                    Item::ExplicitNull => stack.label(0),
                    Item::Nas { scope, actions, has_psmh } => {
                        let mut nas = NasSpec::new(scope, vec![action(115); actions]);
                        if has_psmh {
                            self.announce(&mut nas, &mut below, &mut starts[scope as usize]);
                        }
                        stack.nas(&nas)
                    }
                };
            }
        }
        [stack.encode().unwrap(), below, payload()].concat()
    }

    fn announce(&self, nas: &mut NasSpec, below: &mut Vec<u8>, start: &mut Option<u32>) {
        let length = 1 + nas.scope as u32;
        if below.is_empty() && self.offsets == Offsets::BehindControlWord {
            below.extend(CONTROL_WORD);
        }
        let start = *start.get_or_insert_with(|| {
            below.extend(psmh(115 + nas.scope as u8, length));
            below.len() as u32 / 4 - length - 1
        });
        nas.announces_psmh = true;
        if self.offsets != Offsets::None {
            nas.actions.insert(0, action(6).data(start));
            nas.actions.push(action(7).data(start + 1 + length));
        }
    }
}

/// A drawn stack without the values of offsets, which `explain` shows as captured, and with its
/// headers in a fixed order.
fn normalised(rows: &Value) -> Vec<String> {
    let rows = rows.as_array().unwrap().iter().map(|row| row.as_str().unwrap());
    let mut rows: Vec<_> = rows
        .map(|row| if row.contains("offset") { row.split(", data").next().unwrap() } else { row })
        .map(str::to_owned)
        .collect();
    let first_header = rows.iter().position(|row| row.starts_with("PSMH,")).unwrap_or(rows.len());
    rows[first_header..].sort();
    rows
}

/// Holds each responder's output against the next hop's stack in `explain`.
fn check(pops: &[usize], samples: &[Sample]) {
    let site = Site::new();
    let names: Vec<_> = (1..=pops.len()).map(|number| format!("R{number}")).collect();
    let node = |(number, name)| {
        format!("[nodes.{name}]\naddress = '{}'\nrld = 99\n", site.address(number))
    };
    let labels = Vec::from_iter(16001..16001 + pops.iter().sum::<usize>());
    let path = format!("[[paths]]\nlabels = {labels:?}\nhops = {names:?}\npops = {pops:?}\n");
    let nodes: String = (1..).zip(&names).map(node).collect();
    site.scratch.file("lab.toml", format!("encoding = 'rfc9994'\n{nodes}{path}"));

    // Each packet passes this socket between two hops, to be recorded.
    let tap = Peer::at(site.address(100), 6635);
    let start =
        |(number, pops)| site.egress(number, &format!("--next {} --pop {pops}", tap.address()));
    let _responders: Vec<_> = (1..).zip(&pops[..pops.len() - 1]).map(start).collect();
    let mut seen = Vec::new();
    for sample in samples {
        seen.push(sample.encode());
        for number in 1..pops.len() {
            tap.send(site.endpoint(number), seen.last().unwrap());
            seen.push(tap.receive().0);
        }
    }
    assert!(seen.iter().all(|packet| packet.ends_with(&payload())));
    let frames = seen.iter().map(|packet| ethernet(0x8847, packet));
    let capture = site.scratch.file("seen.pcap", Capture::of(frames).pcap());
    let options = format!("--config {} --format json {capture}", site.config);
    let explain = |frame: usize| {
        run(&format!("explain {options} --frame {}", frame + 1)).json()["stacks"][0].take()
    };
    for first in (0..seen.len()).step_by(pops.len()) {
        let sent = explain(first);
        for hop in 1..pops.len() {
            let mut expected = normalised(&sent["hops"][hop]["stack"]);
            if expected.is_empty() {
                expected.push("label 0 (IPv4 explicit null)".to_owned());
            }
            assert_eq!(normalised(&explain(first + hop)["captured"]), expected, "hop {}", hop + 1);
            let has_control_word = |at: usize| seen[at].windows(4).any(|it| it == CONTROL_WORD);
            assert!(has_control_word(first + hop) || !has_control_word(first));
        }
    }
    let report = run(&format!("lint {options}")).json();
    let reference = run("rules --format markdown").expect(0);
    let encoding_rules = reference.split("\n## ").find(|it| it.starts_with("Encoding")).unwrap();
    for finding in report["findings"].as_array().unwrap() {
        let heading = format!("### `{}`", finding["rule"].as_str().unwrap());
        assert!(!encoding_rules.contains(&heading), "{finding:#}");
    }
}

#[test]
fn each_hop_receives_what_explain_shows_and_no_encoding_fault() {
    // The last label goes at the egress or the hop before.
    let pops = prop::collection::vec(0..3_usize, 2..6)
        .prop_filter("a late pop", |pops| pops[pops.len() - 2..] != [0, 0]);
    let cases = pops.prop_flat_map(|pops| {
        let samples = prop::collection::vec(samples(pops.iter().sum()), PACKETS);
        (Just(pops), samples)
    });
    let cases_to_run = std::env::var("PROPTEST_CASES").map_or(12, |it| it.parse().unwrap());
    let config = ProptestConfig {
        cases: cases_to_run,
        failure_persistence: None,
        max_shrink_iters: 30,
        ..ProptestConfig::default()
    };
    let outcome = TestRunner::new(config).run(&cases, |(pops, samples)| {
        let samples = samples.into_iter().map(|it| without_nulls_before_swaps(it, &pops));
        check(&pops, &Vec::from_iter(samples));
        Ok(())
    });
    outcome.unwrap();
}
