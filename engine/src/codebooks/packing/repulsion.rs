//! Pushes subspaces apart: limited-memory BFGS on a smooth bound of their largest overlap.

use std::collections::VecDeque;

use fearless_simd_macros::simd;

use super::energy::{Energy, Point};
use crate::matrix::{Matrix, in_lane, narrow};
use crate::simd::*;

/// The steps that the method remembers.
const MEMORY: usize = 12;

/// Lowers the energy for each of `powers` in turn.
pub struct Repulsion<'a> {
    pub bases: &'a [Matrix],
    /// Further orthonormal bases, which push but do not move.
    pub fixed: &'a [Matrix],
    pub powers: &'a [u32],
    pub steps: usize,
}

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
        let mut energy = Energy::new(simd, count, (rows, rank), self.fixed);
        energy.orthonormalise(simd, &mut point);
        for &power in self.powers {
            minimise(simd, &mut energy, &mut point, power, self.steps);
        }
        let basis =
            |index: usize| in_lane(&point[index / LANES * size..][..size], rows, index % LANES);
        ((0..count).map(basis).collect(), energy.largest_overlap(simd, &point))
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
            None => 0.1 / power as f32 * energy.count.div_ceil(256) as f32,
        };
        ComplexLanes::scale(&mut direction, splat(simd, scale));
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
