//! The development kit as its user handles it: flash it, run it, talk to it, pull the plug.

use std::time::Duration;

use unicorn_engine::RegisterARM;

use crate::{
    Chip, Error, FlashOperation, Image, LineError, Revision, Violation,
    cpu::{Cpu, Progress, system::Fault},
    machine::{Activity, Machine},
    peripherals::nvmc::PAGE_BYTES,
    time,
};

/// Which board to make.
#[derive(Clone, Copy, Debug)]
pub struct Config {
    /// The chip.
    pub chip: Chip,
    /// Its silicon revision.
    pub revision: Revision,
    /// Decides all that varies between boards and runs. The same seed gives the same bytes.
    pub seed: u64,
    /// Whether RAM survives watchdog and pin resets, as it usually does but need not.
    pub hard_resets_keep_ram: bool,
}

impl Config {
    /// A recent chip whose RAM survives every reset.
    pub fn new(chip: Chip, seed: u64) -> Self {
        Self {
            chip,
            revision: Revision::Hardened,
            seed,
            hard_resets_keep_ram: true,
        }
    }
}

/// Why the chip was reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ResetCause {
    PowerOn,
    Pin,
    Watchdog,
    Soft,
    Lockup,
}

/// The kit's four buttons.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Button {
    One,
    Two,
    Three,
    Four,
}

/// An emulated development kit. Time passes only inside the `run_` methods.
pub struct Board {
    cpu: Cpu,
    images: Vec<Image>,
    resets: Vec<ResetCause>,
    last_start: Duration,
}

impl Board {
    /// A board with blank flash, just plugged in, with the host's port open.
    pub fn new(config: Config) -> Result<Self, Error> {
        let cpu = Cpu::new(Machine::new(config))?;
        let mut board = Self {
            cpu,
            images: Vec::new(),
            resets: Vec::new(),
            last_start: Duration::ZERO,
        };
        board.power_cycle();
        Ok(board)
    }

    /// Erases the pages that `image` touches and programs it, as a debug probe does.
    /// Follow it with a reset or a power cycle if the board has run.
    pub fn flash(&mut self, image: &Image) -> Result<(), Error> {
        let flash = &mut self.cpu.machine_mut().cx.flash;
        let extent = image.extent();
        if extent.end > flash.code.extent().end {
            return Err(Error::OutsideFlash {
                address: extent.end - 1,
            });
        }
        for segment in &image.segments {
            let pages = segment.address / PAGE_BYTES..segment.end().div_ceil(PAGE_BYTES);
            pages.for_each(|page| flash.erase(page * PAGE_BYTES));
        }
        for segment in &image.segments {
            flash.code.write(segment.address, &segment.bytes);
            for word in segment.address.div_ceil(4)..segment.end().div_ceil(4) {
                flash
                    .count_write(4 * word)
                    .map_err(|_| Error::NotFirmware("its segments overlap".into()))?;
            }
        }
        self.images
            .retain(|old| old.extent().end <= extent.start || extent.end <= old.extent().start);
        self.images.push(image.clone());
        self.cpu.forget_code(
            extent.start / PAGE_BYTES * PAGE_BYTES..extent.end.next_multiple_of(PAGE_BYTES),
        )
    }

    /// Runs for `duration` of emulated time. Sleep costs no real time.
    pub fn run_for(&mut self, duration: Duration) -> Result<(), Error> {
        self.run(duration, |_| false).map(drop)
    }

    /// Runs until `done` holds. It is asked whenever the CPU sleeps, stalls, resets or takes an
    /// exception, and at least once per emulated millisecond while the CPU runs.
    pub fn run_until(
        &mut self,
        limit: Duration,
        mut done: impl FnMut(&mut Self) -> bool,
    ) -> Result<(), Error> {
        match self.run(limit, &mut done)? {
            true => Ok(()),
            false => Err(Error::Timeout {
                awaited: "the awaited condition".into(),
                limit,
            }),
        }
    }

    /// Runs until the instruction at `address` is next. If it is next already, it runs first.
    pub fn run_to(&mut self, address: u32, limit: Duration) -> Result<(), Error> {
        if self.pc() == address {
            let before = self.instructions();
            while self.instructions() == before && self.cpu.machine().activity == Activity::Running
            {
                self.run_for(Duration::from_nanos(1))?;
            }
        }
        self.cpu.machine_mut().trace.breakpoint = Some(address);
        let reached = self.run(limit, |_| false);
        self.cpu.machine_mut().trace.breakpoint = None;
        match reached? {
            true => Ok(()),
            false => Err(Error::Timeout {
                awaited: format!("reaching {address:#010x} ({})", self.function_at(address)),
                limit,
            }),
        }
    }

