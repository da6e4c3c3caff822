//! What determines a staged codebook, and the sizes and rounds that follow from it.

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::schemes::staged::{Expected, StageBits, layer_budgets};
use crate::simd::LANES;
use crate::work::UNIT_COST;

/// The training samples that a vector needs, if it is to fit the channel and not those samples.
const SAMPLES_FOR_EACH_A: u64 = 150;
const SAMPLES_FOR_EACH_B: u64 = 75;

/// More samples than this gain little.
pub const DEFAULT_SAMPLES: u64 = 100_000;

/// A staged codebook to train. One for more `bits` starts with the same stages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedRecipe {
    pub antennas: usize,
    pub subbands: usize,
    pub rank: usize,
    /// The most that a report may take.
    pub bits: usize,
    /// The probability that a bit flips.
    pub rho: f64,
    pub channel: Channel,
    pub training_samples: u64,
    pub seed: u64,
}

/// One round of Lloyd's algorithm.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub blocks: usize,
    /// The error rate that its tables are made for.
    pub rho: f64,
    /// The weight that the sums of earlier rounds keep.
    pub memory: f32,
}

impl StageBits {
    /// The same, but no larger than this many `samples` can train.
    pub(super) fn affordable(self, samples: u64) -> Self {
        let most = |each: u64| (samples / each).max(4).ilog2() as usize;
        Self { a: self.a.min(most(SAMPLES_FOR_EACH_A)), b: self.b.min(most(SAMPLES_FOR_EACH_B)) }
    }
}

impl StagedRecipe {
    /// The distinct channels that it trains on.
    pub fn samples(&self) -> u64 {
        self.channel.subset().map_or(u64::MAX, |subset| subset.count()).min(self.training_samples)
    }

    /// The size of a later stage that suits the shape, given enough samples.
    pub(super) fn ample_bits(&self) -> StageBits {
        let a = [1, 3, 5, 6, 7, 8][(self.antennas.next_power_of_two().ilog2() as usize).min(5)];
        StageBits { a, b: (3 + 2 * self.subbands.next_power_of_two().ilog2() as usize).min(9) }
    }

    /// The samples under which its stages are smaller than suits the shape.
    pub fn ample_samples(&self) -> u64 {
        let StageBits { a, b } = self.ample_bits();
        (SAMPLES_FOR_EACH_A << a).max(SAMPLES_FOR_EACH_B << b)
    }

    /// The sizes of a layer's first stage, whose `b` holds only magnitudes, and of each later one.
    pub(super) fn full_bits(&self) -> (StageBits, StageBits) {
        let later = self.ample_bits().affordable(self.samples());
        (StageBits { a: later.a, b: (self.subbands.ilog2() as usize).min(3).min(later.b) }, later)
    }

    /// The stages that each layer trains: enough whole ones for its bits, unless even one is too many.
    pub fn stage_bits(&self) -> Vec<Vec<StageBits>> {
        let (first, later) = self.full_bits();
        let of_layer = |budget| {
            let mut stages =
                StageBits::within([first].into_iter().chain(std::iter::repeat(later)), budget);
            stages[1..].fill(later);
            stages
        };
        layer_budgets(self.bits, self.rank).map(of_layer).collect()
    }

    /// The shortest recipe whose stages are the first of this one's. Those that have it in common
    /// can share the training of the longest.
    pub fn shortest_relative(&self) -> Self {
        Self { bits: self.bits.min(self.rank * self.full_bits().0.total()), ..self.clone() }
    }

    /// Roughly the nanoseconds to fetch a sample and find its targets.
    pub(super) fn target_cost(&self) -> f64 {
        self.channel.draw_cost(self.antennas)
            + self.channel.modes_cost(self.antennas, self.subbands)
    }

    /// The same, with searching one stage of each layer.
    pub(super) fn visit_cost(&self) -> f64 {
        self.target_cost()
            + self.rank as f64 * Expected::cost(self.full_bits().1, self.antennas, self.subbands, 1)
    }

    /// Roughly the nanoseconds of the first `count` rounds of a stage.
    pub(super) fn rounds_cost(&self, count: usize) -> f64 {
        let blocks: usize = self.rounds().iter().take(count).map(|round| round.blocks).sum();
        (blocks as u64 * self.block_size()) as f64 * self.visit_cost()
    }

    /// Those of all its rounds, and of one more visit to each sample for the stage's own indices.
    pub(super) fn stage_cost(&self) -> f64 {
        self.rounds_cost(usize::MAX) + self.samples() as f64 * self.visit_cost()
    }

    /// Roughly the nanoseconds to fetch a sample and choose its whole report.
    pub fn report_cost(&self, survivors: usize) -> f64 {
        let cost = |bits| Expected::cost(bits, self.antennas, self.subbands, survivors);
        self.target_cost() + self.stage_bits().into_iter().flatten().map(cost).sum::<f64>()
    }

    /// The bytes that its codebook takes in use.
    pub fn working_bytes(&self) -> usize {
        let bytes = |bits| Expected::bytes(bits, self.antennas, self.subbands);
        self.stage_bits().into_iter().flatten().map(bytes).sum()
    }

    /// The samples of one task of training.
    pub(super) fn block_size(&self) -> u64 {
        ((UNIT_COST / self.visit_cost()) as u64).clamp(LANES as u64, 2048).next_power_of_two()
    }

    pub(super) fn blocks(&self) -> usize {
        self.samples().div_ceil(self.block_size()) as usize
    }

    /// Each stage's rounds: many on few samples, and then a few on all.
    ///
    /// The error rate falls to its own from a higher one. That draws the vectors of near indices
    /// together, so that a wrong bit costs less. The noisier the link, the higher it starts.
    pub(super) fn rounds(&self) -> Vec<Round> {
        let later = self.full_bits().1;
        let vectors = 1u64 << later.a.max(later.b).max(6);
        let noisiness = (self.rho / 0.02).sqrt().min(1.0);
        let (quick, start) =
            (10 + (20.0 * noisiness) as usize, (0.05 + 0.07 * noisiness) * (1.0 - 2.0 * self.rho));
        let cooling = quick as f64 - 2.0 + 6.0 * noisiness;
        let sizes = [(quick, 8 * vectors), (6, 32 * vectors), (2, u64::MAX)];
        let samples =
            sizes.into_iter().flat_map(|(rounds, samples)| std::iter::repeat_n(samples, rounds));
        let round = |(at, samples): (usize, u64)| {
            let blocks = samples.min(self.samples()).div_ceil(self.block_size()) as usize;
            let rho = self.rho + start * (1.0 - at as f64 / cooling).max(0.0);
            Round { blocks, rho, memory: if blocks == self.blocks() { 0.0 } else { 0.4 } }
        };
        samples.enumerate().map(round).collect()
    }
}
