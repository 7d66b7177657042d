use crate::support::{Folder, OLD, Ran, Uart, recordings};

fn with_budget(folder: &Folder, words: &str, budget: impl AsRef<[u8]>) -> Ran {
    folder.write("budget.toml", budget);
    folder.run(&format!(
        "check {words} --budget budget.toml --junit out/junit.xml"
    ))
}

#[test]
fn a_limit_is_breached_one_microsecond_past_it() {
    let folder = recordings();
    for (table, what, figures) in [
        ("[total]", "total", [6306, 6312, 6312]),
        ("[[stage]]\nname = 'app'", "stage app", [6306, 6312, 6312]),
        (
            "[[step]]\nname = 'Sensor'\nstage = 'app'\noccurrence = 1",
            "step app / Sensor",
            [5002, 5004, 5004],
        ),
    ] {
        for (statistic, us) in ["median", "p95", "max"].into_iter().zip(figures) {
            let budget = |us| format!("version = 1\n{table}\n{statistic} = '{us} us'");
            with_budget(&folder, "old", budget(us)).expect(0, &["Passed: 2 checks"]);
            with_budget(&folder, "old", budget(us - 1)).expect(
                1,
                &[&format!("FAIL budget {what} {statistic}"), "is 1 µs over"],
            );
        }
    }
}

#[test]
fn a_budget_that_is_not_understood_is_an_error() {
    let folder = recordings();
    for (budget, message) in [
        (
            "[[step]]\nname = 'sensr'\nmax = '1 s'",
            r#"step "sensr", which old does not have; the nearest are "Sensor""#,
        ),
        (
            "[[step]]\nname = 'Sensor'\noccurrence = 2\nmax = '1 s'",
            r#"it has occurrence 1 in "app""#,
        ),
        ("[[stage]]\nname = 'boot'\nmax = '1 s'", r#"it has "app""#),
        ("[[step]]\nname = 'Sensor'", "has no limit"),
        ("[total]\nmean = '1 s'", "unknown field `mean`"),
        ("[totl]\nmax = '1 s'", "unknown field `totl`"),
        ("[total]\nmax = 500", "with a unit"),
        ("[baseline]\nsignificance = nan", "between 0 and 1"),
        ("[baseline]\nmin_percent = inf", "min_percent"),
        ("version = 2\n[future]", "update bootscope"),
        ("# nothing", "it is empty"),
        ("[total", "line 1"),
    ] {
        with_budget(&folder, "old", budget).expect(2, &[message]);
        assert!(
            folder
                .read("out/junit.xml")
                .contains(r#"tests="1" failures="0" errors="1""#)
        );
    }
}

#[test]
fn a_budget_from_windows_is_read() {
    let text = "\u{feff}[total]\r\nmax = \"6 ms\" # µ\r\n";
    let units = || text.encode_utf16();
    let folder = recordings();
    for bytes in [
        text.into(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect::<Vec<_>>(),
    ] {
        with_budget(&folder, "old", bytes).expect(1, &["limit of 6.000 ms"]);
    }
}

#[test]
fn nothing_to_measure_is_never_a_pass() {
    let folder = recordings();
    folder.write(
        "cut",
        "Timer summary in microseconds (9 records):\n 0 0 reset\n",
    );
    folder.write("other", Uart::default().boots(1, 20, &[("Other", 1)]).bytes);
    folder.run("check no-boots").expect(2, &["holds no boots"]);
    folder
        .run("check cut")
        .expect(2, &["holds no complete boot"]);
    folder
        .run("check old --baseline no-boots")
        .expect(2, &["holds no boots"]);
    folder
        .run("check old --baseline cut")
        .expect(2, &["no complete boot"]);
    folder
        .run("check old --baseline other")
        .expect(2, &["no step in common"]);
    with_budget(&folder, "old", "[boots]\nmin_complete = 21")
        .expect(1, &["20; at least 21 needed"]);
}

#[test]
fn a_hung_boot_fails_unless_it_is_allowed() {
    let folder = recordings();
    folder.write(
        "hangs",
        Uart::default().hang(1, &OLD[..1]).boots(2, 3, OLD).bytes,
    );
    folder
        .run("check hangs")
        .expect(1, &["Boot 1 stopped in app after Clocks; watchdog"]);
    folder.run("check hangs --build 00000002").expect(0, &[]);
    with_budget(&folder, "hangs", "[boots]\nmax_hung = 1").expect(0, &["1 of 4 hung"]);

    folder.write(
        "loop",
        Uart::default().hang(1, &OLD[..1]).hang(1, &OLD[..1]).bytes,
    );
    let lenient = "[boots]\nmax_hung = 9\n[[step]]\nname = 'Sensor'\nmax = '1 s'";
    with_budget(&folder, "loop --baseline old", lenient)
        .expect(1, &["Sensor max no boot got that far", "Failed: 2 of"]);
}

#[test]
fn a_baseline_fails_only_what_is_slower() {
    let folder = recordings();
    folder.run("check old --baseline old").expect(0, &[]);
    folder
        .run("check old --baseline new")
        .expect(0, &["step app / Radio removed"]);
    folder
        .run("check new --baseline old")
        .expect(1, &["FAIL baseline step app / Sensor 5.002 ms → 6.002 ms"]);
    folder
        .run("check both --baseline both --baseline-build a")
        .expect(1, &[]);
    folder
        .run("check new1 --baseline old")
        .expect(1, &["95% interval"]);
    folder
        .run("check new1 --baseline old1")
        .expect(1, &["noise is unknown"]);
    with_budget(
        &folder,
        "new --baseline old",
        "[baseline]\nmin_percent = 25",
    )
    .expect(0, &[]);
    with_budget(
        &folder,
        "new1 --baseline old1",
        "[baseline]\nsingle_boot_percent = 25",
    )
    .expect(0, &[]);
}

#[test]
fn junit_has_a_case_for_each_check_and_keeps_names_as_text() {
    let folder = Folder::with(&[(
        "in",
        &Uart::default().boots(1, 1, &[("<a&\"\x1b>", 7)]).bytes,
    )]);
    with_budget(
        &folder,
        "in",
        "[[step]]\nname = \"<a&\\\"\\u001b>\"\nmax = '5 us'",
    )
    .expect(1, &[]);
    assert_eq!(
        folder.read("out/junit.xml"),
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="bootscope" tests="2" failures="1" errors="0">
  <testsuite name="bootscope check" tests="2" failures="1" errors="0" skipped="0" time="0">
    <testcase classname="bootscope.boots" name="hung boots" time="0"><system-out>0 of 1 hung; limit 0</system-out></testcase>
    <testcase classname="bootscope.budget" name="step app / &lt;a&amp;&quot;\u{1b}&gt; max" time="0"><failure type="breach" message="7 µs is 2 µs over the limit of 5 µs">7 µs is 2 µs over the limit of 5 µs</failure></testcase>
  </testsuite>
</testsuites>
"#
    );
}
