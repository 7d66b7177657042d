//! Other systems' boot logs.
