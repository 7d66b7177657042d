//! Drives the dashboard in headless Chromium, for the tests, the benchmark and the screenshots.
//!
//! Everything here panics on failure: its callers are tests.

mod devtools;
mod keys;
mod page;
mod process;
#[cfg(target_os = "linux")]
pub mod serial_sandbox;
mod site;
pub mod stream;
pub mod tools;

use std::time::{Duration, Instant};

pub use page::{Page, Point};
pub use process::Process;
pub use site::Site;

/// Far longer than anything takes, so that a busy machine does not fail a test.
const PATIENCE: Duration = Duration::from_secs(120);

/// Polls until `probe` gives a value.
#[track_caller]
pub fn eventually<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    poll(probe).unwrap_or_else(|| panic!("gave up waiting for {what}"))
}

fn poll<T>(mut probe: impl FnMut() -> Option<T>) -> Option<T> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(value) = probe() {
            return Some(value);
        }
        std::thread::sleep(Duration::from_millis(25));
    }
    None
}
