#![doc = include_str!("../README.md")]
#![no_std]
#![warn(missing_docs)]

#[cfg(any(test, feature = "analysis"))]
extern crate std;

pub mod boot_block;
pub mod scan;
pub mod wire;

#[cfg(feature = "device")]
pub mod clock;
#[cfg(feature = "device")]
pub mod command;
#[cfg(feature = "device")]
pub mod eeprom;
#[cfg(feature = "device")]
pub mod handoff;
#[cfg(feature = "device")]
pub mod record;
#[cfg(feature = "device")]
pub mod rx;
#[cfg(feature = "device")]
mod shared;
#[cfg(feature = "device")]
pub mod stream;
#[cfg(feature = "device")]
pub mod ticker;

// Shared by the tool and the dashboard, which pin this crate's exact version. It is not part of
// the library's API.
#[cfg(feature = "analysis")]
#[doc(hidden)]
pub mod analysis;
