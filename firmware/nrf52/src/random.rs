//! Random bits from the RNG, gathered while waiting for something else.

use nrf_pac::RNG;

/// Gathers random bytes for as long as it lives.
pub struct Entropy {
    pool: u32,
    bytes: u32,
}

impl Entropy {
    /// Starts the RNG. Its bias correction stays off, which makes it four times as fast.
    pub fn start() -> Self {
        RNG.events_valrdy().write_value(0);
        RNG.tasks_start().write_value(1);
        Self { pool: 0, bytes: 0 }
    }

    /// Takes in a byte if one is ready, and gives a random word once four have come.
    pub fn poll(&mut self) -> Option<u32> {
        if RNG.events_valrdy().read() != 0 {
            RNG.events_valrdy().write_value(0);
            self.pool = self.pool << 8 | u32::from(RNG.value().read().value());
            self.bytes += 1;
        }
        (self.bytes >= 4).then_some(self.pool)
    }

    /// Waits for a random word, which takes up to 250 µs.
    pub fn wait(mut self) -> u32 {
        loop {
            if let Some(word) = self.poll() {
                return word;
            }
        }
    }
}

impl Drop for Entropy {
    fn drop(&mut self) {
        RNG.tasks_stop().write_value(1);
    }
}
