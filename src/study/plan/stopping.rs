//! When a point has run enough. It watches one measure, whatever that is of.

use crate::sim::{Measure, Readout, Tally};
use crate::spec::Stop;
use crate::study::StopReason;

/// A set has told all that it can once the noise makes up this little of the interval.
const SPENT_NOISE_SHARE: f64 = 1.0 / 3.0;

/// What is guessed of a point that has seen nothing yet: that it needs this many times its frames so far.
const BLIND_GROWTH: f64 = 32.0;

/// A job's `stop`, on one channel.
#[derive(Clone, Copy)]
pub struct StopRule {
    pub stop: Stop,
    /// The samples of the channel, if it is a set.
    pub samples: Option<u64>,
    /// Whether a second visit to a sample would tell nothing new.
    pub visits_once: bool,
}

impl StopRule {
    /// The rule of a point whose frames each take the samples of this many `users`.
    pub fn for_groups_of(self, users: u64) -> Self {
        Self { samples: self.samples.map(|samples| samples / users), ..self }
    }

    /// The most frames that a point can run.
    pub fn max_frames(&self) -> u64 {
        self.stop.max_frames.min(self.samples.filter(|_| self.visits_once).unwrap_or(u64::MAX))
    }

    /// Why a point with this `tally` ends, if it does.
    pub fn reason(&self, watched: &Measure, tally: &Tally) -> Option<StopReason> {
        let Stop { rel_error, max_frames, min_frame_errors, .. } = self.stop;
        let error = match watched.read(tally) {
            Readout::Interval(estimate) => estimate.relative_error(),
            Readout::Value(_) | Readout::Count(_) => f64::INFINITY,
        };
        let may_stop = rel_error > 0.0 && watched.evidence(tally, min_frame_errors) >= 1.0;
        let has_seen_all = self.samples.is_some_and(|samples| tally.frames >= samples);
        let is_slight = |noise| noise <= SPENT_NOISE_SHARE * error;
        let is_spent = || may_stop && watched.noise_error(tally).is_some_and(is_slight);
        match () {
            () if has_seen_all && self.visits_once => Some(StopReason::AllSamples),
            () if may_stop && error <= rel_error && watched.warning(tally).is_none() => {
                Some(StopReason::Precision)
            }
            () if rel_error > 0.0 && watched.is_too_small() => Some(StopReason::Precision),
            () if has_seen_all && is_spent() => Some(StopReason::AllSamples),
            () => (tally.frames >= max_frames).then_some(StopReason::MaxFrames),
        }
    }

    /// Whether a point that ended with this `tally` is under `min_ber`.
    pub fn is_under_floor(&self, watched: &Measure, tally: &Tally) -> bool {
        let is_under = |floor| matches!(watched.read(tally), Readout::Interval(estimate) if estimate.mean < floor);
        tally.frames > 0 && self.stop.min_ber.is_some_and(is_under)
    }

    /// A guess at the frames that a point with this `tally` will take in all.
    pub fn guess_frames(&self, watched: Option<&Measure>, tally: &Tally) -> u64 {
        let rel_error = self.stop.rel_error;
        let growth = match watched.map(|watched| (watched, tally[watched.source])) {
            _ if rel_error == 0.0 => return self.max_frames(),
            Some((watched, sums)) if sums.sum > 0.0 => {
                // The spread alone: the interval's allowance for unseen errors shrinks faster than this.
                let spread = 1.0 / sums.effective_frames() - 1.0 / tally.frames as f64;
                let widening = watched.widening(tally);
                (3.84 * spread * widening * widening / (rel_error * rel_error))
                    .max(1.0 / watched.evidence(tally, self.stop.min_frame_errors))
            }
            _ => BLIND_GROWTH,
        };
        ((tally.frames as f64 * growth) as u64).min(self.max_frames())
    }
}
