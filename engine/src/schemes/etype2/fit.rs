//! The search for one layer's taps and coefficients, once the beams are chosen.
//!
//! With `z_t` the target of subband `t` and `y_t` the layer there, both as weights of the beams, it
//! raises the SGCS, `sum_t |z_t^H y_t|^2 / |y_t|^2`. A pass transforms an aim to delay taps, keeps
//! the strongest taps and coefficients, and rounds them. The next aim is that result plus a step up
//! the SGCS's gradient, so neither the phase nor the size of any `z_t` has to be matched.

use fearless_simd_macros::simd;

use super::delays::Delays;
use super::layer::Layer;
use super::size::{Etype2, MAX_SUBBANDS};
use crate::simd::*;

/// How the first aim settles each subband's free phase.
#[derive(Clone, Copy)]
pub enum Start {
    /// In line with what the subbands have in common, which suits one strong path.
    Common,
    /// In line with the subband before, which suits a channel that drifts across the band.
    Chained,
}

/// A layer's search, in each lane.
pub struct Fit<S: Simd> {
    /// `2B`.
    width: usize,
    /// `z`, `N3 x 2B`.
    pub targets: Vec<ComplexLanes<S>>,
    aim: Vec<ComplexLanes<S>>,
    /// The aim at every tap, `N3 x 2B`.
    spectrum: Vec<ComplexLanes<S>>,
    /// The key of each coefficient of `trial`.
    keys: Vec<Lanes<S>>,
    /// As many of the largest keys as a layer may keep, descending.
    pub ranked: Vec<Lanes<S>>,
    /// How many it does keep.
    pub allowance: Words<S>,
    trial: Layer<S>,
    /// The best layer so far, and its SGCS summed over the subbands.
    pub best: Layer<S>,
    pub score: Lanes<S>,
}

impl<S: Simd> Fit<S> {
    pub fn new(simd: S, size: &Etype2) -> Self {
        let (width, layer) = (2 * size.beams(), Layer::new(simd, size));
        let grid = ComplexLanes::zeros(simd, size.subbands * width);
        Self {
            width,
            targets: grid.clone(),
            aim: grid.clone(),
            spectrum: grid,
            keys: zeros(simd, size.taps() * width),
            ranked: zeros(simd, size.most_layer_coefficients()),
            allowance: Words::splat(simd, size.most_layer_coefficients() as u32),
            trial: layer.clone(),
            best: layer,
            score: splat(simd, -1.0),
        }
    }

    /// Aims at the targets, with their phases turned as `start` says.
    #[inline(never)]
    #[simd]
    pub fn start(&mut self, simd: S, start: Start) {
        let (width, zero) = (self.width, ComplexLanes::zero(simd));
        let guide = &mut self.spectrum[..width];
        match start {
            Start::Chained => guide.copy_from_slice(&self.targets[..width]),
            Start::Common => find_common(simd, &self.targets, guide),
        }
        for (aim, target) in self.aim.chunks_exact_mut(width).zip(self.targets.chunks_exact(width))
        {
            let turn = ComplexLanes::inner_product(simd, target, guide).phase();
            for (aim, &target) in aim.iter_mut().zip(target) {
                *aim = zero.plus_product(target, turn);
            }
            if matches!(start, Start::Chained) {
                guide.copy_from_slice(aim);
            }
        }
    }

    /// The first half of a pass: takes the aim's strongest taps, and ranks their coefficients.
    #[inline(never)]
    #[simd]
    pub fn survey(&mut self, simd: S, delays: &Delays<S>) {
        let (width, mut powers) = (self.width, [splat(simd, 0.0); MAX_SUBBANDS]);
        delays.analyse(simd, &mut self.aim, &mut self.spectrum);
        for (tap, spectrum) in self.spectrum.chunks_exact(width).enumerate() {
            powers[tap] = ranking::key(ComplexLanes::power(simd, spectrum), tap);
        }
        let mut strongest = [splat(simd, 0.0); MAX_SUBBANDS];
        ranking::find_largest(
            simd,
            &powers[..delays.subbands],
            &mut strongest[..self.trial.taps.len()],
        );
        let Layer { taps, coefficients, .. } = &mut self.trial;
        for (tap, key) in taps.iter_mut().zip(strongest) {
            *tap = ranking::place(key);
        }
        delays.take(simd, &self.spectrum, taps, coefficients);
        for (place, (key, coefficient)) in self.keys.iter_mut().zip(coefficients.iter()).enumerate()
        {
            *key = ranking::key(coefficient.norm_squared(), place);
        }
        ranking::find_largest(simd, &self.keys, &mut self.ranked);
    }

