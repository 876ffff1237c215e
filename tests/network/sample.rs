//! `captures/equal-cost.pcap` does what captures/README.md says.

use serde_json::json;

use crate::tools::mnascope;

#[test]
fn only_the_weak_transit_router_is_at_fault() {
    let report = mnascope(["lint", "--format", "json", "captures/equal-cost.pcap"]).json();
    let [finding] = &report["findings"].as_array().unwrap()[..] else { panic!("{report:#}") };
    let found = ["severity", "rule", "node", "frames"].map(|key| finding[key].clone());
    assert_eq!(found, [json!("error"), json!("nas-too-large"), json!("R4"), json!([18])]);
    assert_eq!(report["summary"]["checked"], 3);
}
