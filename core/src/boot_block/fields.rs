//! The types of the boot block's fields.

use core::fmt::{self, Write};
use core::ops::{BitAnd, BitOr};
use core::str::FromStr;

use serde::{Deserialize, Serialize};

/// The block's sixteen flag bits. Reserved bits are carried along and otherwise ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Flags(u16);

impl Flags {
    /// No flag.
    pub const NONE: Self = Self(0);
    /// The whole block is void.
    pub const INVALID: Self = Self(0x01);
    /// Clear for [`BootMode::Green`], set for the other two.
    pub const BOOT_MODE: Self = Self(0x02);
    /// With [`BOOT_MODE`](Self::BOOT_MODE), chooses blue over red.
    pub const BLUE_NOT_RED: Self = Self(0x04);
    /// The owner and board ids may be changed.
    pub const UNLOCKED: Self = Self(0x08);
    /// The bootloader starts a valid application at once and does not wait for an update.
    pub const NO_UPDATES: Self = Self(0x10);
    /// The bootloader does not start the application, even a valid one.
    pub const KILL_SKETCH: Self = Self(0x20);
    /// Every flag above.
    pub const DEFINED: Self = Self(0x3f);

    /// Each defined flag with its name, lowest bit first.
    pub const NAMED: [(Self, &'static str); 6] = [
        (Self::INVALID, "INVALID"),
        (Self::BOOT_MODE, "BOOT_MODE"),
        (Self::BLUE_NOT_RED, "BLUE_NOT_RED"),
        (Self::UNLOCKED, "UNLOCKED"),
        (Self::NO_UPDATES, "NO_UPDATES"),
        (Self::KILL_SKETCH, "KILL_SKETCH"),
    ];

    /// The flags with exactly these bits, reserved ones included.
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits)
    }

    /// The bits as they are stored.
    pub const fn bits(self) -> u16 {
        self.0
    }

    /// Whether all of `other` is set.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// These flags with `other` set or cleared.
    #[must_use]
    pub const fn with(self, other: Self, set: bool) -> Self {
        Self(if set {
            self.0 | other.0
        } else {
            self.0 & !other.0
        })
    }

    /// The names of the defined flags that are set.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Self::NAMED
            .into_iter()
            .filter_map(move |(flag, name)| self.contains(flag).then_some(name))
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Flags {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// The boot mode, which two of the [`Flags`] encode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BootMode {
    /// `BOOT_MODE` set and `BLUE_NOT_RED` clear.
    Red,
    /// `BOOT_MODE` clear. A new block has this mode.
    Green,
    /// `BOOT_MODE` and `BLUE_NOT_RED` both set.
    Blue,
}

impl BootMode {
    /// Every mode.
    pub const ALL: [Self; 3] = [Self::Red, Self::Green, Self::Blue];

    /// The colour's name, in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Red => "red",
            Self::Green => "green",
            Self::Blue => "blue",
        }
    }
}

impl fmt::Display for BootMode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One of a board's four connectors, each of which can take and give power.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Face {
    /// Face 0.
    North,
    /// Face 1.
    South,
    /// Face 2.
    East,
    /// Face 3.
    West,
}

impl Face {
    /// Every face, in numeric order.
    pub const ALL: [Self; 4] = [Self::North, Self::South, Self::East, Self::West];

    /// The face's name, in lower case.
    pub const fn name(self) -> &'static str {
        match self {
            Self::North => "north",
            Self::South => "south",
            Self::East => "east",
            Self::West => "west",
        }
    }
}

impl fmt::Display for Face {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// An owner or board id: any `u32` but `u32::MAX`, written in base 36.
///
/// ```
/// # use bootscope_core::boot_block::Id;
/// let id: Id = "lab7".parse()?;
/// assert_eq!(id.get(), 993_139);
/// assert_eq!(id.to_string(), "LAB7");
/// # Ok::<(), bootscope_core::boot_block::InvalidId>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub struct Id(u32);

/// A value that is not an [`Id`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("an id is a base-36 number (digits and letters) from 0 to 1Z141Z2")]
pub struct InvalidId;

impl Id {
    /// The id with this value. All ones is refused, being what erased storage reads as.
    pub const fn new(value: u32) -> Result<Self, InvalidId> {
        match value {
            u32::MAX => Err(InvalidId),
            _ => Ok(Self(value)),
        }
    }

    /// The id as a number.
    pub const fn get(self) -> u32 {
        self.0
    }
}

impl TryFrom<u32> for Id {
    type Error = InvalidId;

    fn try_from(value: u32) -> Result<Self, InvalidId> {
        Self::new(value)
    }
}

impl From<Id> for u32 {
    fn from(id: Id) -> u32 {
        id.0
    }
}

impl FromStr for Id {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        if text.starts_with('+') {
            return Err(InvalidId);
        }
        Self::new(u32::from_str_radix(text, 36).map_err(|_| InvalidId)?)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DIGITS: &[u8; 36] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
        let mut text = heapless::String::<7>::new();
        for place in (0..=self.0.checked_ilog(36).unwrap_or(0)).rev() {
            text.write_char(DIGITS[(self.0 / 36u32.pow(place) % 36) as usize].into())?;
        }
        f.pad(&text)
    }
}
