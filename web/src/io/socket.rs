//! The WebSocket of `bootscope capture --serve`, reconnected for as long as it is wanted.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use gloo::events::EventListener;
use gloo::timers::callback::Timeout;
use js_sys::Uint8Array;
use wasm_bindgen::JsCast;
use web_sys::{BinaryType, MessageEvent, WebSocket};

const RETRY_MS: u32 = 1000;

pub enum Event {
    /// The bytes that follow start again at the beginning of a capture file.
    Opened,
    Data(Vec<u8>),
    Closed,
}

/// Dropping it closes the socket.
pub struct SocketLink(Rc<Shared>);

struct Shared {
    url: String,
    connection: RefCell<Option<Connection>>,
    retry: RefCell<Option<Timeout>>,
    on_event: Box<dyn Fn(Event)>,
}

struct Connection {
    socket: WebSocket,
    _listeners: [EventListener; 3],
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = self.socket.close();
    }
}

impl SocketLink {
    pub fn open(url: String, on_event: impl Fn(Event) + 'static) -> Self {
        let shared = Rc::new(Shared {
            url,
            connection: RefCell::default(),
            retry: RefCell::default(),
            on_event: Box::new(on_event),
        });
        // Connecting later keeps `on_event` from being called before the caller holds the link.
        connect_after(&shared, 0);
        Self(shared)
    }

    pub fn send(&self, bytes: &[u8]) {
        if let Some(connection) = &*self.0.connection.borrow()
            && connection.socket.ready_state() == WebSocket::OPEN
        {
            let _ = connection.socket.send_with_u8_array(bytes);
        }
    }
}

fn connect_after(shared: &Rc<Shared>, milliseconds: u32) {
    let link = Rc::downgrade(shared);
    let timeout = Timeout::new(milliseconds, move || connect(&link));
    shared.retry.replace(Some(timeout));
}

fn connect(link: &Weak<Shared>) {
    let Some(shared) = link.upgrade() else { return };
    let Ok(socket) = WebSocket::new(&shared.url) else {
        return (shared.on_event)(Event::Closed);
    };
    socket.set_binary_type(BinaryType::Arraybuffer);
    let listen = |name, handle: fn(&Rc<Shared>, &web_sys::Event)| {
        let link = link.clone();
        EventListener::new(&socket, name, move |event| {
            if let Some(shared) = link.upgrade() {
                handle(&shared, event);
            }
        })
    };
    let listeners = [
        listen("open", |shared, _| (shared.on_event)(Event::Opened)),
        listen("message", |shared, event| {
            let data = event.unchecked_ref::<MessageEvent>().data();
            if data.is_object() {
                (shared.on_event)(Event::Data(Uint8Array::new(&data).to_vec()));
            }
        }),
        listen("close", |shared, _| {
            connect_after(shared, RETRY_MS);
            (shared.on_event)(Event::Closed);
        }),
    ];
    shared.connection.replace(Some(Connection {
        socket,
        _listeners: listeners,
    }));
}
