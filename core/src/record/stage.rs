//! One stage's memory.
//!
//! The area is TI's layout exactly. What that has no field for is in a ledger beside it: the
//! stage's name, the count of dropped marks and a running check.

use core::fmt;

use critical_section::CriticalSection;

use super::Error;
use super::GLOBALS;
use super::name::{Name, Packed};
use crate::shared::{Shared, digest, join, split};
use crate::wire::detail::Part;

const HEADER_BYTES: usize = 16;
const ENTRY_BYTES: usize = 32;
/// What a dropped mark adds to the check.
const DROP_WEIGHT: u32 = 0x85eb_ca6b;
/// A name's last byte is always zero. In the ledger, that byte counts the early marks.
const EARLY_SHIFT: u32 = 24;
const NOT_EARLY: u32 = (1 << EARLY_SHIFT) - 1;
/// Keeps that count from ever reading as a letter.
const EARLY_BIT: u8 = 0x80;

/// `boot_record_profile_t`. Times are pairs of words so that an area need only be word-aligned.
#[repr(C)]
pub struct Entry {
    pub(super) name: Shared<Packed>,
    pub(super) time_us: Shared<[u32; 2]>,
}

impl Entry {
    fn extend(&self, cs: CriticalSection<'_>, check: u32) -> u32 {
        extend(
            check,
            &Name::from_packed(self.name.get(cs)),
            self.time_us.get(cs),
        )
    }
}

/// `boot_stage_record_t` and the marks that follow it.
#[repr(C)]
pub struct Area<Entries: ?Sized = [Entry]> {
    id: Shared<u32>,
    count: Shared<u32>,
    start_us: Shared<[u32; 2]>,
    entries: Entries,
}

const _: () = assert!(size_of::<Area<[Entry; 0]>>() == HEADER_BYTES);
const _: () = assert!(size_of::<Entry>() == ENTRY_BYTES);

impl Area {
    /// The area that occupies `size` bytes at `address`, for memory that C code or a linker
    /// script provides. Its contents are left as they are.
    ///
    /// # Errors
    /// If `address` is null or not a multiple of 4, or `size` is below 48.
    ///
    /// # Safety
    /// The memory must stay valid for reads and writes while the result is in use, and nothing
    /// else may write to it meanwhile.
    #[expect(unsafe_code, reason = "the boundary to memory that C owns")]
    pub unsafe fn from_raw(address: *mut u8, size: usize) -> Result<&'static Self, Error> {
        let first = address.cast::<Entry>();
        if first.is_null() || !first.is_aligned() {
            return Err(Error::InvalidParams);
        }
        let capacity = size.saturating_sub(HEADER_BYTES) / ENTRY_BYTES;
        if capacity == 0 {
            return Err(Error::InsufficientMemory);
        }
        // SAFETY: the header and `capacity` entries fit in the caller's aligned memory, and every
        // field is a cell of plain words, for which any bits are valid.
        Ok(unsafe { &*(core::ptr::slice_from_raw_parts(first, capacity) as *const Self) })
    }

    /// Whether the area claims no more marks than fit, which random memory hardly ever does.
    pub fn is_plausible(&self) -> bool {
        read(&self.count) as usize <= self.entries.len()
    }
}

/// What is kept about a stage outside its [`Area`].
#[repr(C)]
pub struct Ledger {
    pub(super) check: Shared<u32>,
    dropped: Shared<u32>,
    name: Shared<Packed>,
}

impl Ledger {
    /// An empty ledger.
    pub const fn new() -> Self {
        Self {
            check: Shared::new(0),
            dropped: Shared::new(0),
            name: Shared::new([0; 6]),
        }
    }

    pub(super) fn count_drop(&self, cs: CriticalSection<'_>) {
        if let Some(dropped) = self.dropped.get(cs).checked_add(1) {
            self.check
                .commit(cs, self.check.get(cs).wrapping_add(DROP_WEIGHT));
            self.dropped.commit(cs, dropped);
        }
    }
}

impl Default for Ledger {
    fn default() -> Self {
        Self::new()
    }
}

/// The memory for one stage of up to `MARKS` marks. It begins with the stage's [`Area`].
#[repr(C, align(8))]
pub struct Records<const MARKS: usize> {
    area: Area<[Entry; MARKS]>,
    ledger: Ledger,
}

