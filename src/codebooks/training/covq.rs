//! The stages that train a channel-optimized vector quantizer.
//!
//! The `fast` algorithm explores from several starts, refines the best of them, polishes copies
//! of the winner on different samples, and averages the copies.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::{Deserialize, Serialize};

use super::descent::{Descent, ROUND_STEPS, Schedule, descend};
use super::model::Model;
use super::pass::{Samples, ln_objective};
use super::{Problem, paper};
use crate::codebooks::{Built, Candidate, Quality, Stage, Task, TaskId, mapping};
use crate::feedback::Feedback;
use crate::link::{CodeKind, Codebook, Precoders};
use crate::matrix::{self, Matrix};
use crate::simd::{Isa, Key, LANES};

/// Roughly the nanoseconds that a slice should take.
const SLICE_COST: f64 = 2e8;

/// The fraction of the feedback errors with which each start begins. Cells that form on a cleaner
/// link and then meet the real one reach the best optimum far more often than the other way round.
const INITIAL_ERRORS: [f64; 6] = [0.25, 0.5, 0.1, 0.25, 1.0, 0.35];

const POLISHED_COPIES: usize = 4;
const POLISH_ROUNDS: u64 = 5;

/// The objective is measured in this many independent parts, whose spread gives its error.
const MEASURED_PARTS: usize = 16;
const MEASURED_GROUPS: usize = 8192;

/// Streams below the seed.
const START_STREAM: u64 = 0;
const TRAINING_STREAM: u64 = 1;
const RANKING_STREAM: u64 = 2;
const FRESH_STREAM: u64 = 3;

/// A training method.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Algorithm {
    Fast,
    /// Section III-A as printed, with step size `(1 + m) / (1 + t)`.
    Paper {
        m: f64,
    },
}

/// A quantizer to train.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Covq {
    pub problem: Problem,
    pub algorithm: Algorithm,
    pub training_samples: u64,
    pub starts: usize,
    pub seed: u64,
    /// The bits sent for each index. Training works on the bits, so this only orders the result.
    pub mapping: Option<Vec<usize>>,
    /// A link for which the indices are reordered by annealing, before training goes on.
    pub anneal_for: Option<Feedback>,
    /// The inner code. It changes no `Q`, only which of its roots is the precoder.
    pub code: CodeKind,
}

#[derive(Clone, Copy)]
enum Phase {
    Explore(Schedule),
    Refine(Schedule),
    Polish(Schedule),
    Printed,
    Reorder,
    Measure,
}

impl Algorithm {
    /// The default number of starts.
    pub fn default_starts(self, bits: usize) -> usize {
        match self {
            Self::Fast if bits <= 6 => 12,
            Self::Fast => 4,
            Self::Paper { .. } => 1,
        }
    }

    /// The default size of the training set. For `fast` it is what polishing draws in all.
    pub fn default_samples(self, bits: usize) -> u64 {
        match self {
            Self::Fast => POLISH_ROUNDS * polish_round_samples(bits),
            Self::Paper { .. } => 20_000,
        }
    }
}

/// The groups in a step that meets every component of the mixture `cycles` times.
fn step_groups(bits: usize, cycles: usize) -> usize {
    (cycles * Model::cycle(1 << bits).max(32)).min(2048)
}

fn polish_round_samples(bits: usize) -> u64 {
    (POLISHED_COPIES * step_groups(bits, 16) * LANES) as u64 * ROUND_STEPS
}

