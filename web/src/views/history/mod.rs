//! One device's boots: a chart of them, and each step's spread.

mod chart;

use std::rc::Rc;

use bootscope_analysis::model::Names;
use bootscope_analysis::stats::{Durations, Key, Kind, Spread, Subject};
use bootscope_analysis::text::{build_name, counted, duration, printable};
use bootscope_analysis::view::histogram::Histogram;
use bootscope_analysis::view::rows::Order;
use bootscope_analysis::view::spread::{self, Column};
use chart::HistoryChart;
use gloo::events::EventListener;
use yew::prelude::*;

use super::lag::Lag;
use super::{Props, ROW_KEYS, row_after_key};
use crate::widgets::*;

const BINS: usize = 28;

pub enum Msg {
    ChooseBuild(Builds),
    Sort(Order<Column>),
    SelectRow(usize),
    Key(String),
    CatchUp,
}

/// Whose statistics to show. Mixing builds blurs them, so that is never the default.
#[derive(Clone, Copy, PartialEq)]
pub enum Builds {
    OfCurrentBoot,
    Only(u32),
    All,
}

/// All that the statistics depend on.
#[derive(Clone, Copy, PartialEq)]
struct Basis {
    device: Option<u64>,
    build: Option<u32>,
    boots_revision: u64,
}

pub struct HistoryView {
    builds: Builds,
    basis: Option<Basis>,
    /// The `boots_revision` that the statistics keep up with, and the newest seen.
    revision: u64,
    seen_revision: u64,
    lag: Lag,
    durations: Rc<Durations>,
    spreads: Rc<Vec<Spread>>,
    order: Order<Column>,
    rows: Rc<Vec<usize>>,
    /// What the chart shows in place of the total.
    step: Option<Subject>,
    _keys: EventListener,
}

impl HistoryView {
    fn summarise(&mut self, props: &Props) {
        let document = props.document.read();
        let (profile, (device, _)) = (document.profile(), document.device_of(props.boot));
        let build = match self.builds {
            Builds::OfCurrentBoot => profile.boots[props.boot]
                .build
                .or(device.builds.last().map(|change| change.build)),
            Builds::Only(build) => Some(build),
            Builds::All => None,
        };
        let basis = Basis {
            device: device.id,
            build,
            boots_revision: self.revision,
        };
        if self.basis.replace(basis) != Some(basis) {
            let boots = device.points.iter().map(|point| &profile.boots[point.boot]);
            let boots = boots.filter(|boot| build.is_none() || boot.build == build);
            self.durations = Rc::new(Durations::of(boots, &profile.names));
            self.spreads = Rc::new(self.durations.spreads());
        }
        self.rows = Rc::new(spread::rows(&self.spreads, &profile.names, self.order));
    }

    fn selected_row(&self) -> Option<usize> {
        self.rows.iter().position(|&row| {
            self.step
                .is_none_or(|step| self.spreads[row].subject.key == step.key)
        })
    }

    fn select_row(&mut self, row: Option<usize>) {
        let subject = row.and_then(|row| Some(self.spreads[*self.rows.get(row)?].subject));
        self.step =
            subject.filter(|subject| !matches!(subject.key.kind, Kind::Ready | Kind::Total));
    }

    fn headline(&self, context: &Context<Self>) -> Html {
        let document = context.props().document.read();
        let (device, _) = document.device_of(context.props().boot);
        let scope = match self.basis.and_then(|basis| basis.build) {
            Some(build) => format!(" of build {}", build_name(build)),
            None if device.builds.len() > 1 => " of all builds".into(),
            None => String::new(),
        };
        let total = self.durations.summary(Key::READY);
        let totals = total.map(|total| {
            let (boots, range) = (
                counted(total.count as u64, "complete boot"),
                format!("{} to {}", duration(total.min_us), duration(total.max_us)),
            );
            all([
                stat(
                    "stat lead",
                    "Median boot",
                    time("total", total.median_us),
                    format!("{boots}{scope}"),
                ),
                stat("stat", "95th percentile", time("", total.p95_us), range),
            ])
        });
        let builds = counted(device.builds.len().saturating_sub(1) as u64, "build change");
        let last_hung = device.hung.last().map(|&at| {
            format!(
                "the latest is boot {}",
                document.number(device.points[at].boot)
            )
        });
        div(
            "headline",
            [
                totals.unwrap_or_default(),
                stat(
                    "stat",
                    "Boots",
                    count("boots", device.points.len() as u64),
                    builds,
                ),
                stat(
                    "stat",
                    "Hung or died",
                    count("hung", device.hung.len() as u64),
                    last_hung.unwrap_or("none stopped".into()),
                ),
            ],
        )
    }

    fn build_choice(&self, context: &Context<Self>) -> Html {
        let document = context.props().document.read();
        let mut builds: Vec<u32> = Vec::new();
        for change in document
            .device_of(context.props().boot)
            .0
            .builds
            .iter()
            .rev()
            .take(200)
        {
            if !builds.contains(&change.build) {
                builds.push(change.build);
            }
        }
        when(builds.len() > 1, || {
            let shown = builds
                .iter()
                .position(|&build| self.basis.is_some_and(|basis| basis.build == Some(build)));
            let options = builds
                .iter()
                .map(|&build| format!("Build {}", build_name(build)))
                .chain(["All builds".into()])
                .collect();
            let chosen = shown.unwrap_or(builds.len());
            let choose = context.link().callback(move |index: usize| {
                Msg::ChooseBuild(builds.get(index).copied().map_or(Builds::All, Builds::Only))
            });
            labelled(
                "Statistics of",
                select("builds", "Statistics of", options, chosen, choose),
            )
        })
    }

