//! One cell in each lane: the way from a layer's rows to its coefficients, and back.

use fearless_simd_macros::simd;

use super::allocation::Slots;
use super::{Cells, JointShape};
use crate::link::Leader;

use crate::simd::*;
use crate::work::stop_if_abandoned;

/// The chosen cells' tables, and working space.
pub struct Frame<S: Simd> {
    shape: JointShape,
    cell: Words<S>,
    /// How many of its vectors are in use.
    vectors: usize,
    ports: Vec<ComplexLanes<S>>,
    pub(super) mean: Vec<ComplexLanes<S>>,
    /// For each slot: its gain, plus `i` times its variance.
    pub(super) gains: Vec<ComplexLanes<S>>,
    gram: Vec<ComplexLanes<S>>,
    /// `subbands x M`: the layer in hand.
    pub rows: Vec<ComplexLanes<S>>,
    /// A number for each cell.
    pub(super) scores: Vec<Lanes<S>>,
    /// `subbands x vectors`: the rows on the cell's vectors, and the same for an estimate of them.
    pub projections: Vec<ComplexLanes<S>>,
    pub(super) estimate: Vec<ComplexLanes<S>>,
    /// The phase that turns each row towards the estimate.
    pub(super) turns: Vec<ComplexLanes<S>>,
    /// `vectors x subbands`.
    pub coefficients: Vec<ComplexLanes<S>>,
}

impl<S: Simd> Frame<S> {
    pub fn new(simd: S, shape: JointShape) -> Self {
        let zeros = |count| ComplexLanes::zeros(simd, count);
        Self {
            shape,
            cell: Words::splat(simd, 0),
            vectors: shape.vectors,
            ports: zeros(shape.vectors * shape.antennas),
            mean: zeros(shape.coefficients()),
            gains: Vec::new(),
            gram: Vec::new(),
            rows: zeros(shape.subbands * shape.antennas),
            scores: Vec::new(),
            projections: zeros(shape.coefficients()),
            estimate: zeros(shape.coefficients()),
            turns: zeros(shape.subbands),
            coefficients: zeros(shape.coefficients()),
        }
    }

    /// Takes the rows of one `layer` of `precoders`, which have the same number of columns on each subband.
    #[inline(always)]
    pub fn take_layer(&mut self, precoders: &[ComplexLanes<S>], layer: usize) {
        let JointShape { antennas, subbands, .. } = self.shape;
        for (row, all) in self
            .rows
            .chunks_exact_mut(antennas)
            .zip(precoders.chunks_exact(precoders.len() / subbands))
        {
            row.copy_from_slice(&all[layer * antennas..][..antennas]);
        }
    }

    /// The logarithm of the power that a row loses to its neighbour, which grows with the delay spread.
    #[inline(never)]
    #[simd]
    pub fn roughness(&self, simd: S) -> Lanes<S> {
        let (rows, mut sum) = (self.rows.chunks_exact(self.shape.antennas), splat(simd, 0.0));
        for (row, next) in rows.clone().zip(rows.skip(1)) {
            sum += splat(simd, 1.0) - ComplexLanes::inner_product(simd, row, next).norm_squared();
        }
        ln(fma(sum, 1.0 / self.shape.subbands as f32, 0.02))
    }

    /// Sets the scores to each cell's likelihood of the rows. A decoded precoder is smoother than
    /// its targets, so roughness counts only if the rows `are_exact`.
    #[inline(always)]
    pub fn score_cells(&mut self, simd: S, cells: &Cells, are_exact: bool) {
        lower_gram(simd, &self.rows, self.shape.antennas, &mut self.gram);
        self.gram.push(ComplexLanes::splat(simd, Cx32::ONE));
        self.gram.push(if are_exact {
            ComplexLanes { re: self.roughness(simd), im: splat(simd, 1.0) }
        } else {
            ComplexLanes::zero(simd)
        });
        cells.likelihoods(self.shape).evaluate(simd, &self.gram, &mut self.scores);
    }

    /// The cell with the highest score that has not been taken yet.
    #[inline(never)]
    #[simd]
    pub fn take_best(&mut self, simd: S) -> Leader<S> {
        let best = Leader::of(simd, &self.scores, 1.0);
        for lane in 0..LANES {
            self.scores[best.position[lane] as usize][lane] = f32::MIN;
        }
        best
    }

    /// Goes to `cell`, and projects the rows on its vectors.
    #[inline(always)]
    pub fn enter(&mut self, simd: S, cells: &Cells, cell: Words<S>) {
        self.enter_strongest(simd, cells, cell, self.shape.vectors);
    }

    /// The same, but it takes the rows to have nothing beyond the strongest `vectors`.
    #[inline(never)]
    #[simd]
    pub(super) fn enter_strongest(
        &mut self,
        simd: S,
        cells: &Cells,
        cell: Words<S>,
        vectors: usize,
    ) {
        stop_if_abandoned();
        let JointShape { antennas, vectors: all, .. } = self.shape;
        (self.cell, self.vectors) = (cell, vectors.min(all));
        let starts = cell.to_array().map(|cell| cell as usize * all * antennas);
        let ports = &mut self.ports[..self.vectors * antennas];
        ComplexLanes::gather(simd, &cells.ports, &starts, ports);
        ComplexLanes::gather_rows(simd, &cells.mean, cell, &mut self.mean);
        for (row, projections) in
            self.rows.chunks_exact(antennas).zip(self.projections.chunks_exact_mut(all))
        {
            ComplexLanes::inner_products(simd, ports, row, &mut projections[..self.vectors]);
        }
        self.coefficients[self.vectors * self.shape.subbands..].fill(ComplexLanes::zero(simd));
        // Until there is an estimate, rows turn towards the first vector.
        self.estimate.fill(ComplexLanes::zero(simd));
        for first in self.estimate.iter_mut().step_by(self.shape.vectors) {
            first.re = splat(simd, 1.0);
        }
    }

