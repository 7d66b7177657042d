//! Writes the messages that every firmware sends, straight from the records.
//!
//! Going through a [`Message`](crate::wire::Message) would link the code for every kind, and need
//! the marks copied out first.

use core::ops::Range;

use super::BootInfo;
use crate::record::{Name, Stage, Summary};
use crate::wire::encoder::{Encoder, MESSAGE_END, Variant};
use crate::wire::{MARKS_PER_FRAME, Refusal};

impl Encoder<'_> {
    pub fn boot(&mut self, info: &BootInfo) {
        self.byte(Variant::Boot as u8);
        self.option(info.device);
        self.byte(info.reset.into());
        self.optional_word(info.count);
        self.optional_word(info.build);
    }

    pub fn stage(&mut self, slot: u8, stage: &Summary, name: &Name) {
        self.head(Variant::Stage, slot);
        self.word(stage.id);
        self.number(stage.start);
        self.word(stage.held);
        self.word(stage.dropped);
        name.encode(self);
    }

    /// Writes as many of these marks as fit, and returns the index of the first that did not.
    pub fn marks(&mut self, slot: u8, stage: Stage<'_>, indices: Range<u32>) -> u32 {
        self.head(Variant::Marks, slot);
        self.word(indices.start);
        let count_at = self.end;
        self.byte(0);
        let mut next = indices.start;
        while next < indices.end
            && next - indices.start < MARKS_PER_FRAME as u32
            && let Some(mark) = stage.entry(next)
        {
            let before = self.end;
            mark.name.encode(self);
            self.number(mark.time_us);
            if self.end > MESSAGE_END {
                self.end = before;
                break;
            }
            next += 1;
        }
        self.put(count_at, (next - indices.start) as u8);
        next
    }

    pub fn early(&mut self, slot: u8, marks: u8) {
        self.head(Variant::Early, slot);
        self.byte(marks);
    }

    pub fn finished(&mut self, stages: u8, marks: u32) {
        self.head(Variant::Finished, stages);
        self.word(marks);
    }

    /// `Outcome::Done` and `Outcome::Refused` are laid out like an option.
    pub fn reply(&mut self, request: u32, refusal: Option<Refusal>) {
        self.byte(Variant::Reply as u8);
        self.word(request);
        self.option(refusal.map(|refusal| u8::from(refusal).into()));
    }
}
