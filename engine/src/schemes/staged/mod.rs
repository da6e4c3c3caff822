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

use crate::channel::Channel;
use crate::feedback::{Payload, Report};
use crate::sample_array::SampleArray;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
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

impl Precoding for Staged {
    fn outline(&self, _: usize) -> Outline {
        Outline {
            rank: self.codebook.layers.len(),
            subbands: self.codebook.first().subbands(),
            payload: Payload::Bits(self.codebook.bits()),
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

    fn encoder<S: Simd>(&self, simd: S, _: &Channel, antennas: usize) -> Box<dyn Encoder<S>> {
        let search =
            BeamSearch::new(simd, antennas, self.codebook.first().subbands(), self.survivors);
        Box::new(StagedEncoder {
            codebook: self.codebook.clone(),
            search,
            is_thorough: self.survivors > 1,
        })
    }

    fn decoder<S: Simd>(&self, simd: S, antennas: usize) -> Box<dyn Decoder<S>> {
        let term = Term::new(simd, antennas, self.codebook.first().subbands());
        Box::new(StagedDecoder { codebook: self.codebook.clone(), term })
    }
}

/// Its report has the indices `i` and `j` of each stage in turn.
struct StagedEncoder<S: Simd> {
    codebook: StagedCodebook,
    search: BeamSearch<S>,
    /// Whether each stage is chosen a second time, once all the others are known.
    is_thorough: bool,
}

impl<S: Simd> Encoder<S> for StagedEncoder<S> {
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        let (first, rank) = (self.codebook.first(), self.codebook.layers.len());
        let (antennas, subbands) = (first.antennas(), first.subbands());
        report.start(simd, self.codebook.bits());
        for (layer, stages) in self.codebook.layers.iter().enumerate() {
            let target = |subband| &observed.targets(subband, rank)[layer * antennas..][..antennas];
            self.search.start(simd, (0..subbands).map(target));
            stages.iter().for_each(|stage| self.search.extend(simd, stage));
            self.search.keep_best(simd);
            if self.is_thorough {
                stages
                    .iter()
                    .enumerate()
                    .for_each(|(at, stage)| self.search.reconsider(simd, at, stage));
            }
            for (&indices, stage) in self.search.report().iter().zip(stages) {
                report.indices.extend([indices & ((1 << A_FIELD) - 1), indices >> A_FIELD]);
                report.widths.extend([stage.bits.a as u32, stage.bits.b as u32]);
            }
        }
    }

    fn indices(&self, report: &Report<S>, lane: usize) -> Vec<SampleArray> {
        // A shortened report has the first stages of each layer, so a row's place does not tell its layer.
        let (count, layers) =
            (report.indices.len() / 2, self.codebook.stages().map(|(layer, _)| layer));
        vec![
            SampleArray::integers(
                "stages",
                &[count, 2],
                report.indices.iter().map(|index| index[lane] as usize),
            ),
            SampleArray::integers("stage_layers", &[count], layers),
        ]
    }
}

struct StagedDecoder<S: Simd> {
    codebook: StagedCodebook,
    term: Term<S>,
}

impl<S: Simd> Decoder<S> for StagedDecoder<S> {
    #[simd]
    fn decode(&mut self, simd: S, report: &Report<S>, precoders: &mut [ComplexLanes<S>]) {
        let (antennas, rank) = (self.term.a.len(), self.codebook.layers.len());
        precoders.fill(ComplexLanes::zero(simd));
        for ((layer, stage), &[i, j]) in self.codebook.stages().zip(report.indices.as_chunks().0) {
            self.term.fetch(simd, &stage.a, &stage.b, i | j << A_FIELD);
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
