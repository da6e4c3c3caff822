//! The numbers of an HDF5 dataset, in pieces.
//!
//! The library reads whole slices along the first axis, and one slice may be most of a file. So
//! the usual layouts are read here, a chunk at a time, and the library takes the rest.

use std::io::{self, Read};

use flate2::read::ZlibDecoder;
use hdf5_pure::{Chunk, Dataset, Datatype, DatatypeByteOrder, Layout};

use super::hdf5_metadata::COMPLEX_TAG;
use super::lazy_array::{EntryType, MAX_AXES, NumberType, PIECE_BYTES, Sink};
use super::source::Stream;
use super::{EntryPart, InputFile, LazyArray, Node, Run, Tool, damaged};
use crate::files::read::{ReadError, entry_count, names};

const DEFLATE: u16 = 1;
const SHUFFLE: u16 = 2;
const FLETCHER32: u16 = 3;

/// The most that is held at once, where a chunk or a slice cannot be taken in pieces.
const MAX_BLOCK_BYTES: usize = 48 << 20;

/// The list of chunks takes some 200 bytes for each.
const MAX_CHUNKS: usize = 600_000;

/// The shape as it is stored, with the last index fastest.
pub fn shape(dataset: &Dataset) -> io::Result<Vec<usize>> {
    let shape = dataset.shape().map_err(damaged)?;
    if shape.len() > MAX_AXES {
        return Err(damaged("a dataset has too many axes"));
    }
    Ok(shape.into_iter().map(|length| length as usize).collect())
}

/// `dataset` as an array. MATLAB shows its axes in the opposite order.
pub fn node(dataset: Dataset, source: &InputFile, tool: Tool) -> io::Result<Node> {
    let Some(entry) = entry_type(&dataset.datatype().map_err(damaged)?) else {
        return Ok(Node::Unreadable(
            "a dataset whose entries are not real or complex numbers".into(),
        ));
    };
    let (shape, is_matlab) = (shape(&dataset)?, tool == Tool::Matlab);
    let shown = if is_matlab { shape.iter().rev().copied().collect() } else { shape.clone() };
    let numbers = Numbers { dataset, source: source.clone(), shape, entry };
    let is_complex = entry.part == EntryPart::Both;
    Ok(Node::Numbers(LazyArray::new(shown, is_matlab, is_complex, move |sink| numbers.read(sink))))
}

pub fn entry_type(datatype: &Datatype) -> Option<EntryType> {
    if let Datatype::Opaque { size, tag } = datatype {
        let number =
            NumberType::new('f', *size as usize / 2, tag.strip_prefix(COMPLEX_TAG)? == b">")?;
        return Some(EntryType::packed(number, EntryPart::Both));
    }
    let Datatype::Compound { size, members } = datatype else {
        return Some(EntryType::packed(number_type(datatype)?, EntryPart::Real));
    };
    let [first, second] = members.as_slice() else { return None };
    let (real, imaginary) = *names::pairs(&[&first.name, &second.name], &names::PARTS).first()?;
    let number =
        number_type(&first.datatype).filter(|x| Some(*x) == number_type(&second.datatype))?;
    let offsets = [real, imaginary].map(|at| members[at].byte_offset as usize);
    EntryType::record(number, offsets, *size as usize)
}

fn number_type(datatype: &Datatype) -> Option<NumberType> {
    let (kind, size, order) = match datatype {
        Datatype::FloatingPoint { size, byte_order, layout }
            if matches!((size, layout.mantissa_size), (2, 10) | (4, 23) | (8, 52)) =>
        {
            ('f', size, byte_order)
        }
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { 'i' } else { 'u' }, size, byte_order)
        }
        // This is how h5py stores booleans.
        Datatype::Enumeration { base_type, .. } => return number_type(base_type),
        _ => return None,
    };
    NumberType::new(kind, *size as usize, *order == DatatypeByteOrder::BigEndian)
}

fn unsupported(what: &str) -> io::Error {
    let advice =
        "save it with gzip or no compression, in chunks of about 1 MB, and without libver='latest'";
    ReadError::invalid(format!("the dataset {what}; {advice}")).into()
}

fn beyond_library(error: hdf5_pure::Error) -> io::Error {
    unsupported(&format!("cannot be read ({error})"))
}

