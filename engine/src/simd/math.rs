//! Elementary functions on lanes, by minimax polynomials.

use std::any::TypeId;
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::i32x16;

use super::isa::Scalar;
use super::*;

const MANTISSA_BITS: u32 = 23;

/// `a * b + c` with one rounding, on every instruction set.
#[inline(always)]
pub fn fma<S: Simd, V: SimdFloat<S>>(a: V, b: impl SimdInto<V, S>, c: impl SimdInto<V, S>) -> V {
    let (b, c) = (b.simd_into(a.token()), c.simd_into(a.token()));
    if TypeId::of::<S>() == TypeId::of::<Scalar>() {
        emulated_fma(a, b, c)
    } else {
        a.mul_add_precise(b, c)
    }
}

/// Out of line because the emulation is long, and the kernels use it hundreds of times.
#[inline(never)]
fn emulated_fma<S: Simd, V: SimdFloat<S>>(a: V, b: V, c: V) -> V {
    a.mul_add_precise(b, c)
}

/// Horner's rule, lowest coefficient first. Several arguments take each step together, which hides
/// its latency.
#[inline(always)]
pub(super) fn polynomials<
    S: Simd,
    V: SimdFloat<S, Element = f32>,
    const N: usize,
    const K: usize,
>(
    x: [V; N],
    coefficients: [f32; K],
) -> [V; N] {
    let mut sums = [V::splat(x[0].token(), coefficients[K - 1]); N];
    for power in (0..K - 1).rev() {
        for at in 0..N {
            sums[at] = fma(sums[at], x[at], V::splat(x[0].token(), coefficients[power]));
        }
    }
    sums
}

/// The natural logarithm of positive normal lanes, with a relative error under 1.5e-6, also near 1.
#[inline(always)]
pub fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const LN_1P_OVER_X: [f32; 7] =
        [1.000001, -0.50001115, 0.33314505, -0.24909727, 0.20496365, -0.1866804, 0.1189621];
    let low = FRAC_1_SQRT_2.to_bits() as i32;
    let offset = x.bitcast::<i32x16<S>>() - low;
    let exponent: Lanes<S> = (offset >> MANTISSA_BITS).to_float();
    let fraction = ((offset & ((1 << MANTISSA_BITS) - 1)) + low).bitcast::<Lanes<S>>() - 1.0;
    fma(polynomials([fraction], LN_1P_OVER_X)[0], fraction, exponent * LN_2)
}

/// `e^x`, with `x` held to [-80, 80] so that the result is always a normal number.
#[inline(always)]
pub fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    const EXP2: [f32; 6] = [1.0, 0.69314694, 0.2402212, 0.055507135, 0.009675547, 0.0013276488];
    // Adding 1.5 * 2^23 leaves the nearest integer in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let x = x.max(-80.0).min(80.0);
    let rounded = fma(x, LOG2_E, ROUNDER);
    let fraction = fma(x, LOG2_E, splat(x.simd, ROUNDER) - rounded);
    let scale = rounded.bitcast::<Words<S>>() << MANTISSA_BITS;
    (polynomials([fraction], EXP2)[0].bitcast::<Words<S>>() + scale).bitcast()
}

/// Each `x^power` for `power >= 1`.
#[inline(always)]
pub fn powi<S: Simd, const N: usize>(x: [Lanes<S>; N], power: u32) -> [Lanes<S>; N] {
    let mut results = x;
    for bit in (0..power.ilog2()).rev() {
        for result in &mut results {
            *result = *result * *result;
        }
        if power >> bit & 1 == 1 {
            for at in 0..N {
                results[at] *= x[at];
            }
        }
    }
    results
}

/// `cos(pi x / 2)` and `sin(pi x / 2) / x` in powers of `x^2`, for `x` in [-1, 1].
pub(super) const COS: [f64; 5] = [0.99999994, -1.2336982, 0.25365075, -0.020810625, 0.0008581888];
pub(super) const SIN_OVER_X: [f64; 4] = [1.570791, -0.64589286, 0.07943433, -0.004333082];

/// The cosine and sine of `pi x / 2` for `x` in [-1, 1], with an error under 1e-6.
#[inline(always)]
pub fn cos_sin_quarter_turns<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let [cos] = polynomials([x * x], const { scaled(COS, 1.0) });
    (cos, polynomials([x * x], const { scaled(SIN_OVER_X, 1.0) })[0] * x)
}

/// A polynomial's coefficients times `factor`, at the kernels' precision.
pub(super) const fn scaled<const N: usize>(coefficients: [f64; N], factor: f64) -> [f32; N] {
    let (mut products, mut at) = ([0.0; N], 0);
    while at < N {
        products[at] = (coefficients[at] * factor) as f32;
        at += 1;
    }
    products
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(from: f64, to: f64) -> impl Iterator<Item = (f64, Lanes<Scalar>)> {
        (0..=20_000).map(move |step| {
            let x = (from + (to - from) * f64::from(step) / 20_000.0) as f32;
            (f64::from(x), splat(scalar(), x))
        })
    }

    #[test]
    fn logarithm_keeps_its_relative_precision() {
        for (x, lanes) in sweep(0.5, 2.0).chain(sweep(0.9999, 1.0001)).chain(sweep(1e-9, 1e9)) {
            assert!((f64::from(ln(lanes)[0]) - x.ln()).abs() <= 1.5e-6 * x.ln().abs(), "{x}");
        }
    }

    #[test]
    fn exponential_is_precise_and_saturates() {
        for (x, lanes) in sweep(-100.0, 100.0) {
            let exact = x.clamp(-80.0, 80.0).exp();
            assert!((f64::from(exp(lanes)[0]) / exact - 1.0).abs() < 2e-6, "{x}");
        }
    }

    #[test]
    fn cosine_and_sine_are_precise() {
        for (x, lanes) in sweep(-1.0, 1.0) {
            let (cos, sin) = cos_sin_quarter_turns(lanes);
            let angle = x * std::f64::consts::FRAC_PI_2;
            assert!((f64::from(cos[0]) - angle.cos()).abs() < 1e-6, "{x}");
            assert!((f64::from(sin[0]) - angle.sin()).abs() < 1e-6, "{x}");
        }
    }

    #[test]
    fn integer_powers_are_exact_on_small_numbers() {
        for power in 1..=15 {
            assert_eq!(powi([splat(scalar(), 3.0)], power)[0][0], 3u32.pow(power) as f32);
        }
    }
}
