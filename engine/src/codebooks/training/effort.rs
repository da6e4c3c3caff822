//! How long each stage of training runs, and on how many samples.

use super::model::Model;
use super::phase::{Phase, ROUND_STEPS, SampleSplit, Schedule};
use super::tilted::TILE;
use super::{Algorithm, Covq, paper};
use crate::codebooks::Stage;
use crate::simd::LANES;
use crate::work::UNIT_COST;

const POLISHED_COPIES: usize = 4;
const POLISH_STEPS: u64 = 100;

/// The objective is measured in at least this many independent parts, whose spread gives its error.
const MEASURED_PARTS: u64 = 16;
const MEASURERS: usize = 4;
const MEASURED_GROUPS: u64 = 1 << 17;

/// Roughly the most nanoseconds for ranking one candidate, and for measuring the winner.
const RANKING_COST: f64 = 3e8;
const MEASURING_COST: f64 = 3e9;

/// Roughly the nanoseconds up to which a step takes more samples than it must, at an effort of 1.
const AMPLE_STEP_COST: f64 = 2e6;

impl Algorithm {
    /// The default number of starts.
    pub fn default_starts(self, bits: usize) -> usize {
        match (self, bits) {
            (Self::Fast, ..=6) => 12,
            (Self::Fast, 7..=8) => 4,
            (Self::Fast, _) => 2,
            (Self::Paper { .. }, _) => 1,
        }
    }

    /// The default size of the training set. For `fast` it is the most that polishing draws in all.
    pub fn default_samples(self, bits: usize) -> u64 {
        match self {
            Self::Fast => POLISH_STEPS * (POLISHED_COPIES * tilted_groups(bits, 16) * LANES) as u64,
            Self::Paper { .. } => 20_000,
        }
    }
}

/// The groups in a step that meets every component of the tilted mixture `cycles` times.
fn tilted_groups(bits: usize, cycles: usize) -> usize {
    (cycles * Model::cycle(1 << bits).max(32)).min(2048)
}

impl Covq {
    fn group_cost(&self) -> f64 {
        self.problem.sample_cost() * LANES as f64
    }

    /// The groups of 16 samples in a step that costs at most `budget` nanoseconds. They grow with
    /// `effort`, of which 2 gives a gradient just accurate enough to explore with.
    pub(super) fn step_groups(&self, effort: usize, budget: f64) -> usize {
        let problem = &self.problem;
        let (affordable, least) = (
            |cost: f64| (cost / self.group_cost()) as usize,
            effort * (problem.count() / 8).max(8),
        );
        // Tilted samples carry uneven weights, so more are taken where that is cheap.
        let ample = tilted_groups(problem.bits, effort)
            .min(affordable(AMPLE_STEP_COST * (effort as f64).sqrt()));
        least.max(if problem.is_tilted() { ample } else { 0 }).min(affordable(budget)).max(1)
    }

    /// Roughly the most nanoseconds for an entry of the history, which is measured on whole samples.
    pub(super) fn watching_cost(&self) -> f64 {
        UNIT_COST / 2.0 * self.problem.descent_cost() / self.problem.sample_cost()
    }

    fn schedule(&self, steps: u64, effort: usize, (first, last): (f64, f64)) -> Schedule {
        let problem = &self.problem;
        // A Chernoff bound's curvature grows with the number of fading gains that a precoder acts on.
        let stiffness = match problem.aim.criterion().is_gain() {
            true => 8.0,
            false => (problem.dimension * problem.channel.receive_antennas() + 1) as f64,
        };
        // A step cannot span two units, so one that costs more than a unit is taken as two smaller ones.
        let groups = self.step_groups(effort, 2.0 * UNIT_COST);
        let halves: u32 = if groups > self.step_groups(effort, UNIT_COST) { 2 } else { 1 };
        let divisor = stiffness * f64::from(halves);
        Schedule {
            steps: steps * u64::from(halves),
            groups: groups.div_ceil(halves as usize),
            rates: (first / divisor, last / divisor),
        }
    }

    /// The phase of the paper's algorithm. Its parts are whole tiles, so that splitting the samples
    /// does not change them. Assigning a part to cells again costs half as much as its gradient.
    fn printed(&self) -> Phase {
        let all = self.training_samples.div_ceil(LANES as u64) as usize;
        let groups = ((UNIT_COST / 1.5 / self.group_cost()) as usize / TILE).max(1) * TILE;
        Phase::Printed(SampleSplit { count: all.div_ceil(groups) as u64, groups: groups.min(all) })
    }

