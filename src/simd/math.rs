//! Elementary functions on lanes, by minimax polynomials.

use std::any::TypeId;
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{Fallback, i32x16};

use super::*;

const MANTISSA_BITS: u32 = 23;

/// `a * b + c` with one rounding, on every instruction set.
#[inline(always)]
pub fn fma<S: Simd, V: SimdFloat<S>>(a: V, b: impl SimdInto<V, S>, c: impl SimdInto<V, S>) -> V {
    let (b, c) = (b.simd_into(a.token()), c.simd_into(a.token()));
    if TypeId::of::<S>() == TypeId::of::<Fallback>() {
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

/// Horner's rule, lowest coefficient first.
#[inline(always)]
fn polynomial<S: Simd, const N: usize>(x: Lanes<S>, coefficients: [f32; N]) -> Lanes<S> {
    let mut sum = splat(x.simd, coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = fma(sum, x, coefficients[power]);
    }
    sum
}

/// `-ln(x / 2^shift)` for positive normal `x`, with a relative error under 1.5e-6, also near 1.
#[inline(always)]
pub(super) fn neg_ln_scaled<S: Simd>(x: Lanes<S>, shift: i32) -> Lanes<S> {
    const NEG_LN_1P_OVER_X: [f32; 7] =
        [-1.000001, 0.50001115, -0.33314505, 0.24909727, -0.20496365, 0.1866804, -0.1189621];
    let low = FRAC_1_SQRT_2.to_bits() as i32;
    let offset = x.bitcast::<i32x16<S>>() - (low + (shift << MANTISSA_BITS));
    let exponent: Lanes<S> = (offset >> MANTISSA_BITS).to_float();
    let fraction = ((offset & ((1 << MANTISSA_BITS) - 1)) + low).bitcast::<Lanes<S>>() - 1.0;
    fma(polynomial(fraction, NEG_LN_1P_OVER_X), fraction, exponent * -LN_2)
}

/// The natural logarithm of positive normal lanes.
#[inline(always)]
pub fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    -neg_ln_scaled(x, 0)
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
    (polynomial(fraction, EXP2).bitcast::<Words<S>>() + scale).bitcast()
}

/// `x^power` for `power >= 1`.
#[inline(always)]
pub fn powi<S: Simd>(x: Lanes<S>, power: u32) -> Lanes<S> {
    let mut result = x;
    for bit in (0..power.ilog2()).rev() {
        result = result * result;
        if power >> bit & 1 == 1 {
            result *= x;
        }
    }
    result
}

/// The cosine and sine of `pi x / 2` for `x` in [-1, 1], with an error under 1e-6.
#[inline(always)]
pub(super) fn cos_sin_quarter_turns<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    const COS: [f32; 5] = [0.99999994, -1.2336982, 0.25365075, -0.020810625, 0.0008581888];
    const SIN_OVER_X: [f32; 4] = [1.570791, -0.64589286, 0.07943433, -0.004333082];
    let square = x * x;
    (polynomial(square, COS), polynomial(square, SIN_OVER_X) * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep(from: f64, to: f64) -> impl Iterator<Item = (f64, Lanes<Fallback>)> {
        (0..=20_000).map(move |step| {
            let x = (from + (to - from) * f64::from(step) / 20_000.0) as f32;
            (f64::from(x), splat(Fallback::new(), x))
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
            assert_eq!(powi(splat(Fallback::new(), 3.0), power)[0], 3u32.pow(power) as f32);
        }
    }
}
