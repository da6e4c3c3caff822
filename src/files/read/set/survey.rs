//! What a first look at a set's samples finds: what is empty, how the power is spread, and any offset.

use crate::matrix::{Cx, widen};
use crate::simd::Cx32;

/// Powers are counted in steps of this many decibels, from the least that a single can have.
const STEP_DB: f64 = 0.5;
const LEAST_DB: f64 = -1000.0;
const STEPS: usize = 4000;

/// Path loss is what puts the 10th and 90th percentiles of power further apart than this. With one
/// Rayleigh entry a sample, the most uneven set without it, they are 13 dB apart.
const MOST_SPREAD_DB: f64 = 20.0;

/// The mean of all entries is an offset if it holds this share of the power, beyond chance, and its
/// two parts differ by less than this share of it. A fixed line of sight has no reason for the last.
const OFFSET_POWER: f64 = 0.1;
const OFFSET_IMBALANCE: f64 = 0.1;

/// The mean power of the entries of a `sample`. It is NaN if any is.
pub fn mean_power(sample: &[Cx32]) -> f64 {
    let parts = sample.iter().flat_map(|entry| [entry.re, entry.im]).map(f64::from);
    parts.map(|part| part * part).sum::<f64>() / sample.len() as f64
}

pub struct Survey {
    /// The samples that are all zeros, that hold a NaN, and that are left.
    pub blocked: usize,
    pub missed: usize,
    pub kept: usize,
    /// Whether each frequency is ever not zero, in the samples that are left.
    pub is_used: Vec<bool>,
    /// The samples and their summed power, for each step of power.
    histogram: Vec<(usize, f64)>,
    /// The sum of each sample's mean entry.
    means: Cx,
    entries: usize,
}

impl Survey {
    pub fn new(frequencies: usize) -> Self {
        let (is_used, histogram) = (vec![false; frequencies], vec![(0, 0.0); STEPS]);
        Self { blocked: 0, missed: 0, kept: 0, is_used, histogram, means: Cx::ZERO, entries: 0 }
    }

    pub fn add(&mut self, sample: &[Cx32]) {
        let power = mean_power(sample);
        if power.is_nan() || power == 0.0 {
            *if power == 0.0 { &mut self.blocked } else { &mut self.missed } += 1;
            return;
        }
        let step = &mut self.histogram[((10.0 * libm::log10(power) - LEAST_DB) / STEP_DB) as usize];
        *step = (step.0 + 1, step.1 + power);
        (self.kept, self.entries) = (self.kept + 1, self.entries + sample.len());
        self.means += sample.iter().copied().map(widen).sum::<Cx>() / sample.len() as f64;
        let frequencies = sample.chunks_exact(sample.len() / self.is_used.len());
        for (is_used, entries) in self.is_used.iter_mut().zip(frequencies) {
            *is_used = *is_used || entries.iter().any(|entry| *entry != Cx32::ZERO);
        }
    }

    fn total_power(&self) -> f64 {
        self.histogram.iter().map(|step| step.1).sum()
    }

    /// The share of the frequencies that are used.
    fn used_share(&self) -> f64 {
        self.is_used.iter().filter(|is_used| **is_used).count() as f64 / self.is_used.len() as f64
    }

    /// The mean power of an entry, on the frequencies that are used.
    pub fn power(&self) -> f64 {
        self.total_power() / self.kept as f64 / self.used_share()
    }

    /// The decibels from the 10th to the 90th percentile of a sample's power, if that takes path loss.
    pub fn path_loss_db(&self) -> Option<f64> {
        let percentile = |place: usize| {
            let mut passed = 0;
            let (count, power) = self.histogram.iter().find(|(count, _)| {
                passed += count;
                passed > place
            })?;
            Some(power / *count as f64)
        };
        let tenth = self.kept / 10;
        let spread = percentile(self.kept - 1 - tenth)? / percentile(tenth)?;
        Some(10.0 * libm::log10(spread)).filter(|spread| *spread > MOST_SPREAD_DB)
    }

    /// What both parts of the entries seem to be stored around, and its share of the power.
    pub fn offset(&self) -> Option<(f64, f64)> {
        let mean = self.means / self.kept as f64 / self.used_share();
        let (share, offset) = (mean.norm_sqr() / self.power(), (mean.re + mean.im) / 2.0);
        let is_even = (mean.re - mean.im).abs() < 2.0 * OFFSET_IMBALANCE * offset.abs();
        (is_even && share > OFFSET_POWER.max(15.0 / self.entries as f64)).then_some((offset, share))
    }
}
