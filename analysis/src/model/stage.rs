use super::{Clock, Mark, NameId, Names, Since, Task, TaskId, Wait};
use crate::limits::LimitExceeded;
use bootscope_core::wire;

/// Whose clock timed a stage.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Timing {
    /// The device's own.
    #[default]
    Device,
    /// The host's, as each line arrived.
    Host,
    /// None did.
    Untimed,
}

/// A span that the source states outright, so that its marks need no `_Start` and `_End` names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StatedSpan {
    /// Its name.
    pub name: NameId,
    /// The position in the stage of the mark that opens it, if the source has one.
    pub opened_by: Option<usize>,
    /// That of the mark that closes it, unless it never closed.
    pub closed_by: Option<usize>,
    /// Its length as the source prints it, which beats the difference of its marks.
    pub printed_us: Option<u64>,
}

/// What few stages have. It is boxed so that the others stay small.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Structure {
    tasks: Vec<Task>,
    spans: Vec<StatedSpan>,
    waits: Vec<Wait>,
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
    /// Whose clock timed it.
    pub timing: Timing,
    /// How its start relates to the last reading of the stage before it.
    pub start_clock: Clock,
    marks: Vec<Mark>,
    structure: Option<Box<Structure>>,
    duration_us: u64,
    clock_faults: u32,
    has_gap: bool,
    /// The reading before the clock went backwards, until the clock moves forwards again.
    before_dip_us: Option<u64>,
}

