//! The power of some rows in each of many directions, as linear forms of their Gram matrix.

use fearless_simd_macros::simd;

use crate::simd::*;

/// Forms evaluated together, to share each load of the vector.
const BLOCK: usize = 8;

/// Sets `gram` to the lower triangle of the sum of `r r^H` over the `rows`.
#[inline(never)]
#[simd]
pub fn lower_gram<S: Simd>(
    simd: S,
    rows: &[ComplexLanes<S>],
    width: usize,
    gram: &mut Vec<ComplexLanes<S>>,
) {
    const TOGETHER: usize = 4;
    gram.clear();
    for r in 0..width {
        // Several sums hide one another's latency. Those past the diagonal are dropped.
        for first in (0..=r).step_by(TOGETHER) {
            let (mut sums, columns) = (
                [ComplexLanes::zero(simd); TOGETHER],
                std::array::from_fn::<_, TOGETHER, _>(|at| (first + at).min(r)),
            );
            for row in rows.chunks_exact(width) {
                for at in 0..TOGETHER {
                    sums[at] = sums[at].plus_product(row[r], row[columns[at]].conj());
                }
            }
            gram.extend_from_slice(&sums[..TOGETHER.min(r + 1 - first)]);
        }
    }
}

/// The forms `Re(c_j^H x)` of a vector `x` in each lane.
#[derive(Clone, Debug)]
pub struct LinearForms {
    /// By block of forms, then by entry: the real parts and the imaginary parts.
    coefficients: Vec<[[f32; BLOCK]; 2]>,
    count: usize,
}

impl LinearForms {
    /// The `count` forms whose `c_j` follow one another in `rows`.
    pub fn new(rows: impl Iterator<Item = Cx32>, count: usize) -> Self {
        let rows = Vec::from_iter(rows);
        let width = rows.len() / count;
        let of_block = |block: &[Cx32], entry: usize| {
            let at = |form: usize| block.get(form * width + entry).copied().unwrap_or_default();
            [std::array::from_fn(|form| at(form).re), std::array::from_fn(|form| at(form).im)]
        };
        Self {
            coefficients: rows
                .chunks(BLOCK * width)
                .flat_map(|block| (0..width).map(move |entry| of_block(block, entry)))
                .collect(),
            count,
        }
    }

    /// Sets `values` to every form's.
    #[inline(never)]
    #[simd]
    pub fn evaluate<S: Simd>(&self, simd: S, x: &[ComplexLanes<S>], values: &mut Vec<Lanes<S>>) {
        values.resize(self.count.next_multiple_of(BLOCK), splat(simd, 0.0));
        for (values, block) in values
            .as_chunks_mut::<BLOCK>()
            .0
            .iter_mut()
            .zip(self.coefficients.chunks_exact(x.len()))
        {
            // Only AVX-512 has the registers for a whole block.
            if S::f32s::LEN == LANES {
                *values = evaluate_part(simd, x, block, 0);
            } else {
                let halves = values.as_chunks_mut::<{ BLOCK / 2 }>().0;
                halves[0] = evaluate_part(simd, x, block, 0);
                halves[1] = evaluate_part(simd, x, block, BLOCK / 2);
            }
        }
        values.truncate(self.count);
    }
}

/// The `N` forms of a `block` from the `first` on.
#[inline(always)]
fn evaluate_part<S: Simd, const N: usize>(
    simd: S,
    x: &[ComplexLanes<S>],
    block: &[[[f32; BLOCK]; 2]],
    first: usize,
) -> [Lanes<S>; N] {
    let mut sums = [splat(simd, 0.0); N];
    for (entry, [re, im]) in x.iter().zip(block) {
        for form in 0..N {
            sums[form] =
                fma(entry.im, im[first + form], fma(entry.re, re[first + form], sums[form]));
        }
    }
    sums
}
