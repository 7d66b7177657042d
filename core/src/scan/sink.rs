//! Where scanned text goes.

/// Collects scanned bytes.
pub trait Sink {
    /// Appends one byte.
    ///
    /// # Errors
    ///
    /// [`SinkFull`] if there is no room for it.
    fn push(&mut self, byte: u8) -> Result<(), SinkFull>;
}

/// A [`Sink`] has no room left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the sink is full")]
pub struct SinkFull;

/// Discards everything.
impl Sink for () {
    fn push(&mut self, _: u8) -> Result<(), SinkFull> {
        Ok(())
    }
}

/// A [`Sink`] that holds up to `N` bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Buffer<const N: usize>(heapless::Vec<u8, N>);

impl<const N: usize> Buffer<N> {
    /// An empty buffer.
    pub const fn new() -> Self {
        Self(heapless::Vec::new())
    }

    /// Everything collected since the last [`clear`](Self::clear).
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// Empties the buffer. Scans append, so call this to use it again.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}

impl<const N: usize> Sink for Buffer<N> {
    fn push(&mut self, byte: u8) -> Result<(), SinkFull> {
        self.0.push(byte).map_err(|_| SinkFull)
    }
}
