//! Boots a full EEPROM a million times on the flash model, and prints the wear.

#[expect(dead_code, reason = "power cuts are the tests' business")]
#[path = "../tests/device/flash.rs"]
mod flash;

use bootscope_core::boot_block::{Image, Store, ThisBoot};
use bootscope_core::eeprom::{DATA_SIZE, Eeprom, Error};

use flash::{Flash, PowerCut};

const BOOTS: u32 = 1_000_000;

fn main() -> Result<(), Error<PowerCut>> {
    println!(
        "Erase cycles of the most worn page after {BOOTS} boots, with the data partition full"
    );
    println!("(at most 10000; rewriting the block in place would take {BOOTS})");
    for kibibytes in [64, 32] {
        let mut flash: Flash = Flash::blank(kibibytes);
        let mut eeprom = Eeprom::mount(&mut flash)?;
        eeprom.write(0, &[0x5a; DATA_SIZE])?;
        eeprom.wait()?;
        for boots in 0..BOOTS {
            let mut eeprom = Eeprom::mount(&mut flash)?;
            eeprom.allow_erase(false);
            let mut store = Store::open(eeprom)?;
            assert_eq!(store.block().boot_count(), boots);
            store.record_boot(ThisBoot {
                application: Some(Image::default()),
                ..ThisBoot::default()
            })?;
            store.eeprom().wait()?;
        }
        let most = flash.erases.iter().max().unwrap_or(&0);
        println!("  {kibibytes} KiB of flash: {most}");
    }
    Ok(())
}
