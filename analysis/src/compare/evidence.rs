//! Weighs the difference between two lists of durations against their noise.

use super::distributions::{NORMAL_95, normal_tails, student_point, student_tails};
use crate::sorting::Sorting;
use crate::stats::sort_durations;

/// Logs count in milliseconds at worst.
const COARSEST_TICK_US: u64 = 1000;

/// A median scatters this much more than a mean under normal noise: the root of π/2.
const MEDIAN_SCATTER: f64 = 1.2533;

/// Three quarters of normal noise lie within so many standard deviations.
const UPPER_QUARTILE: f64 = 1.15;

/// Four fifths of it lie below so many.
const NORMAL_80: f64 = 0.84;

/// A trimmed test sets aside one duration in this many, at each end.
const TRIM: usize = 5;

/// With fewer degrees of freedom, as with three boots a side, the scatter seen says little of the noise.
const TRUSTED_FREEDOM: usize = 6;

/// One thing's durations on both sides; neither list is empty.
#[derive(PartialEq)]
pub struct Pair<'a> {
    pub before: &'a [u64],
    pub after: &'a [u64],
}

/// A test of significance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Mann and Whitney's rank test, which assumes nothing about the shape of the noise.
    Ranks,
    /// Student's t-test, for sets so small that no order of ranks could be significant.
    Student,
    /// Yuen's: the t-test on the middle three fifths of such a set, which an outlier cannot blind.
    Trimmed,
}

impl Method {
    /// Every method.
    pub const ALL: [Self; 3] = [Self::Ranks, Self::Student, Self::Trimmed];

    /// Its name for people.
    pub fn words(self) -> &'static str {
        match self {
            Self::Ranks => "Mann-Whitney test",
            Self::Student => "Student's t-test",
            Self::Trimmed => "Yuen's trimmed t-test",
        }
    }

    /// Its name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ranks => "mann_whitney",
            Self::Student => "student_t",
            Self::Trimmed => "trimmed_t",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Evidence {
    pub method: Method,
    pub p_value: f64,
    /// The direction in which the test points.
    pub slower: bool,
    /// Half the width of the 95% interval of the change in median.
    pub margin_us: i64,
}

/// What a pair's scatter lets one see.
#[derive(Clone, Copy, Debug)]
pub struct Sight {
    /// A change of this size is significant four times in five.
    pub seen_us: u64,
    /// One of this size is three standard errors, if there are enough boots to say.
    pub clear_us: Option<u64>,
}

pub struct Tester {
    /// The p-value that the strongest change of the family has to reach.
    strictest_level: f64,
    tick_us: u64,
    sorted: [Vec<u64>; 2],
    /// The value of t that reaches that level, by degrees of freedom.
    points: foldhash::HashMap<usize, f64>,
}

