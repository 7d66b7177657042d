//! The example bootloader: counts the boot, checks the application and starts it.
//!
//! Slow chores, such as reporting a dead boot or erasing flash, never fall in a measured boot. They
//! are done in a pass of their own, which ends in a reset that the host never hears of.

#![no_std]
#![no_main]

mod chores;

use bootscope_core::{
    boot_block::{Flags, ThisBoot},
    eeprom,
    handoff::{Previous, Stop},
    wire::{ResetReason, StopCause},
};
use bootscope_nrf52::{
    chip, clocks,
    flash::{self, Store},
    image::{Image, Invalid, Verified},
    mark,
    profile::{self, Boot, HANDOFF},
    random::Entropy,
    service::Service,
    span,
    uart::Uart,
    watchdog,
};

const STAGE_ID: u32 = 1;

#[cortex_m_rt::entry]
fn main() -> ! {
    chip::prepare();
    watchdog::start();
    let reset = chip::take_reset_reason();

    let resumed = profile::ENABLED.then(|| chores::resume(reset)).flatten();
    let chores_done = resumed.is_some();
    let mut boot = profile::ENABLED.then(|| resumed.unwrap_or_else(|| profile::begin(reset)));
    let after_death = boot
        .as_ref()
        .is_some_and(|boot| boot.previous() != Previous::Nothing);
    if !chores_done && (after_death || chip::needs_provisioning()) {
        chores::run(boot);
    }
    let reset = boot.as_ref().map_or(reset, |boot| boot.info().reset);
    if let Some(boot) = &mut boot {
        profile::start_stage(boot, STAGE_ID, "bootloader");
    }
    mark!("Runtime_Init");

    // The chores have drawn the id, and may have sent frames under it.
    start_crystal(boot.as_mut().filter(|_| !chores_done));
    let mut store = flash::open_store();
    mark!("Boot_Block_Read");
    let application = check_application();
    if let Some(boot) = &mut boot {
        describe(boot, store.as_ref(), application.ok());
    }

    let this_boot = ThisBoot {
        after_watchdog: reset == ResetReason::Watchdog,
        application: application.ok().map(Verified::identity),
        bootloader: Image::bootloader().ok().and_then(own_identity),
    };
    if let Some(Err(eeprom::Error::NeedsErase)) =
        store.as_mut().map(|store| store.record_boot(this_boot))
        && !chores_done
    {
        chores::run(boot.map(chores::forget));
    }
    mark!("Boot_Block_Write");

    let is_killed = store
        .as_ref()
        .is_some_and(|store| store.block().flags().contains(Flags::KILL_SKETCH));
    match application {
        _ if is_killed => stay(boot, store, StopCause::Killed, "KILL_SKETCH is set"),
        Err(invalid) => stay(boot, store, StopCause::NoApplication, invalid.describe()),
        Ok(application) => {
            if let Some(boot) = boot {
                boot.hand_over();
            }
            mark!("Jump");
            // SAFETY: this pass has enabled no interrupt and started no DMA.
            unsafe { application.start() }
        }
    }
}

/// Starts the crystal, and uses the wait to draw an id for `boot`.
fn start_crystal(boot: Option<&mut Boot>) {
    let mut entropy = boot.is_some().then(Entropy::start);
    let started = clocks::start_crystal(|| entropy.iter_mut().for_each(Entropy::poll));
    if let Some((boot, id)) = boot.zip(entropy.map(Entropy::finish)) {
        boot.describe(|info| info.id = id);
    }
    match started {
        Ok(()) => mark!("Crystal_Ready"),
        Err(clocks::NoCrystal) => mark!("Crystal_Failed"),
    }
}

fn check_application() -> Result<Verified, Invalid> {
    let _span = span!("Image_Check");
    let image = Image::application()?;
    mark!("Image_Header");
    let verified = image.verify();
    mark!("Image_CRC");
    verified
}

/// Only a bootloader that has just been flashed needs to read itself through.
fn own_identity(image: Image) -> Option<bootscope_core::boot_block::Image> {
    image
        .as_sealed()
        .or_else(|| image.verify().ok().map(Verified::identity))
}

fn describe(boot: &mut Boot, store: Option<&Store>, application: Option<Verified>) {
    boot.describe(|info| {
        info.count = store.map(|store| store.block().boot_count().saturating_add(1));
        info.build = application.map(|application| application.crc);
    });
    if let Some(store) = store {
        boot.set_block_state(store.state());
    }
}

/// Does not start the application, says why, and answers commands until the next reset.
fn stay(boot: Option<Boot>, store: Option<Store>, cause: StopCause, reason: &str) -> ! {
    let Some(boot) = boot else {
        loop {
            watchdog::feed();
        }
    };
    // The cause says all there is to say about the flag.
    let detail = if cause == StopCause::Killed {
        ""
    } else {
        reason
    };
    HANDOFF.stop(&Stop::new(cause).with_detail(detail));
    clocks::start_tick();
    let mut service = Service::start(boot, store, Uart::start(), ["", ""]);
    service
        .uart
        .print(format_args!("bootloader: staying put, because {reason}"));
    loop {
        service.next_event();
    }
}
