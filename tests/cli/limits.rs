//! The limits on IGP routers and on counted stacks (docs/limits.md), at their value and one past it.

use mnascope::capture::LinkType;
use mnascope::lint::{Analysis, Settings};
use mnascope::wire::mpls::Scope;

use crate::synth::igp::Advert;
use crate::synth::{Capture, frame, labelled, sized, stack};
use crate::tools::{command, run};

#[test]
fn routers_in_the_igp() {
    // Ethernet, LLC and 12 octets of the LSP's header come before the system id.
    const SYSTEM_ID: usize = 14 + 3 + 12;
    let mut packet = Advert { has_checksums: false, ..Advert::new(1) }.isis();
    let mut analysis = Analysis::new(Settings::default());
    let mut learn = |router: u32| {
        packet[SYSTEM_ID..][..4].copy_from_slice(&router.to_be_bytes());
        analysis.learn(&frame(router.into(), LinkType::ETHERNET, &packet))
    };
    (1..=65_536).for_each(|router| learn(router).unwrap());
    let error = learn(65_537).unwrap_err().to_string();
    assert!(error.starts_with("frame 65537: more than 65536 nodes"), "{error}");
}

#[test]
fn stacks_that_stats_counts() {
    let packet = |label| labelled(stack().label(label).nas(&sized(Scope::Hbh, 2)));
    for (stacks, is_approximate) in [(65_536, false), (65_537, true)] {
        let capture = Capture::of((100..100 + stacks).chain([100; 9]).map(packet));
        let args = ["stats", "--threads=1", "--format=json", "-"];
        let stats = run(&mut command(args), &capture.pcap()).json();
        assert_eq!(stats["stacks_approximate"], is_approximate);
        assert_eq!(stats["mna_packets"], stacks + 9);
        assert!(stats["stacks"][0]["stack"].as_str().unwrap().starts_with("100 "));
    }
}
