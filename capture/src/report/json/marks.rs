//! A stage's marks in JSON. They are most of a report, so the usual ones have a quick way.

use bootscope_analysis::model::{Clock, Mark, Names, Since, Stage, TaskId};

use super::object::{self, object};
use crate::report::bulk::Digits;

const BEFORE_STEP: &[u8; 11] = br#","step_us":"#;
/// The room in an [`Opening`]. It holds any name of a plain mark.
const OPENING_BYTES: usize = 48;
/// The most that a usual mark takes, with its padding.
const MARK_BYTES: usize = OPENING_BYTES + 32;
const BATCH_BYTES: usize = 4096;

/// A mark up to the value of its time, padded so that it is quick to copy.
struct Opening {
    padded: [u8; OPENING_BYTES],
    length: u8,
}

impl Opening {
    fn of(name: &str) -> Option<Self> {
        let mut text = br#"{"name":"#.to_vec();
        object::write(&mut text, name);
        text.extend_from_slice(br#","time_us":"#);
        let mut padded = [0; _];
        padded.get_mut(..text.len())?.copy_from_slice(&text);
        let length = text.len() as u8;
        Some(Self { padded, length })
    }
}

#[derive(Default)]
pub struct Marks {
    /// By name.
    openings: Vec<Option<Opening>>,
    /// Marks are gathered here, where their padding needs no room to be cleared for it.
    batch: Vec<u8>,
}

impl Marks {
    #[inline(never)]
    pub fn write(&mut self, out: &mut Vec<u8>, stage: &Stage, is_timed: bool, names: &Names) {
        let Self { openings, batch } = self;
        openings.extend(names.since(openings.len()).map(Opening::of));
        batch.resize(BATCH_BYTES, 0);
        let (openings, batch, mut end) = (&openings[..], &mut batch[..], 0);
        for mark in stage.marks() {
            if end > BATCH_BYTES - MARK_BYTES {
                out.extend_from_slice(&batch[..std::mem::take(&mut end)]);
            }
            let is_usual = is_timed
                && (mark.clock, mark.since, mark.task)
                    == (Clock::Steady, Since::Previous, TaskId::MAIN);
            if is_usual
                && let Some(opening) = &openings[mark.name.index()]
                && let Some(length) = write_short(&mut batch[end..][..MARK_BYTES], opening, mark)
            {
                end += length;
            } else {
                out.extend_from_slice(&batch[..std::mem::take(&mut end)]);
                write_any(out, mark, stage, is_timed, names);
            }
        }
        out.extend_from_slice(&batch[..end]);
    }
}

/// The same as [`write_any`], unless a number is long. Returns how much of `room` it took.
#[inline(always)]
fn write_short(room: &mut [u8], opening: &Opening, mark: &Mark) -> Option<usize> {
    let (time, step) = (Digits::of(mark.time_us)?, Digits::of(mark.step_us)?);
    let mut end = 0;
    let mut put = |padded: &[u8], length: usize| {
        room[end..][..padded.len()].copy_from_slice(padded);
        end += length.min(padded.len());
    };
    put(&opening.padded, opening.length.into());
    put(&time.padded, time.length);
    put(BEFORE_STEP, BEFORE_STEP.len());
    put(&step.padded, step.length);
    put(b"},", 2);
    Some(end)
}

fn write_any(out: &mut Vec<u8>, mark: &Mark, stage: &Stage, is_timed: bool, names: &Names) {
    object(out, |fields| {
        fields
            .value("name", &names[mark.name])
            .number("time_us", mark.time_us)
            .number("step_us", mark.step_us);
        match mark.clock {
            Clock::Steady => {}
            Clock::Backwards | Clock::Stray => _ = fields.word("clock", "backwards"),
            Clock::Restarted => _ = fields.word("clock", "restarted"),
        }
        if mark.since == Since::Gap {
            fields.value("after_gap", true);
        }
        if !(is_timed && mark.is_measured()) {
            fields.value("unmeasured", true);
        }
        if let Some(task) = stage.task(mark.task) {
            fields.value("task", &names[task.name]);
        }
    });
}
