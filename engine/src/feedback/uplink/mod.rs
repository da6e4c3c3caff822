//! A radio uplink for the index: BPSK, coded or not, decoded by maximum likelihood.
//!
//! Throughout, the report is a vector of length `amplitude = sqrt(2 E / N0)` in real noise of unit
//! variance. The codes are linear, so the chance of receiving `j` depends only on `i XOR j`.

mod block;
mod exact;
mod sampler;
mod table;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use exact::{Biorthogonal, Simplex, Uncoded};
use table::Table;

/// A link that carries the index at a given energy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Uplink {
    /// The whole report's energy over `N0`, -30 to 60 dB.
    pub uplink_snr_db: f64,
    pub code: UplinkCode,
    pub fading: UplinkFading,
    /// Only an uplink of resource elements has more than one.
    #[serde(skip, default = "one_branch")]
    pub branches: usize,
    /// The length of the code `polar` or `best`. Without it, that has a rate of one third.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub coded_bits: Option<usize>,
}

pub(super) fn one_branch() -> usize {
    1
}

/// How the report is protected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum UplinkCode {
    /// One symbol a bit.
    None,
    /// NR's (32, K) code; with 1 or 2 bits, its repetition or simplex code.
    Block,
    /// NR's polar code, or up to 11 bits its block code.
    Polar,
    /// For a long report: the best code of its length, with a CRC.
    Best,
}

/// The uplink's gain, which its receiver knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum UplinkFading {
    /// Always 1.
    None,
    /// One Rayleigh gain of mean power 1 for the whole report.
    Rayleigh,
}

/// A code's error patterns, in classes whose members are equally likely.
trait Decoding {
    /// The class of a pattern.
    fn class(&self, pattern: usize) -> usize;

    /// The probability of one pattern of each class. That of the zero pattern goes unused.
    fn chances(&self, amplitude: f64) -> Vec<f64>;
}

/// The latest answers, since a plan asks for the same link many times.
type Recent = VecDeque<((Uplink, usize), Arc<[f64]>)>;

impl Uplink {
    /// The probability of each error pattern, `i XOR j`, for an index of 1 to 11 bits.
    pub fn patterns(&self, bits: usize) -> Arc<[f64]> {
        const KEPT: usize = 128;
        static RECENT: Mutex<Recent> = Mutex::new(VecDeque::new());
        let recent = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, patterns)) = recent().iter().find(|(key, _)| *key == (*self, bits)) {
            return patterns.clone();
        }
        let patterns: Arc<[f64]> = self.work_out(bits).into();
        let mut recent = recent();
        recent.truncate(KEPT - 1);
        recent.push_front(((*self, bits), patterns.clone()));
        patterns
    }

    fn work_out(&self, bits: usize) -> Vec<f64> {
        let decoding: &dyn Decoding = match (self.code, bits) {
            // Repeating a bit at the same total energy changes nothing.
            (UplinkCode::None, _) | (_, 0..=1) => &Uncoded { bits },
            (_, 2) => &Simplex,
            (_, 3..=block::BIORTHOGONAL_BITS) => &Biorthogonal { bits },
            _ => Table::of(bits),
        };
        let snr = libm::exp10(self.uplink_snr_db / 10.0);
        let chances = match self.fading {
            UplinkFading::None => decoding.chances((2.0 * snr).sqrt()),
            UplinkFading::Rayleigh => self.mean_over_rayleigh(decoding, snr),
        };
        let mut patterns: Vec<f64> = (0..1 << bits).map(|at| chances[decoding.class(at)]).collect();
        patterns[0] = 1.0 - patterns[1..].iter().sum::<f64>();
        patterns
    }

    /// The density of the logarithm of a fading report's power gain, at `gain`.
    pub(super) fn gain_density(&self, gain: f64) -> f64 {
        let (branches, sum) = (self.branches as f64, self.branches as f64 * gain);
        libm::pow(sum, branches) * libm::exp(-sum) / libm::tgamma(branches)
    }

    /// The trapezoid rule in the logarithm of the gain's power, where it converges geometrically.
    fn mean_over_rayleigh(&self, decoding: &dyn Decoding, snr: f64) -> Vec<f64> {
        const STEP: f64 = 0.25;
        // Stronger gains are too rare to count, or leave no errors. The nodes span a factor of e^36.
        let strongest = (400.0 / snr).min(40.0);
        let mut means = vec![0.0; decoding.chances(0.0).len()];
        for node in 0..144 {
            let power = strongest * libm::exp(-STEP * f64::from(node));
            let weight = STEP * self.gain_density(power);
            for (mean, chance) in means.iter_mut().zip(decoding.chances((2.0 * snr * power).sqrt()))
            {
                *mean += weight * chance;
            }
        }
        means
    }
}

/// The length of NR's block code for so many `bits`.
pub(super) fn block_length(bits: usize) -> usize {
    match bits {
        0 | 1 => 1,
        2 => 3,
        _ => block::LENGTH,
    }
}

/// `Q(x)`, the probability that a standard normal variable exceeds `x`.
pub(super) fn tail(x: f64) -> f64 {
    0.5 * libm::erfc(x * FRAC_1_SQRT_2)
}

/// The standard normal density.
fn density(x: f64) -> f64 {
    libm::exp(-0.5 * x * x) / std::f64::consts::TAU.sqrt()
}
