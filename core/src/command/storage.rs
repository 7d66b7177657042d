//! The commands that touch the boot block and the EEPROM.

use embedded_storage::nor_flash::NorFlash;

use crate::boot_block::{BootBlock, Face, Flags, Id, Store};
use crate::eeprom::Error;
use crate::wire::{BlockReport, Refusal, Setting};

/// A [`Store`] over any flash, so that a [`Device`](super::Device) need not name one.
pub trait Storage: Sealed {}

impl<F: NorFlash> Storage for Store<F> {}

pub trait Sealed {
    fn report(&self) -> BlockReport<'_>;
    fn set(&mut self, setting: Setting) -> Result<(), Refusal>;
    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Refusal>;
    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Refusal>;
}

impl<F: NorFlash> Sealed for Store<F> {
    fn report(&self) -> BlockReport<'_> {
        Store::report(self)
    }

    fn set(&mut self, setting: Setting) -> Result<(), Refusal> {
        self.update(|block| apply(setting, block))
            .map_err(refusal)?
    }

    fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Refusal> {
        self.eeprom().read(address, bytes).map_err(refusal)
    }

    fn write(&mut self, address: u32, bytes: &[u8]) -> Result<(), Refusal> {
        self.eeprom().write(address, bytes).map_err(refusal)
    }
}

fn refusal<E>(error: Error<E>) -> Refusal {
    match error {
        Error::OutOfBounds => Refusal::OutOfRange,
        _ => Refusal::Storage,
    }
}

fn apply(setting: Setting, block: &mut BootBlock) -> Result<(), Refusal> {
    let id = |value| Id::new(value).map_err(|_| Refusal::InvalidValue);
    let to_face = |number: u8| {
        Face::ALL
            .get(usize::from(number))
            .ok_or(Refusal::InvalidValue)
    };
    match setting {
        Setting::Flags { mask, bits } => {
            let (mask, bits) = (Flags::from_bits(mask), Flags::from_bits(bits & mask));
            // Voiding the block would lose its counts and get round the lock on its ids.
            if !Flags::DEFINED.contains(mask) || bits.contains(Flags::INVALID) {
                return Err(Refusal::InvalidValue);
            }
            block.set_flags(block.flags().with(mask, false) | bits);
        }
        Setting::OwnerId(value) => block
            .set_owner_id(id(value)?)
            .map_err(|_| Refusal::Locked)?,
        Setting::BoardId(value) => block
            .set_board_id(id(value)?)
            .map_err(|_| Refusal::Locked)?,
        Setting::PowerIn { face, on } => block.set_power_in(*to_face(face)?, on),
        Setting::PowerOut { face, on } => block.set_power_out(*to_face(face)?, on),
        Setting::Calibration(data) => block.set_voltage_calibration(data),
    }
    Ok(())
}
