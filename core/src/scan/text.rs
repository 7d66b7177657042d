//! Runs of bytes: sets, white space and words.

use super::{ByteSet, ByteSource, Error, ErrorKind, Sink};

impl<I: Iterator<Item = u8>> ByteSource<I> {
    /// Copies exactly `count` bytes.
    ///
    /// # Errors
    ///
    /// The input ends or the sink fills first. What was copied stays in the sink.
    pub fn scan_bytes(&mut self, count: usize, sink: &mut dyn Sink) -> Result<(), Error> {
        for _ in 0..count {
            let byte = self
                .read()
                .ok_or_else(|| self.error(ErrorKind::EndOfInput))?;
            self.deliver(byte, sink)?;
        }
        Ok(())
    }

    /// Copies the longest run of bytes in `set` and returns its length, which may be 0.
    ///
    /// # Errors
    ///
    /// The input had already ended, or the sink fills.
    pub fn scan_set(&mut self, set: &ByteSet, sink: &mut dyn Sink) -> Result<usize, Error> {
        if self.peek().is_none() {
            return Err(self.error(ErrorKind::EndOfInput));
        }
        self.copy_while(|byte| set.contains(byte), sink)
    }

    /// Drops the longest run of bytes in `set` and returns its length, or `None` if the input had
    /// already ended.
    pub fn skip_set(&mut self, set: &ByteSet) -> Option<usize> {
        self.scan_set(set, &mut ()).ok()
    }

    /// [`skip_set`](Self::skip_set) for [`ByteSet::WHITESPACE`].
    pub fn skip_whitespace(&mut self) -> Option<usize> {
        self.skip_set(&ByteSet::WHITESPACE)
    }

    /// Skips white space, then copies a letter or `_` and any letters, digits and `_` after it.
    ///
    /// # Errors
    ///
    /// There is no such word, or the sink fills.
    pub fn scan_identifier(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        self.scan_word(
            |first| first.is_ascii_alphabetic() || first == b'_',
            |byte| byte.is_ascii_alphanumeric() || byte == b'_',
            ErrorKind::ExpectedIdentifier,
            sink,
        )
    }

    /// Skips white space, then copies a capital and any letters and digits after it.
    ///
    /// # Errors
    ///
    /// There is no such word, or the sink fills.
    pub fn scan_camel_identifier(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        self.scan_word(
            |first| first.is_ascii_uppercase(),
            |byte| byte.is_ascii_alphanumeric(),
            ErrorKind::ExpectedIdentifier,
            sink,
        )
    }

    /// Skips white space, then copies one or more hexadecimal digits as text.
    ///
    /// # Errors
    ///
    /// There is no such digit, or the sink fills.
    pub fn scan_hex(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        let is_digit = |byte: u8| byte.is_ascii_hexdigit();
        self.scan_word(is_digit, is_digit, ErrorKind::ExpectedDigit, sink)
    }

    /// Skips white space, then copies one or more of `0` and `1` as text.
    ///
    /// # Errors
    ///
    /// There is no such digit, or the sink fills.
    pub fn scan_binary(&mut self, sink: &mut dyn Sink) -> Result<(), Error> {
        let is_digit = |byte| matches!(byte, b'0' | b'1');
        self.scan_word(is_digit, is_digit, ErrorKind::ExpectedDigit, sink)
    }

    fn scan_word(
        &mut self,
        starts: fn(u8) -> bool,
        continues: fn(u8) -> bool,
        missing: ErrorKind,
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        self.skip_whitespace();
        let first = self.read_if(starts).ok_or_else(|| self.refusal(missing))?;
        self.deliver(first, sink)?;
        self.copy_while(continues, sink).map(drop)
    }

    fn copy_while(
        &mut self,
        accept: impl Fn(u8) -> bool,
        sink: &mut dyn Sink,
    ) -> Result<usize, Error> {
        let mut count = 0usize;
        while let Some(byte) = self.read_if(&accept) {
            self.deliver(byte, sink)?;
            count = count.saturating_add(1);
        }
        Ok(count)
    }

    /// Hands over the byte just read, or puts it back so that a full sink loses nothing.
    fn deliver(&mut self, byte: u8, sink: &mut dyn Sink) -> Result<(), Error> {
        sink.push(byte).map_err(|_| {
            self.put_back();
            self.error(ErrorKind::SinkFull)
        })
    }
}
