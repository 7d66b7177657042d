//! `minimal.rs` without the profiling, which shows what that adds to flash and RAM.

#![no_std]
#![no_main]

use bootscope_examples as board;

#[cortex_m_rt::entry]
fn main() -> ! {
    board::init();
    board::start_crystal();
    board::start_uart();
    board::read_temperature();

    board::uart_write(&board::random().to_le_bytes());
    loop {
        cortex_m::asm::wfi();
    }
}
