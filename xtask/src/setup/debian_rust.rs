//! Where rustup cannot download: Debian's compiler, with the targets built from its source.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::system::{apt_install, as_root};
use crate::shell::{Run, Shell, announce, target_dir};

const TOOLCHAIN: &str = "debian";
pub const SHELL: Shell = Shell {
    toolchain: Some(TOOLCHAIN),
};

const PACKAGES: &str = "rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web lld-22";
const LINKER: &str = "/usr/bin/lld-22";
const EMPTY_CRATE: &str = "[package]\nname = \"empty\"\nedition = \"2024\"\n\n[workspace]\n";

pub fn install(targets: &[&str]) -> Result<()> {
    announce(format_args!(
        "rustup cannot download, so installing Debian's compiler: {PACKAGES}"
    ));
    if Command::new("dpkg")
        .arg("--status")
        .args(PACKAGES.split(' '))
        .ask()
        .is_none()
    {
        apt_install(PACKAGES)?;
    }
    Shell::default()
        .line(&format!("rustup toolchain link {TOOLCHAIN} /usr"))
        .run()?;

    let staging = target_dir().join("debian-rust");
    fs::create_dir_all(staging.join("src"))?;
    fs::write(staging.join("Cargo.toml"), EMPTY_CRATE)?;
    fs::write(staging.join("src/lib.rs"), "#![no_std]\n")?;
    let rustlib = staging.join("rustlib");
    let (chips, hosts): (Vec<&str>, Vec<&str>) =
        targets.iter().partition(|target| target.contains("-none-"));
    build_targets(
        &staging,
        &chips,
        "-Zbuild-std=core,alloc -Zbuild-std-features=compiler-builtins-mem",
    )?;
    build_targets(&staging, &hosts, "-Zbuild-std=std,panic_abort")?;

    let host_libraries = PathBuf::from(
        SHELL
            .line("rustc --print target-libdir")
            .ask()
            .context("Debian's rustc does not run")?,
    );
    let host = host_libraries
        .parent()
        .context("Debian's rustc has no host folder")?;
    let mut commands =
        ["mkdir --parents", "ln --symbolic --force", "cp --recursive"].map(|line| SHELL.line(line));
    commands[0].arg(host.join("bin"));
    commands[1].arg(LINKER).arg(host.join("bin/rust-lld"));
    commands[2]
        .args(targets.iter().map(|target| rustlib.join(target)))
        .arg(host.join(".."));
    as_root(&mut commands)?;
    announce(format_args!(
        "To use this compiler outside xtask, set RUSTUP_TOOLCHAIN={TOOLCHAIN}"
    ));
    Ok(())
}

/// Builds the targets' standard libraries, in one go so that every core has work.
fn build_targets(staging: &Path, targets: &[&str], flags: &str) -> Result<()> {
    if targets.is_empty() {
        return Ok(());
    }
    announce(format_args!(
        "Building Rust's standard library for {}",
        targets.join(", ")
    ));
    SHELL
        .line(&format!(
            "cargo build --release --target-dir target {flags}"
        ))
        .args(targets.iter().flat_map(|target| ["--target", target]))
        .current_dir(staging)
        .env("RUSTC_BOOTSTRAP", "1")
        .env(
            "RUSTFLAGS",
            "-Zforce-unstable-if-unmarked -Cembed-bitcode=yes",
        )
        .run()?;
    targets.iter().try_for_each(|target| stage(staging, target))
}

/// Copies a target's libraries into `staging/rustlib`, laid out as in a sysroot.
fn stage(staging: &Path, target: &str) -> Result<()> {
    let libraries = staging.join("rustlib").join(target).join("lib");
    fs::create_dir_all(&libraries)?;
    for entry in fs::read_dir(staging.join("target").join(target).join("release/deps"))? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if (name.ends_with(".rlib") || name.ends_with(".rmeta")) && !name.starts_with("libempty-") {
            fs::copy(entry.path(), libraries.join(name))?;
        }
    }
    Ok(())
}
