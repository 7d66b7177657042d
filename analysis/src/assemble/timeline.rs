//! Decides which boot each frame belongs to, and counts what was lost.

use std::vec::Drain;

use super::Notice;
use super::session::{Session, Usage};
use crate::limits::{Limit, LimitExceeded};
use crate::model::{Boot, Names, Profile, Status, Stop};
use bootscope_core::wire::{BootId, Event, Frame, Message, StopCause};

/// A device speaks of the running boot, and of the last one that died. Looking no further back
/// keeps 32-bit ids that happen to be equal from ever merging two boots.
const RECENT_SESSIONS: usize = 4;

/// With more names or marks than this, forgetting history forgets the recent boots too.
const BULKY: usize = 100_000;

#[derive(Debug, Default)]
pub(super) struct Timeline {
    pub profile: Profile,
    pub notices: Option<Vec<Notice>>,
    pub exceeded: Option<LimitExceeded>,
    pub host_time_us: Option<u64>,
    pub boots_since_opening: u64,
    /// In the order in which they were last heard from.
    sessions: Vec<Session>,
    usage: Usage,
}

impl Timeline {
    #[inline]
    pub fn handle(&mut self, event: Event<'_>) {
        if self.exceeded.is_none()
            && let Err(exceeded) = self.try_handle(event)
        {
            self.exceeded = Some(exceeded);
        }
    }

