//! The block as a value, and its 64 bytes.

use core::fmt;

use super::{BootMode, Face, Flags, Id};
use crate::small_crc::crc64_xz;

/// Where a field lies, and the version that introduced it.
#[derive(Clone, Copy)]
struct Field<const LEN: usize> {
    offset: usize,
    since: u8,
}

const fn field<const LEN: usize>(offset: usize, since: u8) -> Field<LEN> {
    Field { offset, since }
}

const VERSION: usize = 0;
const WRITE_TAG: usize = 1;
const FLAGS: Field<2> = field(2, 1);
const BOOT_COUNT: Field<4> = field(4, 1);
const BURN_COUNT: Field<4> = field(8, 1);
const OWNER_ID: Field<4> = field(12, 2);
const BOARD_ID: Field<4> = field(16, 2);
const POWER_ON_HOURS: Field<4> = field(20, 3);
const POWER: Field<1> = field(24, 4);
const WATCHDOG_RESETS: Field<1> = field(25, 5);
const CALIBRATION: Field<15> = field(26, 6);
const BODY_LEN: usize = BootBlock::SIZE - size_of::<u64>();

/// Voltage calibration data, whose meaning is the application's. All zeros means uncalibrated.
pub type Calibration = [u8; 15];

/// Why 64 bytes are not a boot block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecodeError {
    /// All ones or all zeros: nothing was ever written here.
    #[error("the boot block is blank")]
    Blank,
    /// The CRC-64 does not match.
    #[error("the boot block is damaged: its checksum does not match")]
    Checksum,
    /// The version is 0 or 255.
    #[error("the boot block has the illegal version {0}")]
    Version(u8),
    /// The block is intact, but [`Flags::INVALID`] is set.
    #[error("the boot block is marked invalid")]
    MarkedInvalid,
}

/// An id was set while [`Flags::UNLOCKED`] was clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the owner and board ids are locked: set the UNLOCKED flag first")]
pub struct Locked;

/// The contents of a boot block.
///
/// A block of a newer version keeps its version and the bytes that this one does not know. In a
/// block of an older version the later fields read as their defaults, and the first change
/// upgrades it. Counts stop at `u32::MAX`.
///
/// ```
/// use bootscope_core::boot_block::{BootBlock, Flags};
///
/// let mut block = BootBlock::new();
/// block.set_board_id("DK7".parse()?)?;
/// block.set_flags(block.flags().with(Flags::UNLOCKED, false));
/// assert!(block.set_board_id("DK8".parse()?).is_err());
/// assert_eq!(BootBlock::from_bytes(&block.to_bytes())?, block);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BootBlock {
    body: [u8; BODY_LEN],
}

impl BootBlock {
    /// The size of a stored block, checksum included.
    pub const SIZE: usize = 64;
    /// The version that this library writes.
    pub const VERSION: u8 = 6;
    /// The lowest legal version.
    pub const MIN_VERSION: u8 = 0x01;
    /// The highest legal version.
    pub const MAX_VERSION: u8 = 0xfe;

    /// A new board's block: unlocked, green, every face taking and giving power, all else zero.
    pub const fn new() -> Self {
        let mut body = [0; BODY_LEN];
        body[VERSION] = Self::VERSION;
        body[FLAGS.offset] = Flags::UNLOCKED.bits() as u8;
        body[POWER.offset] = 0xff;
        Self { body }
    }

    /// Checks and reads a stored block.
    pub fn from_bytes(bytes: &[u8; Self::SIZE]) -> Result<Self, DecodeError> {
        let block = Self::from_intact_bytes(bytes)?;
        if block.flags().contains(Flags::INVALID) {
            return Err(DecodeError::MarkedInvalid);
        }
        Ok(block)
    }

    /// As [`from_bytes`](Self::from_bytes), but accepts a block that is marked invalid.
    pub(super) fn from_intact_bytes(bytes: &[u8; Self::SIZE]) -> Result<Self, DecodeError> {
        if matches!(bytes[0], 0 | 0xff) && bytes.iter().all(|&byte| byte == bytes[0]) {
            return Err(DecodeError::Blank);
        }
        let mut block = Self::new();
        block.body.copy_from_slice(&bytes[..BODY_LEN]);
        if bytes[BODY_LEN..] != block.checksum().to_le_bytes() {
            return Err(DecodeError::Checksum);
        }
        match block.version() {
            Self::MIN_VERSION..=Self::MAX_VERSION => Ok(block),
            illegal => Err(DecodeError::Version(illegal)),
        }
    }