impl Covq {
    /// Each stage's phase and number of entrants.
    fn phases(&self) -> Vec<(Phase, usize)> {
        let bits = self.problem.bits;
        let schedule =
            |rounds, cycles, rates| Schedule { rounds, groups: step_groups(bits, cycles), rates };
        // Large codebooks take longer to settle.
        let explore = schedule(if bits <= 6 { 10 } else { 30 }, 2, (3.0, 0.3));
        let polish_rounds = self.training_samples.div_ceil(polish_round_samples(bits));
        let polish = schedule(polish_rounds.max(POLISH_ROUNDS), 16, (0.7, 0.0));
        let (mut phases, retrain) = match self.algorithm {
            Algorithm::Paper { .. } => (vec![(Phase::Printed, self.starts)], Phase::Printed),
            Algorithm::Fast if self.problem.calls_for_open_loop() => {
                return vec![(Phase::Measure, 1)];
            }
            Algorithm::Fast => {
                let refine = Phase::Refine(schedule(5, 8, (1.5, 0.1)));
                let phases =
                    vec![(Phase::Explore(explore), self.starts), (refine, self.starts.div_ceil(3))];
                (phases, Phase::Refine(explore))
            }
        };
        if self.anneal_for.is_some() {
            phases.extend([(Phase::Reorder, 1), (retrain, 1)]);
        }
        if self.algorithm == Algorithm::Fast {
            phases.push((Phase::Polish(polish), POLISHED_COPIES));
        }
        phases.push((Phase::Measure, MEASURED_PARTS));
        phases
    }

    /// A phase's rounds, the rounds in each of its slices, and the cost of a round.
    fn rounds(&self, phase: Phase) -> (u64, u64, f64) {
        let (rounds, samples) = match phase {
            Phase::Explore(schedule) | Phase::Refine(schedule) | Phase::Polish(schedule) => {
                (schedule.rounds, ROUND_STEPS * (schedule.groups * LANES) as u64)
            }
            Phase::Printed => (paper::ROUNDS, paper::ROUND_STEPS * self.training_samples),
            Phase::Reorder | Phase::Measure => (1, (MEASURED_GROUPS * LANES) as u64),
        };
        let cost = samples as f64 * self.problem.sample_cost();
        (rounds, ((SLICE_COST / cost) as u64).clamp(1, rounds), cost)
    }

    pub fn stages(&self) -> Vec<Stage> {
        let stage = |(phase, entrants)| {
            let (rounds, per_slice, cost) = self.rounds(phase);
            let slices = rounds.div_ceil(per_slice);
            Stage { entrants, slices, slice_cost: cost * rounds as f64 / slices as f64 }
        };
        self.phases().into_iter().map(stage).collect()
    }

    pub fn run(&self, isa: Isa, task: Task, abandon: &AtomicBool) -> Option<Candidate> {
        let (problem, root) = (&self.problem, Key::new(self.seed));
        let TaskId { stage, entrant, slice } = task.id;
        let (phase, _) = self.phases()[stage];
        let mut candidate = task.candidate.unwrap_or_else(|| self.start(phase, entrant));
        let (last_round, per_slice, _) = self.rounds(phase);
        let rounds = slice * per_slice..last_round.min((slice + 1) * per_slice);
        let is_last = rounds.end == last_round;
        let training = root.child(TRAINING_STREAM);
        let set = self.training_samples.div_ceil(LANES as u64);
        let ranked_groups = match phase {
            Phase::Explore(schedule) | Phase::Refine(schedule) | Phase::Polish(schedule) => {
                let set = set.next_multiple_of(Model::cycle(problem.count()) as u64);
                let groups = schedule.groups;
                let first = entrant as u64 * schedule.rounds * ROUND_STEPS * groups as u64;
                let exploring = matches!(phase, Phase::Explore(_));
                let descent = Descent {
                    problem,
                    schedule,
                    rounds,
                    initial_errors: if exploring {
                        INITIAL_ERRORS[entrant % INITIAL_ERRORS.len()]
                    } else {
                        1.0
                    },
                    samples: Samples { key: training, set, first, groups },
                    watched: Samples {
                        key: training,
                        set,
                        first: 0,
                        groups: step_groups(problem.bits, 4),
                    },
                };
                descend(isa, &descent, &mut candidate, abandon)?;
                if exploring { 4096 } else { 16384 }
            }
            Phase::Printed => {
                let Algorithm::Paper { m } = self.algorithm else {
                    unreachable!("only `paper` has this phase")
                };
                let samples = Samples::all(training, set as usize);
                paper::iterate(isa, problem, (m, rounds), samples, &mut candidate, abandon)?;
                16384
            }
            Phase::Reorder => return self.reorder(candidate, abandon),
            Phase::Measure => {
                let samples =
                    Samples::all(root.child(FRESH_STREAM).child(entrant as u64), MEASURED_GROUPS);
                candidate.score = ln_objective(isa, problem, &candidate.matrices.0, samples);
                return Some(candidate);
            }
        };
        if is_last && !matches!(phase, Phase::Polish(_)) {
            let samples = Samples::all(root.child(RANKING_STREAM), ranked_groups);
            candidate.score = ln_objective(isa, problem, &candidate.matrices.0, samples);
        }
        Some(candidate)
    }

