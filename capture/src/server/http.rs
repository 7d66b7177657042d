//! Just enough HTTP: one GET per connection. The WebSocket needs the bare socket with its
//! timeouts, which the small server crates do not hand over.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use tungstenite::WebSocket;
use tungstenite::protocol::{Role, WebSocketConfig};

const LONGEST_HEAD: usize = 32 << 10;
const HEAD_PATIENCE: Duration = Duration::from_secs(10);
/// A page that takes nothing for this long is dropped. It reconnects when it wakes.
const WRITE_PATIENCE: Duration = Duration::from_secs(60);
const LONGEST_PAGE_MESSAGE: usize = 1024;

/// The page may load only from here, and no other site may frame or embed what is served.
const SAFETY_HEADERS: &str = "\
Content-Security-Policy: default-src 'self'; script-src 'self' 'wasm-unsafe-eval'; \
style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; \
connect-src 'self' blob: ws://127.0.0.1:* ws://localhost:*; frame-ancestors 'none'\r\n\
Cross-Origin-Resource-Policy: same-origin\r\n\
X-Content-Type-Options: nosniff\r\n\
Cache-Control: no-store\r\n";

#[derive(Clone, Copy)]
pub enum Status {
    Ok,
    BadRequest,
    Forbidden,
    NotFound,
}

pub struct Request {
    /// Without the query.
    pub path: String,
    pub host: Option<String>,
    pub origin: Option<String>,
    pub websocket_key: Option<String>,
}

impl Request {
    /// Reads a request's head, unless it is not a well-formed GET.
    pub fn read(stream: &mut TcpStream) -> io::Result<Option<Self>> {
        stream.set_read_timeout(Some(HEAD_PATIENCE))?;
        stream.set_write_timeout(Some(WRITE_PATIENCE))?;
        stream.set_nodelay(true)?;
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
        let header = |name| {
            let found = parsed
                .headers
                .iter()
                .find(|header| header.name.eq_ignore_ascii_case(name))?;
            Some(String::from_utf8_lossy(found.value).into_owned())
        };
        let target = parsed.path.filter(|_| parsed.method == Some("GET"))?;
        Some(Self {
            path: target.split('?').next()?.into(),
            host: header("Host"),
            origin: header("Origin"),
            websocket_key: header("Sec-WebSocket-Key"),
        })
    }
}

pub fn send(stream: &mut TcpStream, content_type: &str, body: &[u8]) -> io::Result<()> {
    respond(stream, Status::Ok, content_type, body)
}

pub fn refuse(stream: &mut TcpStream, status: Status, reason: &str) -> io::Result<()> {
    respond(
        stream,
        status,
        "text/plain; charset=utf-8",
        format!("{reason}\n").as_bytes(),
    )
}

fn respond(
    stream: &mut TcpStream,
    status: Status,
    content_type: &str,
    body: &[u8],
) -> io::Result<()> {
    let status = match status {
        Status::Ok => "200 OK",
        Status::BadRequest => "400 Bad Request",
        Status::Forbidden => "403 Forbidden",
        Status::NotFound => "404 Not Found",
    };
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {length}\r\n{SAFETY_HEADERS}Connection: close\r\n\r\n"
    );
    stream.write_all(head.as_bytes())?;
    stream.write_all(body)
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
