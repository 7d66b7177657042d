//! The byte source, and the importers, comparison and exports.

mod boots;
mod compare;
mod scan_bytes;
mod scan_numbers;
mod scan_patterns;
