//! The training of joint feedback's tables. It needs no SNR.

mod signatures;
mod task;
#[cfg(test)]
mod tests;
mod update;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::exam::SCORED_USERS;
use super::recipe::{Content, content_of};
use super::rounds::Trainer;
use super::task::MeanCost;
use super::{Built, Exam, Quality, Recipe, Tables};
use crate::channel::{Channel, Reporting};
use crate::feedback::{ElementModulation, Elements, Feedback, UplinkFading};
use crate::schemes::joint::{JointCodebook, JointShape, SIGNATURE_AXES};
use crate::schemes::{Joint, Scheme};
use crate::simd::{Cx32, Key, LANES};
use crate::work::{BuildCost, Building, UNIT_COST};

pub use task::JointSetting;
use task::{Phase, Sums};

/// The training samples that a cell needs, if it is to fit the channel and not those samples.
const SAMPLES_FOR_EACH_CELL: u64 = 75;

/// A joint codebook to train.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JointRecipe {
    pub antennas: usize,
    pub subbands: usize,
    pub rank: usize,
    pub channel: Channel,
    pub training_samples: u64,
    pub seed: u64,
    /// The link of its objective, which changes nothing in its tables.
    pub scored_on: Option<Elements>,
}

impl JointRecipe {
    /// The distinct channels that it trains on.
    fn samples(&self) -> u64 {
        self.channel.subset().map_or(u64::MAX, |subset| subset.count()).min(self.training_samples)
    }

    pub fn shape(&self) -> JointShape {
        let largest = JointShape::largest(self.antennas, self.subbands);
        JointShape {
            cells: largest.cells.min(1 << (self.samples() / SAMPLES_FOR_EACH_CELL).max(2).ilog2()),
            ..largest
        }
    }

    /// The link on which training's encoder turns the rows and picks the cells: an element for every fourth coefficient, at 8 dB.
    fn usual_link(&self) -> Elements {
        Elements {
            resource_elements: self.rank * (self.shape().coefficients() / 4).max(4),
            element_snr_db: 8.0,
            fading: UplinkFading::None,
            branches: 1,
            modulation: ElementModulation::Auto,
        }
    }

    /// The link of its objective.
    pub fn exam_link(&self) -> Elements {
        self.scored_on.unwrap_or(self.usual_link())
    }

    /// What each round does, and on how many samples.
    fn rounds(&self) -> Vec<(Phase, u64)> {
        let (cells, all) = (self.shape().cells as u64, self.samples());
        let sorting = [
            (1, Phase::Signatures, 0),
            (2, Phase::Seeds, cells),
            (6, Phase::Sorting, 24 * cells),
            (4, Phase::Sorting, all),
            (1, Phase::Band, 8 * cells),
            (1, Phase::Moments, all),
        ];
        // New vectors outdate the moments, which the encoder needs.
        let resorting = [(1, Phase::Resorting, all), (1, Phase::Moments, all)].repeat(3);
        let rounds = sorting.into_iter().chain(resorting).chain([(2, Phase::Encoding, all)]);
        rounds
            .flat_map(|(count, phase, samples)| {
                std::iter::repeat_n((phase, samples.min(all)), count)
            })
            .collect()
    }

    /// Roughly the nanoseconds of one sample in a round of `phase`.
    fn visit_cost(&self, phase: Phase) -> f64 {
        let (shape, frames) = (self.shape(), if phase.encodes() { 13.0 } else { 2.0 });
        let targets = self.channel.draw_cost(self.antennas)
            + self.channel.modes_cost(self.antennas, self.subbands);
        targets + self.rank as f64 * (shape.sorting_cost() + frames * shape.frame_cost())
    }

    /// The samples of one task. Its sums are as large as the tables, so it is longer than most units.
    fn block_size(&self, phase: Phase) -> u64 {
        ((5.0 * UNIT_COST / self.visit_cost(phase)) as u64)
            .clamp(LANES as u64, 8192)
            .next_power_of_two()
    }

    fn rounds_cost(&self, count: usize) -> f64 {
        self.rounds()
            .into_iter()
            .take(count)
            .map(|(phase, samples)| samples as f64 * self.visit_cost(phase))
            .sum()
    }
}

impl Recipe for JointRecipe {
    fn content(&self) -> Content {
        content_of(self)
    }

    fn estimate(&self) -> BuildCost {
        let exam = 2.0 * SCORED_USERS.min(self.samples()) as f64 * self.visit_cost(Phase::Encoding);
        let kept_bytes = self.rank * self.shape().working_bytes();
        // The sums, the next tables and a checkpoint are each about as large again.
        BuildCost {
            nanoseconds: self.rounds_cost(usize::MAX) + exam,
            kept_bytes,
            working_bytes: 4 * kept_bytes,
        }
    }

