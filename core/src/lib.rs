//! Boot profiling for microcontrollers, with no `std`, no allocation and no I/O.

#![no_std]
#![warn(missing_docs)]

#[cfg(any(test, feature = "analysis"))]
extern crate std;

pub mod boot_block;
pub mod scan;
pub mod wire;

// Shared by the tool and the dashboard, which pin this crate's exact version. It is not part of
// the library's API.
#[cfg(feature = "analysis")]
#[doc(hidden)]
pub mod analysis;
