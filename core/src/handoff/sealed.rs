//! A few words that read as their old or their new value, wherever a reset cuts a write.

use critical_section::CriticalSection;

use crate::shared::{SEED, Shared, digest, mix};

#[repr(C)]
struct Checked<const WORDS: usize> {
    words: Shared<[u32; WORDS]>,
    check: Shared<u32>,
}

impl<const WORDS: usize> Checked<WORDS> {
    #[inline(never)]
    fn is_good(&self, cs: CriticalSection<'_>) -> bool {
        let words = self.words.cells(cs).iter();
        words.fold(SEED, |check, word| mix(check, word.get())) == self.check.get(cs)
    }
}

/// Two checked copies, of which the first counts if it is good.
#[repr(C)]
pub(super) struct Sealed<const WORDS: usize>([Checked<WORDS>; 2]);

impl<const WORDS: usize> Sealed<WORDS> {
    /// All zeros, which reads as nothing.
    pub const fn new() -> Self {
        Self(
            [const {
                Checked {
                    words: Shared::new([0; WORDS]),
                    check: Shared::new(0),
                }
            }; 2],
        )
    }

    pub fn get(&self, cs: CriticalSection<'_>) -> Option<[u32; WORDS]> {
        let [first, second] = &self.0;
        let good = if first.is_good(cs) {
            first
        } else {
            Some(second).filter(|second| second.is_good(cs))?
        };
        Some(good.words.get(cs))
    }

    pub fn set(&self, cs: CriticalSection<'_>, words: [u32; WORDS]) {
        // The copy that holds the value now is the last to be touched.
        let [first, second] = &self.0;
        let [earlier, later] = match first.is_good(cs) {
            true => [second, first],
            false => [first, second],
        };
        let check = digest(&words);
        earlier.words.commit(cs, words);
        earlier.check.commit(cs, check);
        later.words.commit(cs, words);
        later.check.commit(cs, check);
    }
}
