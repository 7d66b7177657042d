//! A plain static host for the site that `trunk build --release` makes.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::{fs, thread};

use crate::tools;

/// The site is never at the root, so every test that uses it checks that its links are relative.
const SUB_PATH: &str = "/tools/bootscope/";

pub struct Site {
    pub origin: String,
    pub url: String,
}

impl Site {
    pub fn serve() -> Self {
        Self::of(tools::static_site().into())
    }

    pub fn of(folder: PathBuf) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let folder = folder.clone();
                thread::spawn(move || answer(stream, &folder));
            }
        });
        Self {
            url: format!("{origin}{SUB_PATH}"),
            origin,
        }
    }
}

fn answer(mut stream: TcpStream, folder: &Path) -> io::Result<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let target = head.first().and_then(|line| line.split([' ', '?']).nth(1));
    let name = target
        .and_then(|path| path.strip_prefix(SUB_PATH))
        .filter(|name| !name.contains('/'));
    let name = name.map(|name| if name.is_empty() { "index.html" } else { name });
    let (status, body) = match name.and_then(|name| fs::read(folder.join(name)).ok()) {
        Some(body) => ("200 OK", body),
        None => ("404 Not Found", Vec::new()),
    };
    let media_type = match name.and_then(|name| name.rsplit('.').next()) {
        Some("html") => "text/html",
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("wasm") => "application/wasm",
        _ => "application/octet-stream",
    };
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {media_type}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n"
    );
    stream.write_all(&[head.as_bytes(), &body].concat())
}
