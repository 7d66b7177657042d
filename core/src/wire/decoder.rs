//! Separates a UART's bytes into frames, console text and damage.
//!
//! The stream is cut into pieces by its bytes alone, never by where a read ended. A piece ends at
//! a zero, or when it is longer than any frame. One that does not start like a frame also ends
//! after a line feed.

use super::envelope::{self, Direction};
use super::{BootId, COPY_SIGN, Frame, MAX_FRAME, Mark, Marks, Message, VERSION};

/// One more than the most that lies between a frame's zeros.
const MAX_PIECE: usize = MAX_FRAME - 1;
/// The COBS code, the direction and the version.
const SIGNATURE_BYTES: usize = 3;

/// What a [`Decoder`] found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// An intact frame.
    Frame(&'a Frame<'a>),
    /// An intact frame whose message this version does not know.
    Unknown {
        /// The boot that it is about.
        boot: BootId,
        /// Its sequence number, so that it is not taken for a loss.
        sequence: u32,
    },
    /// An intact frame that repeats a [`Message::Entries`] in a form that older readers know.
    Copy {
        /// The boot that it is about.
        boot: BootId,
        /// Its sequence number, so that it is not taken for a loss.
        sequence: u32,
    },
    /// An intact frame in another version of the format.
    OtherVersion(u8),
    /// Console text: a line, or part of one.
    Text(&'a [u8]),
    /// Bytes that are neither an intact frame nor text.
    Damaged {
        /// How many.
        bytes: usize,
        /// They look like the rest of the damage reported last, and not like another frame.
        continued: bool,
    },
}

