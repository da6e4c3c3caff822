//! What a point records of single samples, beside its sums.

use super::RateOptions;
use super::measured::Measured;
use crate::sim::Tally;
use crate::sim::histogram::Histogram;
use crate::simd::*;

/// One point's samples in a batch.
pub struct Outcomes {
    /// Present if the rate's distribution is asked for.
    rates: Option<Vec<f32>>,
}

impl Outcomes {
    pub fn new(options: &RateOptions) -> Self {
        Self { rates: options.has_cdf.then(Vec::new) }
    }

    /// Takes the first `count` lanes of samples that each have a frame to themselves.
    #[inline(always)]
    pub fn add_lanes<S: Simd>(&mut self, measured: &Measured<S>, count: usize) {
        if let Some(rates) = &mut self.rates {
            rates.extend(&measured.drawn_rate.as_array()[..count]);
        }
    }

    /// Takes one user of a group.
    pub fn add_user(&mut self, rate: f64) {
        if let Some(rates) = &mut self.rates {
            rates.push(rate as f32);
        }
    }

    /// `tally`, with these.
    pub fn added_to(self, mut tally: Tally) -> Tally {
        tally.rates = self.rates.and_then(|rates| Histogram::of(&rates));
        tally
    }
}
