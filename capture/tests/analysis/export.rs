use crate::support::recordings;

#[test]
fn each_target_is_written() {
    let folder = recordings();
    let trace = folder.run("export both --to perfetto -o -").json();
    let slices = trace["traceEvents"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|event| event["ph"] == "X");
    assert_eq!(slices.count(), 40 * 4);

    folder
        .run("export both --to svg -o a.svg")
        .expect(0, &["Wrote boot 40 to a.svg"]);
    folder
        .run("export both --to svg -o a.svg --boot 1")
        .expect(0, &[]);
    assert!(
        folder
            .read("a.svg")
            .contains("<title>Sensor: 5,000 µs, from 1,000 µs</title>")
    );

    folder
        .run("export both --to html -o a.html")
        .expect(0, &["40 boots"]);
    let page = folder.read("a.html");
    assert!(page.contains("Build bbbb0002") && page.contains("<td>Sensor<td>6.002 ms<td>6.000 ms"));
    assert!(
        !["src=", "href=", "url(", "<script"]
            .iter()
            .any(|reference| page.contains(reference))
    );
}

#[test]
fn no_input_or_capture_is_overwritten() {
    let folder = recordings();
    folder
        .run("export old --to svg -o ./old")
        .expect(2, &["also an input"]);
    folder
        .run("export old --to svg -o no-boots")
        .expect(2, &["is a capture file"]);
    folder
        .run("check new --baseline old --junit old")
        .expect(2, &["also an input"]);
    folder.run("report old").expect(0, &["20 boots"]);
}

#[test]
fn nothing_is_written_when_there_is_nothing_to_export() {
    let folder = recordings();
    folder
        .run("export no-boots --to html -o out")
        .expect(2, &["holds no boots"]);
    folder
        .run("export old --to svg -o out --boot 21")
        .expect(2, &["no such boot"]);
    assert!(!folder.path("out").exists());
}
