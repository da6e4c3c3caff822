//! Exact error rates of a constellation in Gaussian noise, which an orthogonal code presents to
//! each symbol once the channel is known.
//!
//! `x` is the Chernoff exponent of the nearest error, `eta |g|^2`. The rate is a weighted sum of
//! Craig's integrals `(1 / pi) int_0^span exp(-distance x / sin^2 t) dt`.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_8, PI};

use super::Modulation;

#[derive(Clone, Copy, Debug)]
struct Boundary {
    /// Its weight in the bit error rate.
    weight: f64,
    /// Its squared distance over the nearest boundary's.
    distance: f64,
    span: f64,
}

/// A constellation's decision boundaries, nearest first.
#[derive(Clone, Debug)]
pub struct AwgnErrorRate {
    boundaries: Vec<Boundary>,
    /// The bits in each independent decision: an axis, or an 8-PSK symbol.
    decision_bits: usize,
}

impl AwgnErrorRate {
    /// The decision boundaries of `modulation`.
    pub fn new(modulation: Modulation) -> Self {
        let Some(bits) = modulation.axis_bits() else {
            // On each side, passing pi/8 costs one bit and passing 3 pi/8 one more on average.
            let boundary = |angle: f64| {
                let ratio = libm::sin(angle) / libm::sin(FRAC_PI_8);
                Boundary { weight: 1.0 / 3.0, distance: ratio * ratio, span: PI - angle }
            };
            let boundaries = vec![boundary(FRAC_PI_8), boundary(3.0 * FRAC_PI_8)];
            return Self { boundaries, decision_bits: 3 };
        };
        let levels = 1usize << bits;
        let wrong_bits = |a: usize, b: usize| f64::from((a ^ a >> 1 ^ b ^ b >> 1).count_ones());
        let boundary = |steps: usize| {
            let added = |from| wrong_bits(from, from + steps) - wrong_bits(from, from + steps - 1);
            Boundary {
                weight: 2.0 * (0..levels - steps).map(added).sum::<f64>() / (levels * bits) as f64,
                distance: ((2 * steps - 1) * (2 * steps - 1)) as f64,
                span: FRAC_PI_2,
            }
        };
        Self { boundaries: (1..levels).map(boundary).collect(), decision_bits: bits }
    }

    /// The bit error rate as a sum of `weight Q(sqrt(2 distance x))`, nearest first, and the
    /// weight of the product of the first two such `Q`, which only 8-PSK has.
    pub fn tails(&self) -> (Vec<(f32, f32)>, f32) {
        let is_wedge = self.boundaries[0].span > FRAC_PI_2;
        let sides = if is_wedge { 2.0 } else { 1.0 };
        let tail =
            |boundary: &Boundary| ((sides * boundary.weight) as f32, boundary.distance as f32);
        (self.boundaries.iter().map(tail).collect(), if is_wedge { -2.0 / 3.0 } else { 0.0 })
    }

    /// The bit and frame error rates at `x`, each times `e^x` so that nothing underflows.
    pub fn scaled_rates(&self, x: f64, frame_bits: usize) -> (f64, f64) {
        let term = |boundary: &Boundary| {
            let y = boundary.distance * x;
            let beyond =
                if boundary.span > FRAC_PI_2 { scaled_wedge(y, boundary.span) } else { 0.0 };
            boundary.weight * (0.5 * scaled_erfc(y.sqrt()) + beyond) * libm::exp(x - y)
        };
        let nearest = term(&self.boundaries[0]);
        let bit_rate = nearest + self.boundaries[1..].iter().map(term).sum::<f64>();
        // A decision is wrong exactly when a nearest boundary is crossed, at the cost of one bit.
        let scaled = nearest * self.decision_bits as f64;
        let wrong = (scaled * libm::exp(-x)).max(1e-200);
        let decisions = (frame_bits / self.decision_bits) as f64;
        (bit_rate, scaled * -libm::expm1(decisions * libm::log1p(-wrong)) / wrong)
    }

    /// The mean bit error rate over a fading `x` with `transform(s) = E exp(-s x)`.
    pub fn mean_bit_rate(&self, transform: impl Fn(f64) -> f64) -> f64 {
        let term = |boundary: &Boundary| {
            // Squaring the variable crowds the nodes near 0, where a low SNR puts a sharp edge.
            let integrand = |t: f64| {
                let sine = libm::sin(boundary.span * t * t);
                if t > 0.0 { 2.0 * t * transform(boundary.distance / (sine * sine)) } else { 0.0 }
            };
            boundary.weight * boundary.span / PI * simpson(256, integrand)
        };
        self.boundaries.iter().map(term).sum()
    }
}

/// `erfc(y) exp(y^2)`.
fn scaled_erfc(y: f64) -> f64 {
    let square = y * y;
    if y < 25.0 {
        libm::erfc(y) * libm::exp(square)
    } else {
        (1.0 - 0.5 / square + 0.75 / (square * square)) / (y * PI.sqrt())
    }
}

/// `e^y` times the part of Craig's integral from `pi / 2` to `span`.
fn scaled_wedge(y: f64, span: f64) -> f64 {
    let end = libm::tan(span - FRAC_PI_2).min(5.0 / y.sqrt());
    let integrand = |t: f64| libm::exp(-y * (end * t) * (end * t)) / (1.0 + (end * t) * (end * t));
    end * simpson(24, integrand) / PI
}

/// The integral over [0, 1], on an even number of intervals.
fn simpson(intervals: u32, integrand: impl Fn(f64) -> f64) -> f64 {
    let inner =
        |node| f64::from(2 + 2 * (node % 2)) * integrand(f64::from(node) / f64::from(intervals));
    let sum = integrand(0.0) + (1..intervals).map(inner).sum::<f64>() + integrand(1.0);
    sum / (3.0 * f64::from(intervals))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_signal_half_the_bits_are_wrong() {
        for modulation in Modulation::ALL {
            let (bit_rate, frame_rate) =
                AwgnErrorRate::new(modulation).scaled_rates(0.0, modulation.bits());
            assert!((bit_rate - 0.5).abs() < 1e-6, "{modulation:?}");
            assert!((frame_rate - 1.0 + 0.5f64.powi(modulation.bits() as i32)).abs() < 1e-6);
        }
    }

    #[test]
    fn the_two_integrals_agree_without_fading() {
        for modulation in Modulation::ALL {
            let law = AwgnErrorRate::new(modulation);
            for x in [0.01, 0.5, 3.0, 40.0, 650.0] {
                let by_craig = law.mean_bit_rate(|s| (x - s * x).exp());
                assert!(
                    (law.scaled_rates(x, 6).0 / by_craig - 1.0).abs() < 1e-4,
                    "{modulation:?} {x}"
                );
            }
        }
    }
}
