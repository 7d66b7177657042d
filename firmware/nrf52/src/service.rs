//! What an image does once its boot is over: report it, answer the host and keep the store in order.

use bootscope_core::{
    clock,
    command::{Device, Server, Storage},
    ticker::Category,
    wire::{MAX_FRAME, Message},
};

use crate::{
    chip, clocks,
    flash::{self, STREAK, Store},
    profile::{Boot, TICKER},
    uart::{RECEIVED, Uart},
    watchdog,
};

const SNAPSHOT_PERIOD_US: u64 = 1_000_000;
const HOUR_US: u64 = 3_600_000_000;
const STABLE_US: u64 = flash::STABLE_SECONDS as u64 * 1_000_000;

/// The ticker category that flash erases are billed to.
const STORAGE: Category = Category::User2;

/// Serves the host for the rest of this boot.
pub struct Service {
    /// For console text.
    pub uart: Uart,
    boot: Boot,
    store: Option<Store>,
    server: Server,
    /// The image's names for its own ticker categories.
    category_names: &'static [(Category, &'static str)],
    next_snapshot_us: u64,
    next_hour_us: u64,
    is_stable: bool,
    /// Part of the boot's report may be waiting to go out.
    has_frames: bool,
}

/// What [`Service::next_event`] wakes its caller for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// The slow tick.
    Tick,
    /// Another whole hour of uptime.
    Hour,
}

impl Service {
    /// Catches up on erases and sends the boot, which must have finished or stopped.
    /// The tick must be running.
    pub fn start(
        boot: Boot,
        store: Option<Store>,
        uart: Uart,
        category_names: &'static [(Category, &'static str)],
    ) -> Self {
        let mut service = Self {
            uart,
            boot,
            store,
            server: Server::new(),
            category_names,
            next_snapshot_us: SNAPSHOT_PERIOD_US,
            next_hour_us: HOUR_US,
            is_stable: false,
            has_frames: true,
        };
        service.maintain_store();
        while service.has_frames {
            service.send_next_frame();
        }
        service
    }

    /// Serves and sleeps until there is something for the caller. Each turn does a bounded amount
    /// of work, so no flood from the host can hold up the tick.
    pub fn next_event(&mut self) -> Event {
        loop {
            if clocks::take_tick() {
                watchdog::feed();
                return Event::Tick;
            }
            let now_us = clock::now_us();
            if !self.is_stable && now_us >= STABLE_US {
                self.is_stable = true;
                flash::end_streak(self.store.as_mut());
                self.maintain_store();
            }
            if now_us >= self.next_hour_us {
                self.count_hour();
                return Event::Hour;
            }
            if now_us >= self.next_snapshot_us {
                while now_us >= self.next_snapshot_us {
                    self.next_snapshot_us += SNAPSHOT_PERIOD_US;
                }
                self.send(Message::Ticker(TICKER.snapshot()));
            }
            if !self.uart.is_sending() {
                self.send_next_frame();
            }
            if !self.uart.is_sending() && RECEIVED.available() > 0 {
                self.serve_request();
            }
            let has_work = || {
                clocks::has_tick()
                    || !self.uart.is_sending() && (self.has_frames || RECEIVED.available() > 0)
            };
            TICKER.sleep(|| chip::sleep_unless(has_work));
        }
    }

    fn send_next_frame(&mut self) {
        if !self.has_frames {
            return;
        }
        let mut extras = heapless::Vec::<_, { 1 + Category::ALL.len() }>::new();
        if let Some(store) = &self.store {
            _ = extras.push(Message::BootBlock(store.report()));
        }
        for (category, name) in self.category_names.iter().chain(&[(STORAGE, "storage")]) {
            _ = extras.push(category.named(name));
        }
        match self.boot.next_frame(&extras, &mut [0; MAX_FRAME]) {
            Some(frame) => self.uart.write(frame),
            None => self.has_frames = false,
        }
    }

    fn send(&mut self, message: Message<'_>) {
        if let Ok(frame) = self.boot.frame(message, &mut [0; MAX_FRAME]) {
            self.uart.write(frame);
        }
    }

    fn serve_request(&mut self) {
        let mut buffer = [0; MAX_FRAME];
        let reply = {
            let _billing = TICKER.enter(Category::PacketHandler);
            let storage = self.store.as_mut().map(|store| store as &mut dyn Storage);
            let device = Device {
                chip: chip::NAME,
                boot: &mut self.boot,
                storage,
                ticker: Some(&TICKER),
            };
            self.server.poll(&RECEIVED, device, &mut buffer)
        };
        let Some(reply) = reply else { return };
        // Erase while the host still waits: afterwards, the stall would swallow its next request.
        self.maintain_store();
        self.uart.write(reply.frame);
        if reply.then_reboot {
            STREAK.end();
            self.uart.flush();
            chip::reset();
        }
        // The request may have been for a replay.
        self.has_frames = true;
    }

    fn count_hour(&mut self) {
        self.next_hour_us += HOUR_US;
        if let Some(store) = &mut self.store
            && store
                .update(|block| block.increment_power_on_hours())
                .is_ok()
            && let Ok(frame) = self
                .boot
                .frame(Message::BootBlock(store.report()), &mut [0; MAX_FRAME])
        {
            self.uart.write(frame);
        }
        self.maintain_store();
    }

    fn maintain_store(&mut self) {
        let Some(eeprom) = self.store.as_mut().map(Store::eeprom) else {
            return;
        };
        if eeprom.needs_maintenance() {
            let _billing = TICKER.enter(STORAGE);
            // If the flash has failed, the next write is refused, and that tells the host.
            _ = eeprom.wait();
        }
    }
}
