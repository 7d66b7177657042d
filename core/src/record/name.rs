//! Names, laid out as they are stored so that recording one is a plain copy.

use core::fmt;

use crate::shared::digest;

/// A name as it is stored: zero-padded, with the first byte in the low bits of the first word.
pub(super) type Packed = [u32; 6];

/// The name of a mark or a stage.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Name {
    pub(super) packed: Packed,
    /// The name's part in the stage's integrity check. It is odd.
    pub(super) factor: u32,
}

impl Name {
    /// The most bytes in a name.
    pub const MAX_LEN: usize = 23;

    /// The name `text`, cut to [`MAX_LEN`](Self::MAX_LEN) bytes between two characters.
    pub const fn new(text: &str) -> Self {
        Self::pack(text.as_bytes(), text.floor_char_boundary(Self::MAX_LEN))
    }

    /// The name `bytes`, cut at a zero byte or to [`MAX_LEN`](Self::MAX_LEN).
    pub const fn from_bytes(bytes: &[u8]) -> Self {
        Self::pack(bytes, Self::MAX_LEN)
    }

    /// Evaluated at compile time by the macros, where the panic is a build error.
    #[doc(hidden)]
    pub const fn literal(text: &str) -> Self {
        assert!(
            text.len() <= Self::MAX_LEN,
            "a mark's name has at most 23 bytes, and a span's at most 17"
        );
        Self::new(text)
    }

    /// The name's bytes, without a terminator.
    pub fn bytes(&self) -> impl Iterator<Item = u8> + Clone {
        (0..size_of::<Packed>())
            .map(|at| (self.packed[at / 4] >> (at % 4 * 8)) as u8)
            .take_while(|&byte| byte != 0)
    }

    const fn pack(bytes: &[u8], limit: usize) -> Self {
        let mut packed = [0; 6];
        let mut at = 0;
        while at < Self::MAX_LEN && at < limit && at < bytes.len() && bytes[at] != 0 {
            packed[at / 4] |= (bytes[at] as u32) << (at % 4 * 8);
            at += 1;
        }
        Self::from_packed(packed)
    }

    pub(super) const fn from_packed(packed: Packed) -> Self {
        Self {
            packed,
            factor: digest(&packed) | 1,
        }
    }

    pub(crate) fn to_vec(self) -> heapless::Vec<u8, { size_of::<Packed>() }> {
        self.bytes().collect()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_vec().utf8_chunks().try_for_each(|chunk| {
            f.write_str(chunk.valid())?;
            f.write_str(if chunk.invalid().is_empty() {
                ""
            } else {
                "\u{fffd}"
            })
        })
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.to_vec().escape_ascii())
    }
}
