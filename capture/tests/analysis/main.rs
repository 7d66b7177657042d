//! `compare`, `check`, `export` and `--pattern`, run as a user runs them.

mod check;
mod compare;
mod export;
mod speedscope;
mod support;
