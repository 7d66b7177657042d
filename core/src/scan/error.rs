//! What can go wrong in a scan, and where.

use core::fmt;

/// A place in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// Bytes before this place.
    pub offset: u64,
    /// The line, from 1. A line feed ends a line.
    pub line: u32,
    /// The byte within the line, from 1.
    pub column: u32,
}

impl Position {
    pub(super) const START: Self = Self {
        offset: 0,
        line: 1,
        column: 1,
    };

    pub(super) fn advance(&mut self, byte: u8) {
        self.offset += 1;
        if byte == b'\n' {
            self.line = self.line.saturating_add(1);
            self.column = 1;
        } else {
            self.column = self.column.saturating_add(1);
        }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}, column {}", self.line, self.column)
    }
}

/// A failed scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{position}: {kind}")]
pub struct Error {
    /// What went wrong.
    pub kind: ErrorKind,
    /// The byte at fault, or the start of the number that is out of range.
    pub position: Position,
}

/// Why a scan failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// More input was needed.
    #[error("the input ends too soon")]
    EndOfInput,
    /// A number has no digits, or fewer than its LEX header promised.
    #[error("expected a digit")]
    ExpectedDigit,
    /// The next byte cannot start the identifier that was asked for.
    #[error("expected an identifier")]
    ExpectedIdentifier,
    /// The input differs from this literal byte of the pattern.
    #[error("expected '{}'", .0.escape_ascii())]
    ExpectedByte(u8),
    /// The number is outside the range of its destination.
    #[error("the number is out of range")]
    Overflow,
    /// A LEX header nests deeper than that of any real number.
    #[error("the LEX length prefix is nested too deeply")]
    LexTooDeep,
    /// The sink has no room for the next byte, which is still unread.
    #[error("the text is longer than its buffer")]
    SinkFull,
    /// Only the last byte read can be put back, and only once.
    #[error("there is no byte to put back")]
    NothingToUnread,
    /// A [`Format::Radix`](super::Format::Radix) outside 2 to 36.
    #[error("base {0} is not between 2 and 36")]
    BadRadix(u8),
    /// The pattern or its arguments are at fault, not the input.
    #[error("{0}")]
    Pattern(PatternError),
    /// A [`Scan`](super::Scan) type refused the input, for this reason.
    #[error("{0}")]
    Invalid(&'static str),
}

/// A mistake in a set or a scanf pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PatternError {
    /// A set does not start with `[`.
    #[error("a set must start with '['")]
    UnopenedSet,
    /// A set has no closing `]`.
    #[error("a set has no closing ']'")]
    UnclosedSet,
    /// A range such as `z-a` ends below its start.
    #[error("a range in a set runs backwards")]
    ReversedRange,
    /// The pattern ends inside a conversion.
    #[error("the pattern ends inside a conversion; write %% for a percent sign")]
    UnfinishedConversion,
    /// This letter is not a conversion.
    #[error("%{} is not a conversion", .0.escape_ascii())]
    UnknownConversion(u8),
    /// There are more or fewer arguments than conversions that store something.
    #[error("the pattern and the arguments differ in number")]
    ArgumentCount,
    /// The argument at this index cannot hold what its conversion reads.
    #[error("argument {0} does not suit its conversion")]
    ArgumentType(usize),
}

/// A failed [`scanf`](super::ByteSource::scanf).
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct ScanfError {
    /// Literal bytes and conversions that matched before the failure.
    pub matched: usize,
    /// The failure.
    pub cause: Error,
}

impl From<ScanfError> for Error {
    fn from(error: ScanfError) -> Self {
        error.cause
    }
}
