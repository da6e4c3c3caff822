//! How often a polar code loses its report, at every SNR.
//!
//! Each simulated word keeps its noise while bisection finds the least SNR at which it decodes. So
//! six decodings place it among 64 SNRs, and every SNR has the evidence of all the words.

use fearless_simd_macros::simd;
use serde::{Deserialize, Serialize};

use super::PolarCode;
use super::decoder::ListDecoder;
use crate::feedback::uplink::tail;
use crate::simd::*;
use crate::work::stop_if_abandoned;
use crate::work::{Context, Work};

const HALVINGS: u32 = 6;
const STEP_DB: f64 = 0.3125;
/// The words of each unit.
const UNIT_WORDS: u64 = 1024;
/// A count under this is too rough to go on from.
const FEW: u32 = 8;

/// The words that need each SNR of the grid to decode, at least.
pub type Thresholds = Vec<u32>;

/// The share of words that a code loses.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LossTable {
    pub code: PolarCode,
    /// The first SNR of the grid that is kept.
    first: usize,
    /// At each from there on, the `z` for which `Q(z)` are lost. That is nearly linear in decibels.
    scores: Vec<f64>,
}

impl PolarCode {
    /// Roughly the nanoseconds of one unit, whose step is any number that the others do not have.
    pub fn unit_cost(&self) -> f64 {
        (UNIT_WORDS * u64::from(HALVINGS)) as f64
            * (25 * self.coded_bits.min(8 * self.bits) + 5 * self.coded_bits) as f64
    }

    /// The first SNR of the grid: 8 dB under the one at which an axis has the capacity for its share of the report.
    fn lowest_db(&self) -> f64 {
        let axes = (self.coded_bits / self.axis_bits) as f64;
        10.0 * libm::log10(libm::exp2(2.0 * self.bits as f64 / axes) - 1.0) - 8.0
    }

    /// The bit of the codeword that is the `at`-th of one `axis`. The two axes of a symbol take turns.
    fn bit_of(&self, axis: usize, at: usize) -> usize {
        axis / 2 * 2 * self.axis_bits + axis % 2 + 2 * at
    }

    /// The point of unit mean power for each label of an axis, whose first bit is lowest: TS 38.211, section 5.1.
    pub(super) fn levels(&self) -> Vec<f32> {
        let bits = self.axis_bits;
        let level = |label: usize| {
            let fold = |inner: f32, at: usize| {
                [1.0, -1.0][label >> at & 1] * ((1 << (bits - 1 - at)) as f32 - inner)
            };
            (0..bits).rev().fold(0.0, fold) / (((1 << (2 * bits)) - 1) as f32 / 3.0).sqrt()
        };
        (0..1 << bits).map(level).collect()
    }

    /// Sets the exact `ratios` of the bits of each axis, which is `sent` at this `amplitude` in `noise` of unit variance.
    #[inline(never)]
    #[simd]
    fn demap<S: Simd>(
        &self,
        simd: S,
        (sent, noise): (&[Lanes<S>], &[Lanes<S>]),
        amplitude: Lanes<S>,
        ratios: &mut [Lanes<S>],
    ) {
        let (levels, zero) = (self.levels(), splat(simd, 0.0));
        for (axis, (&sent, &noise)) in sent.iter().zip(noise).enumerate() {
            let heard = fma(sent, amplitude, noise);
            if self.axis_bits == 1 {
                ratios[axis] = heard * amplitude * 2.0;
                continue;
            }
            let (mut fits, mut best, mut sums) =
                ([zero; 16], splat(simd, f32::MIN), [[zero; 2]; 4]);
            for (fit, &level) in fits.iter_mut().zip(&levels) {
                *fit = amplitude * level * fma(amplitude, -0.5 * level, heard);
                best = best.max(*fit);
            }
            for (label, &fit) in fits[..levels.len()].iter().enumerate() {
                let likelihood = exp(fit - best);
                for (at, sums) in sums.iter_mut().enumerate() {
                    sums[label >> at & 1] += likelihood;
                }
            }
            for (at, &[of_zero, of_one]) in sums[..self.axis_bits].iter().enumerate() {
                ratios[self.bit_of(axis, at)] = ln(of_zero) - ln(of_one);
            }
        }
    }
}

impl Work for PolarCode {
    const NAME: &str = "polar";
    type Step = u64;
    type Outcome = Thresholds;

    fn run(&self, unit: u64, context: Context) -> Thresholds {
        context.isa.run(Search { code: self, unit })
    }
}

