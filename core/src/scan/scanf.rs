//! Patterns of literals and conversions, and the user's own types within them.

use super::number::sealed::Store;
use super::{
    ByteSet, ByteSource, Error, ErrorKind, Format, Integer, PatternError, ScanfError, Sink,
};

/// A type that reads itself from a [`ByteSource`]: directly, or through `%@`.
pub trait Scan {
    /// Replaces `self` with what comes next in `source`. `argument` means whatever the type
    /// likes; it is 0 unless given with [`Arg::user_with`].
    ///
    /// # Errors
    ///
    /// Those of the scans that it makes, or its own: see [`ErrorKind::Invalid`].
    fn scan_from<I: Iterator<Item = u8>>(
        &mut self,
        source: &mut ByteSource<I>,
        argument: i32,
    ) -> Result<(), Error>;
}

/// [`Scan`] for one kind of stream, which makes it usable as a trait object.
trait ScanFrom<I> {
    fn scan_erased(&mut self, source: &mut ByteSource<I>, argument: i32) -> Result<(), Error>;
}

impl<I: Iterator<Item = u8>, T: Scan> ScanFrom<I> for T {
    fn scan_erased(&mut self, source: &mut ByteSource<I>, argument: i32) -> Result<(), Error> {
        self.scan_from(source, argument)
    }
}

/// Where one conversion of [`ByteSource::scanf`] stores what it reads.
pub struct Arg<'a, I>(Destination<'a, I>);

