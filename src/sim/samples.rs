//! The innermost loop: form each received sample `y = H x + n`, then match it, `Re(H^H y)`.
//!
//! Both versions replace the axes `x` of each block by its matched outputs, and round alike.

use fearless_simd_macros::simd;

use crate::simd::*;

/// Sends and matches blocks of `columns` axes. `noise` has a sample for each row of `matrix` in
/// each block, and may be overwritten.
#[inline(always)]
pub fn send_and_match<S: Simd>(
    simd: S,
    columns: usize,
    matrix: &[ComplexLanes<S>],
    noise: &mut [ComplexLanes<S>],
    axes: &mut [Lanes<S>],
) {
    match columns {
        1 => in_registers::<S, 1>(simd, matrix, noise, axes),
        2 => in_registers::<S, 2>(simd, matrix, noise, axes),
        4 => in_registers::<S, 4>(simd, matrix, noise, axes),
        6 => in_tiles::<S, 6, 3>(simd, matrix, noise, axes),
        8 => in_tiles::<S, 8, 4>(simd, matrix, noise, axes),
        16 => in_tiles::<S, 16, 4>(simd, matrix, noise, axes),
        other => unreachable!("no code has {other} axes a block"),
    }
}

/// For small blocks: one native vector at a time, so that the whole block stays in registers.
#[inline(never)]
#[simd]
fn in_registers<S: Simd, const COLUMNS: usize>(
    simd: S,
    matrix: &[ComplexLanes<S>],
    mut noise: &[ComplexLanes<S>],
    axes: &mut [Lanes<S>],
) {
    let width = S::f32s::LEN;
    let rows = matrix.as_chunks::<COLUMNS>().0;
    for block in axes.as_chunks_mut::<COLUMNS>().0 {
        let samples;
        (samples, noise) = noise.split_at(rows.len());
        for part in 0..LANES / width {
            let mut sent = [S::f32s::splat(simd, 0.0); COLUMNS];
            let mut matched = sent;
            for column in 0..COLUMNS {
                sent[column] = native(&block[column], part);
            }
            for (row, sample) in rows.iter().zip(samples) {
                let (mut re, mut im) = (native(&sample.re, part), native(&sample.im, part));
                for column in 0..COLUMNS {
                    re = fma(native(&row[column].re, part), sent[column], re);
                    im = fma(native(&row[column].im, part), sent[column], im);
                }
                for column in 0..COLUMNS {
                    matched[column] = fma(native(&row[column].re, part), re, matched[column]);
                    matched[column] = fma(native(&row[column].im, part), im, matched[column]);
                }
            }
            for column in 0..COLUMNS {
                matched[column]
                    .store_slice(&mut block[column].as_mut_slice()[part * width..][..width]);
            }
        }
    }
}

#[inline(always)]
fn native<S: Simd>(lanes: &Lanes<S>, part: usize) -> S::f32s {
    let width = S::f32s::LEN;
    S::f32s::from_slice(lanes.simd, &lanes.as_slice()[part * width..][..width])
}

/// For large blocks, which have an even number of rows: all the samples, two at a time, and then
/// the outputs, `TILE` at a time.
#[inline(never)]
#[simd]
fn in_tiles<S: Simd, const COLUMNS: usize, const TILE: usize>(
    simd: S,
    matrix: &[ComplexLanes<S>],
    mut noise: &mut [ComplexLanes<S>],
    axes: &mut [Lanes<S>],
) {
    let rows = matrix.as_chunks::<COLUMNS>().0;
    for block in axes.as_chunks_mut::<COLUMNS>().0 {
        let samples;
        (samples, noise) = noise.split_at_mut(rows.len());
        for (rows, samples) in rows.as_chunks::<2>().0.iter().zip(samples.as_chunks_mut::<2>().0) {
            let mut sums = *samples;
            for (column, &sent) in block.iter().enumerate() {
                for (sum, row) in sums.iter_mut().zip(rows) {
                    sum.re = fma(row[column].re, sent, sum.re);
                    sum.im = fma(row[column].im, sent, sum.im);
                }
            }
            *samples = sums;
        }
        for (tile, matched) in block.as_chunks_mut::<TILE>().0.iter_mut().enumerate() {
            let mut sums = [splat(simd, 0.0); TILE];
            for (row, sample) in rows.iter().zip(samples.iter()) {
                for (sum, entry) in sums.iter_mut().zip(&row.as_chunks::<TILE>().0[tile]) {
                    *sum = fma(entry.im, sample.im, fma(entry.re, sample.re, *sum));
                }
            }
            *matched = sums;
        }
    }
}
