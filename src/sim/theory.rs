//! Exact bit error rates, for the links that have them.

use crate::link::ErrorLaw;
use crate::link::{CodeKind, Link, Precoders, Precoding};
use crate::matrix::gram;

/// The exact BER of an orthogonal code in open loop, with ideal beamforming, or with antenna
/// selection, on the channels for which it is known.
pub fn closed_form(link: &Link) -> Option<f64> {
    if link.code != CodeKind::Orthogonal {
        return None;
    }
    let law = ErrorLaw::new(link.modulation);
    let eta = link.inner_code().eta(link.modulation, link.snr, link.antennas);
    let beam_eta = eta * link.antennas as f64;
    let channel = &link.channel;
    match &link.precoding {
        Precoding::OpenLoop => Some(law.mean_bit_rate(total_power_transform(link, eta))),
        Precoding::Ideal if channel.receive_antennas == 1 && !channel.is_delayed() => {
            Some(law.mean_bit_rate(total_power_transform(link, beam_eta)))
        }
        Precoding::Quantized { precoders, encoder, feedback, .. }
            if channel.receive_antennas == 1
                && channel.is_isotropic()
                && encoder.rho.is_clean()
                && encoder.channel.is_none()
                && selects_antennas(precoders, link.antennas) =>
        {
            let rows = feedback.matrix(precoders.bits());
            let lost = |(sent, row): (usize, &Vec<f64>)| {
                row[..sent].iter().chain(&row[sent + 1..]).sum::<f64>() / rows.len() as f64
            };
            let lost = rows.iter().enumerate().map(lost).sum();
            let a = channel.time_correlation;
            Some(law.mean_bit_rate(|s| selection_transform(rows.len(), lost, a, s * beam_eta)))
        }
        _ => None,
    }
}

/// `s -> E exp(-s eta |h|^2)`.
fn total_power_transform(link: &Link, eta: f64) -> impl Fn(f64) -> f64 {
    let statistics = link.channel.statistics(link.antennas);
    let modes = gram(&statistics.root).symmetric_eigen();
    let means = modes.eigenvectors.adjoint() * statistics.mean;
    let receive_antennas = link.channel.receive_antennas as f64;
    move |s| {
        let exponent = |(variance, mean): (&f64, f64)| {
            let spread = s * eta * variance.max(0.0);
            libm::log1p(spread) + s * eta * mean / (1.0 + spread)
        };
        let modes = modes.eigenvalues.iter().zip(means.iter().map(|mean| mean.norm_sqr()));
        libm::exp(-receive_antennas * modes.map(exponent).sum::<f64>())
    }
}

/// `E exp(-s |h|^2)` on the best of `count` antennas, or with probability `lost` on one of the
/// others, after a delay that leaves correlation `a`.
fn selection_transform(count: usize, lost: f64, a: f64, s: f64) -> f64 {
    let renewed = 1.0 + s * (1.0 - a * a);
    let s = s * a * a / renewed;
    let best: f64 = (1..=count).map(|k| k as f64 / (k as f64 + s)).product();
    let other = (count as f64 / (1.0 + s) - best) / (count - 1) as f64;
    ((1.0 - lost) * best + lost * other) / renewed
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
