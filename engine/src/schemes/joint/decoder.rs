//! The base station's end of joint feedback. It has the noisy symbols, their noise level and its own past.
//!
//! With `last` its last precoder, it takes the targets as `mean + t (last - mean)` plus Gaussian
//! news, for a few values of the *trust* `t`. Each is weighed by how well it explains what was heard.

use fearless_simd_macros::simd;

use super::{Frame, Joint};
use crate::feedback::Report;
use crate::link::Leader;
use crate::schemes::ends::orthonormalise;
use crate::schemes::{Decoder, Last};
use crate::simd::*;

const TRUSTS: [f32; 6] = [0.0, 0.4, 0.6, 0.75, 0.85, 0.92];
/// The likeliest cells, in which what was heard is compared with the last precoder.
const SHORTLIST: usize = 3;
/// The prior's share that goes to the cells which fit the last precoder, and the weight of that fit.
const STAYING: f32 = 0.9;
const FIT_WEIGHT: f32 = 0.25;
/// The slots are not quite Gaussian, so what they say of the cell counts for less than the signature.
const SLOT_WEIGHT: f32 = 0.7;

pub struct JointDecoder<S: Simd> {
    scheme: Joint,
    frame: Frame<S>,
    /// A layer's signature and slots as they were heard, and the noise on each axis.
    signature: Vec<ComplexLanes<S>>,
    heard: Vec<Lanes<S>>,
    noise: Lanes<S>,
    /// By slot: the last precoder less the mean, and the estimate of what is new.
    old: Vec<Lanes<S>>,
    news: Vec<Lanes<S>>,
    correlations: Vec<Lanes<S>>,
}

impl<S: Simd> JointDecoder<S> {
    pub fn new(simd: S, scheme: &Joint) -> Self {
        let slots = zeros(simd, scheme.allocation().slots);
        Self {
            scheme: scheme.clone(),
            frame: Frame::new(simd, scheme.codebook.shape),
            signature: ComplexLanes::zeros(simd, scheme.allocation().signature_axes / 2),
            noise: splat(simd, 1.0),
            heard: slots.clone(),
            old: slots.clone(),
            news: slots,
            correlations: Vec::new(),
        }
    }

    /// Sets the frame's scores to each cell's log-probability after the signature. Where the last
    /// precoder is `known`, most of the prior goes to the cells that fit it.
    #[inline(never)]
    #[simd]
    fn score_cells(&mut self, simd: S, layer: usize, known: Mask<S>) {
        let (cells, allocation, frame) =
            (&self.scheme.codebook.layers[layer], self.scheme.allocation(), &mut self.frame);
        let (mut staying, mut total) = (splat(simd, 0.0), splat(simd, 1e-30));
        frame.scores.clear();
        frame.scores.resize(cells.share.len(), staying);
        if known.any_true() {
            frame.score_cells(simd, cells, false);
            let best = Leader::of(simd, &frame.scores, 1.0).value;

            for (score, &share) in frame.scores.iter_mut().zip(&cells.share) {
                *score = exp((*score - best) * FIT_WEIGHT) * share;
                total += *score;
            }
            staying = known.select(splat(simd, STAYING), staying);
        }
        allocation.correlations.evaluate(simd, &self.signature, &mut self.correlations);
        let (weight, moving) =
            (self.noise.recip() * allocation.signature_energy.sqrt(), splat(simd, 1.0) - staying);
        for ((score, &share), &correlation) in
            frame.scores.iter_mut().zip(&cells.share).zip(&self.correlations)
        {
            *score = fma(correlation, weight, ln(fma(*score, staying / total, moving * share)));
        }
    }

