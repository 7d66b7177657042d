//! A 16 KiB EEPROM in 64-byte pages, over any NOR flash.
//!
//! A power cut leaves each page old or new, wear is spread over the whole flash, and no word is
//! written twice between erases. Bytes that were never written read as `0xff`.
//!
//! An erase stalls a chip for tens of milliseconds, so a boot that is being measured forbids them,
//! and the application catches up afterwards:
//!
//! ```
//! use bootscope_core::eeprom::{Eeprom, Error};
//! use embedded_storage::nor_flash::NorFlash;
//!
//! fn count_start<F: NorFlash>(flash: F) -> Result<(), Error<F::Error>> {
//!     let mut eeprom = Eeprom::mount(flash)?;
//!     eeprom.allow_erase(false);
//!     let mut starts = [0];
//!     eeprom.read(100, &mut starts)?;
//!     eeprom.write(100, &[starts[0].wrapping_add(1)])?;
//!
//!     // The boot is over.
//!     eeprom.wait()
//! }
//! ```

mod format;
mod log;

use core::ops::Range;

use embedded_storage::nor_flash::NorFlash;

use format::{ERASED, Page};
use log::Log;
pub(crate) use log::Lookup;

/// The size of both partitions together.
pub const SIZE: usize = 16 * 1024;
/// The unit that is written atomically.
pub const PAGE_SIZE: usize = 64;
/// The size of the reserved partition, which holds the boot block's two copies.
pub const RESERVED_SIZE: usize = 2 * PAGE_SIZE;
/// The size of the data partition.
pub const DATA_SIZE: usize = SIZE - RESERVED_SIZE;
/// After [`Eeprom::wait`], at least this many pages can be written with no erase.
pub const SPARE_WRITES: u32 = 8;

const DATA: Range<usize> = 0..DATA_SIZE;
const RESERVED: Range<usize> = DATA_SIZE..SIZE;
pub(crate) const FIRST_RESERVED_PAGE: u16 = (DATA_SIZE / PAGE_SIZE) as u16;
/// A page outside both partitions, for what the boot block has no field for.
pub(crate) const IMAGES_PAGE: u16 = (SIZE / PAGE_SIZE) as u16;
const PAGES: usize = IMAGES_PAGE as usize + 1;

/// Why an operation failed. `E` is the flash driver's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// The bytes do not all lie in the partition. Nothing was read or written.
    #[error("the address or length lies outside the EEPROM partition")]
    OutOfBounds,
    /// The write needs an erase, and erases are forbidden. Nothing was written.
    #[error("the EEPROM has no room until it may erase: call `wait`")]
    NeedsErase,
    /// The flash is smaller than this many bytes.
    #[error("the EEPROM needs at least {needed} bytes of flash")]
    TooSmall {
        /// The least that will do.
        needed: usize,
    },
    /// The flash holds this other version of the format. It was left untouched.
    #[error("the flash holds version {0} of the EEPROM format: update the firmware, or `format`")]
    Version(u8),
    /// The flash holds an EEPROM that was made for another region. It was left untouched.
    #[error("the EEPROM's flash region has changed size or place: restore it, or `format`")]
    Moved,
    /// The flash did not keep what was written. It may be worn out.
    #[error("the flash did not keep what was written")]
    Verify,
    /// The driver failed.
    #[error("the flash failed: {0:?}")]
    Flash(E),
}

/// The EEPROM. It uses all of `F`, from offset 0.
pub struct Eeprom<F> {
    log: Log<F>,
    may_erase: bool,
}

impl<F: NorFlash> Eeprom<F> {
    /// The least flash that will do: 28 KiB on an nRF52. More flash lasts longer.
    pub const MIN_FLASH: usize = Log::<F>::MIN_BYTES;

    /// Opens the EEPROM in `flash`, which may be blank. It only reads, and only a few hundred bytes.
    ///
    /// # Errors
    /// If the flash is too small, fails, or holds an EEPROM that this one must not touch.
    pub fn mount(flash: F) -> Result<Self, Error<F::Error>> {
        Log::mount(flash).map(Self::new)
    }

    /// Erases all of `flash` and opens an empty EEPROM in it. If power fails meanwhile, pages may
    /// be left with any of their earlier contents: format again.
    ///
    /// # Errors
    /// If the flash is too small or fails.
    pub fn format(flash: F) -> Result<Self, Error<F::Error>> {
        Log::format(flash).map(Self::new)
    }

    fn new(log: Log<F>) -> Self {
        Self {
            log,
            may_erase: true,
        }
    }

    /// Gives the flash back.
    pub fn into_flash(self) -> F {
        self.log.flash
    }

    /// The size of the data partition, [`DATA_SIZE`].
    pub const fn size(&self) -> usize {
        DATA_SIZE
    }

