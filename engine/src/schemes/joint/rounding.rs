//! Symbols rounded to a constellation. The base station takes what that changes as more noise.

use fearless_simd_macros::simd;

use crate::feedback::ElementModulation;
use crate::simd::*;

/// The factor by which a report that came out too strong is driven less.
const RETREAT: f32 = 0.98;

/// For a Gaussian input `x` of variance 1/2 on each axis, what is sent is `gain x` plus distortion.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    /// The levels on each side of 0, the step between them, and the steps that an input of 1 moves.
    grid: Option<(f32, f32, f32)>,
    pub gain: f32,
    /// The variance of the distortion on an axis.
    pub distortion: f32,
}

impl Rounding {
    /// That of `modulation` which leaves the least noise, where the link adds `noise` to an axis.
    pub fn new(modulation: ElementModulation, noise: f64) -> Self {
        let Some(bits) = modulation.axis_bits() else {
            return Self { grid: None, gain: 1.0, distortion: 0.0 };
        };
        let (levels, step) = (1 << (bits - 1), (6.0 / f64::from((1 << (2 * bits)) - 1)).sqrt());
        let driven = |drive: f64| {
            let (mut gain, mut power) = (0.0, 0.0);
            for threshold in 0..levels {
                let (x, rise) =
                    (f64::from(threshold) / drive, if threshold == 0 { 0.5 * step } else { step });
                gain += 2.0 * rise * libm::exp(-x * x) / std::f64::consts::PI.sqrt();
                power += rise * rise * f64::from(2 * threshold).max(1.0) * libm::erfc(x);
            }
            let grid = Some((levels as f32, step as f32, drive as f32));
            (power < 0.500_001).then_some(Self {
                grid,
                gain: gain as f32,
                distortion: (power - 0.5 * gain * gain) as f32,
            })
        };
        let all = (10..80).filter_map(|at| driven(0.02 * f64::from(at) / step));
        all.min_by(|a, b| a.noise(noise).total_cmp(&b.noise(noise)))
            .expect("the weakest drive keeps to the power")
    }

    /// The noise on an axis after the gain is undone, where the link adds `noise`.
    pub fn noise(&self, noise: f64) -> f64 {
        (noise + f64::from(self.distortion)) / f64::from(self.gain * self.gain)
    }

    /// Sets `symbols` to the points for `wanted`, whose mean power is then at most 1.
    #[inline(never)]
    #[simd]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        wanted: &[ComplexLanes<S>],
        symbols: &mut Vec<ComplexLanes<S>>,
    ) {
        wanted.clone_into(symbols);
        let Some((levels, step, drive)) = self.grid else { return };
        let mut drive = splat(simd, drive);
        loop {
            for (symbol, wanted) in symbols.iter_mut().zip(wanted) {
                for (part, wanted) in [(&mut symbol.re, wanted.re), (&mut symbol.im, wanted.im)] {
                    *part = (((wanted.abs() * drive).floor().min(levels - 1.0) + 0.5) * step)
                        .copysign(wanted);
                }
            }
            // QPSK has one power, which only single precision could take past 1.
            let is_over = ComplexLanes::power(simd, symbols).simd_gt(symbols.len() as f32);
            if levels == 1.0 || !is_over.any_true() {
                return;
            }
            drive = is_over.select(drive * RETREAT, drive);
        }
    }
}
