//! Sends reports over a link, and draws what becomes of them.

use fearless_simd_macros::simd;

use super::UplinkFading;
use super::effect::Effect;
use super::{Feedback, FeedbackErrors, Payload, Report};
use crate::simd::*;

/// The values that a random word may have.
const WORDS: f64 = 4_294_967_296.0;

/// A link, ready to carry one kind of report.
pub struct Transmission<S: Simd> {
    effect: Effect,
    /// Present if it swaps an index: its draws, and the chance of an error for each index.
    swaps: Option<(FeedbackErrors, Vec<f64>)>,
    /// The block error rates that have been worked out, by the report's bits.
    known: Vec<Option<f64>>,
    corrupted: Report<S>,
}

/// What reaches the transmitter.
pub struct Received<'a, S: Simd> {
    /// The report, unless the link leaves every one that arrives as it was sent.
    pub corrupted: Option<&'a Report<S>>,
    /// The lanes in which nothing arrives, if there are any.
    pub lost: Option<Mask<S>>,
}

impl<S: Simd> Transmission<S> {
    pub fn new(simd: S, feedback: &Feedback, payload: Payload) -> Self {
        let effect = feedback.effect(payload).ok().expect("specs allow only links that fit");
        let bits = payload.bits().unwrap_or(0);
        let swaps = matches!(effect, Effect::Swaps)
            .then(|| (FeedbackErrors::new(feedback, bits), feedback.index_error_rates(bits)));
        Self { effect, swaps, known: vec![None; bits + 1], corrupted: Report::empty(simd) }
    }

    /// The latest report as it arrived, if that has noise.
    pub fn noisy(&self) -> Option<&Report<S>> {
        matches!(self.effect, Effect::Noise(_)).then_some(&self.corrupted)
    }

    /// Whether a report may arrive changed.
    #[inline(always)]
    pub fn corrupts(&self) -> bool {
        matches!(self.effect, Effect::Swaps | Effect::Flips(_) | Effect::Noise(_))
    }

    /// Each lane's probability that `report` does not arrive as it was sent.
    pub fn error_rates(&mut self, report: &Report<S>) -> [f64; LANES] {
        let Self { effect, swaps, known, .. } = self;
        match (*effect, swaps) {
            (Effect::Nothing, _) => [0.0; LANES],
            (_, Some((_, rates))) => {
                report.indices[0].to_array().map(|index| rates[index as usize])
            }
            // A coded report is padded to its most bits.
            (Effect::LosesCodeword(..), _) => {
                [*known[0].get_or_insert_with(|| effect.block_error_rate(0)); LANES]
            }
            _ => report.bits.to_array().map(|bits| {
                *known[bits as usize].get_or_insert_with(|| effect.block_error_rate(bits as usize))
            }),
        }
    }

    #[inline(always)]
    pub fn carry(
        &mut self,
        simd: S,
        report: &Report<S>,
        streams: &mut Streams<S>,
    ) -> Received<'_, S> {
        match self.effect {
            Effect::Nothing => Received { corrupted: None, lost: None },
            Effect::Swaps | Effect::Flips(_) | Effect::Noise(_) => {
                self.corrupt(simd, report, streams);
                Received { corrupted: Some(&self.corrupted), lost: None }
            }
            _ => Received { corrupted: None, lost: self.draw_losses(simd, report, streams) },
        }
    }

    #[inline(never)]
    #[simd]
    fn corrupt(&mut self, simd: S, report: &Report<S>, streams: &mut Streams<S>) {
        let indices = &mut self.corrupted.indices;
        indices.clear();
        if let Effect::Noise(elements) = self.effect {
            let mut gain = splat(simd, 1.0);
            if elements.fading == UplinkFading::Rayleigh {
                gain = splat(simd, 1e-9);
                for _ in 0..elements.branches {
                    gain = fma(
                        ln(splat(simd, 1.0) - streams.uniform()),
                        -1.0 / elements.branches as f32,
                        gain,
                    );
                }
            }
            // The base station knows the gain, and divides by it.
            let Report { values, noise, .. } = &mut self.corrupted;
            *noise = (gain * elements.snr() as f32).recip();
            values.clone_from(&report.values);
            streams.fill_gaussian(simd, values);
            for (heard, &sent) in values.iter_mut().zip(&report.values) {
                *heard = heard.scaled(noise.sqrt()).plus(sent);
            }
        } else if let (Some((errors, _)), []) = (&self.swaps, &report.widths[..]) {
            indices.push(errors.corrupt(simd, streams, report.indices[0]));
        } else if let Some((errors, _)) = &self.swaps {
            // The code is linear, so its errors are those that the index 0 would meet.
            let mut flips = errors.corrupt(simd, streams, Words::splat(simd, 0));
            for (&sent, &width) in report.indices.iter().zip(&report.widths) {
                indices.push(sent ^ flips & ((1 << width) - 1));
                flips >>= width;
            }
        } else if let Effect::Flips(errors) = self.effect {
            let uniform = || streams.words().to_array().map(|word| (f64::from(word) + 0.5) / WORDS);
            let rates = errors.draw_rates(report.bits[0] as usize, uniform);
            let thresholds =
                Words::from_slice(simd, &rates.map(|rate| (rate * WORDS).round() as u32));
            for (&sent, &width) in report.indices.iter().zip(&report.widths) {
                let mut index = sent;
                for bit in 0..width {
                    index = streams.words().simd_lt(thresholds).select(index ^ (1 << bit), index);
                }
                indices.push(index);
            }
        }
    }

    #[inline(never)]
    #[simd]
    fn draw_losses(
        &mut self,
        simd: S,
        report: &Report<S>,
        streams: &mut Streams<S>,
    ) -> Option<Mask<S>> {
        let (draws, mut lost) = (streams.words(), splat(simd, 0.0));
        for (lane, chance) in self.error_rates(report).into_iter().enumerate() {
            lost[lane] = f32::from(f64::from(draws[lane]) < chance * WORDS - 0.5);
        }
        let lost = lost.simd_gt(0.0);
        lost.any_true().then_some(lost)
    }
}
