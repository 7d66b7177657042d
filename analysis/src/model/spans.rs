use super::{Edge, Mark, NameId, Names, Since, Stage, StatedSpan, TaskId};
use crate::limits::Limit;
use crate::sorting::Sorting;

/// An interval that the source states, or that runs from a mark `X_Start` to its `X_Complete`,
/// `X_End` or `X_Done`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// `X`.
    pub name: NameId,
    /// The task in which it begins.
    pub task: TaskId,
    /// The opening mark's position in the stage, if the source has one.
    pub opened_by: Option<usize>,
    /// The closing mark's position, unless the span was never closed.
    pub closed_by: Option<usize>,
    /// Its start on the boot's timeline.
    pub start_us: u64,
    /// Its end on the boot's timeline; the stage's end if it was never closed.
    pub end_us: u64,
    /// How many spans of its task lie round it. One that it merely crosses does not count.
    pub depth: usize,
    /// The clock did not go back within it, and no lost mark can have been one of its edges.
    pub is_sound: bool,
    /// It ends in another task, so it runs beside what its own task does meanwhile.
    pub is_handed_over: bool,
}

impl Span {
    /// The positions of the first and last marks whose steps lie within it.
    pub fn marks(&self) -> std::ops::RangeInclusive<usize> {
        let last = self.closed_by.unwrap_or(usize::MAX);
        self.opened_by.map_or(last, |opener| opener + 1)..=last
    }
}

/// A stage's spans, in the order in which they start.
///
/// A lone `X_Start` is just a mark, unless `keep_open` is set: in the stage where a boot hung, it
/// says what was under way.
pub fn spans(stage: &Stage, names: &Names, keep_open: bool) -> Vec<Span> {
    let marks = stage.marks();
    let is_edge = |mark: &Mark| names.edge(mark.name).is_some();
    if stage.stated_spans().is_empty() && !(names.has_edges() && marks.iter().any(is_edge)) {
        return Vec::new();
    }
    let mut pairs = pair_by_name(stage, names);
    let by_name = pairs.len();
    pairs.extend(stage.stated_spans());
    let positions = |wanted: fn(&Mark) -> bool| -> Vec<usize> {
        (0..marks.len()).filter(|&at| wanted(&marks[at])).collect()
    };
    let dips = positions(Mark::loses_time);
    let gaps = positions(|mark| mark.since == Since::Gap);
    let place = |(index, pair): (usize, &StatedSpan)| {
        let [opener, closer] = [pair.opened_by, pair.closed_by].map(|at| marks.get(at?));
        let end_us = closer.map_or(stage.end_us(), |closer| closer.at_us);
        let printed_start_us = pair.printed_us.map(|us| end_us.saturating_sub(us));
        let mut span = Span {
            name: pair.name,
            task: opener.or(closer)?.task,
            opened_by: opener.and(pair.opened_by),
            closed_by: closer.and(pair.closed_by),
            start_us: printed_start_us.or(opener.map(|opener| opener.at_us.min(end_us)))?,
            end_us,
            depth: 0,
            is_sound: true,
            is_handed_over: opener
                .zip(closer)
                .is_some_and(|(opener, closer)| opener.task != closer.task),
        };
        let within = span.marks();
        let holds = |faults: &[usize]| {
            let next = faults.get(faults.partition_point(|at| at < within.start()));
            next.is_some_and(|at| within.contains(at))
        };
        span.is_sound =
            pair.printed_us.is_some() || !(holds(&dips) || index < by_name && holds(&gaps));
        (keep_open || closer.is_some()).then_some(span)
    };
    let mut spans: Vec<Span> = pairs.iter().enumerate().filter_map(place).collect();
    if pairs.len() > by_name {
        spans.order_by_key(|span| *span.marks().start());
    }
    nest(&mut spans);
    spans
}

/// An end closes the latest start of its name in its own task, or else in any.
fn pair_by_name(stage: &Stage, names: &Names) -> Vec<StatedSpan> {
    let stated = stage.stated_spans().iter();
    let taken: foldhash::HashSet<usize> = stated
        .flat_map(|span| [span.opened_by, span.closed_by])
        .flatten()
        .collect();
    let mut pairs: Vec<StatedSpan> = Vec::new();
    let mut open: foldhash::HashMap<NameId, Vec<(usize, TaskId)>> = foldhash::HashMap::default();
    for (index, mark) in stage.marks().iter().enumerate() {
        match names.edge(mark.name).filter(|_| !taken.contains(&index)) {
            Some(Edge::Start(name)) => {
                open.entry(name).or_default().push((pairs.len(), mark.task));
                pairs.push(StatedSpan {
                    name,
                    opened_by: Some(index),
                    ..StatedSpan::default()
                });
            }
            Some(Edge::End(name)) => {
                if let Some(starts) = open.get_mut(&name).filter(|starts| !starts.is_empty()) {
                    let mut latest = starts.iter().rev().take(Limit::Nesting.most());
                    let back = latest.position(|&(_, task)| task == mark.task).unwrap_or(0);
                    let (opened, _) = starts.remove(starts.len() - 1 - back);
                    pairs[opened].closed_by = Some(index);
                }
            }
            None => {}
        }
    }
    pairs
}

fn nest(spans: &mut [Span]) {
    let mut open: Vec<Span> = Vec::new();
    for span in spans {
        let (first, last) = span.marks().into_inner();
        while open.pop_if(|outer| *outer.marks().end() < first).is_some() {}
        let mut outers = open.iter().rev().take(Limit::Nesting.most());
        let parent = outers.find(|outer| outer.task == span.task && last <= *outer.marks().end());
        span.depth = parent.map_or(0, |parent| parent.depth + 1);
        open.extend((!span.is_handed_over).then_some(*span));
    }
}

#[cfg(test)]
mod tests {

    use super::*;

    fn outline(marks: &str, keep_open: bool) -> Vec<String> {
        let mut names = Names::default();
        let mut stage = Stage::new(&mut names, None, "s", 0).unwrap();
        for (time_us, name) in (1..).zip(marks.split(' ')) {
            stage.push(names.intern(name).unwrap(), time_us);
        }
        let describe = |s: &Span| {
            format!(
                "{} {}..{} depth {}",
                &names[s.name], s.start_us, s.end_us, s.depth
            )
        };
        spans(&stage, &names, keep_open)
            .iter()
            .map(describe)
            .collect()
    }

    #[test]
    fn spans_nest_and_repeat() {
        let found = outline(
            "A_Start A_Start A_Done B_C_Start B_C_End A_Complete Z_End",
            false,
        );
        assert_eq!(
            found,
            ["A 1..6 depth 0", "A 2..3 depth 1", "B_C 4..5 depth 1"]
        );
    }

    #[test]
    fn crossing_spans_are_not_nested() {
        let found = outline("A_Start B_Start A_End C_Start B_End C_End", false);
        assert_eq!(
            found,
            ["A 1..3 depth 0", "B 2..5 depth 0", "C 4..6 depth 0"]
        );
    }

    #[test]
    fn an_unclosed_start_is_a_span_only_on_request() {
        assert!(outline("A_Start x", false).is_empty());
        assert_eq!(outline("A_Start x", true), ["A 1..2 depth 0"]);
    }
}
