//! Importance sampling of the block code's errors, about equally precise at every SNR.
//!
//! Let `x_k^2` be the likelihood of word `k`. Received vectors are drawn midway between two words,
//! with a density in proportion to `sum x_k x_l` over all `k != l`. The mass of that sum is the
//! Bhattacharyya bound, so pattern `e` has the probability `bound E[x_(best XOR e)^2 / sum]`. The
//! ratio is at most 1/2 for an error, and every draw tells something of every pattern.

use std::f32::consts::SQRT_2;

use fearless_simd_macros::simd;
use rand::RngExt;

use super::block::{BIORTHOGONAL_BITS, BlockCode, LENGTH};
use super::density;
use crate::simd::*;

/// A received vector in each lane, scaled so that its correlation with word `k` is `ln x_k`.
type Received<S> = [Lanes<S>; LENGTH];

/// The words that share a mask.
const COSET: usize = 1 << BIORTHOGONAL_BITS;

/// Estimates the total probability of each class.
pub struct Estimate<'a> {
    pub code: &'a BlockCode,
    pub amplitude: f64,
    /// Roughly the draws in each lane.
    pub groups: usize,
}

impl Kernel for Estimate<'_> {
    type Output = Vec<f64>;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self { code, amplitude, groups } = self;
        let classes = code.classes.len();
        let bound_of = |class: usize| {
            let exponent = -0.5 * amplitude * amplitude * code.relative_weight(class);
            code.classes[class].len() as f64 * libm::exp(exponent)
        };
        let bound: f64 = (1..classes).map(bound_of).sum();
        let mut totals = vec![0.0; classes];
        let mut likelihoods = zeros(simd, classes);
        // By linearity one word of the pair is zero. The other's class is a stratum.
        for (class, members) in code.classes.iter().enumerate().skip(1) {
            let share = (bound_of(class) / bound).max(0.2 / classes as f64);
            let groups = (share * groups as f64).ceil() as usize;
            // All amplitudes share their noise, so that the estimates vary smoothly.
            let key = Key::new(code.words.len() as u64).child(class as u64);
            let (mut streams, mut rng) = (Streams::new(simd, key), key.scalar_rng());
            let (mut sums, mut mass) = (zeros(simd, classes), 0.0);
            for group in 0..groups {
                let word = code.words[members[rng.random_range(0..members.len() as u32) as usize]];
                let (mut leads, mut weights) = (splat(simd, 0.0), splat(simd, 0.0));
                for lane in 0..LANES {
                    let place = ((group * LANES + lane) as f64 + 0.5) / (groups * LANES) as f64;
                    (leads[lane], weights[lane]) = half_normal_node(place);
                }
                let mut received = between(simd, &mut streams, word, amplitude as f32, leads);
                fold(simd, code, &mut received);
                let scale = weights / weigh(simd, code, &received, &mut likelihoods);
                mass += f64::from(weights.reduce_sum());
                for (sum, likelihood) in sums.iter_mut().zip(&likelihoods) {
                    *sum += *likelihood * scale;
                }
            }
            let mass_share = bound_of(class) / mass;
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total += mass_share * f64::from(sum.reduce_sum());
            }
        }
        totals
    }
}

/// A point and its relative weight, such that even places in (0, 1) average over `|N(0, 1)|`.
fn half_normal_node(place: f64) -> (f32, f32) {
    let point = libm::atanh(place);
    (point as f32, (density(point) / (1.0 - place * place)) as f32)
}

