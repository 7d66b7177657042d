//! What is retained about one boot besides its stages, and its encoding as words.

use critical_section::CriticalSection;

use super::sealed::Sealed;
use crate::shared::{join, split};
use crate::stream::BootInfo;
use crate::wire::{BlockState, StopCause};

const DETAIL_BYTES: usize = 56;
const STOP_WORDS: usize = 2 + DETAIL_BYTES / 4;

/// Why a boot, or the run after it, went no further.
///
/// Text can be added with `write!`; what exceeds [`MAX_DETAIL`](Self::MAX_DETAIL) is left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stop {
    pub(super) cause: StopCause,
    pub(super) address: Option<u32>,
    pub(super) detail: heapless::Vec<u8, DETAIL_BYTES>,
}

impl Stop {
    /// The most bytes of text.
    pub const MAX_DETAIL: usize = DETAIL_BYTES;

    /// A stop with no address and no text.
    pub const fn new(cause: StopCause) -> Self {
        Self {
            cause,
            address: None,
            detail: heapless::Vec::new(),
        }
    }

    /// Adds the address of the instruction at which it happened.
    #[must_use]
    pub fn at(mut self, address: u32) -> Self {
        self.address = Some(address);
        self
    }

    /// Adds text, such as a panic's location.
    #[must_use]
    pub fn with_detail(mut self, text: &str) -> Self {
        self.append(text);
        self
    }

    fn append(&mut self, text: &str) {
        let fits = text.floor_char_boundary(DETAIL_BYTES - self.detail.len());
        _ = self
            .detail
            .extend_from_slice(text.as_bytes().get(..fits).unwrap_or_default());
    }

    fn to_words(&self) -> [u32; STOP_WORDS] {
        let mut words = [0; STOP_WORDS];
        let length = self.detail.len() as u8;
        words[0] =
            u32::from_le_bytes([self.cause.into(), self.address.is_some().into(), length, 0]);
        words[1] = self.address.unwrap_or(0);
        for (at, &byte) in (0..DETAIL_BYTES).zip(&self.detail) {
            words[2 + at / 4] |= u32::from(byte) << (at % 4 * 8);
        }
        words
    }

    fn from_words([head, address, text @ ..]: [u32; STOP_WORDS]) -> Self {
        let [cause, has_address, length, _] = head.to_le_bytes();
        let mut stop = Self::new(cause.into());
        stop.address = (has_address != 0).then_some(address);
        for at in 0..DETAIL_BYTES.min(length.into()) {
            _ = stop.detail.push((text[at / 4] >> (at % 4 * 8)) as u8);
        }
        stop
    }
}

impl core::fmt::Write for Stop {
    fn write_str(&mut self, text: &str) -> core::fmt::Result {
        self.append(text);
        Ok(())
    }
}

/// What became of the boot before this one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Previous {
    /// There was none, or it ended in good order.
    #[default]
    Nothing,
    /// It died, and its records are at hand.
    Died(StopCause),
    /// It died, and its records did not survive in RAM.
    Lost(StopCause),
}

/// The part of a slot that changes as the boot goes on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    /// This slot holds the latest boot. At most one does.
    pub open: bool,
    pub handed_over: bool,
    pub finished: bool,
    pub previous_sent: bool,
    /// The header's stop has been written. A good boot spends no time on those words.
    pub stopped: bool,
    pub stages: u8,
    pub previous: Previous,
    pub block_state: BlockState,
    pub sequence: u32,
}

impl Progress {
    fn to_words(self) -> [u32; 2] {
        let (previous, cause) = match self.previous {
            Previous::Nothing => (0, StopCause::Unknown),
            Previous::Died(cause) => (1, cause),
            Previous::Lost(cause) => (2, cause),
        };
        let flags = u8::from(self.open)
            | u8::from(self.handed_over) << 1
            | u8::from(self.finished) << 2
            | u8::from(self.previous_sent) << 3
            | u8::from(self.stopped) << 4
            | previous << 5;
        let head = [flags, self.stages, cause.into(), self.block_state.into()];
        [u32::from_le_bytes(head), self.sequence]
    }

    fn from_words([head, sequence]: [u32; 2]) -> Self {
        let [flags, stages, cause, block_state] = head.to_le_bytes();
        Self {
            open: flags & 1 != 0,
            handed_over: flags & 2 != 0,
            finished: flags & 4 != 0,
            previous_sent: flags & 8 != 0,
            stopped: flags & 16 != 0,
            stages,
            previous: match flags >> 5 {
                1 => Previous::Died(cause.into()),
                2 => Previous::Lost(cause.into()),
                _ => Previous::Nothing,
            },
            block_state: block_state.into(),
            sequence,
        }
    }
}

/// The checked words in front of a boot's stages.
#[repr(C)]
pub(super) struct Header {
    progress: Sealed<2>,
    info: Sealed<6>,
    stop: Sealed<STOP_WORDS>,
}

impl Header {
    pub const fn new() -> Self {
        Self {
            progress: Sealed::new(),
            info: Sealed::new(),
            stop: Sealed::new(),
        }
    }

    pub fn is_intact(&self, cs: CriticalSection<'_>, progress: Progress) -> bool {
        self.info(cs).is_some() && (!progress.stopped || self.stop.get(cs).is_some())
    }

    pub fn progress(&self, cs: CriticalSection<'_>) -> Option<Progress> {
        self.progress.get(cs).map(Progress::from_words)
    }

    pub fn set_progress(&self, cs: CriticalSection<'_>, progress: Progress) {
        self.progress.set(cs, progress.to_words());
    }

    pub fn update(&self, cs: CriticalSection<'_>, change: impl FnOnce(&mut Progress)) {
        if let Some(mut progress) = self.progress(cs) {
            change(&mut progress);
            self.set_progress(cs, progress);
        }
    }

    pub fn info(&self, cs: CriticalSection<'_>) -> Option<BootInfo> {
        let [id, head, device_low, device_high, count, build] = self.info.get(cs)?;
        let [reset, has_device, has_count, has_build] = head.to_le_bytes();
        Some(BootInfo {
            id,
            reset: reset.into(),
            device: (has_device != 0).then_some(join([device_low, device_high])),
            count: (has_count != 0).then_some(count),
            build: (has_build != 0).then_some(build),
        })
    }

    pub fn set_info(&self, cs: CriticalSection<'_>, info: &BootInfo) {
        let head = u32::from_le_bytes([
            info.reset.into(),
            info.device.is_some().into(),
            info.count.is_some().into(),
            info.build.is_some().into(),
        ]);
        let [device_low, device_high] = split(info.device.unwrap_or(0));
        let (count, build) = (info.count.unwrap_or(0), info.build.unwrap_or(0));
        self.info
            .set(cs, [info.id, head, device_low, device_high, count, build]);
    }

    pub fn stop(&self, cs: CriticalSection<'_>, progress: Progress) -> Option<Stop> {
        if !progress.stopped {
            return None;
        }
        self.stop.get(cs).map(Stop::from_words)
    }

    pub fn set_stop(&self, cs: CriticalSection<'_>, stop: &Stop) {
        self.stop.set(cs, stop.to_words());
        self.update(cs, |progress| progress.stopped = true);
    }
}
