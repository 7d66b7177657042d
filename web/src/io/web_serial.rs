//! Bindings for WebSerial. Those in `web-sys` need an unstable flag and treat nullable properties
//! as always present.

use js_sys::{Object, Promise, Reflect, Uint8Array};
use wasm_bindgen::prelude::*;
use web_sys::EventTarget;

use super::property;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(extends = EventTarget)]
    #[derive(Clone)]
    pub type Serial;
    #[wasm_bindgen(method, js_name = getPorts)]
    pub fn get_ports(this: &Serial) -> Promise;
    #[wasm_bindgen(method, js_name = requestPort)]
    pub fn request_port(this: &Serial) -> Promise;

    #[derive(Clone, PartialEq)]
    pub type SerialPort;
    #[wasm_bindgen(method)]
    pub fn open(this: &SerialPort, options: &Object) -> Promise;
    #[wasm_bindgen(method)]
    pub fn close(this: &SerialPort) -> Promise;
    #[wasm_bindgen(method, js_name = setSignals)]
    pub fn set_signals(this: &SerialPort, signals: &Object) -> Promise;
    #[wasm_bindgen(method, js_name = getInfo)]
    pub fn get_info(this: &SerialPort) -> JsValue;
    #[wasm_bindgen(method, getter)]
    pub fn readable(this: &SerialPort) -> Option<Readable>;
    #[wasm_bindgen(method, getter)]
    pub fn writable(this: &SerialPort) -> Option<Writable>;

    pub type Readable;
    #[wasm_bindgen(method, catch, js_name = getReader)]
    pub fn get_reader(this: &Readable) -> Result<Reader, JsValue>;

    #[derive(Clone)]
    pub type Reader;
    #[wasm_bindgen(method)]
    pub fn read(this: &Reader) -> Promise;
    #[wasm_bindgen(method)]
    pub fn cancel(this: &Reader) -> Promise;
    #[wasm_bindgen(method, js_name = releaseLock)]
    pub fn release_lock(this: &Reader);

    pub type ReadResult;
    #[wasm_bindgen(method, getter)]
    pub fn value(this: &ReadResult) -> Option<Uint8Array>;

    pub type Writable;
    #[wasm_bindgen(method, catch, js_name = getWriter)]
    pub fn get_writer(this: &Writable) -> Result<Writer, JsValue>;

    pub type Writer;
    #[wasm_bindgen(method)]
    pub fn write(this: &Writer, bytes: &Uint8Array) -> Promise;
    #[wasm_bindgen(method, js_name = releaseLock)]
    pub fn release_lock(this: &Writer);
}

/// `navigator.serial`, where the browser has it.
pub fn serial() -> Option<Serial> {
    let serial = property(&gloo::utils::window().navigator(), "serial");
    serial.is_object().then(|| serial.unchecked_into())
}

pub fn options(entries: &[(&str, JsValue)]) -> Object {
    let object = Object::new();
    for (name, value) in entries {
        let _ = Reflect::set(&object, &(*name).into(), value);
    }
    object
}
