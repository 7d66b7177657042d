//! The byte source, and the importers, comparison and exports.

mod scan_bytes;
mod scan_numbers;
mod scan_patterns;
