//! A channel set from a file of any format, converted in bounded memory.

mod choice;
mod finish;
mod gather;
mod layout;
mod pairing;
mod ports;
mod precoders;
mod reading;
mod samples;
mod selection;
mod survey;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use sha2::{Digest, Sha256};

use super::arrays::{self, InputFile, LazyArray, Node, Opened, Tool};
use super::{ReadError, SetOptions, describe, entry_count, table};
use crate::channel::{ChannelSet, SetShape};
use crate::ids::hexadecimal;
use crate::packed::COMPLEX_BYTES;
use crate::spec::limits::Limits;
use crate::study::set_record::SetRecord;
pub use precoders::convert_precoders;
use reading::Reading;
use samples::Samples;

/// The most of a set that is held at once.
const BATCH_BYTES: usize = 32 << 20;

/// The most of one sample before `take`, or of one drop, which are held whole. It is what the largest sample of a set takes.
const MAX_SAMPLE_BYTES: u64 = 128 << 20;

/// A file may hold this many times the bytes that a set may: doubles take twice the room, and other variables
/// or what `take` leaves out may lie beside them.
const FILE_ALLOWANCE: u64 = 3;

/// Why a set was not converted.
#[derive(Debug, thiserror::Error)]
pub enum SetError {
    #[error(transparent)]
    Refused(#[from] ReadError),
    /// The fault is the machine's, such as a full disk.
    #[error("{0}")]
    Disk(io::Error),
}

impl From<io::Error> for SetError {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(_) => Self::Disk(error),
            None => Self::Refused(error.into()),
        }
    }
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

impl Workspace<'_> {
    fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.folder)
    }

    fn check_wanted(&self) -> io::Result<()> {
        match self.abandon.load(Ordering::Relaxed) {
            true => Err(ReadError::invalid("the upload was abandoned").into()),
            false => Ok(()),
        }
    }
}

/// A scratch file that stops taking bytes once the work is abandoned.
struct Watched<'a>(File, Workspace<'a>);

impl Write for Watched<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.check_wanted().and_then(|()| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// A set that is ready to store.
#[derive(Debug)]
pub struct ConvertedSet {
    pub record: SetRecord,
    /// A temporary file, at its start, of `S x T x F x R x M` pairs of little-endian singles.
    pub entries: File,
}

/// Reads, checks and scales the set in `file`.
pub fn convert_set(
    file: File,
    options: &SetOptions,
    workspace: Workspace,
) -> io::Result<ConvertedSet> {
    convert(InputFile::new(file)?, options, workspace, BATCH_BYTES)
}

/// What `convert` makes of the file at `path`, ready to draw from.
pub fn read_locally(
    path: &Path,
    convert: impl FnOnce(File, Workspace) -> io::Result<ConvertedSet>,
) -> Result<(ChannelSet, SetRecord), SetError> {
    // The bound is only against a declared shape that no machine could hold.
    let workspace = Workspace {
        folder: &std::env::temp_dir(),
        max_bytes: 64 << 30,
        abandon: &AtomicBool::new(false),
    };
    let ConvertedSet { record, entries: file } = convert(File::open(path)?, workspace)?;
    let set = ChannelSet::of_file(record.summary.id.clone(), record.summary.shape, file)?;
    Ok((set.caching_in(Some(workspace.folder)), record))
}

fn convert(
    source: InputFile,
    options: &SetOptions,
    workspace: Workspace,
    batch_bytes: usize,
) -> io::Result<ConvertedSet> {
    let (mut stored, tool, headed, mut notes) = open(source, options, workspace)?;
    if let Some(shape) = &options.shape {
        let shape = shape.fitted_to(&stored.shape)?;
        notes.push(format!("The array of {} was reshaped.", describe(&stored.shape)));
        stored = stored.reshaped(shape, tool);
    }
    if let Some(offset) = options.offset.filter(|offset| *offset != 0.0) {
        notes.push(format!("{offset} was taken from each part."));
        stored = stored.mapped(move |part| part - offset);
    }
    let headed = headed.as_deref().filter(|_| options.shape.is_none());
    let reading = Reading::new(&stored, tool, headed, options)?;
    notes.push(format!("Read {}.", reading.description));
    check_size(&reading, workspace.max_bytes)?;
    let samples = Samples::collect((stored, &reading), options.drop_nan, workspace, batch_bytes)?;
    finish::finish(samples, &reading, options, notes)
}

/// The id with this `hash`. The `letter` keeps a spreadsheet from reading it as a number.
fn id_of(letter: char, hash: Sha256) -> String {
    format!("{letter}{}", &hexadecimal(&hash.finalize())[..19])
}

fn check_size(reading: &Reading, max_bytes: u64) -> Result<(), ReadError> {
    let (whole, kept) = (reading.layout.shape, reading.selection.shape);
    let bytes = |samples, SetShape { instants, frequencies, receive_antennas, antennas, .. }| {
        entry_count(&[samples, instants, frequencies, receive_antennas, antennas, COMPLEX_BYTES])
            as u64
    };
    let max_array_bytes = max_bytes.saturating_mul(FILE_ALLOWANCE);
    let sizes = [
        ("the set", bytes(kept.samples, kept), max_bytes),
        ("before take, one sample", bytes(1, whole), MAX_SAMPLE_BYTES),
        ("one drop", bytes(kept.users, kept), MAX_SAMPLE_BYTES),
        ("before take, the array", bytes(whole.samples, whole), max_array_bytes),
    ];
    let Some((what, bytes, most)) = sizes.into_iter().find(|(_, bytes, most)| bytes > most) else {
        return Ok(());
    };
    let [size, limit] = [bytes, most].map(|bytes| bytes.div_ceil(1 << 20));
    Err(ReadError::invalid(format!(
        "{what} is too large: it would take {size} MB, past the limit of {limit} MB"
    )))
}

/// The array that holds the set, whose axes it has, any letters that a table's headings give them, and notes.
fn open(
    mut source: InputFile,
    options: &SetOptions,
    workspace: Workspace,
) -> io::Result<(LazyArray, Tool, Option<String>, Vec<String>)> {
    let max_inflated =
        workspace.max_bytes.saturating_mul(FILE_ALLOWANCE).max(arrays::MAX_TEXT_BYTES);
    if arrays::is_gzipped(&source)? {
        let mut inflated = Watched(workspace.scratch()?, workspace);
        arrays::gunzip(&source, max_inflated, &mut inflated)?;
        source = InputFile::new(inflated.0)?;
    }
    let (limits, mut headed, mut notes) = (&Limits::DEFAULT, None, Vec::new());
    let (root, tool) = match arrays::open(&source, max_inflated, limits)? {
        Opened::Arrays(root, tool) => (root, tool),
        Opened::Json(document) => (arrays::json::tree(&document, limits)?, Tool::Json),
        Opened::Table(text) => {
            let grid = table::channels::read(&text, options, &mut notes)?;
            headed = grid.stated_axes;
            (Node::Numbers(LazyArray::in_memory(grid.array, false, grid.is_complex)), Tool::NumPy)
        }
    };
    let variable = choice::set(&root, tool, options.variable.as_deref())?;
    notes.extend(variable.note());
    Ok((variable.stored()?.clone(), tool, headed, notes))
}

#[cfg(test)]
mod tests;