    /// The block as it is stored and sent.
    pub fn to_bytes(&self) -> [u8; Self::SIZE] {
        let mut bytes = [0; Self::SIZE];
        bytes[..BODY_LEN].copy_from_slice(&self.body);
        bytes[BODY_LEN..].copy_from_slice(&self.checksum().to_le_bytes());
        bytes
    }

    /// The version of the block's layout.
    pub fn version(&self) -> u8 {
        self.body[VERSION]
    }

    /// Counts saves, modulo 256, to tell the current copy from the backup.
    pub fn write_tag(&self) -> u8 {
        self.body[WRITE_TAG]
    }

    #[cfg(feature = "device")]
    pub(super) fn set_write_tag(&mut self, tag: u8) {
        self.body[WRITE_TAG] = tag;
    }

    /// The flags, with any reserved bits as they were stored.
    pub fn flags(&self) -> Flags {
        Flags::from_bits(u16::from_le_bytes(self.get(FLAGS)))
    }

    /// Sets the defined flags. Reserved bits keep their stored values.
    pub fn set_flags(&mut self, flags: Flags) {
        let flags = self.flags().with(Flags::DEFINED, false) | (flags & Flags::DEFINED);
        self.set(FLAGS, flags.bits().to_le_bytes());
    }

    /// The boot mode that the flags encode.
    pub fn boot_mode(&self) -> BootMode {
        let flags = self.flags();
        if !flags.contains(Flags::BOOT_MODE) {
            BootMode::Green
        } else if flags.contains(Flags::BLUE_NOT_RED) {
            BootMode::Blue
        } else {
            BootMode::Red
        }
    }

    /// Sets the two flags that encode the boot mode.
    pub fn set_boot_mode(&mut self, mode: BootMode) {
        let flags = self
            .flags()
            .with(Flags::BOOT_MODE, mode != BootMode::Green)
            .with(Flags::BLUE_NOT_RED, mode == BootMode::Blue);
        self.set_flags(flags);
    }

    /// How many times the board has booted.
    pub fn boot_count(&self) -> u32 {
        u32::from_le_bytes(self.get(BOOT_COUNT))
    }

    /// Counts a boot.
    pub fn increment_boot_count(&mut self) {
        self.increment(BOOT_COUNT);
    }

    #[cfg(feature = "device")]
    pub(super) fn set_boots(&mut self, count: u32, watchdog_resets: u8) {
        self.set(BOOT_COUNT, count.to_le_bytes());
        self.set(WATCHDOG_RESETS, [watchdog_resets]);
    }

    /// How many application images the board has had.
    pub fn burn_count(&self) -> u32 {
        u32::from_le_bytes(self.get(BURN_COUNT))
    }

    /// Counts a new application image.
    pub fn increment_burn_count(&mut self) {
        self.increment(BURN_COUNT);
    }

    #[cfg(feature = "device")]
    pub(super) fn raise_burn_count(&mut self, at_least: u32) {
        self.set(BURN_COUNT, self.burn_count().max(at_least).to_le_bytes());
    }

    /// Whole hours of uptime. What is left of an hour at a reset is not counted.
    pub fn power_on_hours(&self) -> u32 {
        u32::from_le_bytes(self.get(POWER_ON_HOURS))
    }

    /// Counts an hour of uptime.
    pub fn increment_power_on_hours(&mut self) {
        self.increment(POWER_ON_HOURS);
    }

    /// Who owns the board. An illegal stored value reads as 0, like an id never set.
    pub fn owner_id(&self) -> Id {
        self.id(OWNER_ID)
    }

    /// Sets the owner id, if the block is unlocked.
    pub fn set_owner_id(&mut self, id: Id) -> Result<(), Locked> {
        self.set_id(OWNER_ID, id)
    }

    /// Which board this is. An illegal stored value reads as 0, like an id never set.
    pub fn board_id(&self) -> Id {
        self.id(BOARD_ID)
    }

    /// Sets the board id, if the block is unlocked.
    pub fn set_board_id(&mut self, id: Id) -> Result<(), Locked> {
        self.set_id(BOARD_ID, id)
    }

