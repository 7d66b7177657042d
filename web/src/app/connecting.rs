//! Connecting to a serial port or to the tool, and coming back to them.

use std::rc::Rc;

use web_sys::UrlSearchParams;
use yew::prelude::*;

use super::dialogs::Modal;
use super::{App, Msg};
use crate::io::archive::CaptureId;
use crate::io::serial::Port;
use crate::io::settings::Setting;
use crate::source::{Live, Origin, Source, State};

const DEFAULT_BAUD: &str = "115200";
const TOOL_PORT: u16 = 5284;
/// `trunk serve` listens here, and the tool accepts pages from it.
const TRUNK_PORT: &str = "5285";
/// In place of a port's ids: the user disconnected, and does not want it opened on load.
const NO_PORT: &str = "none";

pub fn remembered_baud() -> String {
    Setting::Baud.get().unwrap_or(DEFAULT_BAUD.into())
}

/// The port named by `?live=`.
pub fn requested_tool_port() -> Option<u16> {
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

fn port_key(port: &Port) -> String {
    format!("{} {} {}", port.id.vendor, port.id.product, port.id.nth)
}

pub fn port_to_reopen(ports: &[Port]) -> Option<&Port> {
    match (Setting::Port.get(), ports) {
        (Some(key), _) => ports.iter().find(|port| port_key(port) == key),
        (None, [lone]) => Some(lone),
        (None, _) => None,
    }
}

pub fn disconnect(live: &Live) {
    if live.url.is_none() {
        Setting::Port.set(NO_PORT);
    }
    live.disconnect();
}

impl App {
    pub(super) fn baud(&self) -> Option<u32> {
        self.baud
            .replace([',', ' '], "")
            .parse()
            .ok()
            .filter(|&baud| baud > 0)
    }

    pub(super) fn add_live(&mut self, live: Rc<Live>) {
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
    pub(super) fn open_port(&mut self, context: &Context<Self>, port: Port) {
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
    pub(super) fn on_ports(&mut self, context: &Context<Self>, ports: Vec<Port>) {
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

    pub(super) fn open_tool(&mut self, context: &Context<Self>, url: Option<String>) {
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
}
