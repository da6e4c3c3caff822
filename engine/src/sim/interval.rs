//! The 95% intervals that a tally gives.
//!
//! Errors cluster within a frame, so the frame is the independent unit. Their total is treated as a
//! gamma variable with the observed mean and variance (Fay and Feuer's interval for weighted
//! counts), which has the right skew when few frames err and is the Poisson interval when each
//! errs once. Rates are far from rare, and have Student's interval.

use super::tally::Sums;

const Z_975: f64 = 1.959_963_984_540_054;

/// `-ln 0.025`: the upper limit on a Poisson mean when nothing was seen.
const UNSEEN_EVENTS: f64 = 3.688_879_454_113_936;

/// How quickly the bursts seen replace the worst case as the guess for a burst not yet seen.
const WORST_CASE_DECAY: f64 = 0.6;

/// Up to this many effective frames, the burst not yet seen is taken to be the largest seen.
const FEW_FRAMES: f64 = 30.0;

/// Weights have a long tail, of which a run sees only the start, once their unevenness is past
/// `EVEN`. Each further `UNEVEN_STEP` allows for an unseen weight of one more standard error of the
/// total. These are fitted to NR codebooks whose receivers allow for feedback errors.
const EVEN: f64 = 4.0;
const UNEVEN_STEP: f64 = 25.0;
const LONGEST_TAIL: f64 = 6.0;

/// What single precision may add to a mean, as a fraction of it.
const ROUNDING: f64 = 3e-6;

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

impl Sums {
    /// The variance of the total, from the spread across `frames`.
    fn variance(&self, frames: f64) -> f64 {
        let spread = (self.squares - self.sum * self.sum / frames).max(0.0);
        // A single frame shows no spread; it then counts as one Poisson event.
        if frames > 1.0 { spread * frames / (frames - 1.0) } else { self.squares }
    }

    /// The mean errors a frame, when the upper limit allows for one `unseen` burst more.
    fn gamma_interval(&self, frames: u64, unseen: f64) -> Estimate {
        let (frames, variance) = (frames as f64, self.variance(frames as f64));
        if self.squares == 0.0 {
            return Estimate { mean: 0.0, low: 0.0, high: UNSEEN_EVENTS * unseen / frames };
        }
        // Where most frames err, a lucky lack of spread must not pinch the lower limit.
        let allowance = self.squares / frames;
        Estimate {
            mean: self.sum / frames,
            low: gamma_quantile(self.sum, variance + allowance, -Z_975) / frames,
            high: gamma_quantile(self.sum + unseen, variance + unseen * unseen, Z_975) / frames,
        }
    }

    /// The mean errors a frame. `worst_burst` is the most that an erring frame can hold on average.
    pub fn bursts(&self, frames: u64, worst_burst: f64) -> Estimate {
        self.gamma_interval(frames, self.unseen_burst(worst_burst))
    }

    /// Skewed bursts fool a short run by staying away, so the fewer there were, the larger the one
    /// that is allowed for.
    fn unseen_burst(&self, worst_burst: f64) -> f64 {
        if self.squares == 0.0 {
            return worst_burst;
        }
        let (seen_burst, effective) = (self.squares / self.sum, self.effective_frames());
        seen_burst
            + (self.largest - seen_burst) * (FEW_FRAMES / effective).min(1.0)
            + (worst_burst - self.largest).max(0.0) * libm::pow(WORST_CASE_DECAY, effective)
    }

    /// The mean square over the squared mean: the `frames` that it takes to make an effective one.
    pub(super) fn unevenness(&self, frames: u64) -> f64 {
        frames as f64 / self.effective_frames()
    }

    /// The unseen weight that [`Self::weights`] allows for, in standard errors of the total.
    pub(super) fn tail(&self, frames: u64) -> f64 {
        ((self.unevenness(frames) - EVEN) / UNEVEN_STEP).clamp(0.0, LONGEST_TAIL)
    }

    /// The mean of weighted error rates, in units of the largest weight that a pilot run met.
    pub fn weights(&self, frames: u64) -> Estimate {
        let in_tail = self.tail(frames) * self.squares.sqrt();
        self.gamma_interval(frames, self.unseen_burst(1.0).max(in_tail))
    }

    /// As [`Self::bursts`], when the frames go round a set of `samples` again and again. The
    /// independent unit is then the sample, and the frames and errors in `bins` show how samples differ.
    pub fn bursts_on_set(
        &self,
        frames: u64,
        worst_burst: f64,
        samples: u64,
        bins: &[[u64; 2]],
    ) -> Estimate {
        let of_frames = self.bursts(frames, worst_burst);
        if frames <= samples {
            return of_frames;
        }
        let (reuse, count) = (frames as f64 / samples as f64, bins.len() as f64);
        let excesses = bins
            .iter()
            .map(|[frames, errors]| (*errors as f64 - *frames as f64 * of_frames.mean) / reuse);
        let spread = excesses.clone().map(|excess| excess * excess).sum::<f64>() * count
            / (count - 1.0).max(1.0);
        let sum = self.sum / reuse;
        let squares = sum * of_frames.mean + spread * (1.0 - 1.0 / samples as f64);
        let largest = (of_frames.mean + excesses.fold(0.0, f64::max)).max(squares / sum);
        let of_samples = Self { sum, squares, largest }.bursts(samples, worst_burst);
        Estimate {
            low: of_frames.low.min(of_samples.low),
            high: of_frames.high.max(of_samples.high),
            ..of_frames
        }
    }

