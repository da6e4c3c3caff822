//! The quasi-orthogonal code's error rate on a known channel.
//!
//! Its decoder sees a pair of symbols `(a, b)` through two parallel channels, which carry `a + b`
//! and `a - b` with gains `|(I ± J) g / 2|^2`, where `g^H J g = 2 Re(g1 g4* - g2 g3*)`. The two
//! pairs of a block differ only by a sign, so one stands for both.

use std::f64::consts::FRAC_PI_4;

use rand::RngExt;

use crate::link::Modulation;
use crate::matrix::{self, Cx, Matrix};
use crate::sim::Link;
use crate::simd::ScalarRng;

/// A pair as it enters the two parallel channels.
type Point = [Cx; 2];

/// The projections `(I ± J) / 2`.
fn projections() -> [Matrix; 2] {
    let j = |a: usize, b: usize| if a + b == 3 { [1.0, -1.0, -1.0, 1.0][a] } else { 0.0 };
    [1.0, -1.0].map(|sign| {
        Matrix::from_fn(4, 4, |a, b| ((f64::from(a == b) + sign * j(a, b)) / 2.0).into())
    })
}

/// Every pair, by the two labels side by side.
fn constellation(modulation: Modulation) -> Vec<Point> {
    let points = modulation.points();
    let turn = matrix::phasor(FRAC_PI_4);
    points.iter().flat_map(|a| points.iter().map(move |b| [a + b * turn, a - b * turn])).collect()
}

/// The squared distances on the two channels, over one symbol's least, of each error that is the
/// nearest for some ratio of the gains.
fn nearest_errors(modulation: Modulation) -> Vec<[f64; 2]> {
    let mut steps: Vec<Cx> = Vec::new();
    let points = modulation.points();
    for step in points.iter().flat_map(|a| points.iter().map(move |b| a - b)) {
        if steps.iter().all(|known| (known - step).norm_sqr() > 1e-9) {
            steps.push(step);
        }
    }
    let (turn, least) = (matrix::phasor(FRAC_PI_4), modulation.min_distance_squared());
    let distances =
        |a: Cx, b: Cx| [(a + b * turn).norm_sqr() / least, (a - b * turn).norm_sqr() / least];
    let all = steps.iter().flat_map(|a| steps.iter().map(move |b| distances(*a, *b)));
    // A ratio of gains lets an error be the nearest only if its product of distances is small.
    let candidates: Vec<_> = all.filter(|[sum, gap]| sum + gap > 0.0 && sum * gap < 9.0).collect();
    let mut nearest: Vec<[f64; 2]> = Vec::new();
    for step in -30..=30 {
        let ratio = libm::exp(0.5 * f64::from(step));
        let distance = |error: &&[f64; 2]| ratio * error[0] + error[1];
        let best = candidates.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.extend(
            best.filter(|best| nearest.iter().all(|known| (known[0] - best[0]).abs() > 1e-9)),
        );
    }
    nearest
}

/// The factors `E` of those errors: their Chernoff exponent is `eta |E g|^2`.
pub fn shapes(modulation: Modulation) -> Vec<Matrix> {
    let [plus, minus] = projections();
    let shape = |[sum, gap]: [f64; 2]| plus.scale(sum.sqrt()) + minus.scale(gap.sqrt());
    nearest_errors(modulation).into_iter().map(shape).collect()
}

/// Estimates the error rates on a known channel by decoding pairs.
pub struct PairDecoder {
    projections: [Matrix; 2],
    constellation: Vec<Point>,
    /// The Chernoff exponents of the nearest errors, for unit gains.
    exponents: Vec<[f64; 2]>,
    snr_per_antenna: f64,
    frame_pairs: usize,
    /// The constellation on the latest channel, when the noise is CN(0, 1).
    received: Vec<Point>,
    bounds: Vec<f64>,
}

impl PairDecoder {
    /// The decoder for `link`.
    pub fn new(link: &Link) -> Self {
        let constellation = constellation(link.modulation);
        let eta = link.inner_code().eta(link.modulation, link.snr, link.antennas);
        Self {
            projections: projections(),
            exponents: nearest_errors(link.modulation).iter().map(|e| e.map(|d| eta * d)).collect(),
            snr_per_antenna: link.snr / link.antennas as f64,
            frame_pairs: 2 * link.frame_blocks(),
            received: constellation.clone(),
            bounds: vec![0.0; constellation.len()],
            constellation,
        }
    }

