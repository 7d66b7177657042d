use core::fmt::Write;
use std::boxed::Box;
use std::format;
use std::string::String;
use std::vec::Vec;

use super::{Mark, NameId, Names, Stage};
use crate::analysis::text::step_label;
use crate::boot_block::BootBlock;
use crate::wire::{BlockState, BootloaderInfo, ResetReason, Snapshot, StopCause};

/// The ticker's categories, in the order of [`Snapshot::categories_us`].
pub const TICKER_CATEGORIES: [&str; 8] = [
    "background",
    "serial_isr",
    "other_isr",
    "packet_handler",
    "alarm_handler",
    "sketch0",
    "sketch1",
    "sketch2",
];

/// One run of a device, from reset.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Boot {
    /// Its stages, in recorded order.
    pub stages: Vec<Stage>,
    /// Totals that have no place on the timeline.
    pub accumulated: Vec<Accumulated>,
    /// The ticker's snapshots, oldest first.
    pub tickers: Vec<Snapshot>,
    /// The user's names for ticker categories; the empty name where there is none.
    pub ticker_names: [NameId; 8],
    /// The chip's unique id.
    pub device: Option<u64>,
    /// The firmware's CRC.
    pub build: Option<u32>,
    /// The device's own number for this boot.
    pub count: Option<u32>,
    /// What started it.
    pub reset: ResetReason,
    /// The source says that it reached its end.
    pub finished: bool,
    /// Some of its stages, marks or introduction did not arrive.
    pub records_lost: bool,
    /// Why it went no further.
    pub stop: Option<Box<Stop>>,
    /// The boot block as last reported in this boot.
    pub block: Option<Box<StoredBlock>>,
    /// The plain text that came between its first frame and the next boot's.
    pub console: Vec<u8>,
    /// Damaged frames that came in that time.
    pub corrupt_frames: u64,
    /// Its frames that never arrived intact. A replay may have made up for them.
    pub lost_frames: u64,
    /// When its first frame arrived, in microseconds since 1970.
    pub host_time_us: Option<u64>,
}

/// Time spent on one activity, in several pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Accumulated {
    /// The activity.
    pub name: NameId,
    /// The pieces' sum.
    pub duration_us: u64,
}

/// Why a boot, or the run that followed it, went no further.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stop {
    /// The kind of end.
    pub cause: StopCause,
    /// The faulting instruction.
    pub address: Option<u32>,
    /// Text such as a panic's location. May be empty.
    pub detail: String,
    /// False if the reset took the records in RAM with it.
    pub retained: bool,
}

/// A boot block, and how the device found it.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredBlock {
    /// The block in use.
    pub block: BootBlock,
    /// What the storage held.
    pub state: BlockState,
    /// The bootloader's own image.
    pub bootloader: Option<BootloaderInfo>,
}

/// How a boot went, in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It reached its end, and all its records are here.
    Complete,
    /// The device says that it stopped short of its end.
    Hung,
    /// It is still under way, was cut short, or lost records.
    Incomplete,
}

impl Status {
    /// The word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Hung => "hung",
            Self::Incomplete => "incomplete",
        }
    }
}

impl Boot {
    /// How it went.
    pub fn status(&self) -> Status {
        match (self.finished, self.records_lost, &self.stop) {
            (true, false, _) => Status::Complete,
            (false, _, Some(_)) => Status::Hung,
            _ => Status::Incomplete,
        }
    }

    /// Whether it reached its end with all its records here.
    pub fn is_complete(&self) -> bool {
        self.status() == Status::Complete
    }

    /// Whether the device says that it stopped short of its end.
    pub fn is_hung(&self) -> bool {
        self.status() == Status::Hung
    }

    /// From reset to the last mark.
    pub fn total_us(&self) -> u64 {
        let with_marks = self.stages.iter().filter(|stage| !stage.marks().is_empty());
        with_marks.map(Stage::end_us).max().unwrap_or(0)
    }

    /// How many marks it has.
    pub fn mark_count(&self) -> usize {
        self.stages.iter().map(|stage| stage.marks().len()).sum()
    }

    /// What people call it: the device's count, or else its place in the file, from 1.
    pub fn number(&self, index: usize) -> u64 {
        self.count.map_or(index as u64 + 1, u64::from)
    }

    /// The stage that was last heard of, and its last mark: where a hung boot stopped.
    pub fn last_place(&self) -> Option<(&Stage, Option<&Mark>)> {
        let stage = self.stages.iter().max_by_key(|stage| stage.end_us())?;
        Some((stage, stage.marks().last()))
    }

    /// What follows "boot 41", such as "stopped in application after Sensor_Init; watchdog".
    pub fn describe_stop(&self, names: &Names) -> Option<String> {
        let stop = self.stop.as_ref()?;
        let mut text = match self.last_place() {
            _ if self.finished => "finished, then stopped later".into(),
            Some((stage, mark)) => {
                let place = mark.map_or("before its first mark".into(), |mark| {
                    format!("after {}", step_label(&names[mark.name], 0))
                });
                let hedge = if self.records_lost || !stop.retained || stage.dropped > 0 {
                    "some time "
                } else {
                    ""
                };
                format!("stopped in {} {hedge}{place}", &names[stage.name])
            }
            None => "stopped at an unknown place".into(),
        };
        _ = write!(text, "; {}", stop_cause_name(stop.cause).replace('_', " "));
        if let Some(address) = stop.address {
            _ = write!(text, " at {address:#010x}");
        }
        if !stop.detail.is_empty() {
            _ = write!(text, " ({})", stop.detail);
        }
        if !stop.retained {
            text.push_str("; RAM was not retained");
        }
        Some(text)
    }

    /// A ticker category's name: the user's, or else the built-in one.
    pub fn ticker_name<'a>(&self, category: usize, names: &'a Names) -> &'a str {
        match &names[self.ticker_names[category]] {
            "" => TICKER_CATEGORIES[category],
            name => name,
        }
    }
}

/// A reset reason as it stands in JSON.
pub fn reset_name(reason: ResetReason) -> Option<&'static str> {
    Some(match reason {
        ResetReason::Unknown => return None,
        ResetReason::PowerOn => "power_on",
        ResetReason::Pin => "pin",
        ResetReason::Watchdog => "watchdog",
        ResetReason::Software => "software",
        ResetReason::Lockup => "lockup",
        ResetReason::Wake => "wake",
    })
}

/// A stop's cause as it stands in JSON.
pub fn stop_cause_name(cause: StopCause) -> &'static str {
    match cause {
        StopCause::Unknown => "unknown_cause",
        StopCause::Watchdog => "watchdog",
        StopCause::Fault => "fault",
        StopCause::Panic => "panic",
        StopCause::Lockup => "lockup",
        StopCause::Reset => "reset",
        StopCause::Killed => "kill_flag_set",
        StopCause::NoApplication => "no_valid_application",
    }
}
