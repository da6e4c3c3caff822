//! The innermost loop: the matched filter's outputs `Re(H^H y)` for the samples `y = H x + n`.
//!
//! They are summed as `Re(H^H H) x + Re(H^H n)`. That is the same number from the same noise, for
//! half the products, since `Re(H^H H)` is known for the whole frame and is nearly all zeros.

use std::slice::from_ref;

use fearless_simd_macros::simd;

use super::detector::{push_sign, with_top_bit_as_sign};
use crate::simd::*;

/// The matrix `H` of a block, with a row for each received sample and a column for each axis.
pub struct MatchedFilter<S: Simd> {
    rows: usize,
    /// The columns that are matched together, in registers.
    width: usize,
    /// By groups of `width` columns, then by row.
    entries: Vec<ComplexLanes<S>>,
}

impl<S: Simd> MatchedFilter<S> {
    /// A matrix of zeros.
    pub fn new(simd: S, rows: usize, columns: usize) -> Self {
        let width = (1..=4).rfind(|width| columns.is_multiple_of(*width)).unwrap_or(1);
        Self { rows, width, entries: ComplexLanes::zeros(simd, rows * columns) }
    }

    /// Where an entry is kept.
    #[inline(always)]
    pub fn position(&self, row: usize, column: usize) -> usize {
        (column / self.width * self.rows + row) * self.width + column % self.width
    }

    /// Sets the entry at a [`Self::position`].
    #[inline(always)]
    pub fn set(&mut self, position: usize, value: ComplexLanes<S>) {
        self.entries[position] = value;
    }

    /// The real inner product of two columns.
    #[inline(always)]
    pub fn column_product(&self, simd: S, a: usize, b: usize) -> Lanes<S> {
        let (first, second) = (self.position(0, a), self.position(0, b));
        let mut sum = splat(simd, 0.0);
        for row in 0..self.rows {
            let (a, b) =
                (self.entries[first + row * self.width], self.entries[second + row * self.width]);
            sum = fma(a.im, b.im, fma(a.re, b.re, sum));
        }
        sum
    }

    /// Replaces each of `axes` by `gain` times itself, plus its matched noise. `noise` has a sample
    /// for each row in each block.
    #[inline(always)]
    pub fn add_noise(&self, gain: &Lanes<S>, noise: &[ComplexLanes<S>], axes: &mut [Lanes<S>]) {
        match self.width {
            1 => self.add_noise_by::<1>(gain, noise, axes),
            2 => self.add_noise_by::<2>(gain, noise, axes),
            3 => self.add_noise_by::<3>(gain, noise, axes),
            _ => self.add_noise_by::<4>(gain, noise, axes),
        }
    }

    /// Modulating, [`Self::add_noise`] and deciding in one pass, for axes of one bit. It takes
    /// `bits` from the highest down, and returns the decisions with the last lowest.
    #[inline(always)]
    pub fn decide_signs(
        &self,
        gain: &Lanes<S>,
        noise: &[ComplexLanes<S>],
        bits: &Words<S>,
    ) -> Words<S> {
        match self.width {
            1 => self.decide_signs_by::<1>(gain, noise, bits),
            2 => self.decide_signs_by::<2>(gain, noise, bits),
            3 => self.decide_signs_by::<3>(gain, noise, bits),
            _ => self.decide_signs_by::<4>(gain, noise, bits),
        }
    }

    #[inline(never)]
    #[simd]
    fn add_noise_by<const WIDTH: usize>(
        &self,
        gain: &Lanes<S>,
        mut noise: &[ComplexLanes<S>],
        axes: &mut [Lanes<S>],
    ) {
        let mut axes = axes.as_chunks_mut::<WIDTH>().0.iter_mut();
        while let Some(samples) = noise.split_off(..self.rows) {
            let mut groups = self.entries.as_chunks::<WIDTH>().0;
            while let Some(rows) = groups.split_off(..self.rows)
                && let Some(axes) = axes.next()
            {
                let mut sums = *axes;
                for sum in &mut sums {
                    *sum *= *gain;
                }
                *axes = plus_matched(sums, rows, samples);
            }
        }
    }

    #[inline(always)]
    fn decide_signs_by<const WIDTH: usize>(
        &self,
        gain: &Lanes<S>,
        mut noise: &[ComplexLanes<S>],
        bits: &Words<S>,
    ) -> Words<S> {
        let (mut bits, mut decided) = (*bits, Words::splat(gain.simd, 0));
        let entries = self.entries.as_chunks::<WIDTH>().0;
        // One beam to one antenna has a single row, and would spend most of its time on the loops.
        if let [row] = entries {
            for sample in noise.as_chunks::<1>().0 {
                decide_group(*gain, from_ref(row), sample, &mut bits, &mut decided);
            }
            return decided;
        }
        while let Some(samples) = noise.split_off(..self.rows) {
            let mut groups = entries;
            while let Some(rows) = groups.split_off(..self.rows) {
                decide_group(*gain, rows, samples, &mut bits, &mut decided);
            }
        }
        decided
    }
}

/// Sends the highest of `bits` on a group of columns, and shifts the decisions into `decided`.
#[inline(always)]
fn decide_group<S: Simd, const WIDTH: usize>(
    gain: Lanes<S>,
    rows: &[[ComplexLanes<S>; WIDTH]],
    samples: &[ComplexLanes<S>],
    bits: &mut Words<S>,
    decided: &mut Words<S>,
) {
    let mut sums = [gain; WIDTH];
    for sum in &mut sums {
        *sum = with_top_bit_as_sign(*sum, *bits);
        *bits = *bits + *bits;
    }
    for sum in &plus_matched(sums, rows, samples) {
        push_sign(decided, *sum);
    }
}

#[inline(always)]
fn plus_matched<S: Simd, const WIDTH: usize>(
    mut sums: [Lanes<S>; WIDTH],
    rows: &[[ComplexLanes<S>; WIDTH]],
    samples: &[ComplexLanes<S>],
) -> [Lanes<S>; WIDTH] {
    for (row, sample) in rows.iter().zip(samples) {
        for column in 0..WIDTH {
            sums[column] = fma(row[column].re, sample.re, sums[column]);
        }
        for column in 0..WIDTH {
            sums[column] = fma(row[column].im, sample.im, sums[column]);
        }
    }
    sums
}
