//! The power-on self-test. A failure panics, so the host hears of it.

use core::hint::black_box;

use bootscope_nrf52::{mark, random::Entropy, span};

const TEST_WORDS: usize = 1024;
const SOAK_PASSES: u32 = 100;

pub fn run(seed: u32) {
    let _span = span!("Self_Test");
    {
        let _span = span!("RAM_Test");
        test_ram(|index| 1 << (index % 32));
        mark!("RAM_Walking_Ones");
        test_ram(scattered(seed));
        mark!("RAM_Random_Fill");
    }
    let [first, second] = [(); 2].map(|()| Entropy::start().wait());
    assert!(first != second, "the RNG is stuck");
    mark!("RNG_Health");
}

/// About a quarter of a tick's worth of testing.
pub fn soak_ram(seed: u32) {
    for pass in 0..SOAK_PASSES {
        test_ram(scattered(seed ^ pass));
    }
}

fn scattered(seed: u32) -> impl Fn(u32) -> u32 {
    move |index| (index ^ seed).wrapping_mul(0x9E37_79B9)
}

fn test_ram(pattern: impl Fn(u32) -> u32) {
    let words: [u32; TEST_WORDS] = core::array::from_fn(|index| pattern(index as u32));
    let holds = (0..)
        .zip(black_box(&words))
        .all(|(index, &word)| word == pattern(index));
    assert!(holds, "RAM does not hold its pattern");
}
