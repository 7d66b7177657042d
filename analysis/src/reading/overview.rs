//! What can be said of many boots, gathered as they go by. Keeping the boots themselves would cost
//! a large report more time in page faults than in decoding.

use std::fmt;

use super::pool::Pool;
use super::problems::problems;
use crate::model::{Boot, LostBoots, Names, Profile, Status};
use crate::stats::{Durations, Summary};
use crate::text::{Line, Tone, build_name, counted, device_name, duration, grouped};

/// Further different problems are only counted.
const MOST_PROBLEMS: usize = 200;

/// How some boots went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts([usize; Status::ALL.len()]);

impl Counts {
    /// Counts one more.
    pub fn add(&mut self, boot: &Boot) {
        self.0[boot.status() as usize] += 1;
    }

    /// How many went this way.
    pub fn of(self, status: Status) -> usize {
        self.0[status as usize]
    }

    /// How many reached their end, whatever came after.
    pub fn complete(self) -> usize {
        self.of(Status::Complete) + self.of(Status::Died)
    }

    /// How many there are.
    pub fn all(self) -> usize {
        self.0.iter().sum()
    }
}

/// `50 boots, 2 hung`.
impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.all() as u64, "boot"))?;
        let mut unusual = Status::ALL[1..]
            .iter()
            .filter(|&&status| self.of(status) > 0);
        unusual.try_for_each(|&status| {
            write!(f, ", {} {}", grouped(self.of(status) as u64), status.word())
        })
    }
}

/// The boots of one build on one device. Statistics across groups would mean little.
#[derive(Clone, Debug, Default)]
pub struct Group {
    /// The chip's unique id.
    pub device: Option<u64>,
    /// The firmware's CRC.
    pub build: Option<u32>,
    /// How they went.
    pub counts: Counts,
    /// The times until ready that they measured.
    ready_us: Vec<u64>,
    /// All that they measured, unless the overview is [`brief`](Overview::brief).
    pub durations: Durations,
    /// Their sampled call stacks.
    pub pool: Pool,
}

impl Group {
    /// `Build 20258e31 on device 0123456789abcdef: 25 boots, 1 hung`.
    pub fn title(&self) -> String {
        let build = self.build.map_or("All boots".into(), |build| {
            format!("Build {}", build_name(build))
        });
        let device = self.device.map_or(String::new(), |device| {
            format!(" on device {}", device_name(device))
        });
        format!("{build}{device}: {}", self.counts)
    }
}

/// One problem, and the boots that have it.
#[derive(Debug)]
struct ProblemTally {
    problem: Line,
    first_number: u64,
    last_number: u64,
    boots: u64,
    /// The position among all boots of the one that would continue the run, while it is unbroken.
    next_in_run: Option<usize>,
}

impl ProblemTally {
    fn line(&self, all_boots: usize) -> Line {
        let Self {
            first_number: first,
            last_number: last,
            ..
        } = self;
        let Line { tone, text } = &self.problem;
        let boots = counted(self.boots, "boot");
        tone.line(match (self.boots, tone, self.next_in_run) {
            (1, Tone::Bad, _) => format!("Boot {first} {text}"),
            (1, ..) => format!("Boot {first}: {text}"),
            (_, Tone::Bad, Some(_)) => {
                format!("Boot loop: {boots} in a row ({first} to {last}) {text}")
            }
            (_, Tone::Bad, None) => format!("{boots} (from {first} to {last}) {text}"),
            _ if self.boots == all_boots as u64 => format!("Every boot: {text}"),
            _ => format!("{boots} (from {first} to {last}): {text}"),
        })
    }
}

/// Counts, statistics and problems of the boots of one profile.
#[derive(Debug, Default)]
pub struct Overview {
    /// How they went.
    pub counts: Counts,
    /// In order of first appearance.
    pub groups: Vec<Group>,
    group_positions: foldhash::HashMap<(Option<u64>, Option<u32>), usize>,
    tallies: Vec<ProblemTally>,
    untallied: u64,
    /// The next boot's index in its profile.
    position: usize,
    lost_boots: LostBoots,
    is_brief: bool,
}