    /// The last eight boots, the latest in bit 0. A set bit is a boot after a watchdog reset.
    pub fn watchdog_resets(&self) -> u8 {
        self.get(WATCHDOG_RESETS)[0]
    }

    /// Adds this boot to [`watchdog_resets`](Self::watchdog_resets), dropping the oldest.
    pub fn push_watchdog_reset(&mut self, by_watchdog: bool) {
        let history = self.watchdog_resets() << 1 | u8::from(by_watchdog);
        self.set(WATCHDOG_RESETS, [history]);
    }

    /// Whether `face` accepts power at boot.
    pub fn power_in(&self, face: Face) -> bool {
        self.get(POWER)[0] & power_in_bit(face) != 0
    }

    /// Sets whether `face` accepts power at boot.
    pub fn set_power_in(&mut self, face: Face, accept: bool) {
        self.set_power(power_in_bit(face), accept);
    }

    /// Whether `face` provides power at boot.
    pub fn power_out(&self, face: Face) -> bool {
        self.get(POWER)[0] & power_out_bit(face) != 0
    }

    /// Sets whether `face` provides power at boot.
    pub fn set_power_out(&mut self, face: Face, provide: bool) {
        self.set_power(power_out_bit(face), provide);
    }

    /// The voltage calibration, all zeros on a board that was never calibrated.
    pub fn voltage_calibration(&self) -> Calibration {
        self.get(CALIBRATION)
    }

    /// Sets the voltage calibration. All zeros removes it.
    pub fn set_voltage_calibration(&mut self, data: Calibration) {
        self.set(CALIBRATION, data);
    }

    /// The CRC-64/XZ of the first 56 bytes.
    pub fn checksum(&self) -> u64 {
        crc64_xz(&self.body)
    }

    /// The checksum's two halves XORed. It changes with every boot, so it makes a fair seed.
    pub fn merged_checksum(&self) -> u32 {
        let checksum = self.checksum();
        (checksum >> 32) as u32 ^ checksum as u32
    }

    fn get<const LEN: usize>(&self, field: Field<LEN>) -> [u8; LEN] {
        const DEFAULTS: &BootBlock = &BootBlock::new();
        let source = if self.version() < field.since {
            DEFAULTS
        } else {
            self
        };
        core::array::from_fn(|index| source.body[field.offset + index])
    }

    fn set<const LEN: usize>(&mut self, field: Field<LEN>, value: [u8; LEN]) {
        self.upgrade();
        self.body[field.offset..][..LEN].copy_from_slice(&value);
    }

    /// Gives the fields that an older block lacks their defaults.
    fn upgrade(&mut self) {
        let missing = match self.version() {
            1 => OWNER_ID.offset,
            2 => POWER_ON_HOURS.offset,
            3 => POWER.offset,
            4 => WATCHDOG_RESETS.offset,
            5 => CALIBRATION.offset,
            _ => return,
        }..CALIBRATION.offset + size_of::<Calibration>();
        self.body[missing.clone()].copy_from_slice(&Self::new().body[missing]);
        self.body[VERSION] = Self::VERSION;
    }

    fn increment(&mut self, field: Field<4>) {
        let count = u32::from_le_bytes(self.get(field)).saturating_add(1);
        self.set(field, count.to_le_bytes());
    }

    fn id(&self, field: Field<4>) -> Id {
        Id::new(u32::from_le_bytes(self.get(field))).unwrap_or_default()
    }

    fn set_id(&mut self, field: Field<4>, id: Id) -> Result<(), Locked> {
        if !self.flags().contains(Flags::UNLOCKED) {
            return Err(Locked);
        }
        self.set(field, id.get().to_le_bytes());
        Ok(())
    }

    fn set_power(&mut self, bit: u8, on: bool) {
        let [bits] = self.get(POWER);
        self.set(POWER, [if on { bits | bit } else { bits & !bit }]);
    }
}

const fn power_out_bit(face: Face) -> u8 {
    0x01 << face as u8
}

const fn power_in_bit(face: Face) -> u8 {
    0x10 << face as u8
}

impl Default for BootBlock {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for BootBlock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BootBlock")
            .field("version", &self.version())
            .field("write_tag", &self.write_tag())
            .field("flags", &self.flags())
            .field("boot_count", &self.boot_count())
            .field("burn_count", &self.burn_count())
            .field("checksum", &format_args!("{:#018x}", self.checksum()))
            .finish_non_exhaustive()
    }
}
