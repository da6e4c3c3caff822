//! Errors that treat all the bits of a long report alike.

use super::uplink::tail;
use super::{Uplink, UplinkFading};
use crate::simd::LANES;

/// How each bit of a report comes to flip.
#[derive(Clone, Copy)]
pub enum BitErrors {
    Fixed(f64),
    /// At one rate for the whole report, which is drawn uniformly.
    Uniform {
        min: f64,
        max: f64,
    },
    /// The bits share the report's energy, without a code.
    Bpsk(Uplink),
}

impl BitErrors {
    /// The rate in each of 16 reports of `bits`. `uniform` draws the state of a link that varies.
    pub fn draw_rates(self, bits: usize, uniform: impl FnOnce() -> [f64; LANES]) -> [f64; LANES] {
        match self {
            Self::Fixed(rho) => [rho; LANES],
            Self::Uniform { min, max } => uniform().map(|u| min + u * (max - min)),
            Self::Bpsk(uplink) => match (uplink.fading, uplink.symbol_snr(bits as f64)) {
                (UplinkFading::None, snr) => [flip_rate(snr); LANES],
                (UplinkFading::Rayleigh, snr) => uniform().map(|u| flip_rate(-snr * libm::log(u))),
            },
        }
    }

    /// The probability that any of a report's `bits` flips.
    pub fn any_wrong(self, bits: usize) -> f64 {
        let bits = bits as f64;
        match self {
            Self::Fixed(rho) if bits == 1.0 => rho,
            Self::Fixed(rho) => any_wrong(rho, bits),
            // The integral of (1 - rho)^n has the power n + 1.
            Self::Uniform { min, max } => {
                let integral =
                    (any_wrong(max, bits + 1.0) - any_wrong(min, bits + 1.0)) / (bits + 1.0);
                (1.0 - integral / (max - min)).max(0.0)
            }
            Self::Bpsk(uplink) => {
                uplink.mean_over_fading(bits, |snr| any_wrong(flip_rate(snr), bits))
            }
        }
    }

    /// The one rate to train for, when `bits` describe so many complex `entries`.
    ///
    /// With fading, most errors fall in reports that no design could save. Where bits are scarce, the
    /// mean rate then makes too cautious a codebook. So each gain is weighed by roughly the share of the
    /// SGCS that is left at its rate, `(1 - 2 rho)^k`. The exponent is fitted to the best rates found by trial.
    pub fn design_rate(self, bits: usize, entries: usize) -> f64 {
        let Self::Bpsk(uplink) = self else { return self.any_wrong(1) };
        let mean = uplink.mean_over_fading(bits as f64, flip_rate);
        if uplink.fading == UplinkFading::None {
            return mean;
        }
        let scarcity = (4.0 * libm::log(6.0 * entries as f64 / bits as f64)).clamp(0.0, 12.0);
        let weight = |snr| {
            libm::pow(1.0 - 2.0 * flip_rate(snr), scarcity * libm::pow(1.0 - 2.0 * mean, 3.0))
        };
        let lost = uplink.mean_over_fading(bits as f64, |snr| 1.0 - weight(snr));
        uplink.mean_over_fading(bits as f64, |snr| weight(snr) * flip_rate(snr)) / (1.0 - lost)
    }
}

/// BPSK's error rate at an Es/N0 of `snr`.
fn flip_rate(snr: f64) -> f64 {
    tail((2.0 * snr).sqrt())
}

/// `1 - (1 - rho)^bits`.
fn any_wrong(rho: f64, bits: f64) -> f64 {
    -libm::expm1(bits * libm::log1p(-rho))
}

impl Uplink {
    fn symbol_snr(&self, symbols: f64) -> f64 {
        libm::exp10(self.uplink_snr_db / 10.0) / symbols
    }

    /// The mean of `loss` at the Es/N0 of each of a report's `symbols`, which share one gain.
    pub(super) fn mean_over_fading(&self, symbols: f64, loss: impl Fn(f64) -> f64) -> f64 {
        // A long report goes from lost to safe within a decibel, so the steps in ln(gain) are fine.
        const STEP: f64 = 1.0 / 32.0;
        let snr = self.symbol_snr(symbols);
        if self.fading == UplinkFading::None {
            return loss(snr);
        }
        // Stronger gains are too rare to count, or leave no errors.
        let strongest = (1e5 / snr).min(40.0);
        let gains = (0..800).map(|node| strongest * libm::exp(-STEP * f64::from(node)));
        gains.map(|gain| STEP * self.gain_density(gain) * loss(snr * gain)).sum::<f64>().min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feedback::{Feedback, Payload, UplinkCode};

    use UplinkFading::{None as Steady, Rayleigh};

    fn uplink(uplink_snr_db: f64, code: UplinkCode, fading: UplinkFading) -> Feedback {
        Feedback::Uplink(Uplink { uplink_snr_db, code, fading, branches: 1, coded_bits: None })
    }

    fn block_error_rate(link: &Feedback, most_bits: usize, bits: usize) -> f64 {
        link.effect(Payload::Checked(most_bits)).ok().unwrap().block_error_rate(bits)
    }

    #[test]
    fn the_best_code_loses_reports_as_a_separate_quadrature_says() {
        for (bits, uplink_snr_db, fading, expected) in [
            (62, 19.0, Steady, 0.090034),
            (62, 21.0, Steady, 3.8465e-5),
            (62, 25.0, Rayleigh, 0.17682),
            (279, 25.5, Steady, 2.6985e-4),
            (279, 35.0, Rayleigh, 0.077215),
        ] {
            let link = uplink(uplink_snr_db, UplinkCode::Best, fading);
            // A shorter report is padded to the longest.
            let ratio = block_error_rate(&link, bits, bits - 9) / expected;
            assert!((ratio - 1.0).abs() < 1e-3, "{link}: {ratio}");
        }
    }

    #[test]
    fn a_fading_uplink_flips_bits_at_the_closed_form_rate() {
        let found = uplink(30.0, UplinkCode::None, Rayleigh).design_flip_rate(100, 1);
        assert!((found - (1.0 - (10.0f64 / 11.0).sqrt()) / 2.0).abs() < 1e-8);
    }

    #[test]
    fn a_short_report_is_spoilt_as_often_as_an_index_of_its_length() {
        for feedback in [
            Feedback::Symmetric(1e-9),
            Feedback::Range { min: 0.01, max: 0.2 },
            uplink(14.0, UplinkCode::None, Steady),
            uplink(14.0, UplinkCode::None, Rayleigh),
        ] {
            let ratio = block_error_rate(&feedback, 9, 9) / feedback.index_error_rates(9)[0];
            assert!((ratio - 1.0).abs() < 1e-6, "{feedback}: {ratio}");
        }
    }
}
