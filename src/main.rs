//! The `mnascope` command.

fn main() -> std::process::ExitCode {
    mnascope::cli::main()
}
