//! The running boot: its stages, and the frames that report it and a dead one before it.

use super::Previous;
use super::memory::{Memory, Slot};
use super::slot::{Header, Progress};
use crate::record::{self, Name, Stage};
use crate::stream::{self, BootInfo, Cursor, Encoder, FrameBuffer, Next};
use crate::wire::{BlockState, MAX_FRAME, Message, TooLong};

/// An image's handle to the running boot, from [`begin`](super::Handoff::begin) or
/// [`resume`](super::Handoff::resume).
pub struct Boot<const STAGES: usize, const MARKS: usize> {
    memory: Memory<'static>,
    /// Which slot holds this boot.
    index: usize,
    header: &'static Header,
    cursor: Cursor,
    /// `None` once the previous boot has been reported.
    previous_cursor: Option<Cursor>,
}

impl<const STAGES: usize, const MARKS: usize> Boot<STAGES, MARKS> {
    pub(super) fn new(memory: Memory<'static>, index: usize, previous_sent: bool) -> Self {
        Self {
            memory,
            index,
            header: memory.slot(index).header,
            cursor: Cursor::START,
            previous_cursor: (!previous_sent).then_some(Cursor::START),
        }
    }

    /// Starts the next stage now. Marks go to it from here on.
    ///
    /// # Errors
    /// If the boot already has `STAGES` stages, or is finished.
    #[inline(always)]
    pub fn start_stage(&mut self, id: u32, name: &str) -> Result<Stage<'static>, record::Error> {
        self.start_stage_at(id, name, critical_section::with(record::now))
    }

    /// As [`start_stage`](Self::start_stage), for a stage that began before this code could run.
    ///
    /// # Errors
    /// If the boot already has `STAGES` stages, or is finished.
    #[inline(always)]
    pub fn start_stage_at(
        &mut self,
        id: u32,
        name: &str,
        start_us: u64,
    ) -> Result<Stage<'static>, record::Error> {
        let stage = self.start_next_stage(id, name, start_us)?;
        record::name_stage_if_long(name);
        Ok(stage)
    }

    fn start_next_stage(
        &mut self,
        id: u32,
        name: &str,
        start_us: u64,
    ) -> Result<Stage<'static>, record::Error> {
        let Progress {
            stages, finished, ..
        } = progress(self.header);
        if finished {
            return Err(record::Error::InvalidParams);
        }
        let stage = self.memory.slot(self.index).stage(stages);
        let stage = stage.ok_or(record::Error::InsufficientMemory)?;
        critical_section::with(|cs| {
            stage.start_at(cs, id, &Name::new(name), start_us);
            self.header
                .update(cs, |progress| progress.stages = stages + 1);
        });
        Ok(stage)
    }

    /// The stages so far, in order.
    pub fn stages(&self) -> impl Iterator<Item = Stage<'static>> + use<STAGES, MARKS> {
        self.memory.slot(self.index).stages(progress(self.header))
    }

    /// What the host is told about this boot.
    pub fn info(&self) -> BootInfo {
        info(self.header)
    }

    /// Fills in what was not known at first. Do it early, so that a hung boot has it too.
    pub fn describe(&mut self, change: impl FnOnce(&mut BootInfo)) {
        let mut info = self.info();
        change(&mut info);
        critical_section::with(|cs| self.header.set_info(cs, &info));
        self.cursor = Cursor::START;
    }

    /// What became of the boot before this one.
    pub fn previous(&self) -> Previous {
        progress(self.header).previous
    }

    /// What [`set_block_state`](Self::set_block_state) was given in this boot.
    pub fn block_state(&self) -> BlockState {
        progress(self.header).block_state
    }

    /// Notes how the first image found the boot block, since it is repaired by the time that a
    /// later one looks.
    pub fn set_block_state(&mut self, state: BlockState) {
        update(self.header, |progress| progress.block_state = state);
    }

    /// Leaves the boot for the next image to [`resume`](super::Handoff::resume). Marks can still be
    /// recorded up to the jump.
    pub fn hand_over(self) {
        update(self.header, |progress| {
            progress.handed_over = true;
            progress.previous_sent = self.previous_cursor.is_none();
        });
    }

    /// Declares the boot complete, and ends recording.
    pub fn finish(&mut self) {
        record::stop();
        update(self.header, |progress| progress.finished = true);
    }

    /// Starts the report again, from the previous boot if that died.
    pub fn replay(&mut self) {
        self.cursor = Cursor::START;
        self.previous_cursor = Some(Cursor::START);
    }

    /// The next frame that has not been sent: first of a previous boot that died, then of this.
    ///
    /// `extras`, such as the boot block and the ticker's names, go out once this boot has ended,
    /// ahead of the frame that says so. Pass the same messages in the same order each time.
    pub fn next_frame<'b>(
        &mut self,
        extras: &[Message<'_>],
        buffer: &'b mut FrameBuffer,
    ) -> Option<&'b [u8]> {
        let length = match self.next_previous_frame(buffer) {
            Some(frame) => frame.len(),
            None => report::<STAGES>(
                self.memory.slot(self.index),
                &mut self.cursor,
                extras,
                buffer,
            )?,
        };
        buffer.get(..length)
    }

    /// The next frame about a previous boot that died, if one has not been sent.
    ///
    /// Send these before the code that hung runs again, or a boot loop is never reported.
    pub fn next_previous_frame<'b>(&mut self, buffer: &'b mut FrameBuffer) -> Option<&'b [u8]> {
        let mut cursor = self.previous_cursor.take()?;
        match self.previous() {
            Previous::Nothing => None,
            Previous::Died(_) => {
                let dead = self.memory.slot(1 - self.index);
                let length = report::<STAGES>(dead, &mut cursor, &[], buffer)?;
                self.previous_cursor = Some(cursor);
                buffer.get(..length)
            }
            Previous::Lost(cause) => {
                let BootInfo { device, count, .. } = self.info();
                let count = count.and_then(|count| count.checked_sub(1));
                self.frame(
                    Message::PreviousLost {
                        device,
                        count,
                        cause,
                    },
                    buffer,
                )
                .ok()
            }
        }
    }

    /// Passes each [`next_frame`](Self::next_frame) to `write`.
    pub fn send(&mut self, extras: &[Message<'_>], mut write: impl FnMut(&[u8])) {
        let mut buffer = [0; MAX_FRAME];
        while let Some(frame) = self.next_frame(extras, &mut buffer) {
            write(frame);
        }
    }

    /// Passes each [`next_previous_frame`](Self::next_previous_frame) to `write`.
    pub fn send_previous(&mut self, mut write: impl FnMut(&[u8])) {
        let mut buffer = [0; MAX_FRAME];
        while let Some(frame) = self.next_previous_frame(&mut buffer) {
            write(frame);
        }
    }

    /// A frame of this boot with any other message, such as a ticker snapshot.
    ///
    /// # Errors
    /// If the message does not fit in a frame.
    pub fn frame<'b>(
        &mut self,
        message: Message<'_>,
        buffer: &'b mut FrameBuffer,
    ) -> Result<&'b [u8], TooLong> {
        frame(self.header, &message, buffer)
    }

    /// Whether this is one of the latest requests [remembered](Self::remember), in any boot.
    pub(crate) fn remembers(&self, request: u32) -> bool {
        let requests = critical_section::with(|cs| self.memory.head().requests.get(cs));
        requests.is_some_and(|requests| requests.contains(&request))
    }

    pub(crate) fn remember(&mut self, request: u32) {
        critical_section::with(|cs| {
            let [a, b, c, _oldest] = self.memory.head().requests.get(cs).unwrap_or_default();
            self.memory.head().requests.set(cs, [request, a, b, c]);
        });
    }
}

