//! Made-up boots in any number, for benchmarks. No board, real or emulated, sent them.

use bootscope_analysis::capture_file::{Kind, Record, header};
use bootscope_core::wire::{BootId, Frame, MARKS_PER_FRAME, MAX_FRAME, Mark, Message, ResetReason};

const STAGES: [&str; 2] = ["bootloader", "application"];
const PARTS: [&str; 10] = [
    "Clock", "Flash", "Radio", "Sensor", "Display", "Battery", "Crypto", "Storage", "Audio", "Usb",
];
const WORK: [&str; 5] = ["Power", "Probe", "Config", "Test", "Ready"];

/// After so many rounds of those 50 names they repeat, since a profile holds only so many.
const MOST_ROUNDS: usize = 2000;

#[derive(Clone, Copy)]
pub struct Shape {
    pub boots: u32,
    pub marks_per_boot: u32,
}

impl Shape {
    /// Two stages a boot, with steps from 3 µs to 20 ms that vary by 2% between boots.
    pub fn frames(self, mut on_frame: impl FnMut(&Frame<'_>)) {
        let mut random = fastrand::Rng::with_seed(1);
        let name = |index: usize| {
            format!(
                "{}{}_{}",
                PARTS[index / 5 % 10],
                index / 50 % MOST_ROUNDS,
                WORK[index % 5]
            )
        };
        let names: Vec<String> = (0..self.marks_per_boot as usize).map(name).collect();
        let usual_us: Vec<f64> = names
            .iter()
            .map(|_| 3.0 * 6667_f64.powf(random.f64()))
            .collect();
        for count in 1..=self.boots {
            let (boot, mut sequence) = (BootId(random.u32(..)), 0);
            let mut send = |message: Message<'_>| {
                on_frame(&Frame {
                    boot,
                    sequence,
                    message,
                });
                sequence += 1;
            };
            let mut time_us = 0;
            let mut mark = |(name, usual_us): (&'_ String, &f64)| {
                time_us += (usual_us * (0.98 + 0.04 * random.f64())) as u64;
                (name.clone(), time_us)
            };
            let readings: Vec<(String, u64)> = names.iter().zip(&usual_us).map(&mut mark).collect();
            let marks: Vec<Mark<'_>> = readings
                .iter()
                .map(|(name, time_us)| Mark {
                    name: name.as_bytes(),
                    time_us: *time_us,
                })
                .collect();
            let (early, late) = marks.split_at(marks.len() / 4);

            send(Message::Boot {
                device: Some(0x5EED),
                reset: ResetReason::Software,
                count: Some(count),
                build: Some(0xB111D),
            });
            let mut start_us = 0;
            for (slot, (name, marks)) in (0..).zip(STAGES.iter().zip([early, late])) {
                let (id, name) = (u32::from(slot) + 1, name.as_bytes());
                send(Message::Stage {
                    slot,
                    id,
                    start_us,
                    marks: marks.len() as u32,
                    dropped: 0,
                    name,
                });
                for (first, batch) in (0..)
                    .step_by(MARKS_PER_FRAME)
                    .zip(marks.chunks(MARKS_PER_FRAME))
                {
                    send(Message::Marks {
                        slot,
                        first,
                        marks: batch.iter().copied().collect(),
                    });
                }
                start_us = marks.last().map_or(start_us, |mark| mark.time_us);
            }
            send(Message::Finished {
                stages: 2,
                marks: self.marks_per_boot,
            });
        }
    }

    /// The bytes on the UART.
    pub fn uart(self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.frames(|frame| {
            bytes.extend(
                frame
                    .encode(&mut [0; MAX_FRAME])
                    .expect("the names are short"),
            )
        });
        bytes
    }

    /// A capture file of those bytes, as read in 1 KiB pieces at 1 Mbaud.
    pub fn capture(self) -> Vec<u8> {
        let mut file = header();
        let started_us = 1_800_000_000_000_000;
        Record {
            kind: Kind::Label,
            host_time_us: started_us,
            payload: b"synthetic",
        }
        .append_to(&mut file);
        for (host_time_us, payload) in (started_us..).step_by(10_240).zip(self.uart().chunks(1024))
        {
            Record {
                kind: Kind::Received,
                host_time_us,
                payload,
            }
            .append_to(&mut file);
        }
        file
    }
}
