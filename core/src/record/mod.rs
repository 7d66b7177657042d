//! Stage records: named clock readings, in the memory layout of TI's boot stage record library.
//!
//! One stage is being recorded at a time, and marks go to it from any code, interrupts included.
//!
//! ```standalone_crate
//! use bootscope_core::{mark, record::Records, span};
//! # bootscope_core::clock!(0_u32);
//!
//! static RECORDS: Records<32> = Records::new();
//!
//! let stage = RECORDS.start(1, "application");
//! mark!("Clocks_Ready");
//! {
//!     let _span = span!("Sensor");
//! }
//! let names: Vec<_> = stage.marks().map(|mark| mark.name.to_string()).collect();
//! assert_eq!(names, ["Clocks_Ready", "Sensor_Start", "Sensor_End"]);
//! ```

mod name;
mod recorder;
mod stage;

pub use name::Name;
pub(crate) use recorder::Recorder;
pub use stage::{Area, Ledger, Mark, Records, Stage};

use crate::shared::GLOBALS;

/// Why something was not recorded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[repr(i32)]
pub enum Error {
    /// No stage is being recorded, or an area's address is null or misaligned.
    #[error("no stage is being recorded, or the record area's address is unusable")]
    InvalidParams = -1,
    /// There is no room for the stage.
    #[error("there is no room for a stage with even one mark")]
    InsufficientMemory = -2,
    /// The stage is full. The mark was counted as dropped.
    #[error("the record area is full")]
    Overflow = -3,
}

impl Error {
    /// The C API's status code. Success is 0.
    pub const fn status(self) -> i32 {
        self as i32
    }
}

/// Records a mark at the present time. For a literal name, [`mark!`](crate::mark!) is cheaper.
///
/// # Errors
/// If the stage is full, or none is being recorded.
#[inline(never)]
pub fn log(name: &Name) -> Result<(), Error> {
    critical_section::with(|cs| GLOBALS.recorder.append(cs, name))
}

/// Ends recording, so that code which runs again after the boot does not lengthen it.
pub fn stop() {
    critical_section::with(|cs| GLOBALS.recorder.stop(cs));
}

/// Records its closing mark when dropped. [`span!`](crate::span!) makes one.
#[must_use = "the span ends when this is dropped: bind it with `let _span = ...`"]
#[derive(Debug)]
pub struct Span {
    end: &'static Name,
}

impl Span {
    #[doc(hidden)]
    #[inline]
    pub fn open(start: &Name, end: &'static Name) -> Self {
        _ = log(start);
        Self { end }
    }
}

impl Drop for Span {
    #[inline]
    fn drop(&mut self) {
        _ = log(self.end);
    }
}

/// Records a mark: the step that ends here gets this name.
///
/// The name is a constant of at most 23 bytes. A mark that finds the stage full is counted and
/// reported to the host, and one outside any stage is ignored; [`log`](crate::record::log) tells.
///
/// ```compile_fail
/// # bootscope_core::clock!(0_u32);
/// bootscope_core::mark!("A_Name_Of_Twenty_Four_Ch");
/// ```
#[macro_export]
macro_rules! mark {
    ($name:expr $(,)?) => {{
        _ = $crate::record::log(const { &$crate::record::Name::literal($name) });
    }};
}

/// Marks `NAME_Start` now and `NAME_End` when the result is dropped.
///
/// The name is a literal of at most 17 bytes.
#[macro_export]
macro_rules! span {
    ($name:literal $(,)?) => {
        $crate::record::Span::open(
            const { &$crate::record::Name::literal(concat!($name, "_Start")) },
            const { &$crate::record::Name::literal(concat!($name, "_End")) },
        )
    };
}