enum Destination<'a, I> {
    Number(&'a mut dyn Store),
    Text(&'a mut dyn Sink),
    User(&'a mut dyn ScanFrom<I>, Option<i32>),
    Discard,
}

impl<'a, I: Iterator<Item = u8>> Arg<'a, I> {
    /// For the numeric conversions. A failed conversion leaves `number` as it was.
    pub fn number(number: &'a mut impl Integer) -> Self {
        Self(Destination::Number(number))
    }

    /// For `%[set]`.
    pub fn text(sink: &'a mut impl Sink) -> Self {
        Self(Destination::Text(sink))
    }

    /// For `%@`.
    pub fn user(value: &'a mut impl Scan) -> Self {
        Self(Destination::User(value, None))
    }

    /// For `%#@`, which passes `argument` on to [`Scan::scan_from`].
    pub fn user_with(value: &'a mut impl Scan, argument: i32) -> Self {
        Self(Destination::User(value, Some(argument)))
    }

    /// For a number or a set that must be there but is not wanted.
    pub fn discard() -> Self {
        Self(Destination::Discard)
    }
}

impl<I: Iterator<Item = u8>> ByteSource<I> {
    /// Reads a value of the user's own type, with an argument of 0.
    ///
    /// # Errors
    ///
    /// Whatever [`Scan::scan_from`] returns.
    pub fn scan<T: Scan + Default>(&mut self) -> Result<T, Error> {
        let mut value = T::default();
        value.scan_from(self, 0)?;
        Ok(value)
    }

    /// Matches all of `pattern`, and returns how many literal bytes and conversions that was.
    ///
    /// | In the pattern | Reads | Argument |
    /// |---|---|---|
    /// | `%d` `%o` `%x` `%b` `%t` | text in base 10, 8, 16, 2, 36; `%4d` limits the width | [`Arg::number`] |
    /// | `%c` `%h` `%l` `%q` | 1, 2, 4, 8 raw bytes, big-endian | [`Arg::number`] |
    /// | `%[set]` | a run of [set](ByteSet::parse) members, even an empty one | [`Arg::text`] |
    /// | `%#[set]` | the same, dropped | none |
    /// | `%@`, `%#@` | a [`Scan`] type | [`Arg::user`], [`Arg::user_with`] |
    /// | `%%` | a percent sign | none |
    /// | any other byte, space too | exactly that byte | none |
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Pattern`], before anything is read, if the pattern is malformed or `args` do
    /// not suit it. Otherwise the first mismatch; a byte that differs from a literal is consumed.
    pub fn scanf(
        &mut self,
        pattern: impl AsRef<[u8]>,
        args: &mut [Arg<'_, I>],
    ) -> Result<usize, ScanfError> {
        self.scanf_bytes(pattern.as_ref(), args)
    }

    fn scanf_bytes(
        &mut self,
        pattern: &[u8],
        args: &mut [Arg<'_, I>],
    ) -> Result<usize, ScanfError> {
        check(pattern, args).map_err(|mistake| ScanfError {
            matched: 0,
            cause: self.error(ErrorKind::Pattern(mistake)),
        })?;
        let mut args = args.iter_mut();
        let mut matched = 0;
        for item in Items(pattern).flatten() {
            let arg = if item.takes_argument() {
                args.next()
            } else {
                None
            };
            self.match_item(&item, arg.map(|arg| &mut arg.0))
                .map_err(|cause| ScanfError { matched, cause })?;
            matched += 1;
        }
        Ok(matched)
    }

    fn match_item(
        &mut self,
        item: &Item,
        into: Option<&mut Destination<'_, I>>,
    ) -> Result<(), Error> {
        match (item, into) {
            (_, Some(Destination::User(value, argument))) => {
                value.scan_erased(self, argument.unwrap_or(0))
            }
            (&Item::Literal(expected), _) => self.match_literal(expected),
            (&Item::Number { format, width }, Some(Destination::Number(number))) => {
                self.scan_into(format, width, *number)
            }
            (&Item::Number { format, width }, _) => self.scan_into(format, width, &mut ()),
            (Item::Set { set, .. }, Some(Destination::Text(sink))) => {
                self.scan_set(set, *sink).map(drop)
            }
            (Item::Set { set, .. }, _) => self.scan_set(set, &mut ()).map(drop),
            (Item::User { .. }, _) => {
                Err(self.error(ErrorKind::Pattern(PatternError::ArgumentCount)))
            }
        }
    }

    fn match_literal(&mut self, expected: u8) -> Result<(), Error> {
        let position = self.position();
        let kind = match self.read() {
            Some(byte) if byte == expected => return Ok(()),
            Some(_) => ErrorKind::ExpectedByte(expected),
            None => ErrorKind::EndOfInput,
        };
        Err(Error { kind, position })
    }
}

/// Finds a mistake in the pattern whatever the input is, rather than on the day it gets that far.
fn check<I>(pattern: &[u8], args: &[Arg<'_, I>]) -> Result<(), PatternError> {
    let mut args = args.iter().enumerate();
    for item in Items(pattern) {
        let item = item?;
        if !item.takes_argument() {
            continue;
        }
        let (index, Arg(destination)) = args.next().ok_or(PatternError::ArgumentCount)?;
        let suits = match (item, destination) {
            (Item::Number { .. }, Destination::Number(_) | Destination::Discard)
            | (Item::Set { .. }, Destination::Text(_) | Destination::Discard) => true,
            (Item::User { with_argument }, Destination::User(_, argument)) => {
                with_argument == argument.is_some()
            }
            _ => false,
        };
        if !suits {
            return Err(PatternError::ArgumentType(index));
        }
    }
    match args.next() {
        Some(_) => Err(PatternError::ArgumentCount),
        None => Ok(()),
    }
}

enum Item {
    Literal(u8),
    Number { format: Format, width: u32 },
    Set { set: ByteSet, dropped: bool },
    User { with_argument: bool },
}

impl Item {
    fn takes_argument(&self) -> bool {
        !matches!(self, Self::Literal(_) | Self::Set { dropped: true, .. })
    }
}

/// The items of a pattern, in order.
struct Items<'a>(&'a [u8]);

impl Iterator for Items<'_> {
    type Item = Result<Item, PatternError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        Some(match *self.0.split_off_first()? {
            b'%' => self.conversion(),
            literal => Ok(Item::Literal(literal)),
        })
    }
}

impl Items<'_> {
    fn conversion(&mut self) -> Result<Item, PatternError> {
        let mut alternate = false;
        let mut width = None;
        let format = loop {
            let from_here = self.0;
            match *self
                .0
                .split_off_first()
                .ok_or(PatternError::UnfinishedConversion)?
            {
                b'#' => alternate = true,
                digit @ b'0'..=b'9' => {
                    let tens = width.unwrap_or(0u32).saturating_mul(10);
                    width = Some(tens.saturating_add((digit - b'0').into()));
                }
                b'%' => return Ok(Item::Literal(b'%')),
                b'@' => {
                    return Ok(Item::User {
                        with_argument: alternate,
                    });
                }
                b'[' => {
                    let (set, rest) = ByteSet::parse(from_here)?;
                    self.0 = rest;
                    return Ok(Item::Set {
                        set,
                        dropped: alternate,
                    });
                }
                b'd' => break Format::DECIMAL,
                b'o' => break Format::OCTAL,
                b'x' => break Format::HEX,
                b'b' => break Format::BINARY,
                b't' => break Format::BASE36,
                b'c' => break Format::Byte,
                b'h' => break Format::BigEndian16,
                b'l' => break Format::BigEndian32,
                b'q' => break Format::BigEndian64,
                other => return Err(PatternError::UnknownConversion(other)),
            }
        };
        Ok(Item::Number {
            format,
            width: width.unwrap_or(u32::MAX),
        })
    }
}
