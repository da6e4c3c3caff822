//! A small array in memory, with whatever its file tells of its axes.

use std::ops::Range;

use super::ReadError;
use super::arrays::{LazyArray, Tool};
use crate::files::array::Array;
use crate::matrix::Cx;

/// The numbers that a codebook is made from.
pub struct Grid {
    pub array: Array<Cx>,
    /// Whether they were written as complex numbers.
    pub is_complex: bool,
    pub tool: Tool,
    /// The letters of the axes, if the file's layout or headings leave no doubt.
    pub stated_axes: Option<String>,
    /// The axes that count the items of a list.
    pub listed: Range<usize>,
    /// The lines in each block of a table that blank lines divide evenly.
    pub block_height: Option<usize>,
}

impl Grid {
    /// An array of which nothing more is known.
    pub fn new(array: Array<Cx>, is_complex: bool, tool: Tool) -> Self {
        Self { array, is_complex, tool, stated_axes: None, listed: 0..0, block_height: None }
    }

    /// Reads `stored`.
    pub fn load(stored: &LazyArray, tool: Tool) -> Result<Self, ReadError> {
        let grid = Self::new(stored.load()?, stored.is_complex, tool);
        Ok(Self { listed: stored.listed.clone(), ..grid })
    }
}

/// Whether `values` are 0, 1, 2, ... or 1, 2, 3, ...
pub fn counts_up(values: &[Cx]) -> bool {
    values.first().is_some_and(|first| *first == Cx::ZERO || *first == Cx::ONE)
        && values.iter().zip(0..).all(|(x, at)| *x == values[0] + f64::from(at))
}
