//! A lock-free buffer from a UART's interrupt to the main loop, which delivers line errors and
//! overflow in order among the bytes.
//!
//! ```
//! use bootscope_core::rx::{RxBuffer, RxError};
//!
//! static RX: RxBuffer<256> = RxBuffer::new();
//!
//! // In the interrupt.
//! RX.store_byte(b'a');
//! RX.store_error(RxError::FRAMING);
//!
//! // In the main loop.
//! assert_eq!(RX.fetch(), Some(Ok(b'a')));
//! assert_eq!(RX.fetch(), Some(Err(RxError::FRAMING)));
//! assert_eq!(RX.fetch(), None);
//! ```

use core::fmt;
use core::ops::BitOr;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU16, AtomicUsize};

/// Set in an entry that holds an error and not a byte.
const IS_ERROR: u16 = 0x100;

/// One or more things that went wrong at a point in the stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RxError(u8);

impl RxError {
    /// The UART received a byte before the last was taken.
    pub const OVERRUN: Self = Self(0x02);
    /// A byte had the wrong parity.
    pub const PARITY: Self = Self(0x04);
    /// A byte had no stop bit.
    pub const FRAMING: Self = Self(0x08);
    /// The line was held low for longer than a byte.
    pub const BREAK: Self = Self(0x10);
    /// All four errors that the hardware detects.
    pub const LINE: Self = Self(0x1e);
    /// The buffer was full or was reset, so bytes may be missing here.
    pub const OVERFLOW: Self = Self(0x20);

    /// The error made of the bits that the constants above define, unless there are none.
    pub const fn from_bits(bits: u8) -> Option<Self> {
        match bits & (Self::LINE.0 | Self::OVERFLOW.0) {
            0 => None,
            bits => Some(Self(bits)),
        }
    }

    /// The error as bits. Bits 0, 6 and 7 are always clear.
    pub const fn bits(self) -> u8 {
        self.0
    }

    /// Whether any part of `other` is among these errors.
    pub const fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for RxError {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Display for RxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = [
            (Self::OVERRUN, "overrun"),
            (Self::PARITY, "parity error"),
            (Self::FRAMING, "framing error"),
            (Self::BREAK, "break"),
            (Self::OVERFLOW, "buffer overflow"),
        ];
        let mut separator = "";
        for (_, name) in names.iter().filter(|(error, _)| self.intersects(*error)) {
            write!(f, "{}{name}", core::mem::replace(&mut separator, ", "))?;
        }
        Ok(())
    }
}

impl core::error::Error for RxError {}

/// A queue of `SIZE - 1` bytes or errors; the last place is kept for reporting overflow. `SIZE`
/// is a power of two, and each place takes two bytes of RAM.
///
/// One context may store and one other may fetch. Neither ever waits or masks interrupts.
pub struct RxBuffer<const SIZE: usize> {
    entries: [AtomicU16; SIZE],
    /// Entries ever stored. Only the storing side writes it.
    stored: AtomicUsize,
    /// Entries ever fetched. Only the fetching side writes it.
    fetched: AtomicUsize,
    was_reset: AtomicBool,
}

impl<const SIZE: usize> RxBuffer<SIZE> {
    /// An empty buffer.
    pub const fn new() -> Self {
        const {
            assert!(
                SIZE >= 4 && SIZE.is_power_of_two(),
                "SIZE is a power of two, 4 or more"
            )
        };
        Self {
            entries: [const { AtomicU16::new(0) }; SIZE],
            stored: AtomicUsize::new(0),
            fetched: AtomicUsize::new(0),
            was_reset: AtomicBool::new(false),
        }
    }

    /// Adds a byte. If there is no room it is dropped, and the reader gets
    /// [`RxError::OVERFLOW`] in its place.
    pub fn store_byte(&self, byte: u8) {
        self.store(byte.into());
    }

    /// Adds an error that the hardware reported. If there is no room it joins the overflow.
    pub fn store_error(&self, error: RxError) {
        self.store(IS_ERROR | u16::from(error.0));
    }

    fn store(&self, mut entry: u16) {
        const OVERFLOW: u16 = IS_ERROR | RxError::OVERFLOW.0 as u16;
        let stored = self.stored.load(Relaxed);
        if stored.wrapping_sub(self.fetched.load(Acquire)) >= SIZE - 1 {
            entry = if entry & IS_ERROR == 0 {
                OVERFLOW
            } else {
                OVERFLOW | entry
            };
            // One report covers a whole run of losses. The reader is a buffer's length from it.
            let newest = &self.entries[stored.wrapping_sub(1) % SIZE];
            let report = newest.load(Relaxed);
            if report & OVERFLOW == OVERFLOW {
                return newest.store(report | entry, Relaxed);
            }
        }
        self.entries[stored % SIZE].store(entry, Relaxed);
        self.stored.store(stored.wrapping_add(1), Release);
    }

    /// Takes the oldest byte or error.
    pub fn fetch(&self) -> Option<Result<u8, RxError>> {
        if self.was_reset.load(Relaxed) {
            self.was_reset.store(false, Relaxed);
            return Some(Err(RxError::OVERFLOW));
        }
        let fetched = self.fetched.load(Relaxed);
        if fetched == self.stored.load(Acquire) {
            return None;
        }
        let entry = self.entries[fetched % SIZE].load(Relaxed);
        self.fetched.store(fetched.wrapping_add(1), Release);
        Some(match entry & IS_ERROR {
            0 => Ok(entry as u8),
            _ => Err(RxError(entry as u8)),
        })
    }

    /// How many times [`fetch`](Self::fetch) is sure to succeed. An interrupt never lowers it.
    pub fn available(&self) -> usize {
        let queued = self
            .stored
            .load(Acquire)
            .wrapping_sub(self.fetched.load(Relaxed));
        queued + usize::from(self.was_reset.load(Relaxed))
    }

    /// Discards the contents. The next fetch gives [`RxError::OVERFLOW`]. Call it from the side
    /// that fetches.
    pub fn reset(&self) {
        self.fetched.store(self.stored.load(Acquire), Release);
        self.was_reset.store(true, Relaxed);
    }
}

impl<const SIZE: usize> Default for RxBuffer<SIZE> {
    fn default() -> Self {
        Self::new()
    }
}
