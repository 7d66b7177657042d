//! Opens, reads and writes the board's port.

use std::io;
use std::time::Duration;

use anyhow::anyhow;
use serialport::{ErrorKind, SerialPort, SerialPortInfo};

use super::discovery;

/// The rate of the example firmware.
pub const DEFAULT_BAUD: u32 = 115_200;
/// How long a read waits for a byte, which is also how often the caller gets a turn.
const READ_TIMEOUT: Duration = Duration::from_millis(20);

/// Which port to open, and how.
pub struct Target {
    name: String,
    baud: u32,
    /// How the port was listed, if we chose it ourselves.
    discovered: Option<SerialPortInfo>,
}

impl Target {
    /// The named port, or else the lone J-Link's.
    pub fn new(name: Option<&str>, baud: u32) -> anyhow::Result<Self> {
        if let Some(name) = name {
            return Ok(Self {
                name: name.into(),
                baud,
                discovered: None,
            });
        }
        let chosen = discovery::choose(&discovery::list()?)?.clone();
        Ok(Self {
            name: chosen.port_name.clone(),
            baud,
            discovered: Some(chosen),
        })
    }

    pub fn open(&self) -> anyhow::Result<Port> {
        // A DK's UART pins stay disconnected until DTR is raised.
        let open = |baud| {
            serialport::new(&self.name, baud)
                .timeout(READ_TIMEOUT)
                .dtr_on_open(true)
                .open()
        };
        // macOS refuses to set a rate on a pty, and takes 0 for "leave it".
        let is_mac_pty = cfg!(target_os = "macos") && self.name.starts_with("/dev/ttys");
        open(if is_mac_pty { 0 } else { self.baud })
            .map(Port)
            .map_err(|error| anyhow!("cannot open {}: {}", self.name, explain(&error)))
    }

    /// Tries once to open the port of a board that was unplugged.
    pub fn reopen(&mut self) -> Option<Port> {
        if let Some(old) = &self.discovered {
            self.name = discovery::successor(old, &discovery::list().ok()?)?
                .port_name
                .clone();
        }
        self.open().ok()
    }
}

impl std::fmt::Display for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} at {} baud", self.name, self.baud)
    }
}

fn explain(error: &serialport::Error) -> String {
    match error.kind() {
        ErrorKind::Io(io::ErrorKind::NotFound) => "there is no such port; `bootscope ports` lists them".into(),
        ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
            "permission denied; join the port's group with `sudo usermod -aG dialout $USER` (uucp on Arch), then log in again".into()
        }
        // Windows gives this kind for a missing port too.
        ErrorKind::NoDevice if cfg!(windows) => {
            format!("{error}; close any program that has it open, and check `bootscope ports`")
        }
        ErrorKind::NoDevice => {
            "it is busy; close the terminal, browser tab or other bootscope that has it open".into()
        }
        _ => format!("{error}; check that it is a serial port (`bootscope ports`), and the baud rate"),
    }
}

/// An open port. Any error from it means that the board has gone.
pub struct Port(Box<dyn SerialPort>);

impl Port {
    /// Returns what has arrived, which is nothing if the line stays quiet for a moment.
    pub fn read<'a>(&mut self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        match self.0.read(buffer) {
            Ok(0) => Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(count) => Ok(&buffer[..count]),
            Err(error) if is_passing(&error) => Ok(&[]),
            Err(error) => Err(error),
        }
    }

    /// Sends a request. One that the port has no room for is dropped, as requests are retried.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes).or_else(|error| {
            if is_passing(&error) {
                Ok(())
            } else {
                Err(error)
            }
        })
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        io::ErrorKind::TimedOut | io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_permission_comes_with_its_remedy() {
        let error =
            serialport::Error::new(ErrorKind::Io(io::ErrorKind::PermissionDenied), "EACCES");
        assert!(explain(&error).contains("usermod -aG dialout"));
    }
}
