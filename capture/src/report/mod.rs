//! What `bootscope report` prints.

pub mod boot_block;
mod bulk;
pub mod csv;
mod digest;
mod functions;
mod gantt;
pub mod json;
mod statistics;
mod summary;
mod ticker;

pub use crate::document::Medium;
pub use bulk::Pace;
pub use digest::{Detail, Digest};
pub use summary::summary;
