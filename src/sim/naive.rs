//! The link model in plain matrices, with exhaustive decoding: the tests' reference.

use rand::RngExt;

use super::Tally;
use crate::feedback::Feedback;
use crate::link::{CodeKind, Encoder, InnerCode, Link, Precoding, Receiver};
use crate::matrix::{self, Cx, Matrix};
use crate::simd::ScalarRng;

/// Sends one block on each of `frames` channels.
pub fn simulate(link: &Link, frames: u64, rng: &mut ScalarRng) -> Tally {
    let (code, points) = (link.inner_code(), link.modulation.points());
    let codewords = codewords(&code, &points);
    let (statistics, a) = (link.channel.statistics(link.antennas), link.channel.time_correlation);
    let receivers = link.channel.receive_antennas;
    let mean = Matrix::from_fn(link.antennas, receivers, |antenna, _| statistics.mean[antenna]);
    let mut tally = Tally { frames, ..Tally::default() };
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
        let errors = (sent ^ decided).count_ones();
        tally.record(errors.into(), errors.min(1).into());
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
    match &link.precoding {
        Precoding::OpenLoop => matrix::identity(link.antennas),
        Precoding::Ideal => {
            let modes = matrix::gram(h).symmetric_eigen();
            modes
                .eigenvectors
                .columns(modes.eigenvalues.imax(), 1)
                .scale((link.antennas as f64).sqrt())
        }
        Precoding::Quantized { precoders, encoder, mapping, feedback } => {
            let sent =
                mapping[least(expected_costs(&precoders.0, encoder, mapping, h).into_iter())];
            let feedback = match feedback {
                Feedback::Range { min, max } => Feedback::Symmetric(rng.random_range(*min..*max)),
                other => other.clone(),
            };
            let mut left: f64 = rng.random();
            let arrives = |p: &f64| {
                left -= p;
                left < 0.0
            };
            let received =
                feedback.matrix(precoders.bits())[sent].iter().position(arrives).unwrap();
            let index = mapping.iter().position(|label| *label == received).unwrap();
            matrix::after_identity(link.antennas - precoders.dimension(), &precoders.0[index])
        }
    }
}

/// What the index rule minimises, for each index. `h` has a column for each receive antenna.
pub fn expected_costs(
    precoders: &[Matrix],
    encoder: &Encoder,
    mapping: &[usize],
    h: &Matrix,
) -> Vec<f64> {
    let (antennas, receivers, dimension) = (h.nrows(), h.ncols() as i32, precoders[0].nrows());
    let eta = encoder.eta.unwrap_or(1.0);
    let cost = |precoder: &Matrix| match &encoder.channel {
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
    let costs: Vec<f64> = precoders.iter().map(cost).collect();
    let p = encoder.rho.matrix(precoders.len().ilog2() as usize);
    mapping
        .iter()
        .map(|sent| {
            mapping.iter().zip(&costs).map(|(received, cost)| p[*sent][*received] * cost).sum()
        })
        .collect()
}
