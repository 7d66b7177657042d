//! The clock that marks and the ticker read. The firmware supplies it with [`clock!`](crate::clock!).

use critical_section::CriticalSection;

use crate::shared::{GLOBALS, join};

/// Names the firmware's clock: an expression for the microseconds since reset.
///
/// It is either a `u64` that never goes back, or a `u32` that wraps. The library extends a `u32`
/// to 64 bits, provided that a mark, a ticker snapshot or [`now_us`](crate::clock::now_us) reads
/// it at least once in each 71 minutes. It is always evaluated inside a critical section.
///
/// Use the macro exactly once in an image. If it is missing, the linker reports the undefined
/// symbol `bootscope_needs_a_clock`.
///
/// ```standalone_crate
/// # use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
/// # static TIMER: AtomicU32 = AtomicU32::new(u32::MAX);
/// # fn timer_us() -> u32 { TIMER.fetch_add(2, Relaxed) }
/// bootscope_core::clock!(timer_us());
/// # assert_eq!([(); 2].map(|()| bootscope_core::clock::now_us()), [(1 << 32) - 1, (1 << 32) + 1]);
/// ```
#[macro_export]
macro_rules! clock {
    ($microseconds:expr) => {
        const _: () = {
            #[unsafe(no_mangle)]
            fn bootscope_needs_a_clock() -> $crate::clock::Reading {
                $crate::clock::Reading::from($microseconds)
            }
        };
    };
}

/// What [`clock!`](crate::clock!) gives. The kind is fixed at link time, so matching on it is free.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    Wrapping(u32),
    Full(u64),
}

impl From<u32> for Reading {
    #[inline(always)]
    fn from(count: u32) -> Self {
        Self::Wrapping(count)
    }
}

impl From<u64> for Reading {
    #[inline(always)]
    fn from(time_us: u64) -> Self {
        Self::Full(time_us)
    }
}

impl Reading {
    #[inline(always)]
    pub(crate) fn take(_: CriticalSection<'_>) -> Self {
        bootscope_needs_a_clock()
    }

    /// The full time, given that no later reading has been extended.
    #[inline(always)]
    pub(crate) fn extend(self, cs: CriticalSection<'_>) -> u64 {
        let count = match self {
            Self::Full(time_us) => return time_us,
            Self::Wrapping(count) => count,
        };
        let wrapped = count < GLOBALS.clock_last.replace(cs, count);
        let wraps = GLOBALS.clock_wraps.get(cs).wrapping_add(wrapped.into());
        GLOBALS.clock_wraps.set(cs, wraps);
        join([count, wraps])
    }
}

// Bound at link time, not through a pointer, so that link-time optimisation can inline it.
// SAFETY: only `clock!` defines this symbol, and with this signature.
#[expect(unsafe_code, reason = "the boundary to the firmware's timer")]
unsafe extern "Rust" {
    safe fn bootscope_needs_a_clock() -> Reading;
}

#[inline(always)]
pub(crate) fn read(cs: CriticalSection<'_>) -> u64 {
    Reading::take(cs).extend(cs)
}

/// The firmware's clock, in 64 bits.
pub fn now_us() -> u64 {
    critical_section::with(read)
}
