//! Frames with a right CRC round any body. A fuzzer would never get past the CRC by itself.

use bootscope_core::wire::VERSION;

use crate::{CRC32, pieces};

pub const FROM_DEVICE: u8 = 0xf8;
pub const TO_DEVICE: u8 = 0xf9;

pub fn seal(direction: u8, body: &[u8]) -> Vec<u8> {
    let mut content = [&[direction, VERSION], &body[..body.len().min(240)]].concat();
    content.extend(CRC32.checksum(&content).to_le_bytes());
    let blocks = content.split(|&byte| byte == 0);
    let stuffed = blocks.flat_map(|block| {
        [block.len() as u8 + 1]
            .into_iter()
            .chain(block.iter().copied())
    });
    [0].into_iter().chain(stuffed).chain([0]).collect()
}

/// A UART on which four boots send the input's pieces as messages, with losses and noise.
pub fn uart(input: &[u8]) -> Vec<u8> {
    let mut sequences = [0_u8; 4];
    let frames = pieces(input).map(|(control, piece)| {
        let boot = control & 3;
        let sequence = &mut sequences[usize::from(boot)];
        match control >> 2 {
            0..=55 => {
                let skipped = (control >> 2).saturating_sub(52);
                let number = sequence.wrapping_add(skipped) & 0x7f;
                *sequence = number + 1;
                seal(FROM_DEVICE, &[&[boot, 0, 0, 0, number], piece].concat())
            }
            56..=59 => seal(FROM_DEVICE, &[&[boot, 0, 0, 0], piece].concat()),
            _ => piece.to_vec(),
        }
    });
    frames.flatten().collect()
}