    /// Enters `cell`, and sets the news. Returns the log-likelihood of the slots there, and the mean trust.
    #[inline(never)]
    #[simd]
    fn explain(
        &mut self,
        simd: S,
        layer: usize,
        cell: Words<S>,
        known: Mask<S>,
    ) -> (Lanes<S>, Lanes<S>) {
        let (Self { scheme, frame, heard, noise, old, news, .. }, zero) = (self, splat(simd, 0.0));
        let (allocation, one) = (scheme.allocation(), splat(simd, 1.0));
        let tables @ (cells, slots) = (&scheme.codebook.layers[layer], &allocation.layers[layer]);
        frame.enter(simd, cells, cell);
        frame.fetch_gains(simd, slots);
        for ((news, &heard), slot) in news.iter_mut().zip(&*heard).zip(&frame.gains) {
            *news = heard * slot.re * slot.im / fma(slot.re * slot.re, slot.im, *noise);
        }
        if !known.any_true() {
            return (zero, zero);
        }
        frame.synthesise(simd, tables, one, news);
        frame.analyse(simd, cells);
        frame.read_slots(slots, old);
        let (mut odds, mut best) = ([zero; TRUSTS.len()], splat(simd, f32::MIN));

        for (odds, trust) in odds.iter_mut().zip(TRUSTS) {
            for ((&heard, &old), slot) in heard.iter().zip(&*old).zip(&frame.gains) {
                let power = slot.re * slot.re * slot.im;
                let spread = fma(power, unexplained(power, trust, allocation.noise), *noise);
                let surprise = fma(slot.re * old, -trust, heard);
                *odds = fma(surprise * surprise / spread + ln(spread), -0.5, *odds);
            }
            *odds = if trust > 0.0 { known.select(*odds, splat(simd, -1e30)) } else { *odds };
            best = best.max(*odds);
        }
        let (mut total, mut mean_trust) = (zero, zero);
        for odds in &mut odds {
            *odds = exp(*odds - best);
            total += *odds;
        }
        news.fill(zero);
        for (odds, trust) in odds.into_iter().zip(TRUSTS) {
            let chance = odds / total;
            mean_trust = fma(chance, trust, mean_trust);
            for (((news, &heard), &old), slot) in
                news.iter_mut().zip(&*heard).zip(&*old).zip(&frame.gains)
            {
                let left =
                    slot.im * unexplained(slot.re * slot.re * slot.im, trust, allocation.noise);
                let weight = slot.re * left / fma(slot.re * slot.re, left, *noise);
                *news = fma(chance * weight, fma(slot.re * old, -trust, heard), *news);
            }
        }
        (best + ln(total), mean_trust)
    }
}

/// The share of a slot's variance that the last precoder leaves open. A slot with little `power` was never heard well.
#[inline(always)]
fn unexplained<S: Simd>(power: Lanes<S>, trust: f32, noise: f32) -> Lanes<S> {
    fma(power / (power + 0.15 * noise), -0.95 * trust * trust, 1.0)
}

impl<S: Simd> Decoder<S> for JointDecoder<S> {
    #[simd]
    fn decode(
        &mut self,
        simd: S,
        report: &Report<S>,
        last: Option<Last<S>>,
        precoders: &mut [ComplexLanes<S>],
    ) {
        let scheme = self.scheme.clone();
        let (allocation, antennas, rank) =
            (scheme.allocation(), scheme.codebook.shape.antennas, scheme.codebook.layers.len());
        let (rounding, known) =
            (allocation.rounding, last.map_or(Mask::splat(simd, false), |last| last.known));
        self.noise = fma(report.noise, 0.5, rounding.distortion) / (rounding.gain * rounding.gain);
        let mut spreading = allocation.spreading.chunks_exact(report.values.len());
        for layer in 0..rank {
            let axes = self
                .signature
                .iter_mut()
                .flat_map(|pair| [&mut pair.re, &mut pair.im])
                .chain(&mut self.heard);
            for (axis, pattern) in axes.zip(&mut spreading) {
                let mut sums = ComplexLanes::zero(simd);
                for (symbol, part) in report.values.iter().zip(pattern) {
                    sums = ComplexLanes {
                        re: fma(symbol.re, part.re, sums.re),
                        im: fma(symbol.im, part.im, sums.im),
                    };
                }
                *axis = (sums.re + sums.im) / rounding.gain;
            }
            if let Some(last) = last {
                self.frame.take_layer(last.precoders, layer);
            }
            self.score_cells(simd, layer, known);
            let first = self.frame.take_best(simd);
            let (mut cell, mut best, mut tried) = (first.position, splat(simd, f32::MIN), first);
            for _ in
                0..if known.any_true() { SHORTLIST.min(scheme.codebook.shape.cells) } else { 0 }
            {
                let evidence = fma(
                    self.explain(simd, layer, tried.position, known).0,
                    SLOT_WEIGHT,
                    tried.value,
                );
                (cell, best) = (
                    (evidence.simd_gt(best) & known).select(tried.position, cell),
                    best.max(evidence),
                );
                tried = self.frame.take_best(simd);
            }
            let (_, trust) = self.explain(simd, layer, cell, known);
            let (frame, tables) =
                (&mut self.frame, (&scheme.codebook.layers[layer], &allocation.layers[layer]));
            frame.synthesise(simd, tables, splat(simd, 1.0) - trust, &self.news);
            for (subband, rows) in precoders.chunks_exact_mut(rank * antennas).enumerate() {
                let (row, turn) =
                    (&mut rows[layer * antennas..][..antennas], frame.turns[subband].scaled(trust));
                for (entry, old) in row.iter_mut().zip(&frame.rows[subband * antennas..]) {
                    *entry = old.times(turn);
                }
                frame.add_estimate(subband, row);
            }
        }
        for precoder in precoders.chunks_exact_mut(rank * antennas) {
            orthonormalise(simd, precoder, &mut self.frame.rows[..antennas]);
        }
    }
}