impl<const MARKS: usize> Records<MARKS> {
    /// Memory that is all zeros, so a `static` of it takes no flash.
    pub const fn new() -> Self {
        const { assert!(MARKS > 0, "a stage needs room for at least one mark") };
        Self {
            area: Area {
                id: Shared::new(0),
                count: Shared::new(0),
                start_us: Shared::new([0; 2]),
                entries: [const {
                    Entry {
                        name: Shared::new([0; 6]),
                        time_us: Shared::new([0; 2]),
                    }
                }; MARKS],
            },
            ledger: Ledger::new(),
        }
    }

    /// Clears the memory and starts a stage in it now. Marks go to this stage from here on.
    #[inline(always)]
    pub fn start(&'static self, id: u32, name: &str) -> Stage<'static> {
        let stage = self.stage();
        stage.start(id, &Name::new(name));
        super::name_stage_if_long(name);
        stage
    }

    /// The stage in this memory.
    pub const fn stage(&self) -> Stage<'_> {
        Stage::new(&self.area, &self.ledger)
    }
}

impl<const MARKS: usize> Default for Records<MARKS> {
    fn default() -> Self {
        Self::new()
    }
}

/// A recorded mark.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// Its name.
    pub name: Name,
    /// The clock's reading.
    pub time_us: u64,
}

/// What the host is told of a stage, read at one moment.
pub(crate) struct Summary {
    pub id: u32,
    pub start: u64,
    pub held: u32,
    pub dropped: u32,
    pub early: u8,
}

/// A handle to a stage's records. They can be read while marks are being added.
#[derive(Clone, Copy)]
pub struct Stage<'a> {
    area: &'a Area,
    ledger: &'a Ledger,
}

#[cfg(feature = "sampling")]
impl Stage<'_> {
    /// The address of its count, which is the same in every image.
    pub(crate) fn key(self) -> u32 {
        (&raw const self.area.count).addr() as u32
    }
}

impl Stage<'static> {
    /// Clears the stage and starts it now. Marks go to this stage from here on.
    pub fn start(self, id: u32, name: &Name) {
        critical_section::with(|cs| self.start_at(cs, id, name, super::now(cs)));
    }

    pub(crate) fn start_at(self, cs: CriticalSection<'_>, id: u32, name: &Name, start_us: u64) {
        let Self { area, ledger } = self;
        area.id.set(cs, id);
        area.count.set(cs, 0);
        area.start_us.set(cs, split(start_us));
        // Hidden from the compiler, which would call a `memset` that is larger and no quicker.
        let zero = core::hint::black_box(0);
        for entry in &area.entries {
            entry.name.set(cs, [zero, 0, zero, 0, zero, 0]);
            entry.time_us.set(cs, [zero, 0]);
        }
        let mut packed = name.packed;
        if let early @ 1.. = GLOBALS.recorder.take_early(cs) {
            packed[5] |= u32::from(EARLY_BIT | early) << EARLY_SHIFT;
        }
        let name = Name::from_stored(packed);
        ledger.name.set(cs, name.packed);
        ledger.dropped.set(cs, 0);
        let check = extend(digest(&[id]), &name, split(start_us));
        ledger.check.commit(cs, check);
        GLOBALS
            .recorder
            .start(cs, &area.entries, &area.count, ledger);
    }
}

impl<'a> Stage<'a> {
    /// The stage made of these two parts. [`Records`] holds both, and is simpler where it will do.
    pub const fn new(area: &'a Area, ledger: &'a Ledger) -> Self {
        Self { area, ledger }
    }

    /// The id that the stage was started with.
    pub fn id(self) -> u32 {
        read(&self.area.id)
    }

    /// The stage's name.
    pub fn name(self) -> Name {
        Name::from_stored(self.name_for_reading().packed)
    }

    pub(crate) fn name_for_reading(self) -> Name {
        let mut packed = read(&self.ledger.name);
        packed[5] &= NOT_EARLY;
        Name::for_reading(packed)
    }

    /// How many marks were made before this, the image's first stage. It stops at 127.
    pub fn early(self) -> u8 {
        critical_section::with(|cs| self.summary(cs).early)
    }

    #[inline(always)]
    pub(crate) fn summary(self, cs: CriticalSection<'_>) -> Summary {
        Summary {
            id: self.area.id.get(cs),
            start: join(self.area.start_us.get(cs)),
            held: self.area.count.get(cs).min(self.capacity()),
            dropped: self.ledger.dropped.get(cs),
            early: (self.ledger.name.get(cs)[5] >> EARLY_SHIFT) as u8 & !EARLY_BIT,
        }
    }

