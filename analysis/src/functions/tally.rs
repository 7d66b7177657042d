use std::fmt;
use std::ops::Range;

use crate::model::{Activity, Boot, Call, NameId, Names, StackId};
use crate::sorting::Sorting;
use crate::text::{counted, percent};

/// One level of a flame: a function, or what the innermost function's time was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Frame {
    /// A function.
    Function(NameId),
    /// It slept.
    Asleep,
    /// Interrupts were masked, or the flash stalled the CPU.
    HeldUp,
}

impl Frame {
    /// What it is called.
    pub fn name(self, names: &Names) -> &str {
        match self {
            Self::Function(name) => &names[name],
            Self::Asleep => "(asleep)",
            Self::HeldUp => "(interrupts masked, or flash stall)",
        }
    }
}

/// A sample's frames, the outermost first.
pub fn frames(stack: StackId, activity: Activity, names: &Names) -> Vec<Frame> {
    let state = match activity {
        Activity::Running => None,
        Activity::HeldUp => Some(Frame::HeldUp),
        Activity::Asleep => Some(Frame::Asleep),
    };
    let calls = names
        .stacks
        .calls(stack)
        .map(|call| Frame::Function(call.function));
    let mut frames: Vec<Frame> = state.into_iter().chain(calls).collect();
    frames.reverse();
    frames
}

/// The time that samples give to one function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Function {
    /// Its name, and the line at which most of its own time went.
    pub call: Call,
    /// In its own code.
    pub self_us: u64,
    /// In that, and in what it called.
    pub total_us: u64,
    /// The part of `self_us` in which it slept.
    pub asleep_us: u64,
    /// The part in which interrupts were masked, or the flash stalled the CPU.
    pub held_up_us: u64,
}

impl Function {
    /// What much of its own time was, if not plain running.
    pub fn remark(&self) -> Option<String> {
        let states = [
            (self.asleep_us, "asleep"),
            (self.held_up_us, "masked or stalled"),
        ];
        let (us, state) = states
            .into_iter()
            .max()
            .filter(|&(us, _)| us > self.self_us / 20)?;
        Some(format!("{} {state}", percent(us, self.self_us)))
    }
}

/// A part of the sampled time, and how sure that is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Share {
    /// Of 100.
    pub percent: f64,
    /// Half the width of its 95% interval, in the same unit.
    pub margin: f64,
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tenths = |value: f64| percent((value * 10.0).round() as u64, 1000);
        write!(
            f,
            "{} ± {}",
            tenths(self.percent),
            tenths(self.margin).trim_end_matches('%')
        )
    }
}

/// The named samples of one stretch of one or more boots, pooled.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tally {
    weights_us: foldhash::HashMap<(StackId, Activity), u64>,
    /// The sum of their lengths.
    pub sampled_us: u64,
    /// Of their squared lengths, which tells how many equal samples they are worth.
    squares: f64,
    samples: u64,
    /// The time that is likely to be a neighbour's, from samples that stick out of the stretch.
    stray_us: f64,
    /// How many boots gave any.
    pub boots: u64,
}

impl Tally {
    /// That of a boot up to ready, or of all of one that never got there.
    pub fn of(boot: &Boot) -> Self {
        let mut tally = Self::default();
        tally.add(boot, 0..boot.ready_us().unwrap_or(u64::MAX));
        tally
    }

    /// Adds a stretch of a boot. A sample that sticks out of it counts in part.
    pub fn add(&mut self, boot: &Boot, time_us: Range<u64>) {
        let first = boot
            .samples
            .partition_point(|sample| sample.end_us <= time_us.start);
        let within = boot.samples[first..]
            .iter()
            .take_while(|sample| sample.start_us < time_us.end);
        let before = self.samples;
        for sample in within.filter(|sample| sample.stack != StackId::EMPTY) {
            let us = sample
                .end_us
                .min(time_us.end)
                .saturating_sub(sample.start_us.max(time_us.start));
            let weight_us = self
                .weights_us
                .entry((sample.stack, sample.activity))
                .or_default();
            *weight_us = weight_us.saturating_add(us);
            self.sampled_us = self.sampled_us.saturating_add(us);
            let period_us = match u64::from(sample.period_us) {
                0 => sample.end_us - sample.start_us,
                period_us => period_us,
            };
            // A late sample's length is measured and not drawn by chance, so it is one sure look.
            let is_late = sample.activity == Activity::HeldUp;
            self.squares += if is_late {
                0.0
            } else {
                us as f64 * us.min(period_us) as f64
            };
            self.samples += if is_late {
                1
            } else {
                (us / period_us.max(1)).max(1)
            };
            let [inside, outside] =
                [us, sample.end_us - sample.start_us - us].map(|us| us.min(period_us) as f64);
            self.stray_us += inside * outside / (inside + outside).max(1.0);
        }
        self.boots += u64::from(self.samples > before);
    }

