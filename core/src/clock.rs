//! The clock that marks and the ticker read. The firmware supplies it with [`clock!`](crate::clock!).

pub use critical_section::CriticalSection;

use crate::shared::{Shared, join};

/// Names the firmware's clock: microseconds since reset, as a `u64` that never goes back.
///
/// Use it exactly once in an image. If it is missing, the linker reports the undefined symbol
/// `bootscope_needs_a_clock`. The clock is always read inside a critical section, whose token
/// it is given.
///
/// ```standalone_crate
/// # fn microseconds() -> u64 { 0 }
/// bootscope_core::clock!(|_| microseconds());
/// ```
///
/// For a 32-bit timer, see [`Wrap`](crate::clock::Wrap).
#[macro_export]
macro_rules! clock {
    ($read:expr) => {
        const _: () = {
            #[unsafe(no_mangle)]
            fn bootscope_needs_a_clock(cs: $crate::clock::CriticalSection<'_>) -> u64 {
                let read: fn($crate::clock::CriticalSection<'_>) -> u64 = $read;
                read(cs)
            }
        };
    };
}

// Bound at link time, not through a pointer, so that link-time optimisation can inline it.
// SAFETY: only `clock!` defines this symbol, and with this signature.
#[expect(unsafe_code, reason = "the boundary to the firmware's timer")]
unsafe extern "Rust" {
    safe fn bootscope_needs_a_clock(cs: CriticalSection<'_>) -> u64;
}

#[inline(always)]
pub(crate) fn read(cs: CriticalSection<'_>) -> u64 {
    bootscope_needs_a_clock(cs)
}

/// Reads the firmware's clock.
pub fn now_us() -> u64 {
    critical_section::with(read)
}

/// Extends a 32-bit microsecond counter to 64 bits.
///
/// The clock must be read at least once per wrap, which is every 71 minutes.
///
/// ```standalone_crate
/// use bootscope_core::clock::Wrap;
/// # fn read_timer() -> u32 { 0 }
///
/// static WRAP: Wrap = Wrap::new();
/// bootscope_core::clock!(|cs| WRAP.extend(cs, read_timer()));
/// ```
#[repr(C)]
pub struct Wrap {
    last: Shared<u32>,
    wraps: Shared<u32>,
}

impl Wrap {
    /// For a counter that has not wrapped yet.
    pub const fn new() -> Self {
        Self {
            last: Shared::new(0),
            wraps: Shared::new(0),
        }
    }

    /// The full time for `count`, which must have been read in this critical section.
    #[inline(always)]
    pub fn extend(&self, cs: CriticalSection<'_>, count: u32) -> u64 {
        let wrapped = count < self.last.get(cs);
        let wraps = self.wraps.get(cs).wrapping_add(wrapped.into());
        self.last.set(cs, count);
        self.wraps.set(cs, wraps);
        join([count, wraps])
    }
}

impl Default for Wrap {
    fn default() -> Self {
        Self::new()
    }
}
