//! A few words that read as their old or their new value, wherever a reset cuts a write.

use critical_section::CriticalSection;

use crate::shared::{Shared, digest};

#[repr(C)]
struct Copy<const WORDS: usize> {
    words: [Shared<u32>; WORDS],
    check: Shared<u32>,
}

impl<const WORDS: usize> Copy<WORDS> {
    fn get(&self, cs: CriticalSection<'_>) -> Option<[u32; WORDS]> {
        let words = self.words.each_ref().map(|word| word.get(cs));
        (digest(&words) == self.check.get(cs)).then_some(words)
    }
}

/// Two checked copies, of which the first counts if it is good.
#[repr(C)]
pub(super) struct Sealed<const WORDS: usize>([Copy<WORDS>; 2]);

impl<const WORDS: usize> Sealed<WORDS> {
    /// All zeros, which reads as nothing.
    pub const fn new() -> Self {
        Self(
            [const {
                Copy {
                    words: [const { Shared::new(0) }; WORDS],
                    check: Shared::new(0),
                }
            }; 2],
        )
    }

    pub fn get(&self, cs: CriticalSection<'_>) -> Option<[u32; WORDS]> {
        self.0.iter().find_map(|copy| copy.get(cs))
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
            for (cell, word) in copy.words.iter().zip(words) {
                cell.commit(cs, word);
            }
            copy.check.commit(cs, check);
        }
    }
}
