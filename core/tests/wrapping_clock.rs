//! An image has one clock, so the 32-bit kind needs a test binary of its own.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bootscope_core::ticker::{Category, Ticker};
use bootscope_core::{clock, mark, record::Records};

static TRUE_TIME_US: AtomicU64 = AtomicU64::new(0);
bootscope_core::clock!(TRUE_TIME_US.load(Relaxed) as u32);

fn pass(duration_us: u32) -> u64 {
    TRUE_TIME_US.fetch_add(duration_us.into(), Relaxed) + u64::from(duration_us)
}

#[test]
fn marks_and_the_ticker_stay_exact_across_many_wraps() {
    static RECORDS: Records<100> = Records::new();
    let (stage, ticker) = (RECORDS.start(1, ""), Ticker::new());
    let mut rng = fastrand::Rng::with_seed(7);
    let (mut times, mut billed) = (Vec::new(), [0; 8]);
    for duration in [0, u32::MAX, 1, 0]
        .into_iter()
        .chain((0..96).map(|_| rng.u32(..)))
    {
        let category = Category::ALL[duration as usize % 8];
        let _billing = ticker.enter(category);
        times.push(pass(duration));
        billed[category as usize] += u64::from(duration);
        mark!("Step");
    }
    assert!(stage.marks().map(|mark| mark.time_us).eq(times));
    assert_eq!(ticker.snapshot().categories_us, billed);

    // The ticker is left alone for several wraps, while something else reads the clock.
    for _ in 0..5 {
        assert_eq!(pass(u32::MAX), clock::now_us());
        billed[Category::Background as usize] += u64::from(u32::MAX);
    }
    let snapshot = ticker.snapshot();
    assert_eq!(
        (snapshot.categories_us, snapshot.time_us),
        (billed, pass(0))
    );
}
