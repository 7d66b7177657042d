//! The same profiling on embassy-nrf, with its clock and its UART, replayed when the host asks.

#![no_std]
#![no_main]

use bootscope_core::{command::Receiver, mark, record::Records, span, stream::Stream, wire};
use embassy_nrf::config::{Config, HfclkSource};
use embassy_nrf::{bind_interrupts, peripherals, rng, temp, uarte};
use embassy_time::{Instant, Timer};
use panic_halt as _;

bind_interrupts!(struct Irqs {
    UARTE0 => uarte::InterruptHandler<peripherals::UARTE0>;
    TEMP => temp::InterruptHandler;
});

static RECORDS: Records<32> = Records::new();
// This clock starts in `embassy_nrf::init` and ticks every 31 µs. A TIMER is finer.
bootscope_core::clock!(Instant::now().as_micros());

#[embassy_executor::main]
async fn main(_spawner: embassy_executor::Spawner) {
    let mut config = Config::default();
    config.hfclk_source = HfclkSource::ExternalXtal;
    let p = embassy_nrf::init(config);
    let stage = RECORDS.start(1, "application");
    let mut uart = uarte::Uarte::new(p.UARTE0, p.P0_08, p.P0_06, Irqs, Default::default());
    mark!("Uart_Ready");
    {
        let _span = span!("Sensor");
        Timer::after_millis(2).await;
        temp::Temp::new(p.TEMP, Irqs).read().await;
    }

    let mut stream = Stream::new(rng::Rng::new_blocking(p.RNG).blocking_next_u32());
    stream.finish();
    let (mut receiver, mut buffer, mut byte) = (Receiver::new(), [0; wire::MAX_FRAME], [0]);
    loop {
        while let Some(frame) = stream.next_frame(&[stage], &mut buffer) {
            _ = uart.write(frame).await;
        }
        if uart.read(&mut byte).await.is_ok()
            && let Some(Ok(request)) = receiver.push(byte[0])
        {
            _ = uart.write(stream.answer(&request, &mut buffer)).await;
        }
    }
}
