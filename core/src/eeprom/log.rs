//! A ring of flash sectors holding page records, of which the newest good one counts.
//!
//! One sector is always outside the log. To move on, the log erases that sector, copies into it
//! what is still current in the oldest, and only then writes its header. That one write takes
//! the new sector in and drops the oldest, so a power cut at any point loses nothing. No word is
//! written twice, and every sector is erased equally often.

use core::cell::Cell;
use core::ops::RangeInclusive;

use embedded_storage::nor_flash::NorFlash;

use super::format::{Buffer, ERASED, Geometry, Header, Page, TAG_BYTES, VERSION, tag};
use super::{Error, IMAGES_PAGE, PAGES, SPARE_WRITES};

/// What the log holds for a page.
pub(crate) struct Lookup {
    /// `None` if the page was never written.
    pub data: Option<Page>,
    /// A newer record of the page is unreadable, from damage or from a cut write.
    pub passed_damage: bool,
}

pub(super) struct Log<F> {
    pub flash: F,
    sectors: u32,
    /// The sequence number of the sector being filled, once there is one.
    newest: Option<u32>,
    /// How many of its slots are spent.
    used: u32,
    /// At mount, the flash held something, but no log.
    pub held_garbage: bool,
}

impl<F: NorFlash> Log<F> {
    const GEOMETRY: Geometry = Geometry::of::<F>();
    const SLOTS: u32 = Self::GEOMETRY.slots;
    /// With fewer, a full EEPROM could be copied round the ring without ever making room.
    const MIN_SECTORS: u32 = (PAGES as u32).div_ceil(Self::SLOTS - SPARE_WRITES) + 1;
    pub const MIN_BYTES: usize = Self::MIN_SECTORS as usize * Self::GEOMETRY.sector;

    pub fn mount(flash: F) -> Result<Self, Error<F::Error>> {
        let mut log = Self::empty(flash)?;
        for sector in 0..log.sectors {
            log.newest = log.newest.max(log.read_sequence(sector)?);
        }
        match log.newest {
            Some(newest) => log.used = log.count_used(newest)?,
            None => {
                for sector in 0..log.sectors {
                    log.held_garbage |= !log.is_blank(log.slot(sector, 0), Self::GEOMETRY.slot)?;
                }
            }
        }
        Ok(log)
    }

    pub fn format(flash: F) -> Result<Self, Error<F::Error>> {
        let mut log = Self::empty(flash)?;
        for sector in 0..log.sectors {
            log.erase(sector)?;
        }
        Ok(log)
    }

    fn empty(flash: F) -> Result<Self, Error<F::Error>> {
        let addressable = flash.capacity().min(u32::MAX as usize);
        let sectors = (addressable / Self::GEOMETRY.sector).min(u16::MAX.into()) as u32;
        if sectors < Self::MIN_SECTORS {
            return Err(Error::TooSmall {
                needed: Self::MIN_BYTES,
            });
        }
        Ok(Self {
            flash,
            sectors,
            newest: None,
            used: Self::SLOTS,
            held_garbage: false,
        })
    }

    /// How many records can be appended before [`advance`](Self::advance) is needed.
    pub fn free_slots(&self) -> u32 {
        Self::SLOTS - self.used
    }

    pub fn find(&mut self, page: u16) -> Result<Lookup, Error<F::Error>> {
        let mut lookup = Lookup {
            data: None,
            passed_damage: false,
        };
        for sequence in self.window().into_iter().flatten().rev() {
            let mut below = self.slots_in(sequence);
            while let Some(slot) = self.last_slot(sequence, below, |found| found == tag(page))? {
                lookup.data = self.read_record(sequence, slot)?.record_data().copied();
                if lookup.data.is_some() {
                    return Ok(lookup);
                }
                (lookup.passed_damage, below) = (true, slot);
            }
        }
        Ok(lookup)
    }

    pub fn append(&mut self, page: u16, data: &Page) -> Result<(), Error<F::Error>> {
        let newest = self
            .newest
            .filter(|_| self.free_slots() > 0)
            .ok_or(Error::NeedsErase)?;
        // After a failure the slot's state is unknown, so the rest of the sector is given up.
        let slot = core::mem::replace(&mut self.used, Self::SLOTS);
        let record = Buffer::from_record(page, data);
        self.program(self.slot(newest, slot), &record.0[..Self::GEOMETRY.slot])?;
        self.used = self.next_blank(newest, slot + 1)?;
        Ok(())
    }

