//! Where rustup cannot download: Debian's compiler, with both targets built from its source.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::system::{apt_install, as_root};
use super::{CORTEX_M, WASM};
use crate::shell::{Run, Shell, announce, target_dir};

const TOOLCHAIN: &str = "debian";
pub const SHELL: Shell = Shell {
    toolchain: Some(TOOLCHAIN),
};

const PACKAGES: &str = "rustc-web cargo-web rust-web-src rust-web-clippy rustfmt-web lld-22";
const LINKER: &str = "/usr/bin/lld-22";
const EMPTY_CRATE: &str = "[package]\nname = \"empty\"\nedition = \"2024\"\n\n[workspace]\n";

pub fn install() -> Result<()> {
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
    build_target(
        &staging,
        CORTEX_M,
        "-Zbuild-std=core,alloc -Zbuild-std-features=compiler-builtins-mem",
    )?;
    build_target(&staging, WASM, "-Zbuild-std=std,panic_abort")?;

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
        .args([CORTEX_M, WASM].map(|target| rustlib.join(target)))
        .arg(host.join(".."));
    as_root(&mut commands)?;
    announce(format_args!(
        "To use this compiler outside xtask, set RUSTUP_TOOLCHAIN={TOOLCHAIN}"
    ));
    Ok(())
}

/// Builds a target's standard library into `staging/rustlib`, laid out as in a sysroot.
fn build_target(staging: &Path, target: &str, flags: &str) -> Result<()> {
    announce(format_args!(
        "Building Rust's standard library for {target}"
    ));
    SHELL
        .line(&format!(
            "cargo build --release --target-dir target --target {target} {flags}"
        ))
        .current_dir(staging)
        .env("RUSTC_BOOTSTRAP", "1")
        .env(
            "RUSTFLAGS",
            "-Zforce-unstable-if-unmarked -Cembed-bitcode=yes",
        )
        .run()?;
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
