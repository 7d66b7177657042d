//! Integers as text, as raw bytes and in the length-prefixed LEX notation.

use super::{ByteSource, Error, ErrorKind};

/// One `9` already allows a number of 99,999,999 digits, so two are more than enough.
const MAX_LEX_DEPTH: u32 = 2;

/// How a number is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Text in a base from 2 to 36: any spaces, an optional sign, then digits in either case.
    /// There is no `0x` prefix.
    Radix(u8),
    /// One raw byte.
    Byte,
    /// Two raw bytes, most significant first.
    BigEndian16,
    /// Four raw bytes, most significant first.
    BigEndian32,
    /// Eight raw bytes, most significant first.
    BigEndian64,
    /// A [`LexHeader`](Self::LexHeader), then decimal text of at most that width: `219` is 19.
    LexDecimal,
    /// As [`LexDecimal`](Self::LexDecimal), with a hexadecimal body.
    LexHex,
    /// A [`LexHeader`](Self::LexHeader), then exactly that many decimal digits.
    ExactLexDecimal,
    /// As [`ExactLexDecimal`](Self::ExactLexDecimal), with a hexadecimal body.
    ExactLexHex,
    /// A LEX length alone: one digit up to `8`, or `9` and the length as a LEX number.
    LexHeader,
}

impl Format {
    /// Text in base 2.
    pub const BINARY: Self = Self::Radix(2);
    /// Text in base 8.
    pub const OCTAL: Self = Self::Radix(8);
    /// Text in base 10.
    pub const DECIMAL: Self = Self::Radix(10);
    /// Text in base 16.
    pub const HEX: Self = Self::Radix(16);
    /// Text in base 36.
    pub const BASE36: Self = Self::Radix(36);
}

/// The integer types of 8 to 64 bits, signed and unsigned.
pub trait Integer: sealed::Store + Default {}

pub(super) mod sealed {
    /// A number that has been read but has no type yet.
    #[derive(Clone, Copy)]
    pub struct Value {
        pub number: i128,
        /// Raw bytes fill a type of just this size bit for bit, sign included.
        pub raw_bytes: Option<usize>,
    }

    pub trait Store {
        /// Whether the value fitted. If not, `self` is unchanged.
        fn store(&mut self, value: Value) -> bool;
    }
}

use sealed::{Store, Value};

macro_rules! integers {
    ($($int:ty),*) => {$(
        impl Integer for $int {}

        impl Store for $int {
            fn store(&mut self, value: Value) -> bool {
                let fits = value.raw_bytes == Some(size_of::<Self>())
                    || Self::try_from(value.number).is_ok();
                if fits {
                    *self = value.number as Self;
                }
                fits
            }
        }
    )*};
}
integers!(u8, u16, u32, u64, i8, i16, i32, i64);

impl Store for () {
    fn store(&mut self, _: Value) -> bool {
        true
    }
}

impl<I: Iterator<Item = u8>> ByteSource<I> {
    /// Reads a number. The first byte that is not part of it is left unread.
    ///
    /// # Errors
    ///
    /// There is no number, or it is out of the range of `T`. Spaces, sign and digits stay consumed.
    pub fn scan_number<T: Integer>(&mut self, format: Format) -> Result<T, Error> {
        self.scan_number_within(format, u32::MAX)
    }

    /// Reads a number from at most `width` bytes, spaces and sign included. Only
    /// [`Format::Radix`] heeds the width: the other formats know their own.
    ///
    /// # Errors
    ///
    /// As [`scan_number`](Self::scan_number).
    pub fn scan_number_within<T: Integer>(
        &mut self,
        format: Format,
        width: u32,
    ) -> Result<T, Error> {
        let mut number = T::default();
        self.scan_into(format, width, &mut number)?;
        Ok(number)
    }

    pub(super) fn scan_into(
        &mut self,
        format: Format,
        width: u32,
        into: &mut dyn Store,
    ) -> Result<(), Error> {
        let position = self.position();
        let text = |number| Value {
            number,
            raw_bytes: None,
        };
        let value = match format {
            Format::Radix(radix @ 2..=36) => self.signed_text(radix, width).map(text),
            Format::Radix(radix) => Err(ErrorKind::BadRadix(radix)),
            Format::Byte => self.raw(1),
            Format::BigEndian16 => self.raw(2),
            Format::BigEndian32 => self.raw(4),
            Format::BigEndian64 => self.raw(8),
            Format::LexDecimal => self.lex(10).map(text),
            Format::LexHex => self.lex(16).map(text),
            Format::ExactLexDecimal => self.exact_lex(10).map(text),
            Format::ExactLexHex => self.exact_lex(16).map(text),
            Format::LexHeader => self.lex_header().map(|length| text(length.into())),
        };
        match value {
            Ok(value) if into.store(value) => Ok(()),
            Ok(_) | Err(ErrorKind::Overflow) => Err(Error {
                kind: ErrorKind::Overflow,
                position,
            }),
            Err(ErrorKind::ExpectedDigit) => Err(self.refusal(ErrorKind::ExpectedDigit)),
            Err(kind) => Err(self.error(kind)),
        }
    }

    fn raw(&mut self, bytes: usize) -> Result<Value, ErrorKind> {
        let mut number = 0u64;
        for _ in 0..bytes {
            number = number << 8 | u64::from(self.read().ok_or(ErrorKind::EndOfInput)?);
        }
        Ok(Value {
            number: number.into(),
            raw_bytes: Some(bytes),
        })
    }

    fn signed_text(&mut self, radix: u8, mut width: u32) -> Result<i128, ErrorKind> {
        while width > 0 && self.read_if(|byte| byte == b' ').is_some() {
            width -= 1;
        }
        let mut negative = false;
        if width > 0
            && let Some(sign) = self.read_if(|byte| matches!(byte, b'+' | b'-'))
        {
            negative = sign == b'-';
            width -= 1;
        }
        let magnitude = i128::from(self.digits(radix, 1, width)?);
        Ok(if negative { -magnitude } else { magnitude })
    }

    /// Takes all of an overlong number, so that its tail is not read as the next one.
    fn digits(&mut self, radix: u8, at_least: u32, at_most: u32) -> Result<u64, ErrorKind> {
        let mut number = Some(0u64);
        let mut count = 0;
        while count < at_most
            && let Some(digit) = self.read_map(|byte| char::from(byte).to_digit(radix.into()))
        {
            number = number.and_then(|n| n.checked_mul(radix.into())?.checked_add(digit.into()));
            count += 1;
        }
        if count < at_least.max(1) {
            return Err(ErrorKind::ExpectedDigit);
        }
        number.ok_or(ErrorKind::Overflow)
    }

    fn lex(&mut self, radix: u8) -> Result<i128, ErrorKind> {
        let width = self.lex_header()?;
        self.signed_text(radix, width)
    }

    fn exact_lex(&mut self, radix: u8) -> Result<i128, ErrorKind> {
        let length = self.lex_header()?;
        self.digits(radix, length, length).map(i128::from)
    }

    fn lex_header(&mut self) -> Result<u32, ErrorKind> {
        let mut depth = 0;
        let mut length = loop {
            match self.digits(10, 1, 1)? {
                9 if depth == MAX_LEX_DEPTH => return Err(ErrorKind::LexTooDeep),
                9 => depth += 1,
                short => break short as u32,
            }
        };
        for _ in 0..depth {
            let longer = self.digits(10, length, length)?;
            length = longer.try_into().map_err(|_| ErrorKind::Overflow)?;
        }
        Ok(length)
    }
}