    /// Starts the log on factory-fresh flash, which needs no erase.
    pub fn start_if_fresh(&mut self) -> Result<(), Error<F::Error>> {
        if self.newest.is_none() && self.is_blank(0, Self::GEOMETRY.sector)? {
            self.open(0, 0)?;
        }
        Ok(())
    }

    /// Moves on to the next sector, at the cost of one erase.
    pub fn advance(&mut self) -> Result<(), Error<F::Error>> {
        let next = self.newest.map_or(0, |newest| newest.wrapping_add(1));
        // If the header is written but an error is reported, the old sector must stay as it is.
        self.used = Self::SLOTS;
        self.erase(next)?;
        let mut copied = match next.checked_sub(self.sectors - 1) {
            Some(oldest) => self.copy_current(oldest, next)?,
            None => 0,
        };
        // Every boot reads this page and few write it. Kept near, it is found in steady time.
        if copied < Self::SLOTS - SPARE_WRITES
            && let Some(images) = self.find(IMAGES_PAGE)?.data
        {
            let record = Buffer::from_record(IMAGES_PAGE, &images);
            self.program(self.slot(next, copied), &record.0[..Self::GEOMETRY.slot])?;
            copied += 1;
        }
        self.open(next, copied)
    }

    fn open(&mut self, sequence: u32, used: u32) -> Result<(), Error<F::Error>> {
        let header = Buffer::from_header(Header {
            version: VERSION,
            sectors: self.sectors as u16,
            slots: Self::SLOTS as u16,
            sequence,
        });
        let (start, length) = (self.start(sequence), Self::GEOMETRY.header);
        self.program(start, &header.0[..length])?;
        self.program(start + length as u32, &header.0[..length])?;
        self.newest = Some(sequence);
        self.used = self.next_blank(sequence, used)?;
        Ok(())
    }

    /// Copies the records of `oldest` that no later one supersedes, and counts them.
    fn copy_current(&mut self, oldest: u32, into: u32) -> Result<u32, Error<F::Error>> {
        let undecided = PageSet::default();
        for slot in 0..Self::SLOTS {
            undecided.set(self.read_tag(self.slot(oldest, slot))?, true);
        }
        let mut copied = 0;
        for sequence in (oldest..into).rev() {
            let mut below = Self::SLOTS;
            while !undecided.is_empty()
                && let Some(slot) =
                    self.last_slot(sequence, below, |tag| undecided.contains(tag))?
            {
                below = slot;
                let record = self.read_record(sequence, slot)?;
                if record.record_data().is_none() {
                    continue;
                }
                undecided.set(first_word(&record.0), false);
                if sequence == oldest {
                    self.program(self.slot(into, copied), &record.0[..Self::GEOMETRY.slot])?;
                    copied += 1;
                }
            }
        }
        Ok(copied)
    }

    fn read_sequence(&mut self, sector: u32) -> Result<Option<u32>, Error<F::Error>> {
        let length = Self::GEOMETRY.header;
        for offset in [0, length as u32] {
            let mut buffer = Buffer::erased();
            self.read(self.start(sector) + offset, &mut buffer.0[..length])?;
            let Some(header) = buffer.header() else {
                continue;
            };
            if header.version != VERSION {
                return Err(Error::Version(header.version));
            }
            if (u32::from(header.sectors), u32::from(header.slots)) != (self.sectors, Self::SLOTS)
                || self.sector_of(header.sequence) != sector
            {
                return Err(Error::Moved);
            }
            // No flash lasts this long, so the header is not ours.
            return Ok(Some(header.sequence).filter(|&sequence| sequence < u32::MAX / 2));
        }
        Ok(None)
    }

    fn count_used(&mut self, sequence: u32) -> Result<u32, Error<F::Error>> {
        let last_tagged = self.last_slot(sequence, Self::SLOTS, |tag| tag != u32::MAX)?;
        self.next_blank(sequence, last_tagged.map_or(0, |slot| slot + 1))
    }

    /// A blank tag is not enough: a cut write may change any part of a slot, and bits get stuck.
    fn next_blank(&mut self, sequence: u32, mut slot: u32) -> Result<u32, Error<F::Error>> {
        while slot < Self::SLOTS
            && !self.is_blank(self.slot(sequence, slot), Self::GEOMETRY.slot)?
        {
            slot += 1;
        }
        Ok(slot)
    }

