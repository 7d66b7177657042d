use serde_json::json;

use crate::support::{Folder, NO_BUILD, Uart, recordings};

#[test]
fn names_the_slower_added_and_removed_steps() {
    let folder = recordings();
    folder.run("compare old new").expect(
        0,
        &[
            "Total: 6.306 ms → 7.206 ms (+900 µs, +14.3%, slower)",
            "Largest change: Sensor in app, 5.002 ms → 6.002 ms (+1.000 ms, +20.0%, slower)",
            "1 slower, 1 removed, 1 added, 1 unchanged",
            "Verdict Sensor app 5,002 6,002 +1,000 +20.0% +998 to +1,002 <0.001 slower",
            "slower Legacy app 302 -302 removed Radio app 202 +202 added --all",
        ],
    );
    folder
        .run("compare new old --format md")
        .expect(0, &["| Sensor | app | 6,002 | 5,002 | **-1,000** |"]);
    folder
        .run("compare old old")
        .expect(0, &["none stands out", "3 unchanged"]);
    folder
        .run("compare old old --all")
        .expect(0, &["Clocks app 1,002 1,002 0", "Mann-Whitney"]);
}

#[test]
fn one_boot_a_side_says_that_the_noise_is_unknown() {
    let ran = recordings()
        .run("compare old1 new1")
        .expect(0, &["noise is unknown", "Sensor app 5,000 6,000 +1,000"]);
    assert!(!ran.stdout.contains("slower"));
}

#[test]
fn the_json_is_as_documented() {
    let folder = recordings();
    let summary =
        |us: u64| json!({"count": 1, "min_us": us, "median_us": us, "p95_us": us, "max_us": us});
    let report = folder.run("compare old1 new1 --format json").json();
    assert_eq!(
        (&report["schema"], &report["noise_known"]),
        (&json!(1), &json!(false))
    );
    assert_eq!(
        report["before"],
        json!({"file": "old1", "label": null, "build": "00000001", "boots": 1, "complete": 1, "hung": 0})
    );
    assert_eq!(
        report["steps"][0],
        json!({
            "stage": "app", "name": "Sensor", "occurrence": 1, "change_us": 1000, "change_percent": 20.0,
            "interval_us": null, "p_value": null, "test": null, "verdict": "unknown",
            "before": summary(5000), "after": summary(6000)
        })
    );
    assert_eq!(
        report["added"],
        json!([{"stage": "app", "name": "Radio", "occurrence": 1, "count": 1, "min_us": 200, "median_us": 200, "p95_us": 200, "max_us": 200}])
    );
    let tested = &folder.run("compare old new --format json").json()["steps"][0];
    assert_eq!(
        json!([tested["interval_us"], tested["test"], tested["verdict"]]),
        json!([[998, 1002], "mann_whitney", "slower"])
    );
}

#[test]
fn builds_within_one_file() {
    let folder = recordings();
    let change = |words: &str| {
        folder.run(&format!("compare {words} --format json")).json()["total"]["change_us"].clone()
    };
    assert_eq!(change("both"), 900);
    assert_eq!(change("both --after-build AAAA"), -900);
    assert_eq!(change("both both --before-build 0xaa"), 900);
    folder
        .run("compare old both")
        .expect(0, &["using the latest, bbbb0002", "+900 µs"]);
    folder
        .run("compare both --before-build c")
        .expect(2, &["aaaa0001, bbbb0002"]);
    folder.run("compare old").expect(2, &["give a second file"]);
}

#[test]
fn inputs_that_cannot_be_compared() {
    let folder = recordings();
    folder
        .run("compare old no-boots")
        .expect(2, &["no-boots holds no boots"]);
    folder.run("compare - -").expect(2, &["only one input"]);
}

#[test]
fn logs_are_read_through_a_pattern() {
    let folder = Folder::with(&[("a", b"t=5:up\nt=9:net\n"), ("b", b"t=5:up\nt=12:net\n")]);
    folder
        .run(r"compare a b --pattern t=%d:%[^\n] --time-unit ms")
        .expect(0, &["net boot 4,000 7,000 +3,000"]);
    folder
        .run("compare a b")
        .expect(2, &["not recognised", "--pattern"]);
    folder
        .run("compare a b --pattern t=%y")
        .expect(2, &["bad --pattern: %y is not a conversion"]);
    folder
        .run("compare a b --pattern %d --time-unit days")
        .expect(2, &["s, ms, us, ns"]);
}

#[test]
fn boots_that_name_no_build_count_only_where_there_is_one_build() {
    let unnamed = || Uart::default().boots(NO_BUILD, 3, &[("Init", 100)]);
    let one = unnamed().boots(0xA, 2, &[("Init", 100)]);
    let two = unnamed()
        .boots(0xA, 2, &[("Init", 100)])
        .boots(0xB, 4, &[("Init", 100)]);
    let folder = Folder::with(&[("one", &one.bytes), ("two", &two.bytes)]);
    let json = folder.run("compare one two --format json").json();
    assert_eq!([&json["before"]["boots"], &json["after"]["boots"]], [5, 4]);
}
