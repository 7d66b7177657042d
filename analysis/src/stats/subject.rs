//! What each thing that a boot times is known by in other boots.

use std::hash::{Hash, Hasher};

use crate::model::{Boot, Mark, NameId, Names, Span, Stage, TaskId};
use crate::text::{place_name, step_label};

/// A kind of thing that is timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// From reset to the last mark.
    Total,
    /// From reset until the boot is ready.
    Ready,
    /// A stage.
    Stage,
    /// The time up to a mark.
    Step,
    /// The whole of a span.
    Span,
    /// Time spent on one activity, in several pieces.
    Accumulated,
    /// The sampled time in a function's own code.
    Function,
}

impl Kind {
    /// Its name in a budget.
    pub fn name(self) -> &'static str {
        [
            "total",
            "ready",
            "stage",
            "step",
            "span",
            "accumulated",
            "function",
        ][self as usize]
    }
}

/// What a subject is known by across the boots of one profile. Names that do not apply are empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    /// Its kind.
    pub kind: Kind,
    /// A step's or a span's stage.
    pub stage: NameId,
    /// Its task within that stage.
    pub task: NameId,
    /// The [`Names::identity`] of its own name.
    pub name: NameId,
    /// How many with all of these came before it in the boot.
    pub occurrence: u32,
}

/// One write in place of five, since each mark of a large report is hashed.
impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let words = [
            self.stage.index(),
            self.task.index(),
            self.name.index(),
            self.occurrence as usize,
        ];
        state.write_u128(words.into_iter().fold(self.kind as u128, |packed, word| {
            packed << 30 | word as u128
        }));
    }
}

impl Key {
    /// The boot up to its last mark.
    pub const TOTAL: Self = Subject::named(Kind::Total, NameId::EMPTY).key;
    /// The boot up to ready.
    pub const READY: Self = Subject::named(Kind::Ready, NameId::EMPTY).key;
}

/// Gives the keys of one boot their occurrences.
///
/// Most boots never repeat a name, so nothing is hashed until one seems to.
#[derive(Debug, Default)]
pub struct Numbering {
    /// A bit for each name so far. Names that are far apart in a profile may share one.
    seen_names: [u64; 16],
    /// The keys so far, for as long as no two have had the same bit.
    distinct: Vec<Key>,
    counts: Option<foldhash::HashMap<Key, u32>>,
}

impl Numbering {
    /// With room for a boot's keys.
    pub fn for_boot(boot: &Boot) -> Self {
        Self {
            distinct: Vec::with_capacity(boot.mark_count().min(1024)),
            ..Self::default()
        }
    }

    /// Takes the next key, whose occurrence is still 0.
    #[inline(always)]
    pub fn number(&mut self, key: Key) -> Key {
        let name = key.name.index();
        let (seen, bit) = (&mut self.seen_names[name / 64 % 16], 1 << (name % 64));
        let occurrence = if *seen & bit == 0 && self.counts.is_none() {
            *seen |= bit;
            self.distinct.push(key);
            0
        } else {
            self.count(key)
        };
        Key { occurrence, ..key }
    }

    fn count(&mut self, key: Key) -> u32 {
        let counts = self.counts.get_or_insert_with(|| {
            let mut counts = foldhash::HashMap::default();
            counts.reserve(self.distinct.capacity());
            counts.extend(self.distinct.iter().map(|&key| (key, 1)));
            counts
        });
        let count = counts.entry(key).or_insert(0);
        *count += 1;
        *count - 1
    }
}

/// What a step is to the spans round it. People think of a span, not of its two marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<Name = NameId> {
    /// It stands for itself.
    Own,
    /// It leads up to the span of this name.
    Before(Name),
    /// It is the last part of the span of this name.
    Rest(Name),
    /// It ends the span of this name, which another task began.
    End(Name),
}

/// Something that is timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Subject {
    /// What it is matched by.
    pub key: Key,
    /// Its name as written.
    pub name: NameId,
    /// Whether its mark is a span's edge.
    pub part: Part,
}

impl Subject {
    pub(super) const fn named(kind: Kind, name: NameId) -> Self {
        let key = Key {
            kind,
            stage: NameId::EMPTY,
            task: NameId::EMPTY,
            name,
            occurrence: 0,
        };
        Self {
            key,
            name,
            part: Part::Own,
        }
    }

    #[inline]
    fn within(kind: Kind, stage: &Stage, task: TaskId, name: NameId, names: &Names) -> Self {
        let task = stage.task(task).map_or(NameId::EMPTY, |task| task.name);
        let key = Key {
            kind,
            stage: stage.name,
            task,
            name: names.identity(name),
            occurrence: 0,
        };
        Self {
            key,
            name,
            part: Part::Own,
        }
    }

    /// The step that ends at a mark, not yet numbered.
    #[inline]
    pub fn step(stage: &Stage, mark: &Mark, part: Part, names: &Names) -> Self {
        Self {
            part,
            ..Self::within(Kind::Step, stage, mark.task, mark.name, names)
        }
    }

    /// A span, not yet numbered.
    pub fn span(stage: &Stage, span: &Span, names: &Names) -> Self {
        Self::within(Kind::Span, stage, span.task, span.name, names)
    }

    /// Its stage and task, where it has them.
    pub fn place(&self, names: &Names) -> String {
        match self.key.kind {
            kind @ (Kind::Accumulated | Kind::Function) => kind.name().into(),
            _ => place_name(&names[self.key.stage], &names[self.key.task]),
        }
    }

    /// What it is called on a screen.
    pub fn label(&self, names: &Names) -> String {
        let numbered = |name: NameId| step_label(&names[name], self.key.occurrence);
        match (self.key.kind, self.part) {
            (Kind::Total, _) => "Total".into(),
            (Kind::Ready, _) => "Until ready".into(),
            (_, Part::Own) => numbered(self.name),
            (_, Part::Before(span)) => format!("before {}", numbered(span)),
            (_, Part::Rest(span)) => format!("rest of {}", numbered(span)),
            (_, Part::End(span)) => format!("end of {}", numbered(span)),
        }
    }
}

/// The [`Part`] of each of a stage's marks, given its spans.
pub fn parts(stage: &Stage, spans: &[Span]) -> impl Fn(usize) -> Part + use<> {
    let mut parts = vec![
        Part::Own;
        if spans.is_empty() {
            0
        } else {
            stage.marks().len()
        }
    ];
    for span in spans {
        span.opened_by
            .inspect(|&at| parts[at] = Part::Before(span.name));
        let closer = if span.is_handed_over {
            Part::End
        } else {
            Part::Rest
        };
        span.closed_by.inspect(|&at| parts[at] = closer(span.name));
    }
    move |mark| parts.get(mark).copied().unwrap_or(Part::Own)
}