impl Overview {
    /// One that gathers no statistics of steps, which are most of its cost.
    pub fn brief() -> Self {
        Self {
            is_brief: true,
            ..Self::default()
        }
    }

    /// That of the boots at these indices.
    pub fn of(profile: &Profile, boots: impl IntoIterator<Item = usize>) -> Self {
        let mut overview = Self::default();
        for index in boots {
            let boot = &profile.boots[index];
            overview.position = index;
            overview.add(boot, boot.number(index), &profile.names);
        }
        overview
    }

    /// Takes the next boot.
    pub fn add(&mut self, boot: &Boot, number: u64, names: &Names) {
        let (device, build) = (boot.device, boot.build);
        let position = *self
            .group_positions
            .entry((device, build))
            .or_insert(self.groups.len());
        if position == self.groups.len() {
            self.groups.push(Group {
                device,
                build,
                ..Group::default()
            });
        }
        let group = &mut self.groups[position];
        group.counts.add(boot);
        let ready_us = boot.ready_us().filter(|_| boot.is_complete());
        group.ready_us.extend(ready_us);
        if !self.is_brief {
            group.durations.add(boot, names);
        }
        group.pool.add(boot, names);
        // The figures in a note differ from boot to boot, so each boot's own reading gives those.
        for problem in problems(boot, names)
            .into_iter()
            .filter(|problem| problem.tone != Tone::Faint)
        {
            self.tally(problem, number);
        }
        self.counts.add(boot);
        self.lost_boots.add(boot);
        self.position += 1;
    }

    fn tally(&mut self, problem: Line, number: u64) {
        let (position, is_full) = (self.position, self.tallies.len() == MOST_PROBLEMS);
        match self
            .tallies
            .iter_mut()
            .find(|tally| tally.problem == problem)
        {
            Some(tally) => {
                (tally.last_number, tally.boots) = (number, tally.boots + 1);
                tally.next_in_run = (tally.next_in_run == Some(position)).then_some(position + 1);
            }
            None if is_full => self.untallied += 1,
            None => self.tallies.push(ProblemTally {
                problem,
                first_number: number,
                last_number: number,
                boots: 1,
                next_in_run: Some(position + 1),
            }),
        }
    }

    /// Boots of which nothing arrived, going by the gaps in each device's boot count.
    pub fn lost_boots(&self) -> u64 {
        self.lost_boots.count()
    }

    /// A line for each different problem, however many boots have it. Stops come first.
    pub fn problems(&self) -> Vec<Line> {
        let (stops, doubts): (Vec<Line>, Vec<Line>) = self
            .tallies
            .iter()
            .map(|tally| tally.line(self.counts.all()))
            .partition(|line| line.tone == Tone::Bad);
        let lost = self.lost_boots();
        let counted = [
            (self.untallied > 0).then(|| counted(self.untallied, "further problem")),
            (lost > 0)
                .then(|| format!("{} missing, going by the boot count", counted(lost, "boot"))),
        ];
        let counted = counted
            .into_iter()
            .flatten()
            .map(|text| Tone::Warning.line(text));
        stops.into_iter().chain(doubts).chain(counted).collect()
    }

    /// The position of the group that a boot is in.
    pub fn position_of(&self, boot: &Boot) -> Option<usize> {
        self.group_positions
            .get(&(boot.device, boot.build))
            .copied()
    }

    /// The pooled samples of the boots like this one.
    pub fn pool(&self, boot: &Boot) -> Option<&Pool> {
        Some(&self.groups[self.position_of(boot)?].pool)
    }

    /// `median 8.4 ms over 24 boots, from 8.3 ms to 9.0 ms`, if there are several like this boot.
    pub fn typical(&self, boot: &Boot) -> Option<String> {
        let ready = Summary::of(&self.groups[self.position_of(boot)?].ready_us)?;
        let [median, min, max] = [ready.median_us, ready.min_us, ready.max_us].map(duration);
        let which = if self.groups.len() > 1 {
            " of its build"
        } else {
            ""
        };
        let boots = counted(ready.count as u64, "boot");
        (ready.count > 1)
            .then(|| format!("median {median} over {boots}{which}, from {min} to {max}"))
    }
}
