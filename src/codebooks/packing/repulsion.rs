//! Pushes subspaces apart: limited-memory BFGS on a smooth bound of their largest overlap.
//!
//! The overlap of two orthonormal bases is `c = |A^H B|^2`, and their squared chordal distance is
//! their rank less `c`. The energy `ln(sum c^p) / p` tends to `ln max c` as `p` grows.

use std::collections::VecDeque;

use fearless_simd_macros::simd;

use crate::matrix::{Matrix, narrow, widen};
use crate::simd::*;

/// The steps that the method remembers.
const MEMORY: usize = 12;

/// Lowers the energy for each of `powers` in turn.
pub struct Repulsion<'a> {
    pub bases: &'a [Matrix],
    pub powers: &'a [u32],
    pub steps: usize,
}

/// The bases, a subspace a lane: by block of 16 subspaces, then by column, then by row.
type Point<S> = Vec<ComplexLanes<S>>;

impl Kernel for Repulsion<'_> {
    /// The bases, and their largest overlap.
    type Output = (Vec<Matrix>, f32);

    #[simd]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let (count, (rows, rank)) = (self.bases.len(), self.bases[0].shape());
        let size = rows * rank;
        let mut point = ComplexLanes::zeros(simd, count.div_ceil(LANES) * size);
        for (index, basis) in self.bases.iter().enumerate() {
            for (entry, value) in point[index / LANES * size..].iter_mut().zip(basis) {
                entry.set_lane(index % LANES, narrow(*value));
            }
        }
        let mut energy = Energy::new(simd, count, rows, rank);
        energy.orthonormalise(simd, &mut point);
        for &power in self.powers {
            minimise(simd, &mut energy, &mut point, power, self.steps);
        }
        let basis = |index: usize| {
            let entries = point[index / LANES * size..][..size].iter();
            Matrix::from_iterator(rows, rank, entries.map(|entry| widen(entry.lane(index % LANES))))
        };
        ((0..count).map(basis).collect(), energy.measure(simd, &point))
    }
}

