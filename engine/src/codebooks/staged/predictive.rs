//! The training of the stages that refine, in closed loop: run the encoder along the users, move
//! every stage's vectors to the middle of what that left them, and repeat.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::lloyd::{Sums, random_tables};
use super::{ClosedLoop, StagedRecipe};
use crate::channel::{Channel, Reporting};
use crate::codebooks::exam::scored_users;
use crate::codebooks::recipe::{Content, content_of};
use crate::codebooks::rounds::Trainer;
use crate::codebooks::task::MeanCost;
use crate::codebooks::{Built, Exam, Quality, Recipe, Tables};
use crate::schemes::MAX_REPORT_BITS;
use crate::schemes::staged::{DEFAULT_SURVIVORS, Expected, Refining, StageBits, StagedCodebook};
use crate::simd::{Key, LANES, ScalarRng};
use crate::work::{BuildCost, Building, UNIT_COST};

/// The weights of the last precoder. They suit cosines of 0.74 to 0.97 between it and the targets.
const WEIGHTS: [f32; 4] = [1.1, 1.7, 2.6, 4.2];
/// Many rounds on few reports, and then a few on many: their number, and their reports for each vector of a table.
const ROUNDS: [(usize, u64); 3] = [(30, 14), (10, 56), (2, 224)];
/// The weight that the sums of earlier rounds keep.
const MEMORY: f32 = 0.4;
/// The first rounds allow for an error rate that falls from this, which draws rough vectors together.
const FIRST_RHO: f64 = 0.02;
/// The stages of a layer that run in the loop. Later ones learn from what those leave, and change
/// nothing in it, so that a design for more bits starts with the same stages.
const LOOP_STAGES: usize = 4;

/// A predictive codebook to train, on top of the plain one of [`Self::fresh`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PredictiveRecipe {
    /// Its channel is followed through time.
    pub staged: StagedRecipe,
    pub reporting: Reporting,
}

impl PredictiveRecipe {
    /// The fewest bits of a report of `rank` layers.
    pub fn least_bits(rank: usize) -> usize {
        rank * (Self::start_bits(rank) + 1)
    }

    /// Those that a layer spends on its start.
    pub fn start_bits(rank: usize) -> usize {
        Refining { weights: WEIGHTS.into(), layers: vec![Vec::new(); rank] }.start_bits()
    }

    /// The stages that each layer trains: enough whole ones for the first layer's bits, unless even one is too many.
    pub fn stage_bits(&self) -> Vec<StageBits> {
        let StagedRecipe { bits, rank, .. } = self.staged;
        // The loop's last stage is a bit short. On 32 ports the loop then has 62 bits, as eType II's shortest report does.
        let full @ StageBits { a, b } = self.full_bits();
        let size =
            |at| if at + 1 == LOOP_STAGES { StageBits { a, b: b.saturating_sub(1) } } else { full };
        let mut stages =
            StageBits::within((0..).map(size), bits.div_ceil(rank) - Self::start_bits(rank));
        (1..stages.len()).for_each(|at| stages[at] = size(at));
        stages
    }

    /// Both tables are half as large as a plain stage's, and each user gives them several samples.
    fn full_bits(&self) -> StageBits {
        let StageBits { a, b } = self.staged.ample_bits();
        StageBits { a: a.max(2) - 1, b: b - 1 }
            .affordable(self.staged.samples() * self.refinements())
    }

    fn refinements(&self) -> u64 {
        self.reporting.reports as u64 - 1
    }

    pub(super) fn loop_stages(&self) -> usize {
        self.stage_bits().len().min(LOOP_STAGES)
    }

    /// The codebook that starts afresh, which must be there first. It has whole stages, and enough for the loop.
    pub fn fresh(&self) -> StagedRecipe {
        let (mut staged, (first, later)) = (self.staged.clone(), self.staged.full_bits());
        let stages = staged.stage_bits()[0].len().max(self.loop_stages());
        staged.bits =
            MAX_REPORT_BITS.min(staged.rank * (first.total() + (stages - 1) * later.total()));
        if let Channel::Set(subset) = &mut staged.channel {
            subset.moving = None;
        }
        staged
    }

    /// The blocks of users in each round.
    fn rounds(&self) -> impl Iterator<Item = usize> {
        let StageBits { a, b } = self.full_bits();
        ROUNDS.into_iter().flat_map(move |(rounds, each)| {
            let users = ((each << a.max(b).max(6)) / self.refinements()).min(self.staged.samples());
            std::iter::repeat_n(users.div_ceil(self.block_size()) as usize, rounds)
        })
    }

    fn rng(&self, place: [usize; 3]) -> ScalarRng {
        place
            .into_iter()
            .fold(Key::new(self.staged.seed).child(3), |key, at| key.child(at as u64))
            .scalar_rng()
    }

    /// Roughly the nanoseconds of one user, in a search of this many `stages` of each layer.
    fn user_cost(&self, stages: usize, survivors: usize) -> f64 {
        let StagedRecipe { antennas, subbands, rank, ref channel, .. } = self.staged;
        let search = (rank * stages) as f64
            * Expected::cost(self.full_bits(), antennas, subbands, survivors);
        let reports = self.reporting.reports;
        channel.time_cost(antennas, reports) + reports as f64 * (self.staged.target_cost() + search)
    }

