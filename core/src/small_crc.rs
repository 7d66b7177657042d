//! CRCs of what is stored in flash, four bits at a time. The crc crate's tables would take 3 KiB of
//! firmware, and with none it is four times slower, in the middle of a boot.

/// Defines a reflected CRC that starts from all ones, and ends by inverting them.
macro_rules! small_crc {
    ($(#[$attribute:meta])* $name:ident, $word:ty, $polynomial:expr) => {
        $(#[$attribute])*
        #[inline(never)]
        pub fn $name(bytes: &[u8]) -> $word {
            static TABLE: [$word; 16] = {
                let (mut table, mut step) = ([0; 16], 0);
                while step < 4 * 16 {
                    let index = step / 4;
                    let crc = if step % 4 == 0 { index as $word } else { table[index] };
                    table[index] = crc >> 1 ^ (crc & 1) * $polynomial.reverse_bits();
                    step += 1;
                }
                table
            };
            let step = |crc: $word| crc >> 4 ^ TABLE[crc as usize % 16];
            !bytes.iter().fold(!0, |crc, &byte| step(step(crc ^ <$word>::from(byte))))
        }
    };
}

small_crc!(crc64_xz, u64, crc::CRC_64_XZ.poly);
small_crc!(
    #[cfg(feature = "device")]
    crc32,
    u32,
    crc::CRC_32_ISO_HDLC.poly
);
