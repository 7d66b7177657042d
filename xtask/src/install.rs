//! Installs the tool both ways that users do, and tries it outside the checkout.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::shell::{Background, Run, Shell, announce, root, target_dir};
use crate::{demo, package};

pub fn check(shell: Shell) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let scratch = scratch.path();
    let install = || {
        let mut command = shell.line("cargo install --debug --force --root .");
        command
            .current_dir(scratch)
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .env_remove("BOOTSCOPE_DASHBOARD");
        command
            .arg("--target-dir")
            .arg(target_dir().join("install"));
        command
    };

    // Cargo takes a crate from git to be fresh whatever its commit, if the target folder has one.
    shell
        .line("cargo clean --package bootscope-core --package bootscope-analysis --package bootscope-capture --target-dir")
        .arg(target_dir().join("install"))
        .run()?;
    announce("Installing the last commit with `cargo install --git`");
    install()
        .args([
            "--locked",
            "--git",
            &format!("file://{}", root().display()),
            "bootscope-capture",
        ])
        .run()?;
    try_out(shell, scratch).context("the tool installed from git does not work")?;

    announce("Installing from the packages");
    let packages = package::build(shell)?;
    let version = env!("CARGO_PKG_VERSION");
    for name in ["bootscope-core", "bootscope-analysis", "bootscope-capture"] {
        shell
            .line("tar -xzmf")
            .arg(packages.join(format!("{name}-{version}.crate")))
            .current_dir(scratch)
            .run()?;
    }
    let patches = ["bootscope-core", "bootscope-analysis"].map(|name| {
        let folder = scratch.display();
        format!("--config=patch.crates-io.{name}.path='{folder}/{name}-{version}'")
    });
    install()
        .args(["--path", &format!("bootscope-capture-{version}")])
        .args(patches)
        .run()?;
    try_out(shell, scratch).context("the tool installed from its package does not work")
}

fn try_out(shell: Shell, scratch: &Path) -> Result<()> {
    let bootscope = |arguments: &str| {
        let mut command = Command::new(scratch.join("bin/bootscope"));
        command.args(arguments.split(' ')).current_dir(scratch);
        command
    };

    let mut server = Background(
        bootscope("view --no-open --listen 0")
            .stderr(Stdio::piped())
            .spawn()?,
    );
    let said = BufReader::new(server.0.stderr.take().context("it has no output")?)
        .lines()
        .next()
        .context("it said nothing")??;
    let address = said
        .strip_prefix("Dashboard: http://")
        .with_context(|| said.clone())?
        .trim_end_matches('/');
    for (path, start) in [
        ("", &b"<!"[..]),
        ("start.js", b"import"),
        ("bootscope-web_bg.wasm", b"\0asm"),
        ("bootscope-elf_bg.wasm", b"\0asm"),
        ("api/files/0", b"\x89BOOT"),
    ] {
        ensure!(
            fetch(address, path)?.starts_with(start),
            "it does not serve /{path}"
        );
    }

    shell.line("cargo build --package bootscope-board").run()?;
    let (_board, pty) = demo::start_board(shell)?;
    _ = fs::remove_file(scratch.join("boots"));
    bootscope("capture --boots 2 --reboot --duration 60 -o boots")
        .arg(pty)
        .run()?;
    let first_boot = |file: &str| -> Result<serde_json::Value> {
        let report = bootscope(&format!("report {file} --format json")).ask();
        let report = report.with_context(|| format!("it cannot read {file}"))?;
        Ok(serde_json::from_str::<serde_json::Value>(&report)?["boots"][0].take())
    };
    ensure!(
        first_boot("boots")?["complete"] == true,
        "it recorded no boot"
    );

    bootscope("capture --force --until ready -o console -- sh -c")
        .arg("echo power on; sleep 0.3; echo ready")
        .run()?;
    let slowest = &first_boot("console")?["slowest"];
    ensure!(
        slowest["after"] == "power on" && slowest["duration_us"].as_u64() > Some(0),
        "it did not time a console: {slowest}"
    );

    fs::copy(
        root().join("samples/sampled.bootscope"),
        scratch.join("sampled"),
    )?;
    ensure!(
        first_boot("sampled")?["functions"][0]["name"].is_string(),
        "it names no function in a sampled capture"
    );
    Ok(())
}

fn fetch(address: &str, path: &str) -> Result<Vec<u8>> {
    let mut stream = TcpStream::connect(address)?;
    stream.write_all(format!("GET /{path} HTTP/1.1\r\nHost: {address}\r\n\r\n").as_bytes())?;
    let mut response = Vec::new();
    stream.read_to_end(&mut response)?;
    let head_end = response
        .windows(4)
        .position(|four| four == b"\r\n\r\n")
        .context("the response has no body")?;
    Ok(response.split_off(head_end + 4))
}
