//! The tasks of a predictive design. Each follows one block of users through their reports.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::lloyd::Sums;
use super::{PredictiveRecipe, StagedRecipe};
use crate::channel::{Modes, Timeline};
use crate::codebooks::exam::total;
use crate::codebooks::task::MeanCost;
use crate::feedback::Report;
use crate::schemes::staged::{
    BeamSearch, Staged, StagedCodebook, StagedDecoder, StagedEncoder, Term,
};
use crate::schemes::{Decoder, Encoder, Last, Observed};
use crate::simd::*;
use crate::work::stop_if_abandoned;
use crate::work::{Context, Work};

/// What the tasks of one round have in common. A task is the position of its first user.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ClosedLoop {
    pub recipe: PredictiveRecipe,
    pub codebook: StagedCodebook,
}

impl Work for ClosedLoop {
    const NAME: &str = "predictive";
    type Step = u64;
    /// The sums by layer and stage, and the SGCS of the loop's last report.
    type Outcome = (Vec<Sums>, MeanCost);

    fn run(&self, first: u64, context: Context) -> Self::Outcome {
        context.isa.run(Visit { setting: self, first, context })
    }
}

struct Visit<'a> {
    setting: &'a ClosedLoop,
    first: u64,
    context: Context<'a>,
}

impl Kernel for Visit<'_> {
    type Output = (Vec<Sums>, MeanCost);

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let ClosedLoop { recipe, codebook } = self.setting;
        let PredictiveRecipe {
            staged: StagedRecipe { antennas, subbands, rank, ref channel, .. },
            ref reporting,
        } = *recipe;
        let (refining, mut looped) =
            (codebook.refining.as_ref().expect("it is what is trained"), codebook.clone());
        for stages in
            looped.layers.iter_mut().chain(looped.refining.iter_mut().flat_map(|it| &mut it.layers))
        {
            stages.truncate(recipe.loop_stages());
        }
        let mut decoder = StagedDecoder::new(simd, &looped);

        let mut encoder = StagedEncoder::new(simd, &Staged { codebook: looped, survivors: 1 });
        let mut timeline =
            Timeline::new(simd, (channel, antennas, self.context.set), reporting, (0, 0), &[]);
        let mut modes = Modes::new(simd, channel, antennas, subbands, rank);
        let (mut search, mut term) =
            (BeamSearch::new(simd, antennas, subbands, 1), Term::new(simd, antennas, subbands));
        let (mut report, mut held) =
            (Report::empty(simd), ComplexLanes::zeros(simd, subbands * rank * antennas));
        let mut sums =
            Vec::from_iter(refining.layers.iter().flatten().map(|stage| Sums::new(stage)));
        let (mut streams, mut next, mut sgcs) =
            (Streams::new(simd, Key::new(0)), held.clone(), 0.0);
        for first in (self.first..).step_by(LANES).take(recipe.block_size() as usize / LANES) {
            timeline.fading.seek(first % recipe.staged.samples());
            timeline.fading.draw(simd, &mut streams);
            for at in 0..reporting.reports {
                stop_if_abandoned();
                timeline.go_to(simd, at, &mut streams);
                modes.find(simd, timeline.reported());
                let last =
                    (at > 0).then_some(Last { precoders: &held, known: Mask::splat(simd, true) });
                encoder.encode(
                    simd,
                    Observed { last, ..Observed::new(timeline.reported(), Some(&modes)) },
                    &mut report,
                );
                let mut sums = sums.iter_mut();
                for (layer, (start, indices)) in
                    encoder.chosen.iter().enumerate().filter(|_| at > 0)
                {
                    let (refines, zero) = (start.simd_gt(0), Words::splat(simd, 0));
                    let lanes = lanes_of(simd, refines);
                    search.start(simd, &modes, (layer, rank));
                    search.start_from(simd, refining, *start, &held);
                    for ((place, stage), sums) in
                        refining.layers[layer].iter().enumerate().zip(&mut sums)
                    {
                        let chosen @ (both, _) = match indices.get(place) {
                            Some(both) => (refines.select(*both, zero), search.remainder(simd)),
                            None => search.choose(simd, stage),
                        };
                        term.fetch(simd, &stage.expected().a, &stage.expected().b, both);
                        sums.add(
                            simd,
                            chosen,
                            &mut term,
                            false,
                            (0..LANES).filter(|lane| lanes[*lane]),
                        );
                        search.follow(simd, stage, both);
                    }
                }
                decoder.decode(simd, &report, last, &mut next);
                std::mem::swap(&mut held, &mut next);
            }
            for (at, row) in held.chunks_exact(antennas).enumerate() {
                let target = &modes.of_subband(at / rank, rank)[at % rank * antennas..][..antennas];
                sgcs +=
                    total(&[ComplexLanes::inner_product(simd, target, row).norm_squared()], LANES);
            }
        }
        let samples = recipe.block_size();
        (sums, MeanCost { samples, cost: sgcs / (samples * (subbands * rank) as u64) as f64 })
    }
}
