//! NR's enhanced Type II codebook: 3GPP TS 38.214, section 5.2.2.2.5.
//!
//! A layer is a sparse sum of `B` beams on each polarisation, at `T` delay taps. Before it is scaled
//! to unit norm, its column at subband `t` and polarisation `s` is
//!
//! ```text
//! sum over beams i and taps f of  coefficient[f][s][i] e^(2 pi j t tap[f] / N3) beam[i]
//! ```
//!
//! The standard leaves the encoder open, and a weak one would flatter every rival. This one tries
//! the most promising rotations of the beams, and then refines each layer from two starts.

mod beams;
mod decoder;
mod delays;
mod fit;
mod indices;
mod layer;
mod size;
#[cfg(test)]
mod tests;

use fearless_simd_macros::simd;

use crate::channel::Channel;
use crate::feedback::{Payload, Report};
use crate::sample_array::SampleArray;
use crate::schemes::{Decoder, Encoder, Observed, Outline, Precoding};
use crate::simd::*;
use beams::Beams;
use delays::Delays;
use fit::{Fit, Start};

pub use indices::Indices;
pub use size::{Etype2, LARGE_PANELS, MAX_SUBBANDS};

/// The rotations that are tried with one pass each. On UMa the later ones add up to 0.015 to the
/// SGCS of the shortest reports.
const ROTATIONS: usize = 4;

/// The passes from each start, and then from the best layer that they found.
const OPENING_PASSES: usize = 2;
const CLOSING_PASSES: usize = 3;

impl Precoding for Etype2 {
    fn outline(&self, _: usize) -> Outline {
        Outline::of_targets(self.rank, self.subbands, Payload::Checked(self.most_bits()))
    }

    fn cost(&self, channel: &Channel, antennas: usize) -> f64 {
        let (grid, passes) =
            (2 * self.beams() * self.subbands, ROTATIONS + 2 * OPENING_PASSES + CLOSING_PASSES);
        let pass = grid * (4 * self.subbands + 8 * self.taps() + 60);
        let beams =
            self.positions() * (4 * self.positions() * self.subbands + 4 * (ROTATIONS + 2) * grid);
        channel.modes_cost(antennas, self.subbands)
            + 0.025 * (self.rank * (passes * pass + beams)) as f64
    }

    fn decoder<S: Simd>(&self, simd: S, _: usize) -> Box<dyn Decoder<S>> {
        Box::new(decoder::Etype2Decoder::new(simd, self))
    }

    fn encoder<S: Simd>(&self, simd: S, _: &Channel, _: usize) -> Box<dyn Encoder<S>> {
        Box::new(Etype2Encoder::new(simd, self))
    }
}

/// The encoder, with a report in each lane.
pub struct Etype2Encoder<S: Simd> {
    size: Etype2,
    beams: Beams<S>,
    delays: Delays<S>,
    layers: Vec<Fit<S>>,
    /// The keys of the coefficients that the layers compete for, and those of the winners.
    rivals: Vec<Lanes<S>>,
    winners: Vec<Lanes<S>>,
}

impl<S: Simd> Etype2Encoder<S> {
    /// The latest report of one lane.
    pub fn report(&self, lane: usize) -> Indices {
        Indices::of_lane(lane, &self.beams, self.layers.iter().map(|layer| &layer.best))
    }

    /// Space for reports of this `size`.
    pub fn new(simd: S, size: &Etype2) -> Self {
        Self {
            size: *size,
            beams: Beams::new(simd, size),
            delays: Delays::new(simd, size.subbands),
            layers: (0..size.rank).map(|_| Fit::new(simd, size)).collect(),
            rivals: zeros(simd, size.rank * (size.most_layer_coefficients() - 1)),
            winners: zeros(simd, size.most_coefficients() - size.rank),
        }
    }

