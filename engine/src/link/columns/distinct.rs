//! Finding the vectors that differ only by a phase.

use rustc_hash::FxHashMap;

use crate::matrix::Cx;

/// Entries are compared after rounding to multiples of `1 / RESOLUTION`, about single precision.
const RESOLUTION: f64 = 4_194_304.0;

/// Adding this leaves an `f64` no bits for a fraction, so it rounds, and faster than a cast does.
const WHOLE: f64 = (3_u64 << 51) as f64;

/// Distinct vectors, up to a phase. Each is kept phase-aligned: rotated so that its first entry
/// that is not negligible is real and positive.
#[derive(Default)]
pub struct Distinct {
    pub vectors: Vec<Vec<Cx>>,
    positions: FxHashMap<Vec<[u64; 2]>, usize>,
    /// The latest vector, phase-aligned and rounded. Most are repeats, and so are never copied.
    key: Vec<[u64; 2]>,
}

impl Distinct {
    /// Returns `(i, t)` with `vector = t vectors[i]` and `|t| = 1`, adding a vector if none fits.
    pub fn add(&mut self, vector: &[Cx]) -> (usize, Cx) {
        let pivot = vector.iter().find(|entry| entry.norm_sqr() > 1e-6);
        let turn = pivot.map_or(Cx::ONE, |entry| entry / entry.norm_sqr().sqrt());
        let aligned = vector.iter().map(|entry| entry * turn.conj());
        let round = |part: f64| (part * RESOLUTION + WHOLE).to_bits();
        self.key.clear();
        self.key.extend(aligned.clone().map(|entry| [round(entry.re), round(entry.im)]));
        if let Some(&position) = self.positions.get(&self.key) {
            return (position, turn);
        }
        self.positions.insert(self.key.clone(), self.vectors.len());
        self.vectors.push(aligned.collect());
        (self.vectors.len() - 1, turn)
    }
}
