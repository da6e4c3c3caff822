//! An experiment as units of work.

use serde::{Deserialize, Serialize};

use super::importance::Tuning;
use super::{Batch, Experiment, Measurement, Tally};
use crate::simd::Key;
use crate::work::{Context, Work};

/// The tallies of this many points fit in a broker's message.
const MOST_SMALL_POINTS: usize = 16;

/// One unit of an experiment.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Step {
    /// More of the pilot of importance sampling.
    Tune(Key),
    /// Batches that follow one another, at some of the points.
    Frames { spans: Vec<Span>, points: Vec<usize> },
}

/// The frames of one batch.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Span {
    pub key: Key,
    pub first_sample: u64,
    pub earlier_frames: u64,
    pub frames: u64,
}

/// What one batch measured, by the place of each point in its experiment.
pub type BatchTallies = Vec<(usize, Tally)>;

/// What a [`Step`] found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Outcome {
    Tuning(Tuning),
    /// One for each batch.
    Tallies(Vec<BatchTallies>),
}

impl Outcome {
    /// The tallies of each batch. A pilot has none.
    pub fn tallies(&self) -> &[BatchTallies] {
        if let Self::Tallies(batches) = self { batches } else { &[] }
    }
}

impl Work for Experiment {
    const NAME: &str = "experiment";
    type Step = Step;
    type Outcome = Outcome;

    fn run(&self, step: Step, Context { isa, set, given }: Context) -> Outcome {
        let (spans, points) = match step {
            Step::Tune(key) => return Outcome::Tuning(self.tune(isa, key)),
            Step::Frames { spans, points } => (spans, points),
        };
        let run = |Span { key, first_sample, earlier_frames, frames }| {
            let batch = Batch { key, first_sample, earlier_frames, frames, set, given };
            points.iter().copied().zip(self.run_batch(isa, &points, batch)).collect()
        };
        Outcome::Tallies(spans.into_iter().map(run).collect())
    }

    fn has_small_outcome(&self, step: &Step) -> bool {
        let has_cdf = matches!(self.measurement, Measurement::Rates(options) if options.has_cdf);
        !has_cdf && matches!(step, Step::Frames { points, .. } if points.len() <= MOST_SMALL_POINTS)
    }
}