/// Refuses a dataset that the library would take too much memory for. It believes the sizes that
/// a file declares.
pub fn check_for_library(dataset: &Dataset, source: &InputFile) -> io::Result<()> {
    check_chunks(dataset)?;
    let most = source.length.min(2 * MAX_BLOCK_BYTES as u64);
    let is_too_long = |chunk: &Chunk| chunk.storage_size > most;
    if dataset.is_chunked() && dataset.chunks().map_err(beyond_library)?.iter().any(is_too_long) {
        return Err(damaged("a chunk is longer than it can be"));
    }
    Ok(())
}

/// Refuses chunks that are too large to hold whole.
fn check_chunks(dataset: &Dataset) -> io::Result<()> {
    let edges = dataset.chunk_shape().map_err(damaged)?.unwrap_or_default();
    let bytes =
        edges.into_iter().fold(dataset.element_size().map_err(damaged)?, u64::saturating_mul);
    if bytes > MAX_BLOCK_BYTES as u64 {
        Err(unsupported("has chunks that are too large"))
    } else {
        Ok(())
    }
}

struct Numbers {
    dataset: Dataset,
    source: InputFile,
    shape: Vec<usize>,
    entry: EntryType,
}

impl Numbers {
    fn read(&self, sink: &mut Sink) -> io::Result<()> {
        match self.dataset.layout().map_err(beyond_library)? {
            Layout::Contiguous { address: Some(address), .. } => {
                let (stream, count) = (Stream::whole(&self.source), entry_count(&self.shape));
                self.entry.read(&stream, address, count, sink).map(drop)
            }
            Layout::Chunked { chunk_shape, .. } => {
                let edges: Vec<usize> = chunk_shape.iter().map(|edge| *edge as usize).collect();
                match self.plain_chunks(&edges)? {
                    Some(chunks) => {
                        chunks.iter().try_for_each(|x| self.read_chunk(x, &edges, sink))
                    }
                    None => self.read_slices(edges[0], sink),
                }
            }
            Layout::Compact { .. } => self.read_slices(1, sink),
            _ => Err(unsupported("was never written, or lies in another file")),
        }
    }

    /// The chunks, if all were written and their filters are the usual ones.
    fn plain_chunks(&self, edges: &[usize]) -> io::Result<Option<Vec<Chunk>>> {
        if edges.is_empty() || edges.len() != self.shape.len() || edges.contains(&0) {
            return Err(damaged("its chunks do not match its shape"));
        }
        let grid: Vec<usize> =
            self.shape.iter().zip(edges).map(|(x, edge)| x.div_ceil(*edge)).collect();
        if entry_count(&grid) > MAX_CHUNKS {
            return Err(unsupported(&format!("is past the limit of {MAX_CHUNKS} chunks")));
        }
        let filters = self.dataset.filters();
        // netCDF sums a chunk first, and h5py last.
        let is_usual = [[SHUFFLE, DEFLATE, FLETCHER32], [FLETCHER32, SHUFFLE, DEFLATE]]
            .iter()
            .any(|order| order.iter().filter(|id| filters.contains(id)).eq(&filters));
        // Zlib has a checksum of its own; without it, the library must check Fletcher's.
        let is_checked = filters.contains(&DEFLATE) || !filters.contains(&FLETCHER32);
        if !is_usual || !is_checked {
            return Ok(None);
        }
        Ok(self.dataset.chunks().ok().filter(|chunks| chunks.len() == entry_count(&grid)))
    }

    /// The bytes of a chunk, with its filters undone.
    fn unfiltered(&self, chunk: &Chunk, length: usize) -> io::Result<Box<dyn Read>> {
        let filters = self.dataset.filters();
        let is_applied = |id| {
            filters.iter().position(|x| *x == id).is_some_and(|at| chunk.filter_mask >> at & 1 == 0)
        };
        let stored =
            self.source.window(chunk.address..chunk.address.saturating_add(chunk.storage_size));
        // A checksum that comes first is shuffled with the entries.
        let length = length
            + if filters.first() == Some(&FLETCHER32) && is_applied(FLETCHER32) { 4 } else { 0 };
        let mut bytes: Box<dyn Read> =
            if is_applied(DEFLATE) { Box::new(ZlibDecoder::new(stored)) } else { Box::new(stored) };
        if !is_applied(SHUFFLE) {
            return Ok(bytes);
        }
        check_chunks(&self.dataset)?;
        let size = self.entry.size;
        let (mut plane, mut entries) = (vec![0; length / size], vec![0; length]);
        for place in 0..size {
            bytes.read_exact(&mut plane)?;
            for (at, byte) in plane.iter().enumerate() {
                entries[at * size + place] = *byte;
            }
        }
        Ok(Box::new(io::Cursor::new(entries).chain(bytes)))
    }

