//! Puts a stage's marks in order, whatever was lost on the way and replayed later.

use std::collections::BTreeMap;

use crate::limits::LimitExceeded;
use crate::model::{NameId, Names, Since, Stage};
use bootscope_core::wire;
use bootscope_core::wire::count::{Count, time_us};
use bootscope_core::wire::detail::Part;

/// A claim of more marks than this reserves no memory until they come.
const TRUSTED_CLAIM: u32 = 256;

/// One of the device's records, as it is stored there.
#[derive(Debug)]
pub(super) struct Entry {
    pub content: Content,
    /// Microseconds, or a counter's reading.
    pub time: u64,
}

#[derive(Debug)]
pub(super) enum Content {
    Plain(NameId),
    Part(Part, Box<[u8]>),
}

/// What it takes to go on building a [`Stage`].
#[derive(Debug)]
pub(super) struct StageState {
    pub slot: u8,
    /// Its `Stage` message has arrived.
    pub introduced: bool,
    /// Its start, as the device stores it.
    pub start: Option<u64>,
    /// Marks made before it started.
    pub early: u8,
    /// It is built from its entries by [`detailed`](super::detailed), and not here.
    pub is_detailed: bool,
    /// How many marks the device is known to have recorded.
    recorded: u32,
    /// Every entry by position, once any has come out of turn or is more than a plain mark.
    /// Until then the stage has them all.
    scattered: Option<BTreeMap<u32, Entry>>,
    /// `scattered` has marks that the stage does not show yet.
    stale: bool,
}

impl StageState {
    pub fn new(slot: u8) -> Self {
        Self {
            slot,
            introduced: false,
            start: None,
            early: 0,
            is_detailed: false,
            recorded: 0,
            scattered: None,
            stale: false,
        }
    }

    /// Stands in for a stage whose marks came without its introduction.
    pub fn placeholder(&mut self, names: &mut Names) -> Result<Stage, LimitExceeded> {
        self.scattered = Some(BTreeMap::new());
        let mut stage = Stage::new(
            names,
            None,
            format!("unknown stage {}", u32::from(self.slot) + 1),
            0,
        )?;
        stage.named = false;
        Ok(stage)
    }

    /// Takes a `Stage` message. `introduction` gives it as a stage with no marks.
    #[inline]
    pub fn introduce(
        &mut self,
        stage: &mut Stage,
        introduction: impl FnOnce() -> Result<Stage, LimitExceeded>,
        marks: u32,
        dropped: u32,
    ) -> Result<(), LimitExceeded> {
        if !std::mem::replace(&mut self.introduced, true) {
            *stage = introduction()?;
            self.stale = self.scattered.is_some();
        }
        if stage.marks().is_empty() {
            stage.reserve(marks.min(TRUSTED_CLAIM) as usize);
        }
        stage.dropped = stage.dropped.max(dropped);
        self.note_recorded(stage, marks);
        Ok(())
    }

    /// Takes the stage's start. A counter's own reading is kept over the same in microseconds.
    pub fn note_start(&mut self, stage: &Stage, start: u64) {
        if Count::from_time(start).is_some() {
            self.keep_entries(stage);
            self.start = Some(start);
        }
        self.start.get_or_insert(start);
    }

    pub fn starts_elsewhere(&self, start: u64) -> bool {
        self.start
            .is_some_and(|held| time_us(held) != time_us(start))
    }

    /// Hands the stage over to [`detailed`](super::detailed), which needs its entries.
    pub fn keep_entries(&mut self, stage: &Stage) {
        self.is_detailed = true;
        self.scattered.get_or_insert_with(|| plain_entries(stage));
    }

    /// The entries by rising position, once they are being kept.
    pub fn entries(&self) -> impl Iterator<Item = (u32, &Entry)> {
        let entries = self.scattered.iter().flatten();
        entries.map(|(position, entry)| (*position, entry))
    }

