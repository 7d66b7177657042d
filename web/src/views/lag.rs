//! Keeps figures over a whole history from costing more and more as a live capture grows.

use gloo::timers::callback::Timeout;
use yew::Callback;

/// Fewer boots than this are gone over again for every change.
const FEW: usize = 500;
/// Otherwise the history must grow by one part in this many, so the work for each boot is constant.
const GROWTH: usize = 16;
const PAUSE_MS: u32 = 300;

#[derive(Default)]
pub struct Lag {
    boots: usize,
    pause: Option<Timeout>,
}

impl Lag {
    /// Whether figures that are out of date should be worked out now. If not, `catch_up` is called
    /// when the stream next pauses.
    pub fn is_due(&mut self, boots: usize, catch_up: Callback<()>) -> bool {
        let is_due = boots < FEW || boots.abs_diff(self.boots) * GROWTH >= self.boots;
        self.pause = (!is_due).then(|| Timeout::new(PAUSE_MS, move || catch_up.emit(())));
        if is_due {
            self.boots = boots;
        }
        is_due
    }
}
