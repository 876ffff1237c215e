//! The three promises about a verdict, on random networks whose forwarding the simulator knows.
//!
//! A failure names its seed and leaves its capture and configuration in the build folder.
//! `MNASCOPE_SEED` runs one seed.

use std::collections::BTreeSet;
use std::io::Cursor;
use std::ops::Range;
use std::path::Path;

use mnascope::capture::Reader;
use mnascope::config;
use mnascope::lint::{Linter, Rule, Severity};

use crate::evidence::{Evidence, Piece};
use crate::forwarding::{Fault, Item};
use crate::scenario::{Dice, Packet, Scenario};
use crate::synth::topology::{Topology, name};
use crate::verdicts::{Run, Verdict};

const QUICK: Range<u64> = 0..24;
const THOROUGH: Range<u64> = 24..400;
/// Later seeds with rare cases: a segment's owner that answers from an address that it does not
/// advertise, flows that part at silent routers, one rule that is broken at two routers, and an
/// anycast owner whose record is missing.
const RARE: [u64; 4] = [488, 881, 1157, 1896];

/// The verdicts on a scenario's packets, given some evidence.
struct Trial<'a> {
    evidence: Evidence<'a>,
    run: Run,
}

impl<'a> Trial<'a> {
    fn new(evidence: Evidence<'a>) -> Self {
        let run = Run::new(&evidence.toml(), evidence.frames(), &traffic(evidence.scenario));
        Self { evidence, run }
    }

    /// Asks `complaint` about each packet, and describes the first that it has one about.
    fn check(
        &self,
        complaint: impl Fn(usize, &Packet, &Verdict) -> Option<String>,
    ) -> Result<(), String> {
        let packets = &self.evidence.scenario.packets;
        for (at, (packet, verdict)) in packets.iter().zip(&self.run.verdicts).enumerate() {
            if let Some(complaint) = complaint(at, packet, verdict) {
                let frame = self.run.capture.packets.len() - packets.len() + at + 1;
                let place = format!("frame {frame}, {}\n{verdict:?}", packet.describe());
                return Err(self.failure(&format!("{complaint}\n{place}")));
            }
        }
        Ok(())
    }

    fn failure(&self, complaint: &str) -> String {
        let Scenario { seed, topology, .. } = self.evidence.scenario;
        let test = std::thread::current().name().unwrap_or_default().replace(':', "");
        let stem = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{test}-{seed}"));
        std::fs::write(stem.with_extension("pcap"), self.run.capture.pcap()).unwrap();
        std::fs::write(stem.with_extension("toml"), self.evidence.toml()).unwrap();
        let missing = &self.evidence.missing;
        format!(
            "seed {seed}, {:?}: {complaint}\nwithout {missing:?}\nin {}.*",
            topology.igp,
            stem.display()
        )
    }

    /// The findings of one packet that are at least this heavy, and name a node.
    fn faults(&self, packet: usize, lightest: Severity) -> BTreeSet<Fault> {
        let topology = &self.evidence.scenario.topology;
        let findings = self.run.verdicts[packet].findings.iter();
        let heavy = findings.filter(|(severity, ..)| *severity <= lightest);
        heavy
            .filter_map(|(_, rule, node)| Some((*rule, node_named(topology, node.as_ref()?))))
            .collect()
    }

    fn errors(&self, packet: usize) -> BTreeSet<Fault> {
        self.faults(packet, Severity::Error)
    }

    /// Each packet that `applies` to is checked, and its errors are exactly its faults.
    fn tells_the_truth(&self, applies: impl Fn(&Packet) -> bool) -> Result<(), String> {
        self.has_no_false_error()?;
        self.check(|at, packet, verdict| {
            let missed = unreported(packet, &self.errors(at));
            if !applies(packet) {
                None
            } else if !verdict.is_checked {
                Some("the packet is not checked".to_owned())
            } else {
                missed.map(|fault| format!("{fault} is no error"))
            }
        })
    }

