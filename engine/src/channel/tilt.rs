//! A Gaussian vector weighted by `exp(-|F h|^2)` is Gaussian again.
//!
//! This one fact gives the Chernoff bound under delayed feedback, and the distributions that
//! training and importance sampling draw from.

use super::Statistics;
use crate::matrix::{Matrix, Vector, gram, identity, whiten_identity_plus};

/// The weighting of `h = m + S w` by `exp(-|F h|^2)`, for any mean `m`.
///
/// The mean weight is `exp(-ln_det - |residual m|^2)`.
#[derive(Clone, Debug)]
pub struct Tilt {
    pub residual: Matrix,
    /// `ln det(I + F S S^H F^H)`.
    pub ln_det: f64,
    root: Matrix,
    /// `F S`.
    spread: Matrix,
}

impl Tilt {
    /// Weights a Gaussian of covariance `root root^H` by the form with this `factor`.
    pub fn new(root: &Matrix, factor: &Matrix) -> Self {
        let spread = factor * root;
        let (whitening, ln_det) = whiten_identity_plus(gram(&spread));
        Self { residual: whitening * factor, ln_det, root: root.clone(), spread }
    }

    /// The logarithm of the mean weight.
    pub fn ln_mean_weight(&self, mean: &Vector) -> f64 {
        -self.ln_det - (&self.residual * mean).norm_squared()
    }

    /// The matrix that takes the mean to the weighted distribution's mean.
    pub fn shrinkage(&self) -> Matrix {
        identity(self.root.nrows()) - gram(&self.root) * self.residual.adjoint() * &self.residual
    }

    /// A root of the weighted distribution's covariance.
    pub fn weighted_root(&self) -> Matrix {
        &self.root * whiten_identity_plus(self.spread.adjoint() * &self.spread).0.adjoint()
    }

    /// The weighted distribution.
    pub fn weighted(&self, mean: &Vector) -> Statistics {
        Statistics { mean: self.shrinkage() * mean, root: self.weighted_root() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::random;
    use crate::simd::Key;

    #[test]
    fn the_weighted_density_is_the_prior_times_the_weight() {
        let mut rng = Key::new(4).scalar_rng();
        let mut column = || Vector::from(random(3, 1, &mut rng).column(0));
        let (mean, point) = (column(), column());
        let prior = Statistics { mean, root: random(3, 3, &mut rng) };
        let factor = random(2, 3, &mut rng);
        let ln_density = |of: &Statistics| {
            let white = of.root.clone().try_inverse().unwrap() * (&point - &of.mean);
            -white.norm_squared() - of.root.determinant().norm_sqr().ln()
        };
        let tilt = Tilt::new(&prior.root, &factor);
        let weight = -(&factor * &point).norm_squared() - tilt.ln_mean_weight(&prior.mean);
        assert!(
            (ln_density(&tilt.weighted(&prior.mean)) - ln_density(&prior) - weight).abs() < 1e-9
        );
    }
}
