//! Draws of the index that arrives.

use fearless_simd_macros::simd;

use super::Feedback;
use crate::feedback::IndexErrors;
use crate::simd::*;

const WORD_VALUES: f64 = 4_294_967_296.0;

/// A feedback link ready to be drawn. Probabilities are in units of 2^-32.
pub enum FeedbackErrors {
    PerBit(Vec<u32>),
    /// The cumulative sums of the error patterns.
    Patterns(Vec<f64>),
    /// Each row's cumulative sums.
    Matrix(Vec<Vec<f64>>),
}

fn cumulative(probabilities: &[f64]) -> Vec<f64> {
    let total: f64 = probabilities.iter().sum();
    let add = |sum: &mut f64, probability: &f64| {
        *sum += probability;
        Some(*sum / total * WORD_VALUES)
    };
    probabilities.iter().scan(0.0, add).collect()
}

impl FeedbackErrors {
    /// The errors of `feedback` on `bits` bits.
    pub fn new(feedback: &Feedback, bits: usize) -> Self {
        match feedback.index_errors(bits) {
            IndexErrors::PerBit(rates) => {
                Self::PerBit(rates.iter().map(|rate| (rate * WORD_VALUES).round() as u32).collect())
            }
            IndexErrors::Patterns(patterns) => Self::Patterns(cumulative(&patterns)),
            IndexErrors::Matrix(rows) => {
                Self::Matrix(rows.iter().map(|row| cumulative(row)).collect())
            }
        }
    }

    /// What arrives when each lane's index is `sent`.
    #[simd]
    pub fn corrupt<S: Simd>(&self, _: S, streams: &mut Streams<S>, sent: Words<S>) -> Words<S> {
        let pick =
            |sums: &[f64], draw: u32| sums.partition_point(|sum| *sum <= f64::from(draw)) as u32;
        let mut index = sent;
        match self {
            Self::PerBit(rates) => {
                for (bit, &rate) in rates.iter().enumerate() {
                    if rate > 0 {
                        index = streams.words().simd_lt(rate).select(index ^ (1 << bit), index);
                    }
                }
            }
            Self::Patterns(sums) => {
                let draws = streams.words();
                for lane in 0..LANES {
                    index[lane] ^= pick(sums, draws[lane]);
                }
            }
            Self::Matrix(rows) => {
                let draws = streams.words();
                for lane in 0..LANES {
                    index[lane] = pick(&rows[sent[lane] as usize], draws[lane]);
                }
            }
        }
        index
    }
}
