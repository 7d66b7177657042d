//! The example bootloader: counts the boot, checks the application and starts it.
//!
//! Slow chores, such as reporting a dead boot, sealing an image or erasing flash, never fall in a
//! measured boot. They are done in a pass of their own, which ends in a reset that the host never
//! hears of.

#![no_std]
#![no_main]

mod chores;
mod recorder;

use bootscope_core::{
    boot_block::{Flags, ThisBoot},
    eeprom,
    handoff::Stop,
    wire::{ResetReason, StopCause},
};
use bootscope_nrf52::{
    chip,
    clocks::{self, Crystal},
    flash::{self, STREAK, Store},
    image::{Image, Invalid, Verified},
    mark,
    profile::HANDOFF,
    service::Service,
    span,
    uart::{Plain, Uart},
    watchdog,
};

use recorder::Recorder;

#[cortex_m_rt::entry]
fn main() -> ! {
    chip::prepare();
    // Profiling sets itself up while the crystal starts, when the boot has to wait anyway.
    let crystal = Crystal::start();
    let mut recorder = Recorder::open(chip::take_reset_reason());
    if matches!(recorder.reset, ResetReason::PowerOn | ResetReason::Pin) {
        STREAK.end();
    }
    if chores::are_due(&recorder) {
        recorder.wait_for(crystal);
        watchdog::start();
        chores::run(recorder);
    }
    recorder.start_stage();
    mark!("Runtime_Init");
    recorder.wait_for(crystal);
    watchdog::start();

    let mut store = flash::open_store();
    mark!("Boot_Block_Read");
    let application = check_application();
    recorder.describe(store.as_ref(), application.ok());

    let this_boot = ThisBoot {
        after_watchdog: recorder.reset == ResetReason::Watchdog,
        application: application.ok().map(Verified::identity),
        bootloader: Image::bootloader().ok().map(Image::identify),
    };
    let counted = store
        .as_mut()
        .map(|store| STREAK.record_boot(store, this_boot));
    if counted == Some(Err(eeprom::Error::NeedsErase)) && !recorder.follows_chores {
        recorder.discard();
        chores::run(recorder);
    }
    mark!("Boot_Block_Write");

    let flags = store
        .as_ref()
        .map_or(Flags::NONE, |store| store.block().flags());
    match application {
        _ if flags.contains(Flags::KILL_SKETCH) => stay(recorder, store, None),
        Err(invalid) => stay(recorder, store, Some(invalid)),
        Ok(application) => {
            recorder.hand_over();
            mark!("Jump");
            // SAFETY: this pass has enabled no interrupt and started no DMA.
            unsafe { application.start() }
        }
    }
}

fn check_application() -> Result<Verified, Invalid> {
    let _span = span!("Image_Check");
    let verified = Image::application()?.verify();
    mark!("Image_CRC");
    verified
}

/// Does not start the application, says why, and answers commands until the next reset.
/// An application that is not `invalid` was killed by the flag.
fn stay(recorder: Recorder, store: Option<Store>, invalid: Option<Invalid>) -> ! {
    let Some(boot) = recorder.boot else {
        loop {
            watchdog::feed();
        }
    };
    let reason = invalid.map(Invalid::describe);
    HANDOFF.stop(&match reason {
        Some(reason) => Stop::new(StopCause::NoApplication).with_detail(reason),
        None => Stop::new(StopCause::Killed),
    });
    clocks::start_tick();
    let mut service = Service::start(boot, store, Uart::start(), &[]);
    let reason = Plain(reason.unwrap_or("KILL_SKETCH is set"));
    service
        .uart
        .print(format_args!("bootloader: staying put, because {reason}"));
    loop {
        service.next_event();
    }
}
