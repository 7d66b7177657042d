//! The least use of each feature. The benchmark turns them on one at a time, to see their sizes.
//! What a feature keeps is in a `static` here, so that its RAM is counted.

#![no_std]
#![no_main]

use core::convert::Infallible;
use core::hint::black_box;

use bootscope_core::boot_block::{Store, ThisBoot};
use bootscope_core::clock::{Counter, Reading};
use bootscope_core::command::{Device, Server};
use bootscope_core::stream::{BootInfo, Stream};
use bootscope_core::ticker::{Category, Ticker};
use bootscope_core::wire::{MAX_FRAME, Message};
use bootscope_core::{eeprom::Eeprom, handoff::Handoff, record::Records, rx::RxBuffer};
use bootscope_core::{interrupt, mark, span};
use bootscope_examples as board;
use cortex_m::singleton;
use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};

static RECORDS: Records<32> = Records::new();
static HANDOFF: Handoff<1, 32> = Handoff::new();
static RX: RxBuffer<64> = RxBuffer::new();
static TICKER: Ticker = Ticker::new();
static COUNTER: Counter = Counter::up(1_000_000, 32);

bootscope_core::clock!(match cfg!(feature = "with-counter") {
    true => COUNTER.reading(board::timer_us()),
    false => Reading::from(board::timer_us()),
});

#[cortex_m_rt::entry]
fn main() -> ! {
    board::init();
    if cfg!(feature = "with-handoff") {
        report_with_handoff();
    }
    let stage = RECORDS.start(1, "application");
    boot();
    let mut stream = Stream::new(board::random());
    stream.finish();
    stream.send(&[stage], board::uart_write);
    if cfg!(feature = "with-ticker") {
        TICKER.sleep(|| drop(TICKER.enter(Category::User0)));
        let message = Message::Ticker(TICKER.snapshot());
        _ = stream
            .frame(message, &mut [0; MAX_FRAME])
            .map(board::uart_write);
    }
    if cfg!(feature = "with-storage") {
        black_box(count_boot());
    }
    loop {
        cortex_m::asm::wfi();
    }
}

fn boot() {
    board::start_crystal();
    mark!("Crystal_Ready");
    let _span = span!("Peripherals");
    board::start_uart();
    if cfg!(feature = "with-labels") {
        let _span = span!("Sector", black_box(7));
    }
    if cfg!(feature = "with-tasks") {
        let _run = interrupt!("Radio");
        mark!("Packet");
    }
}

fn report_with_handoff() -> ! {
    let mut report = HANDOFF.begin(BootInfo {
        id: board::random(),
        reset: black_box(Default::default()),
        ..BootInfo::default()
    });
    _ = report.start_stage(1, "application");
    boot();
    report.finish();
    let mut server = cfg!(feature = "with-commands")
        .then(|| singleton!(: Server = Server::new()))
        .flatten();
    loop {
        report.send(&[], board::uart_write);
        let Some(server) = &mut server else { continue };
        board::uart_read().inspect(|&byte| RX.store_byte(byte));
        let device = Device {
            chip: "nRF52840",
            boot: &mut report,
            storage: None,
            ticker: None,
        };
        if let Some(reply) = server.poll(&RX, device, &mut [0; MAX_FRAME]) {
            board::uart_write(reply.frame);
        }
    }
}

fn count_boot() -> Option<()> {
    let store = Store::open(Eeprom::mount(Unseen).ok()?).ok()?;
    let store = singleton!(: Store<Unseen> = store)?;
    store.record_boot(black_box(ThisBoot::default())).ok()?;
    store
        .eeprom()
        .read(black_box(0), black_box(&mut [0]))
        .ok()?;
    store.eeprom().write(black_box(0), black_box(&[0])).ok()?;
    store.eeprom().wait().ok()
}

/// Stands for the firmware's own flash driver, whose size is not the library's.
struct Unseen;

impl ErrorType for Unseen {
    type Error = Infallible;
}

impl ReadNorFlash for Unseen {
    const READ_SIZE: usize = 4;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Infallible> {
        black_box((offset, bytes));
        Ok(())
    }

    fn capacity(&self) -> usize {
        black_box(0)
    }
}

impl NorFlash for Unseen {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 4096;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Infallible> {
        black_box((from, to));
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Infallible> {
        black_box((offset, bytes));
        Ok(())
    }
}
