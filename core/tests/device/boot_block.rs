use bootscope_core::boot_block::{
    BootBlock, BootMode, DecodeError, Face, Flags, Id, InvalidId, Locked,
};

pub fn resealed(mut bytes: [u8; 64], change: impl FnOnce(&mut [u8; 64])) -> [u8; 64] {
    change(&mut bytes);
    let crc = crc::Crc::<u64>::new(&crc::CRC_64_XZ).checksum(&bytes[..56]);
    bytes[56..].copy_from_slice(&crc.to_le_bytes());
    bytes
}

fn example() -> BootBlock {
    let mut block = BootBlock::new();
    block.set_owner_id(Id::new(0x0403_0201).unwrap()).unwrap();
    block.set_board_id("Z".parse().unwrap()).unwrap();
    block.set_flags(Flags::KILL_SKETCH);
    block.set_boot_mode(BootMode::Blue);
    (0..3).for_each(|_| block.increment_boot_count());
    (0..2).for_each(|_| block.increment_burn_count());
    block.increment_power_on_hours();
    block.set_power_out(Face::South, false);
    block.set_power_in(Face::West, false);
    [true, false, false]
        .into_iter()
        .for_each(|reset| block.push_watchdog_reset(reset));
    block.set_voltage_calibration(*b"fifteen  bytes!");
    block
}

const EXAMPLE: &[u8; 64] =
    b"\x06\x00\x26\x00\x03\0\0\0\x02\0\0\0\x01\x02\x03\x04\x23\0\0\0\x01\0\0\0\
    \x7d\x04fifteen  bytes!\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\
    \x93\xab\x85\xdd\xc3\x4e\xce\x1a";

#[test]
fn the_bytes_are_pinned_in_both_directions() {
    assert_eq!(&example().to_bytes(), EXAMPLE);
    let block = BootBlock::from_bytes(EXAMPLE).unwrap();
    assert_eq!((block.version(), block.flags().bits()), (6, 0x26));
    assert_eq!(
        (
            block.boot_count(),
            block.burn_count(),
            block.power_on_hours()
        ),
        (3, 2, 1)
    );
    assert_eq!(
        (block.owner_id().get(), block.board_id().get()),
        (0x0403_0201, 35)
    );
    assert_eq!(
        Face::ALL.map(|face| block.power_out(face)),
        [true, false, true, true]
    );
    assert_eq!(
        Face::ALL.map(|face| block.power_in(face)),
        [true, true, true, false]
    );
    assert_eq!(block.watchdog_resets(), 0b100);
    assert_eq!(&block.voltage_calibration(), b"fifteen  bytes!");
    let half = |at: usize| u32::from_le_bytes(*EXAMPLE[at..].first_chunk().unwrap());
    assert_eq!(block.merged_checksum(), half(56) ^ half(60));
}

#[test]
fn every_one_and_two_bit_error_is_caught() {
    for first in 0..512 {
        for second in first..512 {
            let mut bytes = *EXAMPLE;
            bytes[first / 8] ^= 1 << (first % 8);
            bytes[second / 8] ^= u8::from(second != first) << (second % 8);
            assert_eq!(BootBlock::from_bytes(&bytes), Err(DecodeError::Checksum));
        }
    }
}

#[test]
fn what_is_not_a_block_is_named() {
    let decode =
        |at: usize, byte| BootBlock::from_bytes(&resealed(*EXAMPLE, |bytes| bytes[at] = byte));
    assert_eq!(BootBlock::from_bytes(&[0; 64]), Err(DecodeError::Blank));
    assert_eq!(BootBlock::from_bytes(&[0xff; 64]), Err(DecodeError::Blank));
    assert_eq!(decode(0, 0), Err(DecodeError::Version(0)));
    assert_eq!(decode(0, 0xff), Err(DecodeError::Version(0xff)));
    assert_eq!(decode(2, 1), Err(DecodeError::MarkedInvalid));
}

