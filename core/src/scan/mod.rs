//! Reads numbers, words and patterns from bytes, with one byte of look-ahead and no allocation.
//!
//! A [`ByteSource`] wraps a slice or any stream of bytes. Every failure is an [`Error`] that says
//! what went wrong and where. Nothing is rolled back: what a failed scan took stays taken.
//!
//! ```
//! use bootscope_core::scan::{Arg, Buffer, ByteSource};
//!
//! let mut source = ByteSource::from_slice(b"I (206) heap_init: ready");
//! let (mut millis, mut tag) = (0u32, Buffer::<16>::new());
//! source.scanf("I (%d) %[^:]: ", &mut [Arg::number(&mut millis), Arg::text(&mut tag)])?;
//!
//! assert_eq!((millis, tag.as_bytes()), (206, &b"heap_init"[..]));
//! assert_eq!(source.rest(), b"ready");
//! # Ok::<(), bootscope_core::scan::Error>(())
//! ```

mod error;
mod number;
mod scanf;
mod set;
mod sink;
mod source;
mod text;

pub use error::{Error, ErrorKind, PatternError, Position, ScanfError};
pub use number::{Format, Integer};
pub use scanf::{Arg, Scan};
pub use set::ByteSet;
pub use sink::{Buffer, Sink, SinkFull};
pub use source::{ByteSource, SliceBytes};
