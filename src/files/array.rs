//! Arrays as the binary formats hold them.

use crate::matrix::Cx;

/// The order of a codebook's axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Convention {
    /// `K x N x L`; beams are rows.
    NumPy,
    /// `N x L x K`; beams are columns.
    Matlab,
}

/// An array, with its last index varying fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Array<T> {
    pub shape: Vec<usize>,
    pub entries: Vec<T>,
}

impl<T: Clone> Array<T> {
    /// The array with its axes in the opposite order. Its entries are this one's with the first
    /// index varying fastest, as MATLAB and Fortran store them.
    pub fn reversed(&self) -> Self {
        let source = |mut position: usize| {
            self.shape.iter().fold(0, |source, &length| {
                let index = position % length;
                position /= length;
                source * length + index
            })
        };
        Self {
            shape: self.shape.iter().rev().copied().collect(),
            entries: (0..self.entries.len()).map(|at| self.entries[source(at)].clone()).collect(),
        }
    }
}

/// A value in a `.mat` or `.npz` file.
pub enum Variable {
    Real(Array<f64>),
    Complex(Array<Cx>),
    Text(String),
    Texts(Array<String>),
}

/// Variables by name.
pub type Variables = Vec<(&'static str, Variable)>;
