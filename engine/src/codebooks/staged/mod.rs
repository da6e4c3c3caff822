//! The training of a staged codebook: Lloyd's algorithm for each stage in turn, on what the earlier ones leave.

mod closed_loop;
mod lloyd;
mod predictive;
mod recipe;
mod review;
mod task;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::exam::SCORED_USERS;
use super::rounds::Trainer;
use super::task::MeanCost;
use super::{Exam, Quality};
use crate::codebooks::recipe::{Content, content_of};
use crate::codebooks::{Built, Recipe, Tables};

use crate::packed::Packed;
use crate::schemes::staged::{DEFAULT_SURVIVORS, StageTables, StagedCodebook};
use crate::simd::{Key, ScalarRng};
use crate::work::{BuildCost, Building};
use lloyd::Sums;
use recipe::Round;

pub use closed_loop::ClosedLoop;
pub use predictive::PredictiveRecipe;
pub use recipe::{DEFAULT_SAMPLES, StagedRecipe};
pub use task::StagedSetting;
use task::{StagedOutcome, StagedTask};

/// A training under way.
#[derive(Clone, Serialize, Deserialize)]
struct StagedTrainer {
    /// What the tasks of this stage share.
    setting: Arc<StagedSetting>,
    round: usize,
    /// The block at which that round starts.
    cursor: usize,
    /// For each layer that needs this stage: its tables, and the sums that they came from.
    layers: Vec<(Arc<StageTables>, Sums)>,
    history: Vec<f64>,
    /// What this round has found so far.
    sums: Vec<Sums>,
    scores: Vec<MeanCost>,
    /// For each block, the indices of the finished stages, as far as they have been found.
    #[serde(skip)]
    known: BTreeMap<usize, Arc<Vec<u8>>>,
}

impl StagedTrainer {
    fn new(recipe: StagedRecipe) -> Self {
        let finished = StagedCodebook { layers: vec![Vec::new(); recipe.rank], refining: None };
        let (round, cursor, layers, history, sums, scores, known) = Default::default();
        let setting = Arc::new(StagedSetting { recipe, finished });
        let mut trainer = Self { setting, round, cursor, layers, history, sums, scores, known };
        trainer.start_stage();
        trainer
    }

    /// The stages that are finished.
    fn stage(&self) -> usize {
        self.history.len()
    }

    fn rng(&self, layer: usize) -> ScalarRng {
        let root = Key::new(self.setting.recipe.seed);
        [2, self.stage(), layer, self.round]
            .into_iter()
            .fold(root, |key, at| key.child(at as u64))
            .scalar_rng()
    }

    fn start_stage(&mut self) {
        let (recipe, stage) = (&self.setting.recipe, self.stage());
        self.round = 0;
        let start = |(layer, stages): (usize, &Vec<_>)| {
            let shape = (recipe.antennas, recipe.subbands);
            let tables =
                lloyd::random_tables(*stages.get(stage)?, shape, 0.0, &mut self.rng(layer));
            Some((tables.clone(), Sums::new(&tables)))
        };
        self.layers = recipe.stage_bits().iter().enumerate().map_while(start).collect();
    }

    fn block(&self, task: usize) -> usize {
        (self.cursor + task) % self.setting.recipe.blocks()
    }

    fn codebook(&self) -> StagedCodebook {
        self.setting.finished.within(self.setting.recipe.bits)
    }
}

impl Trainer for StagedTrainer {
    type Work = StagedSetting;

    fn tasks(&self) -> usize {
        if self.layers.is_empty() { 0 } else { self.setting.recipe.rounds()[self.round].blocks }
    }

    fn task(&mut self, at: usize) -> (Arc<StagedSetting>, StagedTask) {
        let (block, tables) =
            (self.block(at), self.layers.iter().map(|(tables, _)| tables.clone()));
        let known = Packed(self.known.get(&block).map_or(Vec::new(), |known| known.to_vec()));
        (self.setting.clone(), StagedTask { block, tables: tables.collect(), known })
    }

    fn add(&mut self, at: usize, StagedOutcome { layers, sgcs, found }: StagedOutcome) {
        Arc::make_mut(self.known.entry(self.block(at)).or_default()).extend(found.0);
        Sums::add_each(&mut self.sums, layers);
        self.scores.push(sgcs);
    }

    fn end_round(&mut self) {
        let (rounds, scores) = (self.setting.recipe.rounds(), std::mem::take(&mut self.scores));
        let Round { memory, rho, blocks } = rounds[self.round];
        (self.cursor, self.round) = (self.block(blocks), self.round + 1);
        let is_last = self.round == rounds.len();
        for (layer, fresh) in std::mem::take(&mut self.sums).iter().enumerate() {
            let mut rng = self.rng(layer);
            let (tables, sums) = &mut self.layers[layer];
            sums.merge(memory, fresh);
            *tables = sums.next_tables(tables, rho, (!is_last).then_some(&mut rng));
            if is_last {
                let StagedSetting { recipe, finished } = Arc::make_mut(&mut self.setting);
                // The order of the vectors matters only if bits flip.
                finished.layers[layer].push(if recipe.rho == 0.0 {
                    sums.sorted(tables)
                } else {
                    tables.clone()
                });
            }
        }
        if is_last {
            self.history.push(MeanCost::mean(scores.into_iter()).0);
            self.start_stage();
        }
    }

    fn exam(&self) -> Exam {
        self.setting.recipe.exam(self.codebook())
    }

    fn finish(&self, quality: Quality) -> Built {
        self.setting
            .recipe
            .built(self.codebook(), Quality { history: self.history.clone(), ..quality })
    }

    fn work_done(&self) -> f64 {
        let recipe = &self.setting.recipe;
        self.stage() as f64 * recipe.stage_cost() + recipe.rounds_cost(self.round)
    }
}

impl Recipe for StagedRecipe {
    fn content(&self) -> Content {
        content_of(self)
    }

    fn family(&self) -> Option<(Content, usize)> {
        Some((content_of(&self.shortest_relative()), self.bits))
    }

    fn estimate(&self) -> BuildCost {
        let (layers, kept_bytes) = (self.stage_bits(), self.working_bytes());
        let scoring =
            2.0 * SCORED_USERS.min(self.samples()) as f64 * self.report_cost(DEFAULT_SURVIVORS);
        let known_indices =
            (size_of::<u32>() * layers.concat().len()).saturating_mul(self.samples() as usize);
        BuildCost {
            nanoseconds: layers[0].len() as f64 * self.stage_cost() + scoring,
            kept_bytes,
            // A checkpoint holds the codebook again as text.
            working_bytes: known_indices.saturating_add(kept_bytes),
        }
    }

    fn start(self: Box<Self>, _: Option<Tables>) -> Box<dyn Building<Built>> {
        StagedTrainer::new(*self).start()
    }
}
