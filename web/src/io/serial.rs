//! A serial port that stays connected: through line errors, a replug and a hidden tab.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use gloo::events::EventListener;
use js_sys::{Array, Function, Promise, Uint8Array};
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::{JsFuture, spawn_local};

use super::web_serial::{ReadResult, Reader, SerialPort, options, serial};
use super::{message_of, property, sleep};

/// The default of 255 bytes is 2.5 ms at 1 Mbaud. This outlasts a page that is busy for seconds.
const BUFFER_BYTES: u32 = 1 << 20;
/// Errors in a row, with no data between them, after which reading slows down.
const ERRORS_BEFORE_BACKOFF: u32 = 8;
const BACKOFF_MS: i32 = 100;
const REOPEN_MS: i32 = 1000;
const SEGGER_VENDOR_ID: u16 = 0x1366;

pub enum Event {
    Opened,
    Data(Vec<u8>),
    /// Bytes were damaged or dropped, and reading goes on.
    LineError(LineError),
    /// The device went away. The link opens it again when it returns.
    Lost,
    /// The port could not be opened in the first place, and the link has ended.
    Refused(String),
}

/// The read errors after which a port offers a fresh stream.
#[derive(Clone, Copy, PartialEq)]
pub enum LineError {
    Overrun,
    Break,
    Framing,
    Parity,
    Unknown,
}

impl LineError {
    pub const ALL: [Self; 5] = [
        Self::Overrun,
        Self::Break,
        Self::Framing,
        Self::Parity,
        Self::Unknown,
    ];

    fn of(error: &JsValue) -> Self {
        match property(error, "name").as_string().as_deref() {
            Some("BufferOverrunError") => Self::Overrun,
            Some("BreakError") => Self::Break,
            Some("FramingError") => Self::Framing,
            Some("ParityError") => Self::Parity,
            _ => Self::Unknown,
        }
    }

    pub fn plural(self) -> &'static str {
        match self {
            Self::Overrun => "Overruns",
            Self::Break => "Breaks",
            Self::Framing => "Framing errors",
            Self::Parity => "Parity errors",
            Self::Unknown => "Other read errors",
        }
    }
}

/// All that a page can know of a port. The two ports of one development kit differ only in `nth`.
#[derive(Clone, Copy, PartialEq)]
pub struct PortId {
    pub vendor: u16,
    pub product: u16,
    /// Its place among the granted ports that have these ids.
    pub nth: u16,
}

/// A port that the user has allowed this page to open.
#[derive(Clone, PartialEq)]
pub struct Port {
    pub id: PortId,
    handle: SerialPort,
}

impl Port {
    pub fn name(&self) -> String {
        let PortId {
            vendor,
            product,
            nth,
        } = self.id;
        let kind = match vendor {
            0 => "Serial port".into(),
            SEGGER_VENDOR_ID => "J-Link".into(),
            _ => format!("USB {vendor:04x}:{product:04x}"),
        };
        if nth == 0 {
            kind
        } else {
            format!("{kind} #{}", nth + 1)
        }
    }
}

pub fn is_supported() -> bool {
    serial().is_some()
}

/// The granted ports that are plugged in.
pub async fn granted_ports() -> Vec<Port> {
    let Some(serial) = serial() else {
        return Vec::new();
    };
    let Ok(handles) = JsFuture::from(serial.get_ports()).await else {
        return Vec::new();
    };
    let mut ports = Vec::new();
    for handle in handles.unchecked_into::<Array>().iter() {
        ports.push(identify(handle.unchecked_into(), &ports));
    }
    ports
}

fn identify(handle: SerialPort, earlier: &[Port]) -> Port {
    let info = handle.get_info();
    let number = |name| property(&info, name).as_f64().unwrap_or(0.0) as u16;
    let (vendor, product) = (number("usbVendorId"), number("usbProductId"));
    let twins = earlier
        .iter()
        .filter(|port| (port.id.vendor, port.id.product) == (vendor, product));
    Port {
        id: PortId {
            vendor,
            product,
            nth: twins.count() as u16,
        },
        handle,
    }
}

/// Shows the browser's chooser. `Ok(None)` means that the user cancelled.
pub async fn choose_port() -> Result<Option<Port>, String> {
    let serial = serial().ok_or("this browser has no WebSerial")?;
    match JsFuture::from(serial.request_port()).await {
        Ok(handle) => {
            let handle: SerialPort = handle.unchecked_into();
            let listed = granted_ports()
                .await
                .into_iter()
                .find(|port| port.handle == handle);
            Ok(Some(listed.unwrap_or_else(|| identify(handle, &[]))))
        }
        Err(error) if property(&error, "name") == "NotFoundError" => Ok(None),
        Err(error) => Err(message_of(&error)),
    }
}

/// Calls `changed` when a granted port is plugged in or pulled out.
pub fn watch_ports(changed: impl Fn() + Clone + 'static) -> Vec<EventListener> {
    let Some(serial) = serial() else {
        return Vec::new();
    };
    let listen = |event| {
        let changed = changed.clone();
        EventListener::new(&serial, event, move |_| changed())
    };
    vec![listen("connect"), listen("disconnect")]
}

