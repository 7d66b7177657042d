//! What the host sends. Variants and fields are positional on the wire: add variants at the end,
//! and never change one.

use serde::{Deserialize, Serialize};

use super::envelope::{self, Direction, TooLong};
use super::{MAX_REQUEST, VERSION};

/// A command, and the id that its reply will carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request<'a> {
    /// A retry repeats the id, so that the device can answer again without acting again.
    #[serde(with = "postcard::fixint::le")]
    pub id: u32,
    /// What to do.
    #[serde(borrow)]
    pub command: Command<'a>,
}

/// What the host can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Command<'a> {
    /// Describe yourself.
    Info,
    /// Send this boot's records again.
    Replay,
    /// Reset, after replying.
    Reboot,
    /// Zero the ticker.
    ResetTicker,
    /// Send the boot block.
    ReadBootBlock,
    /// Change one thing in the boot block.
    SetBootBlock(Setting),
    /// Read from the EEPROM's data partition.
    ReadEeprom {
        /// Where to start.
        address: u32,
        /// At most [`EEPROM_CHUNK`](super::EEPROM_CHUNK).
        length: u8,
    },
    /// Write to the EEPROM's data partition.
    WriteEeprom {
        /// Where to start.
        address: u32,
        /// At most [`EEPROM_CHUNK`](super::EEPROM_CHUNK) bytes.
        data: &'a [u8],
    },
}

/// One change to the boot block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Setting {
    /// Gives the flags in `mask` their value in `bits`. The boot mode is two of the flags.
    Flags {
        /// The flags to change.
        mask: u16,
        /// Their new values.
        bits: u16,
    },
    /// Needs the block to be unlocked.
    OwnerId(u32),
    /// Needs the block to be unlocked.
    BoardId(u32),
    /// Whether a face accepts power at boot.
    PowerIn {
        /// North, south, east, west: 0 to 3.
        face: u8,
        /// True to accept.
        on: bool,
    },
    /// Whether a face provides power at boot.
    PowerOut {
        /// North, south, east, west: 0 to 3.
        face: u8,
        /// True to provide.
        on: bool,
    },
    /// The voltage calibration. All zeros means none.
    Calibration([u8; 15]),
}

/// Why received bytes gave no [`Request`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RequestError {
    /// Noise, or a request that was damaged. Ignore it.
    #[error("the bytes are not an intact request")]
    Damaged,
    /// An intact request from a newer host. Refuse it as unsupported.
    #[error("request {id} is newer than this firmware")]
    Unsupported {
        /// The id to reply to.
        id: u32,
    },
}

impl<'a> Request<'a> {
    /// Writes the request as it goes on the wire at the start of `buffer`, and returns that part.
    ///
    /// # Errors
    /// If it exceeds [`MAX_REQUEST`].
    pub fn encode<'b>(&self, buffer: &'b mut [u8; MAX_REQUEST]) -> Result<&'b [u8], TooLong> {
        envelope::seal(Direction::ToDevice, self, buffer)
    }

    /// Decodes, in place, the bytes that came between two zero bytes.
    ///
    /// # Errors
    /// If they are not a request that this version knows.
    pub fn decode(bytes: &'a mut [u8]) -> Result<Self, RequestError> {
        let opened = envelope::open(bytes)
            .filter(|opened| opened.direction == Direction::ToDevice)
            .ok_or(RequestError::Damaged)?;
        let (id, rest) = opened
            .body
            .split_first_chunk()
            .ok_or(RequestError::Damaged)?;
        let id = u32::from_le_bytes(*id);
        match Fields(rest).command() {
            Some(command) if opened.version == VERSION => Ok(Self { id, command }),
            _ => Err(RequestError::Unsupported { id }),
        }
    }
}

/// Reads a command by hand. The derived code gives the same result, as the tests check, in four
/// times the flash.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn command(&mut self) -> Option<Command<'a>> {
        Some(match self.number()? {
            0 => Command::Info,
            1 => Command::Replay,
            2 => Command::Reboot,
            3 => Command::ResetTicker,
            4 => Command::ReadBootBlock,
            5 => Command::SetBootBlock(self.setting()?),
            6 => Command::ReadEeprom {
                address: self.number()?,
                length: *self.0.first()?,
            },
            7 => {
                let (address, length) = (self.number()?, self.number()?);
                let data = self.0.get(..length as usize)?;
                Command::WriteEeprom { address, data }
            }
            _ => return None,
        })
    }

    fn setting(&mut self) -> Option<Setting> {
        Some(match (self.number()?, self.0) {
            (0, _) => Setting::Flags {
                mask: self.number()?.try_into().ok()?,
                bits: self.number()?.try_into().ok()?,
            },
            (1, _) => Setting::OwnerId(self.number()?),
            (2, _) => Setting::BoardId(self.number()?),
            (3, &[face, on @ (0 | 1), ..]) => Setting::PowerIn { face, on: on == 1 },
            (4, &[face, on @ (0 | 1), ..]) => Setting::PowerOut { face, on: on == 1 },
            (5, data) => Setting::Calibration(*data.first_chunk()?),
            _ => return None,
        })
    }

    #[inline(never)]
    fn number(&mut self) -> Option<u32> {
        let mut value = 0;
        for shift in (0..u32::BITS).step_by(7) {
            let byte = *self.0.split_off_first()?;
            value |= u32::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return (value >> shift == byte.into()).then_some(value);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commands_parsed_by_hand_are_postcards() {
        let (mut random, mut kinds) = (
            fastrand::Rng::with_seed(1),
            std::collections::HashSet::new(),
        );
        for _ in 0..200_000 {
            let mut byte = || [random.u8(..9), random.u8(..9), random.u8(..)][random.usize(..3)];
            let bytes: [u8; 20] = core::array::from_fn(|_| byte());
            let bytes = &bytes[..random.usize(..=bytes.len())];
            let (ours, derived) = (Fields(bytes).command(), postcard::from_bytes(bytes).ok());
            // postcard alone refuses a 16-bit number that is padded to over three bytes.
            let is_flags = matches!(ours, Some(Command::SetBootBlock(Setting::Flags { .. })));
            assert!(
                ours == derived || is_flags && derived.is_none(),
                "{bytes:?}"
            );
            kinds.extend(derived.map(|command: Command<'_>| match command {
                Command::SetBootBlock(setting) => (None, Some(core::mem::discriminant(&setting))),
                _ => (Some(bytes[0] & 7), None),
            }));
        }
        assert_eq!(kinds.len(), 13);
    }
}
