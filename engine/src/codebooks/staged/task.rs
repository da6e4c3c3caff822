//! The tasks of a staged design. Each visits one block of samples.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::lloyd::Sums;
use super::recipe::StagedRecipe;
use crate::channel::{Channel, ChannelSet, Fading, Modes};
use crate::codebooks::task::MeanCost;
use crate::feedback::Feedback;
use crate::link::ReportSimilarity;
use crate::packed::Packed;
use crate::schemes::staged::{BeamSearch, DEFAULT_SURVIVORS, StageTables, StagedCodebook, Term};
use crate::schemes::{Chains, Observed, Scheme, Staged};
use crate::simd::*;
use crate::work::{Context, Work};

/// What the tasks of one stage have in common.
#[derive(Debug, Serialize, Deserialize)]
pub struct StagedSetting {
    pub recipe: StagedRecipe,
    /// The stages that are trained already.
    pub finished: StagedCodebook,
}

/// One task.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum StagedTask {
    /// The sums for the `tables` of each layer that still needs a stage.
    Sum {
        block: usize,
        tables: Vec<Arc<StageTables>>,
        /// The indices of the first finished stages, as earlier tasks found them, by stage, layer
        /// and sample. They only save time.
        known: Packed,
    },
    /// The mean SGCS, on training samples or on others.
    Score { block: usize, is_held_out: bool },
}

/// What a task found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum StagedOutcome {
    Sums {
        layers: Vec<Sums>,
        /// The SGCS of a greedy report that ends with this stage.
        sgcs: MeanCost,
        /// The indices that follow those that were known.
        found: Packed,
    },
    Score(MeanCost),
}

impl Work for StagedSetting {
    const NAME: &str = "staged";
    type Step = StagedTask;
    type Outcome = StagedOutcome;

    fn run(
        &self,
        task: StagedTask,
        Context { isa, set, abandon, .. }: Context,
    ) -> Option<StagedOutcome> {
        isa.run(Visit { setting: self, task: &task, set, abandon })
    }
}

impl StagedRecipe {
    /// The channel that it is scored on, and its samples.
    pub(super) fn scored_channel(&self, is_held_out: bool) -> (Channel, u64) {
        match self.channel.subset().map(|subset| subset.held_out()) {
            _ if !is_held_out => (self.channel.clone(), self.samples()),
            Some(others) => (Channel::Set(others.clone()), others.count()),
            None => (self.channel.clone(), u64::MAX),
        }
    }
}

struct Visit<'a> {
    setting: &'a StagedSetting,
    task: &'a StagedTask,
    set: Option<&'a Arc<ChannelSet>>,
    abandon: &'a AtomicBool,
}

impl Kernel for Visit<'_> {
    type Output = Option<StagedOutcome>;

    fn run<S: Simd>(self, simd: S) -> Self::Output {
        match self.task {
            StagedTask::Sum { block, tables, known } => {
                self.sum(simd, *block as u64, tables, &known.0)
            }
            StagedTask::Score { block, is_held_out } => {
                self.score(simd, *block as u64, *is_held_out)
            }
        }
    }
}

