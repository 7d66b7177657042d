//! A port that never pauses, at 1 Mbaud, through the real `navigator.serial`.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{fs, thread};

use bootscope_e2e::Page;
use bootscope_e2e::serial_sandbox::{Pty, Sandbox};
use serde_json::json;

const BYTES_PER_MILLISECOND: usize = 100;
const PHASE_BYTES: usize = 5_000 * BYTES_PER_MILLISECOND;
/// About what a USB serial bridge delivers at a time.
const PACKET_BYTES: usize = 200;
const VIEWS: [(&str, &str); 2] = [("timeline", "1"), ("history", "2")];

pub fn measure(sandbox: &Sandbox, stream: &Path) {
    let bytes = fs::read(stream).unwrap();
    let pty = Pty::open();
    sandbox.plug(&pty.path);
    let page = Page::open(&sandbox.site.url);
    page.wait_for(".state.open");
    page.call("Performance.enable", json!({"timeDomain": "threadTicks"}));

    // The first bytes let the browser compile what is hot, so that the early phases are not slow
    // for that reason.
    let (warm_up, rest) = bytes.split_at(PHASE_BYTES);
    let (early, rest) = rest.split_at(VIEWS.len() * PHASE_BYTES);
    let (history, late) = rest.split_at(rest.len() - early.len());
    let mut overrun = send_at_line_rate(&pty, warm_up);
    println!("1 Mbaud without a pause, the page's CPU time for each frame received:");
    for (unpaced, paced) in [(&[][..], early), (history, late)] {
        pty.send(unpaced);
        thread::sleep(Duration::from_secs(2));
        for ((view, key), phase) in VIEWS.into_iter().zip(paced.chunks(PHASE_BYTES)) {
            page.press(key);
            let (boots, before) = (page.value(".bootbar .boots"), busy_seconds(&page));
            overrun += send_at_line_rate(&pty, phase);
            let frames = phase.iter().filter(|&&byte| byte == 0).count() / 2;
            let microseconds = (busy_seconds(&page) - before) * 1e6 / frames as f64;
            println!("  {view:8} after {boots:6} boots: {microseconds:5.0} µs");
        }
    }
    page.press("6");
    page.wait_for_value(".counters .bytes", (bytes.len() - overrun) as i64);
    let [damaged, lost] = [".corrupt", ".lost"].map(|counter| page.value(counter));
    println!(
        "  {} bytes sent, {overrun} overrun; {damaged} frames damaged, {lost} lost (target: none)",
        bytes.len()
    );
}

/// Like a UART, this does not wait for a reader that is behind. Returns the bytes that did not fit.
fn send_at_line_rate(pty: &Pty, bytes: &[u8]) -> usize {
    rustix::io::ioctl_fionbio(&pty.device, true).unwrap();
    let (start, mut overrun) = (Instant::now(), 0);
    for (index, packet) in bytes.chunks(PACKET_BYTES).enumerate() {
        let due = Duration::from_millis((index * PACKET_BYTES / BYTES_PER_MILLISECOND) as u64);
        thread::sleep(due.saturating_sub(start.elapsed()));
        overrun += packet.len() - (&pty.device).write(packet).unwrap_or(0);
    }
    rustix::io::ioctl_fionbio(&pty.device, false).unwrap();
    overrun
}

fn busy_seconds(page: &Page) -> f64 {
    let metrics = page.call("Performance.getMetrics", json!({}));
    let mut metrics = metrics["metrics"].as_array().unwrap().iter();
    metrics
        .find(|metric| metric["name"] == "ThreadTime")
        .unwrap()["value"]
        .as_f64()
        .unwrap()
}
