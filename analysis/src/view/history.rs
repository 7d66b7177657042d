//! Each device's boots in a row, kept up to date as they arrive.
//!
//! On the chart's axis, the boot at position `n` of a device lies between `n` and `n + 1`.

use std::ops::Range;

use super::viewport::{Scale, Window};
use crate::model::{Boot, Profile, Status};
use bootscope_core::wire::ResetReason;

/// Boots closer together than this many pixels are drawn as one column.
const COLUMN: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    /// Its index in the profile.
    pub boot: usize,
    /// The time until ready, if the boot is complete and that was measured.
    pub ready_us: Option<u64>,
    pub status: Status,
    pub reset: ResetReason,
    /// Boots that are missing just before it, going by the device's count.
    pub lost_before: u32,
    /// How many boots in a row, up to this one, stopped in the same way.
    repeats: usize,
}

/// Where a device began to run another build.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BuildChange {
    pub position: usize,
    pub build: u32,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Device {
    pub id: Option<u64>,
    pub points: Vec<Point>,
    /// The first known build counts as a change.
    pub builds: Vec<BuildChange>,
    /// The positions of the boots that hung or died.
    pub hung: Vec<usize>,
}

/// A boot's place in a [`History`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    pub device: usize,
    pub position: usize,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct History {
    pub devices: Vec<Device>,
    /// By index in the profile.
    places: Vec<Place>,
    by_id: foldhash::HashMap<Option<u64>, usize>,
    settled: usize,
}

impl History {
    /// Catches up with a profile whose first `settled` boots will not change again. The cost
    /// depends on what is new, not on what came before.
    pub fn update(&mut self, profile: &Profile, settled: usize) {
        while self.places.len() > self.settled {
            self.remove_last();
        }
        for index in self.places.len()..profile.boots.len() {
            self.add(index, &profile.boots[index], profile);
        }
        self.settled = settled;
    }

    fn add(&mut self, index: usize, boot: &Boot, profile: &Profile) {
        let slot = *self.by_id.entry(boot.device).or_insert(self.devices.len());
        if slot == self.devices.len() {
            self.devices.push(Device {
                id: boot.device,
                ..Device::default()
            });
        }
        let device = &mut self.devices[slot];
        let position = device.points.len();
        if let Some(build) = boot.build
            && device.builds.last().is_none_or(|last| last.build != build)
        {
            device.builds.push(BuildChange { position, build });
        }
        if boot.stop.is_some() {
            device.hung.push(position);
        }
        let previous = device
            .points
            .last()
            .and_then(|point| profile.boots[point.boot].count);
        let advance = boot
            .count
            .zip(previous)
            .map_or(0, |(count, previous)| count.saturating_sub(previous));
        let stop = boot.describe_stop(&profile.names);
        let same = device.points.last().filter(|last| {
            stop.is_some() && profile.boots[last.boot].describe_stop(&profile.names) == stop
        });
        device.points.push(Point {
            repeats: same.map_or(usize::from(stop.is_some()), |last| last.repeats + 1),
            lost_before: advance.saturating_sub(1),
            boot: index,
            ready_us: boot.ready_us().filter(|_| boot.is_complete()),
            status: boot.status(),
            reset: boot.reset,
        });
        self.places.push(Place {
            device: slot,
            position,
        });
    }

    fn remove_last(&mut self) {
        let Some(Place { device, position }) = self.places.pop() else {
            return;
        };
        let device = &mut self.devices[device];
        device.points.pop();
        device.builds.pop_if(|change| change.position == position);
        device.hung.pop_if(|hung| *hung == position);
        if let Some(device) = self.devices.pop_if(|device| device.points.is_empty()) {
            self.by_id.remove(&device.id);
        }
    }

    /// How many boots in a row stopped as this one did.
    pub fn loop_length(&self, boot: usize) -> usize {
        let Some(Place { device, position }) = self.place(boot) else {
            return 0;
        };
        let points = &self.devices[device].points[position..];
        let run = points
            .iter()
            .zip(points[0].repeats..)
            .take_while(|(point, count)| *count > 0 && point.repeats == *count);
        run.last().map_or(0, |(_, count)| count)
    }

    pub fn place(&self, boot: usize) -> Option<Place> {
        self.places.get(boot).copied()
    }
}

/// Neighbouring boots as the chart draws them.
#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    pub positions: Range<usize>,
    pub x: f64,
    /// The least and the greatest of their values, if any of them has one.
    pub range_us: Option<[u64; 2]>,
    /// The worst of theirs.
    pub status: Status,
    /// The most alarming of theirs.
    pub reset: ResetReason,
    /// Boots that were lost just before or among them.
    pub lost: u64,
    /// The one to open on a click: a hung boot, or else the slowest.
    pub notable: usize,
}

impl Device {
    pub fn extent(&self) -> Window {
        Window::between(0.0, self.points.len() as f64)
    }