    fn table(&self, context: &Context<Self>) -> Html {
        let sort = context.link().callback(Msg::Sort);
        let sortable = |name, column, descending| {
            sortable_heading(name, Order { column, descending }, self.order, &sort)
        };
        let headings = vec![
            sortable("Step or span", Column::Step, false),
            sortable("Stage", Column::Stage, false),
            sortable("Boots", Column::Count, true),
            sortable("Minimum", Column::Min, true),
            sortable("Median", Column::Median, true),
            sortable("p95", Column::P95, true),
            sortable("Maximum", Column::Max, true),
            heading("Distribution"),
        ];
        let (durations, document, spreads, rows) = (
            self.durations.clone(),
            context.props().document.clone(),
            self.spreads.clone(),
            self.rows.clone(),
        );
        let cells = Callback::from(move |row: usize| {
            cells(
                &spreads[rows[row]],
                &durations,
                &document.read().profile().names,
            )
        });
        let selected = self.selected_row();
        html! {
            <Table class="spreads" name="Statistics by step" {headings} rows={self.rows.len()} {cells} {selected}
                reveal={selected.map(Reveal::Row)} on_click={context.link().callback(Msg::SelectRow)} />
        }
    }
}

fn cells(spread: &Spread, durations: &Durations, names: &Names) -> Vec<Html> {
    let Spread { subject, summary } = spread;
    let label = printable(&subject.label(names)).into_owned();
    let durations_us = durations
        .get(subject.key)
        .map_or(&[][..], |series| &series.durations_us);
    vec![
        if spread.is_part() {
            name(&label)
        } else {
            span("name whole", label)
        },
        span("stage", printable(&subject.place(names)).into_owned()),
        count("count", summary.count as u64),
        time("min", summary.min_us),
        time("median", summary.median_us),
        time("p95", summary.p95_us),
        time("max", summary.max_us),
        distribution(spread, durations_us),
    ]
}

fn distribution(spread: &Spread, durations_us: &[u64]) -> Html {
    const HEIGHT: u32 = 18;
    let histogram = Histogram::new(durations_us, BINS);
    let pitch = BINS * 6 / histogram.counts.len();
    let bar = |(bin, &count): (usize, &u32)| {
        // A lone outlier must not round away to nothing.
        let height = (count * HEIGHT / histogram.tallest()).max(2 * count.min(1));
        format!(
            "M{} {HEIGHT}v-{height}h{}v{height}z",
            bin * pitch,
            pitch.min(12) - 1
        )
    };
    let path: String = histogram.counts.iter().enumerate().map(bar).collect();
    let description = format!(
        "From {} to {}, in bins of {}",
        duration(spread.summary.min_us),
        duration(spread.summary.max_us),
        duration(histogram.bin_us)
    );
    html! { <svg class="distribution" viewBox="0 0 168 18" role="img" aria-label={description}><path d={path} /></svg> }
}

impl Component for HistoryView {
    type Message = Msg;
    type Properties = Props;

    fn create(context: &Context<Self>) -> Self {
        let mut view = Self {
            builds: Builds::OfCurrentBoot,
            basis: None,
            revision: 0,
            seen_revision: 0,
            lag: Lag::default(),
            durations: Rc::default(),
            spreads: Rc::default(),
            order: Order {
                column: Column::Step,
                descending: false,
            },
            rows: Rc::default(),
            step: None,
            _keys: keys(
                [&ROW_KEYS[..], &["Enter", "Escape"]].concat(),
                context.link().callback(Msg::Key),
            ),
        };
        view.summarise(context.props());
        view
    }

    fn changed(&mut self, context: &Context<Self>, _: &Props) -> bool {
        let document = context.props().document.read();
        let is_new = std::mem::replace(&mut self.seen_revision, document.boots_revision)
            != document.boots_revision;
        if is_new
            && self.lag.is_due(
                document.profile().boots.len(),
                context.link().callback(|()| Msg::CatchUp),
            )
        {
            self.revision = self.seen_revision;
        }
        self.summarise(context.props());
        true
    }

    fn update(&mut self, context: &Context<Self>, message: Msg) -> bool {
        let props = context.props();
        match message {
            Msg::ChooseBuild(builds) => self.builds = builds,
            Msg::CatchUp => self.revision = self.seen_revision,
            Msg::Sort(order) => self.order = order,
            Msg::SelectRow(row) => self.select_row(Some(row)),
            Msg::Key(key) if key == "Enter" => props.open.emit(props.boot),
            Msg::Key(key) => {
                self.select_row(row_after_key(&key, self.selected_row(), self.rows.len()))
            }
        }
        self.summarise(props);
        true
    }

    fn view(&self, context: &Context<Self>) -> Html {
        let props = context.props();
        let subject = self.step.map_or("Time until ready".into(), |step| {
            printable(&step.label(&props.document.read().profile().names)).into_owned()
        });
        let title = format!("{subject} per boot");
        let chart: Rc<dyn Chart> = Rc::new(HistoryChart::new(
            props.clone(),
            self.step.map(|step| step.key),
        ));
        html! {<>
            {self.headline(context)}
            <Plot {chart} description={title.clone()}>
                {boxed("h2", "", title.into())}
                {self.build_choice(context)}
            </Plot>
            {self.table(context)}
        </>}
    }
}
