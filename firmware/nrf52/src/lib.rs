//! What the example bootloader and application need of an nRF52 development kit.
//!
//! Linking it also gives an image its first instructions, its clock for marks, and its panic and
//! HardFault handlers.

#![no_std]
#![warn(missing_docs)]

#[cfg(not(any(feature = "nrf52840", feature = "nrf52832")))]
compile_error!("choose a chip: `--features nrf52840` or `--features nrf52832`");

pub mod chip;
pub mod clocks;
mod crc;
pub mod flash;
pub mod image;
mod memory;
pub mod profile;
pub mod random;
#[cfg(feature = "sampling")]
pub mod sampler;
pub mod service;
pub mod uart;
pub mod watchdog;

pub use nrf_pac as pac;

#[cfg(feature = "profiling")]
pub use bootscope_core::{mark, span};

/// With profiling off, marks nothing.
#[cfg(not(feature = "profiling"))]
#[macro_export]
macro_rules! mark {
    ($name:expr) => {{
        let _: &str = $name;
    }};
}

/// With profiling off, marks nothing.
#[cfg(not(feature = "profiling"))]
#[macro_export]
macro_rules! span {
    ($name:literal) => {
        $name
    };
}
