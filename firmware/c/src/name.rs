//! Names from C.

use core::ffi::c_char;
use core::mem::MaybeUninit;

use bootscope_core::record::{Error, Label, Name};

/// One more than any name keeps, so that the library sees where a longer one must be cut.
const MOST_BYTES: usize = 256;

/// # Safety
/// `text` is null, or a terminated string that outlives the result.
#[inline(never)]
unsafe fn bytes<'a>(text: *const c_char) -> Option<&'a [u8]> {
    let text = text.cast::<u8>();
    if text.is_null() {
        return None;
    }
    // SAFETY: no earlier byte was the terminator.
    let length = (0..MOST_BYTES).find(|&at| unsafe { text.add(at).read() } == 0);
    // SAFETY: those bytes have just been read.
    Some(unsafe { core::slice::from_raw_parts(text, length.unwrap_or(MOST_BYTES)) })
}

/// # Safety
/// `text` is null, or a terminated string that outlives the result.
pub unsafe fn label<'a>(text: *const c_char) -> Result<Label<'a>, Error> {
    // SAFETY: the caller's promise is the same.
    unsafe { bytes(text) }
        .map(Label::from_bytes)
        .ok_or(Error::InvalidParams)
}

/// As much of `text` as is UTF-8. Null is empty.
///
/// # Safety
/// As for [`label`].
pub unsafe fn utf8<'a>(text: *const c_char) -> &'a str {
    // SAFETY: the caller's promise is the same.
    let mut chunks = unsafe { bytes(text) }.unwrap_or_default().utf8_chunks();
    chunks.next().map_or("", |chunk| chunk.valid())
}

/// `boot_record_padded_t`: a [`Name`] without its digest, which only a handoff would look at.
#[repr(C)]
pub struct Padded {
    text: [u8; 24],
    reserved: u32,
}

impl Padded {
    /// Copies `text` into `place`.
    ///
    /// # Safety
    /// `text` is null, or points to a terminated string or to at least 23 bytes.
    #[inline(always)]
    pub unsafe fn read(place: &mut MaybeUninit<Self>, text: *const c_char) -> Result<&Self, Error> {
        if text.is_null() {
            return Err(Error::InvalidParams);
        }
        let words = place.as_mut_ptr().cast::<u32>();
        // SAFETY: the place has seven words. Plain stores would become a slower call to memset.
        let put = |at: usize, word: u32| unsafe { words.add(at).write_volatile(word) };
        // Unrolled, these take half the instructions.
        macro_rules! unrolled {
            ($call:ident $joint:tt $first:literal $($at:literal)*) => { $call($first) $($joint $call($at))* };
        }
        let clear = |at| put(at, 0);
        unrolled!(clear; 0 1 2 3 4 5 6);
        if text.cast::<u32>().is_aligned() {
            let copy = core::convert::identity(
                #[inline(always)]
                |at: usize| {
                    // SAFETY: no earlier byte was the terminator. The word may reach up to three bytes past
                    // the string, as in the C library's own routines: memory never ends within a word.
                    let word = unsafe { text.cast::<u32>().add(at).read_volatile() };
                    let word = if at == 5 { word & 0xFF_FFFF } else { word };
                    // The lowest set bit is the top one of the first zero byte.
                    let zeros = word.wrapping_sub(0x0101_0101) & !word & 0x8080_8080;
                    if zeros != 0 {
                        put(at, word & (zeros ^ (zeros - 1)));
                        return false;
                    }
                    put(at, word);
                    true
                },
            );
            _ = unrolled!(copy && 0 1 2 3 4 5);
        } else {
            let copy = |at: usize| {
                // SAFETY: `at` is below 23, and no earlier byte was the terminator.
                unsafe {
                    let byte = text.cast::<u8>().add(at).read();
                    words.cast::<u8>().add(at).write(byte);
                    byte != 0
                }
            };
            _ = unrolled!(copy && 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22);
        }
        // SAFETY: all seven words are written.
        Ok(unsafe { place.assume_init_ref() })
    }

    pub fn with_digest(&self) -> Name {
        Name::from_padded(self.text)
    }

    pub fn as_name(&self) -> &Name {
        const {
            assert!(
                size_of::<Self>() == size_of::<Name>() && align_of::<Self>() == align_of::<Name>()
            )
        };
        // SAFETY: a `Name` is `repr(C)`, the same text and then one word, and any bits are valid.
        unsafe { &*core::ptr::from_ref(self).cast() }
    }
}
