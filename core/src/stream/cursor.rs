//! Decides which part of a boot's records is sent next.

use super::{BootInfo, Encoder};
use crate::record::{SENDER, Stage};

/// A position in a boot's report.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    phase: Phase,
    slot: u8,
    /// The boot has ended, so no more records will come.
    pub has_ended: bool,
    /// Within a stage, how many entries from `next_mark` on have gone, but not yet their copy.
    /// After the last, how many of the messages that follow the records have gone.
    part: u8,
    /// After the last stage, it counts the messages about samples.
    next_mark: u32,
    /// The marks, held or dropped, that the host was last told this stage has.
    announced: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Boot,
    Stage,
    Early,
    Marks,
}

pub(crate) enum Next {
    /// The encoder holds a message.
    Encoded,
    /// Every record so far has gone, and more may come.
    Nothing,
    /// Every record has gone, and `sent` of the messages that follow them.
    Ending { sent: u8, stages: u8, marks: u32 },
}

impl Cursor {
    pub const START: Self = Self {
        phase: Phase::Boot,
        slot: 0,
        has_ended: false,
        part: 0,
        next_mark: 0,
        announced: 0,
    };

    pub fn rewind(&mut self) {
        *self = Self {
            has_ended: self.has_ended,
            ..Self::START
        };
    }

    pub fn set_endings_sent(&mut self, sent: u8) {
        self.part = sent;
    }

    pub fn advance(
        &mut self,
        info: &BootInfo,
        stages: &[Stage<'_>],
        encoder: &mut Encoder<'_>,
    ) -> Next {
        if self.phase == Phase::Boot {
            self.phase = Phase::Stage;
            encoder.boot(info);
            return Next::Encoded;
        }
        let stages = &stages[..stages.len().min(u8::MAX.into())];
        while let Some(&stage) = stages.get(usize::from(self.slot)) {
            let (mut summary, sender) =
                critical_section::with(|cs| (stage.summary(cs), SENDER.get(cs)));
            let (count, dropped, early) = (summary.held, summary.dropped, summary.early);
            let total = count.wrapping_add(dropped);
            let closed = self.has_ended || usize::from(self.slot) + 1 < stages.len();
            if self.phase == Phase::Early {
                self.phase = Phase::Marks;
                if early > 0 {
                    encoder.early(self.slot, early);
                    return Next::Encoded;
                }
            }
            if self.phase == Phase::Marks && self.next_mark < count {
                let (slot, unsent) = (self.slot, self.next_mark..count);
                let detailed = sender.and_then(|sender| {
                    (sender.entries)(encoder, slot, stage, unsent.clone(), &mut self.part)
                });
                self.next_mark = detailed.unwrap_or_else(|| encoder.marks(slot, stage, unsent));
                return Next::Encoded;
            }
            // An open stage reports only its first drop, lest a mark in a loop flood the line.
            let outdated =
                total != self.announced && (closed || (dropped > 0 && self.announced <= count));
            if self.phase == Phase::Stage || outdated {
                (self.phase, self.part, self.announced) = (Phase::Early, 0, total);
                if let Some(sender) = sender {
                    summary.start = (sender.time_us)(summary.start);
                }
                encoder.stage(self.slot, &summary, &stage.name_for_reading());
                return Next::Encoded;
            }
            if !closed {
                break;
            }
            (self.phase, self.slot, self.next_mark) = (Phase::Stage, self.slot + 1, 0);
        }
        if !self.has_ended {
            return Next::Nothing;
        }
        #[cfg(feature = "sampling")]
        if super::samples::next(encoder, stages, self.next_mark).is_some() {
            self.next_mark += 1;
            return Next::Encoded;
        }
        Next::Ending {
            sent: self.part,
            stages: stages.len() as u8,
            marks: stages
                .iter()
                .fold(0, |sum, stage| stage.count().wrapping_add(sum)),
        }
    }
}
