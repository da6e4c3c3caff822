//! The basis over subbands: `e^(2 pi j t f / N3)` for tap `f` at subband `t`.

use std::f64::consts::TAU;

use fearless_simd_macros::simd;

use super::size::MAX_SUBBANDS;
use crate::matrix::{narrow, phasor};
use crate::simd::*;

/// Transforms between subbands and taps. Each of those is a row of `2B` weights.
pub struct Delays<S: Simd> {
    pub subbands: usize,
    /// By tap and then by subband.
    table: Vec<Cx32>,
    /// 0, 1, 2 and so on.
    numbers: [Words<S>; MAX_SUBBANDS],
}

impl<S: Simd> Delays<S> {
    pub fn new(simd: S, subbands: usize) -> Self {
        let turns =
            |at: usize| (at / subbands * (at % subbands) % subbands) as f64 / subbands as f64;
        let table = (0..subbands * subbands).map(|at| narrow(phasor(TAU * turns(at)))).collect();
        Self { subbands, table, numbers: std::array::from_fn(|at| Words::splat(simd, at as u32)) }
    }

    /// Sets `spectrum` to the weights at every tap. It spoils `weights`.
    pub fn analyse(
        &self,
        simd: S,
        weights: &mut [ComplexLanes<S>],
        spectrum: &mut [ComplexLanes<S>],
    ) {
        self.transform(simd, weights, spectrum, -1.0);
    }

    /// Sets `coefficients` to the rows of `spectrum` at each lane's `taps`.
    pub fn take(
        &self,
        simd: S,
        spectrum: &[ComplexLanes<S>],
        taps: &[Words<S>],
        coefficients: &mut [ComplexLanes<S>],
    ) {
        copy_rows(simd, (spectrum, &self.numbers[..self.subbands]), (coefficients, taps));
    }

    /// Sets `weights` from the `coefficients` at `taps`, by way of their `spectrum`.
    pub fn synthesise(
        &self,
        simd: S,
        (coefficients, taps): (&[ComplexLanes<S>], &[Words<S>]),
        spectrum: &mut [ComplexLanes<S>],
        weights: &mut [ComplexLanes<S>],
    ) {
        copy_rows(simd, (coefficients, taps), (spectrum, &self.numbers[..self.subbands]));
        self.transform(simd, spectrum, weights, 1.0);
    }

    /// The DFT with this `sign` in its exponent. Rows `t` and `N3 - t` have equal cosines and opposite
    /// sines, on both sides, which leaves a quarter of the work.
    #[inline(never)]
    #[simd]
    fn transform(
        &self,
        simd: S,
        from: &mut [ComplexLanes<S>],
        to: &mut [ComplexLanes<S>],
        sign: f32,
    ) {
        let (count, width) = (self.subbands, from.len() / self.subbands);
        for row in 1..count.div_ceil(2) {
            let (early, late) = from.split_at_mut((count - row) * width);
            for (a, b) in early[row * width..][..width].iter_mut().zip(late) {
                let difference = ComplexLanes { re: a.re - b.re, im: a.im - b.im };
                (*a, *b) = (a.plus(*b), difference.scaled(splat(simd, sign)));
            }
        }
        if S::f32s::LEN == LANES {
            self.transform_folded::<2>(simd, from, to);
        } else {
            self.transform_folded::<1>(simd, from, to);
        }
    }

    /// From the sums and differences of those rows, `N` weights at a time.
    #[inline(always)]
    fn transform_folded<const N: usize>(
        &self,
        simd: S,
        from: &[ComplexLanes<S>],
        to: &mut [ComplexLanes<S>],
    ) {
        let (count, from, to) = (self.subbands, from.as_chunks::<N>().0, to.as_chunks_mut::<N>().0);
        let width = from.len() / count;
        for (row, phases) in self.table.chunks_exact(count).take(count / 2 + 1).enumerate() {
            let mirror = if row == 0 { 0 } else { count - row };
            for column in 0..width {
                let (mut even, mut odd) = (from[column], [ComplexLanes::zero(simd); N]);
                // The middle row of an even count has no sine, so its own mirror adds only rounding.
                for t in 1..=count / 2 {
                    let (sums, differences) =
                        (&from[t * width + column], &from[(count - t) * width + column]);
                    let Cx32 { re: cosine, im: sine } = phases[t];
                    for at in 0..N {
                        even[at].re = fma(sums[at].re, cosine, even[at].re);
                        even[at].im = fma(sums[at].im, cosine, even[at].im);
                        odd[at].re = fma(differences[at].im, -sine, odd[at].re);
                        odd[at].im = fma(differences[at].re, sine, odd[at].im);
                    }
                }
                for at in 0..N {
                    let (even, odd) = (even[at], odd[at]);
                    to[mirror * width + column][at] =
                        ComplexLanes { re: even.re - odd.re, im: even.im - odd.im };
                    to[row * width + column][at] = even.plus(odd);
                }
            }
        }
    }
}

/// Sets each row of `to` to the row of `from` that has its tap in that lane, or else to zero.
#[inline(never)]
#[simd]
fn copy_rows<S: Simd>(
    simd: S,
    (from, from_taps): (&[ComplexLanes<S>], &[Words<S>]),
    (to, to_taps): (&mut [ComplexLanes<S>], &[Words<S>]),
) {
    let (from, to) = (from.as_chunks::<2>().0, to.as_chunks_mut::<2>().0);
    let width = from.len() / from_taps.len();
    for (row, tap) in to.chunks_exact_mut(width).zip(to_taps) {
        for (column, pair) in row.iter_mut().enumerate() {
            let mut taken = [ComplexLanes::zero(simd); 2];
            for (row, &other) in from.chunks_exact(width).zip(from_taps) {
                let (is_same, [a, b]) = (tap.simd_eq(other), row[column]);
                taken = [taken[0].unless(is_same, a), taken[1].unless(is_same, b)];
            }
            *pair = taken;
        }
    }
}
