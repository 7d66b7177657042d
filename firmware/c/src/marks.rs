//! Marks, spans and waits.

use core::ffi::c_char;
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bootscope_core::record::{self, Error, Label, SpanId};

use crate::clock::boot_record_get_timestamp;
use crate::name::{Padded, label};
use crate::status::{Status, status};

/// A `boot_record_span_t` that no span has.
const NO_SPAN: u32 = 0;

static NEEDS_DIGESTS: AtomicBool = AtomicBool::new(false);
/// There is a handoff, or the clock is a counter. One flag for both keeps the other marks short.
static IS_INDIRECT: AtomicBool = AtomicBool::new(false);

/// Only a handoff checks its marks, so until one is in use they save the time of a digest.
pub fn digest_names() {
    NEEDS_DIGESTS.store(true, Relaxed);
    IS_INDIRECT.store(true, Relaxed);
}

/// Says that the timestamp is no longer microseconds.
pub fn read_a_counter() {
    IS_INDIRECT.store(true, Relaxed);
}

#[inline(always)]
fn log(name: &Padded) -> Result<(), Error> {
    #[cold]
    #[inline(never)]
    fn log_indirectly(name: &Padded) -> Result<(), Error> {
        if NEEDS_DIGESTS.load(Relaxed) {
            record::log(&name.with_digest())
        } else {
            record::log(name.as_name())
        }
    }

    if IS_INDIRECT.load(Relaxed) {
        log_indirectly(name)
    } else {
        record::log_with(name.as_name(), || boot_record_get_timestamp())
    }
}

/// # Safety
/// `name` is null, or points to a terminated string or to at least 23 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_log_profile(name: *const c_char) -> Status {
    let mut place = MaybeUninit::uninit();
    // SAFETY: the caller's promise is `Padded::read`'s.
    status(|| log(unsafe { Padded::read(&mut place, name) }?))
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_log_padded(name: &Padded) -> Status {
    status(|| log(name))
}

/// # Safety
/// `name` is null, or a terminated string.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_mark(name: *const c_char) -> Status {
    // SAFETY: the caller's promise is `label`'s.
    status(|| record::mark(unsafe { label(name) }?))
}

/// # Safety
/// As for [`boot_record_mark`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_mark_number(name: *const c_char, number: u32) -> Status {
    // SAFETY: the caller's promise is `label`'s.
    status(|| record::mark(unsafe { label(name) }?.number(number)))
}

/// # Safety
/// As for [`boot_record_mark`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_name_stage_long(name: *const c_char) -> Status {
    // SAFETY: the caller's promise is `label`'s.
    status(|| record::name_stage(unsafe { label(name) }?))
}

/// # Safety
/// As for [`boot_record_mark`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_waited_for(name: *const c_char) -> Status {
    // SAFETY: the caller's promise is `label`'s.
    status(|| record::waited_for(unsafe { label(name) }?))
}

/// # Safety
/// As for [`boot_record_mark`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_span_begin(name: *const c_char) -> u32 {
    // SAFETY: the caller's promise is `label`'s.
    unsafe { label(name) }.map_or(NO_SPAN, begin)
}

/// # Safety
/// As for [`boot_record_mark`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_span_begin_number(name: *const c_char, number: u32) -> u32 {
    // SAFETY: the caller's promise is `label`'s.
    unsafe { label(name) }.map_or(NO_SPAN, |label| begin(label.number(number)))
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_span_begin_address(address: usize) -> u32 {
    begin(Label::address(address))
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_span_end(span: u32) -> Status {
    status(|| match span {
        NO_SPAN => Err(Error::InvalidParams),
        _ => SpanId::from_bits(span).end(),
    })
}

fn begin(label: Label<'_>) -> u32 {
    SpanId::begin(label).to_bits()
}
