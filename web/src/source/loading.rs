//! Reads a file a piece at a time, so that the page stays responsive.

use std::ops::ControlFlow;
use std::task::Poll;

use bootscope_analysis::import::{Excerpt, Remedy};
use bootscope_analysis::load::{Finishing, LoadError, Loader};
use bootscope_analysis::model::Profile;
use bootscope_analysis::symbols::elf;
use web_sys::Blob;

use super::Shared;
use crate::io::{after_paint, files, now_ms, yield_to_browser};
pub use crate::log_format::LogFormat;

/// Each read is a round trip to another process, so they grow to this.
const READ_BYTES: f64 = (2 << 20) as f64;
const PIECE_BYTES: u32 = 64 << 10;
/// How long to work before the browser gets a turn.
const BUSY_MS: f64 = 25.0;
/// The part of the progress bar that a text log has reached when its bytes are in.
const TEXT_READ_SHARE: f64 = 0.15;
const REPORT_MS: f64 = 100.0;
/// A read that is over by then shows no progress bar, and no preview unless its file is large.
const QUIET_MS: f64 = 200.0;
/// A smaller file is read in about the time that it takes to draw a preview.
const PREVIEW_OVER_BYTES: f64 = (16 << 20) as f64;

pub enum Failure {
    Cancelled,
    /// It holds no boots, but may give names.
    Elf,
    /// Nothing but another file will help.
    Unreadable(String),
    /// Another way to read it might help.
    Unrecognised(String, Excerpt),
}

impl From<LoadError> for Failure {
    fn from(error: LoadError) -> Self {
        let with_advice =
            |advice| Self::Unrecognised(format!("{error}; {advice}"), Excerpt::default());
        match error.remedy() {
            None => Self::Unreadable(error.to_string()),
            Some(Remedy::Record) => {
                Self::Unreadable(format!("{error}; open another file, or connect to a board"))
            }
            Some(Remedy::Pattern(excerpt)) => {
                Self::Unrecognised(error.to_string(), excerpt.clone())
            }
            Some(Remedy::Format) => with_advice("choose another Format, or Automatic"),
            Some(Remedy::From) => with_advice("change From, or empty it"),
        }
    }
}

/// Hears how far reading has got, from 0 to 1, and may stop it.
pub type Progress<'a> = &'a dyn Fn(f64) -> ControlFlow<()>;

/// `preview` is called with the document of a large or slow file as soon as that has boots to show.
pub async fn load(
    blob: &Blob,
    format: &LogFormat,
    progress: Progress<'_>,
    preview: &dyn Fn(&Shared),
) -> Result<Shared, Failure> {
    let options = format
        .options()
        .map_err(|message| Failure::Unrecognised(message, Excerpt::default()))?;
    let document = Shared::new(Loader::default().with_options(options));
    let is_large = blob.size() > PREVIEW_OVER_BYTES;
    let mut preview_at_ms = Some(now_ms() + if is_large { 0.0 } else { QUIET_MS });
    let (mut is_first, mut has_room) = (true, false);
    let mut take = |piece: &[u8]| {
        if std::mem::take(&mut is_first) && piece.starts_with(elf::MAGIC) {
            return Err(Failure::Elf);
        }
        document.feed(piece)?;
        if document.read().settled() == 0 {
            return Ok(Then::GoOn);
        }
        if preview_at_ms.take_if(|at_ms| now_ms() >= *at_ms).is_some() {
            preview(&document);
            return Ok(Then::Paint);
        }
        if !std::mem::replace(&mut has_room, true) {
            grow_heap(blob.size());
        }
        Ok(Then::GoOn)
    };
    let progress_of_bytes = |fraction| {
        let has_frames = document.read().profile().link.frames > 0;
        progress(fraction * if has_frames { 1.0 } else { TEXT_READ_SHARE })
    };
    read(blob, &progress_of_bytes, &mut take).await?;
    if let Some(finishing) = document.finish() {
        document.complete(import(finishing, progress).await?);
    }
    Ok(document)
}

/// Frames need only one step, so a document that is being shown is never seen empty.
async fn import(mut finishing: Finishing, progress: Progress<'_>) -> Result<Profile, Failure> {
    let mut rested_ms = now_ms();
    loop {
        if let Poll::Ready(profile) = finishing.step() {
            return Ok(profile?);
        }
        if now_ms() - rested_ms > BUSY_MS {
            let fraction = TEXT_READ_SHARE + (1.0 - TEXT_READ_SHARE) * finishing.fraction();
            if progress(fraction).is_break() {
                return Err(Failure::Cancelled);
            }
            yield_to_browser().await;
            rested_ms = now_ms();
        }
    }
}

/// What a reader's client wants after taking a piece.
#[derive(PartialEq)]
pub enum Then {
    GoOn,
    Paint,
}

pub async fn read(
    blob: &Blob,
    progress: Progress<'_>,
    take: &mut dyn FnMut(&[u8]) -> Result<Then, Failure>,
) -> Result<(), Failure> {
    let mut buffer = vec![0; PIECE_BYTES as usize];
    let (mut offset, mut length) = (0.0, PIECE_BYTES.into());
    let mut next = files::read_part(blob, offset, length);
    let (size, mut rested_ms, mut report_at_ms) = (blob.size(), now_ms(), now_ms() + QUIET_MS);
    while offset < size {
        let part = next.await.map_err(Failure::Unreadable)?;
        let next_length = READ_BYTES.min(4.0 * length);
        next = files::read_part(blob, offset + length, next_length);
        for start in (0..part.length()).step_by(PIECE_BYTES as usize) {
            let piece = part.subarray(start, start + PIECE_BYTES);
            let buffer = &mut buffer[..piece.length() as usize];
            piece.copy_to(buffer);
            let then = take(buffer)?;
            if now_ms() >= report_at_ms || then == Then::Paint {
                report_at_ms = now_ms() + REPORT_MS;
                if progress((offset + f64::from(start)) / size).is_break() {
                    return Err(Failure::Cancelled);
                }
            }
            if then == Then::Paint {
                after_paint().await;
                (rested_ms, report_at_ms) = (now_ms(), now_ms() + REPORT_MS);
            }
            if now_ms() - rested_ms > BUSY_MS {
                yield_to_browser().await;
                rested_ms = now_ms();
            }
        }
        (offset, length) = (offset + length, next_length);
    }
    match progress(1.0) {
        ControlFlow::Break(()) => Err(Failure::Cancelled),
        ControlFlow::Continue(()) => Ok(()),
    }
}

/// The allocator grows the wasm memory 64 KiB at a time, and each step is slow. A profile takes
/// up to four times the room of its file, so this takes one step. Room that is not used costs nothing.
fn grow_heap(file_bytes: f64) {
    let mut room = Vec::<u8>::new();
    let _ = room.try_reserve_exact((4.0 * file_bytes).min(512e6) as usize);
    std::hint::black_box(room);
}
