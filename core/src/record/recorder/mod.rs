//! The path that every mark takes, arranged for the fewest instructions.

#[cfg_attr(thumb2, path = "thumb2.rs")]
#[cfg_attr(not(thumb2), path = "portable.rs")]
mod free;

use critical_section::CriticalSection;

use free::Free;
pub(super) use free::{log, log_with};

use super::stage::{Entry, Ledger, extend};
use super::{Error, Name};
use crate::shared::{Shared, split};

/// Where marks and spans go once they may belong to a task. Firmware that never sets it has this
/// and [`PARKED`] optimised away.
pub(super) static DIVERSION: Shared<Option<&'static Diversion>> = Shared::new(None);
/// The free entries while marks are diverted. The recorder then looks full, so a plain mark finds
/// the diversion with no test of its own.
pub(super) static PARKED: Shared<&'static [Entry]> = Shared::new(&[]);

pub(super) struct Diversion {
    pub mark: fn(CriticalSection<'_>, &Name) -> Result<(), Error>,
    /// Takes the name of a span's opening mark, and returns the span's key.
    pub begin: fn(CriticalSection<'_>, &Name) -> u32,
    pub end: fn(CriticalSection<'_>, u32),
}

/// The most early marks that are counted. One more means that a stage has started.
const MOST_EARLY: u8 = 127;

/// Where the next mark goes. Being stopped looks like being full, so one test covers both.
#[repr(C)]
pub(crate) struct Recorder {
    free: Free,
    ledger: Shared<Option<&'static Ledger>>,
    count: Shared<Option<&'static Shared<u32>>>,
    /// Tells the innermost open span from those around it.
    pub(super) innermost_span: Shared<u16>,
    /// Marks made before this image's first stage.
    early: Shared<u8>,
}

impl Recorder {
    pub const fn stopped() -> Self {
        Self {
            free: Free::none(),
            ledger: Shared::new(None),
            count: Shared::new(None),
            innermost_span: Shared::new(0),
            early: Shared::new(0),
        }
    }

    pub(super) fn start(
        &self,
        cs: CriticalSection<'_>,
        entries: &'static [Entry],
        count: &'static Shared<u32>,
        ledger: &'static Ledger,
    ) {
        match DIVERSION.get(cs) {
            Some(_) => PARKED.set(cs, entries),
            None => self.free.open(cs, entries),
        }
        self.count.set(cs, Some(count));
        self.ledger.set(cs, Some(ledger));
        self.reload_check(cs);
    }

    /// Call it after any change to a stage's check but a mark's.
    #[inline(always)]
    pub(super) fn reload_check(&self, cs: CriticalSection<'_>) {
        if let Some(ledger) = self.ledger.get(cs) {
            self.free.note_check(cs, ledger.check.get(cs));
        }
    }

    pub(super) fn stop(&self, cs: CriticalSection<'_>) {
        match DIVERSION.get(cs) {
            Some(_) => PARKED.set(cs, &[]),
            None => self.free.close(cs),
        }
        self.ledger.set(cs, None);
    }

    pub(super) fn divert(&self, cs: CriticalSection<'_>, diversion: &'static Diversion) {
        // The C library is optimised with every feature in use. A pointer that the optimiser could
        // see would become a direct call, which every C firmware would then link.
        if DIVERSION
            .replace(cs, core::hint::black_box(Some(diversion)))
            .is_none()
        {
            PARKED.set(cs, self.free.entries(cs));
            self.free.close(cs);
        }
    }

    pub(crate) fn is_recording(&self, cs: CriticalSection<'_>) -> bool {
        self.ledger.get(cs).is_some()
    }

    /// Tells the stage being recorded from all others that are held, as [`Stage::key`] does.
    ///
    /// [`Stage::key`]: super::Stage::key
    #[cfg(feature = "sampling")]
    pub(crate) fn stage_key(&self, cs: CriticalSection<'_>) -> Option<u32> {
        let address = |count| core::ptr::from_ref::<Shared<u32>>(count).addr() as u32;
        let key = self.count.get(cs).map_or(0, address);
        self.is_recording(cs).then_some(key)
    }

    /// How many entries the stage holds, if one is being recorded.
    pub(super) fn count(&self, cs: CriticalSection<'_>) -> u32 {
        self.count.get(cs).map_or(0, |count| count.get(cs))
    }

    /// How many marks came too early. None is counted from here on.
    pub(super) fn take_early(&self, cs: CriticalSection<'_>) -> u8 {
        self.early.replace(cs, MOST_EARLY + 1) & MOST_EARLY
    }

    /// The entry is written first, then the check, then the count, so a reset at any point leaves
    /// a state that `Stage::is_intact` accepts.
    #[inline(always)]
    pub(super) fn store(&self, cs: CriticalSection<'_>, entry: &Entry, name: &Name, time: u64) {
        let (Some(Ledger { check, .. }), Some(count)) = (self.ledger.get(cs), self.count.get(cs))
        else {
            return;
        };
        let time_us = split(time);
        entry.time_us.set(cs, time_us);
        let extended = extend(check.get(cs), name, time_us);
        entry.name.set(cs, name.packed);
        check.commit(cs, extended);
        count.commit(cs, count.get(cs).wrapping_add(1));
    }

    #[cold]
    #[cfg_attr(not(thumb2), inline(never))]
    fn divert_or_refuse(&self, cs: CriticalSection<'_>, name: &Name) -> Result<(), Error> {
        match DIVERSION.get(cs) {
            Some(diversion) => (diversion.mark)(cs, name),
            None => self.refuse(cs),
        }
    }

    /// Counts a mark that has no place.
    pub(super) fn refuse(&self, cs: CriticalSection<'_>) -> Result<(), Error> {
        let Some(ledger) = self.ledger.get(cs) else {
            if let early @ ..MOST_EARLY = self.early.get(cs) {
                self.early.set(cs, early + 1);
            }
            return Err(Error::InvalidParams);
        };
        ledger.count_drop(cs);
        Err(Error::Overflow)
    }
}