    /// Changes the stage's name.
    pub fn rename(self, name: &Name) {
        critical_section::with(|cs| {
            let mut packed = name.packed;
            packed[5] |= self.ledger.name.get(cs)[5] & !NOT_EARLY;
            self.ledger.name.set(cs, packed);
            self.ledger.check.commit(cs, self.expected_check(cs));
            GLOBALS.recorder.reload_check(cs);
        });
    }

    /// The clock's reading when the stage started.
    pub fn start_us(self) -> u64 {
        join(read(&self.area.start_us))
    }

    /// How many marks the stage has room for.
    pub fn capacity(self) -> u32 {
        self.area.entries.len() as u32
    }

    /// How many entries the stage holds. A plain mark takes one, and a long name several.
    pub fn count(self) -> u32 {
        read(&self.area.count).min(self.capacity())
    }

    /// How many marks found the stage full.
    pub fn dropped(self) -> u32 {
        read(&self.ledger.dropped)
    }

    /// The plain marks, in recorded order. What has a task or a [`Label`](super::Label) is left
    /// to the host, and so is converting a [`Counter`](crate::clock::Counter)'s readings.
    pub fn marks(self) -> impl Iterator<Item = Mark> + 'a {
        let entries = (0..self.count()).map_while(move |index| self.entry(index));
        let plain = entries.filter(|mark| Part::of(&mark.name.to_vec()).is_none());
        plain.map(|mark| Mark {
            name: Name::from_stored(mark.name.packed),
            ..mark
        })
    }

    /// The area as it lies in memory, which `bootscope` reads as a dump.
    pub fn bytes(self) -> impl Iterator<Item = u8> + 'a {
        let [low, high] = read(&self.area.start_us);
        let entries = self.area.entries.iter();
        [self.id(), self.count(), low, high]
            .into_iter()
            .chain(
                entries.flat_map(|entry| read(&entry.name).into_iter().chain(read(&entry.time_us))),
            )
            .flat_map(u32::to_le_bytes)
    }

    /// Its name is good only for reading.
    pub(crate) fn entry(self, index: u32) -> Option<Mark> {
        let entry = self.area.entries.get(index as usize)?;
        let (name, time_us) =
            critical_section::with(|cs| (entry.name.get(cs), entry.time_us.get(cs)));
        Some(Mark {
            name: Name::for_reading(name),
            time_us: join(time_us),
        })
    }

    /// Whether the records are as they were written. A reset in the middle of a mark can leave
    /// the check one mark ahead of the counts, which is not damage.
    pub(crate) fn is_intact(self, cs: CriticalSection<'_>) -> bool {
        let (expected, count) = (self.expected_check(cs), self.area.count.get(cs));
        let check = self.ledger.check.get(cs);
        let one_ahead = || match self.area.entries.get(count as usize) {
            Some(entry) => entry.extend(cs, expected),
            None => expected.wrapping_add(DROP_WEIGHT),
        };
        count <= self.capacity() && (check == expected || check == one_ahead())
    }

    fn expected_check(self, cs: CriticalSection<'_>) -> u32 {
        let Self { area, ledger } = self;
        let name = Name::from_packed(ledger.name.get(cs));
        let start = extend(digest(&[area.id.get(cs)]), &name, area.start_us.get(cs));
        let entries = area.entries.iter().take(area.count.get(cs) as usize);
        entries
            .fold(start, |check, entry| entry.extend(cs, check))
            .wrapping_add(ledger.dropped.get(cs).wrapping_mul(DROP_WEIGHT))
    }
}

/// Three instructions on a Cortex-M, since the name was digested at compile time.
#[inline(always)]
pub(super) fn extend(check: u32, name: &Name, [low, high]: [u32; 2]) -> u32 {
    let check = (check.rotate_left(15) ^ high).rotate_left(15) ^ low;
    check.wrapping_mul(name.factor)
}

fn read<T: Copy>(cell: &Shared<T>) -> T {
    critical_section::with(|cs| cell.get(cs))
}

impl fmt::Debug for Stage<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stage")
            .field("id", &self.id())
            .field("name", &self.name())
            .field("count", &self.count())
            .field("dropped", &self.dropped())
            .finish()
    }
}
