//! The persistent 64-byte boot block.
