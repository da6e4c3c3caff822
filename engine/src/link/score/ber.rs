//! The modulation's bit error rate at each layer's SINR, averaged over the layers. An orthogonal
//! code is one layer that collects all the power, so for it this is exact.

use std::f32::consts::FRAC_2_SQRT_PI;

use super::{Design, ScoreFunction, View, decay};
use crate::link::{AwgnErrorRate, CodeKind, IndexRule, Receiver, from_db};
use crate::simd::*;

#[derive(Clone, Debug, PartialEq)]
pub struct Ber {
    view: (View, f64),
    /// The weight of each `Q(sqrt(2 scale x))`, and its scale.
    tails: Vec<(f32, f32)>,
    /// The weight of the product of the first two.
    overlap: f32,
}

/// `Q(sqrt(2 y))`, to 2e-5 of its value.
#[inline(always)]
fn tail<S: Simd>(y: Lanes<S>) -> Lanes<S> {
    // A least-squares fit of `Q e^y / t`, highest power of `t` first.
    const FIT: [f32; 8] = [
        0.030118303,
        -0.06974941,
        -0.0028087404,
        0.05230259,
        0.08404869,
        0.124031894,
        0.14101526,
        0.14104755,
    ];
    let t = (y.sqrt() * 0.5 + 1.0).recip();
    let mut sum = splat(y.simd, 0.0);
    for coefficient in FIT {
        sum = fma(sum, t, coefficient);
    }
    sum * t * decay(y).0
}

impl ScoreFunction for Ber {
    const ABOUT: (&str, &str) =
        ("Bit error rate", "The modulation's BER at each layer's SINR, averaged.");
    const IS_GAIN: bool = false;

    fn describe(link: &Design, rule: &mut IndexRule) {
        rule.modulation = Some(link.modulation);
        match link.code {
            CodeKind::Multiplexing => {
                (rule.receiver, rule.snr_db) = (Some(link.receiver), Some(link.snr_db))
            }
            CodeKind::Orthogonal | CodeKind::QuasiOrthogonal => rule.eta = Some(link.eta()),
        }
    }

    fn new(rule: &IndexRule, antennas: usize) -> Result<Self, &'static str> {
        let modulation = rule.modulation.ok_or("modulation")?;
        let (mut tails, overlap) = AwgnErrorRate::new(modulation).tails();
        let Some(receiver) = rule.receiver else {
            return Ok(Self { view: (View::Power, rule.eta.ok_or("eta")?), tails, overlap });
        };
        tails
            .iter_mut()
            .for_each(|(_, scale)| *scale *= modulation.min_distance_squared() as f32 / 4.0);
        // Joint detection has no SINR for a layer, and the best linear one stands in.
        let linear = if receiver == Receiver::Ml { Receiver::Mmse } else { receiver };
        let snr = from_db(rule.snr_db.ok_or("snr_db")?);
        Ok(Self { view: (View::Layers(linear), snr / antennas as f64), tails, overlap })
    }

    fn view(&self) -> (View, f64) {
        self.view
    }

    #[inline(always)]
    fn cost<S: Simd>(&self, simd: S, seen: &[Lanes<S>]) -> Lanes<S> {
        let mut sum = splat(simd, 0.0);
        for &power in seen {
            let mut joint = splat(simd, 0.0);
            for &(weight, scale) in &self.tails {
                let crossed = tail(power * scale);
                sum = fma(crossed, joint + weight, sum);
                joint = crossed.max(1e-8) * self.overlap;
            }
        }
        sum * (1.0 / seen.len() as f32)
    }

    #[inline(always)]
    fn slope<S: Simd>(&self, simd: S, seen: Lanes<S>, count: usize) -> Lanes<S> {
        let mut sum = splat(simd, 0.0);
        for (at, &(weight, scale)) in self.tails.iter().enumerate() {
            let y = (seen * scale).max(1e-20);
            let (bound, steepness) = decay(y);
            let mut weight = splat(simd, weight);
            if self.overlap != 0.0 {
                weight = fma(tail(seen * self.tails[1 - at].1), self.overlap, weight);
            }
            sum = fma(bound * steepness / y.sqrt(), weight * scale, sum);
        }
        sum * (-FRAC_2_SQRT_PI / 4.0 / count as f32)
    }
}
