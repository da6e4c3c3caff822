//! The stages that train a channel-optimized vector quantizer.
//!
//! The `fast` algorithm explores from several starts, refines the best of them, polishes copies
//! of the winner on different samples, and averages the copies.

use std::sync::Arc;

use super::covq::{FRESH_STREAM, RANKING_STREAM, TRAINING_STREAM};
use super::descent::{Descent, descend};
use super::pass::{Samples, TrainingContext};
use super::phase::{Phase, SampleSplit};
use super::{Algorithm, Covq, paper};
use crate::channel::{Channel, ChannelSet};
use crate::codebooks::task::MeanCost;
use crate::codebooks::{Candidate, Quality, Task, TaskId, mapping};
use crate::link::{CodeKind, Codebook, Precoders};
use crate::matrix;
use crate::schemes::Labels;
use crate::simd::{Isa, LANES};
use crate::work::stop_if_abandoned;

impl Covq {
    /// Runs one task. `set` holds the samples of the problem's channel, if it has any.
    pub fn run(&self, isa: Isa, task: Task, set: Option<&Arc<ChannelSet>>) -> Candidate {
        let context =
            TrainingContext { isa, problem: &self.problem, channel: &self.problem.channel, set };
        let TaskId { stage, entrant, slice } = task.id;
        let (phase, _) = self.phases()[stage];
        let mut candidate = task
            .candidate
            .unwrap_or_else(|| Candidate::new(self.first_factors(context, phase, entrant)));
        let (all_steps, per_slice, _) = self.steps(phase);
        let steps = slice * per_slice..all_steps.min((slice + 1) * per_slice);
        let is_last = steps.end == all_steps;
        match phase {
            Phase::Explore(schedule) | Phase::Refine(schedule) | Phase::Polish(schedule) => {
                let is_opening = matches!(phase, Phase::Explore(_));
                let initial_errors = if is_opening { self.opening(entrant).errors } else { 1.0 };
                let first = entrant as u64 * schedule.steps * schedule.groups as u64;
                let samples = self.training_stretch(first, schedule.groups);
                let watched = self.training_stretch(0, self.step_groups(4, self.watching_cost()));
                let descent =
                    Descent { context, schedule, steps, initial_errors, samples, watched };
                descend(&descent, &mut candidate);
            }
            Phase::Printed(parts) => {
                let Algorithm::Paper { m } = self.algorithm else {
                    unreachable!("only `paper` has this phase")
                };
                let samples = Samples::all(
                    self.stream(TRAINING_STREAM),
                    self.training_samples.div_ceil(LANES as u64) as usize,
                );
                paper::iterate(context, (m, steps), (samples, parts), &mut candidate);
            }
            Phase::Reorder => return self.reorder(candidate),
            Phase::Rank(parts) | Phase::Measure(parts) => {
                for step in steps {
                    stop_if_abandoned();
                    self.judge(
                        context,
                        phase,
                        parts,
                        (entrant as u64 * all_steps, step),
                        &mut candidate,
                    );
                }
            }
        }
        if is_last {
            (candidate.memory.0, candidate.scales) = Default::default();
        }
        candidate
    }

    /// Adds one part of the samples to what is known of `candidate`.
    fn judge(
        &self,
        context: TrainingContext,
        phase: Phase,
        parts: SampleSplit,
        (earlier_parts, step): (u64, u64),
        candidate: &mut Candidate,
    ) {
        let size = (parts.groups * LANES) as u64;
        // `most` samples are spread over all the parts, and none counts twice.
        let measure = |channel: &Channel, purpose, most: u64, part: u64| {
            let end = channel.subset().map_or(most, |subset| subset.count().min(most));
            let groups = end.min(parts.count * size).div_ceil(parts.count * LANES as u64);
            let count =
                (groups * LANES as u64).min(end.saturating_sub(part * groups * LANES as u64));
            let samples = Samples {
                key: self.stream(purpose),
                set: u64::MAX,
                first: part * groups,
                groups: count.div_ceil(LANES as u64) as usize,
                count,
            };
            let cost = if count > 0 {
                TrainingContext { channel, ..context }.cost(&candidate.matrices.0, samples)
            } else {
                0.0
            };
            MeanCost { samples: count, cost }
        };
        if matches!(phase, Phase::Rank(_)) {
            // Choosing among starts is training too, so it keeps to the training samples. Tilted ones are
            // drawn anew for each codebook, and need whole cycles.
            let part = match self.problem.is_tilted() {
                true => measure(context.channel, RANKING_STREAM, u64::MAX, step),
                false => measure(context.channel, TRAINING_STREAM, self.training_samples, step),
            };
            candidate.score =
                if step == 0 { 0.0 } else { candidate.score } + part.cost * part.samples as f64;
            return;
        }
        let held_out = context.channel.subset().map(|subset| Channel::Set(subset.held_out()));
        let fresh = measure(
            held_out.as_ref().unwrap_or(context.channel),
            FRESH_STREAM,
            u64::MAX,
            earlier_parts + step,
        );
        let seen = held_out.map(|_| {
            measure(context.channel, TRAINING_STREAM, self.training_samples, earlier_parts + step)
        });
        candidate.measured.push((fresh, seen));
    }

