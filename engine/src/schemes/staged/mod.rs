//! The staged quantizer: a channel-optimized vector quantizer, applied again and again to what is left.
//!
//! For one layer, with `X` the `subbands x M` targets, the decoder forms
//!
//! ```text
//! Y = sum over stages n of b_n[j_n] a_n[i_n]^T
//! ```
//!
//! and makes each subband's layers orthonormal, in their order. No index changes the meaning of
//! another, so a wrong bit spoils one term only, and any prefix of the stages is a shorter report.

mod codebook;
mod expected;
mod path;
mod search;
mod size;
#[cfg(test)]
mod tests;

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::codec::{Codec, Computed, Observed, Outline};
use crate::channel::Channel;
use crate::feedback::LongLink;
use crate::sample_array::SampleArray;
use crate::simd::*;
pub use codebook::{StageTables, StagedCodebook, layer_budgets};
pub use expected::{Expected, average_over_flips, power, variance_weight};
pub use path::{A_FIELD, Term};
pub use search::BeamSearch;
pub use size::{MAX_SUBBANDS, MAX_SURVIVORS, StageBits};

/// The fewest bits of a report.
pub const MIN_BITS: usize = 4;

/// The partial reports that the encoder keeps, unless it is told otherwise.
pub const DEFAULT_SURVIVORS: usize = 8;

/// A layer with less of its power outside the earlier layers has no direction of its own.
const LEAST_OWN_POWER: f32 = 1e-6;

/// A staged codebook in use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staged {
    pub codebook: StagedCodebook,
    pub survivors: usize,
}

impl Computed for Staged {
    fn outline(&self) -> Outline {
        Outline {
            rank: self.codebook.layers.len(),
            subbands: self.codebook.first().subbands(),
            most_bits: Some(self.codebook.bits()),
            needs_targets: true,
        }
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        let subbands = self.codebook.first().subbands();
        let searches = self
            .codebook
            .stages()
            .map(|(_, stage)| Expected::cost(stage.bits, antennas, subbands, self.survivors));
        channel.modes_cost(antennas, subbands) + searches.sum::<f64>()
    }

    fn codec<S: Simd>(&self, simd: S, _: &Channel, antennas: usize) -> Box<dyn Codec<S>> {
        let subbands = self.codebook.first().subbands();
        Box::new(StagedCodec {
            codebook: self.codebook.clone(),
            search: BeamSearch::new(simd, antennas, subbands, self.survivors),
            term: Term::new(simd, antennas, subbands),
            is_thorough: self.survivors > 1,
            reports: vec![Vec::new(); self.codebook.layers.len()],
        })
    }
}

struct StagedCodec<S: Simd> {
    codebook: StagedCodebook,
    search: BeamSearch<S>,
    term: Term<S>,
    /// Whether each stage is chosen a second time, once all the others are known.
    is_thorough: bool,
    /// The indices of each layer's stages.
    reports: Vec<Vec<Words<S>>>,
}

impl<S: Simd> StagedCodec<S> {
    /// Decodes the reports, after flipping each bit whose draw is under its lane's threshold.
    #[inline(never)]
    #[simd]
    fn sum_terms(
        &mut self,
        simd: S,
        mut flips: Option<(Words<S>, &mut Streams<S>)>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        let (antennas, rank) = (self.term.a.len(), self.reports.len());
        precoders.fill(ComplexLanes::zero(simd));
        for ((layer, stage), &sent) in self.codebook.stages().zip(self.reports.iter().flatten()) {
            let mut indices = sent;
            if let Some((threshold, streams)) = &mut flips {
                for bit in (0..stage.bits.a as u32).chain(A_FIELD..A_FIELD + stage.bits.b as u32) {
                    indices =
                        streams.words().simd_lt(*threshold).select(indices ^ (1 << bit), indices);
                }
            }
            self.term.fetch(simd, &stage.a, &stage.b, indices);
            self.term.add_to(&mut precoders[layer * antennas..], rank * antennas);
        }
        for precoder in precoders.chunks_exact_mut(rank * antennas) {
            orthonormalise(simd, precoder, &mut self.term.a);
        }
    }
}

/// Gram and Schmidt's method on columns as long as `space`. One that lies among the earlier ones
/// keeps its direction.
#[inline(always)]
fn orthonormalise<S: Simd>(
    simd: S,
    columns: &mut [ComplexLanes<S>],
    space: &mut [ComplexLanes<S>],
) {
    let antennas = space.len();
    for start in (0..columns.len()).step_by(antennas) {
        let (earlier, column) = columns[..start + antennas].split_at_mut(start);
        ComplexLanes::normalise(simd, column);
        if earlier.is_empty() {
            continue;
        }
        space.copy_from_slice(column);
        for other in earlier.chunks_exact(antennas) {
            let overlap = ComplexLanes::inner_product(simd, other, space);
            ComplexLanes::subtract_multiple(space, overlap, other);
        }
        let is_new = ComplexLanes::power(simd, space).simd_gt(LEAST_OWN_POWER);
        ComplexLanes::normalise(simd, space);
        for (entry, &own) in column.iter_mut().zip(&*space) {
            *entry = entry.unless(is_new, own);
        }
    }
}

impl<S: Simd> Codec<S> for StagedCodec<S> {
    fn encode(&mut self, simd: S, observed: Observed<S>) -> Words<S> {
        let (antennas, subbands, rank) = (self.term.a.len(), self.term.b.len(), self.reports.len());
        for (layer, (stages, report)) in
            self.codebook.layers.iter().zip(&mut self.reports).enumerate()
        {
            self.search.start(
                simd,
                (0..subbands).map(|subband| {
                    &observed.targets(subband, rank)[layer * antennas..][..antennas]
                }),
            );
            stages.iter().for_each(|stage| self.search.extend(simd, stage));
            self.search.keep_best(simd);
            if self.is_thorough {
                stages
                    .iter()
                    .enumerate()
                    .for_each(|(at, stage)| self.search.reconsider(simd, at, stage));
            }
            *report = self.search.report().to_vec();
        }
        Words::splat(simd, self.codebook.bits() as u32)
    }

    fn decode(&mut self, simd: S, precoders: &mut [ComplexLanes<S>]) {
        self.sum_terms(simd, None, precoders);
    }

    fn indices(&self, lane: usize) -> Vec<SampleArray> {
        let words = self.reports.iter().flatten().map(|stage| stage[lane] as usize);
        let pairs = words.clone().flat_map(|word| [word % (1 << A_FIELD), word >> A_FIELD]);
        // A shortened report has the first stages of each layer, so a row's place does not tell its layer.
        let (count, layers) = (words.count(), self.codebook.stages().map(|(layer, _)| layer));
        vec![
            SampleArray::integers("stages", &[count, 2], pairs),
            SampleArray::integers("stage_layers", &[count], layers),
        ]
    }

    fn decode_flipped(
        &mut self,
        simd: S,
        link: &LongLink,
        streams: &mut Streams<S>,
        precoders: &mut [ComplexLanes<S>],
    ) -> bool {
        let Some(thresholds) =
            link.flip_thresholds(self.codebook.bits(), || streams.words().to_array())
        else {
            return false;
        };
        self.sum_terms(simd, Some((Words::from_slice(simd, &thresholds), streams)), precoders);
        true
    }
}