    /// Returns whether `done` or the breakpoint ended the run.
    fn run(
        &mut self,
        limit: Duration,
        mut done: impl FnMut(&mut Self) -> bool,
    ) -> Result<bool, Error> {
        let end = self
            .cpu
            .machine()
            .cx
            .clock
            .now()
            .saturating_add(time::picoseconds(limit));
        loop {
            let machine = self.cpu.machine_mut();
            let now = machine.cx.clock.now();
            machine.run_until = match machine.activity {
                Activity::Running => end.min(now + 1000 * time::MICROSECOND),
                _ => end,
            };
            machine.catch_up();
            if let Some((violation, pc)) = machine.refusal.clone() {
                return Err(Error::Refused {
                    violation,
                    pc,
                    function: self.function_at(pc),
                });
            }
            if let Some(cause) = machine.cx.reset_request {
                self.reset(cause);
                continue;
            }
            if done(self) {
                return Ok(true);
            }
            if now >= end {
                return Ok(false);
            }
            if self.step()? == Progress::AtBreakpoint {
                return Ok(true);
            }
        }
    }

    fn step(&mut self) -> Result<Progress, Error> {
        let machine = self.cpu.machine();
        match machine.activity {
            Activity::InReset { until } if machine.cx.clock.now() >= until => {
                self.last_start = self.now();
                self.cpu.start()?;
            }
            Activity::InReset { .. } | Activity::Stuck => self.cpu.machine_mut().skip_quiet_time(),
            // All code runs from flash, so the CPU stands still while flash is busy.
            _ if let Some(operation) = machine.peripherals.nvmc.operation() => {
                self.cpu.machine_mut().skip_quiet_time();
                if let FlashOperation::Erase { address } = operation {
                    self.cpu.forget_code(address..address + PAGE_BYTES)?;
                }
            }
            Activity::AwaitingEvent if machine.system.event => {
                let machine = self.cpu.machine_mut();
                (machine.system.event, machine.activity) = (false, Activity::Running);
            }
            _ if let Some(exception) = self.cpu.due_exception() => {
                match self.stale_vector_table() {
                    Some(vtor) => self
                        .cpu
                        .machine_mut()
                        .refuse(Violation::StaleVectorTable { exception, vtor }),
                    None => self.cpu.take_exception(exception),
                }
            }
            Activity::AwaitingInterrupt if self.cpu.has_wake_up_interrupt() => {
                self.cpu.machine_mut().activity = Activity::Running;
            }
            Activity::Running => return self.cpu.run(),
            _ => self.cpu.machine_mut().skip_quiet_time(),
        }
        Ok(Progress::Continuing)
    }

    /// VTOR, if it points into one image while another runs.
    fn stale_vector_table(&self) -> Option<u32> {
        let vtor = self.cpu.machine().system.vector_table;
        let image_at = |address| {
            self.images
                .iter()
                .position(|image| image.extent().contains(&address))
        };
        (image_at(vtor)? != image_at(self.pc())?).then_some(vtor)
    }

    fn function_at(&self, address: u32) -> String {
        self.images
            .iter()
            .find_map(|image| image.symbol_at(address))
            .unwrap_or("no symbol")
            .to_owned()
    }

    fn reset(&mut self, cause: ResetCause) {
        self.resets.push(cause);
        self.cpu.machine_mut().reset(cause);
    }

    /// Cuts the power and restores it. A flash operation that was under way is left half done.
    pub fn power_cycle(&mut self) {
        self.reset(ResetCause::PowerOn);
    }

    /// Presses the reset button, which does nothing until firmware has set `UICR.PSELRESET`.
    pub fn press_reset(&mut self) {
        if self.cpu.machine().peripherals.clock_power.has_reset_pin {
            self.reset(ResetCause::Pin);
        }
    }

    /// Requests a soft reset, as a debug probe does after flashing.
    pub fn soft_reset(&mut self) {
        self.reset(ResetCause::Soft);
    }

    /// Holds a button down, or lets it go.
    pub fn hold(&mut self, button: Button, held: bool) {
        self.cpu.machine_mut().cx.buttons_held[button as usize] = held;
    }

