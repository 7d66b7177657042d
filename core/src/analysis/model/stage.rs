use std::format;
use std::vec::Vec;

use super::{NameId, Names};
use crate::analysis::limits::LimitExceeded;

/// How a mark's reading relates to the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Clock {
    /// The same or later.
    #[default]
    Steady,
    /// Earlier, for no known reason. The step counts as zero.
    Backwards,
    /// The source shows that the clock began again from zero. The step is the reading.
    Restarted,
}

/// A named clock reading, and the step that ends at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mark {
    /// The reading as recorded.
    pub time_us: u64,
    /// The time since the mark before it, or since the stage's start.
    pub step_us: u64,
    /// Its name, which is also the step's.
    pub name: NameId,
    /// Whether the clock misbehaved here.
    pub clock: Clock,
    /// Records just before it were lost, so its step is not one step.
    pub after_gap: bool,
}

/// A mark's step, placed on the boot's timeline. That runs from reset and never goes backwards,
/// and equals the clock's readings for as long as those are steady.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Step<'a> {
    /// Where the step begins.
    pub start_us: u64,
    /// Where it ends.
    pub end_us: u64,
    /// The mark that ends it.
    pub mark: &'a Mark,
}

/// One image or phase of a boot.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stage {
    /// The id that the firmware gave it.
    pub id: Option<u32>,
    /// What it is shown as, and known by across boots.
    pub name: NameId,
    /// False if the source gave no name, and `name` is made up.
    pub named: bool,
    /// The clock reading at its start.
    pub start_us: u64,
    /// Its start on the boot's timeline: `start_us`, unless the clock restarted earlier.
    pub origin_us: u64,
    /// Marks that did not fit in the device's record area.
    pub dropped: u32,
    /// Marks that the device recorded, but that did not arrive.
    pub missing: u32,
    marks: Vec<Mark>,
    duration_us: u64,
    clock_faults: u32,
    /// The reading before the clock went backwards, until the clock moves forwards again.
    before_dip_us: Option<u64>,
}

impl Stage {
    /// A stage with no marks yet. An empty name is replaced by one made from the id.
    ///
    /// # Errors
    /// If the name is over a limit.
    pub fn new(
        names: &mut Names,
        id: Option<u32>,
        name: impl AsRef<[u8]>,
        start_us: u64,
    ) -> Result<Self, LimitExceeded> {
        let named = !name.as_ref().is_empty();
        let name = match id {
            _ if named => names.intern(name),
            Some(id @ 0..=0xFF) => names.intern(format!("stage {id}")),
            Some(id) => names.intern(format!("stage {id:#x}")),
            None => names.intern("boot"),
        }?;
        Ok(Self {
            id,
            name,
            named,
            start_us,
            origin_us: start_us,
            ..Self::default()
        })
    }

    /// Adds a mark, and works out its step.
    ///
    /// A reading that goes backwards gives a step of zero. If the next reading is back beyond the
    /// dip, the dip was a stray, such as a second core's own clock, and is stepped over.
    #[inline]
    pub fn push(&mut self, name: NameId, time_us: u64) {
        self.push_reading(name, time_us, false);
    }

    #[inline]
    pub(crate) fn push_reading(&mut self, name: NameId, time_us: u64, after_gap: bool) {
        let mut previous_us = self.marks.last().map_or(self.start_us, |mark| mark.time_us);
        let mut clock = Clock::Steady;
        if time_us < previous_us {
            self.before_dip_us.get_or_insert(previous_us);
            clock = Clock::Backwards;
        } else if let Some(before_dip_us) = self.before_dip_us.take_if(|_| time_us > previous_us)
            && time_us >= before_dip_us
        {
            previous_us = before_dip_us;
        }
        self.append(Mark {
            time_us,
            step_us: time_us.saturating_sub(previous_us),
            name,
            clock,
            after_gap,
        });
    }

    /// Adds a mark whose step the source knows better than [`push`](Self::push) could.
    pub fn push_step(&mut self, name: NameId, time_us: u64, step_us: u64, clock: Clock) {
        self.before_dip_us = None;
        self.append(Mark {
            time_us,
            step_us,
            name,
            clock,
            after_gap: false,
        });
    }

    #[inline]
    fn append(&mut self, mark: Mark) {
        self.duration_us = self.duration_us.saturating_add(mark.step_us);
        self.clock_faults += u32::from(mark.clock != Clock::Steady);
        self.marks.push(mark);
    }

    pub(crate) fn reserve(&mut self, marks: usize) {
        self.marks.reserve_exact(marks);
    }

    pub(crate) fn take_marks(&mut self) -> Vec<Mark> {
        (self.duration_us, self.clock_faults, self.before_dip_us) = (0, 0, None);
        core::mem::take(&mut self.marks)
    }

    /// The marks, in recorded order.
    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// The steps, in recorded order. Each begins where the last one ended.
    pub fn steps(&self) -> impl Iterator<Item = Step<'_>> {
        self.marks.iter().scan(self.origin_us, |at_us, mark| {
            let start_us = *at_us;
            *at_us = start_us.saturating_add(mark.step_us);
            Some(Step {
                start_us,
                end_us: *at_us,
                mark,
            })
        })
    }

    /// The sum of its steps.
    pub fn duration_us(&self) -> u64 {
        self.duration_us
    }

    /// At how many of its marks the clock went backwards or restarted.
    pub fn clock_faults(&self) -> u32 {
        self.clock_faults
    }

    /// Its last mark's place on the boot's timeline.
    pub fn end_us(&self) -> u64 {
        self.origin_us.saturating_add(self.duration_us)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stage_of(start_us: u64, readings: &[u64]) -> Stage {
        let mut stage = Stage::new(&mut Names::default(), None, "s", start_us).unwrap();
        readings
            .iter()
            .for_each(|&time_us| stage.push(NameId::default(), time_us));
        stage
    }

    fn steps(stage: &Stage) -> Vec<u64> {
        stage.marks().iter().map(|mark| mark.step_us).collect()
    }

    #[test]
    fn a_step_ends_at_its_mark() {
        let stage = stage_of(1200, &[1650, 1650, 2000]);
        assert_eq!(
            (steps(&stage), stage.end_us()),
            (std::vec![450, 0, 350], 2000)
        );
    }

    #[test]
    fn a_stray_reading_is_flagged_and_stepped_over() {
        let stage = stage_of(0, &[276, 0, 0, 291]);
        assert_eq!(
            (steps(&stage), stage.end_us()),
            (std::vec![276, 0, 0, 15], 291)
        );
        assert_eq!(stage.marks()[1].clock, Clock::Backwards);
    }

    #[test]
    fn a_clock_that_stays_behind_is_followed() {
        assert_eq!(
            steps(&stage_of(0, &[603, 286, 600, 610])),
            [603, 0, 314, 10]
        );
    }

    #[test]
    fn extreme_readings_saturate() {
        let stage = stage_of(5, &[u64::MAX, 0, 1, u64::MAX]);
        assert_eq!(stage.steps().last().map(|step| step.end_us), Some(u64::MAX));
    }
}