/// Writes the next frame about the boot in `slot`, and returns its length.
fn report<const STAGES: usize>(
    slot: Slot<'_>,
    cursor: &mut Cursor,
    extras: &[Message<'_>],
    buffer: &mut FrameBuffer,
) -> Option<usize> {
    let header = slot.header;
    let (info, progress) = (info(header), progress(header));
    let stop = critical_section::with(|cs| header.stop(cs, progress));
    cursor.has_ended = progress.finished || stop.is_some();
    let mut started = heapless::Vec::<_, STAGES>::new();
    slot.stages(progress)
        .for_each(|stage| _ = started.push(stage));
    let mut encoder = Encoder::new(info.id, progress.sequence, buffer);
    let (sent, stages, marks) = match cursor.advance(&info, &started, &mut encoder) {
        Next::Encoded => {
            count_frame(header);
            return encoder.seal().map(<[u8]>::len);
        }
        Next::Nothing => return None,
        Next::Ending {
            sent,
            stages,
            marks,
        } => (sent, stages, marks),
    };
    let finished = progress
        .finished
        .then_some(Message::Finished { stages, marks });
    let stopped = stop.as_ref().map(|stop| Message::Stopped {
        stages,
        marks,
        cause: stop.cause,
        address: stop.address,
        detail: &stop.detail,
    });
    let extras = &extras[..extras.len().min(MAX_EXTRAS)];
    // An extra that is too long for a frame must not hold up the ones behind it.
    for index in usize::from(sent).. {
        let message = match index.checked_sub(extras.len()) {
            None => extras.get(index),
            Some(0) => finished.as_ref().or(stopped.as_ref()),
            Some(1) => finished.as_ref().and(stopped.as_ref()),
            Some(_) => None,
        };
        let written = frame(header, message?, buffer);
        cursor.set_endings_sent(index as u8 + 1);
        if let Ok(frame) = written {
            return Some(frame.len());
        }
    }
    None
}

/// Leaves the cursor's byte room for `Finished` and `Stopped`.
const MAX_EXTRAS: usize = u8::MAX as usize - 2;

fn frame<'b>(
    header: &Header,
    message: &Message<'_>,
    buffer: &'b mut FrameBuffer,
) -> Result<&'b [u8], TooLong> {
    let (id, sequence) = (info(header).id, progress(header).sequence);
    stream::frame(id, sequence, message, buffer).inspect(|_| count_frame(header))
}

/// Done before the frame leaves, so that no reset can make a sequence number repeat.
fn count_frame(header: &Header) {
    update(header, |progress| {
        progress.sequence = progress.sequence.wrapping_add(1)
    });
}

fn info(header: &Header) -> BootInfo {
    critical_section::with(|cs| header.info(cs)).unwrap_or_default()
}

fn progress(header: &Header) -> Progress {
    critical_section::with(|cs| header.progress(cs)).unwrap_or_default()
}

fn update(header: &Header, change: impl FnOnce(&mut Progress)) {
    critical_section::with(|cs| header.update(cs, change));
}
