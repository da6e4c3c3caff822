//! Prediction: a layer's stages may add to one of the transmitter's last layers, in place of nothing.
//!
//! ```text
//! Y = g x a last layer + sum over stages n of b_n[j_n] a_n[i_n]^T
//! ```
//!
//! Only the direction of a row counts. So the less the channel has moved, the larger the weight `g`
//! that is sent, and one set of tables serves remainders of every size.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::{StagedCodebook, Stages};
use crate::link::Leader;
use crate::simd::*;

const MAX_WEIGHTS: usize = 16;

/// The tables of a layer that refines. It sends a *start*: 0 for afresh, or else
/// `1 + the last layer x the number of weights + the weight's position`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Refining {
    /// The values of `g`, ascending.
    pub weights: Vec<f32>,
    pub layers: Vec<Stages>,
}

impl Refining {
    /// The bits of a start other than 0, with the one that says so.
    pub fn start_bits(&self) -> usize {
        1 + (self.weights.len() * self.layers.len()).next_power_of_two().ilog2() as usize
    }

    pub(super) fn fault(&self, codebook: &StagedCodebook) -> Option<String> {
        let are_weights = (1..=MAX_WEIGHTS).contains(&self.weights.len())
            && self.weights.is_sorted()
            && self.weights.iter().all(|weight| (1e-3..=1e3).contains(weight));
        if !are_weights {
            return Some(format!(
                "it needs 1 to {MAX_WEIGHTS} ascending weights, from 0.001 to 1000"
            ));
        }
        let fits =
            self.layers.len() == codebook.layers.len() && !self.layers.iter().any(Vec::is_empty);
        (!fits || codebook.first().rho != 0.0)
            .then(|| "it needs a stage that refines in each layer, and a rho of 0".into())
    }

    /// The start for `targets`, which are `subbands x M`: the nearest of the `last` layers, and the
    /// weight that leaves rows of about unit power.
    #[inline(never)]
    #[simd]
    pub(super) fn choose_start<S: Simd>(
        &self,
        simd: S,
        targets: &[ComplexLanes<S>],
        last: &[ComplexLanes<S>],
        antennas: usize,
    ) -> Words<S> {
        let (rank, mut nearest) = (self.layers.len(), Leader::new(simd));
        for layer in 0..rank {
            let mut sum = splat(simd, 0.0);
            for (target, rows) in
                targets.chunks_exact(antennas).zip(last.chunks_exact(rank * antennas))
            {
                sum += ComplexLanes::inner_product(
                    simd,
                    target,
                    &rows[layer * antennas..][..antennas],
                )
                .norm_squared()
                .sqrt();
            }
            nearest.offer(sum * (antennas as f32 / targets.len() as f32), layer as u32);
        }
        let mut start = nearest.position * self.weights.len() as u32 + 1;
        for pair in self.weights.windows(2) {
            // A weight suits the angle whose cotangent it is.
            let squared = pair[0] * pair[1];
            start =
                nearest.value.simd_gt((squared / (1.0 + squared)).sqrt()).select(start + 1, start);
        }
        start
    }

    /// Sets the first `antennas` entries of each `stride` of `rows` to what `start` makes of `last`.
    #[inline(never)]
    #[simd]
    pub(super) fn predict<S: Simd>(
        &self,
        simd: S,
        start: Words<S>,
        (last, antennas): (&[ComplexLanes<S>], usize),
        (rows, stride): (&mut [ComplexLanes<S>], usize),
    ) {
        let (rank, count) = (self.layers.len(), self.weights.len());
        for layer in 0..rank {
            let mut weight = splat(simd, 0.0);
            for (at, &own) in self.weights.iter().enumerate() {
                weight =
                    start.simd_eq((1 + layer * count + at) as u32).select(splat(simd, own), weight);
            }
            let is_it = weight.simd_gt(0.0);
            for (row, last) in rows.chunks_mut(stride).zip(last.chunks_exact(rank * antennas)) {
                for (entry, last) in row.iter_mut().zip(&last[layer * antennas..][..antennas]) {
                    *entry = entry.unless(is_it, last.scaled(weight));
                }
            }
        }
    }
}
