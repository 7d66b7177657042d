//! Capture files: well-formed records of any content, with raw bytes between them.

#![no_main]

use bootscope_analysis::capture_file::{Kind, Record, header};
use bootscope_analysis::view::replay::Replay;
use bootscope_fuzz::{analysis, frames, pieces};

const KINDS: [Kind; 7] = [
    Kind::Received,
    Kind::Sent,
    Kind::Opened,
    Kind::Closed,
    Kind::Label,
    Kind::Reset,
    Kind::Joined,
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut file = header();
    for (control, piece) in pieces(input) {
        let host_time_us = piece
            .first_chunk()
            .map_or(0, |time| u64::from_le_bytes(*time));
        let record = |kind, payload| Record {
            kind,
            host_time_us,
            payload,
        };
        let uart = frames::uart(piece);
        match usize::from(control % 16) {
            kind @ 0..7 => record(KINDS[kind], piece).append_to(&mut file),
            7 => file.extend(piece),
            8 => file.truncate(file.len().saturating_sub(piece.len())),
            _ => record(Kind::Received, &uart).append_to(&mut file),
        }
    }
    analysis::load_and_exercise(&file, &Default::default());
    let replay = Replay::new(file);
    let [half, whole] = [2, 1].map(|part| replay.until(replay.duration_us() / part));
    assert!(whole.starts_with(half));
});
