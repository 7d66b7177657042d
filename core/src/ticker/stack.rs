//! The stack of categories: three bits an entry in one word, the top in the low bits.

use critical_section::CriticalSection;

use super::Category;
use crate::shared::Shared;

const ENTRY_BITS: u32 = 3;
const ENTRY_MASK: u32 = (1 << ENTRY_BITS) - 1;
pub(super) const DEPTH: u32 = u32::BITS / ENTRY_BITS;

/// Pushes and pops did not match. It is counted in the snapshot, and does no other harm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum StackFault {
    /// More than [`Ticker::DEPTH`](super::Ticker::DEPTH) pushes are outstanding.
    #[error("the ticker's stack is full")]
    Overflow,
    /// A pop had no push.
    #[error("the ticker's stack is empty")]
    Underflow,
}

#[repr(C)]
pub(super) struct Stack {
    /// Zeros shift in from above, so below the stack lies endless background.
    entries: Shared<u32>,
    /// Counts past `DEPTH`, so that the pops which match an overflow are not faults as well.
    depth: Shared<u32>,
    pub overflows: Shared<u32>,
    pub underflows: Shared<u32>,
}

impl Stack {
    pub const fn new() -> Self {
        Self {
            entries: Shared::new(0),
            depth: Shared::new(0),
            overflows: Shared::new(0),
            underflows: Shared::new(0),
        }
    }

    #[inline(always)]
    pub fn top(&self, cs: CriticalSection<'_>) -> usize {
        (self.entries.get(cs) & ENTRY_MASK) as usize
    }

    #[inline(always)]
    pub fn push(&self, cs: CriticalSection<'_>, category: Category) -> Result<(), StackFault> {
        let (entries, depth) = (self.entries.get(cs), self.depth.get(cs));
        self.entries
            .set(cs, entries << ENTRY_BITS | category as u32);
        self.depth.set(cs, depth.wrapping_add(1));
        if depth >= DEPTH {
            core::hint::cold_path();
            let whole_entries = (1 << (DEPTH * ENTRY_BITS)) - 1;
            self.entries.set(cs, self.entries.get(cs) & whole_entries);
            self.overflows
                .set(cs, self.overflows.get(cs).saturating_add(1));
            return Err(StackFault::Overflow);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&self, cs: CriticalSection<'_>) -> Result<(), StackFault> {
        let Some(depth) = self.depth.get(cs).checked_sub(1) else {
            core::hint::cold_path();
            self.underflows
                .set(cs, self.underflows.get(cs).saturating_add(1));
            return Err(StackFault::Underflow);
        };
        self.entries.set(cs, self.entries.get(cs) >> ENTRY_BITS);
        self.depth.set(cs, depth);
        Ok(())
    }

    pub fn reset(&self, cs: CriticalSection<'_>, into: Category) {
        let needed = u32::from(into != Category::Background);
        self.entries.set(cs, into as u32);
        self.depth.set(cs, self.depth.get(cs).clamp(needed, DEPTH));
        self.overflows.set(cs, 0);
        self.underflows.set(cs, 0);
    }
}
