//! The least that profiles a boot. `unprofiled.rs` is the same firmware without it.

#![no_std]
#![no_main]

use bootscope_core::{mark, record::Records, span, stream::Stream};
use bootscope_examples as board;

static RECORDS: Records<32> = Records::new();
bootscope_core::clock!(board::timer_us());

#[cortex_m_rt::entry]
fn main() -> ! {
    board::init();
    let stage = RECORDS.start(1, "application");
    board::start_crystal();
    mark!("Crystal_Ready");
    {
        let _span = span!("Peripherals");
        board::start_uart();
        board::read_temperature();
    }

    let mut stream = Stream::new(board::random());
    stream.finish();
    stream.send(&[stage], board::uart_write);
    loop {
        cortex_m::asm::wfi();
    }
}
