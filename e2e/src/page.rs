//! A tab, operated with real input events as a user would.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::devtools::DevTools;
use crate::{eventually, keys, poll};

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// Dropping it fails the test if the page threw an exception or asked another host for anything.
pub struct Page {
    tools: RefCell<DevTools>,
    folder: TempDir,
}

impl Page {
    pub fn blank() -> Self {
        let folder = TempDir::new().unwrap();
        let page = Self {
            tools: RefCell::new(DevTools::launch(&folder.path().join("profile"))),
            folder,
        };
        for domain in ["Page", "Runtime"] {
            page.call(&format!("{domain}.enable"), json!({}));
        }
        page.resize(1280, 800);
        page
    }

    pub fn open(url: &str) -> Self {
        let page = Self::blank();
        page.go(url);
        page
    }

    /// Loads the dashboard and waits for it to start.
    pub fn go(&self, url: &str) {
        self.navigate("Page.navigate", json!({"url": url}));
    }

    pub fn reload(&self) {
        self.navigate("Page.reload", json!({}));
    }

    fn navigate(&self, method: &str, parameters: Value) {
        self.eval("window.isOldDocument = true");
        self.call(method, parameters);
        self.wait_until("!window.isOldDocument && document.querySelector('main:not(.starting)')");
    }

    /// Runs a script in every document from now on, before the document's own.
    pub fn inject(&self, script: &str) {
        self.call(
            "Page.addScriptToEvaluateOnNewDocument",
            json!({"source": script}),
        );
    }

    pub fn resize(&self, width: u32, height: u32) {
        let metrics =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.call("Emulation.setDeviceMetricsOverride", metrics);
    }

    pub fn prefer_dark(&self, dark: bool) {
        let scheme =
            json!({"name": "prefers-color-scheme", "value": if dark { "dark" } else { "light" }});
        self.call("Emulation.setEmulatedMedia", json!({"features": [scheme]}));
    }

    /// Puts another tab in front of this one.
    pub fn hide(&self) {
        self.call("Target.createTarget", json!({"url": "about:blank"}));
        self.wait_until("document.hidden");
    }

    pub fn show(&self) {
        self.call("Page.bringToFront", json!({}));
        self.wait_until("!document.hidden");
    }

    #[track_caller]
    pub fn call(&self, method: &str, parameters: Value) -> Value {
        self.tools.borrow_mut().call(method, parameters)
    }

    /// Evaluates JavaScript, awaiting a promise.
    #[track_caller]
    pub fn eval(&self, script: &str) -> Value {
        self.try_eval(script)
            .unwrap_or_else(|error| panic!("{script}: {error}"))
    }

    fn try_eval(&self, script: &str) -> Result<Value, Value> {
        let request = json!({"expression": script, "awaitPromise": true, "returnByValue": true});
        let mut answer = self
            .tools
            .borrow_mut()
            .try_call("Runtime.evaluate", request)?;
        match answer.get("exceptionDetails") {
            Some(exception) => Err(exception.clone()),
            None => Ok(answer["result"]["value"].take()),
        }
    }

    #[track_caller]
    pub fn wait_until(&self, condition: &str) {
        let holds = || {
            self.try_eval(&format!("(async () => !!({condition}))()"))
                .ok()
                .filter(|value| value == true)
        };
        if poll(holds).is_none() {
            let shown = self.eval("document.body.innerText");
            panic!(
                "gave up waiting for {condition}\n{:?}\n{}",
                self.faults(),
                shown.as_str().unwrap()
            );
        }
    }

    #[track_caller]
    pub fn wait_for(&self, selector: &str) {
        self.wait_until(&element(selector));
    }

    #[track_caller]
    pub fn wait_for_none(&self, selector: &str) {
        self.wait_until(&format!("!{}", element(selector)));
    }

    #[track_caller]
    pub fn wait_for_text(&self, selector: &str, text: &str) {
        self.wait_until(&format!(
            "{}.some(e => e.textContent.includes({}))",
            elements(selector),
            json!(text)
        ));
    }