    /// The second half: makes a layer of them, keeps it if it is the best yet, and aims further.
    #[inline(never)]
    #[simd]
    pub fn settle(&mut self, simd: S, delays: &Delays<S>) {
        self.prune(simd, delays.subbands as u32);
        self.trial.quantize(simd);
        let trial = (&self.trial.coefficients[..], &self.trial.taps[..]);
        delays.synthesise(simd, trial, &mut self.spectrum, &mut self.aim);
        let score = self.step(simd);
        self.best.take(score.simd_gt(self.score), &self.trial);
        self.score = self.score.max(score);
    }

    /// Aims a step beyond the best layer so far.
    pub fn resume(&mut self, simd: S, delays: &Delays<S>) {
        let best = (&self.best.coefficients[..], &self.best.taps[..]);
        delays.synthesise(simd, best, &mut self.spectrum, &mut self.aim);
        self.step(simd);
    }

    /// Leaves only the allowed coefficients, with the strongest at 1 and on tap 0. Shifting all taps
    /// turns each subband's phase, which is free.
    #[inline(always)]
    fn prune(&mut self, simd: S, subbands: u32) {
        let (zero, one) = (ComplexLanes::zero(simd), ComplexLanes::splat(simd, Cx32::ONE));
        let (top, mut least) = (self.ranked[0], self.ranked[0]);
        for (&key, count) in self.ranked.iter().zip(1_u32..) {
            least = self.allowance.simd_eq(count).select(key, least);
        }
        let Layer { taps, coefficients, .. } = &mut self.trial;
        let (mut strongest, mut its_tap) = (one, taps[0]);
        for (place, (key, &coefficient)) in self.keys.iter().zip(coefficients.iter()).enumerate() {
            strongest = strongest.unless(key.simd_eq(top), coefficient);
            its_tap = key.simd_eq(top).select(taps[place / self.width], its_tap);
        }
        let inverse = strongest.conj().scaled(top.recip());
        for (key, coefficient) in self.keys.iter().zip(coefficients) {
            let kept = zero.unless(key.simd_ge(least), coefficient.times(inverse));
            *coefficient = kept.unless(key.simd_eq(top), one);
        }
        for tap in taps {
            *tap = tap.simd_lt(its_tap).select(*tap + subbands, *tap) - its_tap;
        }
    }

    /// With a layer's weights as the aim: returns its score, and moves the aim up the gradient.
    #[inline(never)]
    #[simd]
    fn step(&mut self, simd: S) -> Lanes<S> {
        const LEAST: f32 = 1e-12;
        let (width, zero) = (self.width, splat(simd, 0.0));
        let mut matches = [(ComplexLanes::zero(simd), zero); MAX_SUBBANDS];
        let (mut score, mut power) = (zero, zero);
        for ((aim, target), found) in
            self.aim.chunks_exact(width).zip(self.targets.chunks_exact(width)).zip(&mut matches)
        {
            let (overlap, own) =
                (ComplexLanes::inner_product(simd, target, aim), ComplexLanes::power(simd, aim));
            *found = (overlap, own.max(LEAST).recip());
            (score, power) = (fma(overlap.norm_squared(), found.1, score), power + own);
        }
        let (longest, stride) = (
            score.max(1e-3).recip() * (2 * self.aim.len() / width) as f32,
            power / score.max(1e-3),
        );
        for ((aim, target), (overlap, inverse)) in
            self.aim.chunks_exact_mut(width).zip(self.targets.chunks_exact(width)).zip(matches)
        {
            // The gradient is steep where the layer is weak, and a full step there would overshoot.
            let step = (stride * inverse).min(longest);
            let (pull, kept) =
                (overlap.scaled(step), fma(overlap.norm_squared() * inverse, -step, 1.0));
            for (aim, &target) in aim.iter_mut().zip(target) {
                *aim = aim.scaled(kept).plus_product(target, pull);
            }
        }
        score
    }
}

/// Sets `common` to the sum of the rows of `targets`, each turned to make its strongest beam real.
#[inline(always)]
fn find_common<S: Simd>(simd: S, targets: &[ComplexLanes<S>], common: &mut [ComplexLanes<S>]) {
    let (width, mut top) = (common.len(), splat(simd, 0.0));
    for beam in 0..width {
        let mut power = splat(simd, 0.0);
        for target in targets.chunks_exact(width) {
            power = target[beam].add_power_to(power);
        }
        top = top.max(ranking::key(power, beam));
    }
    common.fill(ComplexLanes::zero(simd));
    for target in targets.chunks_exact(width) {
        let mut strongest = target[0];
        for (&weight, beam) in target.iter().zip(0_u32..) {
            strongest = strongest.unless(ranking::place(top).simd_eq(beam), weight);
        }
        let turn = strongest.phase().conj();
        for (sum, &weight) in common.iter_mut().zip(target) {
            *sum = sum.plus_product(weight, turn);
        }
    }
}