    /// Reads from the data partition.
    ///
    /// # Errors
    /// If the bytes lie outside it, or the flash fails.
    pub fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Error<F::Error>> {
        self.read_in(DATA, address, bytes)
    }

    /// Writes to the data partition, page by page. A page that would not change is not written.
    ///
    /// # Errors
    /// If the bytes lie outside it, an erase is needed and forbidden, or the flash fails.
    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error<F::Error>> {
        self.write_in(DATA, address, bytes)
    }

    /// Reads from the reserved partition, whose addresses start at 0.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn read_reserved(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Error<F::Error>> {
        self.read_in(RESERVED, address, bytes)
    }

    /// Writes to the reserved partition. This can destroy the boot block.
    ///
    /// # Errors
    /// As for [`write`](Self::write).
    pub fn write_reserved(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error<F::Error>> {
        self.write_in(RESERVED, address, bytes)
    }

    /// Whether a write may erase when it runs out of room, as it may at first.
    /// [`maintain`](Self::maintain) and [`wait`](Self::wait) always may.
    pub fn allow_erase(&mut self, allowed: bool) {
        self.may_erase = allowed;
    }

    /// Whether fewer than [`SPARE_WRITES`] pages can be written without an erase.
    pub fn needs_maintenance(&self) -> bool {
        self.log.free_slots() < SPARE_WRITES
    }

    /// Does one sector's worth of any maintenance that is needed, so that the caller can feed a
    /// watchdog between erases.
    ///
    /// # Errors
    /// If the flash fails.
    pub fn maintain(&mut self) -> Result<(), Error<F::Error>> {
        self.log.start_if_fresh()?;
        if self.needs_maintenance() {
            self.log.advance()
        } else {
            Ok(())
        }
    }

    /// Waits for the work that writes have put off, so that the next ones are quick. The data of a
    /// write is already safe when it returns.
    ///
    /// # Errors
    /// If the flash fails.
    pub fn wait(&mut self) -> Result<(), Error<F::Error>> {
        while self.needs_maintenance() {
            self.maintain()?;
        }
        Ok(())
    }

    fn read_in(
        &mut self,
        partition: Range<usize>,
        address: u32,
        bytes: &mut [u8],
    ) -> Result<(), Error<F::Error>> {
        let mut places = bytes.iter_mut();
        for (page, skipped) in pages(partition, address, places.len())? {
            let data = self.contents(page)?;
            let wanted = data.iter().skip(skipped).zip(&mut places);
            wanted.for_each(|(&byte, place)| *place = byte);
        }
        Ok(())
    }

    fn write_in(
        &mut self,
        partition: Range<usize>,
        address: u32,
        bytes: &[u8],
    ) -> Result<(), Error<F::Error>> {
        let pages = pages(partition, address, bytes.len())?;
        self.check_room(pages.len() as u32)?;
        let mut bytes = bytes.iter();
        for (page, skipped) in pages {
            let (mut data, mut has_changed) = (self.contents(page)?, false);
            for (place, &byte) in data.iter_mut().skip(skipped).zip(&mut bytes) {
                has_changed |= core::mem::replace(place, byte) != byte;
            }
            if has_changed {
                self.write_page(page, &data)?;
            }
        }
        Ok(())
    }

    fn contents(&mut self, page: u16) -> Result<Page, Error<F::Error>> {
        Ok(self.log.find(page)?.data.unwrap_or([ERASED; PAGE_SIZE]))
    }

    pub(crate) fn find(&mut self, page: u16) -> Result<Lookup, Error<F::Error>> {
        self.log.find(page)
    }

    pub(crate) fn held_garbage(&self) -> bool {
        self.log.held_garbage
    }

    /// Fails unless this many pages can be written.
    pub(crate) fn check_room(&mut self, pages: u32) -> Result<(), Error<F::Error>> {
        self.log.start_if_fresh()?;
        if self.may_erase || pages <= self.log.free_slots() {
            Ok(())
        } else {
            Err(Error::NeedsErase)
        }
    }

    pub(crate) fn write_page(&mut self, page: u16, data: &Page) -> Result<(), Error<F::Error>> {
        self.check_room(1)?;
        while self.log.free_slots() == 0 {
            self.log.advance()?;
        }
        self.log.append(page, data)
    }
}

/// The pages that `length` bytes at `address` touch, each with how many of its bytes come first.
fn pages<E>(
    partition: Range<usize>,
    address: u32,
    length: usize,
) -> Result<impl ExactSizeIterator<Item = (u16, usize)>, Error<E>> {
    let start = partition.start.saturating_add(address as usize);
    let end = start.saturating_add(length);
    if end > partition.end {
        return Err(Error::OutOfBounds);
    }
    let touched = if length == 0 {
        0..0
    } else {
        start / PAGE_SIZE..end.div_ceil(PAGE_SIZE)
    };
    Ok(touched.map(move |page| (page as u16, start.saturating_sub(page * PAGE_SIZE))))
}
