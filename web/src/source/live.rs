//! A capture in the making, from a serial port or from `bootscope capture --serve`.
//!
//! Either way it is a capture file, which is what gets decoded, downloaded and archived. Bytes are
//! decoded as they come, without waiting for the page to be drawn.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::time::Duration;

use bootscope_core::analysis::capture_file::{self, Kind, Record};
use bootscope_core::analysis::load::Loader;
use bootscope_core::analysis::model::Link as Counters;
use bootscope_core::analysis::remote::{Action, Remote};
use bootscope_core::analysis::{Answer, Notice};
use bootscope_core::wire::{Command, Refusal};
use gloo::timers::callback::Interval;
use js_sys::{Date, Math};
use web_sys::Blob;
use yew::Callback;

use super::Shared;
use crate::io::archive::{Archive, CaptureId};
use crate::io::serial::{self, LineError, Port, SerialLink};
use crate::io::socket::{self, SocketLink};
use crate::io::{files, now_ms};

const POLL_MS: u32 = 50;

#[derive(Clone, PartialEq)]
pub enum State {
    Connecting,
    Open,
    /// The far end went away, and is awaited.
    Waiting,
    Disconnected,
    Refused(String),
}

/// Something to tell the user.
#[derive(Clone, PartialEq)]
pub struct Note {
    pub text: String,
    pub is_error: bool,
}

enum Link {
    Serial(SerialLink),
    Socket(SocketLink),
}

pub struct Live {
    /// Where `bootscope capture --serve` listens. Without it, this is a serial capture.
    pub url: Option<String>,
    inner: RefCell<Inner>,
    changed: Callback<()>,
    _poll: Interval,
}

struct Inner {
    document: Shared,
    file: Vec<u8>,
    /// How much of its file the server has sent on this connection.
    received: usize,
    archive: Archive,
    link: Option<Link>,
    state: State,
    /// The port and its settings, in words.
    port: String,
    /// The counters when the port was last opened.
    link_at_opening: Counters,
    line_errors: [u64; LineError::ALL.len()],
    remote: Remote,
    /// Requests that the user made, and what to say when each is done.
    requests: Vec<(u32, String)>,
    notes: Vec<Note>,
    /// Why the document no longer follows the file.
    problem: Option<String>,
}

impl PartialEq for Live {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Live {
    /// A serial capture that is not connected yet. `capture` may be one that is in the archive.
    pub fn serial(capture: CaptureId, changed: Callback<()>) -> Rc<Self> {
        Self::new(None, capture, changed)
    }

    pub fn socket(url: String, changed: Callback<()>) -> Rc<Self> {
        let live = Self::new(Some(url), CaptureId::now(), changed);
        live.open_socket();
        live
    }

    fn new(url: Option<String>, capture: CaptureId, changed: Callback<()>) -> Rc<Self> {
        let inner = RefCell::new(Inner {
            document: Shared::new(Loader::listening()),
            file: Vec::new(),
            received: 0,
            archive: Archive::new(capture),
            link: None,
            state: State::Disconnected,
            port: String::new(),
            link_at_opening: Counters::default(),
            line_errors: Default::default(),
            remote: Remote::new((Math::random() * f64::from(u32::MAX)) as u32),
            requests: Vec::new(),
            notes: Vec::new(),
            problem: None,
        });
        Rc::new_cyclic(|live: &Weak<Self>| {
            let live = live.clone();
            let poll = Interval::new(POLL_MS, move || {
                if let Some(live) = live
                    .upgrade()
                    .filter(|live| live.inner.borrow_mut().run_commands())
                {
                    live.changed.emit(());
                }
            });
            Self {
                url,
                inner,
                changed,
                _poll: poll,
            }
        })
    }

    /// Takes back bytes that the archive kept.
    pub fn restore(&self, bytes: &[u8]) {
        let mut inner = self.inner.borrow_mut();
        let start = inner.file.len();
        inner.file.extend_from_slice(bytes);
        inner.archive.skip(bytes.len());
        inner.decode(start);
    }

