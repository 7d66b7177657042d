//! The record areas that this boot has used, in order.

use core::cell::Cell;

use bootscope_core::record::{Area, Ledger, Stage};
use critical_section::Mutex;

/// `BOOT_RECORD_MAX_STAGES`.
const MAX_STAGES: usize = 4;

static LEDGERS: [Ledger; MAX_STAGES] = [const { Ledger::new() }; _];
static TABLE: Mutex<Cell<Table>> = Mutex::new(Cell::new(Table {
    areas: [None; _],
    latest: 0,
    overflowed: false,
}));

#[derive(Clone, Copy)]
pub struct Table {
    areas: [Option<&'static Area>; MAX_STAGES],
    latest: u8,
    /// An area had to make way for a later one.
    pub overflowed: bool,
}

impl Table {
    pub fn get() -> Self {
        critical_section::with(|cs| TABLE.borrow(cs).get())
    }

    /// Adds `area`. One that is used again keeps its place. Recording never fails for want of a
    /// place, since code written for TI's library knows of no such limit.
    pub fn add(area: &'static Area) -> Stage<'static> {
        critical_section::with(|cs| {
            let mut table = Self::get();
            let fits =
                |place: &Option<&Area>| place.is_none_or(|old| core::ptr::addr_eq(old, area));
            let place = table.areas.iter().position(fits);
            let index = place.unwrap_or(MAX_STAGES - 1);
            table.areas[index] = Some(area);
            table.latest = index as u8;
            table.overflowed |= place.is_none();
            TABLE.borrow(cs).set(table);
            Stage::new(area, &LEDGERS[index])
        })
    }

    pub fn latest(&self) -> Option<Stage<'static>> {
        self.stage(self.latest.into())
    }

    /// Calls `visit` with the stages, unless there are none.
    pub fn with_stages<R>(&self, visit: impl FnOnce(&[Stage<'static>]) -> R) -> Option<R> {
        let first = self.stage(0)?;
        let stages: [_; MAX_STAGES] =
            core::array::from_fn(|index| self.stage(index).unwrap_or(first));
        stages.get(..self.areas.iter().flatten().count()).map(visit)
    }

    fn stage(&self, index: usize) -> Option<Stage<'static>> {
        Some(Stage::new((*self.areas.get(index)?)?, LEDGERS.get(index)?))
    }
}
