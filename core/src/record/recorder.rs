//! The path that every mark takes, arranged for the fewest instructions.

use critical_section::CriticalSection;

use super::stage::{Entry, Ledger, extend};
use super::{Error, Name};
use crate::clock;
use crate::shared::{GLOBALS, Shared, split};

/// Where the next mark goes. Being stopped looks like being full, so one test covers both.
#[repr(C)]
pub(crate) struct Recorder {
    free: Shared<&'static [Entry]>,
    check: Shared<&'static Shared<u32>>,
    count: Shared<&'static Shared<u32>>,
    ledger: Shared<Option<&'static Ledger>>,
}

impl Recorder {
    pub const fn stopped() -> Self {
        // Nothing is stored through these while no entry is free.
        let any_word = &GLOBALS.clock_wraps;
        Self {
            free: Shared::new(&[]),
            check: Shared::new(any_word),
            count: Shared::new(any_word),
            ledger: Shared::new(None),
        }
    }

    pub(super) fn start(
        &self,
        cs: CriticalSection<'_>,
        entries: &'static [Entry],
        count: &'static Shared<u32>,
        ledger: &'static Ledger,
    ) {
        self.free.set(cs, entries);
        self.check.set(cs, &ledger.check);
        self.count.set(cs, count);
        self.ledger.set(cs, Some(ledger));
    }

    pub(super) fn stop(&self, cs: CriticalSection<'_>) {
        self.free.set(cs, &[]);
        self.ledger.set(cs, None);
    }

    /// The entry is written first, then the check, then the count, so a reset at any point leaves
    /// a state that `Stage::is_intact` accepts.
    #[inline(always)]
    pub(super) fn append(&self, cs: CriticalSection<'_>, name: &Name) -> Result<(), Error> {
        let Some((entry, rest)) = self.free.get(cs).split_first() else {
            return self.refuse(cs);
        };
        self.free.set(cs, rest);
        let time_us = split(clock::read(cs));
        entry.time_us.set(cs, time_us);
        let check = self.check.get(cs);
        let extended = extend(check.get(cs), name, time_us);
        entry.name.set(cs, name.packed);
        check.commit(cs, extended);
        let count = self.count.get(cs);
        count.commit(cs, count.get(cs).wrapping_add(1));
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn refuse(&self, cs: CriticalSection<'_>) -> Result<(), Error> {
        let ledger = self.ledger.get(cs).ok_or(Error::InvalidParams)?;
        ledger.count_drop(cs);
        Err(Error::Overflow)
    }
}
