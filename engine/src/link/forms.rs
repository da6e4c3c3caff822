//! Many quadratic forms of one channel, across lanes. Each sums over the receive antennas.

use fearless_simd_macros::simd;

use crate::matrix::{Cx, Matrix, narrow_rows};
use crate::simd::*;

/// Forms evaluated together, to share each load of the channel.
const BLOCK: usize = 4;

/// The forms `|F_j h|^2`. They keep their relative precision in a deep fade, and are the cheaper
/// kind when the factors have few rows.
#[derive(Clone, Debug)]
pub struct FactoredForms {
    /// Each factor by rows.
    factors: Vec<Vec<Cx32>>,
    size: usize,
}

impl FactoredForms {
    /// Forms with these factors, which have equally many columns.
    pub fn new(factors: &[Matrix]) -> Self {
        Self {
            factors: factors.iter().map(|factor| narrow_rows(factor).collect()).collect(),
            size: factors[0].ncols(),
        }
    }

    /// Evaluates every form on `gains`.
    #[simd]
    pub fn evaluate<S: Simd>(&self, simd: S, gains: &[ComplexLanes<S>], values: &mut [Lanes<S>]) {
        for (value, factor) in values.iter_mut().zip(&self.factors) {
            let mut sum = splat(simd, 0.0);
            let mut rest = gains;
            while let Some((antenna, later)) = rest.split_at_checked(self.size) {
                let mut rows = factor.as_slice();
                while let Some((row, below)) = rows.split_at_checked(self.size) {
                    sum = ComplexLanes::zero(simd).plus_dot(row, antenna).add_power_to(sum);
                    rows = below;
                }
                rest = later;
            }
            *value = sum;
        }
    }
}

/// The forms `h^H A_j h`, as dot products with the `n^2` real features of `h h^H`.
#[derive(Clone, Debug)]
pub struct HermitianForms {
    /// By block of forms, then by feature.
    coefficients: Vec<[f32; BLOCK]>,
}

impl HermitianForms {
    /// Forms with these Hermitian matrices.
    pub fn new(matrices: &[Matrix]) -> Self {
        let size = matrices[0].nrows();
        let coefficient = |matrix: &Matrix, a: usize, b: usize| match a.cmp(&b) {
            std::cmp::Ordering::Equal => matrix[(a, a)].re,
            std::cmp::Ordering::Less => 2.0 * matrix[(a, b)].re,
            std::cmp::Ordering::Greater => 2.0 * matrix[(b, a)].im,
        };
        let mut coefficients = Vec::new();
        for block in matrices.chunks(BLOCK) {
            coefficients.extend((0..size * size).map(|feature| {
                let of = |matrix| coefficient(matrix, feature / size, feature % size) as f32;
                std::array::from_fn(|form| block.get(form).map_or(0.0, of))
            }));
        }
        Self { coefficients }
    }

    /// The features of the sum of `h h^H` over receive antennas, for `size` transmit antennas:
    /// real parts on and above the diagonal, and the upper imaginary parts mirrored below it.
    #[simd]
    pub fn features<S: Simd>(
        simd: S,
        size: usize,
        gains: &[ComplexLanes<S>],
        features: &mut [Lanes<S>],
    ) {
        for a in 0..size {
            for b in a..size {
                let mut sum = ComplexLanes::zero(simd);
                let mut first = 0;
                while first < gains.len() {
                    sum = sum.plus_product(gains[first + a], gains[first + b].conj());
                    first += size;
                }
                features[b * size + a] = sum.im;
                features[a * size + b] = sum.re;
            }
        }
    }

    /// The Hermitian matrix that has these features.
    pub fn from_features(size: usize, features: &[f64]) -> Matrix {
        Matrix::from_fn(size, size, |a, b| {
            let (low, high) = (a.min(b), a.max(b));
            let sign = (b as isize - a as isize).signum() as f64;
            Cx::new(features[low * size + high], sign * features[high * size + low])
        })
    }

    /// Evaluates every form on `features`.
    #[simd]
    pub fn evaluate<S: Simd>(&self, simd: S, features: &[Lanes<S>], values: &mut [Lanes<S>]) {
        let blocks = self.coefficients.chunks_exact(features.len());
        for (values, block) in values.chunks_mut(BLOCK).zip(blocks) {
            let mut sums = [splat(simd, 0.0); BLOCK];
            for (&feature, coefficients) in features.iter().zip(block) {
                for form in 0..BLOCK {
                    sums[form] = fma(feature, coefficients[form], sums[form]);
                }
            }
            for (form, sum) in sums.iter().enumerate() {
                if let Some(value) = values.get_mut(form) {
                    // Rounding can take a deep fade below zero.
                    *value = sum.max(0.0);
                }
            }
        }
    }
}