#[simd]
fn minimise<S: Simd>(
    simd: S,
    energy: &mut Energy<S>,
    point: &mut Point<S>,
    power: u32,
    steps: usize,
) {
    let (mut value, mut gradient) = energy.evaluate(simd, point, power);
    // Each remembered step, the change of gradient over it, and their inner product.
    let mut memory: VecDeque<(Point<S>, Point<S>, f32)> = VecDeque::new();
    for _ in 0..steps {
        let mut direction = gradient.clone();
        let mut shares = Vec::with_capacity(MEMORY);
        for (step, change, curvature) in &memory {
            let share = dot(simd, step, &direction) / curvature;
            add_scaled(simd, &mut direction, change, -share);
            shares.push(share);
        }
        let scale = match memory.front() {
            Some((_, change, curvature)) => curvature / dot(simd, change, change),
            None => 0.1 / power as f32,
        };
        for entry in &mut direction {
            *entry = entry.scaled(splat(simd, scale));
        }
        for ((step, change, curvature), share) in memory.iter().zip(shares).rev() {
            let correction = share - dot(simd, change, &direction) / curvature;
            add_scaled(simd, &mut direction, step, correction);
        }
        let mut length = 1.0;
        let (moved, moved_gradient) = loop {
            let mut moved = point.clone();
            add_scaled(simd, &mut moved, &direction, -length);
            energy.orthonormalise(simd, &mut moved);
            let (moved_value, moved_gradient) = energy.evaluate(simd, &moved, power);
            if moved_value < value {
                value = moved_value;
                break (moved, moved_gradient);
            }
            length /= 4.0;
            if length < 1e-3 {
                return;
            }
        };
        let (mut step, mut change) = (moved.clone(), moved_gradient.clone());
        add_scaled(simd, &mut step, point, -1.0);
        add_scaled(simd, &mut change, &gradient, -1.0);
        let curvature = dot(simd, &step, &change);
        if curvature > 1e-20 {
            memory.truncate(MEMORY - 1);
            memory.push_front((step, change, curvature));
        }
        (*point, gradient) = (moved, moved_gradient);
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[ComplexLanes<S>], b: &[ComplexLanes<S>]) -> f32 {
    let (mut re, mut im) = (splat(simd, 0.0), splat(simd, 0.0));
    for (a, b) in a.iter().zip(b) {
        (re, im) = (fma(a.re, b.re, re), fma(a.im, b.im, im));
    }
    (re + im).reduce_sum()
}

#[inline(always)]
fn add_scaled<S: Simd>(_: S, sum: &mut [ComplexLanes<S>], term: &[ComplexLanes<S>], factor: f32) {
    for (sum, term) in sum.iter_mut().zip(term) {
        (sum.re, sum.im) = (fma(term.re, factor, sum.re), fma(term.im, factor, sum.im));
    }
}

/// The energy of `count` subspaces of this `rank` in `rows` dimensions. Spare lanes hold zeros.
struct Energy<S: Simd> {
    count: usize,
    rows: usize,
    rank: usize,
    /// `A^H B` by subspace `A`, then by block of `B`.
    products: Vec<ComplexLanes<S>>,
    overlaps: Vec<Lanes<S>>,
    /// The entries of one `A`.
    basis: Vec<Cx32>,
}

impl<S: Simd> Energy<S> {
    fn new(simd: S, count: usize, rows: usize, rank: usize) -> Self {
        let pairs = count * count.div_ceil(LANES);
        let products = ComplexLanes::zeros(simd, pairs * rank * rank);
        Self { count, rows, rank, products, overlaps: zeros(simd, pairs), basis: Vec::new() }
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

    #[simd]
    fn orthonormalise(&self, simd: S, point: &mut Point<S>) {
        for block in point.chunks_exact_mut(self.rows * self.rank) {
            for column in 0..self.rank {
                let (done, rest) = block.split_at_mut(column * self.rows);
                self.reject(simd, done, &mut rest[..self.rows]);
                ComplexLanes::normalise(simd, &mut rest[..self.rows]);
            }
        }
    }

    #[inline(always)]
    fn load_basis(&mut self, point: &Point<S>, index: usize) {
        let size = self.rows * self.rank;
        self.basis.clear();
        self.basis
            .extend(point[index / LANES * size..][..size].iter().map(|x| x.lane(index % LANES)));
    }

    /// Fills in the products and overlaps, and returns the largest overlap.
    #[simd]
    fn measure(&mut self, simd: S, point: &Point<S>) -> f32 {
        let (mut pair, mut at) = (0, 0);
        let mut largest = splat(simd, 1e-20);
        for index in 0..self.count {
            self.load_basis(point, index);
            self.basis.iter_mut().for_each(|entry| *entry = entry.conj());
            for (position, block) in point.chunks_exact(self.rows * self.rank).enumerate() {
                let mut overlap = splat(simd, 0.0);
                for row in self.basis.chunks(self.rows) {
                    for column in block.chunks(self.rows) {
                        self.products[at] = ComplexLanes::zero(simd).plus_dot(row, column);
                        overlap = self.products[at].add_power_to(overlap);
                        at += 1;
                    }
                }
                if position == index / LANES {
                    overlap[index % LANES] = 0.0;
                }
                largest = largest.max(overlap);
                self.overlaps[pair] = overlap;
                pair += 1;
            }
        }
        largest.reduce_max()
    }

    /// The energy for a `power` of at least 2, and its gradient along the manifold.
    #[simd]
    fn evaluate(&mut self, simd: S, point: &Point<S>, power: u32) -> (f64, Point<S>) {
        let largest = self.measure(simd, point);
        let size = self.rows * self.rank;
        // Smaller ratios add nothing, and their powers would be slow subnormal numbers.
        let floor = libm::expf(-30.0 / power as f32);
        let mut gradient = ComplexLanes::zeros(simd, point.len());
        let (mut pair, mut at, mut total) = (0, 0, 0.0);
        for index in 0..self.count {
            self.load_basis(point, index);
            let mut sum = splat(simd, 0.0);
            for block in gradient.chunks_exact_mut(size) {
                let ratio = (self.overlaps[pair] * (1.0 / largest)).max(floor);
                let weight = powi(ratio, power - 1);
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
                pair += 1;
            }
            total += f64::from(sum.reduce_sum());
        }
        let scale = splat(simd, 4.0 / (total as f32 * largest));
        for (block, basis) in gradient.chunks_exact_mut(size).zip(point.chunks_exact(size)) {
            for column in block.chunks_exact_mut(self.rows) {
                self.reject(simd, basis, column);
                for entry in column {
                    *entry = entry.scaled(scale);
                }
            }
        }
        (libm::log(largest.into()) + libm::log(total) / f64::from(power), gradient)
    }
}
