//! The serial link to a board, and the file that records it.

pub mod capturer;
pub mod discovery;
pub mod port;
pub mod progress;
pub mod recording;
pub mod requester;