impl Stage {
    /// A stage with no marks yet. An empty name is replaced by one made from the id.
    ///
    /// # Errors
    /// If the name is over a limit.
    #[inline]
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
        self.push_reading(name, time_us, Since::Previous);
    }

    /// [`push`](Self::push) for each of a frame's marks, quicker while the clock is steady. It stops
    /// at one that is not `wanted`, and returns whether all were.
    #[inline(never)]
    pub(crate) fn push_while(
        &mut self,
        mut marks: &[wire::Mark<'_>],
        names: &mut Names,
        wanted: impl Fn(&wire::Mark<'_>) -> bool,
    ) -> Result<bool, LimitExceeded> {
        let mut previous_us = self.end_us();
        if self.clock_faults == 0
            && previous_us == self.marks.last().map_or(self.start_us, |mark| mark.time_us)
        {
            while let [mark @ wire::Mark { name, time_us }, rest @ ..] = marks
                && previous_us <= *time_us
                && wanted(mark)
            {
                self.marks.push(Mark {
                    time_us: *time_us,
                    at_us: *time_us,
                    step_us: time_us - previous_us,
                    name: names.intern(name)?,
                    ..Mark::default()
                });
                (marks, previous_us) = (rest, *time_us);
                self.duration_us = previous_us - self.origin_us;
            }
        }
        for mark in marks {
            if !wanted(mark) {
                return Ok(false);
            }
            self.push(names.intern(mark.name)?, mark.time_us);
        }
        Ok(true)
    }

    pub(crate) fn push_reading(&mut self, name: NameId, time_us: u64, mut since: Since) {
        let mut previous_us = self.marks.last().map_or(self.start_us, |mark| mark.time_us);
        let mut clock = Clock::Steady;
        if time_us < previous_us {
            self.before_dip_us.get_or_insert(previous_us);
            clock = Clock::Backwards;
        } else if let Some(before_dip_us) = self.before_dip_us.take_if(|_| time_us > previous_us)
            && time_us >= before_dip_us
        {
            // That the dip was a stray is a guess, so the step is not a measurement.
            (previous_us, since) = (before_dip_us, Since::Unknown);
        }
        let step_us = time_us.saturating_sub(previous_us);
        self.append(Mark {
            time_us,
            at_us: self.end_us().saturating_add(step_us),
            step_us,
            name,
            task: TaskId::MAIN,
            clock,
            since,
        });
    }

    /// Adds a mark whose step and place the source knows better than [`push`](Self::push) could.
    /// It is not placed before the stage's end, and its step does not begin before the stage.
    pub fn push_placed(&mut self, mut mark: Mark) {
        self.before_dip_us = None;
        let earliest_us = self.origin_us.saturating_add(mark.step_us);
        mark.at_us = mark.at_us.max(self.end_us()).max(earliest_us);
        self.append(mark);
    }

    #[inline(always)]
    fn append(&mut self, mark: Mark) {
        self.duration_us = mark.at_us - self.origin_us;
        self.clock_faults += u32::from(mark.clock != Clock::Steady);
        self.has_gap |= mark.since == Since::Gap;
        self.marks.push(mark);
    }

    /// Adds a task, unless the stage has as many as a [`TaskId`] can tell apart.
    pub fn add_task(&mut self, task: Task) -> Option<TaskId> {
        let tasks = &mut self.structure.get_or_insert_default().tasks;
        let id = TaskId(u16::try_from(tasks.len() + 1).ok()?);
        tasks.push(task);
        Some(id)
    }

    /// Adds a span, once the marks that it names are in the stage.
    pub fn add_span(&mut self, span: StatedSpan) {
        self.structure.get_or_insert_default().spans.push(span);
    }

    /// Adds a wait, once its mark is in the stage.
    pub fn add_wait(&mut self, wait: Wait) {
        self.structure.get_or_insert_default().waits.push(wait);
    }

    /// The task with this id. [`TaskId::MAIN`] is none.
    pub fn task(&self, id: TaskId) -> Option<&Task> {
        self.tasks().get(id.index().checked_sub(1)?)
    }

    /// Its tasks, by rising id from 1.
    pub fn tasks(&self) -> &[Task] {
        self.structure.as_ref().map_or(&[], |more| &more.tasks)
    }

    /// The spans that the source states. [`spans`](super::spans) adds those known by name.
    pub fn stated_spans(&self) -> &[StatedSpan] {
        self.structure.as_ref().map_or(&[], |more| &more.spans)
    }

    /// What the firmware says that it waited for.
    pub fn waits(&self) -> &[Wait] {
        self.structure.as_ref().map_or(&[], |more| &more.waits)
    }

    /// Changes the names of its marks and of its stated spans.
    pub(crate) fn rename(&mut self, new_name: impl Fn(NameId) -> NameId) {
        let spans = self.structure.iter_mut().flat_map(|more| &mut more.spans);
        let marks = self.marks.iter_mut().map(|mark| &mut mark.name);
        for name in marks.chain(spans.map(|span| &mut span.name)) {
            *name = new_name(*name);
        }
    }

    pub(crate) fn reserve(&mut self, marks: usize) {
        self.marks.reserve_exact(marks);
    }

    pub(crate) fn take_marks(&mut self) -> Vec<Mark> {
        (self.duration_us, self.clock_faults, self.before_dip_us) = (0, 0, None);
        (self.structure, self.has_gap) = (None, false);
        std::mem::take(&mut self.marks)
    }

    /// The marks, in recorded order.
    pub fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// From its start to its last mark.
    pub fn duration_us(&self) -> u64 {
        self.duration_us
    }

    /// At how many of its marks the clock went backwards or restarted.
    pub fn clock_faults(&self) -> u32 {
        self.clock_faults
    }

    /// The position of the first mark before which some were lost.
    pub fn first_gap(&self) -> Option<usize> {
        let position = || self.marks.iter().position(|mark| mark.since == Since::Gap);
        self.has_gap.then(position)?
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
        assert_eq!((steps(&stage), stage.end_us()), (vec![450, 0, 350], 2000));
    }

    #[test]
    fn a_stray_reading_is_flagged_and_stepped_over() {
        let stage = stage_of(0, &[276, 0, 0, 291]);
        assert_eq!((steps(&stage), stage.end_us()), (vec![276, 0, 0, 15], 291));
        assert_eq!(stage.marks()[1].clock, Clock::Backwards);
        assert!(!stage.marks()[3].is_measured());
    }

    #[test]
    fn a_clock_that_stays_behind_is_followed() {
        assert_eq!(
            steps(&stage_of(0, &[603, 286, 600, 610])),
            [603, 0, 314, 10]
        );
    }

    #[test]
    fn marks_pushed_together_are_as_if_pushed_one_by_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let readings = [0, 3, 6, 9, 12, 15].map(|time_us| time_us + random.u64(..8));
            let marks = readings.map(|time_us| wire::Mark { name: b"", time_us });
            let mut stage = stage_of(2, &[]);
            for frame in marks.chunks(random.usize(1..5)) {
                let names = &mut Names::default();
                assert_eq!(stage.push_while(frame, names, |_| true), Ok(true));
            }
            assert_eq!(stage, stage_of(2, &readings));
        }
    }

    #[test]
    fn extreme_readings_saturate() {
        let stage = stage_of(5, &[u64::MAX, 0, 1, u64::MAX]);
        assert_eq!(stage.end_us(), u64::MAX);
    }
}
