//! Files in and out: specs, codebooks, tables and figures.

mod array;
mod cells;
mod codebook_csv;
mod codebook_json;
mod figure;
mod mat;
mod npy;
mod result_csv;
mod svg;
mod table;
#[cfg(test)]
mod tests;
mod tex;
mod text;
mod upload;

use serde_json::Value;

use crate::study::JobResult;
use crate::study::library::CodebookRecord;
use crate::study::limits::Limits;
pub use upload::{UploadOptions, read_codebook};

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
    crate::study::json::parse(&text::decode(bytes)?, limits.max_nesting)
        .map_err(ReadError::Unreadable)
}

/// A format that results are written in.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum ResultFormat {
    Json,
    Csv,
    Svg,
    Tex,
    Mat,
    Npz,
}

impl ResultFormat {
    /// `result` as a file.
    pub fn write(self, result: &JobResult) -> Vec<u8> {
        match self {
            Self::Json => json_file(result),
            Self::Csv => result_csv::write(&table::Table::new(result)),
            Self::Svg => svg::write(&figure::Figure::new(result)).into_bytes(),
            Self::Tex => tex::write(&figure::Figure::new(result)).into_bytes(),
            Self::Mat => mat::write(&table::variables(result)),
            Self::Npz => npy::write_archive(&table::variables(result)),
        }
    }
}

/// A format that codebooks are written in.
#[derive(Clone, Copy, Debug)]
pub enum CodebookFormat {
    Json,
    Mat,
    Npy,
    Csv,
}

impl CodebookFormat {
    /// `record` as a file that [`read_codebook`] reads back.
    pub fn write(self, record: &CodebookRecord) -> Vec<u8> {
        match self {
            Self::Json => json_file(record),
            Self::Mat => mat::write(&array::codebook_variables(record)),
            Self::Npy => {
                npy::write(&array::precoder_array(&record.precoders, array::Convention::NumPy))
            }
            Self::Csv => codebook_csv::write(&record.precoders),
        }
    }
}

fn json_file(value: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("results and codebooks have only text keys");
    bytes.push(b'\n');
    bytes
}
