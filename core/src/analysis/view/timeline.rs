//! Boots laid out as lanes of bars.
//!
//! A lane is a stage. From the top, its tracks hold flags, spans by depth, and steps. Vertical
//! positions are pixels from the top of the first lane.

use core::ops::Range;
use std::string::{String, ToString};
use std::{format, vec::Vec};

use super::bars::{Bar, Row};
use super::viewport::{Scale, Window};
use crate::analysis::limits::Limit;
use crate::analysis::model::{Boot, Clock, Mark, Names, Stage, spans, stop_cause_name};
use crate::analysis::stats::{StepKey, keyed_marks};
use crate::analysis::text::{counted, printable, step_label};

const LANE_PADDING: f64 = 8.0;
const TRACK_GAP: f64 = 2.0;
/// How near, in pixels, the ruler must come to an edge to snap to it.
const SNAP: f64 = 6.0;

/// Anything that has a place on the timeline.
#[derive(Debug, Clone, PartialEq)]
pub struct Item {
    pub label: String,
    pub lane: usize,
    pub start_us: u64,
    pub end_us: u64,
    pub kind: Kind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    Step {
        key: StepKey,
        mark: Mark,
    },
    /// An open span was under way when the boot stopped.
    Span {
        open: bool,
    },
    Stop,
    Loss,
    ClockFault,
}

impl Item {
    pub fn duration_us(&self) -> u64 {
        match self.kind {
            Kind::Step { mark, .. } => mark.step_us,
            _ => self.end_us - self.start_us,
        }
    }

    pub fn window(&self) -> Window {
        Window::between(self.start_us as f64, self.end_us as f64)
    }

