use bootscope_core::boot_block::{Image, Store, ThisBoot};
use bootscope_core::eeprom::{DATA_SIZE, Eeprom, Error, PAGE_SIZE, RESERVED_SIZE, SPARE_WRITES};
use embedded_storage::nor_flash::NorFlash;

use crate::flash::Flash;

pub fn contents<F: NorFlash>(flash: F) -> Vec<u8> {
    let mut bytes = vec![0; DATA_SIZE];
    Eeprom::mount(flash).unwrap().read(0, &mut bytes).unwrap();
    bytes
}

pub fn random_bytes(rng: &mut fastrand::Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

#[test]
fn a_fresh_eeprom_reads_as_ones_and_mounting_writes_nothing() {
    let mut flash: Flash = Flash::blank(64);
    assert_eq!(contents(&mut flash), [0xff; 16_256]);
    assert_eq!(Eeprom::mount(&mut flash).unwrap().size(), 16_256);
    assert_eq!(flash.operations, 0);
}

#[test]
fn each_partition_keeps_to_its_bounds() {
    let mut eeprom = Eeprom::mount(Flash::<4>::blank(64)).unwrap();
    let (data_end, reserved_end) = (DATA_SIZE as u32, RESERVED_SIZE as u32);
    eeprom.write(data_end - 2, b"ab").unwrap();
    eeprom.write_reserved(0, b"cd").unwrap();
    eeprom.write_reserved(reserved_end - 1, b"e").unwrap();
    eeprom.write(data_end, b"").unwrap();

    let mut two = [0; 2];
    for address in [data_end - 1, data_end, u32::MAX] {
        assert_eq!(eeprom.write(address, b"xx"), Err(Error::OutOfBounds));
        assert_eq!(eeprom.read(address, &mut two), Err(Error::OutOfBounds));
    }
    for address in [reserved_end - 1, data_end, u32::MAX] {
        assert_eq!(
            eeprom.write_reserved(address, b"xx"),
            Err(Error::OutOfBounds)
        );
        assert_eq!(
            eeprom.read_reserved(address, &mut two),
            Err(Error::OutOfBounds)
        );
    }
    eeprom.read(data_end - 2, &mut two).unwrap();
    assert_eq!(&two, b"ab");
    eeprom.read_reserved(0, &mut two).unwrap();
    assert_eq!(&two, b"cd");
    eeprom.read_reserved(reserved_end - 2, &mut two).unwrap();
    assert_eq!(&two, b"\xffe");
}

#[test]
fn a_write_costs_one_record_for_each_page_that_changes() {
    let mut flash: Flash = Flash::blank(64);
    Eeprom::mount(&mut flash).unwrap().wait().unwrap();
    let mut records = |address, byte| {
        let before = flash.operations;
        Eeprom::mount(&mut flash)
            .unwrap()
            .write(address, &[byte; 50])
            .unwrap();
        (flash.operations - before) / 18
    };
    assert_eq!(
        [records(100, 1), records(128, 2), records(128, 2)],
        [2, 1, 0]
    );
}

fn matches_a_plain_array<const WORD: usize, const PAGE: usize>() {
    let kibibytes = Eeprom::<Flash<WORD, PAGE>>::MIN_FLASH / 1024;
    let mut flash = Flash::<WORD, PAGE>::blank(kibibytes);
    let mut rng = fastrand::Rng::with_seed(WORD as u64);
    let mut model = random_bytes(&mut rng, DATA_SIZE);
    Eeprom::mount(&mut flash).unwrap().write(0, &model).unwrap();
    for _ in 0..600 {
        let mut eeprom = Eeprom::mount(&mut flash).unwrap();
        let length = rng.usize(..200);
        let (address, bytes) = (
            rng.usize(..=DATA_SIZE - length),
            random_bytes(&mut rng, length),
        );
        eeprom.write(address as u32, &bytes).unwrap();
        model[address..][..length].copy_from_slice(&bytes);
        if rng.u8(..) < 30 {
            eeprom.wait().unwrap();
        }
        let (address, mut read) = (rng.usize(..=DATA_SIZE - length), vec![0; length]);
        eeprom.read(address as u32, &mut read).unwrap();
        assert_eq!(read, model[address..][..length]);
    }
    assert_eq!(contents(&mut flash), model);
    assert!(
        flash.total_erases() as usize > flash.erases.len(),
        "the ring went round"
    );
}

#[test]
fn it_matches_a_plain_array_on_the_least_flash_of_any_kind() {
    matches_a_plain_array::<4, 4096>();
    matches_a_plain_array::<1, 512>();
    matches_a_plain_array::<8, 2048>();
    matches_a_plain_array::<32, 32_768>();
}

#[test]
fn forbidden_erases_never_happen_and_a_refused_write_changes_nothing() {
    let mut flash: Flash = Flash::blank(64);
    let mut eeprom = Eeprom::mount(&mut flash).unwrap();
    eeprom.allow_erase(false);
    for page in 0..55 {
        eeprom.write(page * PAGE_SIZE as u32, &[1]).unwrap();
    }
    assert!(eeprom.needs_maintenance());
    assert_eq!(eeprom.write(63, &[2, 2]), Err(Error::NeedsErase));
    assert_eq!(contents(&mut flash)[63..65], [0xff, 1]);
    assert_eq!(flash.total_erases(), 0);

    let mut eeprom = Eeprom::mount(&mut flash).unwrap();
    eeprom.allow_erase(false);
    eeprom.wait().unwrap();
    eeprom
        .write(0, &[3; SPARE_WRITES as usize * PAGE_SIZE])
        .unwrap();
    assert_eq!(flash.total_erases(), 1);
}

/// Wear is linear in boots, and `cargo bench --bench wear` runs the whole million.
#[test]
fn boots_wear_a_full_eeprom_evenly_and_never_erase() {
    const BOOTS: u32 = 20_000;
    let mut flash: Flash = Flash::blank(64);
    let data = random_bytes(&mut fastrand::Rng::with_seed(2), DATA_SIZE);
    let mut eeprom = Eeprom::mount(&mut flash).unwrap();
    eeprom.write(0, &data).and_then(|()| eeprom.wait()).unwrap();
    let application = Some(Image::default());
    for _ in 0..BOOTS {
        let mut eeprom = Eeprom::mount(&mut flash).unwrap();
        eeprom.allow_erase(false);
        let mut store = Store::open(eeprom).unwrap();
        store
            .record_boot(ThisBoot {
                application,
                ..ThisBoot::default()
            })
            .unwrap();
        store.eeprom().wait().unwrap();
    }
    let (least, most) = (
        flash.erases.iter().min().unwrap(),
        flash.erases.iter().max().unwrap(),
    );
    assert!(most - least <= 1, "{:?}", flash.erases);
    assert!(most * (1_000_000 / BOOTS) <= 2_500, "{most} cycles");
    assert_eq!(contents(&mut flash), data);

    flash.bytes_read = 0;
    Store::open(Eeprom::mount(&mut flash).unwrap()).unwrap();
    assert!(
        flash.bytes_read < 900,
        "opening read {} bytes",
        flash.bytes_read
    );
}

#[test]
fn flash_that_is_not_ours_to_use_is_refused_untouched() {
    assert_eq!(
        Eeprom::mount(Flash::<4>::blank(24)).err(),
        Some(Error::TooSmall { needed: 28 * 1024 })
    );

    let mut flash: Flash = Flash::blank(64);
    Eeprom::mount(&mut flash)
        .unwrap()
        .write(0, b"kept")
        .unwrap();
    let shrunk: Flash = Flash::holding(flash.bytes[..32 * 1024].to_vec());
    assert_eq!(Eeprom::mount(shrunk).err(), Some(Error::Moved));

    flash.bytes[3] = 2;
    let crc = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(&flash.bytes[..12]);
    flash.bytes[12..16].copy_from_slice(&crc.to_le_bytes());
    assert_eq!(Eeprom::mount(&mut flash).err(), Some(Error::Version(2)));
    assert_eq!(flash.total_erases(), 0);

    Eeprom::format(&mut flash).unwrap();
    assert_eq!(contents(&mut flash), [0xff; DATA_SIZE]);
}

#[test]
fn random_flash_is_an_empty_eeprom_that_works() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut flash: Flash = Flash::holding(random_bytes(&mut rng, 28 * 1024));
    assert_eq!(contents(&mut flash), [0xff; DATA_SIZE]);
    let data = random_bytes(&mut rng, DATA_SIZE);
    Eeprom::mount(&mut flash).unwrap().write(0, &data).unwrap();
    assert_eq!(contents(&mut flash), data);
}

