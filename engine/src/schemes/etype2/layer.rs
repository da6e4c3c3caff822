//! One layer of a report: its taps and quantized coefficients.

use std::f32::consts::FRAC_1_SQRT_2;

use fearless_simd_macros::simd;

use super::size::Etype2;
use crate::simd::*;

/// A layer in each lane.
#[derive(Clone)]
pub struct Layer<S: Simd> {
    /// `T` taps, in no order.
    pub taps: Vec<Words<S>>,
    /// `T x 2B`, polarisation slowest. Each is a value that the standard can send, or zero.
    pub coefficients: Vec<ComplexLanes<S>>,
    /// The square of each polarisation's reference amplitude.
    pub references: [Lanes<S>; 2],
    /// The coefficients that are not zero.
    pub count: Words<S>,
}

impl<S: Simd> Layer<S> {
    pub fn new(simd: S, size: &Etype2) -> Self {
        Self {
            taps: vec![Words::splat(simd, 0); size.taps()],
            coefficients: ComplexLanes::zeros(simd, size.taps() * 2 * size.beams()),
            references: [splat(simd, 1.0); 2],
            count: Words::splat(simd, 0),
        }
    }

    /// Becomes `other` in the lanes of `mask`.
    #[inline(always)]
    pub fn take(&mut self, mask: Mask<S>, other: &Self) {
        for (tap, &other) in self.taps.iter_mut().zip(&other.taps) {
            *tap = mask.select(other, *tap);
        }
        for (coefficient, &other) in self.coefficients.iter_mut().zip(&other.coefficients) {
            *coefficient = coefficient.unless(mask, other);
        }
        for (reference, other) in self.references.iter_mut().zip(other.references) {
            *reference = mask.select(other, *reference);
        }
        self.count = mask.select(other.count, self.count);
    }

    /// Rounds the coefficients, of which the strongest is 1, to the standard's amplitudes and
    /// phases. One that is nearer to zero than to the least amplitude is left out.
    #[inline(never)]
    #[simd]
    pub fn quantize(&mut self, simd: S) {
        // An amplitude is nearer the next level up once its power passes this share of that level's.
        const REFERENCE_MIDPOINT: f32 = 0.847_225;
        const MIDPOINT: f32 = 0.728_553_4;
        const LEAST_LEVEL: f32 = 1.0 / 128.0;
        let (zero, beams) = (splat(simd, 0.0), self.coefficients.len() / self.taps.len() / 2);
        let mut strongest = [zero; 2];
        for (at, half) in self.coefficients.chunks_exact(beams).enumerate() {
            for coefficient in half {
                strongest[at % 2] = strongest[at % 2].max(coefficient.norm_squared());
            }
        }
        for (reference, power) in self.references.iter_mut().zip(strongest) {
            let raised = power * (1.0 / REFERENCE_MIDPOINT);
            *reference =
                power_of_two_under(raised * raised).max(LEAST_LEVEL * LEAST_LEVEL).min(1.0).sqrt();
        }
        self.count = Words::splat(simd, 0);
        for (at, half) in self.coefficients.chunks_exact_mut(beams).enumerate() {
            let (reference, inverse) = (self.references[at % 2], self.references[at % 2].recip());
            for coefficient in half {
                let phase = nearest_sixteenth_turn(*coefficient);
                let amplitude = fma(coefficient.im, phase.im, coefficient.re * phase.re);
                let power = amplitude * amplitude * inverse;
                let level = power_of_two_under(power * (1.0 / MIDPOINT)).max(LEAST_LEVEL).min(1.0);
                let is_sent = power.simd_gt(LEAST_LEVEL / 4.0);
                *coefficient = phase.scaled(is_sent.select((level * reference).sqrt(), zero));
                self.count = is_sent.select(self.count + 1, self.count);
            }
        }
    }
}

/// The largest power of two that is not above `x`: its exponent's bits alone.
#[inline(always)]
fn power_of_two_under<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    (x.bitcast::<Words<S>>() & 0x7F80_0000).bitcast()
}

/// The point of 16-PSK that is nearest in phase, found in the first octant.
#[inline(always)]
fn nearest_sixteenth_turn<S: Simd>(z: ComplexLanes<S>) -> ComplexLanes<S> {
    // The tangent at which each later point takes over, and its cosine and sine.
    const POINTS: [[f32; 3]; 2] =
        [[0.198_912_37, 0.923_879_5, 0.382_683_43], [0.668_178_6, FRAC_1_SQRT_2, FRAC_1_SQRT_2]];
    let (simd, across, up) = (z.re.simd, z.re.abs(), z.im.abs());
    let mut point = ComplexLanes::splat(simd, Cx32::ONE);
    for [tangent, cos, sin] in POINTS {
        let is_past = across.min(up).simd_gt(across.max(up) * tangent);
        point = point.unless(is_past, ComplexLanes::splat(simd, Cx32::new(cos, sin)));
    }
    let point = point.unless(up.simd_gt(across), ComplexLanes { re: point.im, im: point.re });
    ComplexLanes { re: point.re.copysign(z.re), im: point.im.copysign(z.im) }
}
