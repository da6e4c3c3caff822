//! A channel's strongest modes: the leading eigenvectors of `sum h h^H`, across lanes.
//!
//! Rotating pairs of the vectors `h` leaves that sum as it is. Once they are all orthogonal, they
//! are its eigenvectors (Hestenes's one-sided form of Jacobi's method).

use fearless_simd_macros::simd;

use crate::simd::*;

const MAX_SWEEPS: usize = 12;
/// Two vectors count as orthogonal under this squared cosine.
const ORTHOGONAL: f32 = 1e-9;
/// A mode with less of the power is rounding error, and is left out.
const NEGLIGIBLE: f32 = 1e-9;

/// Finds modes.
pub struct Modes<S: Simd> {
    antennas: usize,
    count: usize,
    vectors: Vec<ComplexLanes<S>>,
    /// The channel by antenna, when it has more rows than antennas.
    by_antenna: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Modes<S> {
    /// Space for the `count` strongest modes of a channel of this many `rows`, or for all it has.
    pub fn new(simd: S, antennas: usize, rows: usize, count: usize) -> Self {
        Self {
            antennas,
            count: count.min(rows).min(antennas),
            vectors: ComplexLanes::zeros(simd, rows.min(antennas) * antennas),
            by_antenna: ComplexLanes::zeros(
                simd,
                if rows > antennas { rows * antennas } else { 0 },
            ),
        }
    }

    /// The latest modes, strongest first. Each has unit norm, or is zero if the channel lacks it.
    #[inline(always)]
    pub fn beams(&self) -> &[ComplexLanes<S>] {
        &self.vectors[..self.count * self.antennas]
    }

    /// Finds the modes of `gains`.
    #[inline(never)]
    #[simd]
    pub fn find(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        if self.by_antenna.is_empty() {
            self.vectors.copy_from_slice(gains);
        } else {
            self.compress(simd, gains);
        }
        ComplexLanes::normalise(simd, &mut self.vectors);
        let (size, rows) = (self.antennas, self.vectors.len() / self.antennas);
        if rows == 1 {
            return;
        }
        for _ in 0..MAX_SWEEPS {
            let mut has_moved = false;
            for first in 0..rows - 1 {
                let (a, later) = self.vectors[first * size..].split_at_mut(size);
                for b in later.chunks_exact_mut(size) {
                    has_moved |= rotate(simd, a, b);
                }
            }
            if !has_moved {
                break;
            }
        }
        for first in 0..self.count {
            let (a, later) = self.vectors[first * size..].split_at_mut(size);
            let mut strongest = ComplexLanes::power(simd, a);
            for b in later.chunks_exact_mut(size) {
                let power = ComplexLanes::power(simd, b);
                let swaps = power.simd_gt(strongest);
                strongest = strongest.max(power);
                for (a, b) in a.iter_mut().zip(b) {
                    (a.re, b.re) = (swaps.select(b.re, a.re), swaps.select(a.re, b.re));
                    (a.im, b.im) = (swaps.select(b.im, a.im), swaps.select(a.im, b.im));
                }
            }
            let scale = strongest.max(NEGLIGIBLE).sqrt().recip();
            let scale = strongest.simd_gt(NEGLIGIBLE).select(scale, splat(simd, 0.0));
            for entry in a {
                *entry = entry.scaled(scale);
            }
        }
    }

    /// Replaces many rows by the triangle of their QR factors, which has the same modes.
    #[inline(always)]
    fn compress(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (size, rows) = (self.antennas, gains.len() / self.antennas);
        for (at, &gain) in gains.iter().enumerate() {
            self.by_antenna[at % size * rows + at / size] = gain;
        }
        self.vectors.fill(ComplexLanes::zero(simd));
        for (first, vector) in self.vectors.chunks_exact_mut(size).enumerate() {
            let (column, later) = self.by_antenna[first * rows..].split_at_mut(rows);
            vector[first].re = ComplexLanes::power(simd, column).sqrt();
            ComplexLanes::normalise(simd, column);
            for (entry, other) in vector[first + 1..].iter_mut().zip(later.chunks_exact_mut(rows)) {
                *entry = ComplexLanes::inner_product(simd, column, other);
                let share = entry.scaled(splat(simd, -1.0));
                for (other, &unit) in other.iter_mut().zip(column.iter()) {
                    *other = other.plus_product(unit, share);
                }
            }
        }
    }
}

/// Makes `a` and `b` orthogonal. Returns whether any lane needed it.
#[inline(always)]
fn rotate<S: Simd>(simd: S, a: &mut [ComplexLanes<S>], b: &mut [ComplexLanes<S>]) -> bool {
    let (of_a, of_b) = (ComplexLanes::power(simd, a), ComplexLanes::power(simd, b));
    let cross = ComplexLanes::inner_product(simd, a, b);
    let overlap = cross.add_power_to(splat(simd, 0.0));
    let is_skew = overlap.simd_gt(fma(of_a * of_b, ORTHOGONAL, 1e-20));
    if !is_skew.any_true() {
        return false;
    }
    let gap = (of_b - of_a) * 0.5;
    let slope = (gap.abs() + fma(gap, gap, overlap).sqrt()).max(1e-15).recip().copysign(gap);
    let tangent = cross.scaled(is_skew.select(slope, splat(simd, 0.0)));
    let cosine = tangent.add_power_to(splat(simd, 1.0)).sqrt().recip();
    let (sine, back) = (tangent.scaled(cosine), tangent.conj().scaled(-cosine));
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) =
            (a.scaled(cosine).plus_product(back, *b), b.scaled(cosine).plus_product(sine, *a));
    }
    true
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matrix::{self, Vector, narrow, widen};

    proptest! {
        #![proptest_config(ProptestConfig { cases: 60, ..crate::testing::seeded() })]

        #[test]
        fn modes_are_the_eigenvectors_strongest_first(
            seed: u64, antennas in 1..=8usize, rows in 1..=12usize, paths in 1..=8usize,
        ) {
            let (simd, mut rng) = (scalar(), Key::new(seed).scalar_rng());
            let h = matrix::random(antennas, paths, &mut rng) * matrix::random(paths, rows, &mut rng);
            let gains: Vec<_> = h.iter().map(|gain| ComplexLanes::splat(simd, narrow(*gain))).collect();
            let mut modes = Modes::new(simd, antennas, rows, 4);
            modes.find(simd, &gains);
            let (sum, total) = (matrix::gram(&h), h.norm_squared());
            for (beam, value) in modes.beams().chunks(antennas).zip(matrix::eigenvalues(&sum)) {
                let beam = Vector::from_iterator(antennas, beam.iter().map(|entry| widen(entry.lane(3))));
                prop_assert!((&sum * &beam - beam.scale(value)).norm() < 1e-4 * total);
                prop_assert!((beam.norm() - f64::from(value > 1e-9 * total)).abs() < 1e-4);
            }
        }
    }
}
