//! The byte source, and the importers, comparison and exports.

mod boots;
mod compare;
mod import_reports;
mod import_saved;
mod import_stamped;
mod scan_bytes;
mod scan_numbers;
mod scan_patterns;