    /// Whether it says nothing: it has no time, or the stretch is so short beside the sampling period
    /// that its samples may well have fallen outside it.
    pub fn is_empty(&self) -> bool {
        self.stray_us * 5.0 >= self.sampled_us as f64 || self.share(self.sampled_us).margin > 50.0
    }

    /// `1,200 samples of 20 boots`.
    pub fn basis(&self) -> String {
        format!(
            "{} of {}",
            counted(self.samples, "sample"),
            counted(self.boots, "boot")
        )
    }

    /// A pooled time, as the mean for one boot.
    pub fn per_boot_us(&self, pooled_us: u64) -> u64 {
        pooled_us / self.boots.max(1)
    }

    /// A pooled time's share. The interval is Agresti and Coull's, as if each sample were drawn at
    /// random, and wider by what may have strayed in.
    pub fn share(&self, pooled_us: u64) -> Share {
        let whole = self.sampled_us.max(1) as f64;
        let (part, count) = (
            pooled_us as f64 / whole,
            (whole * whole / self.squares).min(self.samples as f64),
        );
        let centre = (part * count + 2.0) / (count + 4.0);
        Share {
            percent: 100.0 * part,
            margin: 196.0 * (centre * (1.0 - centre) / (count + 4.0)).sqrt()
                + 100.0 * self.stray_us / whole,
        }
    }

    /// Each different stack with its time, in order of the frames' names.
    pub fn stacks(&self, names: &Names) -> Vec<(Vec<Frame>, u64)> {
        let weights = self.weights_us.iter();
        let mut stacks: Vec<_> = weights
            .map(|(&(stack, activity), &us)| (frames(stack, activity, names), us))
            .collect();
        stacks.order_by(|(a, _), (b, _)| {
            a.iter()
                .map(|frame| frame.name(names))
                .cmp(b.iter().map(|frame| frame.name(names)))
        });
        stacks.dedup_by(|(later, us), (kept, sum_us)| {
            let is_same = later == kept;
            *sum_us = sum_us.saturating_add(if is_same { *us } else { 0 });
            is_same
        });
        stacks
    }

    /// Its functions, the most self time first.
    pub fn functions(&self, names: &Names) -> Vec<Function> {
        let mut functions = foldhash::HashMap::<NameId, Function>::default();
        let mut lines = foldhash::HashMap::<Call, u64>::default();
        let add = |sum_us: &mut u64, us: u64| *sum_us = sum_us.saturating_add(us);
        for (&(stack, activity), &us) in &self.weights_us {
            let calls = names.stacks.calls(stack);
            for (depth, call) in calls.clone().enumerate() {
                let function = functions.entry(call.function).or_default();
                (function.call.function, function.call.file) =
                    (call.function, function.call.file.max(call.file));
                // Recursion must not count the same time twice.
                if !calls
                    .clone()
                    .take(depth)
                    .any(|inner| inner.function == call.function)
                {
                    add(&mut function.total_us, us);
                }
                if depth == 0 {
                    add(lines.entry(call).or_default(), us);
                    add(&mut function.self_us, us);
                    match activity {
                        Activity::Running => {}
                        Activity::HeldUp => add(&mut function.held_up_us, us),
                        Activity::Asleep => add(&mut function.asleep_us, us),
                    }
                }
            }
        }
        let mut lines: Vec<(Call, u64)> = lines.into_iter().collect();
        lines.order_by_key(|&(call, us)| (us, &names[call.file], call.line));
        for (call, _) in lines {
            functions.entry(call.function).or_default().call = call;
        }
        let mut functions: Vec<Function> = functions.into_values().collect();
        functions.order_by_key(|function| {
            (
                u64::MAX - function.self_us,
                u64::MAX - function.total_us,
                &names[function.call.function],
            )
        });
        functions
    }
}
