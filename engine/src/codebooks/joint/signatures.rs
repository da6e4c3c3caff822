//! Signatures: points on a sphere, pushed away from their nearest neighbours.

use fearless_simd_macros::simd;

use crate::simd::*;
use crate::work::stop_if_abandoned;

const STEPS: usize = 48;

/// `count` unit vectors of so many real `axes`, two to an entry.
#[simd]
pub fn spread<S: Simd>(simd: S, count: usize, axes: usize) -> Vec<Cx32> {
    let (width, zero) = (axes / 2, ComplexLanes::zero(simd));
    let mut groups = vec![zero; count.div_ceil(LANES) * width];
    Streams::new(simd, Key::new(axes as u64)).fill_gaussian(simd, &mut groups);
    // In fewer axes the neighbours are nearer, and a push must fall off faster to tell them apart.
    let (sharpness, mut points) = (20.0 + 1600.0 / (axes * axes) as f32, Vec::new());
    for step in 0..=STEPS {
        points.clear();
        for group in groups.chunks_exact_mut(width) {
            ComplexLanes::normalise(simd, group);
            points.extend(
                (0..LANES).flat_map(|lane| group.iter().map(move |entry| entry.lane(lane))),
            );
        }
        points.truncate(count * width);
        for (first, group) in groups.chunks_exact_mut(width).enumerate().filter(|_| step < STEPS) {
            let (mut centre, mut total) = (vec![zero; width], splat(simd, 1e-30));
            let own = Words::from_slice(
                simd,
                &std::array::from_fn::<_, LANES, _>(|lane| (first * LANES + lane) as u32),
            );
            for (other, at) in points.chunks_exact(width).zip(0..) {
                let mut nearness = ComplexLanes { re: splat(simd, -1.0), ..zero };
                for (entry, other) in group.iter().zip(other) {
                    nearness = ComplexLanes {
                        re: fma(entry.re, other.re, nearness.re),
                        im: fma(entry.im, other.im, nearness.im),
                    };
                }
                let push = own
                    .simd_eq(at)
                    .select(zero.re, exp(((nearness.re + nearness.im) * sharpness).max(-60.0)));
                total += push;
                for (sum, other) in centre.iter_mut().zip(other) {
                    *sum = ComplexLanes {
                        re: fma(push, other.re, sum.re),
                        im: fma(push, other.im, sum.im),
                    };
                }
            }
            for (entry, sum) in group.iter_mut().zip(centre) {
                *entry = entry.plus(sum.scaled(total.recip() * -0.15));
            }
        }
        stop_if_abandoned();
    }
    points
}
