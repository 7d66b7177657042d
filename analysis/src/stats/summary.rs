/// The order statistics of some durations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    /// How many there are.
    pub count: usize,
    /// The least.
    pub min_us: u64,
    /// The middle one, or the mean of the middle two, rounded down.
    pub median_us: u64,
    /// The least that 95% of them do not exceed.
    pub p95_us: u64,
    /// The greatest.
    pub max_us: u64,
}

impl Summary {
    /// Summarises `durations_us` in linear time, unless there are none.
    pub fn of(durations_us: &[u64]) -> Option<Self> {
        let count = durations_us.len();
        let (min_us, max_us) = bounds(durations_us)?;
        let ranks = [(count - 1) / 2, count / 2, count - count / 20 - 1];
        let [low, high, p95_us] = match histogram(durations_us, min_us, max_us) {
            Some(counts) => by_counting(&counts, min_us, ranks),
            None => by_selection(durations_us, ranks),
        };
        Some(Self {
            count,
            min_us,
            median_us: low.midpoint(high),
            p95_us,
            max_us,
        })
    }
}

fn bounds(values: &[u64]) -> Option<(u64, u64)> {
    let widen = |(min, max): (u64, u64), &value: &u64| (min.min(value), max.max(value));
    Some(values.iter().fold((*values.first()?, 0), widen))
}

/// How often each value from `min` on occurs, if they crowd into few values. Over many boots a
/// step's durations do, and counting then beats sorting.
fn histogram(values: &[u64], min: u64, max: u64) -> Option<Vec<u32>> {
    let range = usize::try_from(max - min).ok();
    let mut counts = vec![0; range.filter(|&range| range < values.len())? + 1];
    values
        .iter()
        .for_each(|value| counts[(value - min) as usize] += 1);
    Some(counts)
}

/// Fills `sorted` with the durations in rising order.
pub fn sort_durations(durations_us: &[u64], sorted: &mut Vec<u64>) {
    sorted.clear();
    let (min, max) = bounds(durations_us).unwrap_or_default();
    let Some(counts) = histogram(durations_us, min, max) else {
        sorted.extend(durations_us);
        return sorted.sort_unstable();
    };
    for (count, value) in counts.into_iter().zip(min..=max) {
        sorted.resize(sorted.len() + count as usize, value);
    }
}

fn by_counting(counts: &[u32], min: u64, ranks: [usize; 3]) -> [u64; 3] {
    let (mut offset, mut below) = (0, 0);
    ranks.map(|rank| {
        while below + counts[offset] as usize <= rank {
            below += counts[offset] as usize;
            offset += 1;
        }
        min + offset as u64
    })
}

fn by_selection(values: &[u64], ranks: [usize; 3]) -> [u64; 3] {
    let mut values = values.to_vec();
    let mut settled = 0;
    ranks.map(|rank| {
        if rank >= settled {
            values[settled..].select_nth_unstable(rank - settled);
            settled = rank + 1;
        }
        values[rank]
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_agree_with_sorting() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 1..300 {
            let spread = [3, 200, u64::MAX][count % 3];
            let values: Vec<u64> = (0..count).map(|_| random.u64(1..spread)).collect();
            let mut sorted = values.clone();
            sorted.sort_unstable();
            let mut ours = vec![7];
            sort_durations(&values, &mut ours);
            assert_eq!(ours, sorted);
            let expected = Summary {
                count,
                min_us: sorted[0],
                median_us: sorted[(count - 1) / 2].midpoint(sorted[count / 2]),
                p95_us: sorted[(count * 95).div_ceil(100) - 1],
                max_us: sorted[count - 1],
            };
            assert_eq!(Summary::of(&values), Some(expected));
        }
        assert_eq!(Summary::of(&[]), None);
    }
}
