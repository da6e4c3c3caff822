//! A channel's strongest modes: the leading eigenvectors of `sum h h^H`, across lanes.
//!
//! Rotating pairs of the vectors `h` leaves that sum as it is. Once they are all orthogonal, they
//! are its eigenvectors (Hestenes's one-sided form of Jacobi's method).

use fearless_simd_macros::simd;

use super::{Channel, Digest, Subbands, strongest_mode};
use crate::simd::*;
use crate::work::stop_if_abandoned;

const MAX_SWEEPS: usize = 12;
/// Two vectors count as orthogonal under this squared cosine.
const ORTHOGONAL: f32 = 1e-9;
/// A mode with less of the power is rounding error, and is left out.
const NEGLIGIBLE: f32 = 1e-9;

/// The strongest modes of each subband: the leading eigenvectors of its mean `H^H H`.
pub struct Modes<S: Simd> {
    subbands: Subbands,
    /// The entries of one frequency, `R M`.
    frequency_size: usize,
    jacobi: Jacobi<S>,
    /// `subbands x count x M`.
    beams: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Modes<S> {
    /// Space for the `count` strongest modes of each of `subbands`, or for all that they have.
    pub fn new(simd: S, channel: &Channel, antennas: usize, subbands: usize, count: usize) -> Self {
        let subbands = Subbands { count: subbands, frequencies: channel.frequencies() };
        let count = count.min(subbands.least_width() * channel.receive_antennas()).min(antennas);
        Self {
            subbands,
            frequency_size: channel.receive_antennas() * antennas,
            jacobi: Jacobi { antennas, count, vectors: Vec::new(), by_antenna: Vec::new() },
            beams: ComplexLanes::zeros(simd, subbands.count * count * antennas),
        }
    }

    /// The modes of each subband.
    pub fn count(&self) -> usize {
        self.jacobi.count
    }

    /// The latest modes, `subbands x count x M`, strongest first. Each has unit norm, or is zero if
    /// the channel lacks it.
    #[inline(always)]
    pub fn beams(&self) -> &[ComplexLanes<S>] {
        &self.beams
    }

    /// The strongest `rank` modes of one subband, `rank x M`.
    #[inline(always)]
    pub fn of_subband(&self, subband: usize, rank: usize) -> &[ComplexLanes<S>] {
        let antennas = self.jacobi.antennas;
        &self.beams[subband * self.jacobi.count * antennas..][..rank * antennas]
    }

    /// Finds the modes of `gains`, which are `F x R x M`.
    #[inline(never)]
    #[simd]
    pub fn find(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let size = self.jacobi.count * self.jacobi.antennas;
        for (subband, beams) in self.beams.chunks_exact_mut(size).enumerate() {
            stop_if_abandoned();
            let run = self.subbands.run(subband);
            let gains = &gains[run.start * self.frequency_size..run.end * self.frequency_size];
            // Two vectors need only one rotation.
            if self.jacobi.count == 1 && [3 * size, 4 * size].contains(&gains.len()) {
                strongest_mode::find(simd, gains, beams);
            } else {
                self.jacobi.solve(simd, gains);
                beams.copy_from_slice(&self.jacobi.vectors[..size]);
            }
        }
    }
}

impl<S: Simd> Digest<S> for Modes<S> {
    fn name(&self) -> [usize; 3] {
        [self.subbands.count, self.count(), 0]
    }

    fn find(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        Modes::find(self, simd, gains);
    }

    fn entries(&mut self) -> &mut [ComplexLanes<S>] {
        &mut self.beams
    }
}

/// Working space for one subband.
struct Jacobi<S: Simd> {
    antennas: usize,
    count: usize,
    vectors: Vec<ComplexLanes<S>>,
    /// The channel by antenna, when it has more rows than antennas.
    by_antenna: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Jacobi<S> {
    /// Leaves the strongest modes of `gains` at the start of `vectors`.
    #[inline(always)]
    fn solve(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        self.vectors.clear();
        if gains.len() <= self.antennas * self.antennas {
            self.vectors.extend_from_slice(gains);
        } else {
            self.compress(simd, gains);
        }
        ComplexLanes::normalise(simd, &mut self.vectors);
        let (size, rows) = (self.antennas, self.vectors.len() / self.antennas);
        if rows == 1 {
            return;
        }
        orthogonalise(simd, &mut self.vectors, size);
        for first in 0..self.count {
            let (a, later) = self.vectors[first * size..].split_at_mut(size);
            let mut strongest = ComplexLanes::power(simd, a);
            for b in later.chunks_exact_mut(size) {
                let power = ComplexLanes::power(simd, b);
                let swaps = power.simd_gt(strongest);
                strongest = strongest.max(power);
                for (a, b) in a.iter_mut().zip(b) {
                    (*a, *b) = (a.unless(swaps, *b), b.unless(swaps, *a));
                }
            }
            let scale = strongest.max(NEGLIGIBLE).sqrt().recip();
            let scale = strongest.simd_gt(NEGLIGIBLE).select(scale, splat(simd, 0.0));
            ComplexLanes::scale(a, scale);
        }
    }

    /// Replaces many rows by the triangle of their QR factors, which has the same modes.
    #[inline(always)]
    fn compress(&mut self, simd: S, gains: &[ComplexLanes<S>]) {
        let (size, rows) = (self.antennas, gains.len() / self.antennas);
        self.by_antenna.resize(gains.len(), ComplexLanes::zero(simd));
        for (at, &gain) in gains.iter().enumerate() {
            self.by_antenna[at % size * rows + at / size] = gain;
        }
        self.vectors.resize(size * size, ComplexLanes::zero(simd));
        for (first, vector) in self.vectors.chunks_exact_mut(size).enumerate() {
            stop_if_abandoned();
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

/// Makes `vectors` of this `size` orthogonal, keeping `sum v v^H`. Returns whether any lane needed it.
#[inline(always)]
pub fn orthogonalise<S: Simd>(simd: S, vectors: &mut [ComplexLanes<S>], size: usize) -> bool {
    let count = vectors.len() / size;
    for sweep in 0..MAX_SWEEPS {
        let mut has_moved = false;
        for first in 0..count - 1 {
            stop_if_abandoned();
            let (a, later) = vectors[first * size..].split_at_mut(size);
            for b in later.chunks_exact_mut(size) {
                has_moved |= rotate(simd, a, b);
            }
        }
        if !has_moved {
            return sweep > 0;
        }
    }
    true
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
    use crate::matrix;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 400, ..crate::testing::seeded() })]

        #[test]
        fn modes_are_the_eigenvectors_strongest_first(
            seed: u64, antennas in 1..=24usize, rows in 1..=12usize, paths in 1..=8usize, count in 1..=4usize,
        ) {
            let (simd, mut rng) = (scalar(), Key::new(seed).scalar_rng());
            let h = matrix::random(antennas, paths, &mut rng) * matrix::random(paths, rows, &mut rng);
            let gains = crate::testing::in_every_lane(&h);
            let channel = crate::channel::Gaussian { receive_antennas: rows, ..Default::default() };
            let mut modes = Modes::new(simd, &channel.into(), antennas, 1, count);
            modes.find(simd, &gains);
            let (sum, total) = (matrix::gram(&h), h.norm_squared());
            let beams = matrix::in_lane(modes.beams(), antennas, 3);
            for (beam, value) in beams.column_iter().zip(matrix::eigenvalues(&sum)) {
                prop_assert!((&sum * beam - beam.scale(value)).norm() < 1e-4 * total);
                prop_assert!((beam.norm() - f64::from(value > 1e-9 * total)).abs() < 1e-4);
            }
        }
    }
}
