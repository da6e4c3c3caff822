//! Axes named by letters, as in the parameter `axes`.

use super::describe;
use crate::study::SpecError;

/// An array's axes, each with the letter that says what it counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Axes {
    pub letters: String,
    pub shape: Vec<usize>,
}

impl Axes {
    /// `shape` under as many `letters`.
    pub fn new(letters: impl Into<String>, shape: &[usize]) -> Self {
        Self { letters: letters.into(), shape: shape.into() }
    }

    /// `shape` under the user's `letters`. Axes of length 1 may be named or not, since MATLAB
    /// drops them from the end. One without a letter gets `_`, and one that was dropped is added.
    pub fn given(letters: &str, shape: &[usize], is_complex: bool) -> Result<Self, SpecError> {
        let refuse = |complaint: String| {
            Err(SpecError::new("axes", format!("gives the letters {letters}, but {complaint}")))
        };
        let mut axes = Self::new(letters, shape);
        let extra = shape.len().saturating_sub(letters.len());
        let units: Vec<usize> = (0..shape.len()).filter(|at| shape[*at] == 1).collect();
        let Some(unnamed) = units.len().checked_sub(extra).map(|start| &units[start..]) else {
            let (count, shape) = (shape.len(), describe(shape));
            return refuse(format!("the array is {shape}; allowed: {count} letters"));
        };
        unnamed.iter().for_each(|at| axes.letters.insert(*at, '_'));
        axes.shape.resize(axes.letters.len(), 1);
        match axes.positions('c')[..] {
            [] => Ok(axes),
            _ if is_complex => refuse("the array is complex already; leave out c".into()),
            [only] if axes.shape[only] == 2 => Ok(axes),
            _ => refuse(format!("the array is {}, and c is one axis of 2", describe(shape))),
        }
    }

    /// The axes under `letter`, in order.
    pub fn positions(&self, letter: char) -> Vec<usize> {
        self.letters.match_indices(letter).map(|(at, _)| at).collect()
    }

    /// The length of the axes under `letter` once they are merged; 1 if there is none.
    pub fn length(&self, letter: char) -> usize {
        self.positions(letter).iter().fold(1, |length, at| length.saturating_mul(self.shape[*at]))
    }

    /// Whether an axis holds real and imaginary parts.
    pub fn has_parts(&self) -> bool {
        self.letters.contains('c')
    }

    /// The letters as the user would give them.
    pub fn parameter(&self) -> String {
        format!("axes={}", self.letters.replace('_', ""))
    }
}