    /// Fetches the gains of the cell that it is in.
    #[inline(always)]
    pub(super) fn fetch_gains(&mut self, simd: S, slots: &Slots) {
        self.gains.resize(slots.gains.len() / self.shape.cells, ComplexLanes::zero(simd));
        ComplexLanes::gather_rows(simd, &slots.gains, self.cell, &mut self.gains);
    }

    /// Sets the coefficients to those of the rows, each turned towards the estimate.
    #[inline(never)]
    #[simd]
    pub fn analyse(&mut self, simd: S, cells: &Cells) {
        let JointShape { vectors, subbands, .. } = self.shape;
        let rows = self.projections.chunks_exact(vectors).zip(self.estimate.chunks_exact(vectors));
        for (turn, (row, estimate)) in self.turns.iter_mut().zip(rows) {
            *turn = ComplexLanes::inner_product(simd, row, estimate).phase();
        }
        self.gram.resize(subbands, ComplexLanes::zero(simd));
        for (vector, coefficients) in
            self.coefficients.chunks_exact_mut(subbands).enumerate().take(self.vectors)
        {
            for (at, (turned, turn)) in self.gram.iter_mut().zip(&self.turns).enumerate() {
                *turned = self.projections[at * vectors + vector].times(*turn).conj();
            }
            for (coefficient, shape) in
                coefficients.iter_mut().zip(cells.band.chunks_exact(subbands))
            {
                *coefficient = ComplexLanes::zero(simd).plus_dot(shape, &self.gram).conj();
            }
        }
    }

    /// Sets `values` to the parts of the coefficients that the cell sends, less their means.
    #[inline(never)]
    pub(super) fn read_slots(&self, slots: &Slots, values: &mut [Lanes<S>]) {
        for lane in 0..LANES {
            for (&part, value) in
                slots.parts[self.cell[lane] as usize * values.len()..].iter().zip(&mut *values)
            {
                let both = self.coefficients[part as usize / 2].lane(lane)
                    - self.mean[part as usize / 2].lane(lane);
                value[lane] = [both.re, both.im][part as usize % 2];
            }
        }
    }

    /// Sets the estimate to the mean times `weight`, plus `values` in the slots.
    #[inline(never)]
    #[simd]
    pub(super) fn synthesise(
        &mut self,
        simd: S,
        (cells, slots): (&Cells, &Slots),
        weight: Lanes<S>,
        values: &[Lanes<S>],
    ) {
        let JointShape { vectors, subbands, .. } = self.shape;
        for (coefficient, mean) in self.coefficients.iter_mut().zip(&self.mean) {
            *coefficient = mean.scaled(weight);
        }
        for lane in 0..LANES {
            for (&part, value) in
                slots.parts[self.cell[lane] as usize * values.len()..].iter().zip(values)
            {
                let both = &mut self.coefficients[part as usize / 2];
                (if part % 2 == 0 { &mut both.re } else { &mut both.im })[lane] += value[lane];
            }
        }
        for (at, estimate) in self.estimate.chunks_exact_mut(vectors).enumerate() {
            let shapes = Vec::from_iter(cells.band[at..].iter().step_by(subbands).copied());
            for (estimate, coefficients) in
                estimate.iter_mut().zip(self.coefficients.chunks_exact(subbands))
            {
                *estimate = ComplexLanes::zero(simd).plus_dot(&shapes, coefficients);
            }
        }
    }

    /// The squared error of the estimate that has `estimated` in place of the slots' `values`, less the rows' power.
    #[inline(never)]
    #[simd]
    pub(super) fn error_beyond_rows(
        &self,
        simd: S,
        values: &[Lanes<S>],
        estimated: &[Lanes<S>],
    ) -> Lanes<S> {
        let overlap = ComplexLanes::inner_product(simd, &self.mean, &self.coefficients).re;
        let mut error = fma(overlap, -2.0, ComplexLanes::power(simd, &self.mean));
        for (&value, &estimated) in values.iter().zip(estimated) {
            error = fma(estimated, fma(value, -2.0, estimated), error);
        }
        error
    }

    /// The SGCS of the estimate, with so much `noise` spread over its rows.
    #[inline(never)]
    #[simd]
    pub(super) fn sgcs(&self, simd: S, noise: Lanes<S>) -> Lanes<S> {
        let JointShape { vectors, subbands, .. } = self.shape;
        let (noise, mut sum) = (noise / subbands as f32, splat(simd, 0.0));
        for (row, estimate) in
            self.projections.chunks_exact(vectors).zip(self.estimate.chunks_exact(vectors))
        {
            sum += ComplexLanes::inner_product(simd, row, estimate).norm_squared()
                / (ComplexLanes::power(simd, estimate) + noise);
        }
        sum / subbands as f32
    }

    /// Adds the estimate of one `subband` to `row`, which is over the ports.
    #[inline(always)]
    pub(super) fn add_estimate(&self, subband: usize, row: &mut [ComplexLanes<S>]) {
        for (&weight, vector) in self.estimate[subband * self.shape.vectors..]
            .iter()
            .zip(self.ports.chunks_exact(row.len()))
        {
            for (entry, &port) in row.iter_mut().zip(vector) {
                *entry = entry.plus_product(weight, port);
            }
        }
    }
}

/// Sets `gram` to the lower triangle of the sum of `r r^H` over the `rows`.
#[inline(never)]
#[simd]
fn lower_gram<S: Simd>(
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
