//! Scanning numbers and text from a source of bytes.
