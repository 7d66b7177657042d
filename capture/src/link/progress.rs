//! A capture's messages and status line. A thread of its own writes them, so that a paused
//! terminal never holds up the serial reader, as indicatif's `println` would.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;
use std::time::Duration;

use bootscope_analysis::model::Link;
use bootscope_analysis::text::{counted, grouped};

use crate::output;

const BAR_CELLS: u64 = 20;
const CLEAR_LINE: &str = "\r\x1b[K";

/// How a capture stands.
#[derive(Clone, Copy)]
pub struct Status {
    pub connected: bool,
    pub elapsed: Duration,
    pub boots: u64,
    pub boots_wanted: Option<u64>,
    pub link: Link,
}

impl std::fmt::Display for Status {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let seconds = self.elapsed.as_secs();
        write!(f, "{}:{:02}  ", seconds / 60, seconds % 60)?;
        match self.boots_wanted {
            Some(wanted) => {
                let done = (self.boots.min(wanted) * BAR_CELLS / wanted) as usize;
                write!(
                    f,
                    "[{}{}] {}/{wanted} boots",
                    "#".repeat(done),
                    "-".repeat(BAR_CELLS as usize - done),
                    self.boots
                )?;
            }
            None => f.write_str(&counted(self.boots, "boot"))?,
        }
        if !self.connected {
            return f.write_str("  waiting for the board to return");
        }
        let Link { bytes, frames, .. } = self.link;
        if frames > 0 {
            write!(f, "  {}", frame_counts(&self.link))?;
        }
        write!(f, "  {}", counted(bytes, "byte"))
    }
}

pub fn frame_counts(link: &Link) -> String {
    format!(
        "{}, {} corrupt, {} lost",
        counted(link.frames, "frame"),
        grouped(link.corrupt),
        grouped(link.lost)
    )
}

enum Update {
    Note(String),
    Warning(String),
    Status(Status),
}

pub struct Progress {
    updates: SyncSender<Update>,
    writer: JoinHandle<()>,
}

impl Progress {
    pub fn start() -> Self {
        let (updates, received) = sync_channel(1024);
        Self {
            updates,
            writer: std::thread::spawn(move || write_updates(&received)),
        }
    }

    pub fn note(&self, message: String) {
        _ = self.updates.try_send(Update::Note(message));
    }

    pub fn warn(&self, message: String) {
        _ = self.updates.try_send(Update::Warning(message));
    }

    pub fn show(&self, status: Status) {
        _ = self.updates.try_send(Update::Status(status));
    }

    /// Writes what is waiting, and takes the status line away.
    pub fn finish(self) {
        drop(self.updates);
        _ = self.writer.join();
    }
}

fn write_updates(updates: &Receiver<Update>) {
    let is_live = std::io::stderr().is_terminal()
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    let redraw = |line: &str| {
        if is_live {
            let room = terminal_size::terminal_size_of(std::io::stderr())
                .map_or(80, |(width, _)| usize::from(width.0));
            let mut stream = anstream::AutoStream::always(std::io::stderr());
            _ = write!(stream, "{CLEAR_LINE}{line:.*}", room.saturating_sub(1));
        }
    };
    let mut line = String::new();
    for update in updates {
        match update {
            Update::Status(status) => line = status.to_string(),
            Update::Note(message) => {
                redraw("");
                output::note(message);
            }
            Update::Warning(message) => {
                redraw("");
                output::warn(message);
            }
        }
        redraw(&line);
    }
    redraw("");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_shows_progress_towards_the_boots_wanted() {
        let link = Link {
            frames: 1200,
            corrupt: 1,
            lost: 2,
            bytes: 9,
            ..Link::default()
        };
        let status = Status {
            connected: true,
            elapsed: Duration::from_secs(65),
            boots: 5,
            boots_wanted: Some(20),
            link,
        };
        assert_eq!(
            status.to_string(),
            "1:05  [#####---------------] 5/20 boots  1,200 frames, 1 corrupt, 2 lost  9 bytes"
        );
    }
}
