//! The plugin's fields against those of `mnascope dump`, and what one pass cannot know.

use std::path::Path;

use mnascope::fields::{Field, Kind};
use mnascope::wire::mpls::Encoding;
use mnascope::wire::mpls::notation::StackSpec;

use crate::synth::samples::{self, LABELS};
use crate::synth::{Capture, ethernet, payload, trace};
use crate::tools::{self, captures_in, corpus};
use crate::user::{User, field_flags};

/// The fields that have values. The two programs print groups differently.
fn compared() -> Vec<&'static str> {
    let has_value = |field: &&Field| !matches!(field.kind(), Kind::Protocol | Kind::Group);
    let ours = Field::ALL.iter().filter(has_value).map(|field| field.name());
    [
        "frame.number",
        "mpls.label",
        "mpls.exp",
        "mpls.bottom",
        "mpls.ttl",
        "udp.dstport",
        "mna.op.nrp.selector",
    ]
    .into_iter()
    .chain(ours.filter(|name| name.starts_with("mna.")))
    .collect()
}

/// Checks every MNA frame of a file, with options such as `("encoding", "rfc9994")`. One pass
/// must equal `dump` on a pipe, and two passes `dump` on the file. Returns the number of frames.
#[track_caller]
pub fn compare(user: &User, file: &str, options: &[(&str, &str)]) -> usize {
    compare_fields(user, file, options, &compared())
}

#[track_caller]
fn compare_fields(user: &User, file: &str, options: &[(&str, &str)], fields: &[&str]) -> usize {
    let bytes = std::fs::read(file).unwrap();
    let flags: Vec<_> = options.iter().map(|(name, value)| format!("--{name}={value}")).collect();
    let preferences: Vec<_> =
        options.iter().map(|(name, value)| format!("-omna.{name}:{value}")).collect();
    let mut frames = 0;
    for (source, input, passes) in [("-", &bytes[..], None), (file, &[], Some("-2"))] {
        let mut dump = tools::command(["dump", "-Y", "mna", source]);
        let expected = tools::run(dump.args(&flags).args(field_flags(fields)), input).expect(0);
        let args = preferences.iter().map(String::as_str).chain(passes).chain(["-Y", "mna"]);
        let found = user.fields(file, &args.collect::<Vec<_>>(), fields);
        for (found, expected) in found.iter().zip(expected.lines()) {
            let values = found.split('\t').zip(expected.split('\t'));
            for (field, (ours, theirs)) in fields.iter().zip(values) {
                let number = expected.split('\t').next().unwrap();
                assert_eq!(ours, theirs, "{field}, frame {number}: {file} {options:?} {passes:?}");
            }
        }
        frames = expected.lines().count();
        assert_eq!(found.len(), frames, "{file} {options:?} {passes:?}");
    }
    frames
}

