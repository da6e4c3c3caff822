//! What a point records of its users.

use std::ops::Range;

use super::frames::Frames;
use super::measured::Measured;
use super::{RateOptions, has_sgcs};
use crate::sample_array::{SampleArray, append_sample};
use crate::sim::histogram::Histogram;
use crate::sim::tally::LaneSums;
use crate::sim::{Kept, OperatingPoint, Quantity, Setup, Tally};
use crate::simd::*;

/// One point's single samples in a batch.
pub struct Outcomes {
    /// Each scored report's rate, if their distribution is asked for.
    rates: Option<Vec<f32>>,
    /// Present if each sample's outcome is kept.
    kept: Option<Vec<SampleArray>>,
    has_sgcs: bool,
    has_bits: bool,
}

impl Outcomes {
    pub fn new(setup: &Setup, options: &RateOptions) -> Self {
        Self {
            rates: options.has_cdf.then(Vec::new),
            kept: options.keeps_samples.then(Vec::new),
            has_sgcs: has_sgcs(setup),
            has_bits: setup.payload().bits().is_some(),
        }
    }

    /// Takes the `rates` that some users got from one report.
    #[inline(always)]
    pub fn add_rates(&mut self, rates: &[f32]) {
        if let Some(all) = &mut self.rates {
            all.extend(rates);
        }
    }

    /// Takes one user, whose mean of each quantity over its scored reports `mean` gives.
    pub fn keep(&mut self, sample: u64, mean: impl Fn(Quantity) -> f64) {
        let Some(kept) = &mut self.kept else { return };
        let known = [
            (Quantity::Rate, true),
            (Quantity::Sgcs, self.has_sgcs),
            (Quantity::FeedbackBits, self.has_bits),
        ];
        let row = known.map(|(quantity, is_known)| {
            SampleArray::real(
                quantity.about().name,
                if is_known { mean(quantity) as f32 } else { f32::NAN },
            )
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

/// A point whose users are served alone. Each is a frame.
pub struct Alone {
    /// The sample after its last.
    pub end: u64,
    scored: Range<usize>,
    /// By quantity: the sums over users, and the latest users' means so far.
    sums: Vec<(LaneSums, [f64; LANES])>,
    outcomes: Outcomes,
}

impl Alone {
    pub fn new(frames: &Frames, point: &OperatingPoint, quantities: &[Quantity]) -> Self {
        Self {
            end: frames.samples(point).end,
            scored: frames.setup.reporting.scored(),
            sums: vec![Default::default(); quantities.len()],
            outcomes: Outcomes::new(frames.setup, frames.options),
        }
    }

    /// Takes one scored `report` of the users from `first` on.
    #[inline(always)]
    pub fn add<S: Simd>(
        &mut self,
        (first, report): (u64, usize),
        measured: &Measured<S>,
        quantities: &[Quantity],
    ) {
        let (users, is_last) =
            ((self.end - first).min(LANES as u64) as usize, report + 1 == self.scored.end);
        for ((sums, means), &quantity) in self.sums.iter_mut().zip(quantities) {
            let mut values = measured.values(quantity);
            if self.scored.len() > 1 {
                let earlier = if report == self.scored.start { [0.0; LANES] } else { *means };
                values = std::array::from_fn(|lane| {
                    earlier[lane] + values[lane] / self.scored.len() as f64
                });
            }
            *means = values;
            if is_last {
                sums.record(values, users);
            }
        }
        self.outcomes.add_rates(&measured.drawn_rate.as_array()[..users]);
        if is_last && self.outcomes.kept.is_some() {
            for lane in 0..users {
                let mean = |wanted| {
                    quantities
                        .iter()
                        .zip(&self.sums)
                        .find(|(own, _)| **own == wanted)
                        .map_or(0.0, |(_, sums)| sums.1[lane])
                };
                self.outcomes.keep(first + lane as u64, mean);
            }
        }
    }

    /// What it has measured, after this many `earlier_frames`.
    pub fn finish(self, earlier_frames: u64, quantities: &[Quantity]) -> Tally {
        let mut tally = Tally::of_frames(self.end.saturating_sub(earlier_frames));
        quantities
            .iter()
            .zip(self.sums)
            .for_each(|(quantity, (sums, _))| tally[*quantity] = sums.total());
        self.outcomes.added_to(tally)
    }
}
