//! What a point records of single samples, beside its sums.

use super::measured::Measured;
use super::{RateOptions, has_sgcs};
use crate::sample_array::{SampleArray, append_sample};
use crate::schemes::Scheme;
use crate::sim::histogram::Histogram;
use crate::sim::{Kept, Setup, Tally};
use crate::simd::*;

/// One point's samples in a batch.
pub struct Outcomes {
    /// Present if the rate's distribution is asked for.
    rates: Option<Vec<f32>>,
    /// Present if each sample's outcome is kept.
    pub kept: Option<Vec<SampleArray>>,
    has_sgcs: bool,
    has_bits: bool,
}

impl Outcomes {
    pub fn new(setup: &Setup, options: &RateOptions) -> Self {
        Self {
            rates: options.has_cdf.then(Vec::new),
            kept: options.keeps_samples.then(Vec::new),
            has_sgcs: has_sgcs(setup),
            has_bits: matches!(setup.schemes[0], Scheme::Listed(_)) || setup.schemes[0].is_long(),
        }
    }

    /// Takes `count` samples from `first` on, which each have a frame to themselves.
    #[inline(always)]
    pub fn add_lanes<S: Simd>(&mut self, first: u64, measured: &Measured<S>, count: usize) {
        if let Some(rates) = &mut self.rates {
            rates.extend(&measured.drawn_rate.as_array()[..count]);
        }
        if self.kept.is_some() {
            for lane in 0..count {
                self.keep(
                    first + lane as u64,
                    measured.rate[lane],
                    measured.sgcs.whole[lane],
                    measured.bits[lane],
                );
            }
        }
    }

    /// Takes one user of a group.
    pub fn add_user(&mut self, sample: u64, rate: f32, sgcs: f32, bits: f32) {
        if let Some(rates) = &mut self.rates {
            rates.push(rate);
        }
        self.keep(sample, rate, sgcs, bits);
    }

    fn keep(&mut self, sample: u64, rate: f32, sgcs: f32, bits: f32) {
        let Some(kept) = &mut self.kept else { return };
        let values = [
            ("rate", rate, true),
            ("sgcs", sgcs, self.has_sgcs),
            ("feedback_bits", bits, self.has_bits),
        ];
        let row = values.map(|(name, value, is_known)| {
            SampleArray::real(name, if is_known { value } else { f32::NAN })
        });
        append_sample(kept, sample, row);
    }

    /// `tally`, with these.
    pub fn added_to(self, mut tally: Tally) -> Tally {
        tally.rates = self.rates.and_then(|rates| Histogram::of(&rates));
        tally.kept = self.kept.map(|own| Box::new(Kept { own, shared: Vec::new() }));
        tally
    }
}