    fn rounds_cost(&self, count: usize) -> f64 {
        let users = self.rounds().take(count).sum::<usize>() as u64 * self.block_size();
        users as f64 * self.user_cost(self.loop_stages() + self.stage_bits().len(), 1)
    }

    /// The users of one task.
    pub(super) fn block_size(&self) -> u64 {
        ((UNIT_COST / self.user_cost(2 * self.loop_stages(), 1)) as u64 * 2)
            .clamp(LANES as u64, 128)
            .next_power_of_two()
    }
}

impl Recipe for PredictiveRecipe {
    fn content(&self) -> Content {
        content_of(self)
    }

    fn family(&self) -> Option<(Content, usize)> {
        let any_bits = StagedRecipe { bits: 0, ..self.staged.clone() };
        Some((
            content_of(&(any_bits, self.reporting, &self.stage_bits()[..self.loop_stages()])),
            self.staged.bits,
        ))
    }

    fn estimate(&self) -> BuildCost {
        let (stages, kept_bytes) = (2 * self.stage_bits().len(), 2 * self.staged.working_bytes());
        let user_cost = self.user_cost(stages, DEFAULT_SURVIVORS);
        let exam = 2.0
            * scored_users(self.reporting, user_cost).min(self.staged.samples()) as f64
            * user_cost;
        BuildCost {
            nanoseconds: self.rounds_cost(usize::MAX) + exam,
            kept_bytes,
            working_bytes: kept_bytes,
        }
    }

    fn start(self: Box<Self>, from: Option<Tables>) -> Box<dyn Building<Built>> {
        let Some(Tables::Staged(fresh)) = from else {
            panic!("the plain codebook is trained first")
        };
        let StagedRecipe { antennas, subbands, rank, .. } = self.staged;
        let of_layer = |layer| {
            let start = |(at, bits): (usize, &StageBits)| {
                random_tables(*bits, (antennas, subbands), 0.0, &mut self.rng([layer, at, 0]))
            };
            self.stage_bits().iter().enumerate().map(start).collect()
        };
        let refining =
            Refining { weights: WEIGHTS.into(), layers: (0..rank).map(of_layer).collect() };
        let sums = refining.layers.iter().flatten().map(|stage| Sums::new(stage)).collect();
        let codebook =
            StagedCodebook { refining: Some(refining), ..fresh.within(self.fresh().bits) };
        let setting = Arc::new(ClosedLoop { recipe: *self, codebook });
        let (cursor, fresh_sums, scores, history) = Default::default();
        PredictiveTrainer { setting, cursor, sums, fresh_sums, scores, history }.start()
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct PredictiveTrainer {
    setting: Arc<ClosedLoop>,
    /// The position of this round's first user.
    cursor: u64,
    /// By layer and stage: the sums that its tables came from, and those of this round so far.
    sums: Vec<Sums>,
    fresh_sums: Vec<Sums>,
    scores: Vec<MeanCost>,
    /// The SGCS in each round so far.
    history: Vec<f64>,
}

impl PredictiveTrainer {
    fn codebook(&self) -> StagedCodebook {
        self.setting.codebook.within(self.setting.recipe.staged.bits)
    }
}

impl Trainer for PredictiveTrainer {
    type Work = ClosedLoop;

    fn tasks(&self) -> usize {
        self.setting.recipe.rounds().nth(self.history.len()).unwrap_or(0)
    }

    fn task(&mut self, at: usize) -> (Arc<ClosedLoop>, u64) {
        (self.setting.clone(), self.cursor + at as u64 * self.setting.recipe.block_size())
    }

    fn add(&mut self, _: usize, (sums, sgcs): (Vec<Sums>, MeanCost)) {
        Sums::add_each(&mut self.fresh_sums, sums);
        self.scores.push(sgcs);
    }

    fn end_round(&mut self) {
        self.cursor += self.tasks() as u64 * self.setting.recipe.block_size();
        self.history.push(MeanCost::mean(self.scores.drain(..)).0);
        let (round, is_last) = (self.history.len(), self.tasks() == 0);
        let rho = FIRST_RHO * (1.0 - round as f64 / (ROUNDS[0].0 - 1) as f64).max(0.0);
        let ClosedLoop { recipe, codebook } = Arc::make_mut(&mut self.setting);
        let mut sums = self.sums.iter_mut().zip(self.fresh_sums.drain(..));
        for (layer, stages) in
            codebook.refining.iter_mut().flat_map(|it| &mut it.layers).enumerate()
        {
            for ((at, tables), (sums, fresh)) in stages.iter_mut().enumerate().zip(&mut sums) {
                sums.merge(MEMORY, &fresh);
                *tables = sums.next_tables(
                    tables,
                    rho,
                    (!is_last).then_some(&mut recipe.rng([layer, at, round])),
                );
                if is_last {
                    *tables = sums.sorted(tables);
                }
            }
        }
    }

    fn exam(&self) -> Exam {
        let recipe = &self.setting.recipe;
        let user_cost = recipe.user_cost(2 * recipe.stage_bits().len(), DEFAULT_SURVIVORS);
        Exam { reporting: recipe.reporting, user_cost, ..recipe.staged.exam(self.codebook()) }
    }

    fn finish(&self, quality: Quality) -> Built {
        self.setting
            .recipe
            .staged
            .built(self.codebook(), Quality { history: self.history.clone(), ..quality })
    }

    fn work_done(&self) -> f64 {
        self.setting.recipe.rounds_cost(self.history.len())
    }
}
