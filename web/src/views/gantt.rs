//! Paints a layout's lanes, for the timeline and for the comparison.

use std::rc::Rc;

use bootscope_analysis::functions;
use bootscope_analysis::reading::{Caveat, Event, RowKind};
use bootscope_analysis::text::{grouped, signed_duration};
use bootscope_analysis::view::bars::{Row, Shape};
use bootscope_analysis::view::steps::Recent;
use bootscope_analysis::view::timeline::{Highlight, Item, Layout, Track, TrackKind};
use bootscope_analysis::view::viewport::{Scale, Window};
use yew::prelude::*;

use crate::widgets::{
    Align, Chart, Colour, Frame, Pen, PlotMsg, Point, Rectangle, Style, Timeline, facts,
};

const GUTTER: f64 = 148.0;
/// A shape narrower than this many pixels would vanish between its neighbours.
const SLIVER: f64 = 2.0;
/// No label fits a bar narrower than this many pixels.
const LABELLED: f64 = 36.0;
const MINIMAP_LANES: usize = 12;

pub struct Gantt {
    pub layout: Rc<Layout>,
    pub highlight: Option<Rc<Highlight>>,
    pub selected: Vec<usize>,
    pub recent: Option<Rc<Recent>>,
    pub on_select: Callback<Option<usize>>,
}

/// Asks a plot to bring an item into view.
pub fn reveal(layout: &Layout, item: usize) -> PlotMsg {
    let (top, bottom) = layout
        .track_of(item)
        .map_or((0.0, 0.0), |track| (track.top, track.top + track.height));
    PlotMsg::Reveal {
        window: layout.items[item].window(),
        top: top - 8.0,
        bottom: bottom + 8.0,
    }
}

impl Gantt {
    fn paint_bars(&self, pen: &Pen, scale: Scale, track: &Track, row: &Row, opacity: f64) {
        let shapes: Vec<Shape> = row.shapes(scale).collect();
        let is_sliver = |shape: &&Shape| shape.right - shape.left < SLIVER;
        let colour = Colour::Stage(self.layout.lanes[track.lane].colour);
        for shape in shapes.iter().filter(|shape| !is_sliver(shape)) {
            let item = &self.layout.items[shape.item];
            match item.row.kind {
                RowKind::Call(functions::Frame::Function(_)) => {
                    pen.ink(Colour::of_name(&item.label), opacity * 0.6)
                }
                RowKind::Call(_) => pen.ink(Colour::Muted, opacity * 0.3),
                _ => pen.ink(
                    colour,
                    if item.row.is_blamable {
                        opacity
                    } else {
                        opacity * 0.45
                    },
                ),
            };
            pen.fill(
                shape.left,
                track.top,
                shape.right - shape.left - 1.0,
                track.height,
            );
        }
        pen.ink(Colour::Muted, opacity);
        for shape in shapes.iter().filter(is_sliver) {
            pen.fill(shape.left, track.top, 1.0, track.height);
        }
        pen.ink(Colour::Ink, opacity.sqrt())
            .font(if track.kind == TrackKind::Calls {
                Style::Small
            } else {
                Style::Normal
            });
        for shape in shapes
            .iter()
            .filter(|shape| shape.right - shape.left >= LABELLED)
        {
            self.paint_label(pen, shape, track.top + track.height / 2.0);
        }
    }

    fn paint_label(&self, pen: &Pen, shape: &Shape, y: f64) {
        let item = &self.layout.items[shape.item];
        let left = shape.left.max(0.0) + 6.0;
        let room = shape.right - left - 6.0;
        if pen.text_within(&item.label, left, y, room) {
            let time = item.row.length.to_string();
            if pen.width_of(&item.label) + pen.width_of(&time) + 12.0 <= room {
                pen.text(&time, left + room, y, Align::Right);
            }
        }
    }

