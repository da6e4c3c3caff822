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
mod decoder;
mod encoder;
mod expected;
mod path;
mod refining;
mod search;
mod size;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use crate::channel::Channel;
use crate::feedback::Payload;

use crate::schemes::{Decoder, Encoder, Memory, Outline, Precoding};
use crate::simd::*;

pub use codebook::{StageTables, StagedCodebook, Stages, layer_budgets};
pub use decoder::StagedDecoder;
pub use encoder::StagedEncoder;
pub use expected::{Expected, average_over_flips, power, variance_weight};
pub use path::{A_FIELD, Term};
pub use refining::Refining;
pub use search::BeamSearch;
pub use size::{MAX_SUBBANDS, MAX_SURVIVORS, StageBits};

/// The fewest bits of a report.
pub const MIN_BITS: usize = 4;

/// The partial reports that the encoder keeps, unless it is told otherwise.
pub const DEFAULT_SURVIVORS: usize = 8;

/// A staged codebook in use.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Staged {
    pub codebook: StagedCodebook,
    pub survivors: usize,
}

impl Precoding for Staged {
    fn outline(&self, _: usize) -> Outline {
        let codebook = &self.codebook;
        let plain = Outline::of_targets(
            codebook.layers.len(),
            codebook.first().subbands(),
            Payload::Bits(codebook.bits()),
        );
        Outline {
            memory: if codebook.refining.is_some() { Memory::BothEnds } else { Memory::None },
            ..plain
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

    fn encoder<S: Simd>(&self, simd: S, _: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        Box::new(StagedEncoder::new(simd, self))
    }

    fn decoder<S: Simd>(&self, simd: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(StagedDecoder::new(simd, &self.codebook))
    }
}
