//! Every way in which something gets opened: at start, from a file, from a port, from the tool.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::rc::Rc;

use gloo::events::{EventListener, EventListenerOptions};
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::spawn_local;
use web_sys::{Blob, FileList, HtmlElement, UrlSearchParams};
use yew::html::Scope;
use yew::prelude::*;

use super::dialogs::{Modal, Problem};
use super::downloads::capture_name;
use super::{App, Msg, Replay};
use crate::io::archive::{self, CaptureId};
use crate::io::files;
use crate::io::serial::{self, Port};
use crate::io::settings::Setting;
use crate::source::loading::{self, Failure, LogFormat, Then};
use crate::source::{Live, Note, Origin, Shared, Source, State};

pub const SAMPLE: &str = "nrf52840.bootscope";
const DEFAULT_BAUD: &str = "115200";
const TOOL_PORT: u16 = 5284;
/// `trunk serve` listens here, and the tool accepts pages from it.
const TRUNK_PORT: &str = "5285";
/// In place of a port's ids: the user disconnected, and does not want it opened on load.
const NO_PORT: &str = "none";

/// A file that is yet to be read.
#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub location: Location,
}

#[derive(Clone)]
pub enum Location {
    Blob(Blob),
    Url(String),
    Archive(CaptureId),
}

pub struct Loading {
    pub name: String,
    pub fraction: f64,
    cancelled: Rc<Cell<bool>>,
}

pub enum Opening {
    Started,
    Browse,
    Files(Vec<Input>, LogFormat),
    Progress(Option<Loading>),
    Cancel,
    /// A file has something to show, and may not have been read to its end.
    Show(String, Blob, Shared),
    /// A file that was being shown could not be read to its end.
    Withdraw(Blob),
    Restored(Rc<Live>),
    Ports(Vec<Port>),
    Baud(String),
    ChoosePort,
    Port(Port),
    /// Connects to `bootscope capture --serve`, at this address or else the usual one.
    Tool(Option<String>),
    Disconnect,
    Failed(String),
}

fn send(link: &Scope<App>, message: Opening) {
    link.send_message(Msg::Opening(message));
}

pub fn remembered_baud() -> String {
    Setting::Baud.get().unwrap_or(DEFAULT_BAUD.into())
}

/// The port named by `?live=`.
fn requested_tool_port() -> Option<u16> {
    let query = gloo::utils::window().location().search().ok()?;
    UrlSearchParams::new_with_str(&query)
        .ok()?
        .get("live")?
        .parse()
        .ok()
}

pub fn tool_port() -> u16 {
    requested_tool_port().unwrap_or(TOOL_PORT)
}

pub fn is_under_trunk() -> bool {
    gloo::utils::window()
        .location()
        .port()
        .is_ok_and(|port| port == TRUNK_PORT)
}

pub fn inputs_of(files: Option<FileList>) -> Vec<Input> {
    let files = files
        .iter()
        .flat_map(|files| (0..files.length()).filter_map(|index| files.get(index)));
    files
        .map(|file| Input {
            name: file.name(),
            location: Location::Blob(file.into()),
        })
        .collect()
}

/// Opens whatever the page was loaded for, and listens for dropped files and for ports.
pub fn start(link: &Scope<App>) -> Vec<EventListener> {
    spawn_local(open_at_start(link.clone()));
    let ports_link = link.clone();
    let mut listeners = serial::watch_ports(move || {
        let link = ports_link.clone();
        spawn_local(async move { send(&link, Opening::Ports(serial::granted_ports().await)) });
    });
    listeners.extend(["dragover", "dragleave", "drop"].map(|name| {
        let link = link.clone();
        EventListener::new_with_options(
            &gloo::utils::window(),
            name,
            EventListenerOptions::enable_prevent_default(),
            move |event| {
                let event: &DragEvent = event.unchecked_ref();
                let Some(data) = event
                    .data_transfer()
                    .filter(|data| data.types().includes(&"Files".into(), 0))
                else {
                    return;
                };
                event.prevent_default();
                link.send_message(Msg::Dragging(
                    name == "dragover" || name == "dragleave" && event.related_target().is_some(),
                ));
                if name == "drop" {
                    send(
                        &link,
                        Opening::Files(inputs_of(data.files()), LogFormat::default()),
                    );
                }
            },
        )
    }));
    listeners
}

async fn open_at_start(link: Scope<App>) {
    let served = files::served().await;
    let has_own_source = served.is_some() || requested_tool_port().is_some();
    match served {
        Some(served) if served.live => {
            let address = gloo::utils::document()
                .base_uri()
                .ok()
                .flatten()
                .unwrap_or_default();
            let url = web_sys::Url::new_with_base("api/live", &address)
                .map(|url| url.href().replacen("http", "ws", 1));
            send(&link, Opening::Tool(url.ok()));
        }
        Some(served) => {
            let inputs = served.files.into_iter().map(|file| Input {
                name: file.name,
                location: Location::Url(file.url),
            });
            load_all(
                &link,
                inputs.collect(),
                LogFormat {
                    pattern: served.pattern,
                    unit: served.time_unit,
                },
            )
            .await;
        }
        None if has_own_source || is_under_trunk() => send(&link, Opening::Tool(None)),
        None => {}
    }
    let was_capturing = restore(&link).await.is_some();
    send(&link, Opening::Started);
    let ports = serial::granted_ports().await;
    if let Some(port) = port_to_reopen(&ports).filter(|_| was_capturing || !has_own_source) {
        send(&link, Opening::Port(port.clone()));
    }
    send(&link, Opening::Ports(ports));
}