impl Tester {
    pub fn new(family: &[Pair<'_>], significance: f64) -> Self {
        let tests = family.iter().filter(|pair| is_testable(pair)).count();
        Self {
            strictest_level: significance / tests.max(1) as f64,
            tick_us: clock_tick_us(family),
            sorted: Default::default(),
            points: Default::default(),
        }
    }

    /// Which tests are made depends on the counts alone, so choosing them costs no rigour.
    pub fn weigh(&mut self, pair: &Pair<'_>) -> Option<(Evidence, Sight)> {
        if !is_testable(pair) {
            return None;
        }
        for (sorted, durations) in self.sorted.iter_mut().zip([pair.before, pair.after]) {
            sort_durations(durations, sorted);
        }
        let sight = self.sight();
        let [before, after] = &self.sorted;
        let (n, m) = (before.len() as f64, after.len() as f64);
        // Ranks must still be able to tell with one boot out of place, and a little overlap.
        if 4.0 * rank_p_value(n * m - n.max(m), n, m, 0.0) <= self.strictest_level {
            return Some((rank_test(before, after), sight));
        }
        let whole = t_test(Method::Student, before, after, self.tick_us);
        if before.len().max(after.len()) < TRIM {
            return Some((whole, sight));
        }
        // The better of two tests counts, at twice its p.
        let trimmed = t_test(Method::Trimmed, before, after, self.tick_us);
        let better = if trimmed.p_value < whole.p_value {
            trimmed
        } else {
            whole
        };
        Some((
            Evidence {
                p_value: (2.0 * better.p_value).min(1.0),
                ..better
            },
            sight,
        ))
    }

    fn sight(&mut self) -> Sight {
        // The upper quartile of the distances from the medians. Unlike their median, it is not
        // zero for a coarse clock that wavers between two ticks. A thousand of them tell enough.
        let mut distances: Vec<u64> = Vec::new();
        for sorted in &self.sorted {
            let (lower, upper) = sorted.split_at(sorted.len() / 2);
            let median = sorted[(sorted.len() - 1) / 2].midpoint(upper[0]);
            distances.extend(
                lower
                    .iter()
                    .chain(&upper[sorted.len() % 2..])
                    .step_by(1 + sorted.len() / 1000)
                    .map(|us| us.abs_diff(median)),
            );
        }
        let quartile = (distances.len() - 1) * 3 / 4;
        let deviation = *distances.select_nth_unstable(quartile).1 as f64 / UPPER_QUARTILE;
        let [n, m] = self.sorted.each_ref().map(Vec::len);
        let (freedom, spread) = (n + m - 2, (1.0 / n as f64 + 1.0 / m as f64).sqrt());
        let point = *self
            .points
            .entry(freedom)
            .or_insert_with(|| student_point(self.strictest_level, freedom));
        let hidden = self.tick_us as f64 / 2.0;
        Sight {
            seen_us: ((point + NORMAL_80) * deviation.max(hidden) * spread) as u64,
            clear_us: (freedom >= TRUSTED_FREEDOM)
                .then_some((3.0 * MEDIAN_SCATTER * deviation * spread) as u64),
        }
    }
}

/// Holm's method, which holds however the tests depend on one another.
pub fn correct_for_many_tests(mut family: Vec<&mut Evidence>) {
    family.order_by_key(|evidence| evidence.p_value.to_bits());
    let mut floor = 0.0_f64;
    for (remaining, evidence) in (1..=family.len()).rev().zip(family) {
        floor = floor.max(evidence.p_value * remaining as f64).min(1.0);
        evidence.p_value = floor;
    }
}

/// Three boots leave one degree of freedom, with which only luck is significant.
fn is_testable(pair: &Pair<'_>) -> bool {
    pair.before.len() + pair.after.len() > 3
}

/// The largest power of ten that divides every duration.
fn clock_tick_us(family: &[Pair<'_>]) -> u64 {
    let mut tick_us = COARSEST_TICK_US;
    for duration in family
        .iter()
        .flat_map(|pair| pair.before.iter().chain(pair.after))
    {
        while !duration.is_multiple_of(tick_us) {
            tick_us /= 10;
        }
        if tick_us == 1 {
            break;
        }
    }
    tick_us
}

fn rank_test(before: &[u64], after: &[u64]) -> Evidence {
    // Of all pairs of one duration from each side, those where the later is longer; ties count half.
    let (mut longer, mut ties) = (0.0, 0.0);
    let (mut i, mut j) = (0, 0);
    while let Some(&value) = before.get(i).into_iter().chain(after.get(j)).min() {
        let run = |rest: &[u64]| rest.iter().take_while(|&&other| other == value).count();
        let (in_before, in_after) = (run(&before[i..]), run(&after[j..]));
        longer += in_after as f64 * (i as f64 + in_before as f64 / 2.0);
        let tied = (in_before + in_after) as f64;
        ties += tied * tied * tied - tied;
        (i, j) = (i + in_before, j + in_after);
    }
    let (n, m) = (before.len() as f64, after.len() as f64);
    Evidence {
        method: Method::Ranks,
        p_value: rank_p_value(longer, n, m, ties),
        slower: longer > n * m / 2.0,
        margin_us: (NORMAL_95 * (median_variance(before) + median_variance(after)).sqrt()).ceil()
            as i64,
    }
}

/// The normal approximation, corrected for ties and continuity. Its far tails err on the safe side.
fn rank_p_value(longer: f64, n: f64, m: f64, ties: f64) -> f64 {
    let all = n + m;
    let variance = n * m / 12.0 * (all + 1.0 - ties / (all * (all - 1.0)));
    let distance = (longer - n * m / 2.0).abs() - 0.5;
    if distance <= 0.0 || variance <= 0.0 {
        return 1.0;
    }
    normal_tails(distance / variance.sqrt())
}

/// Price and Bonett's estimate, from two order statistics about two standard errors out.
fn median_variance(sorted: &[u64]) -> f64 {
    let count = sorted.len() as f64;
    let low = (((count + 1.0) / 2.0 - count.sqrt()).round() as usize).max(1) - 1;
    let high = sorted.len() - 1 - low;
    let z = (high - low).max(1) as f64 / count.sqrt();
    let error = (sorted[high] - sorted[low]) as f64 / (2.0 * z);
    error * error
}

fn t_test(method: Method, before: &[u64], after: &[u64], tick_us: u64) -> Evidence {
    let [before, after] = [before, after].map(|sorted| {
        Moments::of(
            sorted,
            if method == Method::Trimmed {
                sorted.len() / TRIM
            } else {
                0
            },
        )
    });
    let freedom = before.kept + after.kept - 2;
    // A few equal readings do not show that there is no noise, only that it hides within a tick.
    let hidden = (tick_us * tick_us) as f64 / 4.0;
    let variance = ((before.squares + after.squares) / freedom as f64).max(hidden);
    let error = (variance * (1.0 / before.kept as f64 + 1.0 / after.kept as f64)).sqrt();
    Evidence {
        method,
        p_value: student_tails((after.mean - before.mean) / error, freedom),
        slower: after.mean > before.mean,
        margin_us: (student_point(0.05, freedom) * MEDIAN_SCATTER * error).ceil() as i64,
    }
}

struct Moments {
    kept: usize,
    mean: f64,
    /// The sum of squared deviations, with those set aside counted as the nearest that is kept.
    squares: f64,
}

impl Moments {
    fn of(sorted: &[u64], aside: usize) -> Self {
        let kept = &sorted[aside..sorted.len() - aside];
        let clamped = sorted
            .iter()
            .map(|&us| us.clamp(kept[0], kept[kept.len() - 1]) as f64);
        let centre = clamped.clone().sum::<f64>() / sorted.len() as f64;
        Self {
            kept: kept.len(),
            mean: kept.iter().map(|&us| us as f64).sum::<f64>() / kept.len() as f64,
            squares: clamped.map(|us| (us - centre) * (us - centre)).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    // The expected values are those of SciPy's mannwhitneyu (asymptotic) and ttest_ind, with and without trim=0.2.
    const BEFORE: [u64; 8] = [10, 11, 11, 12, 13, 13, 13, 15];
    const AFTER: [u64; 7] = [12, 13, 14, 15, 15, 17, 20];

    #[test]
    fn the_tests_agree_with_scipy() {
        let (ranks, student) = (
            rank_test(&BEFORE, &AFTER),
            t_test(Method::Student, &BEFORE, &AFTER, 1),
        );
        assert!((ranks.p_value - 0.029839).abs() < 1e-6, "{ranks:?}");
        assert!((student.p_value - 0.022255).abs() < 1e-6, "{student:?}");
        let trimmed = t_test(Method::Trimmed, &BEFORE, &AFTER, 1);
        assert!((trimmed.p_value - 0.025286).abs() < 1e-6, "{trimmed:?}");
        assert!(ranks.slower && student.slower);
    }

    #[test]
    fn holm_scales_by_the_tests_that_remain_and_keeps_their_order() {
        let template = rank_test(&BEFORE, &AFTER);
        let mut family = [0.5, 0.01, 0.011, 0.2].map(|p_value| Evidence {
            p_value,
            ..template
        });
        correct_for_many_tests(family.iter_mut().collect());
        assert_eq!(
            family.map(|evidence| evidence.p_value),
            [0.5, 0.04, 0.04, 0.4]
        );
    }
}
