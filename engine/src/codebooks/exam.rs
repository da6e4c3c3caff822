//! The SGCS of a long report's finished tables, on their training samples and on others.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::Quality;
use super::task::MeanCost;
use crate::channel::{Channel, Modes, Reporting, Timeline};
use crate::feedback::Feedback;
use crate::link::ReportSimilarity;
use crate::schemes::{Chains, Observed, Scheme};
use crate::simd::*;
use crate::work::stop_if_abandoned;
use crate::work::{Context, UNIT_COST, Work};

/// The most users of each kind that are scored.
pub(super) const SCORED_USERS: u64 = 4096;

/// The users that are scored. Those who report many times take long, but each tells more.
pub(super) fn scored_users(reporting: Reporting, user_cost: f64) -> u64 {
    ((5e9 / user_cost) as u64)
        .clamp(SCORED_USERS / reporting.scored().len().min(4) as u64, SCORED_USERS)
}

/// A scheme, and the link that it was trained for. Each task scores one block of users.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Exam {
    pub scheme: Scheme,
    pub antennas: usize,
    pub channel: Channel,
    pub reporting: Reporting,
    pub feedback: Feedback,
    /// The distinct users that it was trained on.
    pub trained: u64,
    pub seed: u64,
    /// Roughly the nanoseconds of one user.
    pub user_cost: f64,
}

impl Exam {
    /// One side of its channel, and the users there.
    fn side(&self, is_held_out: bool) -> (Channel, u64) {
        match self.channel.subset().map(|subset| subset.held_out()) {
            _ if !is_held_out => (self.channel.clone(), self.trained),
            Some(others) => (Channel::Set(others.clone()), others.count()),
            None => (self.channel.clone(), u64::MAX),
        }
    }

    /// The spread among the tasks gives the score's error, so even a small set has several.
    fn block_size(&self) -> u64 {
        let affordable = ((UNIT_COST / self.user_cost) as u64).clamp(LANES as u64, 256);
        affordable.next_power_of_two().min(self.side(true).1.div_ceil(16))
    }

    fn blocks(&self, is_held_out: bool) -> usize {
        self.side(is_held_out)
            .1
            .min(scored_users(self.reporting, self.user_cost))
            .div_ceil(self.block_size()) as usize
    }

    /// Those on held-out users come first.
    pub(super) fn tasks(&self) -> usize {
        self.blocks(true) + self.blocks(false)
    }

    /// What the `scores` of all its tasks say.
    pub(super) fn quality(&self, scores: &[MeanCost]) -> Quality {
        let (others, trained) = scores.split_at(self.blocks(true));
        let (objective, objective_error) = MeanCost::mean(others.iter().copied());
        Quality {
            objective,
            objective_error,
            pep_bound: None,
            history: Vec::new(),
            training_objective: Some(MeanCost::mean(trained.iter().copied()).0),
            channel_set: self.channel.subset().map(|subset| subset.id.clone()),
        }
    }
}

impl Work for Exam {
    const NAME: &str = "exam";
    type Step = usize;
    type Outcome = MeanCost;

    fn run(&self, task: usize, context: Context) -> MeanCost {
        context.isa.run(Block { exam: self, task, context })
    }
}

struct Block<'a> {
    exam: &'a Exam,
    task: usize,
    context: Context<'a>,
}

impl Kernel for Block<'_> {
    type Output = MeanCost;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> MeanCost {
        let Self { exam: exam @ &Exam { ref scheme, antennas, reporting, .. }, task, context } =
            self;
        let is_held_out = task < exam.blocks(true);
        let block = if is_held_out { task } else { task - exam.blocks(true) } as u64;
        let ((channel, count), size) = (exam.side(is_held_out), exam.block_size());
        let mut chains = Chains::new(simd, scheme, (&channel, antennas), reporting.reports);
        let chain = chains.add(simd, (scheme, &channel), &exam.feedback, false);
        let (rank, subbands, scored) =
            (chains.outline.rank, chains.outline.subbands, reporting.scored());
        let modes_of = |subbands| Modes::new(simd, &channel, antennas, subbands, rank);
        let mut modes = modes_of(channel.subbands());
        let mut own_targets = (subbands != channel.subbands()).then(|| modes_of(subbands));
        let mut similarity = ReportSimilarity::new(simd, &channel, (antennas, rank), subbands);
        let mut timeline =
            Timeline::new(simd, (&channel, antennas, context.set), &reporting, (0, 0), &[]);
        let (users, mut sum) = (block * size..count.min((block + 1) * size), 0.0);
        for first in users.clone().step_by(LANES) {
            let mut streams =
                Streams::new(simd, Key::new(exam.seed).child(is_held_out.into()).child(first));
            timeline.fading.seek(first);
            timeline.fading.draw(simd, &mut streams);
            chains.forget(simd);
            for report in 0..reporting.reports {
                stop_if_abandoned();
                timeline.go_to(simd, report, &mut streams);
                let gains = timeline.reported();
                modes.find(simd, gains);
                if let Some(targets) = &mut own_targets {
                    targets.find(simd, gains);
                }
                chains.encode(simd, Observed::new(gains, own_targets.as_ref().or(Some(&modes))));
                chains.send(simd, chain, None, &mut streams);
                if scored.contains(&report) {
                    let sgcs = similarity.of(simd, chains.precoders(chain), &modes);
                    sum += total(&sgcs.layers[..rank], LANES.min((users.end - first) as usize));
                }
            }
        }
        let samples = users.end - users.start;
        MeanCost { samples, cost: sum / (samples * (rank * scored.len()) as u64) as f64 }
    }
}

/// The sum over the first `lanes` of each of `values`.
pub(super) fn total<S: Simd>(values: &[Lanes<S>], lanes: usize) -> f64 {
    values.iter().flat_map(|value| &value.as_slice()[..lanes]).copied().map(f64::from).sum()
}
