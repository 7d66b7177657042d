//! Sends entries that a plain `Marks` message would misstate. Each batch goes twice: as it is
//! stored, in `Entries`, and then as plain marks in microseconds, for readers that skip those.

use core::ops::Range;

use critical_section::CriticalSection;

use super::{Mark, Stage};
use crate::shared::Shared;
use crate::wire::count::{self, Count, Unwrapper};
use crate::wire::detail::{Detail, Kind, Part};
use crate::wire::encoder::{Encoder, Variant};
use crate::wire::{COPY_SIGN, MARKS_PER_FRAME};

/// As many as always fit in a frame, in either form.
const BATCH: u32 = 5;

/// Set by whatever records such entries, so that other firmware links none of this. An image
/// without it sends another image's entries as `Marks`, which the host reads just as well.
pub(crate) static SENDER: Shared<Option<&'static Sender>> = Shared::new(None);

/// Writes a message about the first of the unsent entries and returns the next to send, unless
/// they are plain. The last argument counts the entries whose copy is still to come.
type SendEntries = fn(&mut Encoder<'_>, u8, Stage<'_>, Range<u32>, &mut u8) -> Option<u32>;

pub(crate) struct Sender {
    pub time_us: fn(u64) -> u64,
    pub entries: SendEntries,
}

#[inline(always)]
pub(crate) fn send_details(cs: CriticalSection<'_>) {
    let sender = &Sender {
        time_us: count::time_us,
        entries,
    };
    // Hidden from the optimiser, for the reason given in `Recorder::divert`.
    SENDER.set(cs, core::hint::black_box(Some(sender)));
}

fn entries(
    encoder: &mut Encoder<'_>,
    slot: u8,
    stage: Stage<'_>,
    unsent: Range<u32>,
    copies_owed: &mut u8,
) -> Option<u32> {
    let first = unsent.start;
    if let owed @ 1.. = core::mem::take(copies_owed) {
        copy(encoder, slot, stage, first, owed);
        return Some(first + u32::from(owed));
    }
    let upcoming = unsent.clone().map_while(|index| stage.entry(index));
    if upcoming.clone().take(MARKS_PER_FRAME).all(is_plain) {
        return None;
    }
    *copies_owed = (unsent.end - first).min(BATCH) as u8;
    encoder.head(Variant::Entries, slot);
    encoder.number(stage.start_us());
    encoder.word(first);
    encoder.byte(*copies_owed);
    for entry in upcoming.take((*copies_owed).into()) {
        entry.name.encode(encoder);
        encoder.number(entry.time_us);
    }
    Some(first)
}

fn is_plain(entry: Mark) -> bool {
    Count::from_time(entry.time_us).is_none() && Part::of(&entry.name.to_vec()).is_none()
}

fn copy(encoder: &mut Encoder<'_>, slot: u8, stage: Stage<'_>, first: u32, length: u8) {
    encoder.head(Variant::Marks, slot);
    encoder.word(first);
    encoder.byte(length);
    let mut unwrapper = Unwrapper::new();
    if let Some(start) = Count::from_time(stage.start_us()) {
        unwrapper.follow(start);
    }
    for index in 0..first + u32::from(length) {
        let Some(entry) = stage.entry(index) else {
            break;
        };
        let name = entry.name.to_vec();
        if detail(&name).is_some_and(|detail| detail.kind == Kind::Restart) {
            unwrapper = Unwrapper::new();
        }
        let count = Count::from_time(entry.time_us);
        let time_us = count.map_or(entry.time_us, |count| unwrapper.follow(count));
        if index >= first {
            plain_name(encoder, stage, index, &name);
            encoder.number(time_us);
        }
    }
    COPY_SIGN.iter().for_each(|&byte| encoder.byte(byte));
}

/// The detail that this entry begins, with as much of its text as the entry holds.
fn detail(name: &[u8]) -> Option<Detail<'_>> {
    Detail::read(Part::of(name).filter(|(part, _)| part.begins())?.1)
}

/// Writes the nearest that a plain mark's name comes to the entry at `index`.
fn plain_name(encoder: &mut Encoder<'_>, stage: Stage<'_>, index: u32, name: &[u8]) {
    let (opening, mut name) = (opening_of(stage, index, name), name);
    let suffix = match detail(name).map(|detail| detail.kind) {
        Some(Kind::Begin) => "_Start",
        Some(Kind::End) => "_End",
        Some(Kind::Waited) => " (wait)",
        Some(Kind::TaskStart | Kind::TaskName | Kind::TaskDone) => "(task)",
        Some(Kind::Restart | Kind::Retime) => "(clock)",
        _ => "",
    };
    name = opening.as_deref().unwrap_or(name);
    let (text, is_cut) = match (Part::of(name), detail(name)) {
        (None, _) => (name, false),
        (_, Some(detail)) if detail.address.is_some() => (&b"function"[..], false),
        (Some((part, _)), Some(detail)) => (detail.text, !part.ends()),
        (_, None) => (&[][..], true),
    };
    let parts = [text, if is_cut { b"..." } else { b"" }, suffix.as_bytes()];
    encoder.byte(parts.iter().map(|part| part.len()).sum::<usize>() as u8);
    let bytes = parts.iter().flat_map(|part| part.iter());
    bytes.for_each(|&byte| encoder.byte(byte));
}

/// The name of the entry that began the span which this one ends.
fn opening_of(stage: Stage<'_>, index: u32, name: &[u8]) -> Option<heapless::Vec<u8, 24>> {
    let key = detail(name).filter(|end| end.kind == Kind::End)?.key;
    let earlier = (0..index).rev().map_while(|index| stage.entry(index));
    let is_opening = |begin: Detail<'_>| (begin.kind, begin.key) == (Kind::Begin, key);
    earlier
        .map(|entry| entry.name.to_vec())
        .find(|name| detail(name).is_some_and(is_opening))
}
