//! What the fuzz targets share.

pub mod analysis;
pub mod flash;
pub mod frames;

/// Splits the input into a control byte and up to 255 bytes, again and again.
pub fn pieces(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[control, length], rest) = input.split_first_chunk()?;
        let (piece, rest) = rest.split_at(rest.len().min(length.into()));
        input = rest;
        Some((control, piece))
    })
}

/// The CRC of frames and of flash records.
pub const CRC32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
