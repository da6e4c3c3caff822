//! What each axis of a channel array counts, and so where each entry belongs.

use crate::channel::SetShape;
use crate::files::read::arrays::{LazyArray, Tool};
use crate::files::read::axes::Axes;
use crate::files::read::entry_count;

/// The letters that make up the transmit antennas, from the slowest in NR's port order.
pub const PORT_LETTERS: [char; 4] = ['p', 'x', 't', 'y'];

/// One axis in the order of storage.
#[derive(Clone, Copy)]
pub struct Step {
    pub length: usize,
    /// How far one step along it moves in the set, counted in real numbers.
    pub stride: usize,
    pub is_sample: bool,
}

/// How an array is read as a set.
pub struct Layout {
    /// Before anything is left out.
    pub shape: SetShape,
    /// The axes longer than 1, the fastest first.
    pub steps: Vec<Step>,
    axes: Axes,
    /// The stride of each of those.
    strides: Vec<usize>,
    /// The axes that the array itself has.
    axis_count: usize,
    is_matlab: bool,
}

/// The shape of the set that `axes` make.
pub fn shape_of(axes: &Axes) -> SetShape {
    let [drops, users, instants, frequencies, receive_antennas] =
        ['s', 'u', 'n', 'f', 'r'].map(|x| axes.length(x));
    let antennas = entry_count(&PORT_LETTERS.map(|letter| axes.length(letter)));
    SetShape {
        samples: drops.saturating_mul(users),
        users,
        instants,
        interval_ms: None,
        frequencies,
        receive_antennas,
        antennas,
    }
}

impl Layout {
    /// Axes of samples, users, instants or frequencies merge with the last fastest, so that an array gives the same
    /// set from any container. Those of one letter of antennas merge as the tool's `reshape` would.
    pub fn new(axes: Axes, stored: &LazyArray, tool: Tool) -> Self {
        let (is_matlab, mut strides, mut stride) =
            (tool == Tool::Matlab, vec![1; axes.shape.len()], 2usize);
        for letter in PORT_LETTERS.into_iter().rev().chain(['r', 'f', 'n', 'u', 's']) {
            let mut fastest_first = axes.positions(letter);
            if !is_matlab || "fnus".contains(letter) {
                fastest_first.reverse();
            }
            for axis in fastest_first {
                strides[axis] = stride;
                stride = stride.saturating_mul(axes.shape[axis]);
            }
        }
        let step = |axis: &usize| Step {
            length: axes.shape[*axis],
            stride: strides[*axis],
            is_sample: b"su".contains(&axes.letters.as_bytes()[*axis]),
        };
        let steps = stored.order.iter().rev().map(step).filter(|step| step.length > 1).collect();
        let (shape, axis_count) = (shape_of(&axes), stored.shape.len());
        Self { shape, steps, axes, strides, axis_count, is_matlab }
    }

    /// The sentence that a `number` of the set, which is `value`, is not finite. It gives the index as
    /// the user's tool writes it.
    pub fn not_finite(&self, number: usize, value: f32) -> String {
        let (origin, axes) = (
            usize::from(self.is_matlab),
            self.strides.iter().zip(&self.axes.shape).take(self.axis_count),
        );
        let index: Vec<String> =
            axes.map(|(stride, length)| (number / stride % length + origin).to_string()).collect();
        let [open, close] = if self.is_matlab { ['(', ')'] } else { ['[', ']'] };
        let what = if value.is_nan() { "NaN" } else { "infinite, or past single precision" };
        format!(
            "the entry at {open}{}{close} (counting from {origin}) is {what}; allowed: finite numbers",
            index.join(", ")
        )
    }
}
