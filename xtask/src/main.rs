//! The project's tasks. Each installs what it needs first.

mod checks;
mod demo;
mod install;
mod package;
mod setup;
mod shell;

use std::process::ExitCode;

use anyhow::{Result, bail, ensure};

use shell::{Run, Shell, announce};

const USAGE: &str = "\
Usage: cargo xtask TASK

  demo [--port PORT] [FLAGS]   Boot the emulated board, or use the real one on PORT, and open the
                               live dashboard. --no-open only prints its address; other flags go
                               to `bootscope capture`.
  test [install]               Run every check and test, or just those of installing.
  lint                         Run just rustfmt and clippy.
  bench [host|device|page]     Measure speed, size and memory; all three by default.
  board [FLAGS]                Run the emulated board on a pty; see `cargo xtask board --help`.
  samples                      Record samples/ again from the emulated board.
  package                      Make the .crate files, with the dashboard built in.
  setup                        Only install what the other tasks, and `trunk serve`, need.";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    match run(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &[&str]) -> Result<()> {
    match arguments {
        ["demo", flags @ ..] => demo::run(flags),
        ["test"] => checks::test(setup::everything()?),
        ["test", "install"] => install::check(setup::everything()?),
        ["lint"] => checks::lint(setup::for_linting()?),
        ["bench", parts @ ..] => bench(parts),
        ["board", flags @ ..] => board(setup::for_emulator()?).args(flags).run(),
        ["samples"] => board(setup::for_emulator()?)
            .args(["samples", "samples"])
            .run(),
        ["package"] => package::build(setup::rust_targets()?).map(drop),
        ["setup"] => setup::everything().map(drop),
        [] | ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            Ok(())
        }
        _ => bail!("there is no task `{}`\n\n{USAGE}", arguments.join(" ")),
    }
}

fn board(shell: Shell) -> std::process::Command {
    shell.line("cargo run --package bootscope-board --")
}

fn bench(parts: &[&str]) -> Result<()> {
    const BENCHMARKS: [(&str, &str); 3] = [
        ("host", "bootscope-capture"),
        ("device", "bootscope-board"),
        ("page", "bootscope-e2e"),
    ];
    for part in parts {
        ensure!(
            BENCHMARKS.iter().any(|(name, _)| name == part),
            "there is no benchmark `{part}`; choose host, device or page"
        );
    }
    let shell = setup::everything()?;
    for (name, package) in BENCHMARKS
        .iter()
        .filter(|(name, _)| parts.is_empty() || parts.contains(name))
    {
        announce(format_args!("Benchmark: {name}"));
        shell
            .line("cargo bench --bench * --package")
            .arg(package)
            .run()?;
    }
    Ok(())
}
