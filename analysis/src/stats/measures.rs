//! What a boot times.

use super::subject::{Key, Kind, Part, Subject, parts};
use crate::functions::Tally;
use crate::model::{Boot, Mark, NameId, Names, Place, Span};
use crate::sorting::Sorting;

/// One subject in one boot.
#[derive(Clone, Copy, Debug)]
pub struct Measure {
    /// It is not yet numbered.
    pub subject: Subject,
    /// Its length, if that was measured.
    pub duration_us: Option<u64>,
    /// It ends after the boot was ready, or it is a wait, which grows when its task gets quicker.
    pub is_unjudged: bool,
}

/// Visits all that a boot times.
///
/// Only a complete boot has a total and stages, and a stage ends where the boot is ready. Past a
/// gap, a stage measures nothing: a step's length and occurrence are both in doubt there. A mark
/// with no name matches nothing in another boot, and is left out.
#[inline]
pub fn measures(boot: &Boot, names: &Names, mut visit: impl FnMut(Measure)) {
    let mut add = |subject, duration_us, is_unjudged| {
        visit(Measure {
            subject,
            duration_us,
            is_unjudged,
        })
    };
    if boot.is_complete() {
        add(
            Subject::named(Kind::Ready, NameId::EMPTY),
            boot.ready_us(),
            false,
        );
        add(
            Subject::named(Kind::Total, NameId::EMPTY),
            boot.measured_total_us(),
            boot.runs_on(),
        );
        for (index, stage) in boot.stages.iter().enumerate() {
            // A stage that runs twice is added up, or one boot would pass for two.
            let mut runs = (0..boot.stages.len())
                .filter(|&other| boot.stages[other].name == stage.name)
                .peekable();
            if runs.peek() == Some(&index) {
                let sum_us =
                    runs.try_fold(0, |sum, run| Some(boot.stage_us(run)?.saturating_add(sum)));
                add(
                    Subject::named(Kind::Stage, stage.name),
                    sum_us,
                    boot.is_late(Place {
                        stage: index,
                        mark: 0,
                    }),
                );
            }
        }
    }
    for index in 0..boot.stages.len() {
        stage_measures(boot, index, names, &mut visit);
    }
    let mut add = |subject, duration_us| {
        visit(Measure {
            subject,
            duration_us: Some(duration_us),
            is_unjudged: false,
        })
    };
    if !boot.samples.is_empty() && boot.is_complete() {
        let functions = Tally::of(boot)
            .functions(names)
            .into_iter()
            .filter(|function| function.self_us > 0);
        functions.for_each(|function| {
            add(
                Subject::named(Kind::Function, function.call.function),
                function.self_us,
            )
        });
    }
    for row in boot.accumulated_by_name() {
        add(Subject::named(Kind::Accumulated, row.name), row.duration_us);
    }
}

/// Visits the steps and spans of the stage at this index.
#[inline(always)]
fn stage_measures(boot: &Boot, index: usize, names: &Names, visit: &mut impl FnMut(Measure)) {
    let stage = &boot.stages[index];
    let is_late = |mark| boot.is_late(Place { stage: index, mark });
    let (marks, mut spans) = (stage.marks(), boot.spans(index, names));
    let trusted = match boot.is_timed(index) {
        true => stage.first_gap().unwrap_or(marks.len()),
        false => 0,
    };
    let step = |at: usize, mark: &Mark, part| Measure {
        subject: Subject::step(stage, mark, part, names),
        duration_us: (at < trusted && mark.is_measured()).then_some(mark.step_us),
        is_unjudged: is_late(at),
    };
    if spans.is_empty() && stage.tasks().is_empty() && stage.waits().is_empty() {
        for (at, mark) in marks.iter().enumerate() {
            if mark.name != NameId::EMPTY {
                visit(step(at, mark, Part::Own));
            }
        }
        return;
    }

    let part = parts(stage, &spans);
    let waits: foldhash::HashSet<usize> = stage.waits().iter().map(|wait| wait.mark).collect();
    // Task by task, so that the order does not depend on how they interleave.
    let turn = |at: usize| (stage.task(marks[at].task).map(|task| &names[task.name]), at);
    let mut order = Vec::from_iter(0..marks.len());
    order.order_by_key(|&at| turn(at));
    let first_mark = |span: &Span| span.opened_by.or(span.closed_by);
    spans.order_by_key(|span| first_mark(span).map(turn));
    let mut spans = spans.iter().peekable();
    for at in order {
        if marks[at].name != NameId::EMPTY {
            let mut measure = step(at, &marks[at], part(at));
            measure.is_unjudged |= waits.contains(&at);
            visit(measure);
        }
        while let Some(span) = spans.next_if(|span| first_mark(span) == Some(at)) {
            let closer = *span.marks().end();
            let is_measured = closer < trusted && span.is_sound;
            visit(Measure {
                subject: Subject::span(stage, span, names),
                duration_us: is_measured.then(|| span.end_us - span.start_us),
                is_unjudged: is_late(closer),
            });
        }
    }
}

/// One subject's duration in one boot, where the statistics would count it.
pub fn measure(boot: &Boot, names: &Names, key: Key) -> Option<u64> {
    let (unnumbered, mut found) = (
        Key {
            occurrence: 0,
            ..key
        },
        Vec::new(),
    );
    measures(boot, names, |measure| {
        found.extend((measure.subject.key == unnumbered).then_some(measure.duration_us))
    });
    *found.get(key.occurrence as usize)?
}
