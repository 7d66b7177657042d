use bootscope_core::boot_block::{BootBlock, Flags, Image, Store, ThisBoot};
use bootscope_core::eeprom::{Eeprom, Error};
use bootscope_core::wire::BlockState;

use crate::boot_block::resealed;
use crate::flash::Flash;

fn open(flash: &mut Flash) -> Store<&mut Flash> {
    Store::open(Eeprom::mount(flash).unwrap()).unwrap()
}

fn after_boots(boots: u32) -> Flash {
    let mut flash = Flash::blank(28);
    (0..boots).for_each(|_| open(&mut flash).record_boot(ThisBoot::default()).unwrap());
    flash
}

fn found(flash: &mut Flash) -> (BlockState, u32) {
    let store = open(flash);
    (store.state(), store.block().boot_count())
}

fn copy(flash: &mut Flash, index: u32) -> [u8; 64] {
    let mut bytes = [0; 64];
    open(flash)
        .eeprom()
        .read_reserved(index * 64, &mut bytes)
        .unwrap();
    bytes
}

fn overwrite(flash: &mut Flash, index: u32, bytes: [u8; 64]) {
    open(flash)
        .eeprom()
        .write_reserved(index * 64, &bytes)
        .unwrap();
}

#[test]
fn saves_alternate_between_the_copies_past_the_tags_wrap() {
    let mut flash = after_boots(1);
    for boots in 2..600 {
        open(&mut flash).record_boot(ThisBoot::default()).unwrap();
        let count = |bytes| BootBlock::from_bytes(&bytes).unwrap().boot_count();
        assert_eq!(count(copy(&mut flash, (boots - 1) % 2)), boots);
        assert_eq!(count(copy(&mut flash, boots % 2)), boots - 1);
        assert_eq!(found(&mut flash), (BlockState::Valid, boots));
    }
}

#[test]
fn blank_and_damaged_storage_are_told_apart() {
    assert_eq!(found(&mut after_boots(0)), (BlockState::Blank, 0));
    assert_eq!(
        found(&mut Flash::holding(vec![0; 28 * 1024])),
        (BlockState::Damaged, 0)
    );

    let mut flash = after_boots(4);
    overwrite(&mut flash, 1, [7; 64]);
    assert_eq!(found(&mut flash), (BlockState::Recovered, 3));
    overwrite(&mut flash, 0, [7; 64]);
    assert_eq!(found(&mut flash), (BlockState::Damaged, 0));
    open(&mut flash).record_boot(ThisBoot::default()).unwrap();
    assert_eq!(found(&mut flash), (BlockState::Recovered, 1));
    open(&mut flash).record_boot(ThisBoot::default()).unwrap();
    assert_eq!(found(&mut flash), (BlockState::Valid, 2));
}

#[test]
fn a_bit_lost_in_flash_rolls_back_one_save_and_says_so() {
    let mut flash = after_boots(4);
    flash.bytes[32 + 3 * 72 + 10] ^= 1;
    assert_eq!(found(&mut flash), (BlockState::Recovered, 3));
}

#[test]
fn a_block_marked_invalid_is_not_replaced_by_its_backup() {
    let mut flash = after_boots(5);
    open(&mut flash)
        .update(|block| block.set_flags(Flags::INVALID))
        .unwrap();
    assert_eq!(found(&mut flash), (BlockState::Damaged, 0));
    open(&mut flash).record_boot(ThisBoot::default()).unwrap();
    assert_eq!(found(&mut flash), (BlockState::Valid, 1));
}

#[test]
fn unknown_fields_survive_a_boot() {
    let mut flash = after_boots(1);
    let newer = resealed(copy(&mut flash, 0), |bytes| {
        (bytes[0], bytes[3], bytes[50]) = (9, 0x40, 0xaa)
    });
    overwrite(&mut flash, 0, newer);
    open(&mut flash).record_boot(ThisBoot::default()).unwrap();
    assert_eq!(
        copy(&mut flash, 1),
        resealed(newer, |bytes| (bytes[1], bytes[4]) = (2, 2))
    );
}

#[test]
fn a_changed_image_is_a_burn() {
    let image = |checksum| {
        Some(Image {
            length: 100,
            checksum,
        })
    };
    let mut flash = after_boots(0);
    assert_eq!(open(&mut flash).bootloader(), None);
    for (application, bootloader, burns) in [
        (None, image(1), (0, 1)),
        (image(5), image(1), (1, 1)),
        (image(5), image(1), (1, 1)),
        (None, None, (1, 1)),
        (image(5), image(2), (1, 2)),
        (image(6), image(2), (2, 2)),
        (image(5), image(2), (3, 2)),
    ] {
        let boot = ThisBoot {
            after_watchdog: application.is_none(),
            application,
            bootloader,
        };
        open(&mut flash).record_boot(boot).unwrap();
        let store = open(&mut flash);
        assert_eq!(
            (
                store.block().burn_count(),
                store.bootloader().unwrap().burn_count
            ),
            burns
        );
    }
    assert_eq!(open(&mut flash).block().watchdog_resets(), 0b100_1000);
}

#[test]
fn an_update_that_changes_nothing_writes_nothing() {
    let mut flash = after_boots(1);
    let before = flash.operations;
    open(&mut flash)
        .update(|block| block.set_flags(block.flags()))
        .unwrap();
    assert_eq!(flash.operations, before);
}

#[test]
fn a_boot_loop_runs_out_of_room_without_erasing_and_carries_on_after_maintenance() {
    let mut flash = after_boots(0);
    let mut store = open(&mut flash);
    store.eeprom().allow_erase(false);
    let refusal =
        std::iter::repeat_with(|| store.record_boot(ThisBoot::default())).find_map(Result::err);
    assert_eq!(
        (refusal, store.block().boot_count()),
        (Some(Error::NeedsErase), 56)
    );
    store.eeprom().wait().unwrap();
    store.record_boot(ThisBoot::default()).unwrap();
    assert_eq!(
        (found(&mut flash), flash.total_erases()),
        ((BlockState::Valid, 57), 1)
    );
}
