//! Writing results and codebooks.

pub(super) mod codebook;
mod joint;
pub(super) mod mat;
pub(super) mod npy;
mod result_csv;
mod staged;
mod table;

use super::array::Convention::{Matlab, NumPy};
use crate::study::JobResult;
use crate::study::library::CodebookRecord;

/// A format that results are written in.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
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
            Self::Mat => mat::write(&table::variables(result, Matlab)),
            Self::Npz => npy::write_archive(&table::variables(result, NumPy)),
        }
    }
}

/// The points of `curves` from any jobs as CSV. Each comes after its job's id and its legend.
pub fn curves_csv(curves: &[(&str, String, &crate::study::Curve)]) -> Vec<u8> {
    result_csv::write(&table::Table::of_curves(curves))
}

/// A format that codebooks are written in.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CodebookFormat {
    Json,
    Mat,
    Npz,
    Npy,
    Csv,
}

impl CodebookFormat {
    /// Whether a file of this format can hold `record`. A staged or joint codebook is more than one array.
    pub fn holds(self, record: &CodebookRecord) -> bool {
        record.is_listed() || !matches!(self, Self::Npy | Self::Csv)
    }

    /// `record` as a file that `read_codebook` reads back.
    pub fn write(self, record: &CodebookRecord) -> Vec<u8> {
        match self {
            Self::Json => json_file(record),
            Self::Mat => mat::write(&codebook::codebook_variables(record, Matlab)),
            Self::Npz => npy::write_archive(&codebook::codebook_variables(record, NumPy)),
            Self::Npy => npy::write(&codebook::precoder_array(&record.precoders, NumPy)),
            Self::Csv => codebook::entry_list(&record.precoders),
        }
    }
}

fn json_file(value: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = serde_json::to_vec(value).expect("results and codebooks have only text keys");
    bytes.push(b'\n');
    bytes
}
