//! From firmware to the live dashboard.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::Stdio;

use anyhow::{Context, Result, bail, ensure};

use crate::setup;
use crate::shell::{Background, Run, Shell, announce, built, target_dir};

#[derive(Debug, Default, PartialEq)]
struct Options<'a> {
    port: Option<&'a str>,
    no_open: bool,
    for_capture: Vec<&'a str>,
}

fn parse<'a>(mut flags: &[&'a str]) -> Result<Options<'a>> {
    let mut options = Options::default();
    while let [flag, rest @ ..] = flags {
        flags = rest;
        match (*flag, rest) {
            ("--port", [port, rest @ ..]) => (options.port, flags) = (Some(*port), rest),
            ("--port", []) => bail!("--port needs a serial port, such as /dev/ttyACM0"),
            ("--no-open", _) => options.no_open = true,
            _ => match flag.strip_prefix("--port=") {
                Some(port) => options.port = Some(port),
                None => options.for_capture.push(flag),
            },
        }
    }
    Ok(options)
}

pub fn run(flags: &[&str]) -> Result<()> {
    let options = parse(flags)?;
    ensure!(
        cfg!(unix) || options.port.is_some(),
        "the emulated board needs a pty; use WSL, or a real board with --port"
    );
    let shell = if options.port.is_some() {
        setup::for_dashboard()
    } else {
        setup::for_emulator()
    }?;
    announce("Building bootscope and its dashboard");
    let mut build = shell.line("cargo build --package bootscope-capture");
    // The page comes from this machine, so its size matters less than the wait for it.
    build.envs([
        ("CARGO_PROFILE_WEB_LTO", "off"),
        ("CARGO_PROFILE_WEB_CODEGEN_UNITS", "16"),
    ]);
    if options.port.is_none() {
        // In one go, the board compiles while the dashboard is linked on a single core.
        build.args(["--package", "bootscope-board"]);
    }
    build.run()?;

    let mut capture = shell.program(built("bootscope"));
    capture
        .args(["capture", "--serve"])
        .args((!options.no_open).then_some("--open"))
        .args(&options.for_capture);
    if let Some(port) = options.port {
        return capture.arg(port).run();
    }
    let (_board, pty) = start_board(shell)?;
    for name in ["bootloader.elf", "application.elf", "application-slow.elf"] {
        capture.arg("--elf").arg(elf_folder().join(name));
    }
    if !options
        .for_capture
        .iter()
        .any(|flag| flag.starts_with("-o") || flag.starts_with("--output"))
    {
        capture
            .arg("--force")
            .arg("--output")
            .arg(target_dir().join("demo.bootscope"));
    }
    // This board is known to be ours, so there is no need to listen to it first.
    if !options
        .for_capture
        .iter()
        .any(|flag| ["--ask", "--passive"].contains(flag))
    {
        capture.arg("--ask");
    }
    capture.args(["--label", "emulated nRF52840", &pty]).run()
}

fn elf_folder() -> PathBuf {
    target_dir().join("demo")
}

/// Starts the board, which must have been built. Returns it, and the path of its pty.
pub fn start_board(shell: Shell) -> Result<(Background, String)> {
    announce("Building the firmware, and booting it on the emulated board");
    let mut command = shell.program(built("bootscope-board"));
    let mut board = Background(
        command
            .args(["--tour", "--build", "sampled", "--save-elfs"])
            .arg(elf_folder())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?,
    );
    let mut lines =
        BufReader::new(board.0.stdout.take().context("the board has no output")?).lines();
    let pty = lines.next().context("the emulated board did not start")??;
    // It reports each thing that it does, and must not find the pipe full or closed.
    std::thread::spawn(move || lines.for_each(drop));
    Ok((board, pty))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_that_are_not_the_demos_go_to_capture() {
        let options = parse(&["--baud", "9600", "--port", "COM3", "--no-open"]).unwrap();
        assert_eq!(
            options,
            Options {
                port: Some("COM3"),
                no_open: true,
                for_capture: vec!["--baud", "9600"]
            }
        );
        assert!(parse(&["--port"]).is_err());
    }
}
