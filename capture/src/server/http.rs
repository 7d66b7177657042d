//! Just enough HTTP: one GET or HEAD per connection. The WebSocket needs the bare socket with its
//! timeouts, which the small server crates do not hand over.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant, SystemTime};

use tungstenite::WebSocket;
use tungstenite::protocol::{Role, WebSocketConfig};

const LONGEST_HEAD: usize = 32 << 10;
const HEAD_PATIENCE: Duration = Duration::from_secs(10);
/// A page that takes nothing for this long is dropped. It reconnects when it wakes.
const WRITE_PATIENCE: Duration = Duration::from_secs(60);
/// How long the rest of a refused request is read, so that closing does not wipe out the answer.
const LINGER: Duration = Duration::from_millis(500);
const LONGEST_PAGE_MESSAGE: usize = 1024;

/// The page may load only from here, and no other site may frame or embed what is served.
const SAFETY_HEADERS: &str = "\
Content-Security-Policy: default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; \
style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; \
connect-src 'self' blob: ws://127.0.0.1:* ws://localhost:*; frame-ancestors 'none'\r\n\
Cross-Origin-Resource-Policy: same-origin\r\n\
X-Content-Type-Options: nosniff\r\n\
Cache-Control: no-store\r\n";

/// Why a request gets no content.
#[derive(Clone, Copy)]
pub enum Refusal {
    BadRequest(&'static str),
    Forbidden(&'static str),
    NotFound,
    MethodNotAllowed,
    /// The address is a WebSocket's, and the request is not a handshake of version 13.
    UpgradeRequired,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Get,
    Head,
    Other,
}

pub struct Request {
    pub method: Method,
    /// Without the query.
    pub path: String,
    is_http_1_1: bool,
    /// Names are in lower case.
    headers: Vec<(String, String)>,
}

impl Request {
    /// Reads a request's head, unless it is not well formed.
    pub fn read(stream: &mut impl Read) -> io::Result<Option<Self>> {
        let (mut head, mut length, started) = (vec![0; LONGEST_HEAD], 0, Instant::now());
        while started.elapsed() < HEAD_PATIENCE {
            match stream.read(&mut head[length..])? {
                0 => break,
                count => length += count,
            }
            let mut headers = [httparse::EMPTY_HEADER; 96];
            let mut parsed = httparse::Request::new(&mut headers);
            match parsed.parse(&head[..length]) {
                Ok(httparse::Status::Partial) => {}
                Ok(httparse::Status::Complete(_)) => return Ok(Self::from_parsed(&parsed)),
                Err(_) => break,
            }
        }
        Ok(None)
    }

    fn from_parsed(parsed: &httparse::Request<'_, '_>) -> Option<Self> {
        let text = |header: &httparse::Header<'_>| {
            let value = String::from_utf8_lossy(header.value);
            (header.name.to_ascii_lowercase(), value.into())
        };
        let request = Self {
            method: match parsed.method? {
                "GET" => Method::Get,
                "HEAD" => Method::Head,
                _ => Method::Other,
            },
            path: parsed.path?.split('?').next()?.into(),
            is_http_1_1: parsed.version == Some(1),
            headers: parsed.headers.iter().map(text).collect(),
        };
        // RFC 9112, section 3.2.
        let hosts = request.values("host").count();
        (hosts == 1 || (hosts == 0 && !request.is_http_1_1)).then_some(request)
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.headers.iter().filter(move |(found, _)| found == name);
        named.map(|(_, value)| value.as_str())
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.values(name).next()
    }

    fn only_header(&self, name: &str) -> Option<&str> {
        self.header(name).filter(|_| self.values(name).count() == 1)
    }

    fn lists(&self, name: &str, token: &str) -> bool {
        let mut tokens = self.values(name).flat_map(|value| value.split(','));
        tokens.any(|found| found.trim().eq_ignore_ascii_case(token))
    }

    /// The key of a WebSocket handshake that is as RFC 6455, section 4.2.1, has it.
    pub fn websocket_key(&self) -> Result<&str, Refusal> {
        if self.method != Method::Get || self.header("upgrade").is_none() {
            return Err(Refusal::UpgradeRequired);
        }
        if !(self.is_http_1_1
            && self.lists("upgrade", "websocket")
            && self.lists("connection", "upgrade"))
        {
            return Err(Refusal::BadRequest(
                "A handshake needs HTTP/1.1, Upgrade: websocket and Connection: Upgrade.",
            ));
        }
        match self.only_header("sec-websocket-version") {
            Some("13") => {}
            Some(_) => return Err(Refusal::UpgradeRequired),
            None => return Err(Refusal::BadRequest("Send one Sec-WebSocket-Version: 13.")),
        }
        let is_16_bytes = |key: &&str| {
            let decoded = data_encoding::BASE64.decode(key.as_bytes());
            decoded.is_ok_and(|bytes| bytes.len() == 16)
        };
        let key = self.only_header("sec-websocket-key").filter(is_16_bytes);
        key.ok_or(Refusal::BadRequest(
            "Send one Sec-WebSocket-Key, of 16 bytes in base64.",
        ))
    }
}

/// Keeps a client that stalls from holding its thread for ever.
pub fn set_patience(stream: &TcpStream) -> io::Result<()> {
    stream.set_read_timeout(Some(HEAD_PATIENCE))?;
    stream.set_write_timeout(Some(WRITE_PATIENCE))?;
    stream.set_nodelay(true)
}

pub fn send(stream: TcpStream, method: Method, content_type: &str, body: &[u8]) -> io::Result<()> {
    let headers = format!("Content-Type: {content_type}\r\n");
    respond(stream, method, "200 OK", &headers, body)
}

pub fn refuse(stream: TcpStream, method: Method, refusal: Refusal) -> io::Result<()> {
    let (status, headers, reason) = match refusal {
        Refusal::BadRequest(reason) => ("400 Bad Request", "", reason),
        Refusal::Forbidden(reason) => ("403 Forbidden", "", reason),
        Refusal::NotFound => ("404 Not Found", "", "There is nothing at this address."),
        Refusal::MethodNotAllowed => (
            "405 Method Not Allowed",
            "Allow: GET, HEAD\r\n",
            "This server takes only GET and HEAD.",
        ),
        Refusal::UpgradeRequired => (
            "426 Upgrade Required",
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n",
            "This address is a WebSocket, of version 13.",
        ),
    };
    let headers = format!("{headers}Content-Type: text/plain; charset=utf-8\r\n");
    let body = format!("{reason}\n");
    respond(stream, method, status, &headers, body.as_bytes())
}

fn respond(
    mut stream: TcpStream,
    method: Method,
    status: &str,
    headers: &str,
    body: &[u8],
) -> io::Result<()> {
    let (date, length) = (httpdate::fmt_http_date(SystemTime::now()), body.len());
    let head = format!(
        "HTTP/1.1 {status}\r\nDate: {date}\r\n{headers}Content-Length: {length}\r\n{SAFETY_HEADERS}Connection: close\r\n\r\n"
    );
    stream.write_all(head.as_bytes())?;
    if method != Method::Head {
        stream.write_all(body)?;
    }
    stream.shutdown(Shutdown::Write)?;
    stream.set_read_timeout(Some(LINGER))?;
    let started = Instant::now();
    while started.elapsed() < LINGER && stream.read(&mut [0; 1 << 14])? > 0 {}
    Ok(())
}

pub fn upgrade(mut stream: TcpStream, key: &str) -> io::Result<WebSocket<TcpStream>> {
    let accept = tungstenite::handshake::derive_accept_key(key.as_bytes());
    let head = format!(
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: {accept}\r\n\r\n"
    );
    stream.write_all(head.as_bytes())?;
    let limit = Some(LONGEST_PAGE_MESSAGE);
    let config = WebSocketConfig::default()
        .read_buffer_size(4096)
        .max_message_size(limit)
        .max_frame_size(limit);
    Ok(WebSocket::from_raw_socket(
        stream,
        Role::Server,
        Some(config),
    ))
}
