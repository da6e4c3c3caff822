//! Error events: one precoder meeting one shape of decoding error.

use super::pair;
use crate::channel::Tilt;
use crate::link::CodeKind;
use crate::matrix::{self, Matrix};
use crate::sim::Link;
use crate::simd::ScalarRng;

/// The factors `E` for which `exp(-|E g|^2)` bounds each kind of error that can be the likeliest.
pub fn shapes(link: &Link) -> Vec<Matrix> {
    let code = link.inner_code();
    let amplitude = code.eta(link.modulation, link.snr, link.antennas).sqrt();
    let shapes = match link.code {
        CodeKind::Orthogonal => vec![matrix::identity(code.antennas)],
        CodeKind::QuasiOrthogonal => pair::shapes(link.modulation),
        CodeKind::Multiplexing => unreachable!("specs refuse importance sampling of layers"),
    };
    shapes.iter().map(|shape| shape.scale(amplitude)).collect()
}

/// The bound of one shape under one precoder, as a function of the predicted channel `m`.
#[derive(Debug)]
pub struct Event {
    /// The bound's mean given `m` is `exp(-ln_det - |factor m|^2)` for each receive antenna.
    pub factor: Matrix,
    pub ln_det: f64,
    /// Weighted by the bound, `g` is `to_mean m + root w`.
    to_mean: Matrix,
    root: Option<Matrix>,
}

impl Event {
    /// The event for the whole precoder `B`, when `uncertainty` is a root of the covariance of the
    /// channel used given `m`.
    pub fn new(precoder: &Matrix, shape: &Matrix, uncertainty: Option<&Matrix>) -> Self {
        let to_g = precoder.adjoint();
        let Some(uncertainty) = uncertainty else {
            return Self { factor: shape * &to_g, ln_det: 0.0, to_mean: to_g, root: None };
        };
        let tilt = Tilt::new(&matrix::sqrt(&matrix::gram(&(&to_g * uncertainty))), shape);
        Self {
            factor: &tilt.residual * &to_g,
            ln_det: tilt.ln_det,
            to_mean: tilt.shrinkage() * to_g,
            root: Some(tilt.weighted_root()),
        }
    }

    /// The logarithm of the mean bound. `predicted` has a column for each receive antenna.
    pub fn ln_bound(&self, predicted: &Matrix) -> f64 {
        -self.ln_det * predicted.ncols() as f64 - (&self.factor * predicted).norm_squared()
    }

    /// A draw of `g`, weighted by the bound.
    pub fn draw(&self, predicted: &Matrix, rng: &mut ScalarRng) -> Matrix {
        let mean = &self.to_mean * predicted;
        match &self.root {
            Some(root) => root * matrix::random(root.ncols(), mean.ncols(), rng) + mean,
            None => mean,
        }
    }
}
