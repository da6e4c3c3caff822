//! Many linear forms of a vector in each lane, to rank them.
//!
//! They are taken in 16-bit integers, whose products cost half as much as those of floats and are
//! exact on every instruction set. The error is about 1e-4 of the two factors' norms.

use fearless_simd::{i16x32, i32x16};
use fearless_simd_macros::simd;

use crate::simd::*;

/// Forms evaluated together, to share each load of the vector.
const BLOCK: usize = 8;

/// The norm to which each factor is scaled, so that no entry and no sum can overflow.
const NORM: f32 = 32_000.0;

/// The forms `Re(c_j^H x)` of a vector `x` in each lane.
#[derive(Clone, Debug)]
pub struct LinearForms {
    /// By block of forms, then by entry: the imaginary part in the upper half, and the real in the lower.
    coefficients: Vec<[i32; BLOCK]>,
    /// What a coefficient of 1 stands for.
    unit: f32,
    count: usize,
}

impl LinearForms {
    /// The `count` forms whose `c_j` follow one another in `rows`.
    pub fn new(rows: impl Iterator<Item = Cx32>, count: usize) -> Self {
        let rows = Vec::from_iter(rows);
        let width = rows.len() / count;
        let powers = rows.chunks(width).map(|row| row.iter().map(Cx32::norm_sqr).sum());
        let unit = powers.fold(1e-30, f32::max).sqrt() / NORM;
        let packed =
            |entry: &Cx32| ((entry.im / unit) as i32) << 16 | (entry.re / unit) as i32 & 0xFFFF;
        let of_block = |block: &[Cx32], entry: usize| {
            std::array::from_fn(|form| block.get(form * width + entry).map_or(0, packed))
        };
        let blocks = rows.chunks(BLOCK * width);
        let coefficients =
            blocks.flat_map(|block| (0..width).map(move |entry| of_block(block, entry)));
        Self { coefficients: coefficients.collect(), unit, count }
    }

    /// Sets `values` to every form's.
    #[inline(never)]
    #[simd]
    pub fn evaluate<S: Simd>(&self, simd: S, x: &[ComplexLanes<S>], values: &mut Vec<Lanes<S>>) {
        let unit = ComplexLanes::power(simd, x).max(1e-30).sqrt() * (1.0 / NORM);
        let (scale, unit, mut whole) =
            (unit.recip(), unit * self.unit, Vec::with_capacity(x.len()));
        for entry in x {
            let (re, im): (i32x16<S>, i32x16<S>) =
                ((entry.re * scale).to_int(), (entry.im * scale).to_int());
            whole.push((im << 16 | re & 0xFFFF).bitcast());
        }
        values.resize(self.count.next_multiple_of(BLOCK), splat(simd, 0.0));
        let blocks = self.coefficients.chunks_exact(x.len());
        for (values, block) in values.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks) {
            // Only AVX-512 has the registers for a whole block.
            if S::f32s::LEN == LANES {
                *values = evaluate_part(simd, (&whole, unit), block, 0);
            } else {
                let halves = values.as_chunks_mut::<{ BLOCK / 2 }>().0;
                halves[0] = evaluate_part(simd, (&whole, unit), block, 0);
                halves[1] = evaluate_part(simd, (&whole, unit), block, BLOCK / 2);
            }
        }
        values.truncate(self.count);
    }
}

/// The `N` forms of a `block` from the `first` on, for a sum of 1 that stands for `unit`.
#[inline(always)]
fn evaluate_part<S: Simd, const N: usize>(
    simd: S,
    (x, unit): (&[i16x32<S>], Lanes<S>),
    block: &[[i32; BLOCK]],
    first: usize,
) -> [Lanes<S>; N] {
    let (mut sums, mut values) = ([i32x16::splat(simd, 0); N], [unit; N]);
    for (entry, coefficients) in x.iter().zip(block) {
        for form in 0..N {
            let coefficient: i16x32<S> = i32x16::splat(simd, coefficients[first + form]).bitcast();
            sums[form] += entry.pairwise_dot_product(coefficient);
        }
    }
    for form in 0..N {
        values[form] *= sums[form].to_float::<Lanes<S>>();
    }
    values
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matrix::{self, narrow};

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        /// The first form lies along the vector, where a sum is largest.
        #[test]
        fn forms_are_the_exact_ones_at_any_scale(seed: u64, width in 1..=600usize, count in 1..=19usize, decades in -6..=6i32) {
            let (simd, mut rng) = (scalar(), Key::new(seed).scalar_rng());
            let x = matrix::random(width, 1, &mut rng).normalize().scale(10f64.powi(decades));
            let mut forms = matrix::random(width, count, &mut rng).normalize();
            forms.set_column(0, &x.column(0).normalize());
            let mut values = Vec::new();
            LinearForms::new(forms.iter().copied().map(narrow), count).evaluate(simd, &crate::testing::in_every_lane(&x), &mut values);
            prop_assert_eq!(values.len(), count);
            for (value, exact) in values.iter().zip(forms.ad_mul(&x).iter()) {
                prop_assert!((f64::from(value[2]) - exact.re).abs() < 2e-3 * x.norm());
            }
        }
    }
}
