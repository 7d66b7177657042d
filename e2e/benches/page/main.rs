//! The dashboard's speed and size in Chromium, on made-up captures.

#[cfg(target_os = "linux")]
mod saturation;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use bootscope_e2e::{Page, Site, tools};

const RUNS: usize = 7;

fn main() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let stream = folder.join("stream.uart");
    if !std::env::args().any(|argument| argument == "saturation") {
        let generator = tools::build(&[
            "--release",
            "--package",
            "bootscope-capture",
            "--example",
            "synthesize",
        ]);
        let synthesize = |boots: u32, marks: u32, file: PathBuf| {
            let status = Command::new(&generator)
                .args([boots, marks].map(|count| count.to_string()))
                .arg(&file)
                .status();
            assert!(status.unwrap().success());
            file
        };
        let many = synthesize(10_000, 50, folder.join("many-boots.bootscope"));
        let most = synthesize(100_000, 50, folder.join("most-boots.bootscope"));
        let long = synthesize(1, 5_000_000, folder.join("long-boot.bootscope"));
        synthesize(13_000, 50, stream.clone());

        let site = Site::serve();
        loading(&site, &many);
        let bytes = probed_page(&site)
            .eval("gzippedWasmBytes()")
            .as_f64()
            .unwrap();
        println!(
            "wasm, gzipped: {:.0} KB (target: at most 480)",
            bytes / 1000.0
        );
        panning(&site, &most, "100,000 boots of 50 marks, timeline", "1");
        panning(&site, &most, "100,000 boots of 50 marks, history", "2");
        panning(&site, &long, "one boot of 5,000,000 marks", "1");
    }
    #[cfg(target_os = "linux")]
    bootscope_e2e::serial_sandbox::run("the saturated stream", &["saturation"], |sandbox| {
        saturation::measure(sandbox, &stream)
    });
}

fn probed_page(site: &Site) -> Page {
    let page = Page::blank();
    page.inject(include_str!("probes.js"));
    page.go(&site.url);
    // A user takes longer than this to choose a file, and by then the browser has finished starting.
    page.eval("new Promise(resolve => setTimeout(resolve, 3000))");
    page
}

fn percentile(mut values: Vec<f64>, percent: usize) -> f64 {
    values.sort_by(f64::total_cmp);
    values[(values.len() * percent).div_ceil(100) - 1]
}

/// Each run has a new browser, so no compiled wasm is left over from the one before.
fn loading(site: &Site, file: &Path) {
    let released = std::env::var_os("BOOTSCOPE_RELEASED").expect("run `cargo xtask bench page`");
    let released = Site::of(Path::new(&released).join("site"));
    let run = |site| {
        let page = probed_page(site);
        page.eval("watchLoad(10000)");
        page.pick_file("input[type=file]", file);
        page.eval("loaded")
    };
    let runs: Vec<_> = (0..RUNS).map(|_| [&released, site].map(run)).collect();
    println!("10,000 boots of 50 marks, medians of {RUNS} runs, beside the first release:");
    for (what, field, target) in [
        ("first timeline painted", "firstMs", ""),
        ("all boots painted", "wholeMs", " (target: 1.5)"),
        ("longest between frames", "longestPauseMs", ""),
    ] {
        let [then, now] = [0, 1].map(|side| {
            let values = runs.iter().map(|run| run[side][field].as_f64().unwrap());
            percentile(values.collect(), 50)
        });
        let ratio = then / now;
        println!("  {what:<24}{now:6.1} ms; was {then:6.1}: {ratio:.2} times as fast{target}");
    }
}

fn panning(site: &Site, file: &Path, name: &str, view_key: &str) {
    let page = probed_page(site);
    let started = Instant::now();
    page.drop_files(&[file]);
    page.wait_for("body:not(:has(progress)) canvas[width]");
    let opening = started.elapsed().as_secs_f64();
    page.press(view_key);
    let [busy, idle] = [false, true].map(|is_idle| {
        serde_json::from_value::<Vec<f64>>(page.eval(&format!("sweep({is_idle})"))).unwrap()
    });
    let [median, p95, idle] = [
        percentile(busy.clone(), 50),
        percentile(busy, 95),
        percentile(idle, 95),
    ];
    println!(
        "pan and zoom, {name}: frame median {median:.1} ms, p95 {p95:.1} ms (target: under 16; idle p95 {idle:.1}); open after {opening:.1} s"
    );
}
