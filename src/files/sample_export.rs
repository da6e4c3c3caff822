//! One point's kept samples as a file, written a block at a time.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::array::Array;
use super::level5::*;
use super::stretches::Stretches;
use super::write::npy;
use crate::sample_array::{Element, RowLayout};
use crate::study::SpecError;
use crate::study::kept::PointArrays;

/// The most of an array that is turned by columns at one time.
const BLOCK_BYTES: usize = 16 << 20;

/// A format that samples are written in. Arrays have the same shapes in both.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SampleFormat {
    Npz,
    Mat,
}

impl SampleFormat {
    /// Refuses arrays that the format cannot hold.
    pub fn check(self, PointArrays { arrays, rows }: &PointArrays) -> Result<(), SpecError> {
        for (_, layout @ RowLayout { name, .. }) in arrays {
            if self == Self::Mat && rows * layout.bytes() as u64 > MAX_VARIABLE_BYTES {
                let complaint =
                    format!("{name} is past the 2 GB that a .mat variable holds; use .npz");
                return Err(SpecError::whole(complaint));
            }
        }
        Ok(())
    }

    /// Fills `file`. Given an array's position and an offset, `fetch` gives some of its bytes from there on.
    pub fn write(
        self,
        PointArrays { arrays, rows }: &PointArrays,
        fetch: impl Fn(usize, u64) -> io::Result<Vec<u8>>,
        file: &mut File,
    ) -> io::Result<()> {
        let fetch = &fetch;
        let source = |at: usize| Stretches::new(move |offset| fetch(at, offset));
        if self == Self::Mat {
            file.write_all(&file_header())?;
            let write =
                |(at, layout): &(_, _)| write_variable(layout, *rows as usize, source(*at), file);
            return arrays.iter().try_for_each(write);
        }
        let mut archive = zip::ZipWriter::new(BufWriter::with_capacity(1 << 18, file));
        for (at, layout) in arrays {
            let length = rows * layout.bytes() as u64;
            let options =
                SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            archive
                .start_file(format!("{}.npy", layout.name), options.large_file(length > 1 << 31))?;
            let dtype = match layout.element {
                Element::Integer => "<i4",
                Element::Real => "<f4",
                Element::Complex => "<c8",
            };
            archive
                .write_all(&npy::header(dtype, &[&[*rows as usize], &layout.shape[..]].concat()))?;
            npy::copy_entries(source(*at), length, &mut archive)?;
        }
        archive.finish()?.flush()
    }
}

/// Appends one array to a `.mat` file. There the sample is the fastest axis, so each block of rows
/// gives a piece of every column.
fn write_variable(
    layout: &RowLayout,
    rows: usize,
    mut source: impl Read,
    file: &mut File,
) -> io::Result<()> {
    let (flags, stored_as, parts) = match layout.element {
        Element::Integer => (DOUBLE_CLASS, INT32, 1),
        Element::Real => (DOUBLE_CLASS, SINGLE, 1),
        Element::Complex => (SINGLE_CLASS | COMPLEX_FLAG, SINGLE, 2),
    };
    let head = matrix_head(&layout.name, flags, &[&[rows], &layout.shape[..]].concat());
    let width = layout.bytes() / 4;
    let part_bytes = rows * layout.bytes() / parts;
    let part_length = 8 + part_bytes.next_multiple_of(8);
    file.write_all(&[tag(MATRIX, head.len() + parts * part_length), head].concat())?;
    let start = file.stream_position()?;
    let mut write_at = |offset: usize, bytes: &[u8]| {
        file.seek(SeekFrom::Start(start + offset as u64))?;
        file.write_all(bytes)
    };
    (0..parts).try_for_each(|part| write_at(part * part_length, &tag(stored_as, part_bytes)))?;
    let row = Array { shape: layout.shape.clone(), entries: Vec::from_iter(0..width / parts) };
    let places = row.reversed().entries;
    let (step, mut block) = ((BLOCK_BYTES / layout.bytes()).max(1), Vec::new());
    for first in (0..rows).step_by(step) {
        block.resize(step.min(rows - first) * width, [0; 4]);
        source.read_exact(block.as_flattened_mut())?;
        for part in 0..parts {
            for (column, place) in places.iter().enumerate() {
                let numbers = block[place * parts + part..].iter().step_by(width).copied();
                let offset = part * part_length + 8 + 4 * (column * rows + first);
                write_at(offset, Vec::from_iter(numbers).as_flattened())?;
            }
        }
    }
    file.set_len(start + (parts * part_length) as u64)?;
    file.seek(SeekFrom::End(0)).map(drop)
}