    fn reorder(&self, candidate: Candidate) -> Candidate {
        let (problem, fields) = (&self.problem, [self.problem.count()]);
        let feedback = self.anneal_for.as_ref().unwrap_or(&problem.feedback);
        let order = mapping::anneal(&candidate.matrices, &fields, feedback);
        let mut factors = Labels::new(&fields, &order).table(&candidate.matrices);
        if problem.is_over_powers() {
            // Descent cannot revive a power that has reached zero, and new neighbours may call for it.
            let floor = matrix::identity(problem.dimension).scale(0.05);
            factors
                .iter_mut()
                .for_each(|factor| *factor = matrix::sqrt(&(matrix::gram(factor) + &floor)));
        }
        Candidate::new(problem.constrained(factors))
    }

    /// The candidates from which the stage after `stage` takes its entrants in turn.
    pub fn promote(&self, stage: usize, mut ranked: Vec<Candidate>) -> Vec<Candidate> {
        let (problem, phases) = (&self.problem, self.phases());
        if matches!(phases[stage].0, Phase::Polish(_)) {
            // The copies share a basin, so their mean keeps their ranks and sheds their noise.
            let mut sums = ranked[0].matrices.0.clone();
            for copy in ranked.drain(1..) {
                sums.iter_mut().zip(&copy.matrices.0).for_each(|(sum, next)| *sum += next);
            }
            ranked[0].matrices = problem.settled(problem.constrained(sums));
            let history = ranked[0].history.clone();
            ranked.extend(
                self.given_start().map(|given| Candidate { history, ..Candidate::new(given) }),
            );
        }
        if matches!(phases[stage + 1].0, Phase::Polish(_) | Phase::Measure(_)) {
            ranked.truncate(1);
        }
        if self.algorithm != Algorithm::Fast && matches!(phases[stage + 1].0, Phase::Measure(_)) {
            ranked[0].matrices = problem.settled(ranked[0].matrices.clone());
        }
        ranked
    }

    /// The codebook, from the candidates that measured it.
    pub fn finish(&self, measurers: &[Candidate]) -> (Codebook, Quality) {
        let problem = &self.problem;
        let mut precoders = problem.precoders(&measurers[0].matrices);
        // The code's first antenna interferes with its fourth and its second with its third, so
        // feeding them the modes from strongest to weakest leaves the least interference.
        if (self.code, problem.dimension, self.algorithm)
            == (CodeKind::QuasiOrthogonal, 4, Algorithm::Fast)
            && problem.is_over_powers()
        {
            for precoder in &mut precoders.0 {
                *precoder = matrix::modes(&matrix::sqrt(&matrix::gram(precoder)));
            }
        }
        if let Some(mapping) = &self.mapping {
            precoders =
                Precoders(mapping.iter().map(|label| precoders.0[*label].clone()).collect());
        }
        let measured = || measurers.iter().flat_map(|measurer| &measurer.measured);
        let sign = if problem.aim.criterion().is_gain() { -1.0 } else { 1.0 };
        let (cost, objective_error) = MeanCost::mean(measured().map(|(fresh, _)| *fresh));
        let mut history = measurers[0].history.clone();
        history.extend(history.is_empty().then_some(cost));
        let quality = Quality {
            objective: sign * cost,
            objective_error,
            pep_bound: problem.pep_bound(cost),
            history: history.iter().map(|cost| sign * cost).collect(),
            training_objective: problem
                .channel
                .subset()
                .map(|_| sign * MeanCost::mean(measured().filter_map(|(_, seen)| *seen)).0),
            channel_set: problem.channel.subset().map(|subset| subset.id.clone()),
        };
        (Codebook { precoders: Arc::new(precoders), encoder: problem.encoder() }, quality)
    }
}
