//! Bits to symbols and matched-filter outputs back to bits, across lanes.
//!
//! Bits come in planes: plane `p` holds bit `p` of up to 32 axes (for 8-PSK, of 16 symbols), the
//! first in the highest position. Levels are ±1, ±3, ..., labelled as `Modulation::point` does.

use std::f32::consts::FRAC_PI_8;

use fearless_simd_macros::simd;

use crate::link::Modulation;
use crate::simd::*;

/// The most axes in one call, which is the bits in a word.
pub const MAX_AXES: usize = 32;

/// Up to three bits for each axis.
pub type Planes<S> = [Words<S>; 3];

const SIGN: u32 = 1 << 31;

/// The planes that `modulation` uses.
pub fn plane_count(modulation: Modulation) -> usize {
    modulation.axis_bits().unwrap_or(3)
}

/// Fills `axes` with the levels for `bits`.
#[simd]
pub fn modulate<S: Simd>(_: S, modulation: Modulation, bits: &Planes<S>, axes: &mut [Lanes<S>]) {
    match modulation.axis_bits() {
        Some(1) => modulate_axes::<S, 1>(*bits, axes),
        Some(2) => modulate_axes::<S, 2>(*bits, axes),
        Some(_) => modulate_axes::<S, 3>(*bits, axes),
        None => modulate_psk8(*bits, axes),
    }
}

/// The nearest points to `statistics / energy`, with the last axis's bits in the lowest position.
#[simd]
pub fn decide<S: Simd>(
    simd: S,
    modulation: Modulation,
    statistics: &[Lanes<S>],
    energy: &Lanes<S>,
) -> Planes<S> {
    let empty = [Words::splat(simd, 0); 3];
    match modulation.axis_bits() {
        Some(1) => decide_axes::<S, 1>(empty, statistics, *energy),
        Some(2) => decide_axes::<S, 2>(empty, statistics, *energy),
        Some(_) => decide_axes::<S, 3>(empty, statistics, *energy),
        None => decide_psk8(empty, statistics),
    }
}

/// `value`, negated where the top bit of `word` is set.
#[inline(always)]
pub fn with_top_bit_as_sign<S: Simd>(value: Lanes<S>, word: Words<S>) -> Lanes<S> {
    (value.bitcast::<Words<S>>() ^ (word & SIGN)).bitcast()
}

/// Shifts the sign bit of `value` into `word`, from below.
#[inline(always)]
pub fn push_sign<S: Simd>(word: &mut Words<S>, value: Lanes<S>) {
    *word = (*word << 1) | (value.bitcast::<Words<S>>() >> 31);
}

#[inline(always)]
fn modulate_axes<S: Simd, const BITS: usize>(mut bits: Planes<S>, axes: &mut [Lanes<S>]) {
    for axis in axes {
        let mut level = with_top_bit_as_sign(splat(axis.simd, 1.0), bits[BITS - 1]);
        for depth in 1..BITS {
            level = with_top_bit_as_sign(level + (1 << depth) as f32, bits[BITS - 1 - depth]);
        }
        *axis = level;
        for plane in &mut bits[..BITS] {
            *plane = *plane + *plane;
        }
    }
}

#[inline(always)]
fn decide_axes<S: Simd, const BITS: usize>(
    mut bits: Planes<S>,
    statistics: &[Lanes<S>],
    energy: Lanes<S>,
) -> Planes<S> {
    for &statistic in statistics {
        // A Gray label unfolds: each bit is the side of the next threshold after a reflection.
        let mut folded = statistic;
        for (plane, word) in bits[..BITS].iter_mut().enumerate() {
            push_sign(word, folded);
            folded = folded.abs() - energy * (1 << (BITS - 1 - plane)) as f32;
        }
    }
    bits
}

#[inline(always)]
fn modulate_psk8<S: Simd>(mut bits: Planes<S>, axes: &mut [Lanes<S>]) {
    let simd = bits[0].simd;
    let (far, near) = (splat(simd, libm::cosf(FRAC_PI_8)), splat(simd, libm::sinf(FRAC_PI_8)));
    for [re, im] in axes.as_chunks_mut().0 {
        let shallow = (bits[2] & SIGN).simd_eq(0);
        *re = with_top_bit_as_sign(shallow.select(far, near), bits[0]);
        *im = with_top_bit_as_sign(shallow.select(near, far), bits[1]);
        for plane in &mut bits {
            *plane = *plane + *plane;
        }
    }
}

