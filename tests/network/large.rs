//! The benchmark's network, with less traffic.

use std::collections::BTreeSet;

use mnascope::lint::{Rule, Severity};

use crate::synth::Capture;
use crate::synth::backbone::Backbone;
use crate::synth::topology::name;
use crate::tools::{Scratch, mnascope};
use crate::verdicts::Run;

fn blames_only_the_weak_routers(backbone: Backbone) {
    let toml = backbone.topology().opcodes_toml();
    let mut flooding: Vec<_> = backbone.frames().collect();
    let traffic = flooding.split_off(flooding.len() - backbone.packets as usize);
    let run = Run::new(&toml, flooding, &traffic);
    assert!(run.verdicts.iter().all(|verdict| verdict.is_checked));
    let found: BTreeSet<_> =
        run.verdicts.iter().flat_map(|verdict| verdict.findings.clone()).collect();
    let rules = [Rule::NasTooLarge, Rule::RldExceeded, Rule::OpcodeUnsupported];
    let causes = rules.into_iter().zip(backbone.weak_routers());
    assert_eq!(
        found,
        causes.map(|(rule, node)| (Severity::Error, rule, Some(name(node)))).collect()
    );

    let exported = Run::new(&run.exported(), Vec::new(), &traffic);
    assert!(exported.verdicts == run.verdicts, "the export gives other verdicts");

    let scratch = Scratch::new();
    let config = scratch.file("opcodes.toml", toml);
    let capture = scratch.file("backbone.pcap", Capture::pcap(&run.capture));
    let report = mnascope(["lint", "--config", &config, &capture]).expect(1);
    assert!(report.lines().count() <= 100, "{report}");
}

#[test]
fn a_hundred_routers() {
    blames_only_the_weak_routers(Backbone {
        routers: 100,
        is_grid: false,
        paths: 500,
        changes: 0,
        packets: 500,
    });
}

#[test]
#[ignore = "takes a while"]
fn a_thousand_routers() {
    let backbone =
        Backbone { routers: 1000, is_grid: false, paths: 20_000, changes: 0, packets: 5000 };
    blames_only_the_weak_routers(backbone);
}
