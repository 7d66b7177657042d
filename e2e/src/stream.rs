//! A made-up device's bytes, for what the emulated board cannot be made to send.

use bootscope_core::wire::{BootId, Frame, MAX_FRAME, Mark, Message, ResetReason};

#[derive(Default)]
pub struct Stream {
    pub bytes: Vec<u8>,
    /// The chip's id in the boots that follow.
    pub device: u64,
    boots: u32,
    sequence: u32,
}

impl Stream {
    /// A complete boot of one stage, `app`, with a frame for each mark.
    pub fn boot(&mut self, marks: &[(&str, u64)]) -> &mut Self {
        self.boot_losing(marks, None)
    }

    /// As [`boot`](Self::boot), but the frame of the mark at `lost` never arrives.
    pub fn boot_losing(&mut self, marks: &[(&str, u64)], lost: Option<usize>) -> &mut Self {
        (self.boots, self.sequence) = (self.boots + 1, 0);
        let count = marks.len() as u32;
        self.send(Message::Boot {
            device: Some(self.device),
            reset: ResetReason::Pin,
            count: Some(self.boots),
            build: Some(1),
        });
        self.send(Message::Stage {
            slot: 0,
            id: 1,
            start_us: 0,
            marks: count,
            dropped: 0,
            name: b"app",
        });
        for (index, &(name, time_us)) in marks.iter().enumerate() {
            if lost == Some(index) {
                self.sequence += 1;
                continue;
            }
            let marks = [Mark {
                name: name.as_bytes(),
                time_us,
            }]
            .into_iter()
            .collect();
            self.send(Message::Marks {
                slot: 0,
                first: index as u32,
                marks,
            });
        }
        self.send(Message::Finished {
            stages: 1,
            marks: count,
        })
    }

    pub fn send(&mut self, message: Message<'_>) -> &mut Self {
        let frame = Frame {
            boot: BootId(self.boots),
            sequence: self.sequence,
            message,
        };
        self.bytes
            .extend(frame.encode(&mut [0; MAX_FRAME]).unwrap());
        self.sequence += 1;
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.bytes.extend(text.bytes());
        self
    }

    /// The bytes since the last call.
    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.bytes)
    }
}
