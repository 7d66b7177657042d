//! The CRC-32 of an image, a word at a time.
//!
//! The crc crate takes twice the instructions, with a table of 16 KiB in flash. These tables are made
//! on the stack instead, which also spares the flash's wait states.

use core::{hint::black_box, mem::MaybeUninit, ops::Range};

const POLYNOMIAL: u32 = 0xEDB8_8320;

/// For each byte of a word, what each of its values adds to the CRC.
type Tables = [[u32; 256]; 4];

fn make_tables(place: &mut MaybeUninit<Tables>) -> &Tables {
    let tables = place.as_mut_ptr().cast::<[u32; 256]>();
    // From the word's last bit to its first, each gives what the one before gave, shifted once more.
    let mut bit_values = [0; 32];
    let mut value = 1;
    for place in bit_values.iter_mut().rev() {
        value = (value >> 1) ^ ((value & 1) * POLYNOMIAL);
        *place = value;
    }
    for (byte, bit_values) in bit_values.as_chunks::<8>().0.iter().enumerate() {
        // SAFETY: each bit doubles the part of the table that is written, up to its 256 entries.
        // Clearing the tables first would take a fifth longer.
        unsafe {
            let table = tables.add(byte).cast::<u32>();
            table.write(0);
            for (bit, value) in bit_values.iter().enumerate() {
                for lower in 0..1 << bit {
                    let entry = table.add(lower);
                    entry.add(1 << bit).write(entry.read() ^ value);
                }
            }
        }
    }
    // SAFETY: all four are written.
    unsafe { place.assume_init_ref() }
}

/// # Safety
/// The addresses must be whole words that can be read.
pub unsafe fn of_words(addresses: Range<u32>) -> u32 {
    let mut place = MaybeUninit::uninit();
    let [first, second, third, fourth] = make_tables(&mut place);
    // Hidden from the compiler, which then keeps a register for each.
    let (first, second, third, fourth) = black_box((first, second, third, fourth));
    let (mut crc, mut address) = (u32::MAX, addresses.start);
    macro_rules! take_words {
        ($($index:literal)*) => {{
            $(
                // SAFETY: by the caller's promise. It is volatile because flash starts at address zero.
                let word = unsafe { ((address + 4 * $index) as *const u32).read_volatile() };
                let word = (crc ^ word) as usize;
                crc = first[word & 0xFF]
                    ^ second[word >> 8 & 0xFF]
                    ^ third[word >> 16 & 0xFF]
                    ^ fourth[word >> 24];
            )*
            address += 4 * [$($index),*].len() as u32;
        }};
    }
    while !(addresses.end - address).is_multiple_of(32) {
        take_words!(0);
    }
    while address != addresses.end {
        take_words!(0 1 2 3 4 5 6 7);
    }
    !crc
}
