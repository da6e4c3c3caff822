//! A partial report and its terms, with a channel in each lane.

use fearless_simd_macros::simd;

use super::codebook::StageTables;
use super::size::MAX_SURVIVORS;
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

/// Replaces each of the first `paths` by the one among the first `alive` that its `parents` name in
/// each lane. It goes entry by entry, so that each is loaded once and stored once.
#[inline(never)]
#[simd]
pub(super) fn descend<S: Simd>(simd: S, paths: &mut [Path<S>], alive: usize, parents: &[Words<S>]) {
    let masks = Vec::from_iter(
        parents.iter().flat_map(|parent| (0..alive as u32).map(|at| parent.simd_eq(at))),
    );
    let before =
        Vec::from_iter(paths[..alive].iter().map(|path| (path.indices.clone(), path.variance)));
    for (path, masks) in paths.iter_mut().zip(masks.chunks_exact(alive)) {
        (path.indices, path.variance) = before[0].clone();
        for ((indices, variance), mask) in before.iter().zip(masks).skip(1) {
            path.variance = mask.select(*variance, path.variance);
            for (own, &other) in path.indices.iter_mut().zip(indices) {
                *own = mask.select(other, *own);
            }
        }
    }
    let mut entries = [ComplexLanes::zero(simd); MAX_SURVIVORS];
    for at in 0..paths[0].sum.len() {
        for (entry, path) in entries[..alive].iter_mut().zip(&*paths) {
            *entry = path.sum[at];
        }
        for (path, masks) in paths.iter_mut().zip(masks.chunks_exact(alive)) {
            let mut own = entries[0];
            for (&entry, &mask) in entries[1..alive].iter().zip(&masks[1..]) {
                own = own.unless(mask, entry);
            }
            path.sum[at] = own;
        }
    }
}
