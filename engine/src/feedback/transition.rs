//! Products with the feedback link's matrix `p(j | i)`, across lanes.

use std::borrow::Cow;

use fearless_simd_macros::simd;

use super::walsh::{Convolution, Doubles};
use super::{Feedback, narrow};
use crate::feedback::IndexErrors;
use crate::simd::*;

/// The feedback link's matrix in the form that is cheapest to apply.
#[derive(Clone, Debug)]
pub enum Transition {
    /// A Kronecker product with a factor for each bit's rate, applied in `K log K` steps.
    PerBit(Vec<f32>),
    /// Any other link of error patterns, also in `K log K` steps.
    Patterns(Convolution),
    /// The matrix that a user gave, by rows.
    Dense(Vec<f32>),
}

/// Each index's expected cost.
pub struct Expected<S: Simd> {
    pub costs: Vec<Lanes<S>>,
    space: Doubles<S>,
}

impl<S: Simd> Expected<S> {
    /// Space for `count` indices.
    pub fn new(simd: S, count: usize) -> Self {
        Self { costs: zeros(simd, count), space: Vec::new() }
    }
}

impl Transition {
    /// The matrix of `feedback` on `bits` bits.
    pub fn new(feedback: &Feedback, bits: usize) -> Self {
        match feedback.index_errors(bits) {
            IndexErrors::PerBit(rates) => Self::PerBit(rates.into_iter().map(narrow).collect()),
            IndexErrors::Patterns(patterns) => Self::Patterns(Convolution::new(&patterns)),
            IndexErrors::Matrix(rows) => {
                Self::Dense(rows.iter().flatten().copied().map(narrow).collect())
            }
        }
    }

    /// This link with its errors times `kept`. Only independent bits can have more than they do, and
    /// only up to a rate at which precoders still differ.
    pub fn with_errors(&self, kept: f32) -> Cow<'_, Self> {
        Cow::Owned(match self {
            Self::PerBit(rates) => {
                Self::PerBit(rates.iter().map(|rate| (rate * kept).min(rate.max(0.2))).collect())
            }
            _ if kept >= 1.0 => return Cow::Borrowed(self),
            Self::Patterns(link) => {
                let mut patterns: Vec<f64> =
                    link.patterns.iter().map(|p| f64::from(p * kept)).collect();
                patterns[0] += f64::from(1.0 - kept);
                Self::Patterns(Convolution::new(&patterns))
            }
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
    #[inline(never)]
    #[simd]
    pub fn expect<S: Simd>(&self, simd: S, costs: &[Lanes<S>], expected: &mut Expected<S>) {
        let Expected { costs: expected, space } = expected;
        match self {
            Self::Patterns(link) => link.apply(simd, costs, expected, space),
            Self::PerBit(rates) => {
                // Two bits a pass halves the traffic, and the lowest two are taken on the way in.
                let mut done = 0;
                if let [low, high, ..] = rates[..] {
                    for (sums, &costs) in
                        expected.as_chunks_mut().0.iter_mut().zip(costs.as_chunks().0)
                    {
                        *sums = flip_two(costs, low, high);
                    }
                    done = 2;
                } else {
                    expected.copy_from_slice(costs);
                }
                while let [low, high, ..] = rates[done..] {
                    for run in expected.chunks_exact_mut(4 << done) {
                        let (zeros, ones) = run.split_at_mut(2 << done);
                        let ((a, b), (c, d)) =
                            (zeros.split_at_mut(1 << done), ones.split_at_mut(1 << done));
                        for ((a, b), (c, d)) in a.iter_mut().zip(b).zip(c.iter_mut().zip(d)) {
                            [*a, *b, *c, *d] = flip_two([*a, *b, *c, *d], low, high);
                        }
                    }
                    done += 2;
                }
                if let [rate] = rates[done..] {
                    let (zeros, ones) = expected.split_at_mut(1 << done);
                    for (zero, one) in zeros.iter_mut().zip(ones) {
                        [*zero, *one] = flip([*zero, *one], rate);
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
    #[inline(never)]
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
            Self::Patterns(link) => {
                for lane in 0..LANES {
                    let sent = sent[lane] as usize;
                    for (received, entry) in row.iter_mut().enumerate() {
                        entry[lane] = link.patterns[sent ^ received];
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

/// The expected costs of two labels that differ in a bit, which flips at this `rate`.
#[inline(always)]
fn flip<S: Simd>([zero, one]: [Lanes<S>; 2], rate: f32) -> [Lanes<S>; 2] {
    [fma(zero, 1.0 - rate, one * rate), fma(one, 1.0 - rate, zero * rate)]
}

/// The same for four labels that differ in two bits.
#[inline(always)]
fn flip_two<S: Simd>([a, b, c, d]: [Lanes<S>; 4], low: f32, high: f32) -> [Lanes<S>; 4] {
    let ([a, b], [c, d]) = (flip([a, b], low), flip([c, d], low));
    let ([a, c], [b, d]) = (flip([a, c], high), flip([b, d], high));
    [a, b, c, d]
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    /// Costs that span thirty decades are where a transform in single precision would fail.
    #[test]
    fn every_form_gives_the_plain_sum() {
        let (simd, mut rng) = (scalar(), Key::new(1).scalar_rng());
        for bits in [1, 2, 5, 6, 9] {
            let range = Feedback::Range { min: 0.0, max: 0.1 };
            for link in
                [Feedback::Symmetric(0.03), Feedback::Matrix { matrix: range.matrix(bits) }, range]
            {
                let costs: Vec<f32> =
                    (0..1 << bits).map(|_| 10f32.powf(rng.random_range(-15.0..15.0))).collect();
                let lanes: Vec<_> = costs.iter().map(|cost| splat(simd, *cost)).collect();
                let (transition, mut expected) =
                    (Transition::new(&link, bits), Expected::new(simd, 1 << bits));
                transition.expect(simd, &lanes, &mut expected);
                let (matrix, mut row) = (link.matrix(bits), lanes.clone());
                for (found, probabilities) in expected.costs.iter().zip(&matrix) {
                    let exact: f64 = probabilities
                        .iter()
                        .zip(&costs)
                        .map(|(p, cost)| p * f64::from(*cost))
                        .sum();
                    assert!(
                        (f64::from(found[5]) / exact - 1.0).abs() < 1e-5,
                        "{link} on {bits} bits"
                    );
                }
                transition.row(simd, Words::splat(simd, 1), &mut row);
                assert!(
                    row.iter()
                        .zip(&matrix[1])
                        .all(|(found, p)| (f64::from(found[5]) / p - 1.0).abs() < 1e-5)
                );
            }
        }
    }
}
