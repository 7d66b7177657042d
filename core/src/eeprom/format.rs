//! Version 1 of the bytes in flash. `docs/storage-formats.md` describes them.

use embedded_storage::nor_flash::NorFlash;

use super::PAGE_SIZE;
use crate::small_crc::crc32;

pub(super) const VERSION: u8 = 1;
const MAGIC: [u8; 3] = *b"BSE";
const HEADER_BYTES: usize = 16;
pub(super) const TAG_BYTES: usize = 4;
const RECORD_BYTES: usize = TAG_BYTES + PAGE_SIZE + CRC_BYTES;
const CRC_BYTES: usize = 4;
const MAX_UNIT: usize = 32;
pub(super) const ERASED: u8 = 0xff;

pub(super) type Page = [u8; PAGE_SIZE];

/// Room for a record or a header with its padding, aligned for drivers that move words.
#[repr(align(4))]
pub(super) struct Buffer(pub [u8; RECORD_BYTES.next_multiple_of(MAX_UNIT)]);

impl Buffer {
    pub const fn erased() -> Self {
        Self([ERASED; _])
    }

    pub fn from_record(page: u16, data: &Page) -> Self {
        let mut buffer = Self::erased();
        buffer.0[..TAG_BYTES].copy_from_slice(&tag(page).to_le_bytes());
        buffer.0[TAG_BYTES..][..PAGE_SIZE].copy_from_slice(data);
        buffer.seal(RECORD_BYTES);
        buffer
    }

    pub fn record_data(&self) -> Option<&Page> {
        self.checked(RECORD_BYTES)?[TAG_BYTES..].first_chunk()
    }

    pub fn from_header(header: Header) -> Self {
        let mut buffer = Self::erased();
        buffer.0[..3].copy_from_slice(&MAGIC);
        buffer.0[3] = header.version;
        buffer.0[4..6].copy_from_slice(&header.sectors.to_le_bytes());
        buffer.0[6..8].copy_from_slice(&header.slots.to_le_bytes());
        buffer.0[8..12].copy_from_slice(&header.sequence.to_le_bytes());
        buffer.seal(HEADER_BYTES);
        buffer
    }

    pub fn header(&self) -> Option<Header> {
        if !self.0.starts_with(&MAGIC) {
            return None;
        }
        let bytes = self.checked(HEADER_BYTES)?;
        Some(Header {
            version: bytes[3],
            sectors: u16::from_le_bytes([bytes[4], bytes[5]]),
            slots: u16::from_le_bytes([bytes[6], bytes[7]]),
            sequence: u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]]),
        })
    }

    fn seal(&mut self, length: usize) {
        let (body, crc) = self.0[..length].split_at_mut(length - CRC_BYTES);
        crc.copy_from_slice(&crc32(body).to_le_bytes());
    }

    fn checked(&self, length: usize) -> Option<&[u8]> {
        let (body, crc) = self.0[..length].split_last_chunk()?;
        (crc32(body) == u32::from_le_bytes(*crc)).then_some(body)
    }
}

/// What a sector begins with, twice over.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub version: u8,
    pub sectors: u16,
    pub slots: u16,
    /// Counts the sectors ever opened. This one lies at `sequence % sectors`.
    pub sequence: u32,
}

/// A page's number and its complement. A cut write or erase moves bits one way only, so it can
/// never turn one page's tag into another's.
pub(super) const fn tag(page: u16) -> u32 {
    (!page as u32) << 16 | page as u32
}

/// Sizes in bytes that follow from the kind of flash.
pub(super) struct Geometry {
    pub unit: usize,
    pub header: usize,
    pub slot: usize,
    pub sector: usize,
    /// Slots in a sector.
    pub slots: u32,
}

impl Geometry {
    pub const fn of<F: NorFlash>() -> Self {
        assert!(
            MAX_UNIT.is_multiple_of(F::READ_SIZE) && MAX_UNIT.is_multiple_of(F::WRITE_SIZE),
            "the flash must read and write in units of 1, 2, 4, 8, 16 or 32 bytes"
        );
        let unit = TAG_BYTES
            .next_multiple_of(F::READ_SIZE)
            .next_multiple_of(F::WRITE_SIZE);
        let header = HEADER_BYTES.next_multiple_of(unit);
        let slot = RECORD_BYTES.next_multiple_of(unit);
        let sector = 4096_usize.next_multiple_of(F::ERASE_SIZE);
        let slots = (sector - 2 * header) / slot;
        assert!(
            slots <= u16::MAX as usize,
            "the flash's erase size is too large"
        );
        Self {
            unit,
            header,
            slot,
            sector,
            slots: slots as u32,
        }
    }
}
