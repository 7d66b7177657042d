//! Takes readings of the firmware's clock, and follows its wraps.

use critical_section::CriticalSection;

use crate::shared::{Shared, join};
use crate::wire::count::{Count, Unwrapper};

/// Converts a counter for `now_us` and the ticker. Marks leave that to the host.
static UNWRAPPER: Shared<Unwrapper> = Shared::new(Unwrapper::new());

/// Set by a counter, so that the sampler links no long division in C firmware that has none.
#[cfg(feature = "sampling")]
static UNWRAP: Shared<Option<Unwrap>> = Shared::new(None);
#[cfg(feature = "sampling")]
type Unwrap = fn(CriticalSection<'_>, Count) -> u64;

/// What [`clock!`](crate::clock!) gives. The kind is fixed at link time, so matching on it is free.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Reading {
    #[doc(hidden)]
    Wrapping(u32),
    #[doc(hidden)]
    Full(u64),
    #[doc(hidden)]
    Counted(Count),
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
    pub(crate) fn extend(self, cs: CriticalSection<'_>, wraps: &Wraps) -> u64 {
        let count = match self {
            Self::Full(time_us) => return time_us,
            Self::Counted(count) => return unwrap(cs, count),
            Self::Wrapping(count) => count,
        };
        let wrapped = count < wraps.last.replace(cs, count);
        let high = wraps.count.get(cs).wrapping_add(wrapped.into());
        wraps.count.set(cs, high);
        join([count, high])
    }
}

// Bound at link time, not through a pointer, so that link-time optimisation can inline it.
// SAFETY: only `clock!` defines this symbol, and with this signature.
#[expect(unsafe_code, reason = "the boundary to the firmware's timer")]
unsafe extern "Rust" {
    safe fn bootscope_needs_a_clock() -> Reading;
}

fn unwrap(cs: CriticalSection<'_>, count: Count) -> u64 {
    let mut unwrapper = UNWRAPPER.get(cs);
    let time_us = unwrapper.follow(count);
    UNWRAPPER.set(cs, unwrapper);
    time_us
}

/// The low 32 bits of the microseconds.
#[cfg(feature = "sampling")]
#[inline(never)]
pub(crate) fn low_us(cs: CriticalSection<'_>) -> u32 {
    match Reading::take(cs) {
        Reading::Wrapping(time_us) => time_us,
        Reading::Full(time_us) => time_us as u32,
        Reading::Counted(count) => UNWRAP.get(cs).map_or(0, |unwrap| unwrap(cs, count) as u32),
    }
}

/// The present time, as records hold it.
#[inline(always)]
pub(crate) fn read(cs: CriticalSection<'_>, wraps: &Wraps) -> u64 {
    match Reading::take(cs) {
        Reading::Counted(count) => count.to_time(),
        microseconds => microseconds.extend(cs, wraps),
    }
}

/// Lets the sampler convert a counter's readings.
#[cfg(feature = "sampling")]
#[inline(always)]
pub(crate) fn expect_counts(cs: CriticalSection<'_>) {
    UNWRAP.set(cs, core::hint::black_box(Some(unwrap)));
}

/// What extends a 32-bit clock to 64 bits.
#[repr(C)]
pub(crate) struct Wraps {
    last: Shared<u32>,
    count: Shared<u32>,
}

impl Wraps {
    pub const fn new() -> Self {
        Self {
            last: Shared::new(0),
            count: Shared::new(0),
        }
    }

    /// The clock has begun again from zero.
    pub fn restart(&self, cs: CriticalSection<'_>) {
        self.last.set(cs, 0);
        self.count.set(cs, 0);
        UNWRAPPER.set(cs, Unwrapper::new());
    }
}