type OnEvent<'a> = &'a mut dyn FnMut(Event<'_>);

/// A streaming decoder. Its events do not depend on how the input is split, and after any damage
/// it is back in step at the next frame.
#[derive(Clone, Debug)]
pub struct Decoder {
    piece: [u8; MAX_PIECE],
    length: usize,
    after_damage: bool,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub const fn new() -> Self {
        Self {
            piece: [0; MAX_PIECE],
            length: 0,
            after_damage: false,
        }
    }

    /// Decodes the next bytes of the stream.
    pub fn feed(&mut self, bytes: &[u8], mut on_event: impl FnMut(Event<'_>)) {
        self.decode(bytes, &mut on_event);
    }

    /// Not generic, so that it is compiled with this crate's settings: the page builds it for speed.
    #[inline(never)]
    fn decode(&mut self, mut bytes: &[u8], on_event: OnEvent<'_>) {
        while let [first, rest @ ..] = bytes {
            if *first == 0 {
                bytes = rest;
                if self.length > 0 {
                    self.end_piece(on_event);
                }
                continue;
            }
            let window = &bytes[..bytes.len().min(MAX_PIECE - self.length)];
            let before_zero = &window[..memchr::memchr(0, window).unwrap_or(window.len())];
            let (old, new) = (self.length, self.length + before_zero.len());
            self.piece[old..new].copy_from_slice(before_zero);

            if before_zero.len() < window.len() && starts_like_frame(&self.piece[..new]) {
                (self.length, bytes) = (new, &bytes[before_zero.len() + 1..]);
                self.end_piece(on_event);
                continue;
            }

            let line_end = self.line_end(old, new);
            self.length = line_end.unwrap_or(new);
            bytes = &bytes[self.length - old..];
            if line_end.is_some() || self.length == MAX_PIECE {
                self.end_piece(on_event);
            }
        }
    }

    /// Reports the bytes still held back. Call it when the stream ends or is interrupted.
    #[inline]
    pub fn flush(&mut self, mut on_event: impl FnMut(Event<'_>)) {
        if self.length > 0 {
            self.end_piece(&mut on_event);
        }
    }

    /// Where the piece ends as a line of text, given that it did not before `from`.
    #[inline]
    fn line_end(&self, from: usize, to: usize) -> Option<usize> {
        if to < SIGNATURE_BYTES || starts_like_frame(&self.piece[..to]) {
            return None;
        }
        // A frame's COBS code may be a line feed, so a piece is not cut before its kind is known.
        let from = from.max(SIGNATURE_BYTES - 1);
        memchr::memchr(b'\n', &self.piece[from..to]).map(|at| from + at + 1)
    }

    fn end_piece(&mut self, on_event: OnEvent<'_>) {
        let bytes = core::mem::take(&mut self.length);
        let piece = &mut self.piece[..bytes];
        let continued = if starts_like_frame(piece) {
            if let Some(opened) = envelope::open(piece) {
                self.after_damage = false;
                return report(&opened, on_event);
            }
            false
        } else if is_text(piece, self.after_damage) {
            self.after_damage &= !piece.ends_with(b"\n");
            return on_event(Event::Text(piece));
        } else {
            self.after_damage
        };
        self.after_damage = true;
        on_event(Event::Damaged { bytes, continued });
    }
}

#[inline]
fn report(opened: &envelope::Opened<'_>, on_event: OnEvent<'_>) {
    if opened.direction == Direction::ToDevice {
        // A console that echoes its input sends the host's requests back.
    } else if opened.version != VERSION {
        on_event(Event::OtherVersion(opened.version));
    } else if report_marks(opened.body, on_event).is_some() {
        // Most frames end here.
    } else if let Ok(frame) = &postcard::from_bytes(opened.body) {
        on_event(Event::Frame(frame));
    } else if let Ok((boot, sequence)) = postcard::from_bytes(opened.body) {
        on_event(Event::Unknown { boot, sequence });
    } else {
        on_event(Event::Damaged {
            bytes: opened.body.len(),
            continued: false,
        });
    }
}

/// Decodes a `Marks` frame by hand. The derived code gives the same result, as the tests check,
/// but takes twice as long, and most frames are these.
#[inline]
fn report_marks(mut body: &[u8], on_event: OnEvent<'_>) -> Option<()> {
    const MARKS_TAG: u8 = 2;
    let body = &mut body;
    let boot = BootId(u32::from_le_bytes(*body.split_off(..4)?.first_chunk()?));
    let sequence = take_varint(body, u32::BITS)? as u32;
    let &[MARKS_TAG, slot] = body.split_off(..2)? else {
        return None;
    };
    let (first, count) = (
        take_varint(body, u32::BITS)? as u32,
        take_varint(body, u32::BITS)?,
    );
    let mut frame = Frame {
        boot,
        sequence,
        message: Message::Marks {
            slot,
            first,
            marks: Marks::new(),
        },
    };
    if let Message::Marks { marks, .. } = &mut frame.message {
        for _ in 0..count {
            let length = take_varint(body, u32::BITS)? as usize;
            let (name, time_us) = (body.split_off(..length)?, take_varint(body, u64::BITS)?);
            marks.push(Mark { name, time_us }).ok()?;
        }
    }
    if body.starts_with(&COPY_SIGN) {
        on_event(Event::Copy { boot, sequence });
    } else {
        on_event(Event::Frame(&frame));
    }
    Some(())
}

/// Takes one of postcard's integers, if it has at most so many bits.
#[inline(always)]
fn take_varint(bytes: &mut &[u8], bits: u32) -> Option<u64> {
    // Times from 16 ms to 2 s take three bytes, and lengths and counts one.
    match **bytes {
        [only @ ..0x80, ref rest @ ..] => {
            *bytes = rest;
            return Some(only.into());
        }
        [low, middle @ 0x80..=0xFF, high @ ..0x80, ref rest @ ..] => {
            *bytes = rest;
            let [low, middle, high] = [low & 0x7F, middle & 0x7F, high].map(u64::from);
            return Some(low | middle << 7 | high << 14);
        }
        _ => {}
    }
    let (mut value, mut shift) = (0, 0);
    while shift < bits {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return (shift + 7 <= bits || byte >> (bits - shift) == 0).then_some(value);
        }
        shift += 7;
    }
    None
}

/// Either signature byte will do, in any of three places: one survives any single damaged byte.
#[inline]
fn starts_like_frame(piece: &[u8]) -> bool {
    let is_signature = |byte: &u8| [Direction::FromDevice as u8, VERSION].contains(byte);
    match piece.first_chunk::<SIGNATURE_BYTES>() {
        Some(start) => start.iter().any(is_signature),
        None => piece.iter().any(is_signature),
    }
}

/// A whole line may hold some noise or Latin-1, unless it could be the tail of a damaged frame.
fn is_text(piece: &[u8], after_damage: bool) -> bool {
    let odd_bytes: usize = piece
        .utf8_chunks()
        .map(|chunk| {
            let is_odd = |byte: &u8| byte.is_ascii_control() && !matches!(byte, 0x07..=0x0D | 0x1B);
            chunk.invalid().len() + chunk.valid().bytes().filter(is_odd).count()
        })
        .sum();
    let whole_line = piece.ends_with(b"\n") || piece.len() == MAX_PIECE;
    odd_bytes == 0 || (whole_line && !after_damage && odd_bytes * 4 <= piece.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_parsed_by_hand_are_postcards() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut parsed = 0;
        for _ in 0..50_000 {
            let (mut buffer, mut sized) = ([0; MAX_FRAME], || random.u64(..) >> random.u32(..64));
            let marks = [&b"Radio"[..], b""].map(|name| Mark {
                name,
                time_us: sized(),
            });
            let message = Message::Marks {
                slot: 1,
                first: sized() as u32,
                marks: marks.into_iter().collect(),
            };
            let frame = Frame {
                boot: BootId(7),
                sequence: sized() as u32,
                message,
            };
            let body = postcard::to_slice(&frame, &mut buffer).unwrap();
            body[random.usize(..body.len())] = random.u8(..);
            report_marks(body, &mut |event| {
                parsed += 1;
                if let Event::Frame(frame) = event {
                    assert_eq!(Ok(frame), postcard::from_bytes(body).as_ref());
                }
            });
        }
        assert!(parsed > 20_000);
    }
}
