//! Reading users' files.

mod array;
mod cells;
mod codebook;
mod codebook_csv;
mod codebook_json;
mod contents;
mod mat;
mod npy;
mod options;
mod set;
mod text;

use serde_json::Value;

pub use crate::figure::parameter::{Allowed, Parameter};
use crate::spec::limits::Limits;
pub use codebook::read_codebook;
pub use options::{SetOptions, UploadOptions, extensions};
pub use set::{ConvertedSet, SetError, Workspace, convert_set, read_set};

/// Why a file was refused.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// It is not a well-formed file of a known format.
    #[error("{0}")]
    Unreadable(String),
    /// It is well formed, and what it says is not allowed.
    #[error(transparent)]
    Invalid(#[from] crate::study::SpecError),
}

impl ReadError {
    fn invalid(message: impl Into<String>) -> Self {
        crate::study::SpecError::whole(message).into()
    }
}

/// JSON in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read_json(bytes: &[u8], limits: &Limits) -> Result<Value, ReadError> {
    crate::spec::json::parse(&text::decode(bytes)?, limits.max_nesting)
        .map_err(ReadError::Unreadable)
}
