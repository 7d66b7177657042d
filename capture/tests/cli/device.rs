//! `bootscope device` and unattended rebooting, against the real firmware on the emulated board.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::sync::Once;

use serde_json::{Value, json};

use crate::support::{Running, bootscope, json_report, refusal, stdout, wait_until};

struct EmulatedBoard {
    _process: Running,
    port: String,
}

impl EmulatedBoard {
    fn start(flags: &[&str]) -> Self {
        // It links GPL code, so it is run and not linked.
        static BUILD: Once = Once::new();
        let program =
            Path::new(env!("CARGO_BIN_EXE_bootscope")).with_file_name("../debug/bootscope-board");
        BUILD.call_once(|| {
            assert!(
                Command::new(env!("CARGO"))
                    .args(["build", "--quiet", "--package", "bootscope-board"])
                    .status()
                    .unwrap()
                    .success()
            );
        });
        let mut command = Command::new(program);
        let mut process = Running::start(
            command
                .args(flags)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .stderr(Stdio::piped()),
        );
        let mut port = String::new();
        BufReader::new(process.child.stdout.as_mut().unwrap())
            .read_line(&mut port)
            .unwrap();
        Self {
            _process: process,
            port: port.trim().into(),
        }
    }

    fn run(&self, words: &str) -> Output {
        bootscope(&["device", "--port", &self.port])
            .args(words.split(' '))
            .output()
            .unwrap()
    }

    fn json(&self, words: &str) -> Value {
        serde_json::from_str(&stdout(self.run(&format!("{words} --format json")))).unwrap()
    }

    fn boot_count(&self) -> u64 {
        self.json("boot-block read")["boot_block"]["boot_count"]
            .as_u64()
            .unwrap()
    }
}

#[test]
fn info_replay_and_reboot_describe_one_board() {
    let board = EmulatedBoard::start(&[]);
    let (info, replay) = (board.json("info"), board.json("replay"));
    let boot = &replay["boots"][0];
    assert_eq!(
        json!([info["chip"], info["running"], info["eeprom_bytes"]]),
        json!(["nRF52840", "application", 16256])
    );
    assert_eq!(
        json!([boot["complete"], boot["device"], boot["build"]]),
        json!([true, info["device"], info["build"]])
    );
    assert!(stdout(board.run("replay")).contains("Sensor_Init"));

    stdout(board.run("ticker-reset"));
    let before = board.boot_count();
    stdout(board.run("reboot"));
    wait_until("it has rebooted", || board.boot_count() != before);
    assert_eq!(board.boot_count(), before + 1);
}

#[test]
fn the_eeprom_keeps_what_is_written_and_refuses_a_range_past_its_end() {
    let board = EmulatedBoard::start(&["--chip", "nrf52832"]);
    let bytes: String = (0..100).map(|byte| format!("{byte:02x}")).collect();
    stdout(board.run(&format!("eeprom write 0x1f5 {bytes}")));
    stdout(board.run("reboot"));
    assert_eq!(board.json("eeprom read 501 100")["bytes"], bytes);
    assert!(stdout(board.run("eeprom read 0x236 3")).starts_with("0236  41 42 43 "));

    let last = board.json("eeprom read 16255 1");
    assert!(refusal(board.run("eeprom write 16255 1234")).contains("has 16256 bytes"));
    assert_eq!(board.json("eeprom read 16255 1"), last);
    assert!(refusal(board.run("eeprom write 0 abc")).contains("two hexadecimal digits"));
}

#[test]
fn the_boot_block_is_set_within_its_lock_and_the_bootloader_honours_it() {
    let board = EmulatedBoard::start(&[]);
    let set = board
        .json("boot-block set --unlocked on --owner-id ACME --boot-mode blue --power-out west=off");
    let block = &set["boot_block"];
    assert_eq!(
        json!([block["owner_id"], block["boot_mode"], block["power_out"]]),
        json!(["ACME", "blue", ["north", "south", "east"]])
    );
    stdout(board.run("boot-block set --unlocked off --kill-sketch on"));
    assert!(refusal(board.run("boot-block set --board-id B7")).contains("--unlocked on"));

    stdout(board.run("reboot"));
    wait_until("it stays in the bootloader", || {
        board.json("info")["running"] == "bootloader"
    });
    let boots = board.json("replay")["boots"].take();
    assert_eq!(
        boots.as_array().unwrap().last().unwrap()["stop"]["cause"],
        "kill_flag_set"
    );
}

#[test]
fn capture_gathers_boots_unattended_after_a_hang() {
    let board = EmulatedBoard::start(&["--first", "hang"]);
    let is_hung = |boot: &Value| boot["status"] == "hung";
    wait_until("a boot has hung", || {
        board.json("replay")["boots"]
            .as_array()
            .unwrap()
            .iter()
            .any(is_hung)
    });
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("boots");
    stdout(
        bootscope(&["capture", &board.port, "--reboot", "--boots", "5", "-o"])
            .arg(&file)
            .output()
            .unwrap(),
    );

    let report = json_report(&file);
    let boots = report["boots"].as_array().unwrap();
    assert_eq!(
        boots
            .iter()
            .map(|boot| boot["status"].as_str().unwrap())
            .collect::<Vec<_>>(),
        ["hung", "complete", "complete", "complete", "complete"]
    );
    assert_eq!(
        boots[0]["stop"]["summary"],
        "stopped in application after Sensor_Init; watchdog"
    );
    assert_eq!(
        json!([boots[1]["reset_reason"], boots[2]["reset_reason"]]),
        json!(["watchdog", "software"])
    );
    assert_eq!(
        json!([report["link"]["lost"], report["link"]["lost_boots"]]),
        json!([0, 0])
    );
}
