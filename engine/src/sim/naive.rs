//! The link model in plain matrices, with exhaustive decoding: the tests' reference.

use rand::RngExt;

use super::Tally;
use crate::feedback::Feedback;
use crate::link::*;
use crate::matrix::{self, Cx, Matrix};
use crate::schemes::{Quantizer, Scheme};
use crate::sim::Link;
use crate::simd::ScalarRng;

/// Sends one block on each of `frames` channels.
pub fn simulate(link: &Link, frames: u64, rng: &mut ScalarRng) -> Tally {
    let (code, points) = (link.inner_code(), link.modulation.points());
    let codewords = codewords(&code, &points);
    let channel = link.channel.gaussian().unwrap();
    let (statistics, a) = (channel.statistics(link.antennas), channel.time_correlation);
    let receivers = channel.receive_antennas;
    let mean = Matrix::from_fn(link.antennas, receivers, |antenna, _| statistics.mean[antenna]);
    let mut tally = Tally::default();
    for _ in 0..frames {
        let mut scatter = || &statistics.root * matrix::random(link.antennas, receivers, rng);
        let (earlier, fresh) = (scatter(), scatter());
        let used = &mean + earlier.scale(a) + fresh.scale((1.0 - a * a).sqrt());
        let g = precoder(link, &(&mean + earlier), rng).adjoint() * used;
        let sent = rng.random_range(0..codewords.len());
        let noise = matrix::random(code.slots, receivers, rng);
        let received =
            &codewords[sent] * &g + noise.scale((link.antennas as f64 / link.snr).sqrt());
        let decided = if link.code == CodeKind::Multiplexing && link.receiver != Receiver::Ml {
            let amplitude = (link.snr / link.antennas as f64).sqrt();
            let filters = linear_receiver(&g.transpose().scale(amplitude), link.receiver);
            let estimates = filters * received.transpose().scale(amplitude);
            let label = |x: &Cx| least(points.iter().map(|point| (x - point).norm_sqr()));
            estimates.iter().rev().fold(0, |block, x| block * points.len() + label(x))
        } else {
            nearest(&codewords, &g, &received)
        };
        tally.record_counts(&[(sent ^ decided).count_ones()]);
    }
    tally
}

/// The code matrix of every block, by its symbols' labels side by side, the first lowest.
pub fn codewords(code: &InnerCode, points: &[Cx]) -> Vec<Matrix> {
    let symbols = |block: usize| {
        (0..code.symbols as u32).map(move |at| points[block / points.len().pow(at) % points.len()])
    };
    (0..points.len().pow(code.symbols as u32))
        .map(|block| code.matrix(&symbols(block).collect::<Vec<_>>()))
        .collect()
}

/// The codeword of greatest likelihood.
pub fn nearest(codewords: &[Matrix], g: &Matrix, received: &Matrix) -> usize {
    let mut residual = received.clone();
    least(codewords.iter().map(|codeword| {
        residual.copy_from(received);
        residual.gemm(-Cx::ONE, codeword, g, Cx::ONE);
        residual.norm_squared()
    }))
}

/// The unbiased filters of zero forcing or MMSE for `y = G x + n`, a row for each layer.
pub fn linear_receiver(channel: &Matrix, receiver: Receiver) -> Matrix {
    let loading = f64::from(receiver == Receiver::Mmse);
    let gram = channel.adjoint() * channel + matrix::identity(channel.ncols()).scale(loading);
    let filters = gram.cholesky().unwrap().solve(&channel.adjoint());
    Matrix::from_diagonal(&(&filters * channel).diagonal().map(|gain| gain.inv())) * filters
}

