//! The 32 MHz crystal, and a slow tick from the 32 kHz clock.

use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bootscope_core::ticker::Category;
use nrf_pac::{CLOCK, Interrupt, RTC0, interrupt};

use crate::{chip, profile::TICKER};

/// How often [`take_tick`] comes true.
pub const TICKS_PER_SECOND: u32 = 8;

/// Polls for the crystal: over ten times its usual start-up.
const CRYSTAL_PATIENCE: u32 = 100_000;

static TICKED: AtomicBool = AtomicBool::new(false);

/// The crystal did not start. The chip stays on its RC oscillator, which may be a few percent off.
pub struct NoCrystal;

/// The crystal, while it starts up. That takes about 0.4 ms, which is free for other work.
pub struct Crystal(());

impl Crystal {
    /// Starts it.
    pub fn start() -> Self {
        CLOCK.events_hfclkstarted().write_value(0);
        CLOCK.tasks_hfclkstart().write_value(1);
        Self(())
    }

    /// Calls `meanwhile` over and over until it runs.
    pub fn wait(self, mut meanwhile: impl FnMut()) -> Result<(), NoCrystal> {
        for _ in 0..CRYSTAL_PATIENCE {
            if CLOCK.events_hfclkstarted().read() != 0 {
                return Ok(());
            }
            meanwhile();
        }
        Err(NoCrystal)
    }
}

/// Starts the 32 kHz RC oscillator and the tick.
pub fn start_tick() {
    CLOCK.events_lfclkstarted().write_value(0);
    CLOCK.tasks_lfclkstart().write_value(1);
    while CLOCK.events_lfclkstarted().read() == 0 {}
    RTC0.prescaler()
        .write(|w| w.set_prescaler((32_768 / TICKS_PER_SECOND - 1) as u16));
    RTC0.intenset().write(|w| w.set_tick(true));
    RTC0.tasks_start().write_value(1);
    chip::enable_interrupt(Interrupt::RTC0, 5);
}

/// Whether a tick has come since the last call.
pub fn take_tick() -> bool {
    TICKED.swap(false, Relaxed)
}

pub(crate) fn has_tick() -> bool {
    TICKED.load(Relaxed)
}

#[interrupt]
fn RTC0() {
    let _billing = crate::profile::ENABLED.then(|| TICKER.enter(Category::OtherIsr));
    RTC0.events_tick().write_value(0);
    // Reading it back lets the write land before the handler returns, or it would run twice.
    RTC0.events_tick().read();
    TICKED.store(true, Relaxed);
}
