//! Keeps the captures that the page makes in IndexedDB, so that a reload loses nothing.
//!
//! A capture is a run of byte arrays under the keys `[capture, offset]`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use js_sys::{Array, Date, Promise, Uint8Array};
use wasm_bindgen::closure::Closure;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::{JsFuture, spawn_local};
use web_sys::{Blob, IdbDatabase, IdbKeyRange, IdbObjectStore, IdbRequest, IdbTransactionMode};

use super::settings::Setting;

const DATABASE: &str = "bootscope";
const STORE: &str = "captures";
const CAPTURES_KEPT: usize = 3;

/// When a capture began, in milliseconds since 1970.
#[derive(Clone, Copy, PartialEq)]
pub struct CaptureId(pub u64);

impl CaptureId {
    pub fn now() -> Self {
        Self(Date::now() as u64)
    }

    /// The capture that this tab was making before it was reloaded.
    pub fn of_this_tab() -> Option<Self> {
        Setting::TabCapture.get()?.parse().ok().map(Self)
    }

    /// Oldest first.
    pub fn kept() -> Vec<Self> {
        let list = Setting::Captures.get().unwrap_or_default();
        list.split(' ')
            .filter_map(|id| id.parse().ok().map(Self))
            .collect()
    }

    fn key(self, offset: f64) -> JsValue {
        Array::of2(&(self.0 as f64).into(), &offset.into()).into()
    }

    fn keys(self) -> Result<IdbKeyRange, JsValue> {
        IdbKeyRange::bound(&self.key(0.0), &self.key(f64::INFINITY))
    }
}

/// Everything that was stored of a capture.
pub async fn read(capture: CaptureId) -> Option<Blob> {
    let store = store(&open().await.ok()?, IdbTransactionMode::Readonly).ok()?;
    let parts = outcome(&store.get_all_with_key(&capture.keys().ok()?.into()).ok()?)
        .await
        .ok()?;
    Blob::new_with_u8_array_sequence(&parts)
        .ok()
        .filter(|blob| blob.size() > 0.0)
}

/// Appends to one capture.
pub struct Archive {
    shared: Rc<Shared>,
    /// How much of the capture is stored or about to be.
    taken: usize,
}

struct Shared {
    capture: CaptureId,
    database: RefCell<Option<IdbDatabase>>,
    stored: Cell<usize>,
    pending: RefCell<Vec<u8>>,
    state: Cell<State>,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    Writing,
    Failed,
}

impl Archive {
    pub fn new(capture: CaptureId) -> Self {
        let shared = Rc::new(Shared {
            capture,
            database: RefCell::default(),
            stored: Cell::new(0),
            pending: RefCell::default(),
            state: Cell::new(State::Idle),
        });
        Self { shared, taken: 0 }
    }

    /// Passes over bytes that an earlier page stored.
    pub fn skip(&mut self, bytes: usize) {
        self.taken += bytes;
        self.shared.stored.set(self.taken);
    }

    /// Stores what is new in `capture`. What arrives during one write goes into the next, which
    /// batches without a timer.
    pub fn catch_up(&mut self, capture: &[u8]) {
        if self.has_failed() {
            return;
        }
        self.shared
            .pending
            .borrow_mut()
            .extend_from_slice(&capture[self.taken..]);
        self.taken = capture.len();
        if self.shared.state.replace(State::Writing) == State::Idle {
            let shared = Rc::clone(&self.shared);
            spawn_local(async move {
                let written = shared.write_pending().await;
                shared.state.set(if written.is_ok() {
                    State::Idle
                } else {
                    State::Failed
                });
            });
        }
    }

    /// The browser refused a write: storage is full or disabled.
    pub fn has_failed(&self) -> bool {
        self.shared.state.get() == State::Failed
    }
}

impl Shared {
    async fn write_pending(&self) -> Result<(), JsValue> {
        let database = match self.database.take() {
            Some(database) => database,
            None => self.register(open().await?)?,
        };
        loop {
            let bytes = self.pending.take();
            if bytes.is_empty() {
                self.database.replace(Some(database));
                return Ok(());
            }
            let store = store(&database, IdbTransactionMode::Readwrite)?;
            let offset = self.stored.replace(self.stored.get() + bytes.len());
            store.put_with_key(
                &Uint8Array::from(&bytes[..]),
                &self.capture.key(offset as f64),
            )?;
            let transaction = store.transaction();
            JsFuture::from(Promise::new(&mut |resolve, reject| {
                transaction.set_oncomplete(Some(&resolve));
                transaction.set_onabort(Some(&reject));
            }))
            .await?;
        }
    }

    /// Lists this capture as the newest, and deletes those that no longer have a place.
    fn register(&self, database: IdbDatabase) -> Result<IdbDatabase, JsValue> {
        let mut kept = CaptureId::kept();
        kept.retain(|&capture| capture != self.capture);
        kept.push(self.capture);
        let store = store(&database, IdbTransactionMode::Readwrite)?;
        for old in kept.drain(..kept.len().saturating_sub(CAPTURES_KEPT)) {
            store.delete(&old.keys()?.into())?;
        }
        let ids: Vec<String> = kept.iter().map(|capture| capture.0.to_string()).collect();
        Setting::Captures.set(&ids.join(" "));
        Setting::TabCapture.set(&self.capture.0.to_string());
        Ok(database)
    }
}

async fn open() -> Result<IdbDatabase, JsValue> {
    let factory = gloo::utils::window().indexed_db()?.ok_or(JsValue::NULL)?;
    let request = factory.open_with_u32(DATABASE, 1)?;
    let upgrading = request.clone();
    let create_store = Closure::<dyn FnMut()>::new(move || {
        if let Ok(database) = upgrading.result() {
            let _ = database
                .unchecked_into::<IdbDatabase>()
                .create_object_store(STORE);
        }
    });
    request.set_onupgradeneeded(Some(create_store.as_ref().unchecked_ref()));
    Ok(outcome(&request).await?.unchecked_into())
}

fn store(database: &IdbDatabase, mode: IdbTransactionMode) -> Result<IdbObjectStore, JsValue> {
    database
        .transaction_with_str_and_mode(STORE, mode)?
        .object_store(STORE)
}

async fn outcome(request: &IdbRequest) -> Result<JsValue, JsValue> {
    JsFuture::from(Promise::new(&mut |resolve, reject| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&reject));
    }))
    .await?;
    request.result()
}