    pub fn is_step(&self) -> bool {
        matches!(self.kind, Kind::Step { .. })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Lane {
    pub stage: String,
    /// Says which boot it belongs to, when there are two.
    pub caption: Option<&'static str>,
    /// Counts different stage names from 0, so that a stage has one colour in both boots.
    pub colour: usize,
    pub duration_us: u64,
    pub top: f64,
    pub bottom: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TrackKind {
    Flags,
    Spans,
    Steps,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Track {
    pub kind: TrackKind,
    pub lane: usize,
    pub top: f64,
    pub height: f64,
    pub row: Row,
    /// The items on it lie in this range.
    items: Range<usize>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub lanes: Vec<Lane>,
    pub tracks: Vec<Track>,
    pub items: Vec<Item>,
    pub end_us: u64,
    colours: foldhash::HashMap<String, usize>,
}

/// One of two boots that are shown together.
#[derive(Debug, Clone, Copy)]
pub struct Side<'a> {
    pub boot: &'a Boot,
    pub names: &'a Names,
    pub caption: Option<&'static str>,
}

fn keys_by_stage(boot: &Boot) -> Vec<Vec<StepKey>> {
    let mut keys = keyed_marks(boot).map(|(key, _)| key);
    boot.stages
        .iter()
        .map(|stage| keys.by_ref().take(stage.marks().len()).collect())
        .collect()
}

impl Layout {
    pub fn of(boot: &Boot, names: &Names) -> Self {
        let mut layout = Self::default();
        let (side, keys) = (
            Side {
                boot,
                names,
                caption: None,
            },
            keys_by_stage(boot),
        );
        layout.items.reserve(boot.mark_count());
        for (stage, keys) in boot.stages.iter().zip(&keys) {
            layout.add_lane(side, stage, keys);
        }
        layout
    }

    /// Two boots on one axis, each stage of the first directly above its namesake in the second.
    /// Spans are left out, which keeps those two close.
    pub fn pair(sides: [Side<'_>; 2]) -> Self {
        let mut layout = Self::default();
        let keys = sides.map(|side| keys_by_stage(side.boot));
        let [first, second] = sides;
        let mut unplaced: Vec<usize> = (0..second.boot.stages.len()).collect();
        for (stage, keys_above) in first.boot.stages.iter().zip(&keys[0]) {
            layout.add_lane(first, stage, keys_above);
            let is_namesake = |&other: &usize| {
                second.names[second.boot.stages[other].name] == first.names[stage.name]
            };
            if let Some(namesake) = unplaced
                .iter()
                .position(is_namesake)
                .map(|at| unplaced.remove(at))
            {
                layout.add_lane(second, &second.boot.stages[namesake], &keys[1][namesake]);
            }
        }
        for stage in unplaced {
            layout.add_lane(second, &second.boot.stages[stage], &keys[1][stage]);
        }
        layout
    }

    fn add_lane(
        &mut self,
        Side {
            boot,
            names,
            caption,
        }: Side<'_>,
        stage: &Stage,
        keys: &[StepKey],
    ) {
        let stopped_here = boot.is_hung()
            && boot
                .last_place()
                .is_some_and(|(last, _)| core::ptr::eq(last, stage));
        let stop = boot.stop.as_ref().filter(|_| stopped_here);
        self.open_lane(stage, names, caption);
        self.add_flags(stage, stop.map(|stop| stop_cause_name(stop.cause)));
        if caption.is_none() {
            self.add_spans(stage, names, stopped_here);
        }
        self.add_steps(stage, names, keys);
        if let Some(lane) = self.lanes.last_mut() {
            lane.bottom += LANE_PADDING - TRACK_GAP;
        }
    }

    fn open_lane(&mut self, stage: &Stage, names: &Names, caption: Option<&'static str>) {
        let name = printable(&names[stage.name]).into_owned();
        let next_colour = self.colours.len();
        let colour = *self.colours.entry(name.clone()).or_insert(next_colour);
        let top = self.height();
        let duration_us = stage.duration_us();
        self.lanes.push(Lane {
            stage: name,
            caption,
            colour,
            duration_us,
            top,
            bottom: top + LANE_PADDING,
        });
        self.end_us = self.end_us.max(stage.end_us());
    }

    fn add_flags(&mut self, stage: &Stage, stop_cause: Option<&str>) {
        let (first, mut row) = (self.items.len(), Row::default());
        let mut flag =
            |kind, at_us, label: String| row.push(self.add_item(kind, label, at_us..at_us));
        let mut has_gap = false;
        for step in stage.steps() {
            if step.mark.after_gap {
                has_gap = true;
                flag(Kind::Loss, step.start_us, "marks lost".into());
            }
            match step.mark.clock {
                Clock::Steady => {}
                Clock::Backwards => flag(
                    Kind::ClockFault,
                    step.start_us,
                    "clock went backwards".into(),
                ),
                Clock::Restarted => flag(Kind::ClockFault, step.start_us, "clock restarted".into()),
            }
        }
        // These share a place, so they share a flag.
        let marks = |count: u32| counted(count.into(), "mark");
        let at_end = [
            stop_cause.map(|cause| format!("stopped: {}", cause.replace('_', " "))),
            (stage.missing > 0 && !has_gap).then(|| format!("{} lost", marks(stage.missing))),
            (stage.dropped > 0)
                .then(|| format!("record area full: {} dropped", marks(stage.dropped))),
        ];
        let at_end: Vec<String> = at_end.into_iter().flatten().collect();
        if !at_end.is_empty() {
            flag(
                if stop_cause.is_some() {
                    Kind::Stop
                } else {
                    Kind::Loss
                },
                stage.end_us(),
                at_end.join("; "),
            );
        }
        if self.items.len() > first {
            self.add_track(TrackKind::Flags, row, first);
        }
    }

    fn add_spans(&mut self, stage: &Stage, names: &Names, keep_open: bool) {
        let (first, mut rows) = (self.items.len(), Vec::new());
        for span in spans(stage, names, keep_open) {
            if span.depth < Limit::Nesting.most() {
                rows.resize(rows.len().max(span.depth + 1), Row::default());
                let (kind, label) = (
                    Kind::Span {
                        open: span.end_mark.is_none(),
                    },
                    step_label(&printable(span.name), 0),
                );
                rows[span.depth].push(self.add_item(kind, label, span.start_us..span.end_us));
            }
        }
        for row in rows {
            self.add_track(TrackKind::Spans, row, first);
        }
    }

    fn add_steps(&mut self, stage: &Stage, names: &Names, keys: &[StepKey]) {
        let (first, mut row) = (self.items.len(), Row::default());
        for (step, &key) in stage.steps().zip(keys) {
            let kind = Kind::Step {
                key,
                mark: *step.mark,
            };
            row.push(self.add_item(kind, label_of(key, names), step.start_us..step.end_us));
        }
        self.add_track(TrackKind::Steps, row, first);
    }

    fn add_item(&mut self, kind: Kind, label: String, time: Range<u64>) -> Bar {
        let (start_us, end_us) = (time.start, time.end);
        self.items.push(Item {
            label,
            lane: self.lanes.len() - 1,
            start_us,
            end_us,
            kind,
        });
        Bar {
            start_us,
            end_us,
            item: self.items.len() - 1,
        }
    }

    fn add_track(&mut self, kind: TrackKind, row: Row, first_item: usize) {
        let height = match kind {
            TrackKind::Flags | TrackKind::Spans => 18.0,
            TrackKind::Steps => 30.0,
        };
        let (lane, items) = (self.lanes.len() - 1, first_item..self.items.len());
        self.tracks.push(Track {
            kind,
            lane,
            top: self.lanes[lane].bottom,
            height,
            row,
            items,
        });
        self.lanes[lane].bottom += height + TRACK_GAP;
    }

    pub fn height(&self) -> f64 {
        self.lanes.last().map_or(0.0, |lane| lane.bottom)
    }

    /// From reset to a little past the end, which leaves room for a flag there.
    pub fn extent(&self) -> Window {
        Window::between(0.0, self.end_us as f64 * 1.01)
    }

    pub fn lanes_between(&self, top: f64, bottom: f64) -> &[Lane] {
        let reaching = &self.lanes[self.lanes.partition_point(|lane| lane.bottom < top)..];
        &reaching[..reaching.partition_point(|lane| lane.top <= bottom)]
    }

    /// The positions in `tracks` of those that reach into a vertical range.
    pub fn tracks_between(&self, top: f64, bottom: f64) -> Range<usize> {
        let first = self
            .tracks
            .partition_point(|track| track.top + track.height < top);
        first
            ..self
                .tracks
                .partition_point(|track| track.top <= bottom)
                .max(first)
    }

    pub fn item_at(&self, scale: Scale, x: f64, y: f64) -> Option<usize> {
        let track = self.tracks[self.tracks_between(y, y)].first()?;
        track.row.bar_at(scale, x).map(|bar| bar.item)
    }

    pub fn track_of(&self, item: usize) -> Option<&Track> {
        self.tracks
            .iter()
            .find(|track| track.items.contains(&item) && track.row.has(item))
    }

    /// The time at a pixel, or that of a mark nearby. Lanes under the pointer have first claim.
    pub fn snap(&self, scale: Scale, x: f64, y: f64) -> f64 {
        let unit = scale.unit(x);
        let nearest_in = |tracks: &[Track]| {
            let edges = tracks.iter().flat_map(|track| track.row.edges_around(unit));
            let near = edges.filter(|&edge| (scale.pixel(edge) - x).abs() <= SNAP);
            near.min_by(|a, b| (a - unit).abs().total_cmp(&(b - unit).abs()))
        };
        let snapped = nearest_in(&self.tracks[self.tracks_between(y, y)])
            .or_else(|| nearest_in(&self.tracks));
        snapped.unwrap_or(unit.round().max(0.0))
    }

    /// The longest steps, longest first.
    pub fn slowest(&self, count: usize) -> Vec<usize> {
        let mut slowest: Vec<usize> = Vec::new();
        for (index, item) in self
            .items
            .iter()
            .enumerate()
            .filter(|(_, item)| item.is_step())
        {
            let place = slowest
                .partition_point(|&other| self.items[other].duration_us() >= item.duration_us());
            slowest.insert(place, index);
            slowest.truncate(count);
        }
        slowest
    }

    /// The items that `keep` accepts, ready to be drawn over the rest.
    pub fn highlight(&self, keep: impl Fn(&Item) -> bool) -> Highlight {
        let kept: Vec<bool> = self.items.iter().map(keep).collect();
        let rows = self
            .tracks
            .iter()
            .map(|track| track.row.filtered(|item| kept[item]))
            .collect();
        Highlight {
            rows,
            items: (0..kept.len()).filter(|&item| kept[item]).collect(),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Highlight {
    /// One for each of the layout's tracks.
    pub rows: Vec<Row>,
    pub items: Vec<usize>,
}

/// What a step is called on the page.
pub fn label_of(key: StepKey, names: &Names) -> String {
    step_label(&printable(&names[key.name]), key.occurrence)
}

/// Whether `text` contains `query`, whatever the case of its ASCII letters.
pub fn matches(text: &str, query: &str) -> bool {
    let query = query.as_bytes();
    query.is_empty()
        || text
            .as_bytes()
            .windows(query.len())
            .any(|part| part.eq_ignore_ascii_case(query))
}

/// A label cut down to `characters`. Given room, its end stays: names often share a prefix.
pub fn shorten(label: &str, characters: usize) -> String {
    let length = label.chars().count();
    if length <= characters {
        return label.to_string();
    }
    let tail = if characters < 12 { 0 } else { characters / 3 };
    let head = characters.saturating_sub(1 + tail);
    label
        .chars()
        .take(head)
        .chain(['…'])
        .chain(label.chars().skip(length - tail))
        .collect()
}

#[cfg(test)]
mod tests {
    use std::boxed::Box;

    use super::super::fixtures::{boot, stage};
    use super::*;
    use crate::analysis::model::Stop;
    use crate::wire::StopCause;

    const NESTED: [(&str, u64); 5] = [
        ("A_Start", 100),
        ("B_Start", 200),
        ("B_Done", 600),
        ("A_End", 700),
        ("Ready", 1000),
    ];

    fn pixel_per_microsecond() -> Scale {
        Scale::new(Window::between(0.0, 1000.0), 1000.0)
    }

    #[test]
    fn spans_nest_above_the_steps_and_each_can_be_hit() {
        let mut names = Names::default();
        let layout = Layout::of(&boot(&mut names, &NESTED), &names);
        let hit = |track: &Track| {
            let item = layout
                .item_at(pixel_per_microsecond(), 400.0, track.top + 1.0)
                .unwrap();
            assert_eq!(layout.track_of(item), Some(track));
            layout.items[item].label.as_str()
        };
        assert_eq!(
            layout.tracks.iter().map(hit).collect::<Vec<_>>(),
            ["A", "B", "B_Done"]
        );
        assert_eq!(
            layout.item_at(pixel_per_microsecond(), 400.0, layout.height() + 1.0),
            None
        );
    }

    #[test]
    fn the_slowest_are_steps_and_never_spans() {
        let mut names = Names::default();
        let layout = Layout::of(&boot(&mut names, &NESTED), &names);
        let labels: Vec<&str> = layout
            .slowest(3)
            .iter()
            .map(|&item| &*layout.items[item].label)
            .collect();
        assert_eq!(labels, ["B_Done", "Ready", "A_Start"]);
    }

    #[test]
    fn trouble_is_flagged_where_it_happened() {
        let mut names = Names::default();
        let mut loader = stage(
            &mut names,
            "loader",
            0,
            &[("Up", 50), ("Dip", 20), ("On", 90)],
        );
        loader.dropped = 2;
        let mut app = stage(&mut names, "app", 100, &[("First", 150)]);
        app.push_reading(names.intern("Radio_Start").unwrap(), 400, true);
        let stop = Stop {
            cause: StopCause::Watchdog,
            address: None,
            detail: String::new(),
            retained: true,
        };
        let hung = Boot {
            stages: std::vec![loader, app],
            stop: Some(Box::new(stop)),
            ..Boot::default()
        };
        let layout = Layout::of(&hung, &names);
        let others = layout.items.iter().filter(|item| !item.is_step());
        assert_eq!(
            others
                .map(|item| (item.kind, item.start_us, &*item.label))
                .collect::<Vec<_>>(),
            [
                (Kind::ClockFault, 50, "clock went backwards"),
                (Kind::Loss, 90, "record area full: 2 marks dropped"),
                (Kind::Loss, 150, "marks lost"),
                (Kind::Stop, 400, "stopped: watchdog"),
                (Kind::Span { open: true }, 400, "Radio"),
            ]
        );
    }

    #[test]
    fn the_ruler_snaps_to_marks_that_are_near() {
        let mut names = Names::default();
        let layout = Layout::of(&boot(&mut names, &NESTED), &names);
        assert_eq!(
            [596.0, 580.4].map(|x| layout.snap(pixel_per_microsecond(), x, -5.0)),
            [600.0, 580.0]
        );
    }

    #[test]
    fn two_boots_have_each_stage_beside_its_namesake() {
        let mut names = Names::default();
        let [before, after] =
            [["rom", "loader", "app"], ["loader", "app", "radio"]].map(|stages| Boot {
                stages: stages
                    .map(|name| stage(&mut names, name, 0, &[("Go", 10)]))
                    .into(),
                ..Boot::default()
            });
        let side = |boot, caption| Side {
            boot,
            names: &names,
            caption: Some(caption),
        };
        let layout = Layout::pair([side(&before, "A"), side(&after, "B")]);
        let lane =
            |lane: &Lane| format!("{} {} {}", lane.caption.unwrap(), lane.stage, lane.colour);
        let lanes: Vec<String> = layout.lanes.iter().map(lane).collect();
        assert_eq!(
            lanes,
            [
                "A rom 0",
                "A loader 1",
                "B loader 1",
                "A app 2",
                "B app 2",
                "B radio 3"
            ]
        );
        assert_eq!(
            layout
                .highlight(|item| matches(&item.label, "gO"))
                .items
                .len(),
            6
        );
    }

    #[test]
    fn labels_lose_their_middle() {
        assert_eq!(shorten("Peripheral_Init_Done", 13), "Peripher…Done");
        assert_eq!(shorten("Peripheral_Init_Done", 7), "Periph…");
        assert_eq!(shorten("µµµ", 3), "µµµ");
        assert_eq!(shorten("abc", 0), "…");
    }
}
