//! The training of a staged codebook: Lloyd's algorithm for each stage in turn, on what the earlier ones leave.
//!
//! A round's tasks run side by side, and their sums are added in a fixed order. So the order in which
//! they end changes nothing.

mod lloyd;
mod recipe;
mod review;
mod task;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Quality;
use super::task::MeanCost;
use crate::codebooks::recipe::{Content, content_of};
use crate::codebooks::{Built, Recipe, Tables};
use crate::link::Precoders;
use crate::packed::Packed;
use crate::schemes::staged::{DEFAULT_SURVIVORS, StageTables, StagedCodebook};
use crate::simd::{Key, ScalarRng};
use crate::work::{Build, BuildCost, Building};
use lloyd::Sums;

pub use recipe::{DEFAULT_SAMPLES, StagedRecipe};
pub use task::{StagedOutcome, StagedSetting, StagedTask};

/// The most samples of each kind on which the finished codebook is scored.
const SCORED_SAMPLES: u64 = 4096;

/// What a checkpoint keeps of a training.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedProgress {
    finished: StagedCodebook,
    round: usize,
    /// The block at which that round starts.
    cursor: usize,
    /// For each layer that needs this stage: its tables, and the sums that they came from. Once
    /// there are none, the codebook is being scored.
    layers: Vec<(Arc<StageTables>, Sums)>,
    history: Vec<f64>,
    folded: Folded,
}

/// What has been folded of a round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Folded {
    tasks: usize,
    sums: Vec<Sums>,
    scores: Vec<MeanCost>,
}

/// A training under way.
pub struct StagedTraining {
    recipe: StagedRecipe,
    progress: StagedProgress,
    /// What the tasks of this stage share.
    setting: Option<Arc<StagedSetting>>,
    handed_out: usize,
    /// Outcomes that came before their turn.
    early: BTreeMap<usize, StagedOutcome>,
    /// For each block, the indices of the finished stages, as far as they have been found.
    known: BTreeMap<usize, Vec<u8>>,
}

impl StagedTraining {
    /// One that has yet to start.
    pub fn new(recipe: StagedRecipe) -> Self {
        let finished = StagedCodebook { layers: vec![Vec::new(); recipe.rank] };
        let progress = StagedProgress {
            finished,
            round: 0,
            cursor: 0,
            layers: Vec::new(),
            history: Vec::new(),
            folded: Folded::default(),
        };
        let mut training = Self {
            recipe,
            progress,
            setting: None,
            handed_out: 0,
            early: BTreeMap::new(),
            known: BTreeMap::new(),
        };
        training.start_stage();
        training
    }

    /// The stages that are finished.
    fn stage(&self) -> usize {
        self.progress.history.len()
    }

    fn rng(&self, layer: usize) -> ScalarRng {
        [2, self.stage(), layer, self.progress.round]
            .into_iter()
            .fold(Key::new(self.recipe.seed), |key, at| key.child(at as u64))
            .scalar_rng()
    }

    fn start_stage(&mut self) {
        let (recipe, stage) = (&self.recipe, self.stage());
        (self.progress.round, self.setting) = (0, None);
        let start = |(layer, stages): (usize, &Vec<_>)| {
            let tables = lloyd::random_tables(
                *stages.get(stage)?,
                (recipe.antennas, recipe.subbands),
                0.0,
                &mut self.rng(layer),
            );
            Some((tables.clone(), Sums::new(&tables)))
        };
        self.progress.layers = recipe.stage_bits().iter().enumerate().map_while(start).collect();
        if self.progress.layers.is_empty() {
            self.progress.finished = self.progress.finished.within(self.recipe.bits);
        }
    }

    fn scored_blocks(&self, is_held_out: bool) -> usize {
        self.recipe
            .scored_channel(is_held_out)
            .1
            .min(SCORED_SAMPLES)
            .div_ceil(self.recipe.scored_block_size()) as usize
    }

    /// The tasks of this round.
    fn tasks(&self) -> usize {
        if self.progress.layers.is_empty() {
            self.scored_blocks(true) + self.scored_blocks(false)
        } else {
            self.recipe.rounds()[self.progress.round].blocks
        }
    }

    fn block(&self, task: usize) -> usize {
        (self.progress.cursor + task) % self.recipe.blocks()
    }

