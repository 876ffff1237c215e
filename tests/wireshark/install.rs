//! The install script.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::tools::{Scratch, run};
use crate::user::{User, installer, release};

#[test]
#[ignore = "needs tshark and libwireshark-dev"]
fn the_default_folder_is_where_tshark_looks() {
    let (user, mut installer) = (User::without_plugin(), installer());
    // Rust stays where it is, although the home moves.
    let home = std::env::home_dir().unwrap();
    for (variable, folder) in [("CARGO_HOME", ".cargo"), ("RUSTUP_HOME", ".rustup")] {
        installer.env(variable, std::env::var_os(variable).unwrap_or(home.join(folder).into()));
    }
    run(installer.env("HOME", user.home.0.path()).arg("--debug"), &[]).expect(0);
    let plugins = run(user.command("tshark").args(["-G", "plugins"]), &[]).expect(0);
    assert!(plugins.contains(&user.home.path(".local/lib/wireshark/plugins")), "{plugins}");
}

#[test]
#[ignore = "needs libwireshark-dev"]
fn a_missing_package_is_named() {
    let asked = run(Command::new("pkg-config").args(["--variable=pcfiledir", "wireshark"]), &[]);
    let installed = Path::new(asked.expect(0).trim()).join("wireshark.pc");
    let (visible, target) = (Scratch::new(), Scratch::new());
    let complaint = || {
        let mut installer = installer();
        installer.env("PKG_CONFIG_LIBDIR", visible.0.path()).env_remove("PKG_CONFIG_PATH");
        let ran = run(installer.arg(target.path("epan")), &[]);
        assert_eq!(ran.status, 2);
        assert!(!Path::new(&target.path("epan")).exists());
        ran.stderr
    };
    assert!(complaint().ends_with("apt-get install libglib2.0-dev libwireshark-dev\n"));
    fs::copy(installed, visible.path("wireshark.pc")).unwrap();
    assert!(complaint().ends_with("apt-get install libglib2.0-dev\n"));
}

/// Stand-ins play the system's name, its tshark and its compiler.
#[test]
#[ignore = "needs libwireshark-dev"]
fn on_macos_the_folder_is_the_one_that_tshark_names() {
    let (programs, home) = (Scratch::new(), Scratch::new());
    let program = |name, line: &str| {
        let path = programs.file(name, format!("#!/bin/sh\n{line}\n"));
        fs::set_permissions(&path, Permissions::from_mode(0o755)).unwrap();
    };
    program("uname", "echo Darwin");
    let install = |version: &str| {
        let folder = home.path(&format!("my plugins/{version}"));
        program("tshark", &format!("printf 'Temp:\\t/tmp\\nPersonal Plugins:  \\t{folder}\\n'"));
        let path = format!("{}:{}", programs.path(""), std::env::var("PATH").unwrap());
        let ran = run(installer().arg("--debug").env("PATH", path).env("CC", "true"), &[]);
        (ran, Path::new(&folder).join("epan/mna.so").exists())
    };
    for version in [release(), release().replace('.', "-")] {
        let (ran, is_installed) = install(&version);
        assert!(ran.status == 0 && is_installed, "{ran:?}");
    }
    let (ran, is_installed) = install("3-6");
    assert!(
        ran.status == 2 && !is_installed && ran.stderr.contains("the headers are of"),
        "{ran:?}"
    );
}
