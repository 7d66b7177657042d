//! The bars above and below a view.

use std::rc::Rc;

use bootscope_core::analysis::model::{Source as Format, Status};
use bootscope_core::analysis::text::{counted, grouped, printable};
use yew::html::Scope;
use yew::prelude::*;

use super::dialogs::{Modal, Problem};
use super::opening::{Input, Location, Opening};
use super::{App, Msg, Replay};
use crate::source::loading::LogFormat;
use crate::source::{Document, Live, Player, Source, State};
use crate::views::{View, build_name, device_name, reset_words};
use crate::widgets::*;

const SPEEDS: [(&str, f64); 6] = [
    ("¼×", 0.25),
    ("1×", 1.0),
    ("2×", 2.0),
    ("5×", 5.0),
    ("20×", 20.0),
    ("100×", 100.0),
];
const MOST_DEVICES: usize = 500;

fn on(link: &Scope<App>, message: fn() -> Msg) -> Callback<MouseEvent> {
    link.callback(move |_| message())
}

fn pin(link: &Scope<App>, boot: Option<usize>) -> Callback<MouseEvent> {
    link.callback(move |_| Msg::Pin(boot))
}

fn action(
    class: &'static str,
    icon: &'static str,
    text: &'static str,
    onclick: Option<Callback<MouseEvent>>,
) -> Html {
    button(class, all([icons::icon(icon), text.into()]), onclick)
}

impl App {
    pub(super) fn top_bar(&self, link: &Scope<Self>) -> Html {
        let is_open = self.source().is_some();
        let tab = |view: View| {
            let onclick = link.callback(move |event: MouseEvent| {
                event.prevent_default();
                Msg::Show(view)
            });
            let title = format!("{} ({})", view.title(), view as usize + 1);
            html! { <a href={view.fragment()} {title} aria-current={(view == self.view).then_some("page")} {onclick}>{view.title()}</a> }
        };
        boxed(
            "header",
            "",
            all([
                span("brand", all([icons::icon(icons::LOGO), "bootscope".into()])),
                boxed("nav", "", when(is_open, || all(View::ALL.map(tab)))),
                when(is_open, || {
                    all([
                        action(
                            "plain open",
                            icons::FILE,
                            "Open",
                            Some(on(link, || Msg::Opening(Opening::Browse))),
                        ),
                        action(
                            "plain connect",
                            icons::PLUG,
                            "Connect",
                            Some(on(link, || Msg::Modal(Some(Modal::Connect)))),
                        ),
                        action(
                            "plain download",
                            icons::DOWNLOAD,
                            "Download",
                            Some(on(link, || Msg::Modal(Some(Modal::Download)))),
                        ),
                    ])
                }),
                icon_button(
                    "plain theme",
                    "Light or dark (T)",
                    icons::THEME,
                    on(link, || Msg::ToggleTheme),
                ),
                icon_button(
                    "plain help",
                    "Keyboard (?)",
                    icons::KEYBOARD,
                    on(link, || Msg::Modal(Some(Modal::Keys))),
                ),
            ]),
        )
    }

