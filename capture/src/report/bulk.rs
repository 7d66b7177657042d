//! Standard output for a result that is written as its input is read, and may be very large.

use std::io::{self, Write};
use std::path::Path;

use crate::{input, output};

const CHUNK_BYTES: usize = 1 << 16;

/// When a result goes out.
#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    /// In chunks, as it is made. An input that is refused at its start prints nothing.
    Streamed,
    /// All at the end.
    Held,
}

impl Pace {
    /// A program that pipes the input in may not read the result until it has written all of it.
    pub fn for_input(path: &Path) -> Self {
        match path.is_file() && !input::is_standard_stream(path) {
            true => Self::Streamed,
            false => Self::Held,
        }
    }
}

pub struct Bulk {
    pub pending: Vec<u8>,
    pace: Pace,
    /// It stops at its first failure.
    stream: io::Result<Box<dyn Write>>,
}

impl Bulk {
    pub fn starting_with(text: &str, pace: Pace) -> Self {
        Self {
            pending: text.into(),
            pace,
            stream: unbuffered_stdout(),
        }
    }

    /// Writes what is pending, if that is much.
    pub fn spill(&mut self) {
        if self.pending.len() >= CHUNK_BYTES && self.pace == Pace::Streamed {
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

/// A number of up to eight digits as text. A large report is mostly numbers, and copying all eight
/// bytes is several times quicker than copying just the digits.
pub struct Digits {
    pub padded: [u8; 8],
    pub length: usize,
}

/// The digits of each number, one in a byte, the first in the lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut number) = ([0; _], 1);
    while number < table.len() {
        table[number] = table[number / 10] >> 8 | (number as u32 % 10) << 24;
        number += 1;
    }
    table
};

impl Digits {
    #[inline(always)]
    pub fn of(number: u64) -> Option<Self> {
        if number >= 100_000_000 {
            return None;
        }
        let half = |half: u64| u64::from(FOUR_DIGITS[half as usize]);
        let digits = half(number / 10_000) | half(number % 10_000) << 32;
        let leading_zeros = (digits | 1 << 56).trailing_zeros() as usize / 8;
        let text = (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * leading_zeros);
        Some(Self {
            padded: text.to_le_bytes(),
            length: 8 - leading_zeros,
        })
    }
}

/// Appends a number in decimal.
#[inline(always)]
pub fn push_number(out: &mut Vec<u8>, number: u64) {
    match Digits::of(number) {
        Some(Digits { padded, length }) => {
            out.extend_from_slice(&padded);
            out.truncate(out.len() - (8 - length));
        }
        None => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
    }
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
