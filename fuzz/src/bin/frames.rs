//! Any messages in any order, through the decoder and the assembler.

#![no_main]

use bootscope_fuzz::{analysis, frames};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    analysis::load_and_exercise(&frames::uart(input), &Default::default());
});