    fn paint_flags(&self, pen: &Pen, scale: Scale, track: &Track) {
        let (y, bottom) = (
            track.top + track.height / 2.0,
            self.layout.lanes[track.lane].bottom,
        );
        let shapes: Vec<Shape> = track.row.shapes(scale).collect();
        let mut free_from = 0.0;
        for (index, shape) in shapes.iter().enumerate() {
            let (item, x) = (&self.layout.items[shape.item], shape.left);
            let colour = match item.row.kind {
                RowKind::Event(Event::Stopped(_)) => Colour::Bad,
                RowKind::Event(Event::Ready) => Colour::Accent,
                _ => Colour::Warn,
            };
            pen.ink(colour, 1.0)
                .fill(x - 1.0, y + 8.0, 2.0, bottom - y - 12.0);
            match (item.row.kind, item.row.caveat) {
                (RowKind::Event(Event::Stopped(_)), _) => pen.cross(x, y, 4.5),
                (RowKind::Event(Event::Ready), _) => pen.fill(x - 4.0, y - 4.0, 8.0, 8.0),
                (_, Some(Caveat::Backwards | Caveat::Restarted)) => pen.dot(x, y, 5.0),
                _ => pen.triangle(x, y, 5.0),
            }
            let width = pen.font(Style::Bold).width_of(&item.label) + 10.0;
            let next = shapes
                .get(index + 1)
                .map_or(scale.width, |next| next.left - 10.0);
            if x + width <= next {
                pen.text(&item.label, x + 10.0, y, Align::Left);
                free_from = x + width + 8.0;
                continue;
            }
            if x - width >= free_from {
                pen.text(&item.label, x - 10.0, y, Align::Right);
            }
            free_from = x + 10.0;
        }
    }

    /// An item's place on the screen, widened if it is too thin to be outlined.
    fn bounds(&self, scale: Scale, item: usize) -> Option<Rectangle> {
        let (track, window) = (
            self.layout.track_of(item)?,
            self.layout.items[item].window(),
        );
        let [left, right] =
            [window.start, window.end].map(|unit| scale.pixel(unit).clamp(-8.0, scale.width + 8.0));
        let growth = (6.0 - (right - left)).max(0.0);
        let bounds = Rectangle::new(
            left - growth / 2.0,
            track.top,
            right - left + growth,
            track.height,
        );
        (track.kind != TrackKind::Flags && right > -8.0 && left < scale.width + 8.0)
            .then_some(bounds)
    }

    /// A selected bar that is too narrow for its label gets one beside it.
    fn paint_selection(&self, pen: &Pen, scale: Scale, item: usize) {
        let Some(bounds) = self.bounds(scale, item) else {
            return;
        };
        pen.ink(Colour::Ink, 1.0).outline(bounds, 2.0);
        let item = &self.layout.items[item];
        if pen.font(Style::Normal).width_of(&item.label) + 12.0 > bounds.width {
            let width_of = |text: &str| pen.font(Style::Bold).width_of(text) + 18.0;
            let right = bounds.x + bounds.width;
            let mut text = format!("{}  {}", item.label, item.row.length);
            // With no room on either side, the whole label would hide the bar.
            if width_of(&text) > bounds.x.max(scale.width - right) {
                text = item.row.length.to_string();
            }
            let width = width_of(&text);
            let x = if right + width <= scale.width {
                right + width / 2.0
            } else {
                bounds.x - width / 2.0
            };
            pen.tag(
                &text,
                x,
                bounds.y + bounds.height / 2.0,
                scale.width,
                Colour::Ink,
            );
        }
    }

    fn describe(&self, item: &Item) -> Vec<(Html, String)> {
        let lane = &self.layout.lanes[item.lane];
        let exact = |us| format!("{} µs", grouped(us));
        let is_bar = !item.is_flag;
        let change = self
            .recent
            .as_ref()
            .and_then(|recent| recent.change_us(item));
        let kind = match item.row.kind {
            RowKind::Span(_) => "Span",
            RowKind::Call(_) => "Sampled",
            _ => "Step",
        };
        let rows = [
            ("Stage", Some(lane.place.clone())),
            (kind, is_bar.then(|| item.row.length.to_string())),
            ("Share of the boot", item.share.clone().filter(|_| is_bar)),
            ("Against recent boots", change.map(signed_duration)),
            (
                if is_bar { "Starts at" } else { "At" },
                Some(exact(item.row.start_us)),
            ),
            ("Ends at", is_bar.then(|| exact(item.row.end_us))),
            ("Note", item.remark.clone().filter(|_| is_bar)),
        ];
        rows.into_iter()
            .filter_map(|(name, value)| Some((name.into(), value?)))
            .collect()
    }
}

impl Chart for Gantt {
    fn extent(&self) -> Window {
        self.layout.extent()
    }

    fn fitted(&self) -> Window {
        self.layout.focus()
    }

    fn height(&self) -> Option<f64> {
        Some(self.layout.height().max(46.0))
    }

    fn gutter(&self) -> f64 {
        GUTTER
    }

