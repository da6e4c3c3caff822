//! A few rows that have nearly the covariance of many, across lanes.
//!
//! For any `v`, the row `c = R v / sqrt(v^H R v)` leaves `R - c c^H` a covariance of lower rank. The
//! nearer `v` is to the strongest mode of `R`, the more power it takes.

use fearless_simd_macros::simd;

use super::{Channel, Digest, Subbands};
use crate::simd::*;

/// Under this share of a direction's power, what earlier rows leave of it is rounding error.
const NEGLIGIBLE: f32 = 1e-4;

/// Fills `few` with rows whose `sum c c^H` is nearly `sum h h^H` over the `many`, and never over it.
/// Each row takes so many `rounds` of the power method.
#[inline(never)]
#[simd]
pub fn sketch_rows<S: Simd>(
    simd: S,
    (many, antennas): (&[ComplexLanes<S>], usize),
    rounds: usize,
    few: &mut [ComplexLanes<S>],
) {
    let (rows, count) = (many.len() / antennas, few.len() / antennas);
    let mut weights = ComplexLanes::zeros(simd, rows + count);
    for at in 0..count {
        let (earlier, own) = few[..(at + 1) * antennas].split_at_mut(at * antennas);
        let (given, taken) = weights[..rows + at].split_at_mut(rows);
        // Neighbouring rows are other receive antennas, which an odd stride visits in turn.
        own.copy_from_slice(&many[at * ((rows / count) | 1) % rows * antennas..][..antennas]);
        for _ in 0..rounds {
            ComplexLanes::inner_products(simd, many, own, given);
            ComplexLanes::inner_products(simd, earlier, own, taken);
            let power = ComplexLanes::power(simd, given);
            let left = power - ComplexLanes::power(simd, taken);
            let is_left = left.simd_gt(fma(power, NEGLIGIBLE, 1e-30));
            let scale = is_left.select(left.max(1e-30).sqrt().recip(), splat(simd, 0.0));
            ComplexLanes::scale(given, scale);
            ComplexLanes::scale(taken, -scale);
            own.fill(ComplexLanes::zero(simd));
            add_rows(many, given, own);
            add_rows(earlier, taken, own);
        }
    }
}

/// Adds each of `rows` to `sum`, times its weight. Two at a time halve the loads and stores of the sum.
#[inline(always)]
fn add_rows<S: Simd>(
    rows: &[ComplexLanes<S>],
    weights: &[ComplexLanes<S>],
    sum: &mut [ComplexLanes<S>],
) {
    let (antennas, (pairs, odd)) = (sum.len(), weights.as_chunks());
    for (two, &[a, b]) in rows.chunks_exact(2 * antennas).zip(pairs) {
        for ((sum, &first), &second) in sum.iter_mut().zip(two).zip(&two[antennas..]) {
            *sum = sum.plus_product(a, first).plus_product(b, second);
        }
    }
    if let [weight] = odd {
        for (sum, &entry) in sum.iter_mut().zip(&rows[rows.len() - antennas..]) {
            *sum = sum.plus_product(*weight, entry);
        }
    }
}

/// A channel on fewer frequencies, each with about the mean covariance of a run of the true ones.
/// Its rates rank precoders roughly as the true mean rates do.
pub struct Sketch<S: Simd> {
    pub size: SketchSize,
    runs: Subbands,
    pub antennas: usize,
    /// `frequencies x rows x M`.
    pub gains: Vec<ComplexLanes<S>>,
}

/// The size of a [`Sketch`], and the care that it takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SketchSize {
    pub frequencies: usize,
    pub rows: usize,
    pub rounds: usize,
}

impl SketchSize {
    /// Whether it has at most a third of the rows of `channel`, and so repays the making.
    pub fn shortens(&self, channel: &Channel) -> bool {
        3 * self.frequencies * self.rows <= channel.rows()
            && self.frequencies < channel.frequencies()
    }
}

impl<S: Simd> Sketch<S> {
    pub fn new(simd: S, size: SketchSize, channel: &Channel, antennas: usize) -> Self {
        let runs = Subbands { count: size.frequencies, frequencies: channel.frequencies() };
        let gains = ComplexLanes::zeros(simd, size.frequencies * size.rows * antennas);
        Self { size, runs, antennas, gains }
    }

    /// The share that it has of the power of the `gains` that it was found from.
    #[inline(always)]
    pub fn share(&self, simd: S, gains: &[ComplexLanes<S>]) -> Lanes<S> {
        let whole = ComplexLanes::power(simd, gains)
            * (self.runs.count as f32 / self.runs.frequencies as f32);
        ComplexLanes::power(simd, &self.gains) / whole.max(f32::MIN_POSITIVE)
    }
}

impl<S: Simd> Digest<S> for Sketch<S> {
    fn name(&self) -> [usize; 3] {
        [self.size.frequencies, self.size.rows, self.size.rounds]
    }

    #[inline(never)]
    #[simd]
    fn find(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let size = gains.len() / self.runs.frequencies;
        for (at, few) in self.gains.chunks_exact_mut(self.size.rows * self.antennas).enumerate() {
            let run = self.runs.run(at);
            let many = &gains[run.start * size..run.end * size];
            sketch_rows(simd, (many, self.antennas), self.size.rounds, few);
            ComplexLanes::scale(few, splat(simd, (run.len() as f32).sqrt().recip()));
        }
    }

    fn entries(&mut self) -> &mut [ComplexLanes<S>] {
        &mut self.gains
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matrix;

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn a_sketch_never_adds_power_and_keeps_all_of_a_low_rank(
            seed: u64, antennas in 8..=24usize, rows in 9..=30usize, paths in 1..=8usize, rounds in 1..=3usize,
        ) {
            let (simd, mut rng) = (scalar(), Key::new(seed).scalar_rng());
            let h = matrix::random(antennas, paths, &mut rng) * matrix::random(paths, rows, &mut rng);
            let mut few = ComplexLanes::zeros(simd, 4 * antennas);
            sketch_rows(simd, (&crate::testing::in_every_lane(&h), antennas), rounds, &mut few);
            let left = matrix::gram(&h) - matrix::gram(&matrix::in_lane(&few, antennas, 5));
            let share = left.trace().re / h.norm_squared();
            prop_assert!(share < if paths < 4 { 1e-2 } else { 0.6 }, "{share}");
            prop_assert!(left.symmetric_eigenvalues().min() > -1e-3 * h.norm_squared());
        }
    }
}
