//! `mnascope lab`

use crate::site::run;
use crate::tools::{self, Scratch};

#[test]
fn the_lab_runs_anywhere_and_leaves_nothing_behind() {
    let scratch = Scratch::new();
    let mut command = tools::command(["lab"]);
    command.current_dir(&scratch.0).env("TMPDIR", scratch.0.path());
    let story = tools::run(&mut command, &[]).expect(0);
    assert_eq!(story.matches("MNA capable").count(), 3);
    for expected in ["R2 accepts 3", "R1 reads 12", "0 unchecked", "3 errors"] {
        assert!(story.contains(expected), "{story}");
    }
    assert_eq!(scratch.0.path().read_dir().unwrap().count(), 0);
}

#[test]
fn kept_files_lint_as_the_routers_own_configuration_does() {
    let scratch = Scratch::new();
    let demo = scratch.path("demo");
    let story = run(&format!("lab --keep {demo}")).expect(0);
    let findings = |source: &str| {
        let report = run(&format!("lint --format json {source} {demo}/traffic.pcap")).json();
        let findings = report["findings"].as_array().unwrap().iter();
        // Only a configured path says for sure that a last label is the egress's.
        let findings = findings.filter(|it| it["rule"] != "service-label-assumed");
        findings.map(|it| (it["rule"].clone(), it["frames"].clone())).collect::<Vec<_>>()
    };
    let expected = findings(&format!("--config {demo}/lab.toml"));
    assert_eq!(expected.len(), 3, "{story}");
    assert_eq!(findings(&format!("--config {demo}/network.toml")), expected);
    assert_eq!(findings(&format!("{demo}/probe.pcapng")), expected);
    let again = run(&format!("lab --keep {demo}"));
    assert!(again.status == 2 && again.stderr.contains("needs a new directory"), "{again:?}");
}