    fn end_round(&mut self, folded: Folded) {
        let (rounds, at) = (self.recipe.rounds(), self.progress.round);
        (self.progress.cursor, self.handed_out) = (self.block(folded.tasks), 0);
        self.progress.round += 1;
        let is_last = self.progress.round == rounds.len();
        for (layer, fresh) in folded.sums.iter().enumerate() {
            let mut rng = self.rng(layer);
            let (tables, sums) = &mut self.progress.layers[layer];
            sums.merge(rounds[at].memory, fresh);
            *tables = sums.next_tables(tables, rounds[at].rho, (!is_last).then_some(&mut rng));
            if is_last {
                // The order of the vectors matters only if bits flip.
                let tables =
                    if self.recipe.rho == 0.0 { sums.sorted(tables) } else { tables.clone() };
                self.progress.finished.layers[layer].push(tables);
            }
        }
        if is_last {
            self.progress.history.push(MeanCost::mean(folded.scores.into_iter()).0);
            self.start_stage();
        }
    }

    fn quality(&self, scores: &[MeanCost]) -> Quality {
        let (others, trained) = scores.split_at(self.scored_blocks(true));
        let (objective, objective_error) = MeanCost::mean(others.iter().copied());
        Quality {
            objective,
            objective_error,
            pep_bound: None,
            history: self.progress.history.clone(),
            training_objective: Some(MeanCost::mean(trained.iter().copied()).0),
            channel_set: self.recipe.channel.subset().map(|subset| subset.id.clone()),
        }
    }
}

impl Build for StagedTraining {
    type Work = StagedSetting;
    type Place = usize;
    type Saved = StagedProgress;
    type Product = Built;

    fn next_unit(&mut self) -> Option<(usize, Arc<StagedSetting>, StagedTask)> {
        let at = Some(self.handed_out).filter(|at| *at < self.tasks())?;
        self.handed_out += 1;
        let task = match at.checked_sub(self.scored_blocks(true)) {
            _ if !self.progress.layers.is_empty() => StagedTask::Sum {
                block: self.block(at),
                tables: self.progress.layers.iter().map(|(tables, _)| tables.clone()).collect(),
                known: Packed(self.known.get(&self.block(at)).cloned().unwrap_or_default()),
            },
            Some(block) => StagedTask::Score { block, is_held_out: false },
            None => StagedTask::Score { block: at, is_held_out: true },
        };
        let (recipe, finished) = (&self.recipe, &self.progress.finished);
        let setting =
            || Arc::new(StagedSetting { recipe: recipe.clone(), finished: finished.clone() });
        Some((at, self.setting.get_or_insert_with(setting).clone(), task))
    }

    fn fold(&mut self, task: usize, outcome: StagedOutcome) -> Option<Built> {
        self.early.insert(task, outcome);
        while let Some(outcome) = self.early.remove(&self.progress.folded.tasks) {
            let block = self.block(self.progress.folded.tasks);
            let folded = &mut self.progress.folded;
            match outcome {
                StagedOutcome::Sums { layers, sgcs, found } => {
                    self.known.entry(block).or_default().extend(found.0);
                    folded
                        .sums
                        .iter_mut()
                        .zip(&layers)
                        .for_each(|(sums, more)| sums.merge(1.0, more));
                    folded.sums.extend(layers.into_iter().skip(folded.sums.len()));
                    folded.scores.push(sgcs);
                }
                StagedOutcome::Score(sgcs) => folded.scores.push(sgcs),
            }
            folded.tasks += 1;
        }
        if self.progress.folded.tasks < self.tasks() {
            return None;
        }
        let folded = std::mem::take(&mut self.progress.folded);
        if self.progress.layers.is_empty() {
            let (tables, quality) =
                (Tables::Staged(self.progress.finished.clone()), self.quality(&folded.scores));
            let warnings = self.recipe.warnings(&quality);
            return Some(Built { tables, quality: Some(quality), notes: Vec::new(), warnings });
        }
        self.end_round(folded);
        None
    }

    fn save(&self) -> StagedProgress {
        self.progress.clone()
    }

    fn resume(&mut self, progress: StagedProgress) {
        (self.handed_out, self.progress) = (progress.folded.tasks, progress);
    }

    fn work_done(&self) -> f64 {
        self.stage() as f64 * self.recipe.stage_cost()
            + self.recipe.rounds_cost(self.progress.round)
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
            2.0 * SCORED_SAMPLES.min(self.samples()) as f64 * self.report_cost(DEFAULT_SURVIVORS);
        let known_indices =
            (size_of::<u32>() * layers.concat().len()).saturating_mul(self.samples() as usize);
        BuildCost {
            nanoseconds: layers[0].len() as f64 * self.stage_cost() + scoring,
            kept_bytes,
            // A checkpoint holds the codebook again as text.
            working_bytes: known_indices.saturating_add(kept_bytes),
        }
    }

    fn start(self: Box<Self>, _: Option<Arc<Precoders>>) -> Box<dyn Building<Built>> {
        <dyn Building<_>>::of(StagedTraining::new(*self))
    }
}
