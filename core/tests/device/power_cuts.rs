//! Power is cut at every word written and every page erased, and the result held against a model.

use bootscope_core::boot_block::{Image, Store, ThisBoot};
use bootscope_core::eeprom::{DATA_SIZE, Eeprom, Error, PAGE_SIZE};
use bootscope_core::wire::BlockState;

use crate::eeprom::{contents, random_bytes};
use crate::flash::{Flash, PowerCut, Tear};

type Outcome = Result<(), Error<PowerCut>>;

/// Runs `action` once for each of its flash operations and each tear, with the power cut there,
/// and gives what is left to `check`. Then runs it to its end on `flash` itself.
fn at_every_operation(
    flash: &mut Flash,
    tears: &[Tear],
    action: impl Fn(&mut Flash) -> Outcome,
    mut check: impl FnMut(&mut Flash),
) {
    let before = flash.clone();
    action(flash).unwrap();
    for operation in 0..flash.operations - before.operations {
        for &tear in tears {
            let mut cut = before.clone();
            cut.cut_power_after(operation, tear);
            assert_eq!(action(&mut cut), Err(Error::Flash(PowerCut)));
            assert!(cut.restore_power());
            check(&mut cut);
        }
    }
}

fn assert_old_or_new(found: &[u8], old: &[u8], new: &[u8]) {
    let pages = |bytes| <[u8]>::chunks(bytes, PAGE_SIZE);
    for (page, (found, (old, new))) in pages(found).zip(pages(old).zip(pages(new))).enumerate() {
        assert!(
            found == old || found == new,
            "page {page} is neither old nor new"
        );
    }
}

#[test]
fn every_cut_of_a_write_leaves_each_page_old_or_new() {
    const IN_USE: usize = 12 * PAGE_SIZE;
    let read = |flash: &mut Flash| {
        let mut bytes = vec![0; IN_USE];
        Eeprom::mount(flash).unwrap().read(0, &mut bytes).unwrap();
        bytes
    };
    let mut rng = fastrand::Rng::with_seed(4);
    let mut flash = Flash::blank(28);
    let mut old = vec![0xff; IN_USE];
    // From fresh flash until the ring has gone round. The first write leaves pages to be copied.
    let (mut address, mut length) = (0, IN_USE);
    while flash.total_erases() < 8 {
        let bytes = random_bytes(&mut rng, length);
        let mut new = old.clone();
        new[address..][..length].copy_from_slice(&bytes);
        let write = |flash: &mut Flash| Eeprom::mount(flash)?.write(address as u32, &bytes);
        at_every_operation(&mut flash, &Tear::ALL, write, |flash| {
            assert_old_or_new(&read(flash), &old, &new);
            write(flash).unwrap();
            assert_eq!(read(flash), new);
        });
        (old, address, length) = (new, rng.usize(..4 * PAGE_SIZE), rng.usize(1..200));
    }
}

/// A full EEPROM whose next maintenance must copy whole sectors.
fn full_and_due_for_maintenance(rng: &mut fastrand::Rng) -> (Flash, Vec<u8>) {
    let mut flash = Flash::blank(28);
    let mut data = random_bytes(rng, DATA_SIZE);
    let mut eeprom = Eeprom::mount(&mut flash).unwrap();
    eeprom.write(0, &data).unwrap();
    for count in 0..78 {
        data[DATA_SIZE - 1] = count;
        eeprom.write(DATA_SIZE as u32 - 1, &[count]).unwrap();
    }
    assert!(eeprom.needs_maintenance());
    (flash, data)
}

#[test]
fn every_cut_of_maintenance_loses_nothing() {
    let (mut flash, data) = full_and_due_for_maintenance(&mut fastrand::Rng::with_seed(5));
    let before = flash.operations;
    // The first step copies into a blank sector, the second erases a used one.
    for tear in [Tear::Scattered, Tear::Barely] {
        let maintain = |flash: &mut Flash| Eeprom::mount(flash)?.maintain();
        at_every_operation(&mut flash, &[tear], maintain, |flash| {
            maintain(flash).unwrap();
            assert_eq!(contents(flash), data);
        });
    }
    assert!(
        flash.operations - before > 2_000,
        "two whole sectors were copied"
    );
}

