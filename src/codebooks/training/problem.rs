//! What a quantizer is designed for.

use serde::{Deserialize, Serialize};

use crate::channel::Gaussian;
use crate::feedback::Feedback;
use crate::link::{Encoder, Precoders};
use crate::matrix::{self, Matrix};
use crate::simd::ScalarRng;

/// Minimise `E min_i sum_j p(j|i) cost_j` over `Q_j = P_j P_j^H` of trace `N`.
///
/// On the plain channel `cost_j = (1 + eta u^H Q_j u)^-N` for a uniform direction `u`. On any
/// other it is the mean Chernoff bound given the channel fed back, times `(1 + eta)^(R (M - N))`.
///
/// Training holds a free factor `F_j` of trace `N` for each precoder, and
/// `Q_j = min_eigenvalue I + (1 - min_eigenvalue) F_j F_j^H` meets the constraints whatever it is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Problem {
    pub antennas: usize,
    pub dimension: usize,
    pub bits: usize,
    pub feedback: Feedback,
    pub eta: f64,
    pub min_eigenvalue: f64,
    pub channel: Gaussian,
}

impl Problem {
    /// `K`.
    pub fn count(&self) -> usize {
        1 << self.bits
    }

    /// The antennas that the cost depends on.
    pub fn form_size(&self) -> usize {
        if self.channel.is_plain() { self.dimension } else { self.antennas }
    }

    /// Roughly the nanoseconds that a training sample takes. It sizes work units.
    pub fn sample_cost(&self) -> f64 {
        let (count, features) = (self.count() as f64, self.form_size().pow(2) as f64);
        let dense = if self.feedback.bit_rates(self.bits).is_none() { count / 2.0 } else { 0.0 };
        let drawing = 0.3 * features * self.channel.receive_antennas as f64;
        3.0 + drawing + 0.05 * count * (features + 12.0 + dense)
    }

    /// The `Q` of a free factor.
    pub fn power_matrix(&self, factor: &Matrix) -> Matrix {
        let mut q = matrix::gram(factor).scale(1.0 - self.min_eigenvalue);
        (0..self.dimension).for_each(|at| q[(at, at)] += self.min_eigenvalue);
        q
    }

    /// Random factors: the identity plus a random beam.
    pub fn random_start(&self, rng: &mut ScalarRng) -> Precoders {
        let size = self.dimension;
        Precoders::normalised((0..self.count()).map(|_| {
            let beam = matrix::with_power(&matrix::random(size, 1, rng), 1.0);
            matrix::identity(size) + matrix::gram(&beam)
        }))
    }

    /// Whether the identity is optimal: nothing is known at the transmitter and no direction is
    /// preferred, so convexity and symmetry leave no other choice; or the constraint allows no other.
    pub fn calls_for_open_loop(&self) -> bool {
        let blind = self.feedback.is_useless() || self.channel.time_correlation == 0.0;
        blind && self.channel.is_isotropic() || self.min_eigenvalue == 1.0 || self.dimension == 1
    }

    /// `factors` without the powers that are on their way to zero and too small to count.
    pub fn settled(&self, factors: &Precoders) -> Precoders {
        let negligible = 1e-3 / (1.0 + self.eta);
        let root = |power: f64| if power < negligible { 0.0 } else { power.sqrt() };
        Precoders::normalised(
            factors.0.iter().map(|f| matrix::map_eigenvalues(&matrix::gram(f), root)),
        )
    }

    /// The precoders of settled factors: the Hermitian root of each `Q`.
    pub fn precoders(&self, factors: &Precoders) -> Precoders {
        if self.min_eigenvalue == 0.0 {
            return factors.clone();
        }
        Precoders(factors.0.iter().map(|factor| matrix::sqrt(&self.power_matrix(factor))).collect())
    }

    /// The index rule that training assumes.
    pub fn encoder(&self) -> Encoder {
        Encoder {
            rho: self.feedback.clone(),
            eta: Some(self.eta),
            channel: (!self.channel.is_plain()).then(|| self.channel.clone()),
        }
    }

    /// `ln (1 + eta)^(R (M - N))`: what the unprecoded antennas take off the bound in open loop.
    pub fn ln_unprecoded_gain(&self) -> f64 {
        let gains = self.channel.receive_antennas * (self.antennas - self.dimension);
        gains as f64 * libm::log1p(self.eta)
    }

    /// The bound on the pairwise error probability, the paper's (13), for this objective.
    pub fn pep_bound(&self, objective: f64) -> f64 {
        0.5 * objective * libm::exp(-self.ln_unprecoded_gain())
    }
}
