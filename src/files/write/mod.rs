//! Writing results and codebooks.

pub(super) mod codebook;
pub(super) mod mat;
pub(super) mod npy;
mod result_csv;
mod table;

use super::array::Convention;
use crate::study::JobResult;
use crate::study::library::CodebookRecord;

/// A format that results are written in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResultFormat {
    Json,
    Csv,
    Mat,
    Npz,
}

impl ResultFormat {
    /// `result` as a file.
    pub fn write(self, result: &JobResult) -> Vec<u8> {
        match self {
            Self::Json => json_file(result),
            Self::Csv => result_csv::write(&table::Table::new(result)),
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
    /// `record` as a file that `read_codebook` reads back.
    pub fn write(self, record: &CodebookRecord) -> Vec<u8> {
        match self {
            Self::Json => json_file(record),
            Self::Mat => mat::write(&codebook::codebook_variables(record)),
            Self::Npy => {
                npy::write(&codebook::precoder_array(&record.precoders, Convention::NumPy))
            }
            Self::Csv => codebook::entry_list(&record.precoders),
        }
    }
}

fn json_file(value: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("results and codebooks have only text keys");
    bytes.push(b'\n');
    bytes
}