impl Visit<'_> {
    /// Draws the 16 samples from `first` on, unless the task is abandoned.
    fn draw<S: Simd>(
        &self,
        simd: S,
        fading: &mut Fading<S>,
        first: u64,
        is_held_out: bool,
    ) -> Option<Streams<S>> {
        let mut streams = Streams::new(
            simd,
            Key::new(self.setting.recipe.seed).child(is_held_out.into()).child(first),
        );
        fading.seek(first);
        fading.draw(simd, &mut streams);
        (!self.abandon.load(Ordering::Relaxed)).then_some(streams)
    }

    #[simd]
    fn sum<S: Simd>(
        &self,
        simd: S,
        block: u64,
        tables: &[Arc<StageTables>],
        known: &[u8],
    ) -> Option<StagedOutcome> {
        let StagedSetting { recipe, finished } = self.setting;
        let StagedRecipe { antennas, subbands, rank, .. } = *recipe;
        let (size, stages) = (recipe.block_size() as usize, finished.layers[0].len());
        let samples = block * size as u64..recipe.samples().min((block + 1) * size as u64);
        let mut fading = Fading::new(simd, &recipe.channel, antennas, self.set);
        let mut modes = Modes::new(simd, &recipe.channel, antennas, subbands, rank);
        let (mut search, mut term) =
            (BeamSearch::new(simd, antennas, subbands, 1), Term::new(simd, antennas, subbands));
        let mut indices: Vec<u32> =
            known.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word)).collect();
        let known = indices.len();
        indices.resize(stages * rank * size, 0);
        let (mut layers, mut sgcs) =
            (Vec::from_iter(tables.iter().map(|stage| Sums::new(stage))), 0.0);
        for first in samples.clone().step_by(LANES) {
            self.draw(simd, &mut fading, first, false)?;
            modes.find(simd, fading.fed_back());
            let lanes = LANES.min((samples.end - first) as usize);
            for (layer, (sums, stage)) in layers.iter_mut().zip(tables).enumerate() {
                search.start(
                    simd,
                    (0..subbands).map(|subband| {
                        &modes.of_subband(subband, rank)[layer * antennas..][..antennas]
                    }),
                );
                for (at, earlier) in finished.layers[layer].iter().enumerate() {
                    let place = (at * rank + layer) * size + (first - samples.start) as usize;
                    if place >= known {
                        search.choose(simd, earlier).0.store_slice(&mut indices[place..][..LANES]);
                    }
                    search.follow(
                        simd,
                        earlier,
                        Words::from_slice(simd, &indices[place..][..LANES]),
                    );
                }
                let chosen @ (best, _) = search.choose(simd, stage);
                term.fetch(simd, &stage.expected().a, &stage.expected().b, best);
                sums.add(simd, chosen, &mut term, stages == 0, lanes);
                search.follow(simd, stage, best);
                sgcs += total(&[search.keep_best(simd)], lanes);
            }
        }
        let samples = samples.end - samples.start;
        Some(StagedOutcome::Sums {
            sgcs: MeanCost { samples, cost: sgcs / (samples * layers.len() as u64) as f64 },
            layers,
            found: Packed(indices[known..].iter().flat_map(|word| word.to_le_bytes()).collect()),
        })
    }

    #[simd]
    fn score<S: Simd>(&self, simd: S, block: u64, is_held_out: bool) -> Option<StagedOutcome> {
        let StagedSetting { recipe, finished } = self.setting;
        let ((channel, count), size) =
            (recipe.scored_channel(is_held_out), recipe.scored_block_size());
        let scheme =
            Scheme::Staged(Staged { codebook: finished.clone(), survivors: DEFAULT_SURVIVORS });
        let mut chains = Chains::new(simd, &scheme, (&channel, recipe.antennas), 1);
        let chain = chains.add(simd, (&scheme, &channel), &Feedback::Symmetric(recipe.rho), false);
        let StagedRecipe { antennas, subbands, rank, .. } = *recipe;
        let modes_of = |subbands| Modes::new(simd, &channel, antennas, subbands, rank);
        let mut modes = modes_of(channel.subbands());
        let mut own_targets = (subbands != channel.subbands()).then(|| modes_of(subbands));
        let mut similarity = ReportSimilarity::new(simd, &channel, (antennas, rank), subbands);
        let mut fading = Fading::new(simd, &channel, recipe.antennas, self.set);
        let (samples, mut sum) = (block * size..count.min((block + 1) * size), 0.0);
        for first in samples.clone().step_by(LANES) {
            let mut streams = self.draw(simd, &mut fading, first, is_held_out)?;
            modes.find(simd, fading.fed_back());
            if let Some(targets) = &mut own_targets {
                targets.find(simd, fading.fed_back());
            }
            let targets = own_targets.as_ref().unwrap_or(&modes);
            chains.encode(
                simd,
                Observed { gains: fading.fed_back(), modes: Some(targets), given: None },
            );
            chains.send(simd, chain, None, &mut streams);
            let sgcs = similarity.of(simd, chains.precoders(chain), &modes);
            let lanes = LANES.min((samples.end - first) as usize);
            sum += total(&sgcs.layers[..rank], lanes);
        }
        let samples = samples.end - samples.start;
        Some(StagedOutcome::Score(MeanCost {
            samples,
            cost: sum / (samples * recipe.rank as u64) as f64,
        }))
    }
}

/// The sum over the first `lanes` of each of `values`.
fn total<S: Simd>(values: &[Lanes<S>], lanes: usize) -> f64 {
    values.iter().flat_map(|value| &value.as_slice()[..lanes]).copied().map(f64::from).sum()
}
