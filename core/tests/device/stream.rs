use bootscope_core::command::Receiver;
use bootscope_core::mark;
use bootscope_core::record::{self, Name, Records, Stage};
use bootscope_core::stream::{BootInfo, Stream};
use bootscope_core::wire::{
    Command, Decoder, Event, MAX_FRAME, MAX_REQUEST, Message, Outcome, Refusal, Request,
    ResetReason,
};

use crate::support::{host_view, leak, marks_of, pass, recorder, set_time};

fn sent(stream: &mut Stream, stages: &[Stage<'_>]) -> Vec<u8> {
    let mut uart = Vec::new();
    stream.send(stages, |bytes| uart.extend(bytes));
    uart
}

#[test]
fn any_records_arrive_exactly_and_in_the_bytes_that_serde_would_write() {
    let _turn = recorder();
    let mut rng = fastrand::Rng::with_seed(8);
    let memory = leak([const { Records::<40>::new() }; 3]);
    for _ in 0..200 {
        let mut number = || rng.u64(..) >> rng.u32(..64);
        let info = BootInfo {
            id: number() as u32,
            reset: ResetReason::from(number() as u8 % 7),
            device: Some(number()).filter(|device| device % 3 > 0),
            count: Some(number() as u32).filter(|count| count % 3 > 0),
            build: Some(number() as u32).filter(|build| build % 3 > 0),
        };
        let mut stream = Stream::new(0);
        stream.info = info;
        let (mut stages, mut uart, mut expected) = (Vec::new(), Vec::new(), Vec::new());
        let longest = rng.bool();
        for records in &memory[..rng.usize(..=3)] {
            stages.push(records.start(rng.u32(..), "s"));
            for index in 0..rng.usize(..50) {
                let length = if longest { 23 } else { rng.usize(..24) };
                let name: String = (0..length).map(|_| rng.alphabetic()).collect();
                let time = rng.u64(..) >> if longest { 0 } else { rng.u32(..64) };
                set_time(time);
                _ = record::log(&Name::new(&name));
                expected.extend((index < 40).then(|| format!("s/{name}@{time}")));
                if rng.u8(..) < 10 {
                    uart.extend(sent(&mut stream, &stages));
                }
            }
        }
        stream.finish();
        uart.extend(sent(&mut stream, &stages));

        let profile = host_view(&uart);
        let [boot] = &profile.boots[..] else {
            panic!("{} boots", profile.boots.len())
        };
        assert_eq!(marks_of(&profile, 0), expected);
        assert!(boot.is_complete());
        assert_eq!(
            (boot.reset, boot.device, boot.count, boot.build),
            (info.reset, info.device, info.count, info.build)
        );
        assert!(
            boot.stages
                .iter()
                .map(|stage| stage.dropped)
                .eq(stages.iter().map(|stage| stage.dropped()))
        );

        let mut by_serde = Vec::<u8>::new();
        Decoder::new().feed(&uart, |event| {
            let Event::Frame(frame) = event else {
                panic!("{event:?}")
            };
            by_serde.extend(frame.encode(&mut [0; MAX_FRAME]).unwrap());
        });
        assert_eq!(uart, by_serde);
    }
}

#[test]
fn only_what_is_new_is_sent_and_a_replay_is_the_same_boot() {
    let _turn = recorder();
    let stages = [leak(Records::<8>::new()).start(1, "app")];
    let mut stream = Stream::new(7);
    mark!("First");
    let mut uart = sent(&mut stream, &stages);
    assert_eq!(sent(&mut stream, &stages), []);
    assert!(!host_view(&uart).boots[0].finished);

    pass(9);
    mark!("Second");
    stream.finish();
    mark!("After_The_End");
    uart.extend(sent(&mut stream, &stages));
    assert_eq!(sent(&mut stream, &stages), []);
    assert_eq!(uart.windows(5).filter(|bytes| bytes == b"First").count(), 1);

    stream.replay();
    let replay = sent(&mut stream, &stages);
    for heard in [[uart, replay.clone()].concat(), replay] {
        let profile = host_view(&heard);
        assert_eq!(
            (profile.boots.len(), profile.boots[0].is_complete()),
            (1, true)
        );
        assert_eq!(marks_of(&profile, 0), ["app/First@0", "app/Second@9"]);
    }
}

#[test]
fn a_mark_in_a_loop_reports_its_first_drop_and_then_stays_quiet() {
    let _turn = recorder();
    let stages = [leak(Records::<1>::new()).start(1, "app")];
    let mut stream = Stream::new(7);
    let mut uart = Vec::new();
    for _ in 0..100 {
        mark!("Again");
        uart.extend(sent(&mut stream, &stages));
    }
    let profile = host_view(&uart);
    assert_eq!(
        (profile.link.frames, profile.boots[0].stages[0].dropped),
        (4, 1)
    );
    stream.finish();
    uart.extend(sent(&mut stream, &stages));
    assert_eq!(host_view(&uart).boots[0].stages[0].dropped, 99);
}

#[test]
fn a_full_stage_of_16_character_names_takes_under_26_bytes_a_mark() {
    let _turn = recorder();
    let stages = [leak(Records::<31>::new()).start(1, "application")];
    for _ in 0..31 {
        pass(30_000);
        mark!("Sixteen_Letters_");
    }
    let mut stream = Stream::new(u32::MAX);
    stream.finish();
    let bytes = sent(&mut stream, &stages).len();
    assert!(bytes <= 26 * 31, "{bytes} bytes");
}

#[test]
fn a_request_to_replay_is_granted_and_others_are_refused() {
    let _turn = recorder();
    let stages = [leak(Records::<1>::new()).start(1, "app")];
    let (mut stream, mut receiver) = (Stream::new(7), Receiver::new());
    stream.finish();
    sent(&mut stream, &stages);
    for (command, expected) in [
        (Command::Reboot, Outcome::Refused(Refusal::Unsupported)),
        (Command::Replay, Outcome::Done),
    ] {
        let mut uart = Vec::new();
        for &byte in (Request { id: 3, command })
            .encode(&mut [0; MAX_REQUEST])
            .unwrap()
        {
            if let Some(request) = receiver.push(byte) {
                uart.extend(stream.answer(&request.unwrap(), &mut [0; MAX_FRAME]));
            }
        }
        let mut replies = 0;
        Decoder::new().feed(&uart, |event| {
            let Event::Frame(frame) = event else {
                panic!("{event:?}")
            };
            assert_eq!(
                frame.message,
                Message::Reply {
                    request: 3,
                    outcome: expected
                }
            );
            replies += 1;
        });
        assert_eq!(replies, 1);
        assert_eq!(
            sent(&mut stream, &stages).is_empty(),
            command != Command::Replay
        );
    }
}
