//! The samples of one build's boots, pooled for the whole boot and for each step and span.

use super::rows::{self, Wanted};
use crate::functions::Tally;
use crate::model::{Boot, Names, StackId};
use crate::stats::Key;

/// More boots give a finer answer, since the sampler's phase differs in each.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// Up to ready.
    pub whole: Tally,
    parts: foldhash::HashMap<Key, Tally>,
}

impl Pool {
    /// Adds a boot, if it is complete and has named samples.
    pub fn add(&mut self, boot: &Boot, names: &Names) {
        let is_named = boot
            .samples
            .iter()
            .any(|sample| sample.stack != StackId::EMPTY);
        if !is_named || !boot.is_complete() {
            return;
        }
        let Some(ready_us) = boot.ready_us() else {
            return;
        };
        self.whole.add(boot, 0..ready_us);
        for row in rows::lanes(boot, names, Wanted::All)
            .iter()
            .flat_map(|lane| lane.shown())
        {
            if let Some(subject) = row.subject().filter(|_| row.length.exact_us().is_some()) {
                self.parts
                    .entry(subject.key)
                    .or_default()
                    .add(boot, row.start_us..row.end_us);
            }
        }
    }

    /// The samples of one step or span, if it has any.
    pub fn part(&self, key: Key) -> Option<&Tally> {
        self.parts.get(&key).filter(|tally| !tally.is_empty())
    }
}
