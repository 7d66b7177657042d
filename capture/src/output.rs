//! Standard output and standard error. Neither may panic on a closed pipe, or pass a control
//! character from a device or a file to the terminal.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use anyhow::Context;
use bootscope_analysis::text::printable;
use serde_json::ser::Formatter;

pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const WARNING: Style = AnsiColor::Yellow.on_default().bold();
pub const ACCENT: Style = AnsiColor::Cyan.on_default();

/// Writes a result. A reader that has gone, like `head`, is not an error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    print_to(io::stdout().lock(), write)
}

/// [`print`] for text with styles, which are dropped off a terminal and under `NO_COLOR`.
pub fn print_styled(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<()> {
    print_to(anstream::stdout().lock(), write)
}

fn print_to(
    stream: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, stream);
    conclude(write(&mut out).and_then(|()| out.flush()))
}

/// What came of writing a result.
pub fn conclude(written: io::Result<()>) -> anyhow::Result<()> {
    match written {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Writes a result as JSON: indented for a terminal, and compact for a program.
pub fn print_json(value: &impl serde::Serialize) -> anyhow::Result<()> {
    let json = if io::stdout().is_terminal() {
        serde_json::to_string_pretty(value)?
    } else {
        serde_json::to_string(value)?
    };
    print(|out| {
        Escaping.write_string_fragment(out, &json)?;
        writeln!(out)
    })
}

/// JSON lets DEL, C1 and bidirectional controls through raw. This escapes them.
pub struct Escaping;

impl Formatter for Escaping {
    #[inline]
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().all(|byte| byte < 0x7f) {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| {
            let mut buffer = [0; 4];
            let text = &*c.encode_utf8(&mut buffer);
            if c < '\x7f' || printable(text) == text {
                out.write_all(text.as_bytes())
            } else {
                write!(out, "\\u{:04x}", u32::from(c))
            }
        })
    }
}

/// Tells the user of progress.
pub fn note(message: impl Display) {
    tell(Style::new(), "", &message.to_string());
}

/// Tells the user of something that may be wrong.
pub fn warn(message: impl Display) {
    tell(WARNING, "warning: ", &message.to_string());
}

/// Tells the user why the command failed.
pub fn error(error: &anyhow::Error) {
    tell(BAD, "error: ", &format!("{error:#}"));
}

fn tell(style: Style, prefix: &str, message: &str) {
    let lines: Vec<_> = message.lines().map(printable).collect();
    let line = format!("{style}{prefix}{style:#}{}\n", lines.join("\n"));
    // Stripped in memory, so that a line is one write and a reader never sees half of it.
    let mut stream = anstream::AutoStream::new(Vec::new(), anstream::stderr().current_choice());
    _ = stream
        .write_all(line.as_bytes())
        .and_then(|()| io::stderr().write_all(&stream.into_inner()));
}