struct Search<'a> {
    code: &'a PolarCode,
    unit: u64,
}

impl Kernel for Search<'_> {
    type Output = Thresholds;

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Thresholds {
        let (code, zero) = (self.code, Words::splat(simd, 0));
        let (segment, levels, axes) =
            (code.segment(), code.levels(), code.coded_bits / code.axis_bits);
        let (mut decoder, mut streams) =
            (ListDecoder::new(simd, &segment), Streams::new(simd, Key::new(self.unit)));
        let amplitudes = Vec::from_iter(
            (0..1 << HALVINGS)
                .map(|at| libm::exp10((code.lowest_db() + STEP_DB * f64::from(at)) / 20.0) as f32),
        );
        let (mut counts, mut ratios) = (vec![0; amplitudes.len()], zeros(simd, code.coded_bits));
        let mut pairs = ComplexLanes::zeros(simd, axes.div_ceil(2));
        for _ in 0..UNIT_WORDS / LANES as u64 {
            stop_if_abandoned();
            let report = Vec::from_iter((0..code.bits).map(|_| streams.words() >> 31));
            let codeword = code.encode(&segment, &report, zero);
            let level = |axis| {
                let label = (0..code.axis_bits)
                    .fold(zero, |label, at| label | codeword[code.bit_of(axis, at)] << at as u32);
                Lanes::from_slice(simd, &label.to_array().map(|label| levels[label as usize]))
            };
            let sent = Vec::from_iter((0..axes).map(level));
            streams.fill_gaussian(simd, &mut pairs);
            let noise =
                Vec::from_iter(pairs.iter().flat_map(|pair| {
                    [pair.re, pair.im].map(|part| part * std::f32::consts::SQRT_2)
                }));
            let mut threshold = zero;
            for step in (0..HALVINGS).rev().map(|halving| 1 << halving) {
                let tried = threshold.to_array().map(|at| amplitudes[(at + step - 1) as usize]);
                code.demap(simd, (&sent, &noise), Lanes::from_slice(simd, &tried), &mut ratios);
                let (mut decoded, mut errors) = (Vec::new(), zero);
                for ratios in ratios.chunks_exact(segment.sent.len()) {
                    let (bits, passes) = decoder.decode(simd, ratios);
                    decoded.extend(bits);
                    errors = passes.select(errors, zero + 1);
                }
                for (&decoded, &bit) in decoded.iter().rev().zip(report.iter().rev()) {
                    errors |= decoded ^ bit;
                }
                threshold += errors * step;
            }
            threshold.to_array().iter().for_each(|at| counts[*at as usize] += 1);
        }
        counts
    }
}

/// The `z` for which `Q(z)` is `share`.
fn score(share: f64) -> f64 {
    (0..48).fold(0.0, |z, halving| z + (tail(z) - share).signum() * 4.0 / (1_u64 << halving) as f64)
}

impl LossTable {
    /// From what the units of `code` found.
    pub fn new(code: PolarCode, units: &[Thresholds]) -> Self {
        let words: u32 = units.iter().flatten().sum();
        let lost_at = |snr: usize| units.iter().flat_map(|counts| &counts[snr + 1..]).sum();
        let lost: Vec<u32> = (0..(1 << HALVINGS) - 1).map(lost_at).collect();
        let first =
            lost.iter().rposition(|lost| words - lost < FEW).unwrap_or(0).min(lost.len() - 2);
        let last =
            lost.iter().position(|lost| *lost < FEW).unwrap_or(lost.len() - 1).max(first + 1);
        let share = |lost: &u32| (f64::from(*lost) + 0.5) / (f64::from(words) + 1.0);
        Self { code, first, scores: lost[first..=last].iter().map(share).map(score).collect() }
    }

    /// The share that is lost where the signal on an axis is `snr` times its noise.
    pub fn loss(&self, snr: f64) -> f64 {
        let at = (10.0 * libm::log10(snr) - self.code.lowest_db()) / STEP_DB - self.first as f64;
        let (last, below) = (self.scores.len() - 1, (at as usize).min(self.scores.len() - 2));
        // Past either end, the slope is that of several steps.
        let (low, high) = match at {
            ..0.0 => (0, last.min(4)),
            _ if at > last as f64 => (last.saturating_sub(4), last),
            _ => (below, below + 1),
        };
        let slope = (self.scores[high] - self.scores[low]) / (high - low) as f64;
        tail(self.scores[low] + slope * (at - low as f64))
    }
}
