//! What changed between two sets of boots.
