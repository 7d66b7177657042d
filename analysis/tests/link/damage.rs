use std::collections::BTreeSet;

use bootscope_analysis::load::Loader;
use bootscope_analysis::model::{Clock, Profile};
use bootscope_core::wire::{Command, MAX_REQUEST, Message, Request};

use crate::support::{Sender, events, load_frames, try_load};

fn three_boots() -> Vec<Vec<u8>> {
    (1..=3)
        .flat_map(|count| Sender::new(count).boot())
        .collect()
}

fn marks(profile: &Profile) -> BTreeSet<(String, u64)> {
    let marks = profile
        .boots
        .iter()
        .flat_map(|boot| &boot.stages)
        .flat_map(|stage| stage.marks());
    marks
        .map(|mark| (profile.names[mark.name].to_owned(), mark.time_us))
        .collect()
}

#[test]
fn no_damaged_byte_invents_a_mark_or_goes_uncounted() {
    let clean = three_boots().concat();
    let sent = try_load(&clean).unwrap();
    let sent_marks = marks(&sent);
    for at in 0..clean.len() {
        let spliced = |removed: usize, inserted: &[u8]| {
            [&clean[..at], inserted, &clean[at + removed..]].concat()
        };
        let flips = (0..8).map(|bit| spliced(1, &[clean[at] ^ 1 << bit]));
        let insertions = [0, 1, b'\n', b'a', 0xF8, 0xFF].map(|byte| spliced(0, &[byte]));
        for damaged in flips
            .chain(insertions)
            .chain([spliced(1, &[]), spliced(1, &[0])])
        {
            let got = try_load(&damaged).unwrap();
            let gone = sent.link.frames - got.link.frames;
            assert!(marks(&got).is_subset(&sent_marks), "at {at}");
            assert!(gone <= 1, "at {at}: the next frame must survive");
            assert!(
                got.link.corrupt >= gone && got.link.lost <= gone,
                "at {at}: {:?}",
                got.link
            );
            assert_eq!(got.boots.len(), 3, "at {at}");
            let complete = got.boots.iter().filter(|boot| boot.is_complete()).count() as u64;
            assert_eq!(complete, 3 - gone, "at {at}");
        }
    }
}

#[test]
fn a_frame_that_vanishes_whole_is_counted_by_its_sequence_number() {
    for gone in [1, 3, 6, 8] {
        let mut frames = three_boots();
        frames.remove(gone);
        let link = load_frames(&frames).link;
        assert_eq!((link.lost, link.corrupt), (1, 0), "frame {gone}");
    }
}

#[test]
fn the_result_does_not_depend_on_how_the_input_is_split() {
    let mut random = fastrand::Rng::with_seed(2);
    let frames = three_boots();
    for _ in 0..300 {
        let mut stream = Vec::new();
        for _ in 0..12 {
            let frame = &frames[random.usize(..frames.len())];
            match random.u8(..6) {
                0 => stream.extend((0..random.usize(..600)).map(|_| random.u8(1..))),
                1 => stream.extend(
                    (0..random.usize(..600))
                        .map(|_| *random.choice(b"aaaaaaaaaaaaaaaaaaa\n").unwrap()),
                ),
                2 => stream.extend(
                    (0..random.usize(..8)).map(|_| *random.choice(b"\0\x01\n\xf8a").unwrap()),
                ),
                3 => stream.extend(&frame[..random.usize(..frame.len())]),
                _ => stream.extend(frame),
            }
        }
        let whole = events([&stream[..]]);
        for size in [1, 2, 3, random.usize(4..300)] {
            assert_eq!(events(stream.chunks(size)), whole, "pieces of {size}");
        }
    }
}

#[test]
fn a_frame_survives_any_garbage_before_it() {
    let mut random = fastrand::Rng::with_seed(3);
    let frame = &three_boots()[2];
    let expected = events([&frame[..]]);
    for length in 0..800 {
        let garbage: Vec<u8> = (0..length).map(|_| random.u8(1..)).collect();
        assert_eq!(events([&garbage[..], frame]).last(), expected.last());
    }
}

#[test]
fn text_between_frames_is_kept_and_is_no_damage() {
    let long = "é".repeat(400) + "\n";
    let texts: [&[u8]; 6] = [
        b"ready\r\n",
        b"\x1b[32mok\x1b[0m\n",
        b"\n",
        b"uart:~$ ",
        b"it is 25\xb0C\n",
        long.as_bytes(),
    ];
    let stream: Vec<u8> = Sender::new(1)
        .boot()
        .iter()
        .zip(texts)
        .flat_map(|(frame, text)| [frame, text].concat())
        .collect();
    let profile = try_load(&stream).unwrap();
    assert_eq!(profile.boots[0].console, texts.concat());
    assert_eq!(
        (profile.link.frames, profile.link.corrupt, profile.link.lost),
        (6, 0, 0)
    );
}

#[test]
fn an_echoed_request_is_no_damage() {
    let mut frames = Sender::new(1).boot();
    frames.push(
        Request {
            id: 1,
            command: Command::Replay,
        }
        .encode(&mut [0; MAX_REQUEST])
        .unwrap()
        .to_vec(),
    );
    let link = load_frames(&frames).link;
    assert_eq!((link.frames, link.corrupt, link.text_bytes), (6, 0, 0));
}

#[test]
fn missing_samples_are_noted_once_the_report_has_ended_however_the_bytes_are_split() {
    let samples = Message::Samples {
        first: 8,
        words: &[1; 8],
    };
    for (is_ended, notes) in [
        (false, &[][..]),
        (true, &["some of its samples did not arrive"]),
    ] {
        let mut sender = Sender::new(1);
        let mut frames = if is_ended {
            sender.boot()
        } else {
            sender.records()
        };
        frames.push(sender.frame(samples.clone()));
        let mut loader = Loader::default();
        frames.iter().for_each(|frame| loader.feed(frame).unwrap());
        assert_eq!(loader.finish().unwrap().boots[0].notes, notes);
        assert_eq!(load_frames(&frames).boots[0].notes, notes);
    }
}

#[test]
fn a_stage_whose_times_were_all_lost_is_not_said_to_start_backwards() {
    let mut sender = Sender::new(1);
    let mut frames = sender.records();
    frames.push(sender.frame(Message::Early { slot: 1, marks: 1 }));
    let profile = load_frames(&frames);
    assert_eq!(profile.boots[0].stages[1].start_clock, Clock::Steady);
}
