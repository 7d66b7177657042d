//! One Chromium with one tab, and the DevTools protocol that controls it.

use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use serde_json::{Value, json};
use tungstenite::WebSocket;

use crate::{PATIENCE, eventually, poll};

const NAMES: [&str; 4] = ["chromium", "chromium-browser", "google-chrome", "chrome"];

pub struct DevTools {
    socket: WebSocket<TcpStream>,
    session: Option<String>,
    last_id: u64,
    /// Every event so far.
    pub events: Vec<Value>,
    browser: Browser,
}

struct Browser(Child);

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl DevTools {
    pub fn launch(profile: &Path) -> Self {
        let mut command = Command::new(find_chromium());
        command
            .args([
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
            ])
            .args([
                "--disable-background-networking",
                "--disable-component-update",
            ])
            .args([
                "--disable-sync",
                "--disable-dev-shm-usage",
                "--disable-lcd-text",
            ])
            .args(["--remote-debugging-port=0", "about:blank"])
            .arg(format!("--user-data-dir={}", profile.display()))
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        if is_root() {
            command.arg("--no-sandbox");
        }
        let mut browser = Browser(command.spawn().expect("Chromium starts"));
        let (port, path) = eventually("Chromium's DevTools port", || {
            assert_eq!(
                browser.0.try_wait().unwrap(),
                None,
                "Chromium exited at once"
            );
            let text = fs::read_to_string(profile.join("DevToolsActivePort")).ok()?;
            let (port, path) = text.split_once('\n')?;
            Some((port.parse::<u16>().ok()?, path.trim().to_owned()))
        });
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        let (socket, _) =
            tungstenite::client(format!("ws://127.0.0.1:{port}{path}"), stream).unwrap();
        let mut tools = Self {
            socket,
            session: None,
            last_id: 0,
            events: Vec::new(),
            browser,
        };
        let tab = tools.call("Target.createTarget", json!({"url": "about:blank"}));
        let attached = tools.call(
            "Target.attachToTarget",
            json!({"targetId": tab["targetId"], "flatten": true}),
        );
        tools.session = attached["sessionId"].as_str().map(str::to_owned);
        tools
    }

    pub fn close(&mut self) {
        let request = json!({"id": 0, "method": "Browser.close"});
        if self.socket.send(request.to_string().into()).is_ok() {
            poll(|| self.browser.0.try_wait().ok()?);
        }
    }

    #[track_caller]
    pub fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.try_call(method, parameters)
            .unwrap_or_else(|error| panic!("{method}: {error}"))
    }

    pub fn try_call(&mut self, method: &str, parameters: Value) -> Result<Value, Value> {
        self.last_id += 1;
        let mut request = json!({"id": self.last_id, "method": method, "params": parameters});
        if let Some(session) = &self.session {
            request["sessionId"] = session.as_str().into();
        }
        self.socket.send(request.to_string().into()).unwrap();
        loop {
            let received = self
                .socket
                .read()
                .unwrap_or_else(|error| panic!("{method}: {error}"));
            let mut message: Value = serde_json::from_slice(&received.into_data()).unwrap();
            match message.get("error") {
                _ if message["id"] != self.last_id => self.events.push(message),
                Some(error) => return Err(error.clone()),
                None => return Ok(message["result"].take()),
            }
        }
    }
}

fn find_chromium() -> PathBuf {
    let on_path = |name| {
        env::split_paths(&env::var_os("PATH")?)
            .map(|folder| folder.join(name))
            .find(|path| path.is_file())
    };
    env::var_os("CHROMIUM")
        .map(PathBuf::from)
        .or_else(|| NAMES.into_iter().find_map(on_path))
        .expect("Chromium is not on PATH: install it, or set CHROMIUM to its executable")
}

/// Chromium refuses to start as root with its sandbox on.
fn is_root() -> bool {
    #[cfg(target_os = "linux")]
    return rustix::process::geteuid().is_root();
    #[cfg(not(target_os = "linux"))]
    false
}
