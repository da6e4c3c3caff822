//! Exact error rates, rates and outage, for the links that have them.

mod gain;
mod wishart;

use std::f64::consts::LOG2_E;

use super::{OperatingPoint, Setup};
use crate::link::{AwgnErrorRate, CodeKind, Receiver, from_db};
use crate::schemes::{Ideal, Scheme};
use crate::sim::Link;
use gain::Gain;

/// What is known exactly of an experiment.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClosedForm {
    /// The BER, or the rate.
    pub value: Option<f64>,
    pub outage: Option<f64>,
}

/// The BER of `link`, if it has a closed form.
pub fn bit_error_rate(link: &Link) -> Option<f64> {
    let (channel, layers) = (link.channel.gaussian()?, link.scheme.layers(link.antennas));
    let gain = match link.code {
        CodeKind::QuasiOrthogonal => return None,
        CodeKind::Multiplexing if layers > 1 => {
            let is_known = link.receiver == Receiver::Zf && matches!(link.scheme, Scheme::OpenLoop);
            Gain::zero_forced(channel, link.antennas).filter(|_| is_known)?
        }
        CodeKind::Orthogonal | CodeKind::Multiplexing => {
            Gain::collected(channel, link.antennas, &link.scheme, &link.feedback)?
        }
    };
    let eta = link.inner_code().eta(link.modulation, link.snr, link.antennas);
    Some(AwgnErrorRate::new(link.modulation).mean_bit_rate(|s| gain.transform(s * eta)))
}

/// The rate of `setup` at `point`, and how often it is under `outage_rate`, if they have closed forms.
pub fn rates(
    setup: &Setup,
    point: &OperatingPoint,
    outage_rate: Option<f64>,
) -> Option<ClosedForm> {
    let (channel, [scheme]) = (setup.channel.gaussian()?, setup.schemes.as_slice()) else {
        return None;
    };
    let (antennas, receivers, layers) =
        (setup.antennas, channel.receive_antennas, scheme.layers(setup.antennas));
    let snr = from_db(point.snr_db) / antennas as f64;
    let of_one_mode = |gain: Gain, snr: f64| ClosedForm {
        value: Some(point.users as f64 * gain.mean_rate(snr)),
        outage: outage_rate
            .and_then(|rate| gain.probability_under(libm::expm1(rate / LOG2_E) / snr)),
    };
    if point.users > 1 {
        // Forcing the other users to zero takes a dimension for each from this one's channel.
        let is_known = matches!(scheme, Scheme::Ideal(_))
            && (receivers, point.multi_user) == (1, super::MultiUser::ZeroForcing(Some(0.0)))
            && channel.is_isotropic()
            && !channel.decorrelates();
        let gain = Gain::Sum(vec![(antennas as f64, 0.0); antennas + 1 - point.users]);
        return is_known.then(|| of_one_mode(gain, snr / point.users as f64));
    }
    // With one mode, the rate is that of all the power collected.
    if (layers == 1 || receivers == 1 && point.receiver == Receiver::Ml)
        && let Some(gain) = Gain::collected(channel, antennas, scheme, &point.feedback)
    {
        return Some(of_one_mode(gain, snr));
    }
    let joint = |columns, snr| wishart::mean_rate(columns, receivers, snr);
    let value = match (scheme, point.receiver) {
        _ if !channel.is_isotropic() => return None,
        (Scheme::OpenLoop, Receiver::Ml) => joint(antennas, snr),
        // A layer's SINR is what its column adds to the determinant.
        (Scheme::OpenLoop, Receiver::Mmse) => {
            antennas as f64 * (joint(antennas, snr) - joint(antennas - 1, snr))
        }
        (Scheme::OpenLoop, Receiver::Zf) => {
            antennas as f64 * Gain::zero_forced(channel, antennas)?.mean_rate(snr)
        }
        (Scheme::Ideal(Ideal { rank, .. }), _)
            if *rank == antennas.min(receivers) && !channel.decorrelates() =>
        {
            joint(antennas, snr * antennas as f64 / *rank as f64)
        }
        _ => return None,
    };
    Some(ClosedForm { value: Some(value), outage: None })
}

/// The integral of `integrand(t) dt / t` from `e^from` to `e^to`. The trapezoid rule in `ln t`
/// converges geometrically on a smooth function that vanishes at both ends.
fn integrate_logarithmically(
    (from, to): (f64, f64),
    step: f64,
    integrand: impl Fn(f64) -> f64,
) -> f64 {
    let nodes = 0..((to - from) / step) as u32;
    nodes.map(|node| integrand(libm::exp(to - step * f64::from(node)))).sum::<f64>() * step
}