    fn start(self: Box<Self>, _: Option<Tables>) -> Box<dyn Building<Built>> {
        let (shape, mut rng) = (self.shape(), Key::new(self.seed).child(4).scalar_rng());
        let layers = (0..self.rank).map(|_| update::random_cells(shape, &mut rng)).collect();
        let codebook = JointCodebook { shape, layers, signatures: Vec::new() };
        let (round, sums, scores, history) = Default::default();
        JointTrainer {
            setting: JointSetting::new(*self, codebook, Phase::Signatures),
            round,
            sums,
            scores,
            history,
        }
        .start()
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct JointTrainer {
    setting: Arc<JointSetting>,
    round: usize,
    /// What this round has found so far.
    #[serde(with = "crate::packed::complex")]
    sums: Vec<Cx32>,
    scores: Vec<MeanCost>,
    /// The SGCS that the encoder expects, in each round that runs it.
    history: Vec<f64>,
}

impl Trainer for JointTrainer {
    type Work = JointSetting;

    fn tasks(&self) -> usize {
        let recipe = &self.setting.recipe;
        match recipe.rounds().get(self.round) {
            None => 0,
            Some((Phase::Signatures, _)) => SIGNATURE_AXES.len(),
            Some(&(phase, samples)) => samples.div_ceil(recipe.block_size(phase)) as usize,
        }
    }

    fn task(&mut self, at: usize) -> (Arc<JointSetting>, std::ops::Range<u64>) {
        let (recipe, at) = (&self.setting.recipe, at as u64);
        let (phase, samples) = recipe.rounds()[self.round];
        // Rounds on some of the samples take different ones.
        let first = if phase == Phase::Sorting {
            self.round as u64 * samples % (recipe.samples() - samples + 1)
        } else {
            0
        };
        let size = if phase == Phase::Signatures { 1 } else { recipe.block_size(phase) };
        (self.setting.clone(), first + at * size..first + samples.min((at + 1) * size))
    }

    fn add(&mut self, at: usize, Sums { rows, score }: Sums) {
        self.scores.push(score);
        if at == 0 || self.setting.phase == Phase::Signatures {
            return self.sums.extend(rows);
        }
        self.sums.iter_mut().zip(rows).for_each(|(sum, more)| *sum += more);
    }

    fn end_round(&mut self) {
        let (JointSetting { recipe, scheme, phase }, sums) =
            (&*self.setting, std::mem::take(&mut self.sums));
        let JointCodebook { shape, layers, signatures } = &*scheme.codebook;
        let (mut rng, score) = (
            Key::new(recipe.seed).child(5).child(self.round as u64).scalar_rng(),
            MeanCost::mean(self.scores.drain(..)).0,
        );
        self.history.extend(phase.encodes().then_some(score));
        self.round += 1;
        let next = recipe.rounds().get(self.round).map_or(*phase, |round| round.0);
        let update = |(cells, sums)| match phase {
            Phase::Signatures => Clone::clone(cells),
            Phase::Seeds | Phase::Sorting | Phase::Resorting => update::ports(
                *shape,
                cells,
                sums,
                Some(&mut rng).filter(|_| [*phase, next] == [Phase::Sorting; 2]),
            ),
            Phase::Band => update::band(*shape, cells, sums),
            Phase::Moments | Phase::Encoding => update::moments(*shape, cells, sums),
        };
        let layers =
            layers.iter().zip(sums.chunks(sums.len() / layers.len())).map(update).collect();
        let signatures = if *phase == Phase::Signatures { sums } else { signatures.clone() };
        self.setting = JointSetting::new(
            recipe.clone(),
            JointCodebook { shape: *shape, layers, signatures },
            next,
        );
    }

    fn exam(&self) -> Exam {
        let JointSetting { recipe, scheme, .. } = &*self.setting;
        let link = recipe.exam_link();
        Exam {
            scheme: Scheme::Joint(Joint::new(scheme.codebook.clone(), link, 1.0)),
            antennas: recipe.antennas,
            channel: recipe.channel.clone(),
            reporting: Reporting::ONCE,
            feedback: Feedback::Elements(link),
            trained: recipe.samples(),
            seed: recipe.seed,
            user_cost: recipe.shape().report_cost(recipe.rank, link.resource_elements),
        }
    }

    fn finish(&self, quality: Quality) -> Built {
        let JointSetting { recipe, scheme, .. } = &*self.setting;
        let warnings = Vec::from_iter(quality.overfitting(&recipe.channel, recipe.samples(), true));
        let quality = Some(Quality { history: self.history.clone(), ..quality });
        Built {
            tables: Tables::Joint(scheme.codebook.clone()),
            quality,
            notes: Vec::new(),
            warnings,
        }
    }

    fn work_done(&self) -> f64 {
        self.setting.recipe.rounds_cost(self.round)
    }
}
