//! The chip's own thermometer, with a moving average.

use core::fmt;

use bootscope_nrf52::{chip, pac::TEMP, uart::Plain};

/// Samples taken before the average is trusted.
const SETTLING_SAMPLES: u32 = if cfg!(feature = "slow-sensor") {
    80
} else {
    32
};
/// Each sample moves the average by this fraction of the difference.
const SMOOTHING: i32 = 16;

pub struct Sensor {
    /// In quarter degrees.
    pub trim: i8,
    /// In quarter degrees, times `SMOOTHING`.
    average: i32,
}

impl Sensor {
    pub fn start() -> Self {
        chip::trim_thermometer();
        Self {
            trim: 0,
            average: measure() * SMOOTHING,
        }
    }

    pub fn settle(&mut self) {
        for _ in 0..SETTLING_SAMPLES {
            self.sample();
        }
    }

    pub fn sample(&mut self) {
        self.average += measure() - self.average / SMOOTHING;
    }
}

impl fmt::Display for Sensor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = (self.average + i32::from(self.trim) * SMOOTHING) * 10 / (4 * SMOOTHING);
        let sign = Plain(if tenths < 0 { "-" } else { "" });
        write!(
            f,
            "{sign}{}.{} C",
            tenths.unsigned_abs() / 10,
            tenths.unsigned_abs() % 10
        )
    }
}

/// One reading in quarter degrees. It takes 36 µs.
fn measure() -> i32 {
    TEMP.events_datardy().write_value(0);
    TEMP.tasks_start().write_value(1);
    while TEMP.events_datardy().read() == 0 {}
    let reading = TEMP.temp().read().cast_signed();
    TEMP.tasks_stop().write_value(1);
    reading
}
