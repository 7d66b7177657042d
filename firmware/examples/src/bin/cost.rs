//! The operations whose instructions the benchmark counts, each in a function that it can find.
//! It ends by sending a full stage of 16-character names.

#![no_std]
#![no_main]

use bootscope_core::ticker::{Category, Ticker};
use bootscope_core::{mark, record::Records, stream::Stream};
use bootscope_examples as board;

/// As many marks as fit in an area of 1 KiB.
const MARKS: usize = 31;

static RECORDS: Records<MARKS> = Records::new();
static TICKER: Ticker = Ticker::new();
static STREAM_BYTES: usize = size_of::<Stream>();
bootscope_core::clock!(board::timer_us());

/// What calling one of the functions below costs by itself. The `nop` rules out a tail call.
#[inline(never)]
fn nothing() {
    cortex_m::asm::nop();
}

#[inline(never)]
fn one_mark() {
    mark!("Sixteen_Letters_");
    cortex_m::asm::nop();
}

#[inline(never)]
fn push_and_pop() {
    drop(TICKER.enter(Category::User0));
    cortex_m::asm::nop();
}

#[cortex_m_rt::entry]
fn main() -> ! {
    board::init();
    board::start_crystal();
    board::start_uart();
    let stage = RECORDS.start(1, "application");
    // A second user of each keeps the optimiser from specialising it for the one above.
    mark!("Sixteen_Letters0");
    core::hint::black_box(&Ticker::new()).sleep(|| {});
    core::hint::black_box(&STREAM_BYTES);
    for _ in 1..MARKS {
        nothing();
        one_mark();
        push_and_pop();
        cortex_m::asm::delay(64_000);
    }

    let mut stream = Stream::new(board::random());
    stream.finish();
    stream.send(&[stage], board::uart_write);
    loop {
        cortex_m::asm::wfi();
    }
}