    /// At least `least` parts that together hold about `groups` groups, or what `budget` buys.
    fn parts(&self, least: u64, groups: u64, budget: f64) -> SampleSplit {
        let problem = &self.problem;
        let whole_set = problem
            .channel
            .subset()
            .map(|subset| subset.count().max(subset.held_out().count()).div_ceil(LANES as u64));
        let groups = groups
            .min((budget / self.group_cost()) as u64)
            .min(whole_set.unwrap_or(u64::MAX))
            .max(least);
        let count = ((groups as f64 * self.group_cost() / UNIT_COST / least as f64).ceil() as u64)
            .max(1)
            * least;
        let cycle = if problem.is_tilted() { Model::cycle(problem.count()) } else { 1 };
        let size = (groups.div_ceil(count) as usize).next_multiple_of(cycle);
        SampleSplit { count: groups.div_ceil(size as u64).next_multiple_of(least), groups: size }
    }

    /// Each stage's phase and number of entrants.
    pub(super) fn phases(&self) -> Vec<(Phase, usize)> {
        let bits = self.problem.bits;
        let measure = (
            Phase::Measure(self.parts(MEASURED_PARTS, MEASURED_GROUPS, MEASURING_COST)),
            MEASURERS,
        );
        let is_fast = self.algorithm == Algorithm::Fast;
        if is_fast && self.problem.calls_for_open_loop() {
            return vec![measure];
        }
        let rank = |groups| Phase::Rank(self.parts(1, groups, RANKING_COST));
        // Large codebooks take longer to settle.
        let steps = match (self.problem.is_tilted(), bits) {
            (true, ..=6) => 200,
            (true, _) => 300,
            (false, _) => 600,
        };
        let explore = self.schedule(steps, 2, (3.0, 0.3));
        let (starts, finalists) = (self.starts, self.starts.div_ceil(3));
        let mut phases = if is_fast {
            vec![
                (Phase::Explore(explore), starts),
                (rank(4096), starts),
                (Phase::Refine(self.schedule(100, 8, (1.5, 0.1))), finalists),
                (rank(16384), finalists),
            ]
        } else {
            vec![(self.printed(), starts), (rank(16384), starts)]
        };
        if self.anneal_for.is_some() {
            let descent = if is_fast { Phase::Refine(explore) } else { self.printed() };
            phases.extend([(Phase::Reorder, 1), (descent, 1)]);
        }
        if is_fast {
            let stretch = (self.training_samples as f64
                / Algorithm::Fast.default_samples(bits) as f64)
                .max(1.0);
            let steps = ((POLISH_STEPS as f64 * stretch) as u64).next_multiple_of(ROUND_STEPS);
            phases.push((Phase::Polish(self.schedule(steps, 16, (0.7, 0.0))), POLISHED_COPIES));
        }
        phases.extend([(rank(MEASURED_GROUPS), 1 + usize::from(self.start.is_some())), measure]);
        phases.retain(|(phase, entrants)| *entrants > 1 || !matches!(phase, Phase::Rank(_)));
        phases
    }

    /// A phase's steps for each entrant, the steps in each slice, and the cost of a step.
    pub(super) fn steps(&self, phase: Phase) -> (u64, u64, f64) {
        let (steps, groups) = match phase {
            Phase::Explore(schedule) | Phase::Refine(schedule) | Phase::Polish(schedule) => {
                (schedule.steps, schedule.groups)
            }
            Phase::Printed(parts) => (paper::ROUNDS * ROUND_STEPS * parts.count, parts.groups),
            Phase::Reorder => return (1, 1, UNIT_COST),
            Phase::Rank(parts) => (parts.count, parts.groups),
            Phase::Measure(parts) => (parts.count / MEASURERS as u64, parts.groups),
        };
        let problem = &self.problem;
        let entries = (problem.dimension
            * if problem.is_tilted() { problem.antennas.pow(2) } else { 4 * problem.columns })
            as f64;
        let is_descent = matches!(phase, Phase::Explore(_) | Phase::Refine(_) | Phase::Polish(_));
        let sample_cost = if is_descent { problem.descent_cost() } else { problem.sample_cost() };
        let cost = (groups * LANES) as f64 * sample_cost
            + problem.count() as f64 * (500.0 + 10.0 * entries);
        (steps, ((UNIT_COST / cost) as u64).clamp(1, steps), cost)
    }

    /// The stages of its search.
    pub fn stages(&self) -> Vec<Stage> {
        let stage = |(phase, entrants)| {
            let (steps, per_slice, cost) = self.steps(phase);
            let slices = steps.div_ceil(per_slice);
            Stage { entrants, slices, slice_cost: cost * steps as f64 / slices as f64 }
        };
        self.phases().into_iter().map(stage).collect()
    }
}
