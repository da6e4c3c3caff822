//! The distribution of the power that a receiver collects, `|H P|^2`, where it is known.

use std::f64::consts::LOG2_E;

use crate::channel::Gaussian;
use crate::feedback::Feedback;
use crate::link::{Criterion, Precoders};
use crate::matrix::gram;
use crate::schemes::{Ideal, Scheme};

/// A random power.
pub enum Gain {
    /// The sum of `|z|^2` over independent Gaussians, each with a variance and the power of a mean.
    Sum(Vec<(f64, f64)>),
    /// `scale` times the power of the best of `count` Rayleigh gains, or with probability `lost`
    /// of one of the others, after a delay that leaves correlation `a`.
    Selection { count: usize, scale: f64, lost: f64, a: f64 },
}

impl Gain {
    /// That of open loop, of the ideal beam, or of antenna selection by largest gain.
    pub fn collected(
        channel: &Gaussian,
        antennas: usize,
        scheme: &Scheme,
        feedback: &Feedback,
    ) -> Option<Self> {
        let (is_single, scale) = (channel.receive_antennas == 1, antennas as f64);
        match scheme {
            Scheme::OpenLoop => Some(Self::total(channel, antennas, 1.0)),
            Scheme::Ideal(Ideal { rank: 1, .. }) if is_single && !channel.decorrelates() => {
                Some(Self::total(channel, antennas, scale))
            }
            Scheme::Listed(quantizer) => {
                let (rule, count) = (&quantizer.rule, quantizer.precoders.count());
                let is_by_gain = rule.rho.is_clean()
                    && (rule.criterion() != Criterion::Pep || rule.channel.is_none());
                let is_known = is_single
                    && is_by_gain
                    && channel.is_isotropic()
                    && quantizer.labels.unsent.is_empty();
                (is_known && selects_antennas(&quantizer.precoders, antennas)).then(|| {
                    let lost =
                        feedback.index_error_rates(quantizer.labels.bits()).iter().sum::<f64>();
                    Self::Selection {
                        count,
                        scale,
                        lost: lost / count as f64,
                        a: channel.time_correlation,
                    }
                })
            }
            _ => None,
        }
    }

    /// That of each layer in open loop, once zero forcing has removed the others.
    pub fn zero_forced(channel: &Gaussian, antennas: usize) -> Option<Self> {
        let spare = channel.receive_antennas.checked_sub(antennas)?;
        channel.is_isotropic().then(|| Self::Sum(vec![(1.0, 0.0); spare + 1]))
    }

    /// `scale |H|^2`.
    fn total(channel: &Gaussian, antennas: usize, scale: f64) -> Self {
        if channel.is_isotropic() {
            return Self::Sum(vec![(scale, 0.0); antennas * channel.receive_antennas]);
        }
        let statistics = channel.statistics(antennas);
        let modes = gram(&statistics.root).symmetric_eigen();
        let means = modes.eigenvectors.adjoint() * statistics.mean;
        let terms = modes
            .eigenvalues
            .iter()
            .zip(&means)
            .map(|(variance, mean)| (scale * variance.max(0.0), scale * mean.norm_sqr()));
        Self::Sum(terms.collect::<Vec<_>>().repeat(channel.receive_antennas))
    }

    /// `-ln E exp(-s gain)`, which keeps its precision for a small `s`.
    fn exponent(&self, s: f64) -> f64 {
        match *self {
            Self::Sum(ref terms) => {
                let of_one = |(variance, mean): (f64, f64)| {
                    libm::log1p(s * variance) + s * mean / (1.0 + s * variance)
                };
                terms
                    .chunk_by(PartialEq::eq)
                    .map(|alike| alike.len() as f64 * of_one(alike[0]))
                    .sum()
            }
            Self::Selection { count, scale, lost, a } => {
                let renewed = s * scale * (1.0 - a * a);
                let s = s * scale * a * a / (1.0 + renewed);
                let of_best: f64 = (1..=count).map(|k| libm::log1p(s / k as f64)).sum();
                // The best and the others together are `count` plain gains.
                let (of_any, others) = (libm::log1p(s), lost * count as f64 / (count - 1) as f64);
                let shortfall = (1.0 - others) * libm::expm1(of_any - of_best);
                let kept = if shortfall > -0.5 {
                    libm::log1p(shortfall)
                } else {
                    libm::log(others + (1.0 - others) * libm::exp(of_any - of_best))
                };
                libm::log1p(renewed) + of_any - kept
            }
        }
    }

    /// `E exp(-s gain)`.
    pub fn transform(&self, s: f64) -> f64 {
        libm::exp(-self.exponent(s))
    }

    /// `E log2(1 + snr gain)`, by `ln(1 + x) = int (1 - e^(-t x)) e^-t dt / t`.
    pub fn mean_rate(&self, snr: f64) -> f64 {
        let integrand = |t: f64| -libm::expm1(-self.exponent(t * snr)) * libm::exp(-t);
        LOG2_E * super::integrate_logarithmically((-30.0 - libm::log1p(snr), 4.0), 0.3, integrand)
    }

    /// The probability of a gain under `level`, for equal Rayleigh terms or selection without delay.
    pub fn probability_under(&self, level: f64) -> Option<f64> {
        match *self {
            Self::Sum(ref terms) if terms.iter().all(|term| *term == (terms[0].0, 0.0)) => {
                Some(poisson_tail(level / terms[0].0, terms.len()))
            }
            Self::Selection { count, scale, lost, a: 1.0 } => {
                let any = -libm::expm1(-level / scale);
                let others = lost * count as f64 / (count - 1) as f64;
                Some((1.0 - others) * libm::pow(any, count as f64) + others * any)
            }
            _ => None,
        }
    }
}

/// The probability of at least `count` Poisson events of this `mean`.
fn poisson_tail(mean: f64, count: usize) -> f64 {
    let term =
        |k: usize| libm::exp(k as f64 * libm::log(mean) - mean - libm::lgamma(k as f64 + 1.0));
    match mean {
        1e4.. => 1.0,
        _ if mean > count as f64 => 1.0 - (0..count).map(term).sum::<f64>(),
        _ => (count..count + 200).map(term).sum(),
    }
}

/// Whether each precoder puts all the power on one antenna of its own.
fn selects_antennas(precoders: &Precoders, antennas: usize) -> bool {
    let mut taken = vec![false; antennas];
    let mut used =
        precoders.0.iter().flat_map(|p| (0..p.len()).filter(|at| p[*at].norm_sqr() > 0.0));
    precoders.0[0].shape() == (antennas, 1)
        && used.clone().count() == precoders.count()
        && used.all(|antenna| !std::mem::replace(&mut taken[antenna], true))
}
