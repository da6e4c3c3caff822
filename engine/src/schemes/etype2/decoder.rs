//! From a report to its precoders.
//!
//! Its indices are the rotation, the `B` beams, and each layer's `T` taps. Its values are each
//! layer's `T x 2B` coefficients, which the encoder has rounded to those that the standard can send.

use fearless_simd_macros::simd;

use super::Etype2;
use super::beams::beam_table;
use super::delays::Delays;
use crate::feedback::Report;
use crate::schemes::{Decoder, Last};
use crate::simd::*;

pub struct Etype2Decoder<S: Simd> {
    size: Etype2,
    table: Vec<Cx32>,
    delays: Delays<S>,
    /// `B x N1 N2`.
    beams: Vec<ComplexLanes<S>>,
    /// `N3 x 2B`: a layer's weight for each beam, by tap and by subband.
    spectrum: Vec<ComplexLanes<S>>,
    weights: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Etype2Decoder<S> {
    pub fn new(simd: S, size: &Etype2) -> Self {
        let weights = ComplexLanes::zeros(simd, size.subbands * 2 * size.beams());
        Self {
            size: *size,
            table: beam_table(size),
            delays: Delays::new(simd, size.subbands),
            beams: ComplexLanes::zeros(simd, size.beams() * size.positions()),
            spectrum: weights.clone(),
            weights,
        }
    }
}

impl<S: Simd> Decoder<S> for Etype2Decoder<S> {
    #[simd]
    fn decode(
        &mut self,
        simd: S,
        report: &Report<S>,
        _: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        let (rank, positions, beams) = (self.size.rank, self.size.positions(), self.size.beams());
        let (rotation, (numbers, taps)) = (report.indices[0], report.indices[1..].split_at(beams));
        for (&number, vector) in numbers.iter().zip(self.beams.chunks_exact_mut(positions)) {
            ComplexLanes::gather_rows(
                simd,
                &self.table,
                rotation * positions as u32 + number,
                vector,
            );
        }
        let coefficients = report.values.chunks_exact(report.values.len() / rank);
        for (at, layer) in coefficients.zip(taps.chunks_exact(self.size.taps())).enumerate() {
            self.delays.synthesise(simd, layer, &mut self.spectrum, &mut self.weights);
            let columns = precoders.chunks_exact_mut(2 * positions).skip(at).step_by(rank);
            for (column, weights) in columns.zip(self.weights.chunks_exact(2 * beams)) {
                for (half, weights) in
                    column.chunks_exact_mut(positions).zip(weights.chunks_exact(beams))
                {
                    for (position, entry) in half.iter_mut().enumerate() {
                        let mut sum = ComplexLanes::zero(simd);
                        for (&weight, beam) in
                            weights.iter().zip(self.beams.chunks_exact(positions))
                        {
                            sum = sum.plus_product(weight, beam[position]);
                        }
                        *entry = sum;
                    }
                }
                ComplexLanes::normalise(simd, column);
            }
        }
    }
}
