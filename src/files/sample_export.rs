//! One point's kept samples as a file, written a block at a time.

use std::io::{self, BufReader, BufWriter, Read, Write};

use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::array::Array;
use super::level5::*;
use super::stretches::Stretches;
use super::write::npy;
use crate::sample_array::{Element, RowLayout};
use crate::study::SpecError;
use crate::study::kept::PointArrays;

/// An array is turned by columns in blocks of this size, or in this many if those would be more.
const BLOCK_BYTES: usize = 16 << 20;
const MOST_BLOCKS: usize = 16;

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

    /// Writes the file. Given an array's position and an offset, `fetch` gives some of its bytes from there on.
    pub fn write(
        self,
        PointArrays { arrays, rows }: &PointArrays,
        fetch: impl Fn(usize, u64) -> io::Result<Vec<u8>>,
        output: &mut impl Write,
    ) -> io::Result<()> {
        let (fetch, mut file) = (&fetch, BufWriter::with_capacity(1 << 18, output));
        let source = |at: usize| Stretches::new(move |offset| fetch(at, offset));
        if self == Self::Mat {
            file.write_all(&file_header())?;
            for (at, layout) in arrays {
                write_variable(layout, *rows as usize, || source(*at), BLOCK_BYTES, &mut file)?;
            }
            return file.flush();
        }
        let mut archive = zip::ZipWriter::new_stream(file);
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

/// Appends one array to a `.mat` file. There the sample is the fastest axis, so each block of columns
/// takes a pass over the rows, which `open` gives from their start.
fn write_variable<R: Read>(
    layout: &RowLayout,
    rows: usize,
    open: impl Fn() -> R,
    block_bytes: usize,
    file: &mut impl Write,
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
    let mut row = vec![[0; 4]; width];
    let places = Array { shape: layout.shape.clone(), entries: Vec::from_iter(0..width / parts) }
        .reversed()
        .entries;
    let step = (block_bytes / (4 * rows).max(1)).max(width.div_ceil(MOST_BLOCKS));
    for part in 0..parts {
        file.write_all(&tag(stored_as, part_bytes))?;
        for places in places.chunks(step) {
            let (mut source, mut block) =
                (BufReader::with_capacity(1 << 18, open()), vec![[0; 4]; places.len() * rows]);
            for sample in 0..rows {
                source.read_exact(row.as_flattened_mut())?;
                for (column, place) in places.iter().enumerate() {
                    block[column * rows + sample] = row[place * parts + part];
                }
            }
            file.write_all(block.as_flattened())?;
        }
        file.write_all(&[0; 8][..part_length - 8 - part_bytes])?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_is_the_same_in_blocks_of_any_size() {
        let layout = RowLayout { name: "w".into(), element: Element::Complex, shape: vec![3, 7] };
        let bytes = Vec::from_iter((0..5 * 42).flat_map(|at| (at as f32).to_le_bytes()));
        let [whole, pieces] = [BLOCK_BYTES, 1].map(|block_bytes| {
            let mut file = Vec::new();
            write_variable(&layout, 5, || &bytes[..], block_bytes, &mut file)
                .map(|()| file)
                .unwrap()
        });
        assert_eq!(whole, pieces);
    }
}