    fn read_chunk(&self, chunk: &Chunk, edges: &[usize], sink: &mut Sink) -> io::Result<()> {
        let (entry, count) = (self.entry, entry_count(edges));
        let origin: Vec<usize> = chunk.offset.iter().map(|at| *at as usize).collect();
        if origin.len() != edges.len() || origin.iter().zip(&self.shape).any(|(at, end)| at >= end)
        {
            return Err(damaged("a chunk lies outside its dataset"));
        }
        // A chunk is stored whole even where it juts out, which must not cost more than the data.
        if count > entry_count(&self.shape) {
            check_chunks(&self.dataset)?;
        }
        // A line runs along the last axis that is cut, and takes in all the axes after it.
        let is_cut = |axis: &usize| edges[*axis] != self.shape[*axis] || origin[*axis] != 0;
        let cut = (0..edges.len()).rfind(is_cut).unwrap_or(0);
        let (line, step) = (entry_count(&edges[cut..]), entry_count(&edges[cut + 1..]));
        let kept = edges[cut].min(self.shape[cut] - origin[cut]) * step;
        let line_start = |mut index: usize| {
            let (mut start, mut stride) = (origin[cut] * step, self.shape[cut] * step);
            for axis in (0..cut).rev() {
                let at =
                    Some(origin[axis] + index % edges[axis]).filter(|at| *at < self.shape[axis])?;
                (start, stride, index) =
                    (start + at * stride, stride * self.shape[axis], index / edges[axis]);
            }
            Some(start)
        };
        let mut reader = self.unfiltered(chunk, count * entry.size)?;
        let (piece, width) = (PIECE_BYTES / entry.size, entry.part.width());
        let (mut bytes, mut numbers) = (Vec::new(), Vec::new());
        for first in (0..count).step_by(piece) {
            let end = count.min(first + piece);
            bytes.resize((end - first) * entry.size, 0);
            reader.read_exact(&mut bytes)?;
            entry.decode(&bytes, &mut numbers);
            for index in first / line..end.div_ceil(line) {
                let (from, to) = (first.max(index * line), end.min(index * line + kept));
                if let Some(start) = line_start(index).filter(|_| from < to) {
                    let numbers = &numbers[(from - first) * width..(to - first) * width];
                    sink(Run { start: start + from - index * line, part: entry.part, numbers })?;
                }
            }
        }
        // Reaching the end is what checks zlib's checksum. Fletcher's may come before that.
        io::copy(&mut reader.take(16), &mut io::sink()).map(drop)
    }

    /// Has the library read the dataset, in multiples of `edge` slices if they fit.
    fn read_slices(&self, edge: usize, sink: &mut Sink) -> io::Result<()> {
        check_for_library(&self.dataset, &self.source)?;
        let (entry, slices) = (self.entry, self.shape.first().copied().unwrap_or(1));
        let slice = entry_count(&self.shape) / slices;
        let step = match MAX_BLOCK_BYTES / (slice * entry.size) {
            0 => return Err(unsupported("is too large to read in the way that it is stored")),
            most if most < edge => most,
            most => most / edge * edge,
        };
        for first in (0..slices).step_by(step) {
            let count = step.min(slices - first);
            let bytes = self.dataset.read_raw_rows(first as u64, count as u64);
            let bytes = bytes.map_err(beyond_library)?;
            if bytes.len() != count * slice * entry.size {
                return Err(damaged("a dataset is not of its declared size"));
            }
            let block = Stream::whole(&InputFile::new(io::Cursor::new(bytes))?);
            let mut placed = |run: Run| sink(Run { start: first * slice + run.start, ..run });
            entry.read(&block, 0, count * slice, &mut placed)?;
        }
        Ok(())
    }
}