    fn paint(&self, pen: &Pen, frame: &Frame) {
        let scale = frame.scale;
        pen.ink(Colour::Grid, 1.0);
        for lane in self
            .layout
            .lanes_between(frame.top, frame.top + frame.height)
        {
            pen.fill(0.0, lane.top - 1.0, scale.width, 1.0);
        }
        // Flags come last, because their lines run down over the bars.
        for index in self
            .layout
            .tracks_between(frame.top, frame.top + frame.height)
            .rev()
        {
            let track = &self.layout.tracks[index];
            match &self.highlight {
                _ if track.kind == TrackKind::Flags => self.paint_flags(pen, scale, track),
                None => self.paint_bars(pen, scale, track, &track.row, 1.0),
                Some(highlight) => {
                    self.paint_bars(pen, scale, track, &track.row, 0.2);
                    self.paint_bars(pen, scale, track, &highlight.rows[index], 1.0);
                    pen.ink(Colour::Accent, 1.0);
                    for shape in highlight.rows[index].shapes(scale) {
                        pen.fill(
                            shape.left - 1.0,
                            track.top + track.height - 3.0,
                            (shape.right - shape.left).max(4.0),
                            3.0,
                        );
                    }
                }
            }
        }
        let hovered = frame
            .pointer
            .and_then(|at| self.layout.item_at(scale, at.x, at.y));
        if let Some(bounds) = hovered.and_then(|item| self.bounds(scale, item)) {
            pen.ink(Colour::Ink, 0.7).outline(bounds, 1.0);
        }
        self.selected
            .iter()
            .for_each(|&item| self.paint_selection(pen, scale, item));
    }

    fn paint_gutter(&self, pen: &Pen, frame: &Frame) {
        for lane in self
            .layout
            .lanes_between(frame.top, frame.top + frame.height)
        {
            pen.ink(Colour::Grid, 1.0)
                .fill(0.0, lane.top - 1.0, GUTTER, 1.0);
            pen.ink(Colour::Stage(lane.colour), 1.0).fill(
                12.0,
                lane.top + 8.0,
                4.0,
                lane.bottom - lane.top - 16.0,
            );
            pen.ink(Colour::Ink, 1.0).font(Style::Bold).text_within(
                &lane.name,
                24.0,
                lane.top + 15.0,
                GUTTER - 30.0,
            );
            let details = [lane.caption.unwrap_or_default(), &lane.length.to_string()].join(" · ");
            let detail = details.trim_matches([' ', '·']);
            pen.ink(Colour::Muted, 1.0).font(Style::Small).text_within(
                detail,
                24.0,
                lane.top + 30.0,
                GUTTER - 26.0,
            );
        }
    }

    fn as_timeline(&self) -> Option<&dyn Timeline> {
        Some(self)
    }

    fn tooltip(&self, frame: &Frame, at: Point) -> Option<Html> {
        let item = &self.layout.items[self.layout.item_at(frame.scale, at.x, at.y)?];
        Some(facts(item.label.clone(), self.describe(item)))
    }

    fn click(&self, frame: &Frame, at: Point) {
        self.on_select
            .emit(self.layout.item_at(frame.scale, at.x, at.y));
    }
}

impl Timeline for Gantt {
    fn paint_minimap(&self, pen: &Pen, scale: Scale, height: f64) {
        let lanes = self.layout.lanes.len().clamp(1, MINIMAP_LANES);
        let pitch = (height / lanes as f64).min(13.0);
        let shown = self
            .layout
            .tracks
            .iter()
            .enumerate()
            .filter(|(_, track)| track.kind != TrackKind::Calls);
        for (index, track) in shown.take_while(|(_, track)| track.lane < 4 * MINIMAP_LANES) {
            let y = (track.lane % lanes) as f64 * pitch;
            let paint = |row: &Row, colour, least: f64, top: f64, height: f64| {
                pen.ink(colour, 1.0);
                for shape in row.shapes(scale) {
                    let gap = if shape.bars == 1 { 1.0 } else { 0.0 };
                    pen.fill(
                        shape.left,
                        top,
                        (shape.right - shape.left - gap).max(least),
                        height,
                    );
                }
            };
            if track.kind == TrackKind::Flags {
                paint(&track.row, Colour::Warn, 2.0, -2.0, height + 4.0);
                continue;
            }
            paint(
                &track.row,
                Colour::Stage(self.layout.lanes[track.lane].colour),
                1.0,
                y,
                pitch * 0.8,
            );
            if let Some(highlight) = &self.highlight {
                paint(&highlight.rows[index], Colour::Accent, 3.0, y, pitch * 0.8);
            }
        }
    }

    fn snap(&self, scale: Scale, at: Point) -> f64 {
        self.layout.snap(scale, at.x, at.y)
    }

    fn target(&self, scale: Scale, at: Point) -> Option<Window> {
        Some(self.layout.items[self.layout.item_at(scale, at.x, at.y)?].window())
    }
}
