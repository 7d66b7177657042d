//! Runs programs from the repository's root, with the chosen Rust toolchain.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the repository")
}

pub fn target_dir() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// Where a program of the workspace is, once `cargo build` has made it.
pub fn built(program: &str) -> PathBuf {
    target_dir()
        .join("debug")
        .join(format!("{program}{}", std::env::consts::EXE_SUFFIX))
}

pub fn announce(message: impl std::fmt::Display) {
    eprintln!("==> {message}");
}

#[derive(Clone, Copy, Default)]
pub struct Shell {
    /// A rustup toolchain to use in place of the one that built xtask.
    pub toolchain: Option<&'static str>,
}

impl Shell {
    pub fn program(self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(root());
        // `cargo run` set these for xtask. Build scripts that watch them would run again.
        let is_for_xtask =
            |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
        for (name, _) in
            std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_for_xtask))
        {
            command.env_remove(name);
        }
        if let Some(toolchain) = self.toolchain {
            command
                .env("RUSTUP_TOOLCHAIN", toolchain)
                .env_remove("CARGO")
                .env_remove("LD_LIBRARY_PATH");
        }
        command
    }

    /// A command from words separated by spaces. Add any that may hold a space with `arg`.
    pub fn line(self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = self.program(words.next().unwrap_or_default());
        command.args(words);
        command
    }
}

pub trait Run {
    /// Runs it in view of the user, and fails if it does.
    fn run(&mut self) -> Result<()>;
    /// What it prints, if it exists and succeeds.
    fn ask(&mut self) -> Option<String>;
    /// The command as a user would type it.
    fn typed(&self) -> String;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = self
            .status()
            .with_context(|| format!("cannot start `{}`", self.typed()))?;
        ensure!(status.success(), "`{}` failed", self.typed());
        Ok(())
    }

    fn ask(&mut self) -> Option<String> {
        let output = self
            .stdin(Stdio::null())
            .output()
            .ok()
            .filter(|output| output.status.success())?;
        Some(String::from_utf8_lossy(&output.stdout).trim().into())
    }

    fn typed(&self) -> String {
        let words = [self.get_program()].into_iter().chain(self.get_args());
        words
            .map(OsStr::to_string_lossy)
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// A child that does not outlive its owner.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
