//! The energy that a packing lowers, and its gradient.
//!
//! The overlap of two orthonormal bases is `c = |A^H B|^2`, and their squared chordal distance is
//! their rank less `c`. The energy `ln(sum c^p) / p` tends to `ln max c` as `p` grows.

use fearless_simd_macros::simd;

use crate::matrix::{Matrix, narrow};
use crate::simd::*;

/// The bases, a subspace a lane: by block of 16 subspaces, then by column, then by row.
pub type Point<S> = Vec<ComplexLanes<S>>;

/// Less than any overlap that matters.
const NO_OVERLAP: f32 = 1e-20;

/// The energy of `count` subspaces of this `rank` in `rows` dimensions, among themselves and with
/// some fixed ones. Spare lanes hold zeros.
pub struct Energy<S: Simd> {
    pub count: usize,
    rows: usize,
    rank: usize,
    /// The entries of the fixed bases.
    fixed: Vec<Cx32>,
    /// The entries of one `A`, moving or fixed.
    basis: Vec<Cx32>,
    /// `A^H B` for that `A`, by block of the moving `B`.
    products: Vec<ComplexLanes<S>>,
    overlaps: Vec<Lanes<S>>,
}

impl<S: Simd> Energy<S> {
    pub fn new(simd: S, count: usize, (rows, rank): (usize, usize), fixed: &[Matrix]) -> Self {
        let blocks = count.div_ceil(LANES);
        Self {
            count,
            rows,
            rank,
            fixed: fixed.iter().flat_map(Matrix::as_slice).copied().map(narrow).collect(),
            basis: vec![Cx32::ZERO; rows * rank],
            products: ComplexLanes::zeros(simd, blocks * rank * rank),
            overlaps: zeros(simd, blocks),
        }
    }

    /// The moving subspaces and the fixed ones together.
    fn members(&self) -> usize {
        self.count + self.fixed.len() / self.basis.len()
    }

    /// Removes from `column` its part along the orthonormal columns of `basis`.
    #[inline(always)]
    fn reject(&self, simd: S, basis: &[ComplexLanes<S>], column: &mut [ComplexLanes<S>]) {
        for other in basis.chunks_exact(self.rows) {
            let part = ComplexLanes::inner_product(simd, other, column).scaled(splat(simd, -1.0));
            for (entry, &other) in column.iter_mut().zip(other) {
                *entry = entry.plus_product(other, part);
            }
        }
    }

    /// Makes each basis orthonormal.
    #[inline(never)]
    #[simd]
    pub fn orthonormalise(&self, simd: S, point: &mut Point<S>) {
        for block in point.chunks_exact_mut(self.rows * self.rank) {
            for column in 0..self.rank {
                let (done, rest) = block.split_at_mut(column * self.rows);
                self.reject(simd, done, &mut rest[..self.rows]);
                ComplexLanes::normalise(simd, &mut rest[..self.rows]);
            }
        }
    }

    /// Fills in the basis, products and overlaps of one member, and returns its largest overlap.
    #[inline(never)]
    #[simd]
    fn measure(&mut self, simd: S, point: &Point<S>, member: usize) -> f32 {
        let size = self.basis.len();
        for (at, entry) in self.basis.iter_mut().enumerate() {
            *entry = match member.checked_sub(self.count) {
                Some(fixed) => self.fixed[fixed * size + at].conj(),
                None => point[member / LANES * size + at].lane(member % LANES).conj(),
            };
        }
        let (mut largest, mut at) = (splat(simd, NO_OVERLAP), 0);
        for (position, block) in point.chunks_exact(size).enumerate() {
            let mut overlap = splat(simd, 0.0);
            for row in self.basis.chunks(self.rows) {
                for column in block.chunks(self.rows) {
                    self.products[at] = ComplexLanes::zero(simd).plus_dot(row, column);
                    overlap = self.products[at].add_power_to(overlap);
                    at += 1;
                }
            }
            if position == member / LANES && member < self.count {
                overlap[member % LANES] = 0.0;
            }
            largest = largest.max(overlap);
            self.overlaps[position] = overlap;
        }
        self.basis.iter_mut().for_each(|entry| *entry = entry.conj());
        largest.reduce_max()
    }

    /// The largest overlap of any moving subspace.
    pub fn largest_overlap(&mut self, simd: S, point: &Point<S>) -> f32 {
        (0..self.members()).map(|member| self.measure(simd, point, member)).fold(0.0, f32::max)
    }

    /// The energy for a `power` of at least 2, and its gradient along the manifold.
    #[inline(never)]
    #[simd]
    pub fn evaluate(&mut self, simd: S, point: &Point<S>, power: u32) -> (f64, Point<S>) {
        let size = self.basis.len();
        // Smaller ratios add nothing, and their powers would be slow subnormal numbers.
        let floor = libm::expf(-30.0 / power as f32);
        let mut gradient = ComplexLanes::zeros(simd, point.len());
        // Sums are relative to the largest overlap so far, so one pass over the pairs is enough.
        let (mut largest, mut total) = (NO_OVERLAP, 0.0);
        for member in 0..self.members() {
            let own_largest = self.measure(simd, point, member);
            if own_largest > largest {
                let ratio = f64::from(largest) / f64::from(own_largest);
                let shrink =
                    if ratio > floor.into() { libm::pow(ratio, (power - 1).into()) } else { 0.0 };
                (largest, total) = (own_largest, total * shrink * ratio);
                ComplexLanes::scale(&mut gradient, splat(simd, shrink as f32));
            }
            let (mut sum, mut at) = (splat(simd, 0.0), 0);
            for (block, overlap) in gradient.chunks_exact_mut(size).zip(&self.overlaps) {
                let ratio = (*overlap * (1.0 / largest)).max(floor);
                let [weight] = powi([ratio], power - 1);
                sum = fma(weight, ratio, sum);
                for row in self.basis.chunks(self.rows) {
                    for column in block.chunks_mut(self.rows) {
                        let product = self.products[at].scaled(weight);
                        for (entry, &value) in column.iter_mut().zip(row) {
                            *entry = entry.plus_product(ComplexLanes::splat(simd, value), product);
                        }
                        at += 1;
                    }
                }
            }
            // A pair of moving subspaces is met twice.
            total += f64::from(sum.reduce_sum()) * if member < self.count { 1.0 } else { 2.0 };
        }
        let scale = splat(simd, 4.0 / (total as f32 * largest));
        for (block, basis) in gradient.chunks_exact_mut(size).zip(point.chunks_exact(size)) {
            for column in block.chunks_exact_mut(self.rows) {
                self.reject(simd, basis, column);
                ComplexLanes::scale(column, scale);
            }
        }
        (libm::log(largest.into()) + libm::log(total) / f64::from(power), gradient)
    }
}