#[test]
fn cut_after_cut_during_recovery_loses_nothing_and_never_wedges() {
    let mut rng = fastrand::Rng::with_seed(6);
    let (mut flash, mut old) = full_and_due_for_maintenance(&mut rng);
    let mut completed = 0;
    for _ in 0..1_500 {
        let (address, bytes) = (rng.usize(..DATA_SIZE - 100), random_bytes(&mut rng, 100));
        let mut new = old.clone();
        new[address..][..100].copy_from_slice(&bytes);
        let patience = *rng.choice(&[1, 40, 80, 1_100, 3_000]).unwrap();
        flash.cut_power_after(rng.u64(..patience), *rng.choice(&Tear::ALL).unwrap());
        let mut eeprom = Eeprom::mount(&mut flash).unwrap();
        let written = eeprom.write(address as u32, &bytes).is_ok();
        _ = eeprom.wait();
        flash.restore_power();

        let found = contents(&mut flash);
        assert_old_or_new(&found, if written { &new } else { &old }, &new);
        (old, completed) = (found, completed + u32::from(written));
    }
    assert!(
        completed > 300 && flash.total_erases() > 50,
        "{completed} writes"
    );
}

#[test]
fn an_eeprom_whose_flash_failed_stays_usable_without_a_remount() {
    use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};

    /// Fails once and then works again.
    struct Flaky(Flash);

    impl Flaky {
        fn recover(&mut self, result: Result<(), PowerCut>) -> Result<(), PowerCut> {
            result.inspect_err(|_| _ = self.0.restore_power())
        }
    }

    impl ErrorType for Flaky {
        type Error = PowerCut;
    }

    impl ReadNorFlash for Flaky {
        const READ_SIZE: usize = 4;

        fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), PowerCut> {
            self.0.read(offset, bytes)
        }

        fn capacity(&self) -> usize {
            self.0.capacity()
        }
    }

    impl NorFlash for Flaky {
        const WRITE_SIZE: usize = 4;
        const ERASE_SIZE: usize = 4096;

        fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), PowerCut> {
            let result = self.0.write(offset, bytes);
            self.recover(result)
        }

        fn erase(&mut self, from: u32, to: u32) -> Result<(), PowerCut> {
            let result = self.0.erase(from, to);
            self.recover(result)
        }
    }

    for (operation, tear) in (0..1_060).zip(Tear::ALL.into_iter().cycle()) {
        let mut flash = Flash::blank(28);
        flash.cut_power_after(operation, tear);
        let mut eeprom = Eeprom::mount(Flaky(flash)).unwrap();
        let mut failures = 0;
        for count in 0..60 {
            while eeprom.write(u32::from(count % 2) * 64, &[count]).is_err() {
                failures += 1;
            }
        }
        let mut read = [0; 65];
        Eeprom::mount(eeprom.into_flash())
            .unwrap()
            .read(0, &mut read)
            .unwrap();
        assert_eq!(
            (failures, read[0], read[64]),
            (1, 58, 59),
            "operation {operation}"
        );
    }
}

#[test]
fn every_cut_of_a_boot_leaves_the_old_block_or_the_new_and_counts_each_burn_once() {
    let open = |flash: &mut Flash| {
        let store = Store::open(Eeprom::mount(flash).unwrap()).unwrap();
        (*store.block(), store.state())
    };
    let mut flash = Flash::blank(28);
    for boots in 0..400 {
        let application = Some(Image {
            length: 1_000,
            checksum: u64::from(boots / 7),
        });
        let boot = |flash: &mut Flash| {
            let mut store = Store::open(Eeprom::mount(flash)?)?;
            store.record_boot(ThisBoot {
                application,
                ..ThisBoot::default()
            })?;
            store.eeprom().wait()
        };
        let (old, _) = open(&mut flash);
        let tears = [Tear::ALL[boots as usize % 4]];
        at_every_operation(&mut flash, &tears, boot, |flash| {
            let (found, state) = open(flash);
            assert!(found == old || found.boot_count() == boots + 1);
            assert!(boots == 0 || matches!(state, BlockState::Valid | BlockState::Recovered));
            boot(flash).unwrap();
            let (next, state) = open(flash);
            assert_eq!(next.boot_count(), found.boot_count() + 1);
            assert_eq!(
                (next.burn_count(), state),
                (boots / 7 + 1, BlockState::Valid)
            );
        });
    }
    assert!(flash.total_erases() > 7, "the ring went round");
}
