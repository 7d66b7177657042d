//! Standard output for a result that is written as its input is read, and may be very large.

use std::io::{self, Write};

use crate::output;

const CHUNK_BYTES: usize = 1 << 16;

/// Nothing goes out before a whole chunk is ready, so an input that is refused prints nothing.
pub struct Bulk {
    pub pending: Vec<u8>,
    /// It stops at its first failure.
    stream: io::Result<Box<dyn Write>>,
}

impl Bulk {
    pub fn starting_with(text: &str) -> Self {
        Self {
            pending: text.into(),
            stream: unbuffered_stdout(),
        }
    }

    /// Writes what is pending, if that is much.
    pub fn spill(&mut self) {
        if self.pending.len() >= CHUNK_BYTES {
            self.write();
        }
    }

    fn write(&mut self) {
        if let Ok(stream) = &mut self.stream
            && let Err(error) = stream.write_all(&self.pending)
        {
            self.stream = Err(error);
        }
        self.pending.clear();
    }

    pub fn finish(mut self) -> anyhow::Result<()> {
        self.write();
        output::conclude(self.stream.and_then(|mut stream| stream.flush()))
    }
}

/// The usual handle searches all that it is given for line ends.
fn unbuffered_stdout() -> io::Result<Box<dyn Write>> {
    #[cfg(unix)]
    let stream = std::fs::File::from(std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?);
    #[cfg(not(unix))]
    let stream = io::stdout();
    Ok(Box::new(stream))
}

/// Appends a number in decimal. A large report is mostly numbers, and a copy of a fixed size is
/// several times quicker than one of just the digits.
#[inline(always)]
pub fn push_number(out: &mut Vec<u8>, number: u64) {
    if number >= 100_000_000 {
        return out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }
    // Each step splits every part in two: by 10,000, by 100 and by 10. That leaves a digit a byte.
    let fours = (number / 10_000) | (number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = tens | (twos - 10 * tens) << 8;
    let leading_zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
    let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * leading_zeros);
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(out.len() - leading_zeros);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_the_standard_library_does() {
        let halves = (0..=10_000).flat_map(|half| [half, half * 10_000, half * 10_001]);
        for number in halves.chain([u64::MAX]) {
            let mut out = b"x".to_vec();
            push_number(&mut out, number);
            assert_eq!(out, format!("x{number}").as_bytes());
        }
    }
}