/// Brings back the capture that this tab was making before a reload.
async fn restore(link: &Scope<App>) -> Option<()> {
    let capture = CaptureId::of_this_tab()?;
    let blob = archive::read(capture).await?;
    let live = Live::serial(capture, link.callback(|()| Msg::Changed));
    let mut take = |bytes: &[u8]| {
        live.restore(bytes);
        Ok(Then::GoOn)
    };
    let read = loading::read(&blob, &progress(link, "the capture"), &mut take).await;
    send(link, Opening::Progress(None));
    read.ok().map(|()| send(link, Opening::Restored(live)))
}

fn port_key(port: &Port) -> String {
    format!("{} {} {}", port.id.vendor, port.id.product, port.id.nth)
}

fn port_to_reopen(ports: &[Port]) -> Option<&Port> {
    match (Setting::Port.get(), ports) {
        (Some(key), _) => ports.iter().find(|port| port_key(port) == key),
        (None, [lone]) => Some(lone),
        (None, _) => None,
    }
}

fn progress(link: &Scope<App>, name: &str) -> impl Fn(f64) -> ControlFlow<()> + use<> {
    let (link, name, cancelled) = (link.clone(), name.to_owned(), Rc::new(Cell::new(false)));
    move |fraction| {
        send(
            &link,
            Opening::Progress(Some(Loading {
                name: name.clone(),
                fraction,
                cancelled: cancelled.clone(),
            })),
        );
        if cancelled.get() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

async fn load_all(link: &Scope<App>, inputs: Vec<Input>, format: LogFormat) {
    for input in inputs {
        let (message, can_retry) = match load_one(link, &input, &format).await {
            Ok(()) => continue,
            Err(Failure::Cancelled) => break,
            Err(Failure::Unreadable(message)) => (message, false),
            Err(Failure::Unrecognised(message)) => (message, true),
        };
        let problem = Problem {
            input,
            message: Some(message),
            format: can_retry.then(|| format.clone()),
        };
        link.send_message(Msg::Modal(Some(Modal::Problem(problem))));
    }
    send(link, Opening::Progress(None));
}

async fn load_one(link: &Scope<App>, input: &Input, format: &LogFormat) -> Result<(), Failure> {
    let progress = progress(link, &input.name);
    let _ = progress(0.0);
    let blob = match &input.location {
        Location::Blob(blob) => Ok(blob.clone()),
        Location::Url(url) => files::fetch_blob(url)
            .await
            .map_err(|reason| format!("it could not be fetched: {reason}")),
        Location::Archive(capture) => archive::read(*capture)
            .await
            .ok_or("the browser no longer has it".into()),
    };
    let blob = blob.map_err(Failure::Unreadable)?;
    let show = |document: &Shared| {
        send(
            link,
            Opening::Show(input.name.clone(), blob.clone(), document.clone()),
        )
    };
    let loaded = loading::load(&blob, format, &progress, &show).await;
    loaded
        .map(|document| show(&document))
        .inspect_err(|_| send(link, Opening::Withdraw(blob.clone())))
}

impl App {
    pub(super) fn open(&mut self, context: &Context<Self>, message: Opening) {
        let link = context.link().clone();
        match message {
            Opening::Started => self.started = true,
            Opening::Browse => self
                .file_input
                .cast::<HtmlElement>()
                .iter()
                .for_each(HtmlElement::click),
            Opening::Files(inputs, format) => {
                self.modal = None;
                spawn_local(async move { load_all(&link, inputs, format).await });
            }
            Opening::Progress(loading) => self.loading = loading,
            Opening::Cancel => self
                .loading
                .iter()
                .for_each(|loading| loading.cancelled.set(true)),
            Opening::Show(_, _, document)
                if self
                    .sources
                    .iter()
                    .any(|source| source.document() == document) => {}
            Opening::Show(name, blob, document) => {
                // The same file read with another pattern takes its own place.
                self.sources.retain(|source| !source.is_file(&blob));
                self.add(Source {
                    name,
                    origin: Origin::File { blob, document },
                });
            }
            Opening::Withdraw(blob) => {
                self.sources.retain(|source| {
                    !(source.is_file(&blob) && source.document().read().is_growing())
                });
                self.current = self.current.min(self.sources.len().saturating_sub(1));
            }
            Opening::Restored(live) => self.add_live(live),
            Opening::Ports(ports) => self.on_ports(context, ports),
            Opening::Baud(baud) => self.baud = baud,
            Opening::ChoosePort => spawn_local(async move {
                match serial::choose_port().await {
                    Ok(Some(port)) => send(&link, Opening::Port(port)),
                    Ok(None) => return,
                    Err(reason) => return send(&link, Opening::Failed(reason)),
                }
                send(&link, Opening::Ports(serial::granted_ports().await));
            }),
            Opening::Port(port) => self.open_port(context, port),
            Opening::Tool(url) => self.open_tool(context, url),
            Opening::Disconnect => self.live().into_iter().for_each(|live| disconnect(live)),
            Opening::Failed(reason) => self.tell(
                context,
                Note {
                    text: format!("No port could be chosen: {reason}"),
                    is_error: true,
                },
            ),
        }
    }

    pub(super) fn baud(&self) -> Option<u32> {
        self.baud
            .replace([',', ' '], "")
            .parse()
            .ok()
            .filter(|&baud| baud > 0)
    }

    fn add(&mut self, mut source: Source) {
        let (name, mut copies) = (source.name.clone(), 1);
        while self.sources.iter().any(|other| other.name == source.name) {
            copies += 1;
            source.name = format!("{name} ({copies})");
        }
        self.sources.push(source);
        self.switch(self.sources.len() - 1);
        self.started = true;
    }

    fn add_live(&mut self, live: Rc<Live>) {
        let name = if live.url.is_some() {
            "bootscope capture"
        } else {
            "Serial capture"
        };
        self.add(Source {
            name: name.into(),
            origin: Origin::Live(live),
        });
    }

    /// Makes the live source of this kind the current one, if there is one.
    fn resume(&mut self, is_socket: bool) -> Option<Rc<Live>> {
        self.modal = None;
        let is_wanted = |source: &Source| {
            source
                .live()
                .is_some_and(|live| live.url.is_some() == is_socket)
        };
        self.switch(self.sources.iter().position(is_wanted)?);
        self.live().cloned()
    }

    /// A capture goes on through a disconnect, a change of baud rate and a reload.
    fn open_port(&mut self, context: &Context<Self>, port: Port) {
        let Some(baud) = self.baud() else { return };
        Setting::Baud.set(&baud.to_string());
        Setting::Port.set(&port_key(&port));
        let live = self.resume(false).unwrap_or_else(|| {
            let live = Live::serial(CaptureId::now(), context.link().callback(|()| Msg::Changed));
            self.add_live(live.clone());
            live
        });
        live.open_port(port, baud);
    }

    /// A device that was unplugged when the page loaded is picked up when it comes back.
    fn on_ports(&mut self, context: &Context<Self>, ports: Vec<Port>) {
        let is_idle = match self.live() {
            Some(live) => live.url.is_none() && live.state() == State::Disconnected,
            None => {
                self.sources.is_empty()
                    && self.loading.is_none()
                    && self.modal.is_none()
                    && requested_tool_port().is_none()
            }
        };
        if let Some(port) = port_to_reopen(&ports)
            .filter(|_| is_idle && ports.len() > self.ports.len() && Setting::Port.get().is_some())
        {
            self.open_port(context, port.clone());
        }
        self.ports = ports;
    }

    fn open_tool(&mut self, context: &Context<Self>, url: Option<String>) {
        let modal = self.modal.take();
        if let Some(live) = self.resume(true) {
            return live.open_socket();
        }
        let is_serving_this_page = url.is_some();
        let url = url.unwrap_or(format!("ws://127.0.0.1:{}/api/live", tool_port()));
        let live = Live::socket(url, context.link().callback(|()| Msg::Changed));
        if is_serving_this_page {
            self.add_live(live)
        } else {
            (self.awaited, self.modal) = (Some(live), modal)
        }
    }

    pub(super) fn adopt_awaited(&mut self) {
        if let Some(live) = self
            .awaited
            .take_if(|live| live.state() != State::Connecting)
        {
            let reading = self.source().is_some()
                && self
                    .modal
                    .take_if(|modal| matches!(modal, Modal::Connect))
                    .is_none();
            let (current, player) = (self.current, self.player.take());
            self.add_live(live);
            if reading {
                (self.current, self.player) = (current, player);
            }
        }
    }

    pub(super) fn close_current(&mut self) {
        if self.current < self.sources.len() {
            if let Some(live) = self
                .sources
                .remove(self.current)
                .live()
                .filter(|live| live.url.is_none())
            {
                disconnect(live);
                Setting::TabCapture.clear();
            }
            self.switch(self.current.min(self.sources.len().saturating_sub(1)));
        }
    }

    pub(super) fn read_for_replay(&self, context: &Context<Self>) {
        let Some(blob) = self.source().map(Source::blob) else {
            return;
        };
        let link = context.link().clone();
        spawn_local(async move {
            if let Ok(bytes) = files::read_part(&blob, 0.0, blob.size()).await {
                link.send_message(Msg::Replay(Replay::Start(bytes.to_vec())));
            }
        });
    }
}

fn disconnect(live: &Live) {
    if live.url.is_none() {
        Setting::Port.set(NO_PORT);
    }
    live.disconnect();
}

pub fn archived(capture: CaptureId) -> Input {
    Input {
        name: capture_name(capture),
        location: Location::Archive(capture),
    }
}