    fn has_no_false_error(&self) -> Result<(), String> {
        self.check(|at, packet, verdict| {
            // Where the fault is certain but its place is not, the error names no node.
            let is_false = |(severity, rule, node): &&(Severity, Rule, Option<String>)| {
                let is_true = packet.faults().iter().any(|fault| fault.0 == *rule);
                *severity == Severity::Error && node.is_none() && !is_true
            };
            if let Some((_, rule, _)) = verdict.findings.iter().find(is_false) {
                return Some(format!("{rule} is a false error"));
            }
            let error = *self.errors(at).difference(&packet.faults()).next()?;
            Some(format!("{} is a false error", describe(error)))
        })
    }

    fn passes_no_fault(&self) -> Result<(), String> {
        self.check(|at, packet, verdict| {
            if !verdict.is_checked || is_beyond_knowing(&self.evidence, packet, verdict) {
                return None;
            }
            let fault = unreported(packet, &self.faults(at, Severity::Warning))?;
            Some(format!("the packet counts as checked, but {fault} is not reported"))
        })
    }

    fn has_every_error_of(&self, less: &Self) -> Result<(), String> {
        if takes_one_srgb_for_all(less) {
            return Ok(());
        }
        self.check(|at, _, _| {
            let errors = self.errors(at);
            let is_lost = |fault: &Fault| !covers(&errors, *fault);
            let error = less.errors(at).into_iter().find(is_lost)?;
            let missing = &less.evidence.missing;
            Some(format!("{} is an error only without {missing:?}", describe(error)))
        })
    }

    /// The report on the whole capture has the errors and the count of its packets.
    fn adds_up(&self) -> Result<(), String> {
        let mut linter = Linter::new(config::parse("test.toml", &self.evidence.toml()).unwrap());
        let mut reader = Reader::new("test", Cursor::new(self.run.capture.pcap())).unwrap();
        linter.read("test", &mut reader).unwrap();
        let report = linter.finish().unwrap();
        let is_error =
            |(severity, ..): &(Severity, Rule, Option<String>)| *severity == Severity::Error;
        let findings = report.groups.iter().map(|group| &group.finding);
        let findings = findings.map(|found| (found.severity, found.rule, found.node.clone()));
        let whole: (BTreeSet<_>, _) = (findings.filter(is_error).collect(), report.summary.checked);
        let verdicts = &self.run.verdicts;
        let findings = verdicts.iter().flat_map(|verdict| verdict.findings.clone());
        let checked = verdicts.iter().filter(|verdict| verdict.is_checked).count() as u64;
        let each = (findings.filter(is_error).collect(), checked);
        if whole == each {
            return Ok(());
        }
        Err(self.failure(&format!("the report has {whole:?}, and the frames {each:?}")))
    }

    fn survives_export(&self) -> Result<(), String> {
        let again = Run::new(&self.run.exported(), Vec::new(), &traffic(self.evidence.scenario));
        self.check(|at, _, verdict| {
            let other = &again.verdicts[at];
            (other != verdict).then(|| format!("the exported configuration gives {other:?}"))
        })
    }
}

fn traffic(scenario: &Scenario) -> Vec<Vec<u8>> {
    scenario.packets.iter().map(Packet::frame).collect()
}

/// With part of the evidence, a node may go by any of its identities.
fn node_named(topology: &Topology, wanted: &str) -> usize {
    let is_named = |&node: &usize| {
        let links = (0..topology.links.len())
            .filter(|&link| topology.links[link].ends.iter().any(|end| end.0 == node));
        let interfaces = links.map(|link| topology.interface_address(link, node));
        let mut addresses =
            interfaces.chain([topology.loopback(node), topology.nodes[node].id.into()]);
        [name(node), format!("0000.0000.{:04x}", node + 1)].iter().any(|name| name == wanted)
            || addresses.any(|address| address.to_string() == wanted)
    };
    (0..topology.nodes.len()).find(is_named).unwrap_or_else(|| panic!("no node is {wanted}"))
}

fn describe((rule, node): Fault) -> String {
    format!("{rule} at {}", name(node))
}

/// Where a scope is not supported, what else is wrong with the sub-stack goes without saying.
fn covers(reported: &BTreeSet<Fault>, (rule, node): Fault) -> bool {
    reported.contains(&(rule, node)) || reported.contains(&(Rule::ScopeUnsupported, node))
}

