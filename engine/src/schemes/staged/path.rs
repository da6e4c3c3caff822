//! A partial report and its terms, with a channel in each lane.

use super::codebook::StageTables;
use crate::simd::*;

/// A stage's indices share a word: `j` above this many bits, and `i` in them.
pub const A_FIELD: u32 = 16;

/// One `a` and one `b` in each lane.
pub struct Term<S: Simd> {
    pub a: Vec<ComplexLanes<S>>,
    pub b: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Term<S> {
    pub fn new(simd: S, antennas: usize, subbands: usize) -> Self {
        Self { a: ComplexLanes::zeros(simd, antennas), b: ComplexLanes::zeros(simd, subbands) }
    }

    /// Takes the rows of the tables `a` and `b` that `indices` name.
    #[inline(always)]
    pub fn fetch(&mut self, simd: S, a: &[Cx32], b: &[Cx32], indices: Words<S>) {
        ComplexLanes::gather_rows(simd, a, indices & ((1 << A_FIELD) - 1), &mut self.a);
        ComplexLanes::gather_rows(simd, b, indices >> A_FIELD, &mut self.b);
    }

    /// Adds `b[f] a` to `rows`, which holds subband `f` from `f * stride` on.
    #[inline(always)]
    pub fn add_to(&self, rows: &mut [ComplexLanes<S>], stride: usize) {
        for (row, &gain) in rows.chunks_mut(stride).zip(&self.b) {
            for (entry, &port) in row.iter_mut().zip(&self.a) {
                *entry = entry.plus_product(gain, port);
            }
        }
    }
}

/// A partial report.
#[derive(Clone)]
pub(super) struct Path<S: Simd> {
    pub indices: Vec<Words<S>>,
    /// `subbands x M`: the mean of the sum `Y` that the transmitter forms.
    pub sum: Vec<ComplexLanes<S>>,
    /// The mean of `|Y - sum|^2`, which feedback errors cause.
    pub variance: Lanes<S>,
}

impl<S: Simd> Path<S> {
    /// Adds `sign` times the term that `indices` name, and leaves the mean of that in `term`.
    #[inline(always)]
    pub fn add_term(
        &mut self,
        simd: S,
        stage: &StageTables,
        indices: Words<S>,
        sign: f32,
        term: &mut Term<S>,
    ) {
        let expected = stage.expected();
        term.fetch(simd, &expected.a, &expected.b, indices);
        ComplexLanes::scale(&mut term.b, splat(simd, sign));
        term.add_to(&mut self.sum, term.a.len());
        if stage.rho > 0.0 {
            let power = Lanes::from_slice(
                simd,
                &(indices >> A_FIELD).to_array().map(|j| expected.b_power[j as usize]),
            );
            self.variance += (power
                - ComplexLanes::power(simd, &term.a) * ComplexLanes::power(simd, &term.b))
                * sign;
        }
    }

    #[inline(always)]
    pub fn add(&mut self, simd: S, stage: &StageTables, indices: Words<S>, term: &mut Term<S>) {
        self.add_term(simd, stage, indices, 1.0, term);
        self.indices.push(indices);
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.indices.clone_from(&other.indices);
        self.sum.copy_from_slice(&other.sum);
        self.variance = other.variance;
    }

    /// The mean over subbands of `|x^H E[y]|^2 / E[|y|^2]`, which is the SGCS if no bit flips.
    #[inline(always)]
    pub fn sgcs(&self, simd: S, targets: &[ComplexLanes<S>], antennas: usize) -> Lanes<S> {
        let (share, mut sgcs) = (antennas as f32 / targets.len() as f32, splat(simd, 0.0));
        for (target, row) in targets.chunks_exact(antennas).zip(self.sum.chunks_exact(antennas)) {
            let power =
                fma(self.variance, share, ComplexLanes::power(simd, row)).max(f32::MIN_POSITIVE);
            sgcs = fma(
                ComplexLanes::inner_product(simd, target, row).norm_squared() / power,
                share,
                sgcs,
            );
        }
        sgcs
    }

    /// Becomes `other` in the lanes of `mask`.
    #[inline(always)]
    pub fn take_from(&mut self, other: &Self, mask: Mask<S>) {
        self.variance = mask.select(other.variance, self.variance);
        for (own, &other) in self.indices.iter_mut().zip(&other.indices) {
            *own = mask.select(other, *own);
        }
        for (own, &other) in self.sum.iter_mut().zip(&other.sum) {
            *own = own.unless(mask, other);
        }
    }
}
