//! The project's tasks. Each installs what it needs first.

mod bundle;
mod checks;
mod demo;
mod fuzz;
mod install;
mod package;
mod released;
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
  test [quick | install]       Run every check and test; or just those of the two libraries, for
                               daily work; or just those of installing.
  lint                         Run just rustfmt and clippy.
  bench [NAME...]              Run the benchmarks: host, console, device, sampling, page and
                               soak, or those named.
  fuzz [NAME...] [FLAGS]       Run each fuzzer, or those named, for ten minutes. Flags go to
                               libFuzzer.
  board [FLAGS]                Run the emulated board on a pty; see `cargo xtask board --help`.
  samples [--only NAME]        Record samples/ again from the emulated board.
  package [c]                  Make the .crate files, with the dashboard built in, and the C
                               bundle, which needs no Rust; or just the bundle.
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
        ["test", "quick"] => checks::quick(setup::for_quick_tests()?),
        ["test", "install"] => install::check(setup::everything()?),
        ["lint"] => checks::lint(setup::for_linting()?),
        ["bench", parts @ ..] => bench(parts),
        ["fuzz", arguments @ ..] => fuzz::run(setup::for_fuzzing()?, arguments),
        ["board", flags @ ..] => board(setup::for_emulator()?).args(flags).run(),
        ["samples", flags @ ..] => board(setup::for_emulator()?)
            .args(["samples", "samples"])
            .args(flags)
            .run(),
        ["package"] => {
            let shell = setup::for_packaging()?;
            package::build(shell)?;
            bundle::build(shell)
        }
        ["package", "c"] => bundle::build(setup::for_bundle()?),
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

struct Benchmark {
    name: &'static str,
    commands: &'static [&'static str],
}

/// Counts and emulated time do not depend on the host's speed, so those use the test build.
const BENCHMARKS: &[Benchmark] = &[
    Benchmark {
        name: "host",
        commands: &[
            "cargo bench --package bootscope-capture --bench speed",
            "cargo test --package bootscope-analysis --test logs simulated -- --nocapture",
        ],
    },
    Benchmark {
        name: "console",
        commands: &["cargo bench --package bootscope-capture --bench console"],
    },
    Benchmark {
        name: "device",
        commands: &[
            "cargo bench --package bootscope-board --bench cost --profile dev -- features",
            "cargo run --package bootscope-board -- delay",
            "cargo bench --package bootscope-core --bench wear",
        ],
    },
    Benchmark {
        name: "sampling",
        commands: &["cargo bench --package bootscope-board --bench sampling --profile dev"],
    },
    Benchmark {
        name: "page",
        commands: &["cargo bench --package bootscope-e2e --bench page"],
    },
    Benchmark {
        name: "soak",
        commands: &["cargo run --package bootscope-board -- soak"],
    },
];

fn bench(names: &[&str]) -> Result<()> {
    for name in names {
        let is_known = BENCHMARKS.iter().any(|benchmark| benchmark.name == *name);
        ensure!(
            is_known,
            "there is no benchmark `{name}`; choose host, console, device, sampling, page or soak"
        );
    }
    let shell = setup::for_benchmarks()?;
    let chosen = BENCHMARKS
        .iter()
        .filter(|benchmark| names.is_empty() || names.contains(&benchmark.name));
    for benchmark in chosen {
        let is_compared = ["host", "page"].contains(&benchmark.name);
        let released = is_compared.then(|| released::build(shell)).transpose()?;
        for command in benchmark.commands {
            announce(command);
            let baseline = released.iter().map(|folder| ("BOOTSCOPE_RELEASED", folder));
            shell.line(command).envs(baseline).run()?;
        }
    }
    Ok(())
}
