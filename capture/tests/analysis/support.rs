//! A scratch folder to run in, and made-up recordings.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use bootscope_core::wire::{BootId, Frame, MAX_FRAME, Mark, Message, ResetReason, StopCause};
use tempfile::TempDir;

pub struct Folder(TempDir);

pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files
            .iter()
            .for_each(|(name, bytes)| folder.write(name, bytes));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `bootscope` with these words.
    pub fn run(&self, words: &str) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bootscope"));
        let output = command
            .args(words.split(' '))
            .current_dir(&self.0)
            .env("NO_COLOR", "1")
            .output()
            .unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran {
            status: output.status.code().unwrap(),
            stdout,
            stderr,
        }
    }
}

impl Ran {
    /// Asserts the exit status, and that each piece was printed. Runs of spaces count as one.
    #[track_caller]
    pub fn expect(self, status: i32, pieces: &[&str]) -> Self {
        let printed = format!("{}{}", self.stdout, self.stderr);
        let squeezed = printed.split_whitespace().collect::<Vec<_>>().join(" ");
        assert_eq!(self.status, status, "{printed}");
        for piece in pieces {
            assert!(squeezed.contains(piece), "no {piece:?} in\n{printed}");
        }
        self
    }

    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.expect(0, &[]).stdout).unwrap()
    }
}

/// For boots that do not say their build.
pub const NO_BUILD: u32 = u32::MAX;

/// The bytes of a UART.
#[derive(Default)]
pub struct Uart {
    pub bytes: Vec<u8>,
    count: u32,
}

impl Uart {
    /// Boots of one stage, "app". The first takes exactly `steps`, and others up to 4 µs more each.
    pub fn boots(mut self, build: u32, count: u64, steps: &[(&str, u64)]) -> Self {
        for index in 0..count {
            let steps: Vec<_> = steps
                .iter()
                .map(|&(name, us)| (name, us + index * 3 % 5))
                .collect();
            self.boot(
                build,
                &steps,
                Message::Finished {
                    stages: 1,
                    marks: steps.len() as u32,
                },
            );
        }
        self
    }

    pub fn hang(mut self, build: u32, steps: &[(&str, u64)]) -> Self {
        let (marks, cause) = (steps.len() as u32, StopCause::Watchdog);
        self.boot(
            build,
            steps,
            Message::Stopped {
                stages: 1,
                marks,
                cause,
                address: None,
                detail: b"",
            },
        );
        self
    }

    fn boot(&mut self, build: u32, steps: &[(&str, u64)], end: Message<'_>) {
        self.count += 1;
        let opening = [
            Message::Boot {
                device: Some(1),
                reset: ResetReason::Pin,
                count: Some(self.count),
                build: Some(build).filter(|&build| build != NO_BUILD),
            },
            Message::Stage {
                slot: 0,
                id: 1,
                start_us: 0,
                marks: steps.len() as u32,
                dropped: 0,
                name: b"app",
            },
        ];
        let mut time_us = 0;
        let marks = (0..).zip(steps).map(|(first, (name, step_us))| {
            time_us += step_us;
            Message::Marks {
                slot: 0,
                first,
                marks: [Mark {
                    name: name.as_bytes(),
                    time_us,
                }]
                .into_iter()
                .collect(),
            }
        });
        for (sequence, message) in (0..).zip(opening.into_iter().chain(marks).chain([end])) {
            let frame = Frame {
                boot: BootId(self.count),
                sequence,
                message,
            };
            self.bytes
                .extend(frame.encode(&mut [0; MAX_FRAME]).unwrap());
        }
    }
}

pub const OLD: &[(&str, u64)] = &[("Clocks", 1000), ("Sensor", 5000), ("Legacy", 300)];
pub const NEW: &[(&str, u64)] = &[("Clocks", 1000), ("Sensor", 6000), ("Radio", 200)];

/// `old` and `new` hold 20 boots of one build each, `both` all of those, and `old1` and `new1` one.
pub fn recordings() -> Folder {
    let uart = Uart::default;
    Folder::with(&[
        ("old", &uart().boots(0xaaaa_0001, 20, OLD).bytes),
        ("new", &uart().boots(0xbbbb_0002, 20, NEW).bytes),
        (
            "both",
            &uart()
                .boots(0xaaaa_0001, 20, OLD)
                .boots(0xbbbb_0002, 20, NEW)
                .bytes,
        ),
        ("old1", &uart().boots(1, 1, OLD).bytes),
        ("new1", &uart().boots(2, 1, NEW).bytes),
        ("no-boots", &bootscope_analysis::capture_file::header()),
    ])
}