    /// The mean of each frame's probability of an event, such as an outage.
    ///
    /// Feedback errors add a little to every frame, which says nothing of the rare channel that
    /// is in outage by itself. So a whole event not yet seen is always allowed for.
    pub fn probability(&self, frames: u64) -> Estimate {
        let count = frames as f64;
        if self.sum <= count / 2.0 {
            let estimate = self.gamma_interval(frames, 1.0);
            return Estimate { high: estimate.high.min(1.0), ..estimate };
        }
        let sum = (count - self.sum).max(0.0);
        let squares = (sum - self.sum + self.squares).max(sum * sum / count).min(sum);
        let clear = Self { sum, squares, largest: 1.0 }.probability(frames);
        Estimate { mean: 1.0 - clear.mean, low: 1.0 - clear.high, high: 1.0 - clear.low }
    }

    /// The mean over `frames` of a value from 0 to `most`. One frame leaves that whole range open.
    pub fn mean(&self, frames: u64, most: f64) -> Estimate {
        let (count, mean) = (frames as f64, (self.sum / frames as f64).min(most));
        if frames < 2 {
            return Estimate { mean, low: 0.0, high: most };
        }
        let half = student_975(frames - 1) * self.variance(count).sqrt() / count + ROUNDING * mean;
        Estimate { mean, low: (mean - half).max(0.0), high: (mean + half).min(most) }
    }
}

/// The 97.5% quantile of Student's distribution, by Fisher's series where that is good to 0.2%.
fn student_975(freedom: u64) -> f64 {
    let x = 1.0 / freedom as f64;
    match freedom {
        1 => 12.706,
        2 => 4.303,
        _ => Z_975 + x * (2.3723 + x * (2.8225 + x * (2.5558 + x * 1.5895))),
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

    fn sums(bursts: &[f64]) -> Sums {
        let mut sums = Sums::default();
        bursts.iter().for_each(|burst| sums.record(*burst));
        sums
    }

    #[test]
    fn single_errors_give_the_poisson_interval() {
        for (count, low, high) in [(0, 0.0, 3.689), (10, 4.795, 18.39), (100, 81.36, 121.63)] {
            let estimate = sums(&vec![1.0; count]).bursts(1_000_000_000, 1.0);
            assert!((estimate.low * 1e9 - low).abs() < 0.01, "{estimate:?}");
            assert!((estimate.high * 1e9 - high).abs() < 0.01, "{estimate:?}");
        }
    }

    #[test]
    fn one_small_burst_does_not_rule_out_large_ones() {
        assert!(sums(&[1.0]).bursts(1000, 500.0).high * 1000.0 > 500.0);
    }

    /// Such weights' mean is `e^(sigma^2 / 2)`, and most runs miss the part of it that lies far out.
    #[test]
    fn the_interval_of_lognormal_weights_covers_their_mean() {
        let mut rng = crate::simd::Key::new(1).scalar_rng();
        for sigma in [0.5, 2.0, 3.0] {
            let mut weight = || (sigma * 2f64.sqrt() * crate::matrix::gaussian(&mut rng).re).exp();
            let covers = |_: &u32| {
                let estimate = sums(&[(); 10_000].map(|()| weight())).weights(10_000);
                (estimate.low..estimate.high).contains(&(sigma * sigma / 2.0).exp())
            };
            // Three standard deviations under 95% of 1000.
            let covered = (0..1000).filter(covers).count();
            assert!(covered >= 930, "{covered} at {sigma}");
        }
    }

    #[test]
    fn students_quantiles_are_the_tabled_ones() {
        for (freedom, tabled) in [(3, 3.182), (5, 2.571), (10, 2.228), (100, 1.984)] {
            assert!((student_975(freedom) / tabled - 1.0).abs() < 0.002);
        }
    }

    #[test]
    fn an_outage_that_is_never_or_always_seen_leaves_the_same_doubt() {
        let (never, always) = (sums(&[]).probability(1000), sums(&[1.0; 1000]).probability(1000));
        assert!(
            (never.high - 3.689e-3).abs() < 1e-6 && (1.0 - always.low - never.high).abs() < 1e-12
        );
        assert!(sums(&[1e-6; 1000]).probability(1000).high > 3.6e-3);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded())]

        #[test]
        fn the_interval_surrounds_the_mean(
            bursts in prop::collection::vec(1..=132u32, 1..200),
            clean in 0..1000u64,
        ) {
            let bursts: Vec<f64> = bursts.into_iter().map(f64::from).collect();
            let estimate = sums(&bursts).bursts(bursts.len() as u64 + clean, 66.0);
            prop_assert!(0.0 < estimate.low && estimate.low < estimate.mean);
            prop_assert!(estimate.mean < estimate.high && estimate.high.is_finite());
        }
    }
}