#[inline(always)]
fn decide_psk8<S: Simd>(mut bits: Planes<S>, statistics: &[Lanes<S>]) -> Planes<S> {
    for &[re, im] in statistics.as_chunks().0 {
        push_sign(&mut bits[0], re);
        push_sign(&mut bits[1], im);
        push_sign(&mut bits[2], re.abs() - im.abs());
    }
    bits
}

/// The coupling of a pair's first symbol (rows) with its second (columns), axis by axis.
pub type Coupling<S> = [[Lanes<S>; 2]; 2];

/// The quasi-orthogonal code's symbols that interfere with each other.
pub const PAIRS: [(usize, usize); 2] = [(0, 3), (1, 2)];

/// Replaces the levels of the quasi-orthogonal code by their matched outputs without noise.
#[simd]
pub fn couple_pairs<S: Simd>(
    _: S,
    couplings: &[Coupling<S>; 2],
    energy: &Lanes<S>,
    levels: &mut [Lanes<S>],
) {
    for block in levels.as_chunks_mut::<8>().0 {
        for (&(first, second), coupling) in PAIRS.iter().zip(couplings) {
            let a = [block[2 * first], block[2 * first + 1]];
            let b = [block[2 * second], block[2 * second + 1]];
            for axis in 0..2 {
                block[2 * first + axis] =
                    fma(coupling[axis][1], b[1], fma(coupling[axis][0], b[0], a[axis] * *energy));
                block[2 * second + axis] =
                    fma(coupling[1][axis], a[1], fma(coupling[0][axis], a[0], b[axis] * *energy));
            }
        }
    }
}

/// Decodes each pair of the quasi-orthogonal code jointly, and rewrites `statistics` so that
/// [`decide`] returns that decision.
#[simd]
pub fn resolve_pairs<S: Simd>(
    _: S,
    modulation: Modulation,
    couplings: &[Coupling<S>; 2],
    energy: &Lanes<S>,
    statistics: &mut [Lanes<S>],
) {
    for block in statistics.as_chunks_mut::<8>().0 {
        for (&(first, second), coupling) in PAIRS.iter().zip(couplings) {
            let pair =
                [block[2 * first], block[2 * first + 1], block[2 * second], block[2 * second + 1]];
            [block[2 * first], block[2 * first + 1], block[2 * second], block[2 * second + 1]] =
                match modulation {
                    Modulation::Qpsk => resolve_pair([-1.0, 1.0], coupling, *energy, pair),
                    _ => resolve_pair([-3.0, -1.0, 1.0, 3.0], coupling, *energy, pair),
                };
        }
    }
}

/// Tries every second symbol. Given it, the best first symbol splits by axis, so the search is
/// maximum likelihood at the cost of one constellation rather than its square.
#[inline(always)]
fn resolve_pair<S: Simd, const LEVELS: usize>(
    levels: [f32; LEVELS],
    coupling: &Coupling<S>,
    energy: Lanes<S>,
    [first_re, first_im, second_re, second_im]: [Lanes<S>; 4],
) -> [Lanes<S>; 4] {
    let simd = energy.simd;
    let outer_cost = energy * 4.0;
    // Scores are `level z - level^2 energy / 2`, less what they are at level 1 with z = 0.
    let mut best = [splat(simd, f32::NEG_INFINITY); 3];
    for re in levels {
        let cleaned = [fma(coupling[0][0], -re, first_re), fma(coupling[1][0], -re, first_im)];
        let partial = if re.abs() > 1.0 { fma(second_re, re, -outer_cost) } else { second_re * re };
        for im in levels {
            let mut score = fma(second_im, im, partial);
            if im.abs() > 1.0 {
                score -= outer_cost;
            }
            for axis in 0..2 {
                let size = fma(coupling[axis][1], -im, cleaned[axis]).abs();
                score += if LEVELS > 2 { size.max(fma(size, 3.0, -outer_cost)) } else { size };
            }
            let better = score.simd_gt(best[0]);
            best = [
                score.max(best[0]),
                better.select(splat(simd, re), best[1]),
                better.select(splat(simd, im), best[2]),
            ];
        }
    }
    let [_, re, im] = best;
    [
        fma(coupling[0][1], -im, fma(coupling[0][0], -re, first_re)),
        fma(coupling[1][1], -im, fma(coupling[1][0], -re, first_im)),
        re * energy,
        im * energy,
    ]
}
