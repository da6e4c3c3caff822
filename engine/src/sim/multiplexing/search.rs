//! Maximum likelihood: the levels `x` with the least `|z - T x|^2`, where `z = Q^H y`.
//!
//! `T` is triangular, so the distance grows as layers are fixed from the last to the first. Given
//! the others, the first layer's best point is its nearest. A branch is left out only when no lane
//! can gain from it, so the answer is that of trying every vector.

use fearless_simd_macros::simd;

use super::{ByLayer, Triangle};
use crate::link::Modulation;
use crate::matrix::narrow;
use crate::simd::*;

/// A search over the points of a constellation, on several layers.
pub struct Search {
    layers: usize,
    /// In levels: ±1, ±3, ... on each axis, or the unit circle for 8-PSK.
    points: Vec<Cx32>,
    /// The highest level on each axis. For 8-PSK, the point just above the real axis.
    corner: Cx32,
    is_circular: bool,
}

/// A vector of levels, and its distance so far.
struct Candidate<S: Simd> {
    levels: ByLayer<S>,
    distance: Lanes<S>,
}

impl Search {
    /// The search for this many layers.
    pub fn new(modulation: Modulation, layers: usize) -> Self {
        let in_levels = |point| narrow(point / modulation.unit());
        let points: Vec<Cx32> = modulation.points().into_iter().map(in_levels).collect();
        Self { layers, corner: points[0], points, is_circular: modulation.axis_bits().is_none() }
    }

    /// Replaces `z` by the likeliest levels.
    #[inline(never)]
    #[simd]
    pub fn replace_by_likeliest<S: Simd>(
        &self,
        simd: S,
        triangle: &Triangle<S>,
        z: &mut ByLayer<S>,
    ) {
        // Taking each layer's nearest point in turn is often right, and bounds the search well.
        let mut best = Candidate { levels: *z, distance: splat(simd, 0.0) };
        for layer in (0..self.layers).rev() {
            let (residuals, rest) = best.levels.split_at_mut(layer);
            let point = self.nearest(rest[0].scaled(triangle.inverse_diagonal[layer]));
            best.distance = add_miss(best.distance, rest[0], triangle.diagonal[layer], point);
            ComplexLanes::subtract_multiple(residuals, point, &triangle.columns[layer]);
            rest[0] = point;
        }
        if self.layers > 1 {
            let root = Candidate { levels: *z, distance: splat(simd, 0.0) };
            self.branch(simd, triangle, self.layers - 1, &root, &mut best);
        }
        *z = best.levels;
    }

    /// Tries each point on `layer`. Above it `parent` holds levels, and elsewhere what they leave
    /// of `z`.
    #[inline(never)]
    #[simd]
    fn branch<S: Simd>(
        &self,
        simd: S,
        triangle: &Triangle<S>,
        layer: usize,
        parent: &Candidate<S>,
        best: &mut Candidate<S>,
    ) {
        if layer == 1 {
            return self.finish(simd, triangle, parent, best);
        }
        for &point in &self.points {
            let point = ComplexLanes::splat(simd, point);
            let distance =
                add_miss(parent.distance, parent.levels[layer], triangle.diagonal[layer], point);
            if distance.simd_lt(best.distance).any_true() {
                let mut child = Candidate { levels: parent.levels, distance };
                ComplexLanes::subtract_multiple(
                    &mut child.levels[..layer],
                    point,
                    &triangle.columns[layer],
                );
                child.levels[layer] = point;
                self.branch(simd, triangle, layer - 1, &child, best);
            }
        }
    }

    /// Tries each point on the second layer, with the nearest on the first.
    #[inline(always)]
    fn finish<S: Simd>(
        &self,
        simd: S,
        triangle: &Triangle<S>,
        parent: &Candidate<S>,
        best: &mut Candidate<S>,
    ) {
        let mut levels = parent.levels;
        for &point in &self.points {
            levels[1] = ComplexLanes::splat(simd, point);
            let left = parent.levels[0]
                .plus_product(ComplexLanes::splat(simd, -point), triangle.columns[1][0]);
            levels[0] = self.nearest(left.scaled(triangle.inverse_diagonal[0]));
            let distance =
                add_miss(parent.distance, parent.levels[1], triangle.diagonal[1], levels[1]);
            let distance = add_miss(distance, left, triangle.diagonal[0], levels[0]);
            let is_better = distance.simd_lt(best.distance);
            if is_better.any_true() {
                best.distance = best.distance.min(distance);
                for (kept, new) in best.levels.iter_mut().zip(&levels) {
                    *kept = kept.unless(is_better, *new);
                }
            }
        }
    }

    /// The point nearest to `value`.
    #[inline(always)]
    fn nearest<S: Simd>(&self, value: ComplexLanes<S>) -> ComplexLanes<S> {
        let corner = ComplexLanes::splat(value.re.simd, self.corner);
        if self.is_circular {
            let is_shallow = value.re.abs().simd_ge(value.im.abs());
            ComplexLanes {
                re: is_shallow.select(corner.re, corner.im).copysign(value.re),
                im: is_shallow.select(corner.im, corner.re).copysign(value.im),
            }
        } else {
            ComplexLanes { re: odd_level(value.re, corner.re), im: odd_level(value.im, corner.im) }
        }
    }
}

/// The odd number nearest to `value`, held within `highest` of zero.
#[inline(always)]
fn odd_level<S: Simd>(value: Lanes<S>, highest: Lanes<S>) -> Lanes<S> {
    // Floats near 1.5 * 2^24 are the even numbers.
    const ROUNDER: f32 = 25_165_824.0;
    let even = (value.abs() - 1.0 + ROUNDER) - ROUNDER;
    (even + 1.0).min(highest).copysign(value)
}

/// `sum + |value - gain point|^2`.
#[inline(always)]
fn add_miss<S: Simd>(
    sum: Lanes<S>,
    value: ComplexLanes<S>,
    gain: Lanes<S>,
    point: ComplexLanes<S>,
) -> Lanes<S> {
    ComplexLanes { re: fma(-gain, point.re, value.re), im: fma(-gain, point.im, value.im) }
        .add_power_to(sum)
}
