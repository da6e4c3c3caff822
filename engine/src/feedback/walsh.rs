//! `sum_j p(i XOR j) cost_j` for every `i`, in `K log K` steps, by the Walsh-Hadamard transform.
//!
//! The transform subtracts, and costs may span fifty decades. So it runs in double precision and
//! on the wrong indices alone: its rounding is then 1e-16 of what the errors add, not of the worst cost.

use fearless_simd::f64x8;
use fearless_simd_macros::simd;

use super::narrow;
use crate::simd::*;

/// Up to this size the plain sum, which cannot cancel, is also the quicker.
const MAX_DIRECT: usize = 32;

/// A link whose `p(j | i)` depends only on `i XOR j`.
#[derive(Clone, Debug)]
pub struct Convolution {
    pub patterns: Vec<f32>,
    /// The transform of the patterns without the first, over `K`.
    spectrum: Vec<f64>,
}

/// Working space for [`Convolution::apply`].
pub type Doubles<S> = Vec<[f64x8<S>; 2]>;

#[inline(always)]
fn transform<T: Copy>(values: &mut [T], butterfly: impl Fn(T, T) -> (T, T)) {
    for bit in 0..values.len().ilog2() {
        for pair in values.chunks_exact_mut(2 << bit) {
            let (zeros, ones) = pair.split_at_mut(1 << bit);
            for (zero, one) in zeros.iter_mut().zip(ones) {
                (*zero, *one) = butterfly(*zero, *one);
            }
        }
    }
}

#[inline(never)]
#[simd]
fn transform_lanes<S: Simd>(_: S, values: &mut Doubles<S>) {
    transform(
        values,
        #[inline(always)]
        |a, b| ([a[0] + b[0], a[1] + b[1]], [a[0] - b[0], a[1] - b[1]]),
    );
}

impl Convolution {
    /// The link with these probabilities of each pattern.
    pub fn new(patterns: &[f64]) -> Self {
        let mut spectrum: Vec<f64> = patterns.iter().map(|p| p / patterns.len() as f64).collect();
        spectrum[0] = 0.0;
        transform(&mut spectrum, |a, b| (a + b, a - b));
        Self { patterns: patterns.iter().map(|p| narrow(*p)).collect(), spectrum }
    }

    /// Sets `expected[i]` to `sum_j p(i XOR j) costs[j]`.
    #[inline(never)]
    #[simd]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        costs: &[Lanes<S>],
        expected: &mut [Lanes<S>],
        space: &mut Doubles<S>,
    ) {
        if costs.len() <= MAX_DIRECT {
            for (sent, sum) in expected.iter_mut().enumerate() {
                *sum = splat(simd, 0.0);
                for (pattern, &probability) in self.patterns.iter().enumerate() {
                    *sum = fma(costs[sent ^ pattern], probability, *sum);
                }
            }
            return;
        }
        space.clear();
        for &cost in costs {
            space.push(simd.widen_f32x16(cost).into());
        }
        transform_lanes(simd, space);
        for (value, &factor) in space.iter_mut().zip(&self.spectrum) {
            *value = [value[0] * factor, value[1] * factor];
        }
        transform_lanes(simd, space);
        for ((sum, &cost), errors) in expected.iter_mut().zip(costs).zip(space.iter()) {
            *sum = fma(cost, self.patterns[0], simd.narrow_f64x8(errors[0], errors[1]));
        }
    }
}
