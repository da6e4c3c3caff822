//! A channel set from a file of any format, converted in bounded memory.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::{ReadError, SetOptions};
use crate::channel::ChannelSet;
use crate::study::set_record::SetRecord;

/// Why a set was not converted.
#[derive(Debug, thiserror::Error)]
pub enum SetError {
    #[error(transparent)]
    Refused(#[from] ReadError),
    /// The fault is the machine's, such as a full disk.
    #[error("{0}")]
    Disk(io::Error),
}

/// What a conversion may use.
#[derive(Clone, Copy, Debug)]
pub struct Workspace<'a> {
    /// Where temporary files go. They have no names, so nothing outlasts the process.
    pub folder: &'a Path,
    /// The most that the converted set may take, at 8 bytes an entry.
    pub max_bytes: u64,
    /// Ends the conversion with an error once it is set.
    pub abandon: &'a AtomicBool,
}

/// A set that is ready to store.
#[derive(Debug)]
pub struct ConvertedSet {
    pub record: SetRecord,
    /// A temporary file, at its start, of `S x F x R x M` pairs of little-endian singles.
    pub entries: File,
}

/// Reads, checks and scales the set in `file`.
pub fn convert_set(_: File, _: &SetOptions, _: Workspace) -> Result<ConvertedSet, SetError> {
    Err(ReadError::invalid("channel sets cannot be read yet").into())
}

/// The set in the file at `path`, in memory.
pub fn read_set(_: &Path, _: &SetOptions) -> Result<(ChannelSet, SetRecord), SetError> {
    Err(ReadError::invalid("channel sets cannot be read yet").into())
}