    pub fn open_port(self: &Rc<Self>, port: Port, baud: u32) {
        self.disconnect();
        let description = format!("{} at {baud} baud", port.name());
        let link = SerialLink::open(port, baud, self.handler(Inner::on_serial));
        self.change(|inner| {
            (inner.link, inner.state, inner.port) =
                (Some(Link::Serial(link)), State::Connecting, description)
        });
    }

    pub fn open_socket(self: &Rc<Self>) {
        let link = self
            .url
            .clone()
            .map(|url| Link::Socket(SocketLink::open(url, self.handler(Inner::on_socket))));
        self.change(|inner| (inner.link, inner.state) = (link, State::Connecting));
    }

    pub fn disconnect(&self) {
        self.change(|inner| {
            if inner.state == State::Open && self.url.is_none() {
                inner.record(Kind::Closed, b"disconnected");
            }
            inner.remote.gather(0);
            (inner.link, inner.state) = (None, State::Disconnected);
        });
    }

    /// Sends a command, and later notes `done` or why not.
    pub fn command(&self, command: Command<'_>, done: String) {
        self.change(|inner| {
            if let Ok(id) = inner.remote.send(command) {
                inner.requests.push((id, done));
            }
        });
    }

    pub fn reboot(&self) {
        self.command(Command::Reboot, "The device is rebooting.".into());
    }

    /// Reboots until this many more boots have ended. Zero stops it.
    pub fn gather(&self, boots: u64) {
        self.change(|inner| inner.remote.gather(boots));
    }

    pub fn boots_wanted(&self) -> u64 {
        self.inner.borrow().remote.boots_wanted()
    }

    pub fn document(&self) -> Shared {
        self.inner.borrow().document.clone()
    }

    pub fn blob(&self) -> Blob {
        files::blob_of(&self.inner.borrow().file)
    }

    pub fn state(&self) -> State {
        self.inner.borrow().state.clone()
    }

    pub fn port(&self) -> String {
        self.inner.borrow().port.clone()
    }

    pub fn line_errors(&self, kind: LineError) -> u64 {
        self.inner.borrow().line_errors[kind as usize]
    }

    /// Going by the bytes since the port was last opened, which may have been at another rate.
    pub fn suggests_wrong_baud(&self) -> bool {
        let inner = self.inner.borrow();
        let (now, then) = (inner.document.read().profile().link, inner.link_at_opening);
        let (bytes, frames, text_bytes) = (
            now.bytes - then.bytes,
            now.frames - then.frames,
            now.text_bytes - then.text_bytes,
        );
        Counters {
            bytes,
            frames,
            text_bytes,
            ..now
        }
        .suggests_wrong_baud()
    }

    pub fn take_notes(&self) -> Vec<Note> {
        std::mem::take(&mut self.inner.borrow_mut().notes)
    }

    pub fn warnings(&self) -> Vec<String> {
        let inner = self.inner.borrow();
        let unsaved = "the browser's storage is full or disabled, so a reload would lose this capture; download it";
        inner
            .problem
            .iter()
            .cloned()
            .chain(inner.archive.has_failed().then(|| unsaved.into()))
            .collect()
    }

    fn handler<E: 'static>(self: &Rc<Self>, handle: fn(&mut Inner, E)) -> impl Fn(E) + use<E> {
        let live = Rc::downgrade(self);
        move |event| {
            if let Some(live) = live.upgrade() {
                live.change(|inner| handle(inner, event));
            }
        }
    }

    fn change(&self, change: impl FnOnce(&mut Inner)) {
        change(&mut self.inner.borrow_mut());
        self.inner.borrow_mut().run_commands();
        self.changed.emit(());
    }
}

impl Inner {
    fn on_serial(&mut self, event: serial::Event) {
        match event {
            serial::Event::Opened => {
                self.state = State::Open;
                self.record(Kind::Opened, self.port.clone().as_bytes());
                self.link_at_opening = self.document.read().profile().link;
                self.remote.replay(now());
            }
            serial::Event::Data(bytes) => self.record(Kind::Received, &bytes),
            serial::Event::LineError(kind) => self.line_errors[kind as usize] += 1,
            serial::Event::Lost => {
                self.state = State::Waiting;
                self.record(Kind::Closed, b"the device went away");
            }
            serial::Event::Refused(reason) => self.state = State::Refused(reason),
        }
    }