    /// Stops the CPU where it is, as an endless loop with interrupts masked would, until a reset.
    pub fn inject_hang(&mut self) {
        self.cpu.machine_mut().activity = Activity::Stuck;
    }

    /// Raises a HardFault, as if the next instruction were undefined.
    pub fn inject_fault(&mut self) {
        self.cpu.fault(Fault::UndefinedInstruction);
    }

    /// Opens or closes the host's port. While it is closed, bytes are lost in both directions.
    pub fn set_port_open(&mut self, open: bool) {
        let line = &mut self.cpu.machine_mut().cx.line;
        line.is_closed = !open;
    }

    /// Queues bytes for the board's UART. They arrive one by one, at the line's speed.
    pub fn send(&mut self, bytes: &[u8]) {
        self.send_characters(bytes.iter().copied().map(Ok));
    }

    /// Queues one damaged character.
    pub fn send_line_error(&mut self, error: LineError) {
        self.send_characters([Err(error)]);
    }

    fn send_characters(&mut self, characters: impl IntoIterator<Item = Result<u8, LineError>>) {
        let machine = self.cpu.machine_mut();
        if !machine.cx.line.is_closed {
            machine.cx.line.from_host.extend(characters);
            machine.quiet_until = 0;
        }
    }

    /// How many queued characters have yet to arrive.
    pub fn unsent(&self) -> usize {
        self.cpu.machine().cx.line.from_host.len()
    }

    /// What the board has sent since [`Self::take_output`].
    pub fn output(&self) -> &[u8] {
        &self.cpu.machine().cx.line.to_host
    }

    /// Takes what the board has sent.
    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.cpu.machine_mut().cx.line.to_host)
    }

    /// True time since the board was made, whatever the chip's own clocks say.
    pub fn now(&self) -> Duration {
        time::duration(self.cpu.machine().cx.clock.now())
    }

    /// True time since the CPU last came out of reset.
    pub fn uptime(&self) -> Duration {
        self.now() - self.last_start
    }

    /// Instructions run so far, counting those that an IT block skips.
    pub fn instructions(&self) -> u64 {
        self.cpu.machine().trace.instructions
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> u32 {
        self.cpu.pc()
    }

    /// Where the function that is about to be entered will return to.
    pub fn return_address(&self) -> u32 {
        self.cpu.register(RegisterARM::LR) & !1
    }

    /// Every reset so far, starting with the first power-on.
    pub fn resets(&self) -> &[ResetCause] {
        &self.resets
    }

    /// What the flash controller is in the middle of.
    pub fn flash_operation(&self) -> Option<FlashOperation> {
        self.cpu.machine().peripherals.nvmc.operation()
    }

    /// How many writes and erases firmware has begun.
    pub fn flash_operations(&self) -> u64 {
        self.cpu.machine().cx.flash.operations
    }

    /// How often firmware has erased each flash page.
    pub fn erase_counts(&self) -> &[u32] {
        &self.cpu.machine().cx.flash.erases
    }

    /// Whether a probe could attach without erasing the chip.
    pub fn is_debug_port_open(&self) -> bool {
        let machine = self.cpu.machine();
        machine
            .peripherals
            .clock_power
            .is_debug_port_open(machine.cx.config.revision)
    }

    /// Reads flash or RAM, or gives `None` outside them.
    pub fn read_memory(&self, address: u32, length: u32) -> Option<Vec<u8>> {
        let cx = &self.cpu.machine().cx;
        cx.flash
            .code
            .read(address, length)
            .or_else(|| cx.ram.read(address, length))
    }

    /// Overwrites flash or RAM behind the chip's back, as decay or a stray pointer would.
    pub fn corrupt_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        let cx = &self.cpu.machine().cx;
        if cx.ram.write(address, bytes).is_some() {
            return Ok(());
        }
        cx.flash
            .code
            .write(address, bytes)
            .ok_or(Error::OutsideFlash { address })?;
        self.cpu.forget_code(address..address + bytes.len() as u32)
    }

    /// Reads a register as a debug probe does.
    pub fn read_register(&mut self, address: u32) -> Result<u32, Violation> {
        self.cpu.machine_mut().read_register(address, 4)
    }

    /// Writes a register as a debug probe does.
    pub fn write_register(&mut self, address: u32, value: u32) -> Result<(), Violation> {
        let machine = self.cpu.machine_mut();
        machine.write_register(address, 4, value)?;
        machine.catch_up();
        Ok(())
    }
}
