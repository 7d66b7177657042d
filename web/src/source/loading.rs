//! Reads a file a piece at a time, so that the page stays responsive.

use std::ops::ControlFlow;

use bootscope_core::analysis::import::{Options, Pattern};
use bootscope_core::analysis::load::{LoadError, Loader};
use bootscope_core::analysis::model::Profile;
use web_sys::Blob;

use crate::io::{files, now_ms, yield_to_browser};

/// Large, because each read is a round trip to another process.
const READ_BYTES: f64 = (4 << 20) as f64;
const PIECE_BYTES: u32 = 64 << 10;
/// How long to work before the browser gets a turn.
const BUSY_MS: f64 = 25.0;

/// How the user says that a log is to be read. An empty field leaves it to the importer.
#[derive(Clone, Default, PartialEq)]
pub struct LogFormat {
    pub pattern: String,
    pub unit: String,
}

impl LogFormat {
    fn options(&self) -> Result<Options, String> {
        if self.pattern.is_empty() {
            return Ok(Options::default());
        }
        let unit = Some(self.unit.trim())
            .filter(|unit| !unit.is_empty())
            .map(str::parse)
            .transpose();
        let pattern = unit
            .and_then(|unit| Pattern::new(&self.pattern, unit))
            .map_err(|error| error.to_string())?;
        Ok(Options {
            pattern: Some(pattern),
        })
    }
}

pub enum Failure {
    Cancelled,
    /// Nothing but another file will help.
    Unreadable(String),
    /// A pattern might help.
    Unrecognised(String),
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        match error {
            LoadError::Import(_) => Self::Unrecognised(error.to_string()),
            _ => Self::Unreadable(error.to_string()),
        }
    }
}

/// Hears how far reading has got, from 0 to 1, and may stop it.
pub type Progress<'a> = &'a dyn Fn(f64) -> ControlFlow<()>;

pub async fn load(
    blob: &Blob,
    format: &LogFormat,
    progress: Progress<'_>,
) -> Result<Profile, Failure> {
    let options = format.options().map_err(Failure::Unrecognised)?;
    let mut loader = Loader::default();
    read(blob, progress, &mut |piece| Ok(loader.feed(piece)?)).await?;
    Ok(loader.finish(&options)?)
}

pub async fn read(
    blob: &Blob,
    progress: Progress<'_>,
    take: &mut dyn FnMut(&[u8]) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let mut buffer = vec![0; PIECE_BYTES as usize];
    let mut offset = 0.0;
    let mut next = files::read_part(blob, offset, READ_BYTES);
    let mut rested_at = now_ms();
    while offset < blob.size() {
        let part = next.await.map_err(Failure::Unreadable)?;
        next = files::read_part(blob, offset + READ_BYTES, READ_BYTES);
        for start in (0..part.length()).step_by(PIECE_BYTES as usize) {
            let piece = part.subarray(start, start + PIECE_BYTES);
            let buffer = &mut buffer[..piece.length() as usize];
            piece.copy_to(buffer);
            take(buffer)?;
            if now_ms() - rested_at > BUSY_MS {
                if progress((offset + f64::from(start)) / blob.size()).is_break() {
                    return Err(Failure::Cancelled);
                }
                yield_to_browser().await;
                rested_at = now_ms();
            }
        }
        offset += READ_BYTES;
    }
    Ok(())
}
