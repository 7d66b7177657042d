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
        let id = opened.body.first_chunk().ok_or(RequestError::Damaged)?;
        postcard::from_bytes(opened.body)
            .ok()
            .filter(|_| opened.version == VERSION)
            .ok_or(RequestError::Unsupported {
                id: u32::from_le_bytes(*id),
            })
    }
}
