//! Sums over frames, and the 95% interval that they give.
//!
//! Errors cluster within a frame, so the frame is the independent unit. The total is treated as a
//! gamma variable with the observed mean and variance (Fay and Feuer's interval for weighted
//! counts), which has the right skew when few frames err and is the Poisson interval when each
//! errs once.

use serde::{Deserialize, Serialize};

const Z_975: f64 = 1.959_963_984_540_054;

/// `-ln 0.025`: the upper limit on a Poisson mean when nothing was seen.
const UNSEEN_EVENTS: f64 = 3.688_879_454_113_936;

/// How quickly the bursts seen replace the worst case as the guess for a burst not yet seen.
const WORST_CASE_DECAY: f64 = 0.6;

/// Up to this many effective frames, the burst not yet seen is taken to be the largest seen.
const FEW_FRAMES: f64 = 30.0;

/// Sums of each frame's errors: bit errors in Monte Carlo, weighted rates in importance sampling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub frames: u64,
    pub errors: f64,
    pub squares: f64,
    /// The most in any one frame.
    pub largest: f64,
    pub frame_errors: f64,
}

/// A mean with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    /// Half the interval over the mean; infinite when the mean is 0.
    pub fn relative_error(&self) -> f64 {
        (self.high - self.low) / (2.0 * self.mean)
    }
}

impl Tally {
    /// Adds what one frame contributes. The caller counts the frames.
    pub fn record(&mut self, errors: f64, frame_error: f64) {
        self.errors += errors;
        self.squares += errors * errors;
        self.largest = self.largest.max(errors);
        self.frame_errors += frame_error;
    }

    /// Adds a later batch.
    pub fn merge(&mut self, batch: &Self) {
        self.frames += batch.frames;
        self.errors += batch.errors;
        self.squares += batch.squares;
        self.largest = self.largest.max(batch.largest);
        self.frame_errors += batch.frame_errors;
    }

    /// The number of equally erring frames that would tell as much: `(sum x)^2 / sum x^2`.
    pub fn effective_frames(&self) -> f64 {
        if self.squares > 0.0 { self.errors * self.errors / self.squares } else { 0.0 }
    }

    /// The mean errors a frame. `worst_burst` is the most that an erring frame can hold on average.
    pub fn estimate(&self, worst_burst: f64) -> Estimate {
        let frames = self.frames as f64;
        if self.squares == 0.0 {
            return Estimate { mean: 0.0, low: 0.0, high: UNSEEN_EVENTS * worst_burst / frames };
        }
        let spread = (self.squares - self.errors * self.errors / frames).max(0.0);
        // A single frame shows no spread; it then counts as one Poisson event.
        let variance =
            if self.frames > 1 { spread * frames / (frames - 1.0) } else { self.squares };
        let seen_burst = self.squares / self.errors;
        // The upper limit allows for one more burst than was seen. Skewed bursts fool a short run
        // by staying away, so the fewer there were, the larger the one that is allowed for.
        let effective = self.effective_frames();
        let unseen = seen_burst
            + (self.largest - seen_burst) * (FEW_FRAMES / effective).min(1.0)
            + (worst_burst - self.largest).max(0.0) * libm::pow(WORST_CASE_DECAY, effective);
        // Where most frames err, a lucky lack of spread must not pinch the lower limit.
        let allowance = seen_burst * seen_burst * (effective / frames);
        Estimate {
            mean: self.errors / frames,
            low: gamma_quantile(self.errors, variance + allowance, -Z_975) / frames,
            high: gamma_quantile(self.errors + unseen, variance + unseen * unseen, Z_975) / frames,
        }
    }
}

/// The quantile at normal score `z`, by Wilson and Hilferty's cube root.
fn gamma_quantile(mean: f64, variance: f64, z: f64) -> f64 {
    let spread = variance / (9.0 * mean * mean);
    let root = (1.0 - spread + z * spread.sqrt()).max(0.0);
    mean * root * root * root
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn tally(frames: u64, bursts: &[f64]) -> Tally {
        let mut tally = Tally { frames, ..Tally::default() };
        bursts.iter().for_each(|burst| tally.record(*burst, 1.0));
        tally
    }

    #[test]
    fn single_errors_give_the_poisson_interval() {
        for (count, low, high) in [(0, 0.0, 3.689), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let estimate = tally(1_000_000_000, &vec![1.0; count]).estimate(1.0);
            assert!((estimate.low * 1e9 - low).abs() < 0.01, "{estimate:?}");
            assert!((estimate.high * 1e9 - high).abs() < 0.01, "{estimate:?}");
        }
    }

    #[test]
    fn one_small_burst_does_not_rule_out_large_ones() {
        assert!(tally(1000, &[1.0]).estimate(500.0).high * 1000.0 > 500.0);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_interval_surrounds_the_mean(
            bursts in prop::collection::vec(1..=132u32, 1..200),
            clean in 0..1000u64,
        ) {
            let bursts: Vec<f64> = bursts.into_iter().map(f64::from).collect();
            let estimate = tally(bursts.len() as u64 + clean, &bursts).estimate(66.0);
            prop_assert!(0.0 < estimate.low && estimate.low < estimate.mean);
            prop_assert!(estimate.mean < estimate.high && estimate.high.is_finite());
        }
    }
}