    fn on_socket(&mut self, event: socket::Event) {
        match event {
            socket::Event::Opened => (self.state, self.received) = (State::Open, 0),
            socket::Event::Data(bytes) => self.follow_server(&bytes),
            socket::Event::Closed if self.state == State::Open => self.state = State::Waiting,
            socket::Event::Closed => {}
        }
    }

    /// Each connection starts from the top of the server's file. What is here already is skipped,
    /// unless it differs, and then the tool has begun another capture.
    fn follow_server(&mut self, bytes: &[u8]) {
        let known = &self.file[self.received..];
        let repeated = known.len().min(bytes.len());
        if known[..repeated] == bytes[..repeated] {
            self.file.extend_from_slice(&bytes[repeated..]);
            for notice in self.decode(self.received + repeated) {
                // The tool asks for replays itself.
                if notice != Notice::NeedsReplay {
                    self.observe(&notice);
                }
            }
        } else {
            self.file.truncate(self.received);
            self.file.extend_from_slice(bytes);
            (self.document, self.problem) = (Shared::new(Loader::listening()), None);
            self.decode(0);
        }
        self.received += bytes.len();
    }

    fn record(&mut self, kind: Kind, payload: &[u8]) {
        let start = self.file.len();
        if start == 0 {
            self.file = capture_file::header();
        }
        Record {
            kind,
            host_time_us: (Date::now() * 1000.0) as u64,
            payload,
        }
        .append_to(&mut self.file);
        for notice in self.decode(start) {
            self.observe(&notice);
        }
        // A port that stays silent must not push a real capture out of the archive.
        if self.document.read().profile().link.bytes > 0 {
            self.archive.catch_up(&self.file);
        }
    }

    fn decode(&mut self, from: usize) -> Vec<Notice> {
        self.document
            .feed(&self.file[from..])
            .unwrap_or_else(|error| {
                self.problem = Some(error.to_string());
                Vec::new()
            })
    }

    fn observe(&mut self, notice: &Notice) {
        self.remote.observe(notice, now());
        if let Notice::Reply { request, answer } = notice
            && let Some(done) = self.take_request(*request)
        {
            match answer {
                Answer::Refused(refusal) => self.complain(refusal_text(Some(*refusal))),
                _ => self.notes.push(Note {
                    text: done,
                    is_error: false,
                }),
            }
        }
    }

    /// Returns whether there was anything to do.
    fn run_commands(&mut self) -> bool {
        let mut acted = false;
        while self.state == State::Open
            && let Some(action) = self.remote.poll(now())
        {
            acted = true;
            match (action, &self.link) {
                (Action::Write(bytes), Some(Link::Socket(socket))) => socket.send(&bytes),
                (Action::Write(bytes), Some(Link::Serial(port))) => {
                    port.send(&bytes);
                    self.record(Kind::Sent, &bytes);
                }
                (Action::Write(_), None) => {}
                (Action::Unanswered(id), _) => {
                    self.take_request(id);
                    self.complain(refusal_text(None));
                }
                (Action::CannotReboot(refusal), _) => self.complain(refusal_text(refusal)),
            }
        }
        acted
    }

    fn take_request(&mut self, id: u32) -> Option<String> {
        let position = self
            .requests
            .iter()
            .position(|(request, _)| *request == id)?;
        Some(self.requests.remove(position).1)
    }

    fn complain(&mut self, text: &str) {
        self.notes.push(Note {
            text: text.into(),
            is_error: true,
        });
    }
}

fn now() -> Duration {
    Duration::from_millis(now_ms() as u64)
}

fn refusal_text(refusal: Option<Refusal>) -> &'static str {
    match refusal {
        None => "The device did not answer. Check that its firmware takes commands.",
        Some(Refusal::Unsupported) => "The running firmware does not have this command.",
        Some(Refusal::Locked) => "The ids are locked. Set the UNLOCKED flag first.",
        Some(Refusal::InvalidValue | Refusal::OutOfRange) => {
            "The device does not allow that value."
        }
        Some(Refusal::Storage) => "The device could not write to its flash.",
        Some(_) => "The device refused the command.",
    }
}