    /// Waits for what has happened so far to be drawn.
    pub fn settle(&self) {
        self.eval(
            "(async () => {
                for (const next of [setTimeout, requestAnimationFrame, setTimeout, requestAnimationFrame])
                    await new Promise(done => next(done))
            })()",
        );
    }

    #[track_caller]
    pub fn text(&self, selector: &str) -> String {
        self.wait_for(selector);
        self.texts(selector).remove(0)
    }

    pub fn texts(&self, selector: &str) -> Vec<String> {
        serde_json::from_value(
            self.eval(&format!("{}.map(e => e.textContent)", elements(selector))),
        )
        .unwrap()
    }

    /// The exact figures behind rounded text: the `value` of each matching `<data>`.
    #[track_caller]
    pub fn values(&self, selector: &str) -> Vec<i64> {
        self.wait_for(selector);
        let script = format!(
            "{}.map(e => Number(e.getAttribute('value')))",
            elements(selector)
        );
        serde_json::from_value(self.eval(&script)).unwrap()
    }

    #[track_caller]
    pub fn value(&self, selector: &str) -> i64 {
        self.values(selector)[0]
    }

    #[track_caller]
    pub fn wait_for_value(&self, selector: &str, value: i64) {
        self.wait_for(&format!("{selector}[value='{value}']"));
    }

    /// A point in an element, as fractions of its width and height.
    #[track_caller]
    pub fn point(&self, selector: &str, across: f64, down: f64) -> Point {
        self.wait_for(selector);
        self.settle();
        let script = format!(
            "(e => (e.scrollIntoView({{block: 'nearest'}}), e.getBoundingClientRect().toJSON()))({})",
            element(selector)
        );
        let rectangle = self.eval(&script);
        let side = |name: &str| rectangle[name].as_f64().unwrap();
        Point {
            x: side("x") + side("width") * across,
            y: side("y") + side("height") * down,
        }
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.click_at(self.point(&format!("{selector}:not(:disabled)"), 0.5, 0.5));
    }

    pub fn click_at(&self, point: Point) {
        self.drag(point, point);
    }

    pub fn hover(&self, point: Point) {
        self.call(
            "Input.dispatchMouseEvent",
            json!({"type": "mouseMoved", "x": point.x, "y": point.y}),
        );
        self.settle();
    }

    pub fn drag(&self, from: Point, to: Point) {
        for (kind, Point { x, y }) in [
            ("mousePressed", from),
            ("mouseMoved", to),
            ("mouseReleased", to),
        ] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
        self.settle();
    }

    pub fn wheel(&self, Point { x, y }: Point, delta: f64) {
        let event = json!({"type": "mouseWheel", "x": x, "y": y, "deltaX": 0, "deltaY": delta});
        self.call("Input.dispatchMouseEvent", event);
        self.settle();
    }

    pub fn press(&self, key: &str) {
        for event in keys::events(key) {
            self.call("Input.dispatchKeyEvent", event);
        }
        self.settle();
    }

    /// Replaces the text of a field.
    #[track_caller]
    pub fn fill(&self, selector: &str, text: &str) {
        self.click(selector);
        self.eval(&format!("{}.select()", element(selector)));
        self.call("Input.insertText", json!({"text": text}));
        self.settle();
    }

    /// Picks the first option of a `<select>` that contains `text`.
    #[track_caller]
    pub fn choose(&self, selector: &str, text: &str) {
        self.wait_for_text(&format!("{selector} option"), text);
        self.eval(&format!(
            "(e => {{ e.selectedIndex = [...e.options].findIndex(o => o.text.includes({}));
                      e.dispatchEvent(new Event('change', {{bubbles: true}})) }})({})",
            json!(text),
            element(selector)
        ));
        self.settle();
    }

    /// Answers a file input's chooser.
    #[track_caller]
    pub fn pick_file(&self, selector: &str, file: &Path) {
        self.wait_for(selector);
        let input = self.call("Runtime.evaluate", json!({"expression": element(selector)}));
        self.call(
            "DOM.setFileInputFiles",
            json!({"objectId": input["result"]["objectId"], "files": [file]}),
        );
    }

    pub fn drop_files(&self, files: &[&Path]) {
        let data = json!({"items": [], "files": files, "dragOperationsMask": 1});
        for kind in ["dragEnter", "dragOver", "drop"] {
            self.call(
                "Input.dispatchDragEvent",
                json!({"type": kind, "x": 300, "y": 300, "data": data}),
            );
        }
    }

    /// The file that `start` makes the browser save.
    pub fn download(&self, start: impl FnOnce()) -> PathBuf {
        let folder = TempDir::new_in(self.folder.path()).unwrap().keep();
        self.call(
            "Page.setDownloadBehavior",
            json!({"behavior": "allow", "downloadPath": folder}),
        );
        let completed = || {
            self.eval("0");
            let tools = self.tools.borrow();
            let is_done = |event: &&Value| {
                event["method"] == "Page.downloadProgress"
                    && event["params"]["state"] == "completed"
            };
            tools.events.iter().filter(is_done).count()
        };
        let before = completed();
        start();
        eventually("the download", || (completed() > before).then_some(()));
        fs::read_dir(folder)
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .path()
    }

    /// Writes a file that lasts as long as the page.
    pub fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        path
    }

    /// A PNG of the window.
    pub fn screenshot(&self) -> Vec<u8> {
        self.settle();
        let image = self.call("Page.captureScreenshot", json!({}));
        base64::engine::general_purpose::STANDARD
            .decode(image["data"].as_str().unwrap())
            .unwrap()
    }

    fn faults(&self) -> Vec<String> {
        let foreign = "performance.getEntriesByType('resource').map(e => e.name)
                           .filter(url => new URL(url).origin != location.origin)";
        let mut faults: Vec<String> = serde_json::from_value(self.eval(foreign)).unwrap();
        let tools = self.tools.borrow();
        let is_fault = |event: &&Value| {
            event["method"] == "Runtime.exceptionThrown"
                || event["method"] == "Runtime.consoleAPICalled"
                    && event["params"]["type"] == "error"
        };
        faults.extend(
            tools
                .events
                .iter()
                .filter(is_fault)
                .map(|event| event["params"].to_string()),
        );
        faults
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            assert_eq!(self.faults(), Vec::<String>::new());
            // An orderly exit stops Chromium writing to the folder while it is being deleted.
            self.tools.borrow_mut().close();
        }
    }
}

fn element(selector: &str) -> String {
    format!("document.querySelector({})", json!(selector))
}

fn elements(selector: &str) -> String {
    format!("[...document.querySelectorAll({})]", json!(selector))
}
