//! The options that `dump` takes from tshark. tests/peers compares their output with tshark's.

use mnascope::wire::mpls::Scope;
use serde_json::json;

use crate::synth::igp::Advert;
use crate::synth::{Capture, labelled, samples, sized, stack};
use crate::tools::{Ran, Scratch, arguments, command, mnascope, run};

fn dump(args: &str) -> Ran {
    mnascope(arguments(&format!("dump -nr captures/faults.pcap {args}")))
}

/// Enough frames for many batches. They are a millisecond apart.
fn long_capture() -> Vec<u8> {
    let packet = |at: u32| labelled(stack().label(100 + at % 7).nas(&sized(Scope::Hbh, 2)));
    Capture::of((0..14_000).map(packet)).pcap()
}

#[test]
fn relative_times_are_right_with_any_number_of_threads_and_in_a_pipe() {
    let (scratch, bytes) = (Scratch::new(), long_capture());
    let file = scratch.file("long.pcap", &bytes);
    let line = |at: u32| {
        let [delta, displayed] = if at == 0 { [0, 0] } else { [1, 7] };
        format!("{}.{:03}000000 0.00{delta}000000 0.00{displayed}000\n", at / 1000, at % 1000)
    };
    let expected: String = (0..14_000).step_by(7).map(line).collect();
    let fields = "-Y mpls.label==100 -E separator=/s -e frame.time_relative -e frame.time_delta";
    for (source, threads) in [(&*file, 1), (&file, 4), ("-", 4)] {
        let printed = |args: &str| {
            let line = format!("dump -r '{source}' --threads {threads} {args}");
            run(&mut command(arguments(&line)), &bytes).expect(0)
        };
        assert!(printed(&format!("{fields} -t dd -e _ws.col.Time")) == expected, "{threads}");
        assert_eq!(printed("-Y 'frame.time_delta != 0.001' -e frame.number"), "1\n");
        assert_eq!(printed("-Y 'frame.time_relative == 13.5' -e frame.number"), "13501\n");
    }
    let report = mnascope(["lint", "--format=json", "-Y", "frame.time_relative >= 10", &file]);
    assert_eq!(report.json()["summary"]["packets"], 4000);
}

#[test]
fn json_is_one_list_however_the_reading_goes() {
    let (scratch, bytes) = (Scratch::new(), long_capture());
    let cut = scratch.file("cut.pcap", &bytes[..bytes.len() - 9]);
    for (filter, frames) in [("frame", 13_999), ("frame.number > 13000", 999), ("tcp", 0)] {
        let ran = mnascope(["dump", "--threads=4", "-Tjson", "-empls.label", "-Y", filter, &cut]);
        assert_eq!((ran.status, ran.json().as_array().unwrap().len()), (2, frames));
    }
}

#[test]
fn json_without_fields_has_a_layer_for_each_protocol() {
    let printed = dump("-Y frame.number==7 -T json --no-duplicate-keys").json();
    let layers = &printed[0]["_source"]["layers"];
    assert_eq!(layers["frame"]["frame.protocols"], "eth:ethertype:mpls:mna:ip:udp:data");
    assert_eq!(layers["mpls"][1]["mpls.label"], "16002");
    assert_eq!(layers["mna.nas"]["mna.action"][1]["mna.opcode"], "115");
    assert_eq!(layers["ip"]["ip.src"], "198.51.100.10");
    assert_eq!(layers["mna.lint"]["mna.lint.rule"], "nas-too-large");
    assert_eq!(dump("-Y frame.number==7 -T json").expect(0).matches("\"mpls\": {").count(), 3);

    let printed = dump("-Y frame.number==7 -T ek").expect(0);
    let [_, document] = printed.lines().collect::<Vec<_>>()[..] else { panic!("{printed}") };
    let layers = &serde_json::from_str::<serde_json::Value>(document).unwrap()["layers"];
    assert_eq!(layers["mpls"][2]["mpls_mpls_label"], "16003");
    assert_eq!(layers["mna_nas"]["mna_nas_mna_opcode"], json!(["3", "115"]));
    assert_eq!(layers["ip"]["ip_ip_flags_mf"], false);
}

