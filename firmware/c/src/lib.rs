//! The functions of `include/bootrecord.h`, which documents them.

#![no_std]

mod name;
mod stages;

use core::cell::Cell;
use core::ffi::{c_char, c_void};

use bootscope_core::command::Receiver;
use bootscope_core::record::{self, Area, Error, Name, Stage};
use bootscope_core::stream::{BootInfo, Stream};
use bootscope_core::wire::MAX_FRAME;
use critical_section::Mutex;

use name::Padded;
use stages::Table;

type Status = i32;
type Write = unsafe extern "C" fn(bytes: *const u8, length: usize, context: *mut c_void);

// Each is taken out while it is in use, so that interrupts stay enabled meanwhile.
static STREAM: Mutex<Cell<Option<Stream>>> = Mutex::new(Cell::new(None));
static RECEIVER: Mutex<Cell<Receiver>> = Mutex::new(Cell::new(Receiver::new()));

// SAFETY: the header declares it so, and asks that it be callable at any time.
unsafe extern "C" {
    safe fn boot_record_get_timestamp() -> u64;
}

// Stable Rust has no other way to define a weak symbol.
core::arch::global_asm!(
    ".section .text.boot_record_get_timestamp, \"ax\"",
    ".weak boot_record_get_timestamp",
    ".thumb_func",
    "boot_record_get_timestamp:",
    "    movs r0, #0",
    "    movs r1, #0",
    "    bx lr",
);

bootscope_core::clock!(boot_record_get_timestamp());

/// `boot_record_boot_t`.
#[repr(C)]
pub struct Boot {
    device: u64,
    id: u32,
    count: u32,
    build: u32,
    reset: u8,
}

impl From<&Boot> for BootInfo {
    fn from(boot: &Boot) -> Self {
        Self {
            id: boot.id,
            reset: boot.reset.into(),
            device: (boot.device != 0).then_some(boot.device),
            count: (boot.count != 0).then_some(boot.count),
            build: (boot.build != 0).then_some(boot.build),
        }
    }
}

/// # Safety
/// `memory` is null, or `size` bytes that the library may use until the boot has been sent.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_init(id: u32, memory: *mut u8, size: u32) -> Status {
    status(|| {
        // SAFETY: the caller lends the memory.
        let area = unsafe { Area::from_raw(memory, size as usize) }?;
        // Starting clears the area, but not the end of the memory that is too short for a mark.
        for offset in size_of_val(area)..size as usize {
            // SAFETY: the byte is within the caller's memory.
            unsafe { memory.add(offset).write_volatile(0) };
        }
        Table::add(area).start(id, &const { Name::new("") });
        Ok(())
    })
}

/// # Safety
/// `name` is null, or points to a terminated string or to at least 23 bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_log_profile(name: *const c_char) -> Status {
    let mut padded = Padded::empty();
    // SAFETY: the caller's promise is `Padded::read`'s.
    status(|| record::log(unsafe { padded.read(name) }?))
}

#[unsafe(no_mangle)]
pub extern "C" fn boot_record_log_padded(name: &Padded) -> Status {
    status(|| record::log(name.as_name()))
}

/// # Safety
/// As for [`boot_record_log_profile`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_name_stage(name: *const c_char) -> Status {
    status(|| {
        let stage = Table::get().latest().ok_or(Error::InvalidParams)?;
        let mut padded = Padded::empty();
        // SAFETY: the caller's promise is `Padded::read`'s.
        stage.rename(unsafe { padded.read(name) }?);
        Ok(())
    })
}

/// # Safety
/// As for [`boot_record_init`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_adopt(memory: *mut u8, size: u32) -> Status {
    status(|| {
        // SAFETY: the caller lends the memory.
        let area = unsafe { Area::from_raw(memory, size as usize) }?;
        if !area.is_plausible() {
            return Err(Error::InvalidParams);
        }
        Table::add(area);
        Ok(())
    })
}

/// # Safety
/// `write` may be called with `context`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_stream(
    boot: Option<&Boot>,
    write: Option<Write>,
    context: *mut c_void,
) -> Status {
    status(|| {
        // SAFETY: the caller's promise is `writer`'s.
        let write = unsafe { writer(write, context) }?;
        let table = Table::get();
        let send = |stages: &[Stage<'_>]| {
            let mut stream = swap(&STREAM, None).unwrap_or_else(|| {
                let mut stream = Stream::new(0);
                stream.info = boot.map(BootInfo::from).unwrap_or_default();
                stream
            });
            stream.finish();
            stream.replay();
            stream.send(stages, write);
            swap(&STREAM, Some(stream));
        };
        table.with_stages(send).ok_or(Error::InvalidParams)?;
        if table.overflowed {
            Err(Error::Overflow)
        } else {
            Ok(())
        }
    })
}

/// # Safety
/// As for [`boot_record_stream`].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boot_record_receive(
    byte: u8,
    write: Option<Write>,
    context: *mut c_void,
) -> Status {
    status(|| {
        // SAFETY: the caller's promise is `writer`'s.
        let write = unsafe { writer(write, context) }?;
        let mut stream = swap(&STREAM, None).ok_or(Error::InvalidParams)?;
        let mut receiver = swap(&RECEIVER, Receiver::new());
        if let Some(Ok(request)) = receiver.push(byte) {
            write(stream.answer(&request, &mut [0; MAX_FRAME]));
            Table::get().with_stages(|stages| stream.send(stages, write));
        }
        swap(&RECEIVER, receiver);
        swap(&STREAM, Some(stream));
        Ok(())
    })
}

fn status(call: impl FnOnce() -> Result<(), Error>) -> Status {
    call().map_or_else(Error::status, |()| 0)
}

fn swap<T>(place: &Mutex<Cell<T>>, value: T) -> T {
    critical_section::with(|cs| place.borrow(cs).replace(value))
}

/// # Safety
/// `write` may be called with `context` for as long as the result lives.
unsafe fn writer(
    write: Option<Write>,
    context: *mut c_void,
) -> Result<impl Fn(&[u8]) + Copy, Error> {
    let write = write.ok_or(Error::InvalidParams)?;
    // SAFETY: the bytes outlive the call, and the rest is the caller's promise.
    Ok(move |bytes: &[u8]| unsafe { write(bytes.as_ptr(), bytes.len(), context) })
}

/// No input leads here. If a bug does, the firmware's own fault handler hears of it.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    cortex_m::asm::udf()
}