    fn start(&self, phase: Phase, entrant: usize) -> Candidate {
        let problem = &self.problem;
        Candidate::new(match phase {
            Phase::Measure => Precoders(vec![matrix::identity(problem.dimension); problem.count()]),
            _ => problem.random_start(
                &mut Key::new(self.seed).child(START_STREAM).child(entrant as u64).scalar_rng(),
            ),
        })
    }

    /// What the user should know, if the printed algorithm has hardly left its random start.
    pub fn stall_warning(&self, history: &[f64]) -> Option<String> {
        let has_stalled =
            history.last()? > &(0.99 * history[0]) && !self.problem.calls_for_open_loop();
        (self.algorithm != Algorithm::Fast && has_stalled).then(|| {
            "The paper algorithm improved its random start by under 1%: its step shrinks with the objective. \
             Raise m, or use the fast algorithm.".into()
        })
    }

    fn reorder(&self, candidate: Candidate, abandon: &AtomicBool) -> Option<Candidate> {
        let feedback = self.anneal_for.as_ref().unwrap_or(&self.problem.feedback);
        let order = mapping::anneal(&candidate.matrices, feedback, abandon)?;
        // Descent cannot revive a power that has reached zero, and new neighbours may call for it.
        let floor = matrix::identity(self.problem.dimension).scale(0.05);
        let revive = |factor: &Matrix| matrix::sqrt(&(matrix::gram(factor) + &floor));
        Some(Candidate::new(Precoders::normalised(
            candidate.matrices.by_label(&order).iter().map(revive),
        )))
    }

    pub fn promote(&self, stage: usize, mut ranked: Vec<Candidate>) -> Vec<Candidate> {
        let phases = self.phases();
        if matches!(phases[stage].0, Phase::Explore(_)) {
            return ranked;
        }
        let mut best = ranked.remove(0);
        if matches!(phases[stage].0, Phase::Polish(_)) {
            // The copies share a basin, so their mean keeps their ranks and sheds their noise.
            for copy in &ranked {
                best.matrices
                    .0
                    .iter_mut()
                    .zip(&copy.matrices.0)
                    .for_each(|(sum, next)| *sum += next);
            }
            best.matrices = Precoders::normalised(best.matrices.0);
        }
        if matches!(phases[stage + 1].0, Phase::Measure) {
            best.matrices = self.problem.settled(&best.matrices);
        }
        vec![best]
    }

    pub fn finish(&self, parts: &[Candidate]) -> Built {
        let count = parts.len() as f64;
        let objective = parts.iter().map(|part| libm::exp(part.score)).sum::<f64>() / count;
        let deviation =
            |part: &Candidate| libm::exp(part.score) / objective.max(f64::MIN_POSITIVE) - 1.0;
        let spread = parts.iter().map(|part| deviation(part) * deviation(part)).sum::<f64>();
        let mut precoders = self.problem.precoders(&parts[0].matrices);
        // The code's first antenna interferes with its fourth and its second with its third, so
        // feeding them the modes from strongest to weakest leaves the least interference.
        if (self.code, self.problem.dimension, self.algorithm)
            == (CodeKind::QuasiOrthogonal, 4, Algorithm::Fast)
        {
            precoders = Precoders(precoders.0.iter().map(matrix::modes).collect());
        }
        if let Some(mapping) = &self.mapping {
            precoders =
                Precoders(mapping.iter().map(|label| precoders.0[*label].clone()).collect());
        }
        let history = &parts[0].history;
        Built {
            codebook: Codebook { precoders: Arc::new(precoders), encoder: self.problem.encoder() },
            quality: Some(Quality {
                objective,
                objective_error: objective * (spread / (count * (count - 1.0).max(1.0))).sqrt(),
                pep_bound: self.problem.pep_bound(objective),
                history: if history.is_empty() { vec![objective] } else { history.clone() },
            }),
        }
    }
}
