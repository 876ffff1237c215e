//! The fingerprints by which a code scanning service follows a finding from run to run.
//!
//! A changed fingerprint reopens every dismissed alert, so `docs/ci.md` specifies this one.

use std::collections::HashMap;
use std::hash::Hasher;

use fnv::FnvHasher;

use crate::lint::{Report, Rule};

/// A fingerprint for each group of the report. No two are the same.
pub(super) fn fingerprints(report: &Report) -> Vec<String> {
    let mut earlier = HashMap::new();
    let each = report.groups.iter().map(|group| {
        let finding = &group.finding;
        // Which path or unchecked router comes first is chance, so neither counts.
        let limit = finding.limit.map_or("", |(limit, _)| limit.key());
        let node = finding.node.as_deref().filter(|_| finding.rule != Rule::Unchecked);
        let identity = [
            finding.rule.id(),
            finding.severity.name(),
            &report.files[group.file],
            limit,
            node.unwrap_or_default(),
        ];
        let hash = fnv1a(identity.join("\0").as_bytes());
        let occurrence = earlier.entry(hash).or_insert(0_u32);
        *occurrence += 1;
        format!("{hash:016x}:{occurrence}")
    });
    each.collect()
}

fn fnv1a(bytes: &[u8]) -> u64 {
    let mut hasher = FnvHasher::default();
    hasher.write(bytes);
    hasher.finish()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Reader;
    use crate::lint::{Linter, Settings};

    #[test]
    fn a_fingerprint_never_changes_and_a_repeat_is_numbered() {
        let mut linter = Linter::new(Settings::default());
        linter.read("lab.pcap", &mut Reader::open("captures/faults.pcap").unwrap()).unwrap();
        let mut report = linter.finish().unwrap();
        let mut group = report.groups[0].clone();
        group.finding.rule = Rule::NasTooLarge;
        group.finding.node = Some("R2".into());
        report.groups = vec![group.clone(), group];
        // From another implementation of FNV-1a, given the five texts as the docs join them.
        assert_eq!(fingerprints(&report), ["d055db2528ba365d:1", "d055db2528ba365d:2"]);
    }
}