#[test]
fn a_flipped_bit_costs_at_most_one_pages_last_write() {
    let mut good: Flash = Flash::blank(28);
    let mut eeprom = Eeprom::mount(&mut good).unwrap();
    eeprom
        .write(0, &[1; 128])
        .and_then(|()| eeprom.write(0, &[2; 128]))
        .unwrap();
    for bit in 0..(32 + 6 * 72) * 8 {
        let mut flash = good.clone();
        flash.bytes[bit / 8] ^= 1 << (bit % 8);
        let mut eeprom = Eeprom::mount(&mut flash).unwrap();
        let mut read = [0; 128];
        eeprom.read(0, &mut read).unwrap();
        let pages = [&read[..64], &read[64..]];
        assert!(
            pages
                .iter()
                .all(|page| *page == [1; 64] || *page == [2; 64]),
            "bit {bit}"
        );
        assert!(pages.contains(&&[2; 64][..]), "bit {bit}");

        eeprom.write(0, &[0xfe; 128]).unwrap();
        Eeprom::mount(&mut flash)
            .unwrap()
            .read(0, &mut read)
            .unwrap();
        assert_eq!(read, [0xfe; 128], "bit {bit}");
    }
}

/// Never regenerate this file: it stands for the boards in the field.
#[test]
fn the_frozen_version_1_image_opens_and_carries_on() {
    let mut flash: Flash = Flash::holding(include_bytes!("fixtures/flash-v1.bin").to_vec());
    let mut expected = vec![0xff; DATA_SIZE];
    expected[60..69].copy_from_slice(b"bootscope");
    expected[DATA_SIZE - 3..].copy_from_slice(b"end");
    for boots in [500, 501] {
        assert_eq!(contents(&mut flash), expected);
        let mut store = Store::open(Eeprom::mount(&mut flash).unwrap()).unwrap();
        let block = *store.block();
        assert_eq!((block.boot_count(), block.burn_count()), (boots, 2));
        assert_eq!(block.board_id().to_string(), "DK7");
        assert_eq!(block.watchdog_resets(), 0b0101 << (boots - 500));
        let bootloader = store.bootloader().unwrap();
        assert_eq!(
            (
                bootloader.length,
                bootloader.burn_count,
                bootloader.checksum
            ),
            (9_000, 1, 0xb007)
        );
        store.record_boot(ThisBoot::default()).unwrap();
    }
}
