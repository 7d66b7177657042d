//! Builds the first release, as a baseline for the benchmarks.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::shell::{Run, Shell, announce, target_dir};

const COMMIT: &str = "fa3f35c";

/// Returns a folder with its tool, `bootscope`, and its dashboard, `site`.
pub fn build(shell: Shell) -> Result<PathBuf> {
    let folder = target_dir().join("released");
    if folder.join("bootscope").exists() {
        return Ok(folder);
    }
    announce(format_args!("Building the release at {COMMIT}"));
    let sources = folder.join("sources");
    fs::create_dir_all(&sources)?;
    shell
        .line(&format!("git archive {COMMIT} --output"))
        .arg(sources.join("all.tar"))
        .run()
        .context("the baseline needs the history; run `git fetch --unshallow`")?;
    for (line, target) in [
        ("tar -xf all.tar", "target"),
        (
            "cargo build --release --package bootscope-capture",
            "target",
        ),
        (
            "trunk build --release --offline --dist ../site",
            "target/dashboard",
        ),
    ] {
        let mut command = shell.line(line);
        command.current_dir(&sources).env_remove("NO_COLOR");
        command
            .env("CARGO_TARGET_DIR", sources.join(target))
            .run()?;
    }
    fs::rename(
        sources.join("target/release/bootscope"),
        folder.join("bootscope"),
    )?;
    fs::remove_dir_all(sources)?;
    Ok(folder)
}
