//! The pass that is not measured. It hands its boot to the next pass through retained RAM, so that
//! boot keeps the true reset reason and can still replay the dead one before it.

use bootscope_core::{handoff::Previous, wire::ResetReason};
use bootscope_nrf52::{
    chip, flash,
    image::Image,
    profile::{self, Boot, HANDOFF},
    uart::Uart,
    watchdog,
};

/// Does whatever is due, and resets.
pub fn run(mut boot: Option<Boot>) -> ! {
    crate::start_crystal(boot.as_mut());
    let mut store = flash::open_store();
    if let Some(boot) = &mut boot {
        crate::describe(boot, store.as_ref(), None);
        if boot.previous() != Previous::Nothing {
            report_death(boot);
        }
    }
    chip::provision();
    _ = Image::bootloader().map(crate::own_identity);
    if let Some(store) = &mut store {
        // If the flash has failed, the boot goes on without being counted.
        _ = store.eeprom().wait();
    }
    if let Some(boot) = boot {
        boot.hand_over();
    }
    chip::reset()
}

/// Reports before the code that died runs again. Otherwise a boot loop would never be heard of.
fn report_death(boot: &mut Boot) {
    let mut uart = Uart::start();
    boot.send_previous(|frame| {
        watchdog::feed();
        uart.write(frame);
    });
    uart.flush();
}

/// The boot that [`run`] handed over, if its reset is the one that just happened.
pub fn resume(reset: ResetReason) -> Option<Boot> {
    if reset != ResetReason::Software {
        return None;
    }
    // One that has a stage was on its way to the application.
    HANDOFF
        .resume()
        .ok()
        .filter(|boot| boot.stages().next().is_none())
}

/// Swaps a boot that is being measured for a fresh one, to be measured after the chores.
pub fn forget(mut boot: Boot) -> Boot {
    let reset = boot.info().reset;
    boot.finish();
    profile::begin(reset)
}
