//! The tasks of a staged design. Each visits one block of samples.

use std::sync::Arc;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::lloyd::Sums;
use super::recipe::StagedRecipe;
use crate::channel::{ChannelSet, Fading, Modes};
use crate::codebooks::exam::total;
use crate::codebooks::task::MeanCost;

use crate::packed::Packed;
use crate::schemes::staged::{BeamSearch, StageTables, StagedCodebook, Term};

use crate::simd::*;
use crate::work::stop_if_abandoned;
use crate::work::{Context, Work};

/// What the tasks of one stage have in common.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedSetting {
    pub recipe: StagedRecipe,
    /// The stages that are trained already.
    pub finished: StagedCodebook,
}

/// The sums for the `tables` of each layer that still needs a stage.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedTask {
    pub block: usize,
    pub tables: Vec<Arc<StageTables>>,
    /// The indices of the first finished stages, as earlier tasks found them, by stage, layer
    /// and sample. They only save time.
    pub known: Packed,
}

/// What a task found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StagedOutcome {
    pub layers: Vec<Sums>,
    /// The SGCS of a greedy report that ends with this stage.
    pub sgcs: MeanCost,
    /// The indices that follow those that were known.
    pub found: Packed,
}

impl Work for StagedSetting {
    const NAME: &str = "staged";
    type Step = StagedTask;
    type Outcome = StagedOutcome;

    fn run(&self, task: StagedTask, Context { isa, set, .. }: Context) -> StagedOutcome {
        isa.run(Visit { setting: self, task: &task, set })
    }
}

struct Visit<'a> {
    setting: &'a StagedSetting,
    task: &'a StagedTask,
    set: Option<&'a Arc<ChannelSet>>,
}

impl Kernel for Visit<'_> {
    type Output = StagedOutcome;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> StagedOutcome {
        let (block, tables, known) =
            (self.task.block as u64, &self.task.tables, &self.task.known.0);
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
            stop_if_abandoned();
            fading.seek(first);
            let mut streams = Streams::new(simd, Key::new(recipe.seed).child(0).child(first));
            fading.draw_digest(simd, &mut streams, &mut modes);
            let lanes = LANES.min((samples.end - first) as usize);
            for (layer, (sums, stage)) in layers.iter_mut().zip(tables).enumerate() {
                search.start(simd, &modes, (layer, rank));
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
                sums.add(simd, chosen, &mut term, stages == 0, 0..lanes);
                search.follow(simd, stage, best);
                sgcs += total(&[search.keep_best(simd)], lanes);
            }
        }
        let samples = samples.end - samples.start;
        StagedOutcome {
            sgcs: MeanCost { samples, cost: sgcs / (samples * layers.len() as u64) as f64 },
            layers,
            found: Packed(indices[known..].iter().flat_map(|word| word.to_le_bytes()).collect()),
        }
    }
}