    /// Takes the beams of `rotation`, and gives each layer its first pass. Returns their total score.
    #[inline(never)]
    #[simd]
    fn open(&mut self, simd: S, observed: Observed<S>, rotation: Words<S>) -> Lanes<S> {
        self.beams.choose(simd, rotation);
        let (positions, beams) = (self.size.positions(), self.size.beams());
        for subband in 0..self.size.subbands {
            let targets = observed.targets(subband, self.size.rank).chunks_exact(2 * positions);
            for (layer, target) in self.layers.iter_mut().zip(targets) {
                let weights = &mut layer.targets[subband * 2 * beams..];
                for (half, weights) in
                    target.chunks_exact(positions).zip(weights.chunks_exact_mut(beams))
                {
                    ComplexLanes::inner_products(simd, &self.beams.vectors, half, weights);
                }
            }
        }
        for layer in &mut self.layers {
            layer.score = splat(simd, -1.0);
            layer.start(simd, Start::Common);
            layer.survey(simd, &self.delays);
        }
        if self.winners.len() < self.rivals.len() {
            self.share_coefficients(simd);
        }
        let mut score = splat(simd, 0.0);
        for layer in &mut self.layers {
            layer.settle(simd, &self.delays);
            score += layer.score;
        }
        score
    }

    /// Above rank 2 not every layer can have `K0`. Each keeps its strongest coefficient, and the
    /// rest go to the strongest of any layer.
    #[inline(always)]
    fn share_coefficients(&mut self, simd: S) {
        let offered = self.layers.iter().flat_map(|layer| &layer.ranked[1..]);
        for (place, (rival, &power)) in self.rivals.iter_mut().zip(offered).enumerate() {
            *rival = ranking::key(power, place);
        }
        ranking::find_largest(simd, &self.rivals, &mut self.winners);
        let least = self.winners.last().copied().unwrap_or(splat(simd, f32::INFINITY));
        let each = self.rivals.len() / self.layers.len();
        for (layer, rivals) in self.layers.iter_mut().zip(self.rivals.chunks_exact(each)) {
            layer.allowance = Words::splat(simd, 1);
            for rival in rivals {
                layer.allowance = rival.simd_ge(least).select(layer.allowance + 1, layer.allowance);
            }
        }
    }
}

impl<S: Simd> Encoder<S> for Etype2Encoder<S> {
    #[simd]
    fn encode(&mut self, simd: S, observed: Observed<S>, report: &mut Report<S>) {
        self.beams.clear(simd);
        for subband in 0..self.size.subbands {
            for target in
                observed.targets(subband, self.size.rank).chunks_exact(2 * self.size.positions())
            {
                self.beams.add(simd, target);
            }
        }
        let (mut best, mut most) = (Words::splat(simd, 0), splat(simd, f32::NEG_INFINITY));
        for rotation in self.beams.best_rotations::<ROTATIONS>(simd) {
            let score = self.open(simd, observed, rotation);
            (best, most) = (score.simd_gt(most).select(rotation, best), most.max(score));
        }
        self.open(simd, observed, best);
        report.start(simd, 0);
        report.indices.push(self.beams.rotation);
        report.indices.extend_from_slice(&self.beams.numbers);
        let (delays, mut coefficients) = (&self.delays, Words::splat(simd, 0));
        let refine = |layer: &mut Fit<S>, passes| {
            for _ in 0..passes {
                layer.survey(simd, delays);
                layer.settle(simd, delays);
            }
        };
        for layer in &mut self.layers {
            refine(layer, OPENING_PASSES - 1);
            layer.start(simd, Start::Chained);
            refine(layer, OPENING_PASSES);
            layer.resume(simd, delays);
            refine(layer, CLOSING_PASSES);
            coefficients += layer.best.count;
            report.indices.extend_from_slice(&layer.best.taps);
            report.values.extend_from_slice(&layer.best.coefficients);
        }
        let bits = coefficients.to_array().map(|count| self.size.bits(count as usize) as u32);
        report.bits = Words::load_array_ref(simd, &bits);
    }

    fn indices(&self, _: &Report<S>, lane: usize) -> Vec<SampleArray> {
        let (Indices { q, beams, taps, k1, k2, k3, c }, rank) = (self.report(lane), self.size.rank);
        let grid = [rank, self.size.taps(), 2 * beams.len()];
        vec![
            SampleArray::integers("q", &[2], q),
            SampleArray::integers("beams", &[beams.len()], beams),
            SampleArray::integers("taps", &grid[..2], taps),
            SampleArray::integers("k1", &[rank, 2], k1),
            SampleArray::integers("k2", &grid, k2),
            SampleArray::integers("k3", &grid, k3),
            SampleArray::integers("c", &grid, c),
        ]
    }
}
