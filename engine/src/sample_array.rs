//! Arrays with a row for each sample, in which a rate job keeps what happened to it.

use serde::{Deserialize, Serialize};

use crate::packed::{COMPLEX_BYTES, Packed, encode_complex};
use crate::simd::{ComplexLanes, Cx32, Simd};

/// The type of an array's entries. All are little-endian, and made of 32-bit numbers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Element {
    Integer,
    Real,
    Complex,
}

impl Element {
    /// The bytes of one.
    pub fn bytes(self) -> usize {
        if self == Self::Complex { COMPLEX_BYTES } else { 4 }
    }
}

/// What each row of an array holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RowLayout {
    pub name: String,
    pub element: Element,
    /// The last axis is the fastest.
    pub shape: Vec<usize>,
}

impl RowLayout {
    /// The bytes of a row.
    pub fn bytes(&self) -> usize {
        self.shape.iter().product::<usize>() * self.element.bytes()
    }
}

/// Some successive rows of an array.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SampleArray {
    pub layout: RowLayout,
    /// How many samples were visited before these.
    pub first_row: u64,
    pub bytes: Packed,
}

impl SampleArray {
    fn row(name: &str, element: Element, shape: &[usize], bytes: Vec<u8>) -> Self {
        Self {
            layout: RowLayout { name: name.into(), element, shape: shape.into() },
            first_row: 0,
            bytes: Packed(bytes),
        }
    }

    /// One row of whole numbers.
    pub fn integers(name: &str, shape: &[usize], values: impl IntoIterator<Item = usize>) -> Self {
        let bytes = values.into_iter().flat_map(|value| (value as i32).to_le_bytes());
        Self::row(name, Element::Integer, shape, bytes.collect())
    }

    /// One row of one number.
    pub fn real(name: &str, value: f32) -> Self {
        Self::row(name, Element::Real, &[], value.to_le_bytes().into())
    }

    /// One row of complex numbers.
    pub fn complex(name: &str, shape: &[usize], values: &[Cx32]) -> Self {
        Self::row(name, Element::Complex, shape, encode_complex(values))
    }

    /// One row, which is one `lane` of `values`.
    pub fn of_lane<S: Simd>(name: &str, values: &[ComplexLanes<S>], lane: usize) -> Self {
        Self::complex(
            name,
            &[values.len()],
            &Vec::from_iter(values.iter().map(|value| value.lane(lane))),
        )
    }

    /// This one row in a larger `shape`. The new entries are 0, or -1 where they are whole numbers.
    pub fn padded(mut self, shape: &[usize]) -> Self {
        let filler = if self.layout.element == Element::Integer { 0xff } else { 0 };
        let mut stride = self.layout.element.bytes();
        for (length, &wanted) in self.layout.shape.iter_mut().zip(shape).rev() {
            let runs = self.bytes.0.chunks(stride * *length);
            let padded = runs.flat_map(|run| {
                run.iter().copied().chain(std::iter::repeat(filler)).take(stride * wanted)
            });
            (self.bytes.0, stride, *length) = (padded.collect(), stride * wanted, wanted);
        }
        self
    }

    /// One row of each array from `rows` of them all, which make its new first axis.
    pub fn stacked(rows: Vec<Vec<Self>>) -> Vec<Self> {
        let (count, mut rows) = (rows.len(), rows.into_iter());
        let mut arrays = rows.next().unwrap_or_default();
        for row in rows {
            arrays.iter_mut().zip(row).for_each(|(array, more)| array.bytes.0.extend(more.bytes.0));
        }
        arrays.iter_mut().for_each(|array| array.layout.shape.insert(0, count));
        arrays
    }

    /// Adds `later` rows, which replace any that it has from their first on.
    pub fn append(&mut self, later: &Self) {
        self.bytes.0.truncate((later.first_row - self.first_row) as usize * self.layout.bytes());
        self.bytes.0.extend(&later.bytes.0);
    }
}

/// Adds each of `rows` to the one of `arrays` that has its name, or else as a new one.
pub fn append_rows(arrays: &mut Vec<SampleArray>, rows: impl IntoIterator<Item = SampleArray>) {
    for later in rows {
        match arrays.iter_mut().find(|array| array.layout.name == later.layout.name) {
            Some(array) => array.append(&later),
            None => arrays.push(later),
        }
    }
}

/// Adds the `values` of the sample that was visited after `earlier` others.
pub fn append_sample(
    arrays: &mut Vec<SampleArray>,
    earlier: u64,
    values: impl IntoIterator<Item = SampleArray>,
) {
    append_rows(
        arrays,
        values.into_iter().map(|value| SampleArray { first_row: earlier, ..value }),
    );
}
