//! Squared generalised cosine similarity (SGCS): how near a precoder is to the channel's targets.
//!
//! With `V` the `L` strongest modes of one of the channel's subbands, and `p_k` the columns of `P`:
//!
//! ```text
//! whole   = mean over subbands of |V^H clipped(P)|^2 / M
//! layer l = mean over subbands of |v_l^H p_k|^2 / |p_k|^2      (TS 38.214, 5.2.1.4.6)
//! ```
//!
//! Clipping holds the singular values to the equal-power level, so that layers cannot gain by
//! sharing a mode. Each mode `l` has its own column `k`, in the order that is best for the report.

mod listed;
mod order;

use fearless_simd_macros::simd;

use super::MAX_RANK;
use crate::channel::{Channel, Modes, Overlaps, Subbands, orthogonalise};
use crate::simd::*;
pub use listed::{CodebookSimilarity, LabelSimilarity, clipped};
use order::BestOrder;

/// A column with less power than this points nowhere, and its layer scores 0.
const LEAST_POWER: f32 = 1e-20;

/// The SGCS of a precoder in each lane.
#[derive(Clone, Copy)]
pub struct Similarity<S: Simd> {
    pub whole: Lanes<S>,
    pub layers: [Lanes<S>; MAX_RANK],
}

impl<S: Simd> Similarity<S> {
    /// The start of a sum.
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self { whole: splat(simd, 0.0), layers: [splat(simd, 0.0); MAX_RANK] }
    }
}

/// Finds the SGCS of a report in each lane.
pub struct ReportSimilarity<S: Simd> {
    shape: (usize, usize),
    /// For each of a report's subbands, the channel's that it meets.
    overlaps: Vec<Overlaps>,
    order: BestOrder<S>,
    clipped: Vec<ComplexLanes<S>>,
}

impl<S: Simd> ReportSimilarity<S> {
    /// For reports with a precoder of this `shape` on each of their own `subbands`.
    pub fn new(simd: S, channel: &Channel, shape: (usize, usize), subbands: usize) -> Self {
        let own = Subbands { count: subbands, frequencies: channel.frequencies() };
        let (overlaps, order) = (own.overlaps(channel.subbands()), BestOrder::new(simd, shape.1));
        Self { shape, overlaps, order, clipped: Vec::new() }
    }

    /// The SGCS of `precoders`, which are `subbands x L x M`, each of the power `L`.
    #[inline(never)]
    #[simd]
    pub fn of(
        &mut self,
        simd: S,
        precoders: &[ComplexLanes<S>],
        modes: &Modes<S>,
    ) -> Similarity<S> {
        let ((antennas, rank), mut sgcs) = (self.shape, self.unclipped(simd, precoders, modes));
        if rank == 1 {
            return sgcs;
        }
        self.clipped.clear();
        self.clipped.extend_from_slice(precoders);
        let mut is_skew = false;
        for precoder in self.clipped.chunks_exact_mut(rank * antennas) {
            is_skew |= orthogonalise(simd, precoder, antennas);
        }
        // A listed codebook's columns may differ in power.
        for column in self.clipped.chunks_exact(antennas) {
            is_skew = is_skew || ComplexLanes::power(simd, column).simd_gt(1.0001).any_true();
        }
        if is_skew {
            // The columns' norms are now the singular values.
            for column in self.clipped.chunks_exact_mut(antennas) {
                let scale = ComplexLanes::power(simd, column).max(1.0).sqrt().recip();
                ComplexLanes::scale(column, scale);
            }
            sgcs.whole = self.whole(simd, &self.clipped, modes);
        }
        sgcs
    }

    /// The SGCS of `precoders` of power `L`, whose `whole` is right if they need no clipping.
    #[inline(always)]
    fn unclipped(
        &mut self,
        simd: S,
        precoders: &[ComplexLanes<S>],
        modes: &Modes<S>,
    ) -> Similarity<S> {
        let ((antennas, rank), mut sgcs) = (self.shape, Similarity::zero(simd));
        if rank == 1 {
            sgcs.whole = self.whole(simd, precoders, modes);
            sgcs.layers[0] = sgcs.whole;
            return sgcs;
        }
        self.order.cosines.fill(splat(simd, 0.0));
        for (at, column) in precoders.chunks_exact(antennas).enumerate() {
            let inverse = ComplexLanes::power(simd, column).max(LEAST_POWER).recip();
            for mode in 0..rank {
                let power = power_in(simd, column, (modes, mode), &self.overlaps[at / rank]);
                let cosine = &mut self.order.cosines[at % rank * rank + mode];
                (*cosine, sgcs.whole) = (fma(power, inverse, *cosine), sgcs.whole + power);
            }
        }
        Similarity { whole: sgcs.whole * (1.0 / rank as f32), layers: self.order.layers(simd) }
    }

    /// The share of a power of `L` that `precoders` put in the modes.
    #[inline(always)]
    fn whole(&self, simd: S, precoders: &[ComplexLanes<S>], modes: &Modes<S>) -> Lanes<S> {
        let ((antennas, rank), mut sum) = (self.shape, splat(simd, 0.0));
        for (subband, overlaps) in self.overlaps.iter().enumerate() {
            for at in subband * rank..(subband + 1) * rank {
                for mode in 0..rank {
                    let column = &precoders[at * antennas..][..antennas];
                    sum += power_in(simd, column, (modes, mode), overlaps);
                }
            }
        }
        sum * (1.0 / rank as f32)
    }
}

/// `|v^H column|^2` for one `mode` of each subband in `overlaps`, weighed and summed.
#[inline(always)]
fn power_in<S: Simd>(
    simd: S,
    column: &[ComplexLanes<S>],
    (modes, mode): (&Modes<S>, usize),
    overlaps: &Overlaps,
) -> Lanes<S> {
    let mut sum = splat(simd, 0.0);
    for &(subband, weight) in overlaps {
        let mode = &modes.of_subband(subband, mode + 1)[mode * column.len()..];
        sum = fma(ComplexLanes::inner_product(simd, column, mode).norm_squared(), weight, sum);
    }
    sum
}
