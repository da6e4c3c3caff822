//! Finding the vectors that differ only by a phase.

use std::collections::HashMap;

use crate::matrix::Cx;

/// Vectors that differ by less than the inverse of this are one, as they are in single precision.
const RESOLUTION: f64 = 4_194_304.0;

/// Distinct vectors, up to a phase.
#[derive(Default)]
pub struct Distinct {
    pub vectors: Vec<Vec<Cx>>,
    positions: HashMap<Vec<i64>, usize>,
}

impl Distinct {
    /// The position of the vector that `vector` is a turn of, and that turn.
    pub fn add(&mut self, vector: &[Cx]) -> (usize, Cx) {
        let pivot = vector.iter().find(|entry| entry.norm_sqr() > 1e-6);
        let turn = pivot.map_or(Cx::ONE, |entry| entry / entry.norm_sqr().sqrt());
        let upright: Vec<Cx> = vector.iter().map(|entry| entry * turn.conj()).collect();
        let round = |part: f64| (part * RESOLUTION + 0.5_f64.copysign(part)) as i64;
        let key = upright.iter().flat_map(|entry| [round(entry.re), round(entry.im)]).collect();
        let position = self.positions.entry(key).or_insert_with(|| {
            self.vectors.push(upright);
            self.vectors.len() - 1
        });
        (*position, turn)
    }
}
