use std::io::Write;

use serde_json::{Value, json};

use crate::support::{boot, bootscope, refusal, stdout, with_input};

const HOSTILE: [&str; 4] = [
    "\x1b[2J\u{9b}x",
    "=cmd|' /C calc'!A0",
    "<b>*a*|b",
    "two\nlines,\"",
];

fn report(format: &str, input: &[u8]) -> String {
    stdout(with_input(
        &mut bootscope(&["report", "-", "--format", format]),
        input,
    ))
}

#[test]
fn json_has_the_promised_fields() {
    let report: Value =
        serde_json::from_str(&report("json", &boot(7, &["Clocks_Initialized"]))).unwrap();
    let (boot, stage) = (&report["boots"][0], &report["boots"][0]["stages"][0]);
    assert_eq!(
        json!([
            report["schema"],
            report["link"]["frames"],
            report["link"]["corrupt"],
            report["link"]["lost"]
        ]),
        json!([1, 4, 0, 0])
    );
    assert_eq!(
        json!([boot["complete"], boot["total_us"], boot["reset_reason"]]),
        json!([true, 1650, "watchdog"])
    );
    assert_eq!(
        json!([
            boot.get("boot_block").unwrap(),
            boot["accumulated"],
            boot["tickers"]
        ]),
        json!([null, [], []])
    );
    assert_eq!(
        json!([stage["id"], stage["name"], stage["start_us"]]),
        json!([1, "bootloader", 1200])
    );
    assert_eq!(
        stage["marks"],
        json!([{"name": "Clocks_Initialized", "time_us": 1650, "step_us": 450}])
    );
}

#[test]
fn text_draws_each_step_where_it_lies() {
    let text = report("text", &boot(7, &["a", "b"]));
    assert!(
        text.contains("Boot 7: 2.100 ms in total")
            && text.contains("Boot 7 (watchdog reset · build 00000002)"),
        "{text}"
    );
    assert!(
        text.contains("a             450       1,650  ··················███████·······"),
        "{text}"
    );
}

#[test]
fn names_stay_text_in_every_format() {
    let input = boot(1, &HOSTILE);
    for format in ["text", "json", "csv", "md"] {
        assert!(
            !report(format, &input).contains(['\x1b', '\u{9b}']),
            "{format}"
        );
    }
    let json: Value = serde_json::from_str(&report("json", &input)).unwrap();
    let marks = json["boots"][0]["stages"][0]["marks"].as_array().unwrap();
    assert_eq!(
        marks
            .iter()
            .map(|mark| mark["name"].as_str().unwrap())
            .collect::<Vec<_>>(),
        HOSTILE
    );

    let table = report("csv", &input);
    let names: Vec<String> = csv::Reader::from_reader(table.as_bytes())
        .records()
        .map(|row| row.unwrap()[5].into())
        .collect();
    assert_eq!(
        names,
        [
            r"\u{1b}[2J\u{9b}x",
            "'=cmd|' /C calc'!A0",
            "<b>*a*|b",
            "two\\nlines,\""
        ]
    );
    assert!(report("md", &input).contains(r"| &lt;b&gt;\*a\*\|b | 450 |"));
}

#[test]
fn colour_is_used_unless_no_color_is_set() {
    let is_coloured = |no_color| {
        let mut command = bootscope(&["report", "-"]);
        stdout(with_input(
            command.env("CLICOLOR_FORCE", "1").env("NO_COLOR", no_color),
            &boot(1, &["a"]),
        ))
        .contains('\x1b')
    };
    assert_eq!([is_coloured(""), is_coloured("1")], [true, false]);
}

/// The result is far more than a pipe holds, and is not read until all the input is written.
#[test]
fn many_boots_give_the_same_from_a_pipe_as_from_a_file() {
    let input = Vec::from_iter((1..2000).flat_map(|count| boot(count, &["a", "b", "a"])));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, &input).unwrap();
    let [json, csv] = ["json", "csv"].map(|format| {
        let from_file = bootscope(&["report", "--format", format])
            .arg(file.path())
            .output();
        let piped = report(format, &input);
        assert!(piped == stdout(from_file.unwrap()), "{format}");
        piped
    });
    let json: Value = serde_json::from_str(&json).unwrap();
    assert_eq!(json["boots"][1998]["number"], 1999);
    assert_eq!(json["statistics"][0]["steps"][2]["count"], 1999);
    assert_eq!(csv.lines().count(), 1 + 3 * 1999);
}

#[test]
fn a_closed_pipe_is_no_error() {
    for format in ["text", "json", "csv", "md"] {
        let mut child = bootscope(&["report", "-", "--format", format])
            .spawn()
            .unwrap();
        drop(child.stdout.take());
        child
            .stdin
            .take()
            .unwrap()
            .write_all(&boot(1, &["a"; 900]))
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(0), &b""[..]),
            "{format}"
        );
    }
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    let of_input = |input: &[u8]| refusal(with_input(&mut bootscope(&["report", "-"]), input));
    assert!(of_input(b"").contains("the input is empty"));
    assert!(of_input(b"Dear diary,\n").contains("U-Boot"));
    assert!(of_input(b"\x89BOOTSCOPE\r\n\x1a\n\x09\x00").contains("version 9"));
    assert!(
        refusal(bootscope(&["report", "no-such-file"]).output().unwrap()).contains("no such file")
    );
    assert!(refusal(bootscope(&["report", "."]).output().unwrap()).contains("folder"));
    assert!(
        refusal(with_input(
            &mut bootscope(&["report", "-", "--boot", "9"]),
            &boot(1, &["a"])
        ))
        .contains("has no boot 9")
    );
}

#[test]
fn completions_know_the_subcommands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            stdout(bootscope(&["completions", shell]).output().unwrap()).contains("ticker-reset"),
            "{shell}"
        );
    }
}
