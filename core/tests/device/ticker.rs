use bootscope_core::ticker::Category::{
    self, Background, OtherIsr, PacketHandler, SerialIsr, User0, User2,
};
use bootscope_core::ticker::{InvalidCategory, Profile, StackFault, Ticker};

use crate::support::pass;

#[test]
fn any_nesting_bills_each_microsecond_once_and_past_any_wrap() {
    let (ticker, mut rng) = (Ticker::new(), fastrand::Rng::with_seed(10));
    let (mut stack, mut expected) = (Vec::new(), [0; 8]);
    for _ in 0..10_000 {
        let masked = rng.bool();
        if stack.len() < 10 && (stack.is_empty() || rng.bool()) {
            let category = *rng.choice(&Category::ALL).unwrap();
            stack.push(category);
            if masked {
                critical_section::with(|cs| ticker.push_isr(cs, category))
            } else {
                ticker.push(category)
            }
        } else {
            stack.pop();
            if masked {
                critical_section::with(|cs| ticker.pop_isr(cs))
            } else {
                ticker.pop()
            }
        }
        .unwrap();
        let duration = rng.u64(..1 << 34) >> rng.u32(..34);
        pass(duration);
        expected[stack.last().copied().unwrap_or(Background) as usize] += duration;
    }
    let snapshot = ticker.snapshot();
    assert_eq!(snapshot.categories_us, expected);
    assert_eq!(
        Category::ALL.map(|category| ticker.usec(category)),
        expected
    );
    assert_eq!(
        [ticker.total_usec(), snapshot.time_us],
        [expected.iter().sum(); 2]
    );
    assert_eq!((snapshot.overflows, snapshot.underflows), (0, 0));
}

#[test]
fn an_overflow_forgets_the_oldest_entry_and_is_counted_once() {
    let ticker = Ticker::new();
    ticker.push(User2).unwrap();
    (1..Ticker::DEPTH).for_each(|_| ticker.push(User0).unwrap());
    assert_eq!(ticker.push(SerialIsr), Err(StackFault::Overflow));
    for _ in 0..=Ticker::DEPTH {
        pass(1);
        ticker.pop().unwrap();
    }
    assert_eq!(ticker.pop(), Err(StackFault::Underflow));
    let snapshot = ticker.snapshot();
    assert_eq!(snapshot.categories_us, [1, 1, 0, 0, 0, 9, 0, 0]);
    assert_eq!((snapshot.overflows, snapshot.underflows), (1, 1));
}

#[test]
fn a_reset_zeroes_the_counts_and_leaves_background_below() {
    let ticker = Ticker::new();
    _ = ticker.pop();
    {
        let _outer = ticker.enter(User0);
        {
            let _inner = ticker.enter(User2);
            pass(100);
            ticker.reset(PacketHandler);
            pass(3);
        }
        pass(4);
    }
    let snapshot = ticker.snapshot();
    assert_eq!(snapshot.categories_us, [4, 0, 0, 3, 0, 0, 0, 0]);
    assert_eq!(
        (snapshot.time_us, snapshot.resets, snapshot.underflows),
        (107, 1, 0)
    );

    ticker.reset(User0);
    pass(5);
    assert_eq!(
        (ticker.pop(), ticker.usec(User0), ticker.total_usec()),
        (Ok(()), 5, 5)
    );
}

#[test]
fn sleep_is_background_time_less_the_interrupts_within_it() {
    let ticker = Ticker::new();
    pass(1);
    let _work = ticker.enter(User0);
    ticker.sleep(|| {
        pass(20);
        {
            let _interrupt = ticker.enter(OtherIsr);
            pass(300);
            assert_eq!(ticker.snapshot().sleep_us, 20);
        }
        pass(4_000);
    });
    pass(50_000);
    let snapshot = ticker.snapshot();
    assert_eq!(snapshot.categories_us, [4_021, 0, 300, 0, 0, 50_000, 0, 0]);
    assert_eq!(snapshot.sleep_us, 4_020);

    ticker.sleep(|| {
        pass(7);
        ticker.reset(Background);
        pass(2);
    });
    assert_eq!((ticker.snapshot().sleep_us, ticker.total_usec()), (2, 2));
}

#[test]
fn a_profile_runs_for_years_through_ticker_resets() {
    const YEAR_US: u64 = 365 * 24 * 3_600 * 1_000_000;
    let ticker = Ticker::new();
    pass(12_345);
    let mut profile = Profile::begin(&ticker);
    assert_eq!((profile.total_msec(), profile.ppm(Background)), (0, 0));
    pass(1_500);
    assert_eq!(
        (profile.msec(Background), profile.ppm(Background)),
        (1, 1_000_000)
    );

    pass(3 * YEAR_US - 1_500);
    ticker.reset(User0);
    pass(YEAR_US);
    profile.end();
    pass(YEAR_US);
    assert_eq!(
        [profile.msec(User0), profile.total_msec()],
        [YEAR_US / 1_000, 4 * YEAR_US / 1_000]
    );
    assert_eq!(
        [Background, User0, User2].map(|category| profile.ppm(category)),
        [750_000, 250_000, 0]
    );
}

#[test]
fn only_eight_numbers_are_categories() {
    assert!((0..8).map(Category::try_from).eq(Category::ALL.map(Ok)));
    assert_eq!(Category::try_from(8), Err(InvalidCategory));
}