    /// The visible boots, with `value` giving what is charted for the boot at a position.
    pub fn columns(&self, scale: Scale, value: &dyn Fn(usize) -> Option<u64>) -> Vec<Column> {
        let size = ((COLUMN * scale.units_per_pixel()).ceil() as usize).max(1);
        // Columns start at multiples of their size, so that they do not shimmer during a pan.
        let first = scale.window.start as usize / size * size;
        let end = (scale.window.end.ceil() as usize).min(self.points.len());
        let column = |start: usize| {
            let positions = start..(start + size).min(self.points.len());
            let points = &self.points[positions.clone()];
            let values = positions.clone().filter_map(value);
            let with_status = |status| points.iter().any(|point| point.status == status);
            let notable = positions.clone().max_by_key(|&at| {
                (
                    matches!(self.points[at].status, Status::Hung | Status::Died),
                    value(at),
                )
            });
            Column {
                x: scale.pixel((positions.start + positions.end) as f64 / 2.0),
                range_us: values
                    .map(|us| [us, us])
                    .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]),
                status: [Status::Hung, Status::Died, Status::Incomplete]
                    .into_iter()
                    .find(|&status| with_status(status))
                    .unwrap_or(Status::Complete),
                reset: points
                    .iter()
                    .map(|point| point.reset)
                    .max_by_key(|&reset| alarm(reset))
                    .unwrap_or_default(),
                lost: points
                    .iter()
                    .map(|point| u64::from(point.lost_before))
                    .sum(),
                notable: notable.unwrap_or(start),
                positions,
            }
        };
        (first..end).step_by(size).map(column).collect()
    }

    /// The nearest hung boot before a position, or else the last of all.
    pub fn hung_before(&self, position: usize) -> Option<usize> {
        let earlier = &self.hung[..self.hung.partition_point(|&hung| hung < position)];
        earlier.last().or(self.hung.last()).copied()
    }
}

fn alarm(reset: ResetReason) -> u8 {
    match reset {
        ResetReason::Watchdog | ResetReason::Lockup => 2,
        ResetReason::Unknown => 0,
        _ => 1,
    }
}

/// A vertical axis for some columns: their values, with some air.
pub fn value_window(columns: &[Column]) -> Window {
    let values = || {
        columns
            .iter()
            .filter_map(|column| column.range_us)
            .flatten()
    };
    let (least, most) = (
        values().min().unwrap_or(0) as f64,
        values().max().unwrap_or(0) as f64,
    );
    // Without a floor, a microsecond of jitter would fill the chart and look like a regression.
    let margin = ((most - least) * 0.15).max(most * 0.01).max(2.0);
    Window::between((least - margin).max(0.0), most + margin)
}

#[cfg(test)]
mod tests {

    use super::super::fixtures::boot;
    use super::*;
    use crate::model::Stop;
    use bootscope_core::wire::StopCause;

    fn push(profile: &mut Profile, device: u64, build: u32, total_us: u64) {
        let boot = boot(&mut profile.names, &[("Ready", total_us)]);
        profile.boots.push(Boot {
            device: Some(device),
            build: Some(build),
            ..boot
        });
    }

    fn hang(boot: &mut Boot) {
        let stop = Stop {
            cause: StopCause::Watchdog,

            ..Stop::default()
        };
        (boot.finished, boot.stop) = (false, Some(Box::new(stop)));
    }

    fn history_of(profile: &Profile) -> History {
        let mut history = History::default();
        history.update(profile, 0);
        history
    }

    #[test]
    fn devices_are_kept_apart_each_with_its_own_build_changes() {
        let mut profile = Profile::default();
        for (device, build) in [(1, 10), (2, 20), (1, 10), (2, 21), (1, 10)] {
            push(&mut profile, device, build, 100);
        }
        let history = history_of(&profile);
        assert_eq!(
            history.devices[0].builds,
            [BuildChange {
                position: 0,
                build: 10
            }]
        );
        assert_eq!(
            history.devices[1].builds[1],
            BuildChange {
                position: 1,
                build: 21
            }
        );
        assert_eq!(
            history.place(4),
            Some(Place {
                device: 0,
                position: 2
            })
        );
    }

    #[test]
    fn a_gap_in_a_devices_count_marks_the_boot_after_it() {
        let mut profile = Profile::default();
        for (device, count) in [(1, 7), (2, 50), (1, 8), (1, 11), (1, 1)] {
            push(&mut profile, device, 1, 100);
            profile.boots.last_mut().unwrap().count = Some(count);
        }
        let points = &history_of(&profile).devices[0].points;
        assert_eq!(
            points
                .iter()
                .map(|point| point.lost_before)
                .collect::<Vec<_>>(),
            [0, 0, 2, 0]
        );
    }

    #[test]
    fn updating_as_boots_change_equals_starting_afresh() {
        let (mut profile, mut history) = (Profile::default(), History::default());
        let mut random = fastrand::Rng::with_seed(3);
        for count in 1..200_usize {
            push(
                &mut profile,
                random.u64(..3),
                random.u32(..2),
                random.u64(..99),
            );
            let recent = &mut profile.boots[count.saturating_sub(random.usize(1..3))];
            if random.bool() {
                hang(recent)
            } else {
                recent.device = Some(random.u64(..30))
            }
            history.update(&profile, count - 1);
            assert_eq!(history.devices, history_of(&profile).devices);
        }
    }

    #[test]
    fn one_outlier_and_one_hang_among_thousands_stay_visible() {
        let mut profile = Profile::default();
        (0..10_000)
            .for_each(|index| push(&mut profile, 1, 1, if index == 7_001 { 900 } else { 100 }));
        hang(&mut profile.boots[33]);
        let device = &history_of(&profile).devices[0];
        let columns = device.columns(Scale::new(device.extent(), 1000.0), &|at| {
            device.points[at].ready_us
        });
        assert_eq!(columns.len(), 250);
        assert_eq!((columns[0].status, columns[0].notable), (Status::Hung, 33));
        assert_eq!(
            (columns[175].range_us, columns[175].notable),
            (Some([100, 900]), 7_001)
        );
        assert_eq!(value_window(&columns), Window::between(0.0, 1020.0));
        assert_eq!([0, 33, 34].map(|at| device.hung_before(at)), [Some(33); 3]);
    }
}
