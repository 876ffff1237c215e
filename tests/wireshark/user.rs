//! An unprivileged user with a home of their own. For root, tshark ignores personal plugins.

#![allow(dead_code, reason = "the benchmark needs only a part")]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::tools::{Ran, Scratch, run};

pub const PLUGIN_SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/wireshark-plugin");
const NOBODY: u32 = 65534;

pub fn installer() -> Command {
    Command::new(Path::new(PLUGIN_SOURCE).join("install"))
}

/// Wireshark's major and minor version.
pub fn release() -> String {
    let version = run(Command::new("pkg-config").args(["--modversion", "wireshark"]), &[]);
    version.expect(0).split('.').take(2).collect::<Vec<_>>().join(".")
}

/// The plugin, which is built once, and optimised if this program is.
fn plugin() -> &'static Path {
    static PLUGIN: OnceLock<PathBuf> = OnceLock::new();
    PLUGIN.get_or_init(|| {
        let flag = cfg!(debug_assertions).then_some("--debug");
        let name = format!("wireshark-{}{}", release(), flag.unwrap_or_default());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        run(installer().args(flag).arg(&folder), &[]).expect(0);
        folder.join("mna.so")
    })
}

pub struct User {
    pub home: Scratch,
}

impl User {
    pub fn without_plugin() -> Self {
        let home = Scratch::new();
        fs::set_permissions(home.0.path(), Permissions::from_mode(0o755)).unwrap();
        Self { home }
    }

    pub fn with_plugin() -> Self {
        let user = Self::without_plugin();
        let name = format!(".local/lib/wireshark/plugins/{}/epan/mna.so", release());
        user.file(&name, fs::read(plugin()).unwrap());
        user
    }

    /// Writes a file that the user can read whatever the umask, and returns its path.
    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        let path = PathBuf::from(self.home.path(name));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        for made in path.ancestors().take_while(|made| made.starts_with(self.home.0.path())) {
            fs::set_permissions(made, Permissions::from_mode(0o755)).unwrap();
        }
        self.home.path(name)
    }

    pub fn copy(&self, file: impl AsRef<Path>) -> String {
        let name = file.as_ref().file_name().unwrap().to_str().unwrap();
        self.file(name, fs::read(&file).unwrap())
    }

    pub fn command(&self, program: &str) -> Command {
        let (mut command, home) = (Command::new(program), self.home.0.path());
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        command.env("HOME", home).current_dir(home);
        if home.metadata().unwrap().uid() == 0 {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    pub fn tshark(&self, file: &str, args: &[&str]) -> Ran {
        run(self.command("tshark").args(["-nr", file]).args(args), &[])
    }

    /// A line for each frame, with tabs between the fields.
    #[track_caller]
    pub fn fields(&self, file: &str, args: &[&str], fields: &[&str]) -> Vec<String> {
        let ran = self.tshark(file, &[args, &["-T", "fields"], &field_flags(fields)].concat());
        assert_eq!(ran.stderr, "", "{file}");
        ran.expect(0).lines().map(str::to_owned).collect()
    }
}

pub fn field_flags<'a>(fields: &[&'a str]) -> Vec<&'a str> {
    fields.iter().flat_map(|field| ["-e", field]).collect()
}
