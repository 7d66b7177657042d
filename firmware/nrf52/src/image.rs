//! The two images in flash: finding them, checking them and starting one.
//!
//! | Offset | Contents |
//! |---|---|
//! | 0 | The vector table |
//! | 0x100 | `BIMG`, and the image's length |
//! | length - 4 | `BEND`, which shows that flashing ran to its end |
//! | length | Four places for the seal: a CRC-32 and its complement |
//!
//! A linker cannot work out a CRC, so an image is flashed with a blank seal, and the bootloader
//! writes it on first sight, in a pass that is not measured. From then on any damage shows. A seal
//! that a power cut left half written is not its own complement, and the next place is used.

use core::ops::Range;

use bootscope_core::boot_block;

use crate::crc;
use crate::flash::{self, BLANK, read_word};

const HEADER_OFFSET: u32 = 0x100;
const HEADER_MAGIC: u32 = u32::from_le_bytes(*b"BIMG");
const TRAILER_MAGIC: u32 = u32::from_le_bytes(*b"BEND");
const SEAL_BYTES: u32 = 8;
const SEAL_PLACES: u32 = 4;

unsafe extern "C" {
    static __application_start: u32;
    static __eeprom_start: u32;
}

/// Why an image must not be started.
#[derive(Clone, Copy)]
pub enum Invalid {
    /// There is no header.
    Missing,
    /// The header is there, but not the end.
    Incomplete,
    /// The contents no longer match the seal.
    Damaged,
}

impl Invalid {
    /// The reason in words.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Missing => "no application is flashed",
            Self::Incomplete => "the application was only partly flashed",
            Self::Damaged => "the application fails its CRC",
        }
    }
}

/// An image that was flashed to its end.
#[derive(Clone, Copy)]
pub struct Image {
    start: u32,
    end: u32,
}

/// An image that matches its seal.
#[derive(Clone, Copy)]
pub struct Verified {
    image: Image,
    /// Its CRC-32, which identifies the build.
    pub crc: u32,
}

impl Image {
    /// The bootloader's image.
    pub fn bootloader() -> Result<Self, Invalid> {
        Self::find(0..&raw const __application_start as u32)
    }

    /// The application's image.
    pub fn application() -> Result<Self, Invalid> {
        Self::find(&raw const __application_start as u32..&raw const __eeprom_start as u32)
    }

    fn find(region: Range<u32>) -> Result<Self, Invalid> {
        let header = region.start + HEADER_OFFSET;
        if read_word(header) != HEADER_MAGIC {
            return Err(Invalid::Missing);
        }
        let end = region.start.saturating_add(read_word(header + 4));
        let fits = (header + 12..=region.end - SEAL_PLACES * SEAL_BYTES).contains(&end);
        if !fits || !end.is_multiple_of(4) || read_word(end - 4) != TRAILER_MAGIC {
            return Err(Invalid::Incomplete);
        }
        Ok(Self {
            start: region.start,
            end,
        })
    }

    /// What the boot block tells builds apart by. It reads the image through only if it has no seal.
    pub fn identify(self) -> boot_block::Image {
        self.identity(self.sealed_crc().unwrap_or_else(|| self.crc()))
    }

    /// Reads the whole image and checks it against its seal, if it has one.
    pub fn verify(self) -> Result<Verified, Invalid> {
        let crc = self.crc();
        match self.sealed_crc() {
            Some(sealed) if sealed != crc => Err(Invalid::Damaged),
            _ => Ok(Verified { image: self, crc }),
        }
    }

    #[inline(never)]
    fn crc(self) -> u32 {
        // SAFETY: `find` checked that these are words of flash.
        unsafe { crc::of_words(self.start..self.end) }
    }

    fn seal_places(self) -> impl Iterator<Item = (u32, [u32; 2])> {
        let addresses = (0..SEAL_PLACES).map(move |place| self.end + place * SEAL_BYTES);
        addresses.map(|address| (address, [read_word(address), read_word(address + 4)]))
    }

    fn sealed_crc(self) -> Option<u32> {
        self.seal_places()
            .find_map(|(_, [crc, complement])| (crc == !complement).then_some(crc))
    }

    /// Where its seal is to go, unless it has one or power cuts have spoilt every place.
    fn place_to_seal(self) -> Option<u32> {
        if self.sealed_crc().is_some() {
            return None;
        }
        self.seal_places()
            .find_map(|(address, words)| (words == [BLANK; 2]).then_some(address))
    }

    fn identity(self, crc: u32) -> boot_block::Image {
        boot_block::Image {
            length: self.end - self.start,
            checksum: crc.into(),
        }
    }
}

/// The images that have just been flashed, each with the address for its seal.
fn unsealed() -> impl Iterator<Item = (Image, u32)> {
    let images = [Image::bootloader(), Image::application()];
    images
        .into_iter()
        .flatten()
        .filter_map(|image| Some((image, image.place_to_seal()?)))
}

/// Whether [`seal_new`] has anything to do.
pub fn needs_sealing() -> bool {
    unsealed().next().is_some()
}

/// Seals each image that has just been flashed.
pub fn seal_new() {
    for (image, address) in unsealed() {
        let crc = image.crc();
        // SAFETY: the linker script keeps these places for the seal alone.
        unsafe {
            flash::write_word(address, crc);
            flash::write_word(address + 4, !crc);
        }
    }
}

impl Verified {
    /// What the boot block tells builds apart by.
    pub fn identity(self) -> boot_block::Image {
        self.image.identity(self.crc)
    }

    /// Jumps to the image. The timer, the crystal and the watchdog run on.
    ///
    /// # Safety
    /// No interrupt may be enabled and no DMA running, since the image takes over all RAM.
    pub unsafe fn start(self) -> ! {
        // SAFETY: a verified image begins with its vector table. `bootload` does not set VTOR.
        unsafe {
            (*cortex_m::peripheral::SCB::PTR)
                .vtor
                .write(self.image.start);
            cortex_m::asm::dsb();
            cortex_m::asm::bootload(self.image.start as *const u32)
        }
    }
}
