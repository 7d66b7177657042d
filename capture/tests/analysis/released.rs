//! The first release's samples and its JSON for them. If a test here fails, mend the program.

use std::path::Path;

use serde_json::Value;

use crate::support::Folder;

/// Asserts that `now` has every value of `then`, in its place.
fn assert_kept(then: &Value, now: &Value, path: &str) {
    match (then, now) {
        (Value::Object(then), Value::Object(_)) => then
            .iter()
            .for_each(|(key, value)| assert_kept(value, &now[key], &format!("{path}.{key}"))),
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            (0..then.len())
                .for_each(|at| assert_kept(&then[at], &now[at], &format!("{path}[{at}]")));
        }
        _ => assert_eq!(then, now, "{path}"),
    }
}

fn read(name: &str) -> Vec<u8> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/analysis/released");
    std::fs::read(folder.join(name)).unwrap()
}

#[test]
fn the_released_budget_sets_the_same_limits() {
    let (sample, budget) = (read("nrf52840.bootscope"), read("budget.toml"));
    Folder::with(&[("in", &sample), ("budget", &budget)])
        .run("check in --budget budget")
        .expect(
            1,
            &[
                "hung boots 2 of 50 hung; limit 0",
                "incomplete boots 0; limit 0",
                "complete boots 24; at least 20 needed",
                "total median 10.126 ms; limit 15.000 ms",
                "total max 10.970 ms; limit 20.000 ms",
                "stage bootloader p95 5.802 ms; limit 9.500 ms",
                "Sensor_Settle max 2.922 ms is 1.422 ms over the limit of 1.500 ms",
                "Failed: 2 of 7 checks",
            ],
        );
}

#[test]
fn every_released_value_is_still_there() {
    for sample in ["nrf52840.bootscope", "nrf52840.uart"] {
        let folder = Folder::with(&[(sample, &read(sample))]);
        for command in ["report", "compare"] {
            let then: Value =
                serde_json::from_slice(&read(&format!("{sample}.{command}.json"))).unwrap();
            assert_kept(
                &then,
                &folder
                    .run(&format!("{command} {sample} --format json"))
                    .json(),
                command,
            );
        }
        assert_eq!(
            folder
                .run(&format!("report {sample} --format csv"))
                .stdout
                .as_bytes(),
            read("nrf52840.csv")
        );
    }
}