#[test]
fn a_tree_has_details_only_of_the_protocols_named() {
    let tree = |protocols: &str| dump(&format!("-Y frame.number==7 -O {protocols}")).expect(0);
    for (protocols, shown, hidden) in [
        ("mpls,udp", ["Label: 16001", "Source port: 50000", "\nIPv4"], "Source: 198.51.100.10"),
        ("mna", ["Opcode: 115", "Rule: nas-too-large", "\nMPLS"], "Label: 16001"),
    ] {
        let tree = tree(protocols);
        assert!(shown.iter().all(|text| tree.contains(text)) && !tree.contains(hidden), "{tree}");
    }
}

#[test]
fn the_columns_have_both_their_names_and_the_line_follows_the_time_format() {
    let columns = "-e _ws.col.def_src -e _ws.col.protocol -e _ws.col.Info";
    assert_eq!(
        dump(&format!("-Y frame.number==7 -T fields -E header=y {columns}")).expect(0),
        "_ws.col.def_src\t_ws.col.protocol\t_ws.col.Info\n198.51.100.10\tUDP\t\
         MPLS 16001 16002 16003 HBH(3,115+1) | UDP 50000 > 50001 error[nas-too-large]\n"
    );
    assert!(dump("-T text -t r.3").expect(0).contains("\n    7 0.006 198.51.100.10 > "));
    assert_eq!(dump("-q").expect(0), "");
}

#[test]
fn a_quote_from_the_capture_cannot_end_the_quotes() {
    let capture = Capture::of([Advert { hostname: b"a\",\"b".into(), ..Advert::new(1) }.isis()]);
    let args = arguments("dump -r - -T fields -E quote=d -e isis.lsp.hostname");
    assert_eq!(run(&mut command(args), &capture.pcap()).expect(0), "\"a\"\",\"\"b\"\n");
}

#[test]
fn a_line_for_tshark_needs_no_command() {
    let args = arguments("-nr - -l -Y frame.number==8 -T fields -e mpls.label -n");
    assert_eq!(run(&mut command(args), &samples::faults().pcap()).expect(0), "16001,16002,16003\n");
}

#[test]
fn what_cannot_be_done_names_what_to_use_instead() {
    for (args, advice) in [
        ("-q -z io,phs", "`mnascope stats`"),
        ("-2 -R mpls", "use -Y"),
        ("--read-filter=mpls", "use -Y"),
        ("-o tcp.check_checksum:true", "--config"),
        ("-F pcap -w out", "editcap"),
        ("-s128", "dumpcap"),
        ("-T pdml", "-T json"),
        ("-T psml", "--format csv"),
        ("-T fields", "name each with -e"),
        ("-T text -e ip.src", "-T fields"),
        ("-T fields -e ip.src -E quote=x", "d, s or n"),
        ("-T fields -e ip.src -E heder=y", "header, separator"),
        ("-t x", "udoy"),
        ("-O mpsl", "`mpls`"),
    ] {
        let ran = dump(args);
        assert!(ran.status == 2 && ran.stderr.contains(advice), "{args}: {ran:?}");
        assert!(ran.stdout.is_empty() && !ran.stderr.contains("'-- -"), "{args}: {ran:?}");
    }
    let ran = mnascope(arguments("dump -r captures/faults.pcap mpls"));
    assert!(ran.status == 2 && ran.stderr.contains("after -Y"), "{ran:?}");
    let ran = mnascope(arguments("lint -r captures/faults.pcap -T json"));
    assert!(ran.status == 2 && ran.stderr.contains("--format"), "{ran:?}");
}

#[test]
#[ignore = "needs tshark"]
fn every_option_of_tshark_is_taken_or_has_advice() {
    let help = run(std::process::Command::new("tshark").arg("-h"), &[]).expect(0);
    let lines = help.lines().filter(|line| line.starts_with("  -"));
    let options: Vec<_> = lines
        .flat_map(|line| line.trim_start().split("  ").next().unwrap().split([' ', '<', ',']))
        .filter(|word| word.starts_with('-'))
        .collect();
    assert!(options.len() > 60);
    for option in options {
        // Without a capture, an option that is taken does nothing.
        let ran = mnascope(["dump", option]);
        assert!(
            !ran.stderr.contains("unexpected") || ran.stderr.contains("for tshark's"),
            "{ran:?}"
        );
    }
}