fn unreported(packet: &Packet, reported: &BTreeSet<Fault>) -> Option<String> {
    packet.faults().into_iter().find(|&fault| !covers(reported, fault)).map(describe)
}

/// The two cases in which a packet counts as checked though the evidence hides part of its way.
fn is_beyond_knowing(evidence: &Evidence<'_>, packet: &Packet, verdict: &Verdict) -> bool {
    // A last label that nothing explains is taken for a service label, and a note says so.
    let is_service =
        |item: &Item| matches!(item, Item::Label(_)) && item.transport_label().is_none();
    let is_noted =
        verdict.findings.iter().any(|(_, rule, _)| rule.to_string() == "service-label-assumed");
    if is_noted && !packet.stack.iter().any(is_service) {
        return true;
    }
    // Unless the IGP or a mapping shows a fork, its silent branch looks like a lost request.
    let hides_routes = |piece: &Piece| matches!(piece, Piece::Record(_) | Piece::RecordsOf(_));
    let shows = |node| evidence.has(Piece::Replies(node)) && evidence.has(Piece::Mappings(node));
    let mut forks = packet.ways.iter().flatten().filter(|visit| visit.next_hops.len() > 1);
    evidence.missing.iter().any(hides_routes)
        && forks.any(|visit| !shows(visit.node))
        && packet.nodes().iter().any(|&node| !evidence.has(Piece::Replies(node)))
}

/// Whether the receiver may be unknown, and the records that are left show one of several SRGBs.
/// That one is then taken for everyone's, until a further record shows another.
fn takes_one_srgb_for_all(Trial { evidence, run }: &Trial<'_>) -> bool {
    let nodes = &evidence.scenario.topology.nodes;
    let has_several = nodes.iter().any(|node| node.srgb != nodes[0].srgb);
    !evidence.has(Piece::Hellos) && has_several && run.srgb_count() == 1
}

/// Less and less evidence. Each step takes away all, or a random part, of one kind.
fn thinned<'a>(scenario: &'a Scenario, dice: &mut Dice) -> Vec<Evidence<'a>> {
    let each = |count: usize, piece: fn(usize) -> Piece| (0..count).map(piece).collect::<Vec<_>>();
    let nodes = scenario.topology.nodes.len();
    // Only the listing shows that one record of a node is missing, so never both are taken.
    let either = if dice.one_in(2) {
        each(scenario.topology.records().len(), Piece::Record)
    } else {
        vec![Piece::Listing]
    };
    let mut kinds = vec![
        either,
        vec![Piece::Hellos],
        vec![Piece::Nodes],
        vec![Piece::ServiceLabels],
        each(nodes, Piece::RecordsOf),
        each(nodes, Piece::Replies),
        each(nodes, Piece::Mappings),
        each(scenario.packets.len(), Piece::Trace),
    ];
    let mut steps = vec![Evidence::all(scenario)];
    while !kinds.is_empty() {
        let mut pieces = kinds.swap_remove(dice.below(kinds.len()));
        let odds = dice.pick(&[1, 1, 2, 5]).min(pieces.len());
        pieces.retain(|_| dice.one_in(odds));
        steps.push(steps[steps.len() - 1].without(pieces));
    }
    steps
}

fn traces_of(scenario: &Scenario) -> impl Iterator<Item = Piece> {
    (0..scenario.packets.len()).map(Piece::Trace)
}

fn all_evidence_gives_the_truth(scenario: &Scenario) -> Result<(), String> {
    let all = Evidence::all(scenario);
    for evidence in [all.without(traces_of(scenario)), all.without([Piece::Nodes]), all] {
        let trial = Trial::new(evidence);
        trial.tells_the_truth(|_| true)?;
        trial.adds_up()?;
    }
    Ok(())
}

