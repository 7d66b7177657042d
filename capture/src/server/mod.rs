//! The local server: the embedded dashboard, the files that it was given, and the live capture.
//! No request names a path on disk.

pub mod assets;
mod guard;
mod http;
mod live;

use std::borrow::Cow;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::SyncSender;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Context;

use crate::log_options::LogOptions;
use crate::output;
use guard::{Guard, Origin};
use http::{Method, Refusal, Request};

/// Where the dashboard under `trunk serve` looks for a live capture.
const DEFAULT_PORT: u16 = 5284;
const MOST_CONNECTIONS: usize = 128;
/// How long the end of a capture waits for pages to receive the last of it.
const DRAIN_PATIENCE: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub struct ServerOptions {
    /// The dashboard's address, or just a port; 0 takes a free one [default: 127.0.0.1:5284]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// Let the page at this origin, such as http://localhost:8080, read and command
    #[arg(long, value_name = "ORIGIN")]
    allow_origin: Vec<Origin>,
}

fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port_alone = text
        .parse::<u16>()
        .ok()
        .map(|port| (Ipv4Addr::LOCALHOST, port).into());
    port_alone
        .or_else(|| text.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6))
        .ok_or("give an address and a port, such as 127.0.0.1:5284")
}

pub struct ServedFile {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// What the dashboard is to show.
pub enum Content {
    Files {
        files: Vec<ServedFile>,
        log: LogOptions,
    },
    Live {
        capture: PathBuf,
        requests: SyncSender<Vec<u8>>,
        log: LogOptions,
    },
}

/// A bound socket that does not serve yet.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    guard: Guard,
}

impl Listener {
    pub fn bind(options: &ServerOptions) -> anyhow::Result<Self> {
        let socket = match options.listen {
            Some(address) => TcpListener::bind(address).with_context(|| {
                format!("cannot listen on {address}; give --listen another address")
            })?,
            None => TcpListener::bind((Ipv4Addr::LOCALHOST, DEFAULT_PORT))
                .or_else(|_| TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))
                .context("cannot listen on 127.0.0.1; give --listen another address")?,
        };
        let address = socket.local_addr()?;
        let is_public = !address.ip().is_loopback();
        if is_public {
            output::warn(format_args!(
                "anyone who can reach {address} can use this dashboard"
            ));
        }
        Ok(Self {
            socket,
            address,
            guard: Guard::new(is_public, options.allow_origin.clone()),
        })
    }

    /// Starts serving, and tells the user where.
    pub fn serve(mut self, content: Content, open_browser: bool) -> Server {
        if self.address.ip().is_unspecified() {
            self.address.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        let url = format!("http://{}/", self.address);
        output::note(format_args!("Dashboard: {url}"));
        if open_browser && open::that_detached(&url).is_err() {
            output::note("Found no browser to open it in; open that address yourself.");
        }
        let site = Arc::new(Site {
            guard: self.guard,
            content,
            connections: AtomicUsize::new(0),
            closing: AtomicBool::new(false),
        });
        let accepting = site.clone();
        Server {
            site,
            acceptor: thread::spawn(move || accept(&self.socket, &accepting)),
        }
    }
}

pub struct Server {
    site: Arc<Site>,
    acceptor: JoinHandle<()>,
}

impl Server {
    pub fn run_forever(self) {
        _ = self.acceptor.join();
    }

    /// Gives open pages a moment to receive the rest of the capture.
    pub fn finish(self) {
        self.site.closing.store(true, Ordering::SeqCst);
        let started = Instant::now();
        while self.site.connections.load(Ordering::SeqCst) > 0 && started.elapsed() < DRAIN_PATIENCE
        {
            thread::sleep(Duration::from_millis(10));
        }
    }
}

struct Site {
    guard: Guard,
    content: Content,
    connections: AtomicUsize,
    closing: AtomicBool,
}

fn accept(socket: &TcpListener, site: &Arc<Site>) {
    for stream in socket.incoming() {
        let Ok(stream) = stream else {
            // Out of file descriptors, most likely. Retrying at once would spin.
            thread::sleep(Duration::from_millis(50));
            continue;
        };
        if site.connections.load(Ordering::SeqCst) >= MOST_CONNECTIONS {
            continue;
        }
        let site = site.clone();
        _ = thread::Builder::new().spawn(move || {
            site.connections.fetch_add(1, Ordering::SeqCst);
            // An error here is a page that went away.
            _ = site.answer(stream);
            site.connections.fetch_sub(1, Ordering::SeqCst);
        });
    }
}

/// What a request that is admitted gets.
enum Reply<'a> {
    Content(&'static str, Cow<'a, [u8]>),
    LiveCapture {
        key: &'a str,
        capture: &'a Path,
        requests: &'a SyncSender<Vec<u8>>,
    },
}

impl Site {
    fn answer(&self, mut stream: TcpStream) -> io::Result<()> {
        http::set_patience(&stream)?;
        let Some(request) = Request::read(&mut stream)? else {
            let refusal = Refusal::BadRequest("This is not an HTTP request with one Host header.");
            return http::refuse(stream, Method::Other, refusal);
        };
        match self.route(&request) {
            Ok(Reply::Content(kind, body)) => http::send(stream, request.method, kind, &body),
            Ok(Reply::LiveCapture {
                key,
                capture,
                requests,
            }) => {
                let socket = http::upgrade(stream, key)?;
                live::stream_capture(socket, capture, requests, &self.closing)
            }
            Err(refusal) => http::refuse(stream, request.method, refusal),
        }
    }

    fn route<'a>(&'a self, request: &'a Request) -> Result<Reply<'a>, Refusal> {
        self.guard
            .admit(request.header("host"), request.header("origin"))
            .map_err(Refusal::Forbidden)?;
        if request.method == Method::Other {
            return Err(Refusal::MethodNotAllowed);
        }
        let found = match (request.path.as_str(), &self.content) {
            ("/api/session", _) => {
                let json = self.session().to_string().into_bytes();
                Some(Reply::Content("application/json", json.into()))
            }
            (
                "/api/live",
                Content::Live {
                    capture, requests, ..
                },
            ) => Some(Reply::LiveCapture {
                key: request.websocket_key()?,
                capture,
                requests,
            }),
            ("/", _) => asset("/index.html"),
            (path, _) => self.file(path).or_else(|| asset(path)),
        };
        found.ok_or(Refusal::NotFound)
    }

    fn file(&self, path: &str) -> Option<Reply<'_>> {
        let index: usize = path.strip_prefix("/api/files/")?.parse().ok()?;
        let bytes = &self.files().get(index)?.bytes;
        Some(Reply::Content("application/octet-stream", bytes.into()))
    }

    fn files(&self) -> &[ServedFile] {
        match &self.content {
            Content::Files { files, .. } => files,
            Content::Live { .. } => &[],
        }
    }

    fn session(&self) -> serde_json::Value {
        let describe = |(index, file): (usize, &ServedFile)| serde_json::json!({"name": file.name, "url": format!("api/files/{index}")});
        let files: Vec<_> = self.files().iter().enumerate().map(describe).collect();
        let (live, log) = match &self.content {
            Content::Files { log, .. } => (false, log),
            Content::Live { log, .. } => (true, log),
        };
        serde_json::json!({"live": live, "files": files, "log": log})
    }
}

fn asset(path: &str) -> Option<Reply<'static>> {
    let name = path.strip_prefix('/')?;
    let asset = assets::ALL.iter().find(|asset| asset.name == name)?;
    Some(Reply::Content(asset.content_type(), asset.bytes.into()))
}
