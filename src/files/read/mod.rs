//! Reading users' files, in two steps: [`arrays`] and [`table`] turn bytes into named arrays, and
//! [`codebook`] and [`set`] give those a meaning.

mod arrays;
mod axes;
mod codebook;
mod grid;
mod names;
mod number;
mod options;
mod set;
mod shaping;
mod table;
mod text;

use std::io;

use serde_json::Value;

use crate::spec::limits::Limits;
pub use codebook::read_codebook;
pub use options::{ExportOptions, PrecoderOptions, SetOptions, UploadOptions, extensions};
pub use set::{ConvertedSet, SetError, Workspace, convert_precoders, convert_set, read_locally};

/// The most precoders of a codebook.
const MAX_PRECODERS: usize = 1 << crate::link::MAX_FEEDBACK_BITS;

/// The most entries that a codebook can have. It bounds what a file may declare.
const MAX_ENTRIES: usize = crate::link::MAX_ANTENNAS * MAX_PRECODERS;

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

    fn damaged(cause: impl std::fmt::Display) -> Self {
        let cause: String =
            cause.to_string().chars().take_while(|c| *c != '\n').take(200).collect();
        Self::Unreadable(format!(
            "the file is damaged or cut short: {cause}; curl -d does that, and --data-binary does not"
        ))
    }
}

// Streams speak `io::Error`, so a refusal travels through them inside one.
impl From<ReadError> for io::Error {
    fn from(error: ReadError) -> Self {
        Self::other(error)
    }
}

impl From<crate::study::SpecError> for io::Error {
    fn from(error: crate::study::SpecError) -> Self {
        ReadError::from(error).into()
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Self::damaged("it ends before its data does"),
            _ => Self::damaged(error),
        })
    }
}

/// The error for text with more values than any codebook.
fn too_large() -> ReadError {
    ReadError::invalid(format!("the text is too large: the limit is {MAX_ENTRIES} entries"))
}

/// A shape as people write it: `16 x 4`.
fn describe(shape: &[usize]) -> String {
    match shape {
        [] => "one number".into(),
        _ => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x "),
    }
}

/// `1 beam` or `2 beams`.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The entries of an array, or `usize::MAX` if there are more.
fn entry_count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, length| product.saturating_mul(*length))
}

/// The entries that `shape` declares, if a codebook can have that many with their parts apart.
fn declared_entries(shape: &[usize]) -> Result<usize, ReadError> {
    let nonzero: Vec<usize> = shape.iter().map(|length| *length.max(&1)).collect();
    if entry_count(&nonzero) > 2 * MAX_ENTRIES {
        return Err(ReadError::invalid(format!(
            "the array is too large: it is declared as {}, past the limit of {MAX_ENTRIES} entries in a codebook",
            describe(shape)
        )));
    }
    Ok(entry_count(shape))
}

/// JSON in UTF-8, or in UTF-16 with a byte-order mark.
pub fn read_json(bytes: &[u8], limits: &Limits) -> Result<Value, ReadError> {
    crate::spec::json::parse(&text::decode(bytes)?, limits.max_nesting)
        .map_err(ReadError::Unreadable)
}
