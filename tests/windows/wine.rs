//! Builds `mnascope.exe`, and runs it under Wine in a folder of samples.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use crate::tools::{self, Ran, Scratch, arguments, run};

const CHECKOUT: &str = env!("CARGO_MANIFEST_DIR");
/// No code page has all of these letters.
pub const FOLDER: &str = "Mes données Ω 測試";

/// Holds Wine's drive and the programs. It is kept, since Wine takes a while to fill it.
fn home() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("wine")
}

/// `C:`
pub fn drive() -> PathBuf {
    home().join("prefix/drive_c")
}

fn in_wine(program: &str) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).env("HOME", home());
    command.env("WINEPREFIX", home().join("prefix")).env("WINEDEBUG", "-all");
    // Wine would offer to download the first two, and prefer its own `wpcap` to any other.
    command
        .env("WINEDLLOVERRIDES", "mscoree,mshtml,winemenubuilder.exe=;wpcap=n")
        .env("LC_ALL", "C.UTF-8");
    command
}

/// Compiles a file of `stand-ins/`.
pub fn compile(name: &str, output: &Path) {
    fs::create_dir_all(output.parent().unwrap()).unwrap();
    let mut gcc = Command::new("x86_64-w64-mingw32-gcc");
    // libpcap's headers are the same for every system.
    gcc.args(["-Wall", "-Wextra", "-Werror", "-idirafter", "/usr/include", "-o"]).arg(output);
    gcc.args(output.extension().filter(|&it| it == "dll").map(|_| "-shared"));
    run(gcc.arg(format!("{CHECKOUT}/tests/windows/stand-ins/{name}")), &[]).expect(0);
}

/// The program, which is built once.
pub static EXE: LazyLock<PathBuf> = LazyLock::new(|| {
    let built = run(Command::new(format!("{CHECKOUT}/scripts/build-windows")).arg("--debug"), &[]);
    let exe = home().join(FOLDER).join("mnascope.exe");
    compile("bcryptprimitives.c", &exe.with_file_name("bcryptprimitives.dll"));
    fs::copy(built.expect(0).trim_end(), &exe).unwrap();
    // Wine's services would keep the pipes of whichever test started them open. They end by
    // themselves, ten seconds after the last program.
    fs::create_dir_all(home().join("prefix")).unwrap();
    let start = |command: &mut Command| {
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap()
    };
    start(in_wine("wineserver").arg("-p10"));
    assert!(start(in_wine("wine").arg("wineboot")).success(), "Wine does not start");
    exe
});

/// A working directory with copies of the samples.
pub struct Desk {
    pub folder: PathBuf,
    _scratch: Scratch,
}

impl Desk {
    pub fn new() -> Self {
        let scratch = Scratch::new();
        let folder = scratch.0.path().join(FOLDER);
        fs::create_dir(&folder).unwrap();
        for sample in Path::new(CHECKOUT).join("captures").read_dir().unwrap().map(Result::unwrap) {
            fs::copy(sample.path(), folder.join(sample.file_name())).unwrap();
        }
        Self { folder, _scratch: scratch }
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.join(name)).unwrap()
    }

    /// Any program under Wine.
    pub fn wine(&self, program: &str) -> Command {
        LazyLock::force(&EXE);
        let mut command = in_wine(program);
        command.current_dir(&self.folder);
        command
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.wine("wine");
        command.arg(&*EXE).args(arguments(line));
        command
    }

    pub fn windows(&self, line: &str) -> Ran {
        run(&mut self.command(line), &[])
    }

    pub fn linux(&self, line: &str) -> Ran {
        self.linux_with(line, &[])
    }

    pub fn linux_with(&self, line: &str, input: &[u8]) -> Ran {
        run(tools::command(arguments(line)).current_dir(&self.folder), input)
    }

    /// Asserts that both systems do the job, and print the same.
    #[track_caller]
    pub fn assert_same(&self, line: &str) {
        let expected = self.linux(line);
        assert!(expected.status < 2 && !expected.stdout.is_empty(), "{line}: {expected:?}");
        assert_eq!(self.windows(line), expected, "{line}");
    }
}

/// A path as Windows programs see it.
pub fn windows_path(path: &Path) -> String {
    format!("Z:{}", path.to_str().unwrap().replace('/', "\\"))
}
