//! What a point's tally says: its estimates, and whether they are good enough.

use super::point::{PointPlan, PointProgress};
use crate::sim::Estimate;
use crate::spec::{Method, Stop};
use crate::study::{Point, StopReason};

/// An importance estimate says so when it rests on fewer effective frames, or gives one frame a
/// larger share.
const MIN_EFFECTIVE_FRAMES: f64 = 30.0;
const MAX_FRAME_SHARE: f64 = 0.1;

/// Rates under this are near the end of a double's range.
const SMALLEST_RATE: f64 = 1e-290;

/// Fewer channels could miss the tails that a rate's spread comes from.
const MIN_RATE_FRAMES: u64 = 4096;

/// A set has told all that it can once the noise makes up this little of the interval.
const SPENT_NOISE_SHARE: f64 = 1.0 / 3.0;

/// Reads a point's tally.
#[derive(Clone, Copy)]
pub struct Gauge<'a>(pub &'a PointPlan);

impl Gauge<'_> {
    /// A rate visits each sample of a set at most once.
    pub fn max_frames(self) -> u64 {
        self.0
            .stop_rule
            .max_frames
            .min(self.0.samples.filter(|_| self.0.method == Method::Rates).unwrap_or(u64::MAX))
    }

    /// The error rate of one unit of the tally.
    fn unit(self) -> f64 {
        match self.0.method {
            Method::MonteCarlo => 1.0 / self.0.progress.frame_bits as f64,
            Method::Importance => libm::exp(self.0.progress.ln_unit),
            Method::Rates => 1.0,
        }
    }

    /// In the deepest fade each bit is a guess; a frame that errs has at least one wrong.
    fn worst_burst(self) -> f64 {
        (self.0.progress.frame_bits + 1) as f64 / 2.0
    }

    fn rate(self) -> Estimate {
        let tally = &self.0.progress.tally;
        tally.rate.estimate(tally.frames, f64::INFINITY)
    }

    /// The estimate that the stop rule watches: the BER, the outage or the rate.
    pub fn watched(self) -> Estimate {
        let (tally, unit) = (&self.0.progress.tally, self.unit());
        let Estimate { mean, low, high } = match (self.0.method, self.0.samples) {
            (Method::MonteCarlo, Some(samples)) => {
                tally.estimate_on_set(self.worst_burst(), samples)
            }
            (Method::MonteCarlo, None) => tally.estimate(self.worst_burst()),
            // The unit is the largest weight that the pilot met, and a rate is under 1.
            (Method::Importance, _) => tally.estimate(1.0),
            (Method::Rates, _) if self.0.has_outage => tally.outage(),
            (Method::Rates, _) => self.rate(),
        };
        Estimate { mean: mean * unit, low: low * unit, high: high * unit }
    }

    /// How much of the least evidence that precision needs is in, as a fraction.
    fn evidence(self) -> f64 {
        let (tally, least) = (&self.0.progress.tally, self.0.stop_rule.min_frame_errors as f64);
        match self.0.method {
            Method::Rates => tally.frames as f64 / MIN_RATE_FRAMES as f64,
            _ if least == 0.0 => f64::INFINITY,
            Method::MonteCarlo => tally.frame_errors / least,
            Method::Importance => tally.effective_frames() / least,
        }
    }

    fn warning(self) -> Option<String> {
        let tally = &self.0.progress.tally;
        let (effective, share) = (tally.effective_frames(), tally.largest / tally.errors);
        match self.0.method {
            Method::Importance if self.unit() < SMALLEST_RATE => {
                Some("the error rate is too small to represent".into())
            }
            Method::Importance if effective < MIN_EFFECTIVE_FRAMES || share > MAX_FRAME_SHARE => {
                Some(format!(
                    "a few weights dominate ({effective:.0} effective frames), so the interval may be too narrow; raise max_frames"
                ))
            }
            _ => None,
        }
    }

    /// Why the point ends here, if it does.
    pub fn reason_to_stop(self) -> Option<StopReason> {
        let (Stop { rel_error, max_frames, .. }, tally) =
            (self.0.stop_rule, &self.0.progress.tally);
        let (error, may_stop) =
            (self.watched().relative_error(), rel_error > 0.0 && self.evidence() >= 1.0);
        let has_seen_all = self.0.samples.is_some_and(|samples| tally.frames >= samples);
        let is_spent = || {
            may_stop
                && tally.estimate(self.worst_burst()).relative_error() <= SPENT_NOISE_SHARE * error
        };
        match self.0.method {
            Method::Rates if has_seen_all => Some(StopReason::AllSamples),
            _ if may_stop && error <= rel_error && self.warning().is_none() => {
                Some(StopReason::Precision)
            }
            _ if rel_error > 0.0 && self.unit() < SMALLEST_RATE => Some(StopReason::Precision),
            _ if has_seen_all && is_spent() => Some(StopReason::AllSamples),
            _ => (tally.frames >= max_frames).then_some(StopReason::MaxFrames),
        }
    }

    /// A guess at the frames that the point will take in all.
    pub fn guess_frames(self) -> u64 {
        let (rel_error, tally) = (self.0.stop_rule.rel_error, &self.0.progress.tally);
        let is_of_rate = self.0.method == Method::Rates && !self.0.has_outage;
        let (sum, squares) = if is_of_rate {
            (tally.rate.sum, tally.rate.squares)
        } else {
            (tally.errors, tally.squares)
        };
        let growth = if rel_error == 0.0 {
            return self.max_frames();
        } else if sum == 0.0 {
            32.0
        } else {
            // The spread alone: the interval's allowance for unseen errors shrinks faster than this.
            let spread = squares / (sum * sum) - 1.0 / tally.frames as f64;
            (3.84 * spread / (rel_error * rel_error)).max(1.0 / self.evidence())
        };
        ((tally.frames as f64 * growth) as u64).min(self.max_frames())
    }

    /// `point` with what has been measured. `has_index` says whether an index is fed back.
    pub fn report(self, point: Point, has_index: bool, picks_rank: bool) -> Point {
        let PointProgress { tally, stop, .. } = &self.0.progress;
        if tally.frames == 0 {
            return Point { stop: *stop, codebook: None, ..point };
        }
        let frames = tally.frames as f64;
        // Twelve digits undo the rounding in a sum of equal terms.
        let index_error =
            format!("{:.11e}", tally.lost_indices / frames).parse().ok().filter(|_| has_index);
        let point = Point {
            stop: *stop,
            frames: Some(tally.frames),
            index_error,
            warning: self.warning(),
            ..point
        };
        if self.0.method != Method::Rates {
            return self.with_error_rates(point);
        }
        let parts = |estimate: Option<Estimate>| {
            estimate.map_or([None; 3], |Estimate { mean, low, high }| {
                [mean, low, high].map(|value| value.is_finite().then_some(value))
            })
        };
        let [rate, rate_low, rate_high] = parts(Some(self.rate()));
        let [sgcs, sgcs_low, sgcs_high] =
            parts(self.0.progress.has_sgcs.then(|| tally.sgcs.estimate(tally.frames, 1.0)));
        let [outage, outage_low, outage_high] = parts(self.0.has_outage.then(|| tally.outage()));
        let mean_rank = picks_rank.then(|| tally.ranks as f64 / frames);
        // Where the receiver picks the rank, only the first layer is always there.
        let layers = if self.0.progress.has_sgcs { point.rank.unwrap_or(1) } else { 0 };
        let of_layer = |layer: usize| {
            parts((layer < layers).then(|| tally.layer_sgcs[layer].estimate(tally.frames, 1.0)))
        };
        let [sgcs_1, sgcs_1_low, sgcs_1_high] = of_layer(0);
        let [sgcs_2, sgcs_2_low, sgcs_2_high] = of_layer(1);
        let [sgcs_3, sgcs_3_low, sgcs_3_high] = of_layer(2);
        let [sgcs_4, sgcs_4_low, sgcs_4_high] = of_layer(3);
        Point {
            rate,
            rate_low,
            rate_high,
            sgcs,
            sgcs_low,
            sgcs_high,
            outage,
            outage_low,
            outage_high,
            mean_rank,
            feedback_bits: has_index.then(|| tally.feedback_bits as f64 / frames),
            sgcs_1,
            sgcs_1_low,
            sgcs_1_high,
            sgcs_2,
            sgcs_2_low,
            sgcs_2_high,
            sgcs_3,
            sgcs_3_low,
            sgcs_3_high,
            sgcs_4,
            sgcs_4_low,
            sgcs_4_high,
            ..point
        }
    }

    fn with_error_rates(self, point: Point) -> Point {
        let PointProgress { tally, frame_bits, .. } = &self.0.progress;
        let (estimate, is_counted, is_held) =
            (self.watched(), self.0.method == Method::MonteCarlo, self.unit() >= SMALLEST_RATE);
        let bits = tally.frames.saturating_mul(*frame_bits);
        let ber = if is_counted {
            tally.errors / bits as f64
        } else {
            estimate.mean.min(1.0) * f64::from(is_held)
        };
        let fer = tally.frame_errors / tally.frames as f64
            * if is_counted { 1.0 } else { self.unit() * f64::from(is_held) };
        Point {
            ber: Some(ber),
            ber_low: Some(estimate.low.min(ber)),
            ber_high: Some(if is_held { estimate.high.min(1.0) } else { SMALLEST_RATE }),
            fer: Some(fer.min(1.0)),
            bits: is_counted.then_some(bits),
            bit_errors: is_counted.then_some(tally.errors as u64),
            frame_errors: is_counted.then_some(tally.frame_errors as u64),
            ..point
        }
    }
}
