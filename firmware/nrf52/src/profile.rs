//! The microsecond timer that spans both images, the records that outlive a reset, and the handlers
//! that note why a boot died.

use core::{fmt::Write, panic::PanicInfo};

use bootscope_core::{
    handoff::{self, Handoff, Stop},
    stream::BootInfo,
    ticker::Ticker,
    wire::{ResetReason, StopCause},
};
use nrf_pac::TIMER2;

use crate::{chip, watchdog};

/// False in the build that shows what profiling costs.
pub const ENABLED: bool = cfg!(feature = "profiling");

const STAGES: usize = 2;
const MARKS_PER_STAGE: usize = 32;

/// The running boot.
pub type Boot = handoff::Boot<STAGES, MARKS_PER_STAGE>;

/// This boot and the one before, at the same address in both images.
// SAFETY: the section is never initialised, and a `Handoff` is valid whatever it holds.
#[unsafe(link_section = ".retained")]
pub static HANDOFF: Handoff<STAGES, MARKS_PER_STAGE> = Handoff::new();

/// Where the CPU's time goes.
pub static TICKER: Ticker = Ticker::new();

/// The timer's capture channels: one for every reading, one for the image's first instruction.
const NOW: usize = 0;
const IMAGE_START: usize = 1;

bootscope_core::clock!({
    TIMER2.tasks_capture(NOW).write_value(1);
    TIMER2.cc(NOW).read()
});

// Runs before RAM is initialised, where Rust cannot. The first image after a reset finds the timer
// in its 16-bit default and starts it; the second leaves it running. The watchdog is fed first,
// since a soft reset may have left it with no time to spare.
core::arch::global_asm!(
    ".section .text.__pre_init, \"ax\"",
    ".global __pre_init",
    ".thumb_func",
    "__pre_init:",
    ".if {profiling}",
    "    ldr r0, =0x4000A000",   // TIMER2
    "    movs r1, #1",
    "    ldr r2, [r0, #0x508]",  // BITMODE
    "    cbnz r2, 1f",
    "    movs r2, #3",           // 32 bits; the prescaler's default gives 1 MHz
    "    str r2, [r0, #0x508]",
    "    str r1, [r0]",          // START
    "1:  str r1, [r0, #0x40 + 4 * {image_start}]", // CAPTURE
    ".endif",
    "    ldr r0, =0x40010600",   // WDT.RR
    "    ldr r1, ={reload_key}",
    ".irp channel, 0, 1, 2, 3, 4, 5, 6, 7",
    "    str r1, [r0, #4 * \\channel]",
    ".endr",
    "    bx lr",
    ".ltorg",
    profiling = const ENABLED as u32,
    image_start = const IMAGE_START,
    reload_key = const watchdog::RELOAD_KEY,
);

/// Begins a boot, and settles what became of the last. Its id is yet to be drawn.
pub fn begin(reset: ResetReason) -> Boot {
    HANDOFF.begin(BootInfo {
        reset,
        device: Some(chip::device_id()),
        ..BootInfo::default()
    })
}

/// Starts this image's stage, from the image's first instruction.
pub fn start_stage(boot: &mut Boot, id: u32, name: &str) {
    // A boot with no room for the stage goes on unrecorded, and the host sees the stage missing.
    _ = boot.start_stage_at(id, name, TIMER2.cc(IMAGE_START).read().into());
    #[cfg(feature = "sampling")]
    crate::sampler::start();
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    cortex_m::interrupt::disable();
    #[cfg(feature = "sampling")]
    crate::sampler::note_stop(&bootscope_core::sample::Interrupted::here());
    if ENABLED {
        let mut stop = Stop::new(StopCause::Panic);
        if let Some(location) = info.location() {
            let path = location.file();
            let folder = path.bytes().rposition(|byte| matches!(byte, b'/' | b'\\'));
            let file = folder.and_then(|end| path.get(end + 1..));
            stop = stop.with_detail(file.unwrap_or(path));
            _ = write!(stop, ":{}: ", location.line());
        }
        _ = write!(stop, "{}", info.message());
        HANDOFF.stop(&stop);
    }
    chip::reset()
}

#[cfg(not(feature = "sampling"))]
#[cortex_m_rt::exception]
unsafe fn HardFault(frame: &cortex_m_rt::ExceptionFrame) -> ! {
    fault(frame.pc())
}

#[cfg(feature = "sampling")]
bootscope_core::stack_handler!(HardFault, |place| {
    crate::sampler::note_stop(place);
    fault(place.pc())
});

fn fault(address: u32) -> ! {
    if ENABLED {
        HANDOFF.stop(&Stop::new(StopCause::Fault).at(address));
    }
    chip::reset()
}
