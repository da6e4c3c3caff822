//! Products with the feedback link's matrix `p(j | i)`, across lanes.

use std::borrow::Cow;

use fearless_simd_macros::simd;

use super::Feedback;
use crate::simd::*;

/// The feedback link's matrix in the form that is cheapest to apply.
#[derive(Clone, Debug)]
pub enum Transition {
    /// A Kronecker product with a factor for each bit's rate, applied in `K log K` steps.
    PerBit(Vec<f32>),
    /// Any matrix, by rows.
    Dense(Vec<f32>),
}

impl Transition {
    /// The matrix of `feedback` on `bits` bits.
    pub fn new(feedback: &Feedback, bits: usize) -> Self {
        match feedback.bit_rates(bits) {
            Some(rates) => Self::PerBit(rates.iter().map(|rate| *rate as f32).collect()),
            None => Self::Dense(feedback.matrix(bits).concat().iter().map(|p| *p as f32).collect()),
        }
    }

    /// This link with only the fraction `kept` of its errors.
    pub fn softened(&self, kept: f32) -> Cow<'_, Self> {
        Cow::Owned(match self {
            _ if kept >= 1.0 => return Cow::Borrowed(self),
            Self::PerBit(rates) => Self::PerBit(rates.iter().map(|rate| rate * kept).collect()),
            Self::Dense(matrix) => {
                let diagonal = matrix.len().isqrt() + 1;
                let blend = |(at, p): (usize, &f32)| {
                    p * kept + f32::from(at % diagonal == 0) * (1.0 - kept)
                };
                Self::Dense(matrix.iter().enumerate().map(blend).collect())
            }
        })
    }

    /// Sets `expected[i]` to `sum_j p(j | i) costs[j]`.
    #[simd]
    pub fn expect<S: Simd>(&self, simd: S, costs: &[Lanes<S>], expected: &mut [Lanes<S>]) {
        match self {
            Self::PerBit(rates) => {
                expected.copy_from_slice(costs);
                for (bit, &rate) in rates.iter().enumerate() {
                    let (flipped, kept) = (splat(simd, rate), splat(simd, 1.0 - rate));
                    for pair in expected.chunks_exact_mut(2 << bit) {
                        let (zeros, ones) = pair.split_at_mut(1 << bit);
                        for (zero, one) in zeros.iter_mut().zip(ones) {
                            (*zero, *one) = (
                                fma(*zero, kept, *one * flipped),
                                fma(*one, kept, *zero * flipped),
                            );
                        }
                    }
                }
            }
            Self::Dense(matrix) => {
                for (sum, row) in expected.iter_mut().zip(matrix.chunks_exact(costs.len())) {
                    *sum = splat(simd, 0.0);
                    for (&cost, &probability) in costs.iter().zip(row) {
                        *sum = fma(cost, probability, *sum);
                    }
                }
            }
        }
    }

    /// Sets `row[j]` to `p(j | sent)`.
    #[simd]
    pub fn row<S: Simd>(&self, simd: S, sent: Words<S>, row: &mut [Lanes<S>]) {
        match self {
            Self::PerBit(rates) => {
                row[0] = splat(simd, 1.0);
                for (bit, &rate) in rates.iter().enumerate() {
                    let (flipped, kept) = (splat(simd, rate), splat(simd, 1.0 - rate));
                    let sent_zero = (sent & (1 << bit)).simd_eq(0);
                    let to_zero = sent_zero.select(kept, flipped);
                    let to_one = sent_zero.select(flipped, kept);
                    let (zeros, ones) = row.split_at_mut(1 << bit);
                    for (zero, one) in zeros.iter_mut().zip(ones) {
                        (*zero, *one) = (*zero * to_zero, *zero * to_one);
                    }
                }
            }
            Self::Dense(matrix) => {
                let count = row.len();
                for lane in 0..LANES {
                    let source = &matrix[sent[lane] as usize * count..];
                    for (entry, &probability) in row.iter_mut().zip(source) {
                        entry[lane] = probability;
                    }
                }
            }
        }
    }
}
