//! A few words that read as their old or their new value, wherever a reset cuts a write.

use critical_section::CriticalSection;

use crate::shared::{Shared, digest};

#[repr(C)]
struct Checked<const WORDS: usize> {
    words: Shared<[u32; WORDS]>,
    check: Shared<u32>,
}

impl<const WORDS: usize> Checked<WORDS> {
    fn get(&self, cs: CriticalSection<'_>) -> Option<[u32; WORDS]> {
        let words = self.words.get(cs);
        (digest(&words) == self.check.get(cs)).then_some(words)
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
        first.get(cs).or_else(|| second.get(cs))
    }

    pub fn set(&self, cs: CriticalSection<'_>, words: [u32; WORDS]) {
        // The copy that holds the value now is the last to be touched.
        let [first, second] = &self.0;
        let order = match first.get(cs) {
            Some(_) => [second, first],
            None => [first, second],
        };
        let check = digest(&words);
        for copy in order {
            copy.words.commit(cs, words);
            copy.check.commit(cs, check);
        }
    }
}