thread_local! {
    /// Resolves when the newest link has closed its port. The next one waits for that, so that
    /// reconnecting at once does not find the port still open.
    static RELEASED: RefCell<Promise> = RefCell::new(Promise::resolve(&JsValue::NULL));
}

/// An open connection. Dropping it frees the port.
pub struct SerialLink(Rc<Shared>);

struct Shared {
    port: RefCell<Port>,
    reader: RefCell<Option<Reader>>,
    /// Ends the wait for a lost device early.
    wake: RefCell<Option<Function>>,
    stopped: Cell<bool>,
    on_event: Box<dyn Fn(Event)>,
}

impl SerialLink {
    pub fn open(port: Port, baud: u32, on_event: impl Fn(Event) + 'static) -> Self {
        let shared = Rc::new(Shared {
            port: RefCell::new(port),
            reader: RefCell::default(),
            wake: RefCell::default(),
            stopped: Cell::new(false),
            on_event: Box::new(on_event),
        });
        let mut release = None;
        let previous = RELEASED.replace(Promise::new(&mut |resolve, _| release = Some(resolve)));
        let task = Rc::clone(&shared);
        spawn_local(async move {
            let _ = JsFuture::from(previous).await;
            task.run(baud).await;
            resolve(release);
        });
        Self(shared)
    }

    /// Queues bytes for the device. Commands are acknowledged and retried, so a failed write needs
    /// no report of its own.
    pub fn send(&self, bytes: &[u8]) {
        let writable = self.0.port.borrow().handle.writable();
        if let Some(writer) = writable.and_then(|stream| stream.get_writer().ok()) {
            settle(writer.write(&Uint8Array::from(bytes)));
            writer.release_lock();
        }
    }
}

impl Drop for SerialLink {
    fn drop(&mut self) {
        self.0.stopped.set(true);
        if let Some(reader) = self.0.reader.take() {
            settle(reader.cancel());
        }
        resolve(self.0.wake.take());
    }
}

impl Shared {
    async fn run(self: Rc<Self>, baud: u32) {
        let waker = Rc::clone(&self);
        let _listeners = watch_ports(move || resolve(waker.wake.take()));
        let mut was_open = false;
        while !self.stopped.get() {
            let handle = self.port.borrow().handle.clone();
            let settings = [
                ("baudRate", baud.into()),
                ("bufferSize", BUFFER_BYTES.into()),
            ];
            match JsFuture::from(handle.open(&options(&settings))).await {
                Ok(_) => {
                    was_open = true;
                    // A development kit is silent until DTR is raised. A pty has no such line.
                    let signals = options(&[("dataTerminalReady", true.into())]);
                    let _ = JsFuture::from(handle.set_signals(&signals)).await;
                    self.emit(Event::Opened);
                    self.read_until_lost(&handle).await;
                    let _ = JsFuture::from(handle.close()).await;
                    self.emit(Event::Lost);
                }
                Err(error) if !was_open => return self.emit(Event::Refused(message_of(&error))),
                Err(_) => {}
            }
            self.wait_for_device().await;
        }
    }

    /// No timer paces this loop, so a hidden tab reads as fast as a visible one.
    async fn read_until_lost(&self, handle: &SerialPort) {
        let mut errors_in_a_row = 0;
        while !self.stopped.get()
            && let Some(reader) = handle
                .readable()
                .and_then(|stream| stream.get_reader().ok())
        {
            self.reader.replace(Some(reader.clone()));
            let error = loop {
                match JsFuture::from(reader.read()).await {
                    Ok(result) => match result.unchecked_into::<ReadResult>().value() {
                        Some(bytes) => self.emit(Event::Data(bytes.to_vec())),
                        None => break None,
                    },
                    Err(error) => break Some(error),
                }
                errors_in_a_row = 0;
            };
            self.reader.take();
            reader.release_lock();
            match error {
                Some(error) if property(&error, "name") != "NetworkError" => {
                    self.emit(Event::LineError(LineError::of(&error)));
                }
                _ => return,
            }
            errors_in_a_row += 1;
            if errors_in_a_row > ERRORS_BEFORE_BACKOFF {
                sleep(BACKOFF_MS).await;
            }
        }
    }

    /// A replugged device is a new `SerialPort`, so it is looked up again by its ids.
    async fn wait_for_device(&self) {
        if self.stopped.get() {
            return;
        }
        let woken = Promise::new(&mut |wake, _| {
            let _ = gloo::utils::window()
                .set_timeout_with_callback_and_timeout_and_arguments_0(&wake, REOPEN_MS);
            self.wake.replace(Some(wake));
        });
        let _ = JsFuture::from(woken).await;
        let id = self.port.borrow().id;
        if let Some(port) = granted_ports().await.into_iter().find(|port| port.id == id) {
            self.port.replace(port);
        }
    }

    fn emit(&self, event: Event) {
        if !self.stopped.get() {
            (self.on_event)(event);
        }
    }
}

fn resolve(resolver: Option<Function>) {
    if let Some(resolver) = resolver {
        let _ = resolver.call0(&JsValue::NULL);
    }
}

/// Awaits a promise whose outcome does not matter, so that a rejection is not logged as unhandled.
fn settle(promise: Promise) {
    spawn_local(async move {
        let _ = JsFuture::from(promise).await;
    });
}