    /// Unbiased estimates of the bit and frame error rates on `g`, over the sum of the shapes' bounds.
    pub fn scaled_rates(&mut self, g: &Matrix, rng: &mut ScalarRng) -> (f64, f64) {
        let gains = self.projections.each_ref().map(|half| (half * g).norm_squared());
        let exponents = self.exponents.iter().map(|[sum, gap]| sum * gains[0] + gap * gains[1]);
        let least = exponents.clone().fold(f64::INFINITY, f64::min);
        let scaled_bound: f64 = exponents.map(|exponent| libm::exp(least - exponent)).sum();
        let amplitudes = gains.map(|gain| (gain * self.snr_per_antenna).sqrt());
        for (received, point) in self.received.iter_mut().zip(&self.constellation) {
            *received = [point[0] * amplitudes[0], point[1] * amplitudes[1]];
        }
        let Some((wrong_bits, weight)) = self.shifted_trial(least, rng) else { return (0.0, 0.0) };
        let weight = weight / scaled_bound;
        // A frame with n wrong pairs is counted 1/n times by each of them.
        let others = self.wrong_pairs(self.frame_pairs - 1, least, rng);
        let pair_bits = f64::from(self.received.len().ilog2());
        (
            weight * f64::from(wrong_bits) / pair_bits,
            weight * self.frame_pairs as f64 / (1 + others) as f64,
        )
    }

    /// Decodes one pair under noise centred halfway to a rival, which is picked in proportion to
    /// its Chernoff bound. On an error, returns the wrong bits and the weight times `exp(least)`.
    fn shifted_trial(&mut self, least: f64, rng: &mut ScalarRng) -> Option<(u32, f64)> {
        let sent = rng.random_range(0..self.received.len() as u32) as usize;
        let origin = self.received[sent];
        for (bound, rival) in self.bounds.iter_mut().zip(&self.received) {
            *bound = exp_or_zero(least - distance(rival, &origin) / 4.0);
        }
        self.bounds[sent] = 0.0;
        let total: f64 = self.bounds.iter().sum();
        let mut left = rng.random::<f64>() * total;
        // With no rival in reach, the error rate is under e^-40 of the bound.
        let rival = self.bounds.iter().position(|bound| {
            left -= bound;
            left < 0.0
        })?;
        let heard =
            [0, 1].map(|at| (origin[at] + self.received[rival][at]) / 2.0 + matrix::gaussian(rng));
        let decided = self.nearest(&heard);
        if decided == sent {
            return None;
        }
        let own = distance(&heard, &origin);
        let rivals = self.received.iter().zip(&self.bounds).filter(|(_, bound)| **bound > 0.0);
        let density: f64 =
            rivals.map(|(rival, _)| libm::exp((own - distance(&heard, rival)) / 2.0)).sum();
        Some(((decided ^ sent).count_ones(), total / density))
    }

    /// How many of `pairs` pairs are decoded wrongly under the true noise.
    fn wrong_pairs(&self, pairs: usize, least: f64, rng: &mut ScalarRng) -> usize {
        let wrong = |_: &usize| {
            let noise = [matrix::gaussian(rng), matrix::gaussian(rng)];
            // Noise shorter than half the least distance cannot cause an error.
            noise[0].norm_sqr() + noise[1].norm_sqr() > least && {
                let sent = rng.random_range(0..self.received.len() as u32) as usize;
                self.nearest(&[0, 1].map(|at| self.received[sent][at] + noise[at])) != sent
            }
        };
        (0..pairs).filter(wrong).count()
    }

    fn nearest(&self, heard: &Point) -> usize {
        let mut best = (0, f64::INFINITY);
        for (label, point) in self.received.iter().enumerate() {
            let distance = distance(point, heard);
            if distance < best.1 {
                best = (label, distance);
            }
        }
        best.0
    }
}

fn distance(a: &Point, b: &Point) -> f64 {
    (a[0] - b[0]).norm_sqr() + (a[1] - b[1]).norm_sqr()
}

fn exp_or_zero(x: f64) -> f64 {
    if x < -40.0 { 0.0 } else { libm::exp(x) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shapes_hold_the_nearest_error_at_every_ratio_of_gains() {
        for modulation in [Modulation::Qpsk, Modulation::Qam16] {
            let (pairs, errors) = (constellation(modulation), nearest_errors(modulation));
            for step in -60..=60 {
                let ratio = (0.23 * f64::from(step)).exp();
                let listed =
                    errors.iter().map(|e| ratio * e[0] + e[1]).fold(f64::INFINITY, f64::min);
                let mut least = f64::INFINITY;
                for (at, a) in pairs.iter().enumerate() {
                    for b in &pairs[..at] {
                        least =
                            least.min(ratio * (a[0] - b[0]).norm_sqr() + (a[1] - b[1]).norm_sqr());
                    }
                }
                assert!((listed * modulation.min_distance_squared() / least - 1.0).abs() < 1e-9);
            }
        }
    }
}
