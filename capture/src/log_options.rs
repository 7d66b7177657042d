//! The flags that say how to read a text log.

use bootscope_core::analysis::import;

/// How to read a text log.
#[derive(Clone, clap::Args, serde::Serialize)]
pub struct LogOptions {}

impl LogOptions {
    pub fn import_options(&self) -> anyhow::Result<import::Options> {
        Ok(import::Options::default())
    }
}