#[test]
fn a_newer_block_keeps_its_version_and_unknown_fields() {
    let newer = resealed(*EXAMPLE, |bytes| {
        (bytes[0], bytes[3]) = (0xfe, 0x81);
        bytes[41..56].fill(0x5a);
    });
    let mut block = BootBlock::from_bytes(&newer).unwrap();
    block.increment_boot_count();
    block.set_flags(Flags::from_bits(0x0210));
    assert_eq!(
        block.to_bytes(),
        resealed(newer, |bytes| (bytes[2], bytes[4]) = (0x10, 4))
    );
}

#[test]
fn an_older_block_has_defaults_for_later_fields_and_is_upgraded_by_a_change() {
    for (version, known) in [(1, 12), (2, 20), (3, 24), (4, 25), (5, 26)] {
        let older = resealed(*EXAMPLE, |bytes| bytes[0] = version);
        let mut block = BootBlock::from_bytes(&older).unwrap();
        assert_eq!(
            (block.to_bytes(), block.voltage_calibration()),
            (older, [0; 15])
        );
        assert_eq!(block.power_on_hours(), u32::from(version >= 3));
        block.set_flags(block.flags());
        let defaults = BootBlock::new().to_bytes();
        let upgraded = resealed(*EXAMPLE, |bytes| {
            bytes[known..56].copy_from_slice(&defaults[known..56])
        });
        assert_eq!(block.to_bytes(), upgraded);
    }
}

#[test]
fn ids_change_only_while_unlocked() {
    let (mut block, id) = (example(), Id::new(9).unwrap());
    assert_eq!(
        (block.set_owner_id(id), block.set_board_id(id)),
        (Err(Locked), Err(Locked))
    );
    assert_eq!(block, example());
    block.set_flags(block.flags() | Flags::UNLOCKED);
    assert_eq!(
        (block.set_owner_id(id), block.set_board_id(id)),
        (Ok(()), Ok(()))
    );
    assert_eq!((block.owner_id(), block.board_id()), (id, id));
}

#[test]
fn ids_are_base_36() {
    for (text, value) in [("0", 0), ("Z", 35), ("10", 36), ("1Z141Z2", u32::MAX - 1)] {
        assert_eq!(text.to_lowercase().parse(), Id::new(value));
        assert_eq!(Id::new(value).unwrap().to_string(), text);
    }
    for text in ["", "1Z141Z3", "ZZZZZZZZ", "+1", "-1", "a b", "é"] {
        assert_eq!(text.parse::<Id>(), Err(InvalidId), "{text}");
    }
}

#[test]
fn two_flags_make_the_boot_mode() {
    let mut block = BootBlock::new();
    for (bits, name) in [(0, "green"), (4, "green"), (2, "red"), (6, "blue")] {
        block.set_flags(Flags::from_bits(bits));
        assert_eq!(block.boot_mode().name(), name);
    }
    block.set_flags(Flags::NO_UPDATES);
    for mode in BootMode::ALL {
        block.set_boot_mode(mode);
        assert_eq!(
            (block.boot_mode(), block.flags().contains(Flags::NO_UPDATES)),
            (mode, true)
        );
    }
    assert!(
        block
            .flags()
            .names()
            .eq(["BOOT_MODE", "BLUE_NOT_RED", "NO_UPDATES"])
    );
}

#[test]
fn counts_stop_at_their_maximum_and_the_history_holds_eight_boots() {
    let mut block =
        BootBlock::from_bytes(&resealed(*EXAMPLE, |bytes| bytes[4..8].fill(0xff))).unwrap();
    block.increment_boot_count();
    assert_eq!(block.boot_count(), u32::MAX);
    (0..5).for_each(|_| block.push_watchdog_reset(false));
    assert_eq!(block.watchdog_resets(), 0x80);
    block.push_watchdog_reset(true);
    assert_eq!(block.watchdog_resets(), 0x01);
}
