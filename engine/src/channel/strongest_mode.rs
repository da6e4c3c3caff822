//! The strongest mode alone of three or four vectors, from the small matrix of their inner products.
//! Squaring that again and again leaves only its leading eigenvector, which weighs the vectors.

use fearless_simd_macros::simd;

use crate::simd::*;

/// They tell apart two modes whose powers differ by a third of a per cent.
const SQUARINGS: usize = 12;

/// Adding this and taking it off rounds what is under 1e-9 to zero, and not to a slow subnormal.
const ROUNDER: f32 = 1.0 / 128.0;

/// A Hermitian 4 x 4 matrix.
#[derive(Clone, Copy)]
struct Hermitian<S: Simd> {
    diagonal: [Lanes<S>; 4],
    /// By rows: the entries 01, 02, 03, 12, 13 and 23.
    upper: [ComplexLanes<S>; 6],
}

impl<S: Simd> Hermitian<S> {
    /// The inner products of `vectors`. A missing fourth one is zero.
    #[inline(always)]
    fn gram(simd: S, vectors: &[ComplexLanes<S>], length: usize) -> Self {
        let zero = ComplexLanes::zero(simd);
        let (mut diagonal, mut upper) = ([zero.re; 4], [zero; 6]);
        let (first, rest) = vectors.split_at(length);
        let (second, rest) = rest.split_at(length);
        let (third, fourth) = rest.split_at(length);
        for at in 0..length {
            let (a, b, c, d) = (first[at], second[at], third[at], *fourth.get(at).unwrap_or(&zero));
            let ([d0, d1, d2, d3], [ab, ac, ad, bc, bd, cd]) = (diagonal, upper);
            diagonal =
                [a.add_power_to(d0), b.add_power_to(d1), c.add_power_to(d2), d.add_power_to(d3)];
            upper = [
                ab.plus_product(a.conj(), b),
                ac.plus_product(a.conj(), c),
                ad.plus_product(a.conj(), d),
                bc.plus_product(b.conj(), c),
                bd.plus_product(b.conj(), d),
                cd.plus_product(c.conj(), d),
            ];
        }
        Self { diagonal, upper }
    }

    /// Its square, after scaling it to a trace of 1.
    #[inline(always)]
    fn squared(mut self) -> Self {
        let [d0, d1, d2, d3] = self.diagonal;
        let scale = (d0 + d1 + (d2 + d3)).max(f32::MIN_POSITIVE).recip();
        for part in &mut self.diagonal {
            *part = fma(*part, scale, ROUNDER) - ROUNDER;
        }
        for ComplexLanes { re, im } in &mut self.upper {
            (*re, *im) = (fma(*re, scale, ROUNDER) - ROUNDER, fma(*im, scale, ROUNDER) - ROUNDER);
        }
        let ([d0, d1, d2, d3], [ab, ac, ad, bc, bd, cd]) = (self.diagonal, self.upper);
        Self {
            diagonal: [
                ab.add_power_to(ac.add_power_to(ad.add_power_to(d0 * d0))),
                ab.add_power_to(bc.add_power_to(bd.add_power_to(d1 * d1))),
                ac.add_power_to(bc.add_power_to(cd.add_power_to(d2 * d2))),
                ad.add_power_to(bd.add_power_to(cd.add_power_to(d3 * d3))),
            ],
            upper: [
                ab.scaled(d0 + d1).plus_product(ac, bc.conj()).plus_product(ad, bd.conj()),
                ac.scaled(d0 + d2).plus_product(ab, bc).plus_product(ad, cd.conj()),
                ad.scaled(d0 + d3).plus_product(ab, bd).plus_product(ac, cd),
                bc.scaled(d1 + d2).plus_product(ab.conj(), ac).plus_product(bd, cd.conj()),
                bd.scaled(d1 + d3).plus_product(ab.conj(), ad).plus_product(bc, cd),
                cd.scaled(d2 + d3).plus_product(ac.conj(), ad).plus_product(bc.conj(), bd),
            ],
        }
    }

    /// The column with the largest entry on the diagonal.
    #[inline(always)]
    fn largest_column(self, simd: S) -> [ComplexLanes<S>; 4] {
        let (zero, [ab, ac, ad, bc, bd, cd]) = (ComplexLanes::zero(simd), self.upper);
        let columns = [
            [zero, ab.conj(), ac.conj(), ad.conj()],
            [ab, zero, bc.conj(), bd.conj()],
            [ac, bc, zero, cd.conj()],
            [ad, bd, cd, zero],
        ];
        let (mut chosen, mut largest) = ([zero; 4], zero.re);
        for (at, mut column) in columns.into_iter().enumerate() {
            column[at].re = self.diagonal[at];
            for (kept, entry) in chosen.iter_mut().zip(column) {
                *kept = kept.unless(self.diagonal[at].simd_gt(largest), entry);
            }
            largest = largest.max(self.diagonal[at]);
        }
        chosen
    }
}

/// Sets `mode` to the leading eigenvector of `sum h h^H`, over three or four `vectors` of its length.
#[inline(never)]
#[simd]
pub fn find<S: Simd>(simd: S, vectors: &[ComplexLanes<S>], mode: &mut [ComplexLanes<S>]) {
    let mut matrix = Hermitian::gram(simd, vectors, mode.len());
    for _ in 0..SQUARINGS {
        matrix = matrix.squared();
    }
    mode.fill(ComplexLanes::zero(simd));
    for (vector, weight) in vectors.chunks_exact(mode.len()).zip(matrix.largest_column(simd)) {
        for (sum, &entry) in mode.iter_mut().zip(vector) {
            *sum = sum.plus_product(weight, entry);
        }
    }
    ComplexLanes::normalise(simd, mode);
}