    /// The sequence numbers of the sectors in the log, oldest first.
    fn window(&self) -> Option<RangeInclusive<u32>> {
        self.newest
            .map(|newest| newest.saturating_sub(self.sectors - 2)..=newest)
    }

    fn slots_in(&self, sequence: u32) -> u32 {
        if self.newest == Some(sequence) {
            self.used
        } else {
            Self::SLOTS
        }
    }

    /// The last slot under `below` whose tag is wanted.
    fn last_slot(
        &mut self,
        sequence: u32,
        below: u32,
        wanted: impl Fn(u32) -> bool,
    ) -> Result<Option<u32>, Error<F::Error>> {
        let first = self.slot(sequence, 0);
        for slot in (0..below).rev() {
            if wanted(self.read_tag(first + slot * Self::GEOMETRY.slot as u32)?) {
                return Ok(Some(slot));
            }
        }
        Ok(None)
    }

    fn sector_of(&self, sequence: u32) -> u32 {
        sequence.checked_rem(self.sectors).unwrap_or(0)
    }

    fn start(&self, sequence: u32) -> u32 {
        self.sector_of(sequence) * Self::GEOMETRY.sector as u32
    }

    fn slot(&self, sequence: u32, slot: u32) -> u32 {
        self.start(sequence) + 2 * Self::GEOMETRY.header as u32 + slot * Self::GEOMETRY.slot as u32
    }

    #[inline]
    fn read_tag(&mut self, offset: u32) -> Result<u32, Error<F::Error>> {
        let mut buffer = Buffer::erased();
        self.read(offset, &mut buffer.0[..Self::GEOMETRY.unit])?;
        Ok(first_word(&buffer.0))
    }

    fn read_record(&mut self, sequence: u32, slot: u32) -> Result<Buffer, Error<F::Error>> {
        let mut buffer = Buffer::erased();
        self.read(
            self.slot(sequence, slot),
            &mut buffer.0[..Self::GEOMETRY.slot],
        )?;
        Ok(buffer)
    }

    fn is_blank(&mut self, start: u32, length: usize) -> Result<bool, Error<F::Error>> {
        let mut buffer = Buffer::erased();
        for offset in (0..length).step_by(size_of::<Buffer>()) {
            let chunk = &mut buffer.0[..size_of::<Buffer>().min(length - offset)];
            self.read(start + offset as u32, chunk)?;
            if chunk.as_chunks().0.iter().any(|&word| word != [ERASED; 4]) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error<F::Error>> {
        self.flash.read(offset, bytes).map_err(Error::Flash)
    }

    fn program(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error<F::Error>> {
        self.flash.write(offset, bytes).map_err(Error::Flash)?;
        let mut buffer = Buffer::erased();
        let stored = &mut buffer.0[..bytes.len()];
        self.read(offset, stored)?;
        if stored == bytes {
            Ok(())
        } else {
            Err(Error::Verify)
        }
    }

    fn erase(&mut self, sequence: u32) -> Result<(), Error<F::Error>> {
        let start = self.start(sequence);
        let end = start + Self::GEOMETRY.sector as u32;
        self.flash.erase(start, end).map_err(Error::Flash)
    }
}

fn first_word<const LEN: usize>(bytes: &[u8; LEN]) -> u32 {
    u32::from_le_bytes(core::array::from_fn::<_, TAG_BYTES, _>(|at| bytes[at]))
}

/// A set of pages, by their tags. What is not a page's tag is never a member.
#[derive(Default)]
struct PageSet([Cell<u32>; PAGES.div_ceil(32)]);

impl PageSet {
    /// The word that holds a tag's bit, and that bit.
    #[inline(never)]
    fn place(&self, word: u32) -> Option<(&Cell<u32>, u32)> {
        let page = word as u16;
        let is_page = tag(page) == word && usize::from(page) < PAGES;
        let bits = self.0.get(usize::from(page / 32)).filter(|_| is_page)?;
        Some((bits, 1 << (page % 32)))
    }

    fn set(&self, tag: u32, is_member: bool) {
        if let Some((bits, bit)) = self.place(tag) {
            bits.update(|bits| if is_member { bits | bit } else { bits & !bit });
        }
    }

    fn contains(&self, tag: u32) -> bool {
        self.place(tag)
            .is_some_and(|(bits, bit)| bits.get() & bit != 0)
    }

    fn is_empty(&self) -> bool {
        self.0.iter().all(|bits| bits.get() == 0)
    }
}
