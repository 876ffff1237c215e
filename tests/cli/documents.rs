//! What is generated or quoted in the repository is current, and the source keeps to its layers.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::synth::samples;
use crate::tools::{Scratch, arguments, mnascope};

#[test]
fn the_sample_captures_match_their_generator() {
    for (name, bytes) in samples::files() {
        assert!(
            fs::read(Path::new("captures").join(name)).unwrap() == bytes,
            "run `cargo run --example captures` for {name}"
        );
    }
}

#[test]
fn the_references_are_current() {
    for name in ["rules", "fields"] {
        let is_current = fs::read_to_string(format!("docs/{name}.md")).unwrap()
            == mnascope([name, "--format", "markdown"]).expect(0);
        assert!(is_current, "run `cargo run -- {name} --format markdown > docs/{name}.md`");
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

/// Every `console` block is a command and its output, in which `...` stands for any lines.
#[test]
fn the_output_in_the_docs_is_real() {
    let pages =
        ["README.md", "docs/linting.md", "docs/planning.md", "docs/decoding.md", "docs/tshark.md"]
            .map(|page| fs::read_to_string(page).unwrap());
    let blocks: Vec<_> =
        pages.iter().flat_map(|page| page.split("```console\n$ mnascope ").skip(1)).collect();
    assert!(blocks.len() > 3);
    for block in blocks {
        let (args, shown) = block.split_once("```").unwrap().0.split_once('\n').unwrap();
        let printed = mnascope(arguments(args)).stdout;
        assert!(
            shown.split("...\n").all(|part| printed.contains(part)),
            "mnascope {args}\n{printed}"
        );
    }
}

#[test]
fn every_json_key_of_caps_and_stats_is_documented() {
    fn keys(value: &Value) -> Vec<&str> {
        match value {
            Value::Array(each) => each.iter().flat_map(keys).collect(),
            Value::Object(object) => {
                object.keys().map(String::as_str).chain(object.values().flat_map(keys)).collect()
            }
            _ => Vec::new(),
        }
    }
    let page = fs::read_to_string("docs/json.md").unwrap();
    let quoted = page.split('`').skip(1).step_by(2);
    let documented: Vec<_> = quoted.flat_map(|text| text.split('.')).collect();
    for tool in ["caps", "stats"] {
        let output = mnascope([tool, "--format", "json", "captures/faults.pcap"]).json();
        // Some keys are the names of routers.
        let names = keys(&output).into_iter().filter(|key| !key.starts_with("192."));
        for name in names.flat_map(|key| key.split('.')) {
            let is_documented = |text: &&str| text.trim_end_matches("[]") == name;
            assert!(documented.iter().any(is_documented), "docs/json.md lacks `{name}` of {tool}");
        }
    }
}

#[test]
fn every_command_has_an_example_a_manual_page_and_completions() {
    let (help, scratch) = (mnascope(["--help"]).expect(0), Scratch::new());
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !matches!(*name, "" | "help"))
        .collect();
    assert!(commands.len() >= 9);
    mnascope(["man", &scratch.path("man1")]).expect(0);
    let completions = mnascope(["completions", "bash"]).expect(0);
    for name in commands {
        assert!(
            mnascope([name, "--help"])
                .expect(0)
                .split_once("Example")
                .unwrap()
                .1
                .contains(&format!("mnascope {name}")),
            "{name}"
        );
        assert!(
            fs::read_to_string(scratch.path(&format!("man1/mnascope-{name}.1")))
                .unwrap()
                .contains(".SH SYNOPSIS")
        );
        assert!(completions.contains(&format!("mnascope,{name})")));
    }
}

#[test]
fn no_module_imports_a_later_one() {
    let layers = [
        "os",
        "text",
        "capture",
        "wire",
        "network",
        "lint",
        "plan",
        "config",
        "fields",
        "filter",
        "report",
        "discovery",
        "tui",
        "cli",
    ];
    for file in files_in(Path::new("src"))
        .iter()
        .filter(|file| file.extension().is_some_and(|extension| extension == "rs"))
    {
        let module = file.iter().nth(1).unwrap().to_str().unwrap().trim_end_matches(".rs");
        if matches!(module, "lib" | "main") {
            continue;
        }
        let later = &layers[layers.iter().position(|layer| *layer == module).expect(module) + 1..];
        for line in fs::read_to_string(file)
            .unwrap()
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
        {
            let roots = line.split("crate::").skip(1).flat_map(|path| {
                path.trim_start_matches('{').split(", ").take(if path.starts_with('{') {
                    9
                } else {
                    1
                })
            });
            let is_later = |root: &str| {
                later.contains(
                    &root.split(|character: char| !character.is_alphanumeric()).next().unwrap(),
                )
            };
            assert!(!roots.into_iter().any(is_later), "{}: {line}", file.display());
        }
    }
}
