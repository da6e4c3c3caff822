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
        self.permuted(&(0..self.shape.len()).rev().collect::<Vec<_>>())
    }

    /// The array whose axes are this one's in `order`.
    pub fn permuted(&self, order: &[usize]) -> Self {
        let shape: Vec<usize> = order.iter().map(|axis| self.shape[*axis]).collect();
        if self.entries.is_empty() {
            return Self { shape, entries: Vec::new() };
        }
        let stride = |axis: &usize| self.shape[axis + 1..].iter().product::<usize>();
        let strides: Vec<usize> = order.iter().map(stride).collect();
        let entry = |mut position: usize| {
            let source = shape.iter().zip(&strides).rev().fold(0, |source, (length, stride)| {
                let index = position % length;
                position /= length;
                source + index * stride
            });
            self.entries[source].clone()
        };
        Self { entries: (0..self.entries.len()).map(entry).collect(), shape }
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
