//! NOR flash that keeps both nRF52s' write limits, counts wear, and loses power on demand.

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash, check_erase, check_read,
    check_write,
};

const NRF52840_WRITES_PER_WORD: u8 = 2;
const NRF52832_WRITES_PER_BLOCK: u16 = 181;
const NRF52832_BLOCK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PowerCut;

impl NorFlashError for PowerCut {
    fn kind(&self) -> NorFlashErrorKind {
        NorFlashErrorKind::Other
    }
}

/// What becomes of the operation that the cut hits.
#[derive(Clone, Copy, Debug)]
pub enum Tear {
    NotBegun,
    /// A few of the bits change.
    Barely,
    /// Half of them do, and the rest of the same write is torn too, as in a wide flash cell.
    Scattered,
    /// Every bit changes, though an erase does not count as one.
    Almost,
}

impl Tear {
    pub const ALL: [Self; 4] = [Self::NotBegun, Self::Barely, Self::Scattered, Self::Almost];

    fn changed_bits(self, rng: &mut fastrand::Rng) -> u8 {
        match self {
            Self::NotBegun => 0,
            Self::Barely => rng.u8(..) & rng.u8(..) & rng.u8(..) & rng.u8(..) & rng.u8(..),
            Self::Scattered => rng.u8(..),
            Self::Almost => 0xff,
        }
    }
}

#[derive(Clone)]
pub struct Flash<const WORD: usize = 4, const PAGE: usize = 4096> {
    pub bytes: Vec<u8>,
    pub erases: Vec<u32>,
    /// Words written and pages erased.
    pub operations: u64,
    pub bytes_read: u64,
    word_writes: Vec<u8>,
    block_writes: Vec<u16>,
    cut: Option<(u64, Tear)>,
    powered: bool,
    rng: fastrand::Rng,
}

impl<const WORD: usize, const PAGE: usize> Flash<WORD, PAGE> {
    pub fn blank(kibibytes: usize) -> Self {
        Self::holding(vec![0xff; kibibytes * 1024])
    }

    pub fn holding(bytes: Vec<u8>) -> Self {
        Self {
            erases: vec![0; bytes.len() / PAGE],
            operations: 0,
            bytes_read: 0,
            word_writes: vec![0; bytes.len() / WORD],
            block_writes: vec![0; bytes.len() / NRF52832_BLOCK],
            cut: None,
            powered: true,
            rng: fastrand::Rng::with_seed(1),
            bytes,
        }
    }

    pub fn total_erases(&self) -> u32 {
        self.erases.iter().sum()
    }

    pub fn cut_power_after(&mut self, operations: u64, tear: Tear) {
        self.cut = Some((self.operations + operations, tear));
        self.rng.seed(self.operations + operations);
    }

    /// Tells whether the power had been cut.
    pub fn restore_power(&mut self) -> bool {
        self.cut = None;
        !std::mem::replace(&mut self.powered, true)
    }

    fn begin_operation(&mut self) -> Result<Option<Tear>, PowerCut> {
        if !self.powered {
            return Err(PowerCut);
        }
        let tear = self.cut.take_if(|(at, _)| *at == self.operations);
        self.operations += 1;
        self.powered = tear.is_none();
        Ok(tear.map(|(_, tear)| tear))
    }

    fn program(&mut self, at: usize, word: &[u8], tear: Option<Tear>) {
        let mut changed = false;
        for (stored, byte) in self.bytes[at..].iter_mut().zip(word) {
            let cleared = !byte & tear.map_or(0xff, |tear| tear.changed_bits(&mut self.rng));
            changed |= *stored & cleared != 0;
            *stored &= !cleared;
        }
        // A cut write that left no trace is one that no software could allow for.
        if changed || tear.is_none() {
            let word_writes = &mut self.word_writes[at / WORD];
            let block_writes = &mut self.block_writes[at / NRF52832_BLOCK];
            (*word_writes, *block_writes) = (*word_writes + 1, *block_writes + 1);
            assert!(*word_writes <= NRF52840_WRITES_PER_WORD, "word {at:#x}");
            assert!(
                WORD < 4 || *block_writes <= NRF52832_WRITES_PER_BLOCK,
                "block at {at:#x}"
            );
        }
    }
}

impl<const WORD: usize, const PAGE: usize> ErrorType for Flash<WORD, PAGE> {
    type Error = PowerCut;
}

impl<const WORD: usize, const PAGE: usize> ReadNorFlash for Flash<WORD, PAGE> {
    const READ_SIZE: usize = WORD;

    #[inline]
    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), PowerCut> {
        check_read(self, offset, bytes.len()).unwrap();
        self.bytes_read += bytes.len() as u64;
        bytes.copy_from_slice(&self.bytes[offset as usize..][..bytes.len()]);
        self.powered.then_some(()).ok_or(PowerCut)
    }

    fn capacity(&self) -> usize {
        self.bytes.len()
    }
}

impl<const WORD: usize, const PAGE: usize> NorFlash for Flash<WORD, PAGE> {
    const WRITE_SIZE: usize = WORD;
    const ERASE_SIZE: usize = PAGE;

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), PowerCut> {
        check_write(self, offset, bytes.len()).unwrap();
        let mut words = (offset as usize..).step_by(WORD).zip(bytes.chunks(WORD));
        while let Some((at, word)) = words.next() {
            let tear = self.begin_operation()?;
            self.program(at, word, tear);
            if let Some(Tear::Scattered) = tear {
                words
                    .by_ref()
                    .for_each(|(at, word)| self.program(at, word, tear));
            }
        }
        self.powered.then_some(()).ok_or(PowerCut)
    }

    fn erase(&mut self, from: u32, to: u32) -> Result<(), PowerCut> {
        check_erase(self, from, to).unwrap();
        for start in (from as usize..to as usize).step_by(PAGE) {
            let tear = self.begin_operation()?;
            let page = &mut self.bytes[start..start + PAGE];
            if let Some(tear) = tear {
                // Sparing the start now and then leaves a good header on a ruined sector.
                let spared = if matches!(tear, Tear::Barely) { 32 } else { 0 };
                page[spared..]
                    .iter_mut()
                    .for_each(|byte| *byte |= tear.changed_bits(&mut self.rng));
                return Err(PowerCut);
            }
            page.fill(0xff);
            self.erases[start / PAGE] += 1;
            self.word_writes[start / WORD..][..PAGE / WORD].fill(0);
            self.block_writes[start / NRF52832_BLOCK..][..PAGE / NRF52832_BLOCK].fill(0);
        }
        Ok(())
    }
}
