//! From bytes to boots, and what can be said about them.

pub mod compare;
pub mod export;
pub mod import;
pub mod view;
