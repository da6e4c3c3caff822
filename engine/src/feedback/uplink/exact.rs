//! The codes whose error patterns have a formula, or a one-dimensional integral.

use super::{Decoding, density, tail};

/// Each bit has an equal share of the energy. A pattern's class is its weight.
pub struct Uncoded {
    pub bits: usize,
}

impl Decoding for Uncoded {
    fn class(&self, pattern: usize) -> usize {
        pattern.count_ones() as usize
    }

    fn chances(&self, amplitude: f64) -> Vec<f64> {
        let flip = tail(amplitude / (self.bits as f64).sqrt());
        let factor = |is_flipped| if is_flipped { flip } else { 1.0 - flip };
        let chance = |flips| (0..self.bits).map(|bit| factor(bit < flips)).product();
        (0..=self.bits).map(chance).collect()
    }
}

/// Two bits and their sum. It errs as four orthogonal words with 4/3 of the energy do.
pub struct Simplex;

impl Decoding for Simplex {
    fn class(&self, _: usize) -> usize {
        0
    }

    fn chances(&self, amplitude: f64) -> Vec<f64> {
        let sent = amplitude * (4.0f64 / 3.0).sqrt();
        // A wrong word's correlation is x, and the other three are lower.
        let wins = |x: f64| density(x) * tail(-x) * tail(-x) * tail(sent - x);
        vec![integral(sent / 2.0 - REACH, wins)]
    }
}

/// The block code up to 6 bits: `2^(bits - 1)` orthogonal words and their opposites. The lowest bit
/// is the sign, so pattern 1 is a class by itself.
pub struct Biorthogonal {
    pub bits: usize,
}

impl Decoding for Biorthogonal {
    fn class(&self, pattern: usize) -> usize {
        usize::from(pattern == 1)
    }

    fn chances(&self, amplitude: f64) -> Vec<f64> {
        let others = f64::from((1 << (self.bits - 1)) - 1);
        // The winner's correlation is x, and every other is smaller in magnitude.
        let within = |x: f64, words: f64| libm::pow(1.0 - 2.0 * tail(x), words);
        let orthogonal = |x: f64| {
            density(x) * within(x, others - 1.0) * (tail(amplitude - x) - tail(amplitude + x))
        };
        let opposite = |x: f64| density(x + amplitude) * within(x, others);
        vec![integral((amplitude / 2.0 - REACH).max(0.0), orthogonal), integral(0.0, opposite)]
    }
}

/// How far from its peak an integrand matters.
const REACH: f64 = 7.0;

/// The trapezoid rule over twice [`REACH`], for a function that vanishes smoothly at both ends.
fn integral(from: f64, function: impl Fn(f64) -> f64) -> f64 {
    const STEPS: u32 = 512;
    let step = 2.0 * REACH / f64::from(STEPS);
    step * (1..STEPS).map(|at| function(from + step * f64::from(at))).sum::<f64>()
}
