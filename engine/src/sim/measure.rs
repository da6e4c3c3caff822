//! What a measurement declares of each quantity: how its tally becomes a value and an interval.

use serde::{Deserialize, Serialize};

use super::interval::Estimate;
use super::quantity::Quantity;
use super::tally::{Sums, Tally};

/// An importance estimate is unsure on fewer effective frames, or on fewer than this many times its
/// weights' unevenness, or while one frame has a larger share.
const MIN_EFFECTIVE_FRAMES: f64 = 30.0;
const FRAMES_PER_UNEVENNESS: f64 = 10.0;
const MAX_FRAME_SHARE: f64 = 0.1;

/// Rates under this are near the end of a double's range.
const SMALLEST_RATE: f64 = 1e-290;

/// Fewer channels could miss the tails that a mean's spread comes from.
const MIN_MEAN_FRAMES: f64 = 4096.0;

/// A way from sums over frames to a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Estimator {
    /// Wrong bits over bits sent. On a set of `samples`, frames may go round it many times.
    Counted { frame_bits: u64, samples: Option<u64> },
    /// The mean of error rates that importance sampling has weighted, in units of `e^ln_unit`.
    Weighted { ln_unit: f64 },
    /// The mean of each frame's probability of an event that may be rare.
    Probability,
    /// The mean of a value from 0 to `most`, with Student's interval.
    Mean { most: Option<f64> },
    /// A share of the frames, in units of `e^ln_unit`, without an interval.
    Share { ln_unit: f64 },
    /// The mean of a value that is often the same in every frame, without an interval.
    Steady,
    /// The sum itself.
    Total,
    /// This many for each frame.
    PerFrame(u64),
}

/// A quantity that a measurement reports.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Measure {
    pub quantity: Quantity,
    /// The sums that it is worked out from.
    pub source: Quantity,
    pub estimator: Estimator,
}

/// What a tally says of one quantity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Readout {
    Interval(Estimate),
    Value(f64),
    Count(u64),
}

impl Measure {
    /// The measure of a quantity that has sums of its own.
    pub fn new(quantity: Quantity, estimator: Estimator) -> Self {
        Self { quantity, source: quantity, estimator }
    }

    /// Its value in `tally`, which has frames.
    pub fn read(&self, tally: &Tally) -> Readout {
        let (sums, frames) = (tally[self.source], tally.frames);
        let mean = sums.sum / frames as f64;
        match self.estimator {
            Estimator::Counted { frame_bits, samples } => {
                let Estimate { low, high, .. } = match samples {
                    Some(samples) => {
                        sums.bursts_on_set(frames, worst_burst(frame_bits), samples, &tally.bins)
                    }
                    None => sums.bursts(frames, worst_burst(frame_bits)),
                };
                let (unit, ber) =
                    (1.0 / frame_bits as f64, sums.sum / frames.saturating_mul(frame_bits) as f64);
                Readout::Interval(Estimate {
                    mean: ber,
                    low: (low * unit).min(ber),
                    high: (high * unit).min(1.0),
                })
            }
            Estimator::Weighted { .. } if self.is_too_small() => {
                Readout::Interval(Estimate { mean: 0.0, low: 0.0, high: SMALLEST_RATE })
            }
            Estimator::Weighted { ln_unit } => {
                let Estimate { mean, low, high } = sums.weights(frames);
                let [mean, low, high] =
                    [mean, low, high].map(|value| (value * libm::exp(ln_unit)).min(1.0));
                Readout::Interval(Estimate { mean, low: low.min(mean), high })
            }
            Estimator::Probability => Readout::Interval(sums.probability(frames)),
            Estimator::Mean { most } => {
                Readout::Interval(sums.mean(frames, most.unwrap_or(f64::INFINITY)))
            }
            Estimator::Share { .. } if self.is_too_small() => Readout::Value(0.0),
            Estimator::Share { ln_unit } => Readout::Value((mean * libm::exp(ln_unit)).min(1.0)),
            // Twelve digits undo the rounding in a sum of equal terms.
            Estimator::Steady => Readout::Value(format!("{mean:.11e}").parse().unwrap_or(mean)),
            Estimator::Total => Readout::Count(sums.sum as u64),
            Estimator::PerFrame(count) => Readout::Count(frames.saturating_mul(count)),
        }
    }

    /// Whether it is under anything that a double can hold.
    pub fn is_too_small(&self) -> bool {
        matches!(self.estimator, Estimator::Weighted { ln_unit } | Estimator::Share { ln_unit } if libm::exp(ln_unit) < SMALLEST_RATE)
    }

    /// How much of the least evidence for trusting its interval is in, as a fraction. An error rate
    /// needs `erring_frames`.
    pub fn evidence(&self, tally: &Tally, erring_frames: u64) -> f64 {
        let found = match self.estimator {
            Estimator::Counted { .. } => tally[Quantity::FrameErrors].sum,
            Estimator::Weighted { .. } => tally[self.source].effective_frames(),
            _ => return tally.frames as f64 / MIN_MEAN_FRAMES,
        };
        if erring_frames == 0 { f64::INFINITY } else { found / erring_frames as f64 }
    }

    /// The relative error that more frames on the same samples would shrink, if they can be reused.
    pub fn noise_error(&self, tally: &Tally) -> Option<f64> {
        let Estimator::Counted { frame_bits, .. } = self.estimator else { return None };
        Some(tally[self.source].bursts(tally.frames, worst_burst(frame_bits)).relative_error())
    }

    /// Roughly the factor by which a long tail of weights widens its interval.
    pub fn widening(&self, tally: &Tally) -> f64 {
        let Estimator::Weighted { .. } = self.estimator else { return 1.0 };
        1.0 + 0.65 * tally[self.source].tail(tally.frames)
    }

    /// Why a point that ends with this `tally` is less sure than it looks.
    pub fn warning(&self, tally: &Tally) -> Option<&'static str> {
        let Estimator::Weighted { .. } = self.estimator else { return None };
        if self.is_too_small() {
            return Some("The error rate is too small to represent.");
        }
        let sums @ Sums { sum, largest, .. } = tally[self.source];
        let needed =
            MIN_EFFECTIVE_FRAMES.max(FRAMES_PER_UNEVENNESS * sums.unevenness(tally.frames));
        (sums.effective_frames() < needed || largest / sum > MAX_FRAME_SHARE)
            .then_some("The estimate rests on a few heavy frames. Raise stop.max_frames.")
    }
}

/// In the deepest fade each bit is a guess; a frame that errs has at least one wrong.
fn worst_burst(frame_bits: u64) -> f64 {
    (frame_bits + 1) as f64 / 2.0
}
