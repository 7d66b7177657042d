//! A used EEPROM with any damage, including headers and records whose CRC is right.

#![no_main]

use std::sync::LazyLock;

use bootscope_core::boot_block::{Store, ThisBoot};
use bootscope_core::eeprom::{DATA_SIZE, Eeprom, Error, PAGE_SIZE};
use bootscope_fuzz::flash::{Flash, SECTOR, SECTORS};
use bootscope_fuzz::{CRC32, pieces};

const HEADER: usize = 16;
const RECORD: usize = 72;

/// Blank, a little used, and once round the flash.
static STARTS: LazyLock<[Flash; 3]> = LazyLock::new(|| [0, 30, 300].map(used));

fn used(boots: usize) -> Flash {
    let mut store = Store::open(Eeprom::mount(Flash::blank()).unwrap()).unwrap();
    for boot in 0..boots {
        store.record_boot(ThisBoot::default()).unwrap();
        store
            .eeprom()
            .write((boot * PAGE_SIZE % DATA_SIZE) as u32, &[boot as u8])
            .unwrap();
    }
    into_flash(store)
}

fn into_flash(mut store: Store<Flash>) -> Flash {
    std::mem::replace(store.eeprom(), Eeprom::mount(Flash::blank()).unwrap()).into_flash()
}

/// Overwrites the start of a header or a record, and makes its CRC right again.
fn forge(place: &mut [u8], bytes: &[u8]) {
    let (body, crc) = place.split_at_mut(place.len() - 4);
    body.iter_mut()
        .zip(bytes)
        .for_each(|(cell, change)| *cell ^= change);
    crc.copy_from_slice(&CRC32.checksum(body).to_le_bytes());
}

fn damage(flash: &mut Flash, control: u8, piece: &[u8]) {
    let sector = &mut flash.0[usize::from(control) % SECTORS * SECTOR..][..SECTOR];
    let Some((&place, bytes)) = piece.split_first() else {
        return sector.fill(0xff);
    };
    let place = usize::from(place);
    match usize::from(control) / SECTORS % 4 {
        0 => sector[..2 * HEADER]
            .chunks_mut(HEADER)
            .for_each(|header| forge(header, bytes)),
        1 => forge(&mut sector[place % 2 * HEADER..][..HEADER], bytes),
        2 => forge(
            &mut sector[2 * HEADER + place % 56 * RECORD..][..RECORD],
            bytes,
        ),
        _ => sector[place * 16..]
            .iter_mut()
            .zip(bytes)
            .for_each(|(cell, byte)| *cell = *byte),
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[start, writes], input)) = input.split_first_chunk() else {
        return;
    };
    let mut flash = STARTS[usize::from(start) % STARTS.len()].clone();
    pieces(input).for_each(|(control, piece)| damage(&mut flash, control, piece));

    // Whatever mounts must go on working: a board that cannot count its boots is a brick.
    let eeprom = match Eeprom::mount(flash) {
        Err(Error::Version(_) | Error::Moved) => return,
        mounted => mounted.unwrap(),
    };
    let mut store = Store::open(eeprom).unwrap();
    for value in 0..=writes % 64 {
        store.eeprom().write(100, &[value]).unwrap();
    }
    store.record_boot(ThisBoot::default()).unwrap();
    store.eeprom().wait().unwrap();

    let block = *store.block();
    let mut again = Store::open(Eeprom::mount(into_flash(store)).unwrap()).unwrap();
    let mut value = [0];
    again.eeprom().read(100, &mut value).unwrap();
    assert_eq!((again.block(), value), (&block, [writes % 64]));
});
