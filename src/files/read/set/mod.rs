//! A channel set from a file of any format, converted in bounded memory.

mod choice;
mod finish;
mod gather;
mod layout;
mod pairing;
mod precoders;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::arrays::{self, LazyArray, Node, Opened, Source, Tool};
use super::{ReadError, Remarks, SetOptions, UploadOptions, table};
use crate::channel::ChannelSet;
use crate::spec::limits::Limits;
use crate::study::set_record::SetRecord;
use layout::Layout;
pub use precoders::convert_precoders;

/// The most of a set that is held at once.
const BATCH_BYTES: usize = 32 << 20;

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
    /// A temporary file, at its start, of `S x F x R x M` pairs of little-endian singles.
    pub entries: File,
}

/// Reads, checks and scales the set in `file`.
pub fn convert_set(
    file: File,
    options: &SetOptions,
    workspace: Workspace,
) -> Result<ConvertedSet, SetError> {
    convert(Source::new(file)?, options, workspace, BATCH_BYTES)
}

/// What `convert` makes of the file at `path`, ready to draw from.
pub fn read_locally(
    path: &Path,
    convert: impl FnOnce(File, Workspace) -> Result<ConvertedSet, SetError>,
) -> Result<(ChannelSet, SetRecord), SetError> {
    // The bound is only against a declared shape that no machine could hold.
    let workspace = Workspace {
        folder: &std::env::temp_dir(),
        max_bytes: 64 << 30,
        abandon: &AtomicBool::new(false),
    };
    let ConvertedSet { record, entries: file } = convert(File::open(path)?, workspace)?;
    Ok((ChannelSet::of_file(record.summary.id.clone(), record.summary.shape, file)?, record))
}

fn convert(
    source: Source,
    options: &SetOptions,
    workspace: Workspace,
    batch_bytes: usize,
) -> Result<ConvertedSet, SetError> {
    let mut remarks = Remarks::default();
    let (stored, tool) = open(source, options.variable.as_deref(), workspace, &mut remarks)?;
    let layout = Layout::new(&stored, tool, options, &mut remarks)?;
    let bytes = layout.shape.bytes();
    if bytes > workspace.max_bytes {
        let [size, limit] = [bytes, workspace.max_bytes].map(|bytes| bytes.div_ceil(1 << 20));
        let complaint =
            format!("the set is too large: it would take {size} MB, past the limit of {limit} MB");
        return Err(ReadError::invalid(complaint).into());
    }
    let batches = gather::sort(&stored, &layout, workspace, batch_bytes)?;
    drop(stored);
    let mut samples = finish::Samples::new(layout.shape, options, workspace)?;
    batches.assemble(|batch| samples.add(batch))?;
    if samples.has_path_loss() {
        remarks.warnings.extend(layout.path_loss_warning);
    }
    Ok(samples.finish(remarks, batch_bytes)?)
}

/// The array that holds the set.
fn open(
    mut source: Source,
    variable: Option<&str>,
    workspace: Workspace,
    remarks: &mut Remarks,
) -> io::Result<(LazyArray, Tool)> {
    // Doubles take twice the room of the set, and other variables may lie beside them.
    let max_inflated = workspace.max_bytes.saturating_mul(3).max(arrays::MAX_TEXT_BYTES);
    if arrays::is_gzipped(&source)? {
        let mut inflated = Watched(workspace.scratch()?, workspace);
        arrays::gunzip(&source, max_inflated, &mut inflated)?;
        source = Source::new(inflated.0)?;
    }
    let limits = &Limits::DEFAULT;
    let (root, tool) = match arrays::open(&source, max_inflated, limits)? {
        Opened::Arrays(root, tool) => (root, tool),
        Opened::Json(document) => (arrays::json::tree(&document, limits)?, Tool::Json),
        Opened::Table(text) => {
            // The table's warnings name parameters that only a codebook has.
            let mut of_table = Remarks::default();
            let grid = table::read(&text, &UploadOptions::default(), &mut of_table)?;
            remarks.notes = of_table.notes;
            let doubts = of_table.warnings.iter().filter_map(|warning| warning.split(';').next());
            remarks.warnings.extend(
                doubts.map(|doubt| format!("{doubt}; an .npy or .mat file would leave no doubt.")),
            );
            (Node::Numbers(LazyArray::in_memory(grid.array, false, grid.is_complex)), Tool::NumPy)
        }
    };
    let variable = choice::set(&root, tool, variable, remarks)?;
    remarks.notes.extend(variable.note());
    Ok((variable.stored()?.clone(), tool))
}

#[cfg(test)]
mod tests;
