//! The first step: bytes of any container, told apart by content, to named arrays.
//!
//! Opening a file reads names and shapes. The numbers stay where they are until they are asked
//! for, and then come in pieces, so memory does not grow with the file.

mod hdf5;
mod hdf5_metadata;
mod hdf5_numbers;
pub mod json;
mod lazy_array;
mod literal;
mod mat;
mod mat4;
mod netcdf;
mod node;
mod npy;
mod octave;
mod source;
mod variables;

use std::io::{self, Read, Write};

pub use lazy_array::{EntryPart, LazyArray, MAX_AXES, Run};
pub use node::Node;
pub use source::InputFile;
pub use variables::{Variable, find, must_name};

use super::{ReadError, text};
use crate::spec::limits::Limits;
use node::Budget;

/// The most text that is read. The largest staged codebook takes 90 MB as JSON.
pub const MAX_TEXT_BYTES: u64 = 96 << 20;

const FORMATS: &str = "JSON, .mat, HDF5, .npy, .npz, Octave's text or CSV, gzipped or not";

const CLASSIC_NETCDF: &str = "classic netCDF; convert it with nccopy -4";

const PICKLE: &str = "a Python pickle; save the array with numpy.save";

const FROM_TORCH: &str =
    "convert the tensor with numpy.save('h.npy', torch.load('h.pt').numpy(force=True))";

/// Formats that are recognised only to say what to do instead.
const FOREIGN: [(&[u8], &str); 16] = [
    (
        b"version https://git-lfs",
        "a Git LFS pointer, so the data was never downloaded; run git lfs pull",
    ),
    (
        b"/annex/objects/",
        "a git-annex pointer, so the data was never downloaded; run git annex get",
    ),
    (b"<!DOCTYPE html", "a web page, so the data was never downloaded; fetch the raw file"),
    (b"CDF\x01", CLASSIC_NETCDF),
    (b"CDF\x02", CLASSIC_NETCDF),
    (b"CDF\x05", CLASSIC_NETCDF),
    (b"Octave-1-", "Octave's binary format; save it with -v7"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\x80\x03", PICKLE),
    (b"\x80\x04", PICKLE),
    (b"\x80\x05", PICKLE),
    (b"PAR1", "a Parquet file; save the table as CSV"),
    (b"BZh9", "compressed with bzip2; unpack it, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; unpack it, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it, or use gzip"),
    (b"\x1f\x8b", "gzipped twice; unpack it"),
];

/// Whose habits a file's axes follow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    NumPy,
    Matlab,
    /// As NumPy, with a last axis of 2 for `[re, im]`.
    Json,
}

/// What a file turned out to be.
pub enum Opened {
    Arrays(Node, Tool),
    Json(serde_json::Value),
    /// Text for [`super::table`].
    Table(String),
}

/// Lists what `source` holds, inflating at most `max_inflated` bytes to do so.
pub fn open(source: &InputFile, max_inflated: u64, limits: &Limits) -> io::Result<Opened> {
    let budget = &mut Budget::new(max_inflated, limits);
    let start = source.start(1024)?;
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(ReadError::Unreadable(format!("this is {what}")).into());
    }
    let (root, tool) = match () {
        () if start.starts_with(b"\x80\x02") => {
            let advice = format!("this is {PICKLE}, or if it is from torch.save, {FROM_TORCH}");
            return Err(ReadError::Unreadable(advice).into());
        }
        () if start.starts_with(npy::MAGIC) => (npy::read(source)?, Tool::NumPy),
        () if start.starts_with(b"PK\x03\x04") => (npy::read_archive(source, budget)?, Tool::NumPy),
        () if mat::is_level_5(&start) => (mat::read(source, budget)?, Tool::Matlab),
        () if hdf5::is_hdf5(source, &start) => hdf5::read(source, &start, budget)?,
        () if mat4::is_level_4(&start) => (mat4::read(source, budget)?, Tool::Matlab),
        () if start.get(257..262) == Some(b"ustar") => {
            return Err(ReadError::Unreadable("this is a tar archive; unpack it".into()).into());
        }
        () => return open_text(source, &start, budget, limits),
    };
    Ok(Opened::Arrays(root, tool))
}

fn open_text(
    source: &InputFile,
    start: &[u8],
    budget: &mut Budget,
    limits: &Limits,
) -> io::Result<Opened> {
    let unknown = || Err(ReadError::Unreadable(format!("this is not {FORMATS}")).into());
    if text::decode_lossy(start).0.contains('\0') {
        return unknown();
    }
    if source.length > MAX_TEXT_BYTES {
        let megabytes = MAX_TEXT_BYTES >> 20;
        return Err(ReadError::invalid(format!(
            "the text is too large: the limit is {megabytes} MB; save it as .npy, or as .mat with -v7"
        ))
        .into());
    }
    let bytes = source.start(source.length as usize)?;
    // A title in a legacy code page does no harm to the numbers below it.
    let (text, _) = text::decode_lossy(&bytes);
    if text.contains('\0') {
        return unknown();
    }
    if octave::is_octave(&text) {
        return Ok(Opened::Arrays(octave::read(&text, budget)?, Tool::Matlab));
    }
    if let Some(opened) = json::open(&bytes, &text, limits)? {
        return Ok(opened);
    }
    Ok(Opened::Table(text.replace("\r\n", "\n").replace('\r', "\n")))
}

/// Whether [`gunzip`] must come first.
pub fn is_gzipped(source: &InputFile) -> io::Result<bool> {
    Ok(source.start(2)? == b"\x1f\x8b")
}

/// Inflates `source` into `output`, up to `limit` bytes.
pub fn gunzip(source: &InputFile, limit: u64, output: &mut impl Write) -> io::Result<()> {
    let inflated = flate2::read::MultiGzDecoder::new(source.window(0..source.length));
    let mut inflated =
        io::BufReader::with_capacity(1 << 18, inflated.take(limit.saturating_add(1)));
    if io::copy(&mut inflated, output)? > limit {
        let complaint = format!("the file is too large: it inflates past {} MB", limit >> 20);
        return Err(ReadError::invalid(complaint).into());
    }
    Ok(())
}

/// The error for bytes that break their format's rules.
fn damaged(cause: impl std::fmt::Display) -> io::Error {
    ReadError::damaged(cause).into()
}