    /// Whether a mark differs from the one already held at its position.
    #[inline]
    pub fn contradicts(&self, stage: &Stage, first: u32, marks: &[wire::Mark<'_>]) -> bool {
        (self.scattered.is_some() || (first as usize) < stage.marks().len())
            && (first..=u32::MAX).zip(marks).any(|(position, mark)| {
                let held_us = match &self.scattered {
                    Some(scattered) => scattered.get(&position).map(|held| held.time),
                    None => stage
                        .marks()
                        .get(position as usize)
                        .map(|held| held.time_us),
                };
                held_us.is_some_and(|held_us| held_us != mark.time_us)
            })
    }

    /// Takes a `Marks` message, and returns how many of its marks were new.
    #[inline]
    pub fn add(
        &mut self,
        stage: &mut Stage,
        names: &mut Names,
        first: u32,
        marks: &[wire::Mark<'_>],
    ) -> Result<usize, LimitExceeded> {
        let held = self.held(stage);
        let is_in_turn = self.scattered.is_none() && first as usize <= held;
        let new = || marks.get(held - first as usize..).unwrap_or_default();
        if !(is_in_turn && stage.push_while(new(), names, is_plain)?) {
            if !marks.iter().all(is_plain) {
                self.keep_entries(stage);
            }
            self.scatter(stage, names, first, marks)?;
        }
        self.note_recorded(stage, first.saturating_add(marks.len() as u32));
        Ok(self.held(stage) - held)
    }

    #[cold]
    fn scatter(
        &mut self,
        stage: &mut Stage,
        names: &mut Names,
        first: u32,
        marks: &[wire::Mark<'_>],
    ) -> Result<(), LimitExceeded> {
        let scattered = self.scattered.get_or_insert_with(|| plain_entries(stage));
        for (position, mark) in (first..u32::MAX).zip(marks) {
            if scattered.contains_key(&position) {
                continue;
            }
            let content = match Part::of(mark.name) {
                Some((part, bytes)) => Content::Part(part, bytes.into()),
                None => Content::Plain(names.intern(mark.name)?),
            };
            let (last, time) = (scattered.keys().next_back().copied(), mark.time_us);
            match (last, &content) {
                // Appending, as after a gap in a long stage, must not cost a rebuild each time.
                (Some(last), &Content::Plain(name))
                    if last < position && !self.stale && !self.is_detailed =>
                {
                    stage.push_reading(name, time, since(last + 1 == position));
                }
                _ => self.stale = true,
            }
            scattered.insert(position, Entry { content, time });
        }
        Ok(())
    }

    /// Brings a stage of plain marks up to date with those that came out of turn.
    pub fn settle(&mut self, stage: &mut Stage) {
        let (true, Some(scattered)) = (std::mem::take(&mut self.stale), &self.scattered) else {
            return;
        };
        stage.take_marks();
        stage.reserve(scattered.len());
        if !self.introduced {
            stage.start_us = scattered.values().next().map_or(0, |first| first.time);
            stage.origin_us = stage.start_us;
        }
        let mut expected = self.introduced.then_some(0);
        for (&position, entry) in scattered {
            if let Content::Plain(name) = entry.content {
                stage.push_reading(name, entry.time, since(expected == Some(position)));
            }
            expected = Some(position + 1);
        }
    }

    /// How many of its marks have arrived.
    #[inline]
    pub fn held(&self, stage: &Stage) -> usize {
        self.scattered
            .as_ref()
            .map_or(stage.marks().len(), BTreeMap::len)
    }

    #[inline]
    fn note_recorded(&mut self, stage: &mut Stage, at_least: u32) {
        self.recorded = self.recorded.max(at_least);
        stage.missing = self.recorded.saturating_sub(self.held(stage) as u32);
    }
}

#[inline(always)]
fn is_plain(mark: &wire::Mark<'_>) -> bool {
    Part::of(mark.name).is_none() && Count::from_time(mark.time_us).is_none()
}

fn plain_entries(stage: &Stage) -> BTreeMap<u32, Entry> {
    let entries = stage.marks().iter().map(|mark| Entry {
        content: Content::Plain(mark.name),
        time: mark.time_us,
    });
    (0..).zip(entries).collect()
}

fn since(follows_on: bool) -> Since {
    if follows_on {
        Since::Previous
    } else {
        Since::Gap
    }
}