/// Noise round the midpoint of zero and `word`. Its part along the line between them causes most of
/// the variance, so that is not drawn but set to `leads`.
#[inline(never)]
#[simd]
fn between<S: Simd>(
    simd: S,
    streams: &mut Streams<S>,
    word: u32,
    amplitude: f32,
    leads: Lanes<S>,
) -> Received<S> {
    let mut noise = [ComplexLanes::zero(simd); LENGTH / 2];
    streams.fill_gaussian(simd, &mut noise);
    let mut received = [splat(simd, 0.0); LENGTH];
    let mut along = splat(simd, 0.0);
    for (at, entry) in received.iter_mut().enumerate() {
        *entry = if at % 2 == 0 { noise[at / 2].re } else { noise[at / 2].im } * SQRT_2;
        along += *entry * (word >> at & 1) as f32;
    }
    let weight = word.count_ones() as f32;
    let shift = leads / weight.sqrt() - along / weight;
    let symbol = amplitude / (LENGTH as f32).sqrt();
    for (at, entry) in received.iter_mut().enumerate() {
        let mean = if word >> at & 1 == 1 { shift } else { splat(simd, symbol) };
        *entry = (*entry + mean) * (0.5 * symbol);
    }
    received
}

/// The correlations with the words `mask + 2 k`. Those with `mask + 2 k + 1` are their opposites.
#[inline(never)]
#[simd]
fn correlate<S: Simd>(_: S, received: &Received<S>, mask: u32) -> Received<S> {
    let mut sums = *received;
    for (at, sum) in sums.iter_mut().enumerate() {
        *sum = (sum.bitcast::<Words<S>>() ^ (mask >> at << 31)).bitcast();
    }
    for stage in 0..LENGTH.ilog2() {
        for pair in 0..LENGTH / 2 {
            let low = pair + (pair >> stage << stage);
            let (a, b) = (sums[low], sums[low + (1 << stage)]);
            (sums[low], sums[low + (1 << stage)]) = (a + b, a - b);
        }
    }
    sums
}

/// Flips signs so that the likeliest word becomes zero, and each index an error pattern.
#[inline(never)]
#[simd]
fn fold<S: Simd>(simd: S, code: &BlockCode, received: &mut Received<S>) {
    let (mut best, mut best_word) = (splat(simd, 0.0), Words::splat(simd, 0));
    for words in code.words.chunks_exact(COSET) {
        for (pair, sum) in correlate(simd, received, words[0]).iter().enumerate() {
            let is_better = sum.abs().simd_gt(best.abs());
            best = is_better.select(*sum, best);
            best_word = is_better.select(Words::splat(simd, words[2 * pair]), best_word);
        }
    }
    let word = best.simd_lt(0.0).select(best_word ^ u32::MAX, best_word);
    for (at, entry) in received.iter_mut().enumerate() {
        *entry = (entry.bitcast::<Words<S>>() ^ ((word >> (at as u32)) << 31u32)).bitcast();
    }
}

/// Sets each class's sum of `x_k^2`, and returns the sum of `x_k x_l`, on the scale where `x_0 = 1`.
#[inline(never)]
#[simd]
fn weigh<S: Simd>(
    simd: S,
    code: &BlockCode,
    received: &Received<S>,
    likelihoods: &mut [Lanes<S>],
) -> Lanes<S> {
    // Anything smaller would lead to subnormal numbers, which are slow.
    const LEAST_EXPONENT: f32 = -35.0;
    let best = correlate(simd, received, 0)[0];
    let (mut roots, mut squares) = (splat(simd, 0.0), splat(simd, 0.0));
    likelihoods.fill(roots);
    for (words, classes) in code.words.chunks_exact(COSET).zip(code.class_of.chunks_exact(COSET)) {
        let sums = correlate(simd, received, words[0]);
        for (at, class) in classes.iter().enumerate().filter(|(_, class)| **class != 0) {
            let sum = if at % 2 == 0 { sums[at / 2] } else { -sums[at / 2] };
            let root = exp((sum - best).max(LEAST_EXPONENT));
            roots += root;
            likelihoods[*class] += root * root;
        }
    }
    for likelihood in likelihoods.iter() {
        squares += *likelihood;
    }
    likelihoods[0] = splat(simd, 1.0);
    roots * 2.0 + (roots * roots - squares)
}
