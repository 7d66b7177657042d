//! The samples' first boots with their messages edited and sealed again. That reaches tasks, call
//! stacks and the unwinder, which made-up messages hardly do.

#![no_main]

use std::sync::LazyLock;

use bootscope_analysis::capture_file::{Kind, Reader, Record, header};
use bootscope_analysis::load::load;
use bootscope_core::wire::{Decoder, Event, Message};
use bootscope_fuzz::{analysis, frames, pieces};

struct Sample {
    /// A capture file with only the records of names.
    names: Vec<u8>,
    messages: Vec<Vec<u8>>,
}

static SAMPLES: LazyLock<[Sample; 2]> = LazyLock::new(|| {
    [
        first_boot(include_bytes!("../../../samples/tasks.bootscope")),
        first_boot(include_bytes!("../../../samples/sampled.bootscope")),
    ]
});

fn first_boot(capture: &[u8]) -> Sample {
    let (mut names, mut uart) = (header(), Vec::new());
    let sort = |record: Record<'_>| match record.kind {
        Kind::Names => record.append_to(&mut names),
        Kind::Received => uart.extend(record.payload),
        _ => {}
    };
    Reader::default().feed(capture, sort).unwrap();
    let (mut messages, mut has_ended) = (Vec::new(), false);
    Decoder::new().feed(&uart, |event| {
        if let (Event::Frame(frame), false) = (event, has_ended) {
            messages.push(postcard::to_extend(frame, Vec::new()).unwrap());
            has_ended = matches!(frame.message, Message::Finished { .. });
        }
    });
    Sample { names, messages }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, input)) = input.split_first() else {
        return;
    };
    let sample = &SAMPLES[usize::from(choice) % SAMPLES.len()];
    let mut messages = sample.messages.clone();
    for (control, piece) in pieces(input) {
        let message = &mut messages[usize::from(control) % sample.messages.len()];
        // An edit is a place and what to flip there. With none, the message is lost.
        match piece {
            [at, flips @ ..] => {
                let bytes = message.iter_mut().skip((*at).into());
                bytes.zip(flips).for_each(|(byte, flip)| *byte ^= flip);
            }
            [] => message.clear(),
        }
    }
    let sealed = messages
        .iter()
        .flat_map(|message| frames::seal(frames::FROM_DEVICE, message));
    let mut file = sample.names.clone();
    let record = Record {
        kind: Kind::Received,
        host_time_us: 1,
        payload: &sealed.collect::<Vec<_>>(),
    };
    record.append_to(&mut file);
    load(&file, &Default::default())
        .iter()
        .for_each(analysis::exercise);
});