    /// Says which boot is shown, and leads to the others.
    pub(super) fn boot_bar(&self, link: &Scope<Self>, document: &Document, index: usize) -> Html {
        let boot = &document.profile().boots[index];
        let (device, position) = document.device_of(index);
        let go = |position: usize| {
            device
                .points
                .get(position)
                .map(|point| pin(link, Some(point.boot)))
        };
        let chip =
            |class, text: Option<String>| text.map(|text| span(class, text)).unwrap_or_default();
        let devices = &document.history.devices[..document.history.devices.len().min(MOST_DEVICES)];
        let device_choice = when(devices.len() > 1, || {
            let names = devices
                .iter()
                .map(|device| {
                    format!(
                        "{} ({})",
                        device_name(device.id),
                        counted(device.points.len() as u64, "boot")
                    )
                })
                .collect();
            let chosen = devices
                .iter()
                .position(|other| other.id == device.id)
                .unwrap_or(0);
            let latest: Vec<Option<usize>> = devices
                .iter()
                .map(|device| device.points.last().map(|point| point.boot))
                .collect();
            select(
                "devices",
                "Device",
                names,
                chosen,
                link.callback(move |device: usize| Msg::Pin(latest[device])),
            )
        });
        let hung = device.hung_before(position).map(|hung| {
            let text = all([
                icons::icon(icons::STOP),
                counted(device.hung.len() as u64, "hung boot").into(),
            ]);
            button("chip bad next-hung", text, go(hung))
        });
        let newer = document.latest().unwrap_or(0).saturating_sub(index) as u64;
        let follow = when(
            document.is_growing() && self.loading.is_none(),
            || match self.pinned() {
                None => toggle(
                    "follow",
                    "Following the latest",
                    true,
                    pin(link, Some(index)),
                ),
                Some(_) if newer == 0 => {
                    toggle("follow", "Follow the latest", false, pin(link, None))
                }
                Some(_) => toggle(
                    "follow",
                    format!("Follow the latest ({} newer)", grouped(newer)),
                    false,
                    pin(link, None),
                ),
            },
        );
        div(
            "bootbar",
            [
                div(
                    "group",
                    [
                        icon_button(
                            "previous",
                            "Previous boot ([)",
                            icons::PREVIOUS,
                            position.checked_sub(1).and_then(go),
                        ),
                        icon_button("next", "Next boot (])", icons::NEXT, go(position + 1)),
                    ],
                ),
                boxed(
                    "h1",
                    "",
                    all(["Boot ".into(), count("number", boot.number(index))]),
                ),
                span(
                    "found",
                    all([
                        count("position", position as u64 + 1),
                        " of ".into(),
                        count("boots", device.points.len() as u64),
                    ]),
                ),
                match boot.status() {
                    Status::Complete => Html::default(),
                    Status::Hung => span("chip bad status", "hung"),
                    Status::Incomplete => span("chip warn status", "incomplete"),
                },
                chip(
                    "chip reset",
                    reset_words(boot.reset).map(|reason| format!("{reason} reset")),
                ),
                chip(
                    "chip build",
                    boot.build
                        .map(|build| format!("build {}", build_name(build))),
                ),
                chip(
                    "chip warn",
                    (boot.corrupt_frames > 0)
                        .then(|| counted(boot.corrupt_frames, "damaged frame")),
                ),
                span("spacer", ""),
                hung.unwrap_or_default(),
                device_choice,
                follow,
            ],
        )
    }

    pub(super) fn status_bar(
        &self,
        link: &Scope<Self>,
        source: &Source,
        document: &Document,
    ) -> Html {
        let profile = document.profile();
        let names = self
            .sources
            .iter()
            .map(|source| printable(&source.name).into_owned())
            .collect();
        let title = match self.sources.len() {
            1 => name(&printable(&source.name)),
            _ => select(
                "sources",
                "Open files",
                names,
                self.current,
                link.callback(Msg::Switch),
            ),
        };
        let label = profile
            .label
            .as_ref()
            .map(|label| span("chip accent label", name(&printable(label))))
            .unwrap_or_default();
        let rest = match (&self.player, profile.source) {
            (Some((player, _)), _) => replay_controls(link, player),
            (None, Format::Imported(format)) => {
                let input = Input {
                    name: source.name.clone(),
                    location: Location::Blob(source.blob()),
                };
                let problem = Modal::Problem(Problem {
                    input,
                    message: None,
                    format: Some(LogFormat::default()),
                });
                let reread = button(
                    "plain reread",
                    "Use a pattern…",
                    link.callback(move |_| Msg::Modal(Some(problem.clone()))),
                );
                all([
                    span("spacer", ""),
                    span("found format", format!("Read as {format}")),
                    reread,
                ])
            }
            (None, _) => {
                let counters = &profile.link;
                let summary = format!(
                    "{} · {} damaged · {} lost",
                    counted(counters.frames, "frame"),
                    grouped(counters.corrupt),
                    grouped(counters.lost)
                );
                let class = if counters.corrupt + counters.lost > 0 {
                    "plain link-state trouble"
                } else {
                    "plain link-state"
                };
                all([
                    source
                        .live()
                        .map(|live| connection(link, live))
                        .unwrap_or_default(),
                    span("spacer", ""),
                    button(class, summary, on(link, || Msg::Show(View::Console))),
                    action(
                        "plain replay",
                        icons::PLAY,
                        "Replay",
                        (counters.bytes > 0).then(|| on(link, || Msg::Replay(Replay::Ask))),
                    ),
                ])
            }
        };
        boxed(
            "footer",
            "",
            all([
                title,
                icon_button(
                    "plain close",
                    "Close it",
                    icons::CLOSE,
                    on(link, || Msg::Close),
                ),
                label,
                rest,
            ]),
        )
    }
}