fn traces_alone_give_the_truth(scenario: &Scenario) -> Result<(), String> {
    let nodes = &scenario.topology.nodes;
    let igp = (0..nodes.len()).map(Piece::RecordsOf).chain([Piece::Hellos, Piece::Listing]);
    let trial = Trial::new(Evidence::all(scenario).without(igp).without([Piece::Nodes]));
    // Only the IGP carries an ERLD.
    trial.tells_the_truth(|packet| {
        packet.ways.len() == 1 && packet.nodes().iter().all(|&node| !nodes[node].has_erld_only)
    })
}

fn less_evidence_never_misleads(scenario: &Scenario) -> Result<(), String> {
    let mut dice = Dice::new(!scenario.seed);
    let trials: Vec<_> = thinned(scenario, &mut dice).into_iter().map(Trial::new).collect();
    trials.iter().try_for_each(Trial::has_no_false_error)?;
    trials.iter().try_for_each(Trial::passes_no_fault)?;
    trials.windows(2).try_for_each(|pair| pair[0].has_every_error_of(&pair[1]))
}

fn export_keeps_the_verdicts(scenario: &Scenario) -> Result<(), String> {
    let mut dice = Dice::new(!scenario.seed);
    let mut kinds = vec![Evidence::all(scenario).without(traces_of(scenario))];
    kinds.extend(thinned(scenario, &mut dice).into_iter().step_by(3));
    kinds.into_iter().try_for_each(|evidence| Trial::new(evidence).survives_export())
}

#[track_caller]
fn assert_holds(seeds: Range<u64>, property: fn(&Scenario) -> Result<(), String>) {
    let seeds = crate::scenario::chosen_seed().map_or(seeds, |seed| seed..seed + 1);
    let failures: Vec<_> = seeds.filter_map(|seed| property(&Scenario::new(seed)).err()).collect();
    assert!(failures.is_empty(), "{} seeds fail:\n\n{}", failures.len(), failures.join("\n\n"));
}

macro_rules! properties {
    ($($property:ident),*) => {
        mod quick {
            $(#[test]
            fn $property() {
                super::assert_holds(super::QUICK, super::$property);
            })*
        }
        mod thorough {
            $(#[test]
            #[ignore = "takes a while"]
            fn $property() {
                super::assert_holds(super::THOROUGH, super::$property);
            })*
        }
    };
}

properties!(
    all_evidence_gives_the_truth,
    traces_alone_give_the_truth,
    less_evidence_never_misleads,
    export_keeps_the_verdicts
);

#[test]
fn less_evidence_never_misleads_in_rare_cases() {
    for seed in RARE {
        assert_holds(seed..seed + 1, less_evidence_never_misleads);
    }
}

/// The properties say little unless the packets are of every kind.
#[test]
fn the_quick_seeds_cover_each_kind_of_packet() {
    let packets: Vec<_> = QUICK.flat_map(|seed| Scenario::new(seed).packets).collect();
    let count =
        |is_of_kind: &dyn Fn(&Packet) -> bool| packets.iter().filter(|it| is_of_kind(it)).count();
    let breaks = |rule| count(&|packet| packet.faults().iter().any(|fault| fault.0 == rule));
    let sends = |label| {
        count(&|packet| {
            let mut next_hops = packet.ways.iter().flatten().flat_map(|visit| &visit.next_hops);
            next_hops.any(|next| next.label == label)
        })
    };
    let counts = [
        ("sound", count(&|packet| packet.faults().is_empty())),
        ("too large", breaks(Rule::NasTooLarge)),
        ("too deep", breaks(Rule::RldExceeded)),
        ("of an unsupported scope", breaks(Rule::ScopeUnsupported)),
        ("with an unsupported opcode", breaks(Rule::OpcodeUnsupported)),
        ("popped early", sends(None)),
        ("under IPv4 explicit null", sends(Some(0))),
        ("under IPv6 explicit null", sends(Some(2))),
        ("with several ways", count(&|packet| packet.ways.len() > 1)),
        (
            "with ways of two lengths",
            count(&|it| it.ways.iter().any(|way| way.len() != it.ways[0].len())),
        ),
        ("crossing a router twice", count(&|packet| packet.ways[0].len() > packet.nodes().len())),
    ];
    assert!(counts.iter().all(|&(_, count)| count >= 5), "{counts:?}");
}
