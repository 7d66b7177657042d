//! The firmware's clock: microseconds, unless it has been described as a counter.

use core::cell::Cell;
use core::hint::black_box;

use bootscope_core::clock::{self, Counter, Reading};
use bootscope_core::record::Error;
use critical_section::{CriticalSection, Mutex};

use crate::lock::swap;
use crate::status::{Status, status};

const COUNTS_UP: u32 = 0;
const COUNTS_DOWN: u32 = 1;

type ReadCounter = fn(u64) -> Reading;

/// A pointer, so that firmware with no counter links none of its code.
static READ_COUNTER: Mutex<Cell<Option<ReadCounter>>> = Mutex::new(Cell::new(None));
static COUNTER: Counter = Counter::up(1_000_000, 64);

// SAFETY: the header declares it so, and asks that it be callable at any time.
unsafe extern "C" {
    pub safe fn boot_record_get_timestamp() -> u64;
}

/// What `clock!` would define. Inlined, it saves every mark a dozen instructions.
#[expect(unused_attributes, reason = "link-time optimisation does heed it")]
#[inline(always)]
#[unsafe(no_mangle)]
fn bootscope_needs_a_clock() -> Reading {
    let time = boot_record_get_timestamp();
    // SAFETY: the library reads its clock only inside a critical section.
    match READ_COUNTER.borrow(unsafe { CriticalSection::new() }).get() {
        None => Reading::from(time),
        Some(read) => read(time),
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_set_clock(hz: u32, bits: u32, direction: u32) -> Status {
    status(|| {
        COUNTER.set(match (hz, bits, direction) {
            (1.., 1..=64, COUNTS_UP) => Counter::up(hz, bits),
            (1.., 1..=64, COUNTS_DOWN) => Counter::down(hz, bits),
            _ => return Err(Error::InvalidParams),
        });
        crate::marks::read_a_counter();
        // Hidden from the optimiser, which would turn the only pointer into a direct call.
        swap(
            &READ_COUNTER,
            black_box(Some(|count| COUNTER.reading(count))),
        );
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_set_clock_rate(hz: u32) -> Status {
    status(|| {
        let read_counter = critical_section::with(|cs| READ_COUNTER.borrow(cs).get());
        if hz == 0 || read_counter.is_none() {
            return Err(Error::InvalidParams);
        }
        COUNTER.set_rate(hz);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_clock_restarted() {
    clock::restarted();
}