fn compare_folder(folder: &Path, configuration: &Path) {
    let user = User::with_plugin();
    let configuration = user.copy(configuration);
    for file in captures_in(folder).iter().map(|file| user.copy(file)) {
        let named = ["draft-07", "draft-01"].into_iter().find(|draft| file.contains(draft));
        let options = [("config", &*configuration), ("encoding", named.unwrap_or("rfc9994"))];
        assert!(compare(&user, &file, &[]) > 0, "{file} has no MNA frame");
        compare(&user, &file, &options);
    }
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn equal_dump_on_the_samples() {
    compare_folder(Path::new("captures"), Path::new("captures/lab.toml"));
}

#[test]
#[ignore = "needs tshark, libwireshark-dev and the corpus"]
fn equal_dump_on_the_corpus() {
    compare_folder(&corpus("cases"), &corpus("cases/table3.toml"));
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn named_action_data_and_flow_ids_equal_dump() {
    let user = User::with_plugin();
    let layout = "[opcodes.43]\nname = 'amm'\nfields = [{ name = 'flow', bits = 18 }, \
        { name = 'loss', bits = 1 }, { name = 'long-time', bits = 48 }]";
    let configuration = user.file("named.toml", layout);
    let stacks = ["16001 FL[L]=70001 HBH(3=9,43=0xabcde:0x3fffffff:7)", "I2E(43) PSMH(43=1:2:3)"];
    let packets = stacks.map(|text| {
        let stack = StackSpec::parse(text, Encoding::Rfc9994, &Default::default()).unwrap();
        ethernet(0x8847, &[stack.encode().unwrap(), payload()].concat())
    });
    let file = user.file("named.pcap", Capture::of(packets).pcap());
    let fields = [
        "mna.op.amm.flow",
        "mna.op.amm.loss",
        "mna.op.amm.long-time",
        "mna.op.nrp.selector",
        "mpls.flow.id",
        "mpls.flow.loss",
    ];
    assert_eq!(compare_fields(&user, &file, &[("config", &configuration)], &fields), 2);
    let args =
        [&format!("-omna.config:{configuration}"), "-Y", "mna.op.amm.long-time > 0xffffffff"];
    let time = ((1_u64 << 30) - 1) << 17;
    assert_eq!(user.fields(&file, &args, &fields), [format!("175927\t1\t{time}\t9\t70001\t1")]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn a_remedy_gives_its_stack() {
    let user = User::with_plugin();
    let file = user.copy(Path::new("captures/faults.pcap"));
    let fields = ["mna.lint.help", "mna.lint.proposed_stack"];
    let stack = "16001 Select(115,115,115,115,115,115) 16002 HBH(3,115) 16003";
    let found = user.fields(&file, &["-Y", "mna.lint.proposed_stack"], &fields);
    assert_eq!(found, [format!("send `{stack}`\t{stack}")]);
}

/// Also shows that the IGP is learned on a first pass that builds no tree.
#[test]
#[ignore = "needs tshark, libwireshark-dev and the corpus"]
fn findings_are_those_that_the_corpus_expects() {
    let user = User::with_plugin();
    let table = std::fs::read_to_string(corpus("cases/expected.tsv")).unwrap();
    let rows: Vec<Vec<_>> = table.lines().skip(1).map(|row| row.split('\t').collect()).collect();
    let configuration = format!("-omna.config:{}", user.copy(corpus("cases/table3.toml")));
    let sorted = |rules: &str| {
        let mut rules: Vec<_> = rules.split([',', ' ']).map(str::to_owned).collect();
        rules.sort();
        rules
    };
    assert!(rows.iter().any(|row| row[0] == "isis.pcap" && !row[2].is_empty()));
    for rows in rows.chunk_by(|a, b| a[0] == b[0]) {
        let (name, mut args) = (rows[0][0], vec!["-2", "-omna.encoding:rfc9994"]);
        args.extend(name.contains("no-discovery").then_some(&*configuration));
        let found = user.fields(&user.copy(corpus("cases").join(name)), &args, &["mna.finding"]);
        for row in rows {
            let found = &found[row[1].parse::<usize>().unwrap() - 1];
            assert_eq!(sorted(found), sorted(row[2]), "{row:?}");
        }
    }
}

/// A field of the first frame, in one pass and in two.
fn first_frame(capture: &Capture, field: &str) -> [String; 2] {
    let user = User::with_plugin();
    let file = user.file("late.pcap", capture.pcap());
    compare(&user, &file, &[]);
    [&[][..], &["-2"]].map(|passes| user.fields(&file, passes, &[field]).remove(0))
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn one_pass_cannot_use_a_later_advertisement() {
    let capture = samples::traffic().and(trace(&LABELS, &samples::routers()));
    assert_eq!(first_frame(&capture, "mna.finding"), ["unchecked", "nas-too-large"]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn one_pass_cannot_know_that_a_query_goes_unanswered() {
    let capture = Capture::of(trace(&LABELS, &samples::routers()).into_iter().take(1));
    assert_eq!(first_frame(&capture, "mna.finding"), ["", "query-unanswered"]);
}

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn one_pass_picks_the_encoding_by_the_packets_so_far() {
    // The first MNA packet makes sense in either order. Only the next ones contradict RFC 9994.
    let capture = Capture::of(samples::draft_07().packets.split_off(7));
    assert_eq!(first_frame(&capture, "mna.opcode"), ["3", "3,115"]);
}
