//! Frames without MNA are left to Wireshark's own dissectors.

use crate::synth::{Capture, labelled, stack};
use crate::tools::{captures_in, corpus, run};
use crate::user::User;

const SHOWN: &[&str] = &["frame.protocols", "mpls.label", "_ws.col.Protocol", "_ws.col.Info"];

#[test]
#[ignore = "needs tshark, libwireshark-dev and the corpus"]
fn real_captures_of_the_corpus_read_the_same() {
    let users = [User::without_plugin(), User::with_plugin()];
    let plugins = run(users[1].command("tshark").args(["-G", "plugins"]), &[]).expect(0);
    assert!(plugins.contains("mna.so"), "{plugins}");
    let mut labelled_frames = 0;
    for file in captures_in(&corpus("captures")) {
        let [stock, ours] = users.each_ref().map(|user| user.fields(&user.copy(&file), &[], SHOWN));
        assert_eq!(ours, stock, "{}", file.display());
        labelled_frames += stock.iter().filter(|line| line.contains(":mpls:")).count();
    }
    assert!(labelled_frames > 100, "only {labelled_frames} frames had labels");
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn plain_mpls_has_the_same_tree_even_when_snapped() {
    let users = [User::without_plugin(), User::with_plugin()];
    let plain = Capture::of([labelled(stack().labels([16001, 16002]).entropy(4000).label(17))]);
    for snap_length in [20, usize::MAX] {
        let bytes = Capture { snap_length, ..plain.clone() }.pcap();
        let [stock, ours] = users
            .each_ref()
            .map(|user| user.tshark(&user.file("plain.pcap", &bytes), &["-V"]).expect(0));
        assert!(stock.contains("16001"));
        assert_eq!(ours, stock);
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn disabling_mna_brings_the_stock_dissector_back() {
    let runs = [(User::without_plugin(), "-V"), (User::with_plugin(), "--disable-protocol=mna")];
    let [stock, ours] = runs.map(|(user, flag)| {
        user.tshark(&user.copy("captures/faults.pcap"), &["-V", flag]).expect(0)
    });
    assert_eq!(ours, stock);
}
