//! Channel sets as files, written as their samples pass.

use std::io::{self, Read, Write};

use super::level5::*;
use super::write::npy;
use crate::channel::SetShape;

/// A format that channel sets are written in.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum SetFormat {
    /// `S x F x R x M` of complex64, or with instants `S x T x F x R x M`.
    Npy,
    /// `H`, as `R x M x F x S` of complex singles, or `R x M x F x T x S`.
    Mat,
}

impl SetFormat {
    /// The length of the file, or why the format cannot hold such a set.
    pub fn length(self, shape: SetShape) -> Result<u64, String> {
        let data = shape.bytes();
        match self {
            Self::Npy => Ok(npy_header(shape).len() as u64 + data),
            Self::Mat if data > MAX_VARIABLE_BYTES => {
                Err("the set is past the 2 GB that a .mat variable holds; use export.npy".into())
            }
            Self::Mat => Ok(mat_header(shape).len() as u64 + 2 * part_length(shape)),
        }
    }

    /// Writes the set whose entries each call of `open` gives from the start, as bytes.
    pub fn write<R: Read>(
        self,
        shape: SetShape,
        mut open: impl FnMut() -> io::Result<R>,
        output: &mut impl Write,
    ) -> io::Result<()> {
        self.length(shape).map_err(io::Error::other)?;
        let mut output = io::BufWriter::with_capacity(1 << 18, output);
        match self {
            Self::Npy => {
                output.write_all(&npy_header(shape))?;
                npy::copy_entries(open()?, shape.bytes(), &mut output)?;
            }
            Self::Mat => {
                output.write_all(&mat_header(shape))?;
                (0..2).try_for_each(|part| write_part(shape, part, open()?, &mut output))?;
            }
        }
        output.flush()
    }
}

/// The lengths of a set's axes before `R x M`, the slowest first.
fn outer_axes(shape: SetShape) -> Vec<usize> {
    let instants = shape.interval_ms.map(|_| shape.instants);
    [shape.samples].into_iter().chain(instants).chain([shape.frequencies]).collect()
}

fn npy_header(shape: SetShape) -> Vec<u8> {
    npy::header("<c8", &[outer_axes(shape), vec![shape.receive_antennas, shape.antennas]].concat())
}

/// The length of the element that holds the real or the imaginary parts.
fn part_length(shape: SetShape) -> u64 {
    8 + (shape.bytes() / 2).next_multiple_of(8)
}

fn mat_header(shape: SetShape) -> Vec<u8> {
    let axes = Vec::from_iter(
        [shape.receive_antennas, shape.antennas]
            .into_iter()
            .chain(outer_axes(shape).into_iter().rev()),
    );
    let head = matrix_head("H", SINGLE_CLASS | COMPLEX_FLAG, &axes);
    let length = head.len() + 2 * part_length(shape) as usize;
    [file_header(), tag(MATRIX, length), head].concat()
}

/// The real (0) or imaginary (1) parts, with each matrix by columns.
fn write_part(
    shape: SetShape,
    part: usize,
    entries: impl Read,
    output: &mut impl Write,
) -> io::Result<()> {
    let (rows, columns) = (shape.receive_antennas, shape.antennas);
    let length = (shape.bytes() / 2) as usize;
    output.write_all(&tag(SINGLE, length))?;
    let mut entries = io::BufReader::with_capacity(1 << 18, entries);
    let mut matrix = vec![[0; 4]; 2 * rows * columns];
    for _ in 0..outer_axes(shape).iter().product() {
        entries.read_exact(matrix.as_flattened_mut())?;
        for column in 0..columns {
            for row in 0..rows {
                output.write_all(&matrix[2 * (row * columns + column) + part])?;
            }
        }
    }
    output.write_all(&[0; 8][..length.next_multiple_of(8) - length])
}