    #[inline]
    fn try_handle(&mut self, event: Event<'_>) -> Result<(), LimitExceeded> {
        let Profile {
            link,
            boots,
            console,
            ..
        } = &mut self.profile;
        match event {
            Event::Frame(frame) => return self.handle_frame(frame),
            Event::Unknown { boot, sequence } => {
                link.unknown += 1;
                self.follow(boot, sequence, None);
            }
            Event::Copy { boot, sequence } => _ = self.follow(boot, sequence, None),
            Event::OtherVersion(version) => link.other_version = Some(version),
            Event::Text(text) => {
                link.text_bytes += text.len() as u64;
                self.usage.console_bytes += text.len();
                Limit::ConsoleBytes.check(self.usage.console_bytes)?;
                boots
                    .last_mut()
                    .map_or(console, |boot| &mut boot.console)
                    .extend_from_slice(text);
            }
            Event::Damaged { bytes, continued } => {
                link.damaged_bytes += bytes as u64;
                link.corrupt += u64::from(!continued);
                if let Some(boot) = boots.last_mut() {
                    boot.corrupt_frames += u64::from(!continued);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Makes the frame's session the last one, and accounts for its sequence number.
    #[inline(always)]
    fn follow(&mut self, id: BootId, sequence: u32, message: Option<&Message<'_>>) -> usize {
        match self.continued_by(id, sequence, message) {
            Some(at) if at + 1 == self.sessions.len() => {}
            Some(at) => self.sessions[at..].rotate_left(1),
            None => self.open_session(id, sequence, message),
        }
        let last = self.sessions.len() - 1;
        let session = &mut self.sessions[last];
        let lost = u64::from(sequence) - session.next_sequence;
        session.next_sequence = u64::from(sequence) + 1;
        session.lost_frames += lost;
        self.profile.link.lost += lost;
        self.profile.link.frames += 1;
        self.boots_since_opening = self.boots_since_opening.max(1);
        last
    }

    /// The session that the frame goes on with. Firmware with a constant id can have two: the
    /// running boot's and the dead one's before it. Then the nearer sequence number decides.
    #[inline(always)]
    fn continued_by(
        &self,
        id: BootId,
        sequence: u32,
        message: Option<&Message<'_>>,
    ) -> Option<usize> {
        let begins_report = matches!(message, Some(Message::Boot { .. }));
        let is_live = matches!(
            message,
            Some(Message::Reply { .. } | Message::Ticker(_) | Message::PreviousLost { .. })
        );
        let last = self.sessions.len().checked_sub(1)?;
        let mut best = None;
        for (at, session) in self.sessions.iter().enumerate().rev() {
            if session.id != id || (session.superseded && is_live) {
                continue;
            }
            let Some(lost) = u64::from(sequence).checked_sub(session.next_sequence) else {
                continue;
            };
            if let (Some(index), Some(message)) = (session.boot, message)
                && session.is_contradicted(&self.profile.boots[index], message)
            {
                continue;
            }
            // A replay takes the two in turn, so a new report is about the one not heard last.
            let is_turn = (at == last) != begins_report;
            match (lost, !is_turn, at) {
                // Nothing beats this, and nearly every frame is so.
                (0, false, _) if at == last => return Some(at),
                rank if best.is_none_or(|best| rank < best) => best = Some(rank),
                _ => {}
            }
        }
        best.map(|(.., at)| at)
    }

    fn open_session(&mut self, id: BootId, sequence: u32, message: Option<&Message<'_>>) {
        let mut session = Session::new(id, sequence);
        if !self.began_before_opening(message) {
            session.next_sequence = 0;
        }
        self.boots_since_opening += 1;
        for at in (0..self.sessions.len()).rev() {
            let (old, boots) = (&mut self.sessions[at], &self.profile.boots);
            if old.id != id {
                continue;
            }
            let just_died = |index: usize| index + 1 == boots.len() && boots[index].stop.is_some();
            if std::mem::replace(&mut old.superseded, true) || !old.boot.is_some_and(just_died) {
                self.close_session(at);
            }
        }
        if self.sessions.len() == RECENT_SESSIONS {
            self.close_session(0);
        }
        self.sessions.push(session);
    }

    fn close_session(&mut self, at: usize) {
        self.settle_session(at);
        self.sessions.remove(at);
    }

    fn settle_session(&mut self, at: usize) {
        let (session, profile) = (&mut self.sessions[at], &mut self.profile);
        if let Some(index) = session.boot {
            let result = session.settle(&mut profile.boots[index], &mut profile.names);
            self.exceeded = self.exceeded.or(result.err());
        }
    }

    /// What a boot sent before the port was open is not lost. That covers the boot that was
    /// running, and a dead one that it replays.
    fn began_before_opening(&self, message: Option<&Message<'_>>) -> bool {
        let first_was_a_dead_boot = || {
            let late = self.sessions.last().filter(|session| session.joined_late);
            late.and_then(|session| session.boot)
                .is_some_and(|index| self.profile.boots[index].stop.is_some())
        };
        match self.boots_since_opening {
            0 => true,
            1 => matches!(message, Some(Message::Boot { .. })) || first_was_a_dead_boot(),
            _ => false,
        }
    }

    #[inline]
    fn handle_frame(&mut self, frame: &Frame<'_>) -> Result<(), LimitExceeded> {
        let at = self.follow(frame.boot, frame.sequence, Some(&frame.message));
        let index = match (&frame.message, self.sessions[at].boot) {
            (
                &Message::PreviousLost {
                    device,
                    count,
                    cause,
                },
                _,
            ) => return self.note_previous_loss(at, device, count, cause),
            (Message::Reply { request, outcome }, index) => {
                if let Some(notices) = &mut self.notices {
                    notices.push(Notice::Reply {
                        request: *request,
                        answer: outcome.into(),
                    });
                }
                let Some(index) = index else { return Ok(()) };
                index
            }
            (_, Some(index)) => index,
            (_, None) => {
                let index = self.add_boot(Boot::default())?;
                *self.sessions[at].boot.insert(index)
            }
        };

        let (session, boot) = (&mut self.sessions[at], &mut self.profile.boots[index]);
        let had_stopped = boot.stop.is_some();
        session.apply(
            &frame.message,
            boot,
            &mut self.profile.names,
            &mut self.usage,
        )?;
        if let Some(notices) = &mut self.notices {
            if boot.status() != Status::Incomplete
                && !std::mem::replace(&mut session.end_announced, true)
            {
                notices.push(Notice::Ended(index));
            }
            if boot.stop.is_some() && !had_stopped {
                notices.push(Notice::Died(index));
            }
            if (boot.records_lost || session.lacks_samples())
                && matches!(
                    frame.message,
                    Message::Finished { .. } | Message::Stopped { .. }
                )
            {
                notices.push(Notice::NeedsReplay);
            }
        }
        if matches!(frame.message, Message::Boot { .. }) {
            self.put_replayed_boot_first();
        }
        Ok(())
    }

    fn add_boot(&mut self, mut boot: Boot) -> Result<usize, LimitExceeded> {
        let index = self.profile.boots.len();
        self.usage.boots += 1;
        Limit::Boots.check(self.usage.boots)?;
        boot.host_time_us = self.host_time_us;
        boot.console = std::mem::take(&mut self.profile.console);
        self.profile.boots.push(boot);
        Ok(index)
    }

    /// Gives the stop to the dead boot if some of it was heard, and else to an empty one.
    fn note_previous_loss(
        &mut self,
        at: usize,
        device: Option<u64>,
        count: Option<u32>,
        cause: StopCause,
    ) -> Result<(), LimitExceeded> {
        if std::mem::replace(&mut self.sessions[at].previous_loss_noted, true) {
            return Ok(());
        }
        let before = self.sessions[at]
            .boot
            .unwrap_or(self.profile.boots.len())
            .checked_sub(1);
        let heard = before.filter(|&index| {
            let boot = &self.profile.boots[index];
            (boot.device, boot.count) == (device, count)
        });
        let index = match heard {
            Some(index)
                if self.profile.boots[index].stop.is_some() && self.sessions[at].joined_late =>
            {
                return Ok(());
            }
            Some(index) if self.profile.boots[index].stop.is_none() => index,
            _ => self.add_boot(Boot {
                device,
                count,
                ..Boot::default()
            })?,
        };
        let boot = &mut self.profile.boots[index];
        boot.stop = Some(Box::new(Stop {
            cause,
            ram_lost: true,
            ..Stop::default()
        }));
        if let Some(notices) = &mut self.notices {
            notices.extend((!boot.finished).then_some(Notice::Ended(index)));
            notices.push(Notice::Died(index));
        }
        self.put_replayed_boot_first();
        Ok(())
    }

    /// A host that connects late hears of the running boot before the dead one that it replays.
    fn put_replayed_boot_first(&mut self) {
        let Some(last) = self.profile.boots.len().checked_sub(1) else {
            return;
        };
        let [.., running, dead] = &mut self.profile.boots[..] else {
            return;
        };
        let heard_from_start = |index| {
            self.sessions
                .iter()
                .any(|s| s.boot == Some(index) && !s.joined_late)
        };
        let is_recent = |index| self.sessions.iter().any(|s| s.boot == Some(index));
        let is_earlier = dead
            .count
            .zip(running.count)
            .is_some_and(|(dead, running)| dead < running);
        if !is_earlier
            || dead.device != running.device
            || running.stop.is_some()
            || heard_from_start(last)
            || !is_recent(last - 1)
        {
            return;
        }
        running.console.append(&mut dead.console);
        std::mem::swap(running, dead);
        let announced = self
            .notices
            .iter_mut()
            .flatten()
            .filter_map(|notice| match notice {
                Notice::Ended(index) | Notice::Died(index) => Some(index),
                _ => None,
            });
        for index in announced.chain(
            self.sessions
                .iter_mut()
                .filter_map(|session| session.boot.as_mut()),
        ) {
            if *index + 1 >= last {
                *index = 2 * last - 1 - *index;
            }
        }
    }

    pub fn settle(&mut self) {
        (0..self.sessions.len()).for_each(|at| self.settle_session(at));
    }

    pub fn settled_boots(&self) -> usize {
        let oldest_open = self
            .sessions
            .iter()
            .filter_map(|session| session.boot)
            .min();
        // The boot before an open one may yet be told that it died.
        oldest_open
            .unwrap_or(self.profile.boots.len())
            .saturating_sub(1)
    }

    pub fn take_settled(&mut self) -> Drain<'_, Boot> {
        let settled = self.settled_boots();
        self.sessions
            .iter_mut()
            .filter_map(|session| session.boot.as_mut())
            .for_each(|index| *index -= settled);
        self.profile.boots.drain(..settled)
    }

    pub fn forget_history(&mut self) {
        self.take_settled();
        let recent = &self.profile.boots;
        let marks: usize = recent.iter().map(Boot::mark_count).sum();
        if marks.max(self.profile.names.count()).max(recent.len()) > BULKY {
            self.profile.boots.clear();
            self.profile.names = Names::default();
            self.sessions.clear();
            self.boots_since_opening = 0;
        }
        for boot in &mut self.profile.boots {
            boot.console.clear();
            boot.tickers.clear();
        }
        self.profile.console.clear();
        (self.usage, self.exceeded) = (Usage::default(), None);
    }
}
