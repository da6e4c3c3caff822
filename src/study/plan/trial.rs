//! A pilot run's trial of one candidate for a link, on channels that the link is not measured on.

use std::sync::Arc;

use crate::channel::{Channel, Part, Subset};
use crate::feedback::Feedback;
use crate::sim::rates::RateOptions;
use crate::sim::{Experiment, Measurement, OperatingPoint, Quantity, Setup};
use crate::simd::Key;
use crate::spec::{LinkSpec, RankSpec};
use crate::study::unit::{BatchTallies, Setting, Span, Step};
use crate::work::UNIT_COST;

/// All candidates see the same channels, so this many tell apart two that differ by 0.002 in SGCS.
const FRAMES: u64 = 2048;
/// What is left of those where a channel takes long.
const LEAST_FRAMES: u64 = 128;

/// One unit of work, which gives a score.
#[derive(serde::Serialize)]
pub struct Trial {
    experiment: Experiment,
    frames: u64,
    /// What it scores.
    quantity: Quantity,
}

impl Trial {
    /// One for each candidate of `link`, which is measured on `channel` at `snr_db`.
    pub fn all_of(link: &LinkSpec, channel: &Channel, snr_db: f64) -> Vec<Self> {
        if link.candidates.is_empty() {
            return Vec::new();
        }
        let channel = match channel.subset() {
            Some(subset) => Channel::Set(Subset { part: Part::Train, ..subset.clone() }),
            None => channel.clone(),
        };
        // Only rates can be compared across ranks. SGCS needs no SNR, so a curve's points share its trials.
        let (quantity, snr_db) =
            match link.picks_rank() || link.ranks[0].layers > channel.receive_antennas() {
                true => (Quantity::Rate, snr_db),
                false => (Quantity::Sgcs, 0.0),
            };
        let experiment = |ranks: &Vec<RankSpec>| Experiment {
            setup: Setup {
                antennas: link.antennas,
                channel: channel.clone(),
                schemes: ranks.iter().filter_map(|rank| rank.source.scheme()).collect(),
            },
            points: vec![OperatingPoint::alone(snr_db, link.receiver, Feedback::CLEAN)],
            measurement: Measurement::Rates(RateOptions {
                max_frames: FRAMES,
                ..RateOptions::default()
            }),
        };
        let affordable = 4.0 * UNIT_COST / experiment(&link.ranks).frame_cost();
        let frames = (affordable as u64).clamp(LEAST_FRAMES, FRAMES);
        let trial = |ranks| Self { experiment: experiment(ranks), frames, quantity };
        link.candidates.iter().map(trial).collect()
    }

    /// Roughly its nanoseconds.
    pub fn cost(&self) -> f64 {
        self.frames as f64 * self.experiment.frame_cost()
    }

    /// Its work. The seed is fixed, so that jobs on one channel choose alike.
    pub fn work(&self) -> (Arc<Setting>, Step) {
        let span =
            Span { key: Key::new(0), first_sample: 0, earlier_frames: 0, frames: self.frames };
        let setting = Setting::Experiment(Box::new(self.experiment.clone()));
        (Arc::new(setting), Step::Frames { spans: vec![span], points: vec![0] })
    }

    /// Its score, of which more is better.
    pub fn score(&self, tallies: &[BatchTallies]) -> f64 {
        let each = tallies.iter().flatten();
        each.map(|(_, tally)| tally[self.quantity].sum / tally.frames as f64).sum()
    }
}
