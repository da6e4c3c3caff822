//! How an array is read as precoders.

use super::ReadError;
use crate::files::array::{Array, Convention};
use crate::link::{MAX_ANTENNAS, MAX_FEEDBACK_BITS, MAX_INNER_ANTENNAS};
use crate::matrix::{Cx, Matrix};

/// The most entries that a codebook can have. It bounds what a file may declare.
pub const MAX_ENTRIES: usize = (MAX_ANTENNAS * MAX_INNER_ANTENNAS) << MAX_FEEDBACK_BITS;

/// How the numbers of a file are stored.
#[derive(Clone, Copy, Debug)]
pub struct NumberType {
    /// `f`, `i` or `u`, as NumPy writes them.
    pub kind: char,
    pub size: usize,
    pub is_big_endian: bool,
}

impl NumberType {
    /// The numbers in `bytes`, if this is a type that can be read.
    pub fn decode(self, bytes: &[u8]) -> Option<Vec<f64>> {
        let convert: fn(u64, usize) -> f64 = match (self.kind, self.size) {
            ('f', 8) => |word, _| f64::from_bits(word),
            ('f', 4) => |word, _| f32::from_bits(word as u32).into(),
            ('u', 1 | 2 | 4 | 8) => |word, _| word as f64,
            ('i', 1 | 2 | 4 | 8) => {
                |word, size| ((word << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64
            }
            _ => return None,
        };
        let push = |word: u64, byte: &u8| word << 8 | u64::from(*byte);
        let word = |bytes: &[u8]| match self.is_big_endian {
            true => bytes.iter().fold(0, push),
            false => bytes.iter().rev().fold(0, push),
        };
        Some(bytes.chunks_exact(self.size).map(|bytes| convert(word(bytes), self.size)).collect())
    }
}

/// A shape as people write it: `16 x 4`.
pub fn describe(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ")
}

/// The entries that `shape` declares, if a codebook can have that many.
pub fn declared_entries(shape: &[usize]) -> Result<usize, ReadError> {
    let entries = shape.iter().try_fold(1usize, |product, length| product.checked_mul(*length));
    entries.filter(|entries| *entries <= MAX_ENTRIES).ok_or_else(|| {
        ReadError::invalid(format!(
            "the array is too large: it is declared as {}, past the limit of {MAX_ENTRIES} entries in a codebook",
            describe(shape)
        ))
    })
}

/// Why `K` precoders of `N` by `L` are not allowed, if they are not.
pub fn size_fault([count, rows, columns]: [usize; 3]) -> Option<String> {
    if !count.is_power_of_two() || !(2..=1 << MAX_FEEDBACK_BITS).contains(&count) {
        Some(format!("the codebook has {count} precoders; allowed: a power of two from 2 to 256"))
    } else if !(1..=MAX_ANTENNAS).contains(&rows) || !(1..=MAX_INNER_ANTENNAS).contains(&columns) {
        Some(format!(
            "each precoder is {rows} x {columns}; allowed: 1 to 32 rows and 1 to 8 columns"
        ))
    } else {
        None
    }
}

impl Array<Cx> {
    /// The matrices of a `K x N x L` array.
    pub fn matrices(&self, size: [usize; 3]) -> Result<Vec<Matrix>, ReadError> {
        let [_, rows, columns] = size;
        match size_fault(size) {
            Some(fault) => Err(ReadError::invalid(fault)),
            None => Ok(self
                .entries
                .chunks(rows * columns)
                .map(|p| Matrix::from_row_slice(rows, columns, p))
                .collect()),
        }
    }

    /// Reads the array as precoders, with a note on how it was read if there was a choice.
    pub fn precoders(
        &self,
        convention: Convention,
        rows: Option<usize>,
    ) -> Result<(Vec<Matrix>, Option<String>), ReadError> {
        let shape = describe(&self.shape);
        let (order, read) = match (self.shape.as_slice(), convention) {
            (&[a, b], _) => return self.beams([a, b], convention, rows),
            (&[count, rows, columns], Convention::NumPy) => {
                ("K x N x L", self.matrices([count, rows, columns]))
            }
            (&[rows, columns, count], Convention::Matlab) => {
                let transposed = self.reversed().entries;
                let fault = size_fault([count, rows, columns]).map(ReadError::invalid);
                let matrices = || {
                    transposed
                        .chunks(rows * columns)
                        .map(|p| Matrix::from_column_slice(rows, columns, p))
                };
                ("N x L x K", fault.map_or_else(|| Ok(matrices().collect()), Err))
            }
            _ => {
                let allowed = "beams in 2 dimensions, or precoders in 3";
                return Err(ReadError::invalid(format!(
                    "the array has the shape ({shape}); allowed: {allowed}"
                )));
            }
        };
        let explained =
            |fault| ReadError::invalid(format!("the array is {shape}, read as {order}: {fault}"));
        Ok((read.map_err(explained)?, None))
    }

    /// Two dimensions hold beams as rows or as columns. The format's habit decides, unless it
    /// would give fewer beams than antennas where the other reading is possible too.
    fn beams(
        &self,
        [a, b]: [usize; 2],
        convention: Convention,
        rows: Option<usize>,
    ) -> Result<(Vec<Matrix>, Option<String>), ReadError> {
        let mut readings = vec![("row", [a, b, 1]), ("column", [b, a, 1])];
        if convention == Convention::Matlab {
            readings.reverse();
        }
        readings.retain(|(_, size)| rows.is_none_or(|rows| rows == size[1]));
        let Some(&(habit, habitual)) = readings.first() else {
            return Err(ReadError::invalid(format!(
                "the array is {a} x {b}; allowed for the parameter rows: {a} or {b}"
            )));
        };
        // Many antennas for few beams is more likely a wrong count than a turned array.
        readings.retain(|(way, size)| {
            size_fault(*size).is_none() && (*way == habit || size[0] >= size[1])
        });
        let (way, size) = match readings.as_slice() {
            [] => {
                let fault = size_fault(habitual).unwrap_or_default();
                let advice =
                    "if it is the other way round, give the antennas in the parameter rows";
                return Err(ReadError::invalid(format!(
                    "with a beam in each {habit} of {a} x {b}, {fault} ({advice})"
                )));
            }
            [(_, [count, antennas, _]), _] if count < antennas => {
                return Err(ReadError::invalid(format!(
                    "the shape {a} x {b} is ambiguous: give the parameter rows={count} for {antennas} beams of \
                     {count} antennas, or rows={antennas} for {count} beams of {antennas} antennas"
                )));
            }
            [first, ..] => *first,
        };
        let matrices =
            if way == "row" { self.matrices(size)? } else { self.reversed().matrices(size)? };
        let note = format!("Read as {} beams of {} antennas, one in each {way}.", size[0], size[1]);
        Ok((matrices, Some(note)))
    }
}
