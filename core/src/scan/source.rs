//! Reading, putting back and counting single bytes.

use super::{Error, ErrorKind, Position};

/// Bytes to scan, with one byte of pushback and a count of bytes and lines.
#[derive(Clone, Debug)]
pub struct ByteSource<I> {
    bytes: I,
    ended: bool,
    position: Position,
    /// The result of the latest read, and where it was made.
    last: Option<u8>,
    last_position: Position,
    pushback: Pushback,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pushback {
    NothingRead,
    Allowed,
    Pending,
}

impl<I: Iterator<Item = u8>> ByteSource<I> {
    /// Scans a stream, taking no more from it than one byte beyond what is consumed.
    ///
    /// Its first `None` is the end. [`core::iter::from_fn`] makes a stream of a UART driver.
    pub fn new(stream: impl IntoIterator<IntoIter = I>) -> Self {
        Self {
            bytes: stream.into_iter(),
            ended: false,
            position: Position::START,
            last: None,
            last_position: Position::START,
            pushback: Pushback::NothingRead,
        }
    }

    /// Takes the next byte. At the end it gives `None`, every time.
    pub fn read(&mut self) -> Option<u8> {
        if self.pushback != Pushback::Pending && !self.ended {
            self.last = self.bytes.next();
            self.ended = self.last.is_none();
        }
        self.pushback = Pushback::Allowed;
        self.last_position = self.position;
        if let Some(byte) = self.last {
            self.position.advance(byte);
        }
        self.last
    }

    /// Undoes the last [`read`](Self::read), even one that found the end.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::NothingToUnread`] before the first read, and straight after another `unread`,
    /// a [`peek`](Self::peek) or a scan that looked ahead.
    pub fn unread(&mut self) -> Result<(), Error> {
        if self.pushback != Pushback::Allowed {
            return Err(self.error(ErrorKind::NothingToUnread));
        }
        self.put_back();
        Ok(())
    }

    /// The next byte, left in place.
    pub fn peek(&mut self) -> Option<u8> {
        let next = self.read();
        self.put_back();
        next
    }

    /// Bytes consumed so far. Bytes put back and reads at the end do not count.
    pub fn bytes_read(&self) -> u64 {
        self.position.offset
    }

    /// The place of the next byte.
    pub fn position(&self) -> Position {
        self.position
    }

    /// An error at the next byte, for [`Scan`](super::Scan) types to return.
    pub fn error(&self, kind: ErrorKind) -> Error {
        Error {
            kind,
            position: self.position,
        }
    }

    /// Takes the next byte if `accept` makes something of it.
    pub(super) fn read_map<T>(&mut self, accept: impl FnOnce(u8) -> Option<T>) -> Option<T> {
        let taken = self.read().and_then(accept);
        if taken.is_none() {
            self.put_back();
        }
        taken
    }

    pub(super) fn read_if(&mut self, accept: impl FnOnce(u8) -> bool) -> Option<u8> {
        self.read_map(|byte| accept(byte).then_some(byte))
    }

    /// `kind` for the byte that was just refused, unless there was none.
    pub(super) fn refusal(&self, kind: ErrorKind) -> Error {
        self.error(if self.ended {
            ErrorKind::EndOfInput
        } else {
            kind
        })
    }

    pub(super) fn put_back(&mut self) {
        self.pushback = Pushback::Pending;
        self.position = self.last_position;
    }
}

impl<'a> ByteSource<SliceBytes<'a>> {
    /// Scans bytes in memory. Clone the source to try a scan and come back.
    pub fn from_slice(bytes: &'a [u8]) -> Self {
        Self::new(SliceBytes {
            all: bytes,
            next: 0,
        })
    }

    /// The bytes not yet consumed.
    pub fn rest(&self) -> &'a [u8] {
        &self.bytes.all[self.position.offset as usize..]
    }
}

/// The stream behind [`ByteSource::from_slice`].
#[derive(Clone, Debug)]
pub struct SliceBytes<'a> {
    all: &'a [u8],
    next: usize,
}

impl Iterator for SliceBytes<'_> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        let byte = *self.all.get(self.next)?;
        self.next += 1;
        Some(byte)
    }
}