fn least(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

/// The whole precoder `B` that the transmitter uses when the receiver saw `h`.
fn precoder(link: &Link, h: &Matrix, rng: &mut ScalarRng) -> Matrix {
    match &link.scheme {
        Scheme::OpenLoop => matrix::identity(link.antennas),
        Scheme::Ideal(crate::schemes::Ideal { rank, .. }) => {
            modes(h, *rank).scale((link.antennas as f64 / *rank as f64).sqrt())
        }
        Scheme::Listed(quantizer) => {
            let sent = least(expected_costs(quantizer, h).into_iter());
            let feedback = match &link.feedback {
                Feedback::Range { min, max } => Feedback::Symmetric(rng.random_range(*min..*max)),
                other => other.clone(),
            };
            let mut left: f64 = rng.random();
            let arrives = |p: &f64| {
                left -= p;
                left < 0.0
            };
            let received =
                feedback.matrix(quantizer.labels.bits())[sent].iter().position(arrives).unwrap();
            let precoder = &quantizer.precoders.0[quantizer.labels.precoders[received]];
            matrix::after_identity(link.antennas - precoder.nrows(), precoder)
        }
        _ => unimplemented!("long reports have naive models of their own"),
    }
}

/// The `count` strongest eigenvectors of `h h^H`.
pub fn modes(h: &Matrix, count: usize) -> Matrix {
    let eigen = matrix::gram(h).symmetric_eigen();
    let mut order: Vec<usize> = (0..h.nrows()).collect();
    order.sort_by(|a, b| eigen.eigenvalues[*b].total_cmp(&eigen.eigenvalues[*a]));
    eigen.eigenvectors.select_columns(&order[..count])
}

/// `precoder` with its singular values held to the equal-power level.
pub fn clipped(precoder: &Matrix) -> Matrix {
    let level = (precoder.nrows() as f64 / precoder.ncols() as f64).sqrt();
    let mut factors = precoder.clone().svd(true, true);
    factors.singular_values.apply(|value| *value = value.min(level));
    factors.recompose().unwrap()
}

/// The cost under `rule` of the whole `precoder` on `h`, straight from the scores' definitions.
/// `h` has `receivers` columns for each frequency.
pub fn cost(rule: &IndexRule, precoder: &Matrix, h: &Matrix, receivers: usize) -> f64 {
    let (antennas, layers) = precoder.shape();
    let at_frequency = |first: usize| {
        if rule.criterion() == Criterion::Sgcs {
            let modes = modes(&h.columns(first, receivers).into(), layers.min(receivers));
            return -modes.ad_mul(&clipped(precoder)).norm_squared() / antennas as f64;
        }
        let g = h.columns(first, receivers).ad_mul(precoder);
        let gram = g.ad_mul(&g).scale(from_db(rule.snr_db.unwrap_or(0.0)) / antennas as f64);
        let sinrs = |receiver| {
            let noise = f64::from(receiver != Some(Receiver::Zf));
            let inverse = (&gram + matrix::identity(layers).scale(noise)).try_inverse().unwrap();
            Vec::from_iter(inverse.diagonal().iter().map(|entry| 1.0 / entry.re - noise))
        };
        let ber =
            |x: f64| AwgnErrorRate::new(rule.modulation.unwrap()).scaled_rates(x, 6).0 * (-x).exp();
        match (rule.criterion(), rule.receiver) {
            (Criterion::Rate, Some(Receiver::Ml)) => {
                -(&gram + matrix::identity(layers)).determinant().re.log2()
            }
            (Criterion::Rate, receiver) => {
                -sinrs(receiver).iter().map(|sinr| (1.0 + sinr).log2()).sum::<f64>()
            }
            (Criterion::Ber, None) => ber(rule.eta.unwrap() * g.norm_squared()),
            (Criterion::Ber, receiver) => {
                let scale = rule.modulation.unwrap().min_distance_squared() / 4.0;
                sinrs(receiver).iter().map(|sinr| ber(scale * sinr)).sum::<f64>() / layers as f64
            }
            _ => (-rule.eta.unwrap() * g.norm_squared()).exp(),
        }
    };
    (0..h.ncols()).step_by(receivers).map(at_frequency).sum::<f64>()
        / (h.ncols() / receivers) as f64
}

/// What the index rule minimises, for each label. `h` has a column for each receive antenna.
pub fn expected_costs(quantizer: &Quantizer, h: &Matrix) -> Vec<f64> {
    let Quantizer { precoders, rule, labels, .. } = quantizer;
    let (antennas, receivers, dimension) = (h.nrows(), h.ncols() as i32, precoders.dimension());
    let eta = rule.eta.unwrap_or(1.0);
    let cost = |precoder: &Matrix| match &rule.channel {
        _ if rule.criterion.is_some() => {
            cost(rule, &matrix::after_identity(antennas - dimension, precoder), h, h.ncols())
        }
        None => {
            let tail = h.rows(antennas - dimension, dimension);
            let gain = (precoder.adjoint() * tail).norm_squared() / tail.norm_squared();
            (1.0 + eta * gain).powi(-(dimension as i32) * receivers)
        }
        Some(channel) => {
            let (statistics, a) = (channel.statistics(antennas), channel.time_correlation);
            let predicted = Matrix::from_fn(antennas, h.ncols(), |m, r| {
                h[(m, r)] * a + statistics.mean[m] * (1.0 - a)
            });
            let form =
                matrix::gram(&matrix::after_identity(antennas - dimension, precoder)).scale(eta);
            let spread = matrix::identity(antennas)
                + matrix::gram(&statistics.root).scale(1.0 - a * a) * &form;
            let exponent =
                (predicted.adjoint() * form * spread.clone().try_inverse().unwrap() * predicted)
                    .trace();
            (-exponent.re).exp() / spread.determinant().re.powi(receivers)
        }
    };
    let costs: Vec<f64> = labels.precoders.iter().map(|at| cost(&precoders.0[*at])).collect();
    let expected = |(sent, row): (usize, &Vec<f64>)| match labels.unsent.contains(&sent) {
        true => f64::INFINITY,
        false => row.iter().zip(&costs).map(|(p, cost)| p * cost).sum(),
    };
    rule.rho.matrix(labels.bits()).iter().enumerate().map(expected).collect()
}
