//! The entries that a plain mark may take, on any CPU.

use critical_section::CriticalSection;

use crate::record::stage::Entry;
use crate::record::{Error, GLOBALS, Name, now};
use crate::shared::Shared;

pub struct Free(Shared<&'static [Entry]>);

impl Free {
    pub const fn none() -> Self {
        Self(Shared::new(&[]))
    }

    /// Takes all the entries of a stage that has just started.
    pub fn open(&self, cs: CriticalSection<'_>, entries: &'static [Entry]) {
        self.0.set(cs, entries);
    }

    pub fn close(&self, cs: CriticalSection<'_>) {
        self.0.set(cs, &[]);
    }

    pub fn entries(&self, cs: CriticalSection<'_>) -> &'static [Entry] {
        self.0.get(cs)
    }

    /// Only Thumb-2's marks keep a copy of the check.
    pub fn note_check(&self, _: CriticalSection<'_>, _: u32) {}
}

#[inline(always)]
pub fn log(name: &Name) -> Result<(), Error> {
    critical_section::with(|cs| append(cs, name, || now(cs)))
}

#[inline(always)]
pub fn log_with(name: &Name, now_us: impl FnOnce() -> u64) -> Result<(), Error> {
    critical_section::with(|cs| append(cs, name, now_us))
}

/// Before the stage starts the clock may not be safe to read, so it is read only if there is room.
#[inline(always)]
fn append(cs: CriticalSection<'_>, name: &Name, time: impl FnOnce() -> u64) -> Result<(), Error> {
    let recorder = &GLOBALS.recorder;
    let Some((entry, rest)) = recorder.free.entries(cs).split_first() else {
        return recorder.divert_or_refuse(cs, name);
    };
    recorder.free.0.set(cs, rest);
    recorder.store(cs, entry, name, time());
    Ok(())
}