fn connection(link: &Scope<App>, live: &Rc<Live>) -> Html {
    let (class, words) = match live.state() {
        State::Open => ("state open", "Live"),
        State::Connecting => ("state waiting", "Connecting…"),
        State::Waiting if live.url.is_some() => {
            ("state waiting", "Waiting for the tool to return…")
        }
        State::Waiting => ("state waiting", "Waiting for the device to return…"),
        State::Disconnected | State::Refused(_) => ("state closed", "Disconnected"),
    };
    let control = match live.state() {
        State::Disconnected if live.url.is_some() => button(
            "plain reconnect",
            "Reconnect",
            on(link, || Msg::Opening(Opening::Tool(None))),
        ),
        State::Disconnected | State::Refused(_) => button(
            "plain reconnect",
            "Connect…",
            on(link, || Msg::Modal(Some(Modal::Connect))),
        ),
        _ => button(
            "plain disconnect",
            "Disconnect",
            on(link, || Msg::Opening(Opening::Disconnect)),
        ),
    };
    let device = live.clone();
    let reboot = when(live.state() == State::Open, || {
        action(
            "plain reboot",
            icons::REBOOT,
            "Reboot",
            Some(Callback::from(move |_| device.reboot())),
        )
    });
    html! { <><span {class} role="status">{words}</span>{all([span("found port-name", live.port()), control, reboot])}</> }
}

fn replay_controls(link: &Scope<App>, player: &Player) -> Html {
    let clock = |us: u64| {
        format!(
            "{}:{:02}.{}",
            us / 60_000_000,
            us / 1_000_000 % 60,
            us / 100_000 % 10
        )
    };
    let toggle = on(link, || Msg::Replay(Replay::Toggle));
    let speed = SPEEDS
        .iter()
        .position(|&(_, speed)| speed == player.speed)
        .unwrap_or(0);
    let seek = link
        .callback(|milliseconds: u64| Msg::Replay(Replay::Seek(milliseconds.saturating_mul(1000))));
    all([
        match player.is_playing() {
            true => icon_button("primary pause", "Pause (P)", icons::PAUSE, toggle),
            false => icon_button("primary play", "Play (P)", icons::PLAY, toggle),
        },
        slider(
            "seek",
            "Position",
            player.elapsed_us.div_ceil(1000),
            player.duration_us().div_ceil(1000),
            seek,
        ),
        span(
            "found clock",
            format!(
                "{} / {}",
                clock(player.elapsed_us),
                clock(player.duration_us())
            ),
        ),
        select(
            "speed",
            "Speed",
            SPEEDS.map(|(name, _)| name.into()).into(),
            speed,
            link.callback(|index: usize| Msg::Replay(Replay::Speed(SPEEDS[index].1))),
        ),
        button(
            "plain end-replay",
            "End replay",
            on(link, || Msg::Replay(Replay::Stop)),
        ),
    ])
}
