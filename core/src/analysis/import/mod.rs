//! Other systems' boot logs.

use super::model::Profile;

/// How to read a log.
#[derive(Clone, Debug, Default)]
pub struct Options {}

/// Why a log could not be read.
#[derive(Debug, thiserror::Error)]
pub enum ImportError {
    /// It is in no known format.
    #[error("this is neither a bootscope capture nor a UART dump with bootscope frames")]
    Unrecognised,
}

/// Reads a whole input in which there was no bootscope frame.
///
/// # Errors
/// If it is in no known format.
pub fn import(_bytes: &[u8], _options: &Options) -> Result<Profile, ImportError> {
    Err(ImportError::Unrecognised)
}
