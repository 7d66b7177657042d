//! The example application: a thermometer with a self-test, and buttons that make it go wrong.

#![no_std]
#![no_main]

mod panel;
mod self_test;
mod sensor;

use bootscope_core::ticker::{Category, Profile};
use bootscope_nrf52::{
    chip,
    clocks::{self, Crystal, TICKS_PER_SECOND},
    flash::{self, Store},
    mark,
    profile::{self, Boot, HANDOFF, TICKER},
    random::Entropy,
    service::{Event, Service},
    span,
    uart::{Plain, Uart},
    watchdog,
};

use panel::{Button, Panel};
use sensor::Sensor;

const STAGE_ID: u32 = 2;
/// Where the EEPROM keeps the sensor's trim.
const TRIM_ADDRESS: u32 = 0;

const SENSOR: Category = Category::User0;
const RAM_TEST: Category = Category::User1;
const CATEGORY_NAMES: &[(Category, &str)] = &[(SENSOR, "sensor"), (RAM_TEST, "ram_test")];

struct Application {
    panel: Panel,
    sensor: Sensor,
    seed: u32,
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let boot = if profile::ENABLED {
        Some(join_boot())
    } else {
        None
    };
    mark!("Runtime_Init");

    let (panel, uart) = {
        let _span = span!("Peripherals");
        let panel = Panel::start();
        mark!("GPIO_Init");
        clocks::start_tick();
        mark!("Tick_Init");
        let uart = Uart::start();
        mark!("UART_Init");
        (panel, uart)
    };

    let store = flash::open_store();
    mark!("EEPROM_Mount");

    let mut sensor = Sensor::start();
    mark!("Sensor_Init");
    misbehave_on_request(&panel);
    sensor.settle();
    mark!("Sensor_Settle");

    let seed = store
        .as_ref()
        .map_or(1, |store| store.block().merged_checksum());
    self_test::run(seed);
    mark!("Ready");

    Application {
        panel,
        sensor,
        seed,
    }
    .run(boot, store, uart)
}

/// Continues the bootloader's boot, or begins one if a debugger started this image directly.
#[inline(never)]
fn join_boot() -> Boot {
    let mut boot = HANDOFF.resume().unwrap_or_else(|_| {
        _ = Crystal::start().wait(|| {});
        let mut boot = profile::begin(chip::take_reset_reason());
        let id = Entropy::start().wait();
        boot.describe(|info| info.id = id);
        boot
    });
    profile::start_stage(&mut boot, STAGE_ID, "application");
    boot
}

/// The trim in quarter degrees. It is stored inverted, so that blank EEPROM means none.
fn load_trim(store: &mut Store) -> i8 {
    let mut byte = [0xFF];
    _ = store.eeprom().read(TRIM_ADDRESS, &mut byte);
    (!byte[0]).cast_signed()
}

/// Three ways for a boot to die, to try the post-mortem on a real kit.
fn misbehave_on_request(panel: &Panel) {
    if panel.is_held(Button::Hang) {
        loop {
            chip::sleep_unless(|| false);
        }
    }
    assert!(!panel.is_held(Button::Panic), "button 2 is held");
    if panel.is_held(Button::Fault) {
        cortex_m::asm::udf();
    }
}

impl Application {
    /// The boot is over when this is entered.
    #[inline(never)]
    fn run(mut self, boot: Option<Boot>, mut store: Option<Store>, uart: Uart) -> ! {
        let Some(mut boot) = boot.filter(|_| profile::ENABLED) else {
            self.run_unprofiled(store)
        };
        boot.finish();
        if let Some(store) = &mut store {
            store.inherit_state(boot.block_state());
            self.sensor.trim = load_trim(store);
        }
        let mut service = Service::start(boot, store, uart, CATEGORY_NAMES);
        service.uart.print(format_args!(
            "application: ready on {}, die at {}",
            Plain(chip::NAME),
            self.sensor
        ));

        let since_boot = Profile::begin(&TICKER);
        let mut ticks: u32 = 0;
        loop {
            match service.next_event() {
                Event::Tick => {
                    ticks = ticks.wrapping_add(1);
                    self.on_tick(ticks);
                    if ticks.is_multiple_of(10 * TICKS_PER_SECOND) {
                        service
                            .uart
                            .print(format_args!("application: die at {}", self.sensor));
                    }
                }
                Event::Hour => service.uart.print(format_args!(
                    "application: {} ms have gone on the sensor, and {} ppm on the background",
                    u32::try_from(since_boot.msec(SENSOR)).unwrap_or(u32::MAX),
                    since_boot.ppm(Category::Background),
                )),
            }
        }
    }

    fn on_tick(&mut self, ticks: u32) {
        let _billing = TICKER.enter(Category::AlarmHandler);
        let is_new_second = ticks.is_multiple_of(TICKS_PER_SECOND);
        self.panel.set_led(is_new_second);
        if is_new_second {
            let _billing = TICKER.enter(SENSOR);
            self.sensor.sample();
        }
        if self.panel.is_held(Button::Load) {
            let _billing = TICKER.enter(RAM_TEST);
            self_test::soak_ram(self.seed ^ ticks);
        }
    }

    /// Without profiling there is no host to serve.
    fn run_unprofiled(mut self, mut store: Option<Store>) -> ! {
        if let Some(store) = &mut store {
            _ = store.eeprom().wait();
        }
        let mut ticks: u32 = 0;
        loop {
            chip::sleep_unless(|| false);
            if clocks::take_tick() {
                watchdog::feed();
                self.sensor.sample();
                ticks = ticks.saturating_add(1);
                if ticks == flash::STABLE_SECONDS * TICKS_PER_SECOND {
                    flash::end_streak(store.as_mut());
                }
            }
        }
    }
}
