//! The feedback link of a long report, whose error patterns are too many to list.

use super::uplink::tail;
use super::{Feedback, Uplink, UplinkFading};

/// A feedback link that treats all bits alike.
pub struct LongLink {
    feedback: Feedback,
    /// What [`Self::spoiling`] has worked out, by the report's bits.
    known: Vec<Option<f64>>,
}

impl LongLink {
    /// The link of `feedback`, for reports of up to `most_bits`.
    pub fn new(feedback: &Feedback, most_bits: usize) -> Self {
        Self { feedback: feedback.simplified(), known: vec![None; most_bits + 1] }
    }

    /// Whether every report arrives as it was sent.
    #[inline(always)]
    pub fn is_clean(&self) -> bool {
        matches!(self.feedback, Feedback::Symmetric(0.0))
    }

    /// The probability that a report of this many bits does not arrive intact.
    pub fn spoiling(&mut self, bits: usize) -> f64 {
        *self.known[bits].get_or_insert_with(|| spoiling(&self.feedback, bits as f64))
    }
}

fn spoiling(feedback: &Feedback, bits: f64) -> f64 {
    match *feedback {
        Feedback::Symmetric(rho) => any_wrong(rho, bits),
        // The integral of (1 - rho)^n has the power n + 1.
        Feedback::Range { min, max } => {
            let integral = (any_wrong(max, bits + 1.0) - any_wrong(min, bits + 1.0)) / (bits + 1.0);
            (1.0 - integral / (max - min)).max(0.0)
        }
        Feedback::Uplink(uplink) => {
            mean_over_fading(&uplink, bits, |snr| any_wrong(tail((2.0 * snr).sqrt()), bits))
        }
        Feedback::PerBit { .. } | Feedback::Matrix { .. } => {
            unreachable!("specs allow these only for a listed codebook")
        }
    }
}

/// `1 - (1 - rho)^bits`.
fn any_wrong(rho: f64, bits: f64) -> f64 {
    -libm::expm1(bits * libm::log1p(-rho))
}

/// The mean of `loss` at the Es/N0 of each of a report's `symbols`, which share one gain.
fn mean_over_fading(uplink: &Uplink, symbols: f64, loss: impl Fn(f64) -> f64) -> f64 {
    // A long report goes from lost to safe within a decibel, so the steps in ln(gain) are fine.
    const STEP: f64 = 1.0 / 16.0;
    let snr = libm::exp10(uplink.uplink_snr_db / 10.0) / symbols;
    if uplink.fading == UplinkFading::None {
        return loss(snr);
    }
    // Stronger gains are too rare to count, or leave no errors.
    let strongest = (100.0 / snr).min(40.0);
    let gains = (0..400).map(|node| strongest * libm::exp(-STEP * f64::from(node)));
    gains.map(|gain| STEP * gain * libm::exp(-gain) * loss(snr * gain)).sum::<f64>().min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feedback::UplinkCode;

    #[test]
    fn a_short_report_is_spoilt_as_often_as_an_index_of_its_length() {
        let uplink = |fading| Uplink { uplink_snr_db: 14.0, code: UplinkCode::None, fading };
        for feedback in [
            Feedback::Symmetric(1e-9),
            Feedback::Range { min: 0.01, max: 0.2 },
            Feedback::Uplink(uplink(UplinkFading::None)),
            Feedback::Uplink(uplink(UplinkFading::Rayleigh)),
        ] {
            let ratio = LongLink::new(&feedback, 9).spoiling(9) / feedback.index_errors(9)[0];
            assert!((ratio - 1.0).abs() < 1e-6, "{feedback}: {ratio}");
        }
    }
}
