//! The commands that read and write files. The program and the samples lie in folders whose names
//! have spaces and letters from several alphabets.

use std::fs;
use std::path::Path;

use regex::bytes::Regex;

use crate::tools::captures_in;
use crate::wine::{Desk, FOLDER, windows_path};

#[test]
#[ignore = "needs Wine and MinGW"]
fn each_sample_gives_the_same_output() {
    let desk = Desk::new();
    for sample in captures_in(Path::new("captures")) {
        let name = format!("{FOLDER} {}", sample.file_name().unwrap().display());
        fs::copy(&sample, desk.folder.join(&name)).unwrap();
        for command in ["lint", "caps", "dump", "dump -Vx", "stats"] {
            desk.assert_same(&format!("{command} --config lab.toml '{name}'"));
        }
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn each_format_is_the_same() {
    let desk = Desk::new();
    for line in [
        "lint --format json faults.pcap",
        "lint --format junit faults.pcap",
        "lint --format sarif faults.pcap",
        "lint --color always faults.pcap equal-cost.pcap",
        "caps --format toml equal-cost.pcap",
        "dump --format jsonl post-stack.pcapng",
        "dump -Y 'count(mna.nas) > 1' -t ud -e _ws.col.Time -e mna.opcode faults.pcap",
        "explain faults.pcap --frame 7",
    ] {
        desk.assert_same(line);
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn plans_are_the_same() {
    let desk = Desk::new();
    let [lab, faults, network] = ["lab.toml", "faults.pcap", "equal-cost.pcap"].map(|sample| {
        let name = format!("{FOLDER} {sample}");
        fs::rename(desk.folder.join(sample), desk.folder.join(&name)).unwrap();
        name
    });
    for line in [
        format!("--config '{lab}' --stack '16001 I2E(116) Select(115+5) 16002 16003 HBH(3,115)'"),
        format!("'{faults}' --frame 16"),
        format!("'{network}' --at R2 --stack '16005 HBH(3,115+1)'"),
        format!("'{network}' --all-pairs --stack 'HBH(3,115+1)' --format json"),
    ] {
        desk.assert_same(&format!("plan {line}"));
    }
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn the_lab_tells_the_same_story() {
    let desk = Desk::new();
    let delay = Regex::new(r"(?-u) +[0-9.]+ ms").unwrap();
    let story = |text: String| String::from_utf8(delay.replace_all(text.as_bytes(), b"").into());
    let (line, kept) = (format!("lab --keep '{FOLDER}'"), format!("{FOLDER}/network.toml"));
    let expected = (story(desk.linux(&line).expect(0)), desk.read(&kept));
    fs::remove_dir_all(desk.folder.join(FOLDER)).unwrap();
    assert_eq!((story(desk.windows(&line).expect(0)), desk.read(&kept)), expected);
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn drives_backslashes_and_wildcards_name_files() {
    let desk = Desk::new();
    let path = windows_path(&desk.folder.join("faults.pcap"));
    let expected = desk.linux("lint faults.pcap").expect(1).replace("faults.pcap", &path);
    assert_eq!(desk.windows(&format!("lint '{path}'")).expect(1), expected);

    let sarif = desk.windows(&format!("lint --format sarif '{path}'")).expect(1);
    assert!(sarif.contains("\"file:///Z:/") && sarif.contains("%A6/faults.pcap\""), "{sarif}");

    assert_eq!(desk.windows("lint *t*c*.pcap"), desk.linux("lint traffic.pcap"));
    let directory = desk.windows("lint .");
    assert!(directory.status == 2 && directory.stderr.contains("is a directory"), "{directory:?}");
}

#[test]
#[ignore = "needs Wine and MinGW"]
fn a_file_is_replaced_unless_it_is_the_input() {
    let desk = Desk::new();
    desk.linux("dump -Y mna faults.pcap -w expected.pcapng").expect(0);
    desk.windows("dump -Y mna faults.pcap -w healthy.pcap").expect(0);
    assert_eq!(desk.read("healthy.pcap"), desk.read("expected.pcapng"));
    desk.windows("dump faults.pcap -w NUL").expect(0);

    let refused = desk.windows(r"dump faults.pcap -w .\FAULTS.PCAP");
    assert!(refused.status == 2 && refused.stderr.contains("its own input"), "{refused:?}");
    assert_eq!(desk.read("faults.pcap"), fs::read("captures/faults.pcap").unwrap());
}
