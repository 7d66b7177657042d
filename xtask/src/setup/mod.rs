//! Installs what a task needs and the machine lacks, saying what and why.

mod debian_rust;
mod system;

use std::path::Path;

use anyhow::{Context, Result};

use crate::shell::{Run, Shell, announce};
use system::{EMULATOR_TOOLS, TEST_TOOLS};

pub const WASM: &str = "wasm32-unknown-unknown";
pub const CORTEX_M: &str = "thumbv7em-none-eabihf";

pub fn for_emulator() -> Result<Shell> {
    system::install(EMULATOR_TOOLS)?;
    rust_targets()
}

pub fn for_linting() -> Result<Shell> {
    let shell = for_emulator()?;
    linters(shell)?;
    Ok(shell)
}

pub fn everything() -> Result<Shell> {
    // In one go, so that a user without root's rights is given one command to run.
    system::install(EMULATOR_TOOLS.iter().chain(TEST_TOOLS))?;
    let shell = for_linting()?;
    trunk(shell)?;
    Ok(shell)
}

/// A shell whose Rust can build for the browser and for the chip.
pub fn rust_targets() -> Result<Shell> {
    let (usual, debian) = (Shell::default(), debian_rust::SHELL);
    if let Some(ready) = [usual, debian]
        .into_iter()
        .find(|shell| has_targets(*shell))
    {
        return Ok(ready);
    }
    announce(format_args!(
        "Installing Rust's {WASM} and {CORTEX_M} targets with rustup"
    ));
    let add = format!("rustup target add {WASM} {CORTEX_M}");
    if usual.line(&add).run().is_ok() {
        return Ok(usual);
    }
    debian_rust::install()
        .with_context(|| format!("neither `{add}` nor Debian's compiler gave the targets"))?;
    Ok(debian)
}

fn has_targets(shell: Shell) -> bool {
    [WASM, CORTEX_M].iter().all(|target| {
        let libraries = shell
            .line("rustc --print target-libdir --target")
            .arg(target)
            .ask();
        libraries.is_some_and(|folder| Path::new(&folder).is_dir())
    })
}

fn linters(shell: Shell) -> Result<()> {
    if ["cargo fmt --version", "cargo clippy --version"]
        .iter()
        .any(|line| shell.line(line).ask().is_none())
    {
        announce("Installing rustfmt and clippy with rustup");
        shell.line("rustup component add rustfmt clippy").run()?;
    }
    Ok(())
}

/// trunk, and the wasm-bindgen that it would otherwise download.
fn trunk(shell: Shell) -> Result<()> {
    // Later versions of trunk need a newer Rust. wasm-bindgen must equal the dashboard's.
    let tools = [
        ("trunk", "trunk 0.2", "trunk@0.21.14 --locked"),
        (
            "wasm-bindgen",
            "wasm-bindgen 0.2.130",
            "wasm-bindgen-cli@0.2.130 --bin wasm-bindgen",
        ),
    ];
    for (program, version, package) in tools {
        if !shell
            .program(program)
            .arg("--version")
            .ask()
            .is_some_and(|found| found.starts_with(version))
        {
            announce(format_args!(
                "Installing {program} with cargo, for `trunk serve`"
            ));
            // Unoptimised, they build in a fraction of the time and are quick enough.
            shell
                .line(&format!("cargo install --debug {package}"))
                .env("CARGO_PROFILE_DEV_DEBUG", "false")
                .run()?;
        }
    }
    Ok(())
}
